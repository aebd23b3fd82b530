//! The table provider.

#[cfg(feature = "views")]
pub(crate) mod files;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::not_impl_err;
use datafusion::error::Result;
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;

use super::declaration::Declaration;
use super::description::Description;
use super::error::TableErrorKind;
use super::footers::Footers;
use super::open::open;
use super::snapshot::Snapshot;
use super::versions::AsOf;
use crate::compat::Projection;

/// A file, a folder, a pattern or a Delta table, as a `TableProvider`.
///
/// Its columns are those that the files had when it was opened. Each scan reads the files that are
/// there by then. The [module](super) has an example.
#[derive(Clone, Debug)]
pub struct Table {
    /// Where the columns come from.
    snapshot: Arc<Snapshot>,
    source: Option<Arc<Source>>,
    /// It reads the files of `snapshot`, whatever has changed since.
    is_pinned: bool,
    /// The positions of the only files that it reads, if not all.
    only: Option<Vec<usize>>,
}

#[derive(Debug)]
struct Source {
    declared: Declaration,
    latest: Mutex<Arc<Snapshot>>,
}

impl Source {
    fn latest(&self) -> MutexGuard<'_, Arc<Snapshot>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Table {
    /// Opens what is at a path or URL. Any store but the disk must be registered with the session,
    /// which [`runtime_builder`](super::runtime_builder) does for S3.
    pub async fn open(path: &str, state: &dyn Session) -> Result<Self> {
        Self::declared(Declaration::of_path(path), state).await
    }

    pub(super) async fn declared(declared: Declaration, state: &dyn Session) -> Result<Self> {
        let snapshot = open(&declared, None, state).await?;
        let source = Source { declared, latest: Mutex::new(Arc::clone(&snapshot)) };
        Ok(Self { snapshot, source: Some(Arc::new(source)), is_pinned: false, only: None })
    }

    /// A table that reads just the files of a description.
    pub fn described(description: Description, state: &dyn Session) -> Result<Self> {
        Self::of(description, Footers::default(), state)
    }

    fn of(description: Description, footers: Footers, state: &dyn Session) -> Result<Self> {
        let snapshot = Snapshot::new(description, footers, Vec::new(), state)?;
        Ok(Self { snapshot: Arc::new(snapshot), source: None, is_pinned: true, only: None })
    }

    /// What the user should be told of how the files were read, such as a skipped title.
    pub fn warnings(&self) -> &[String] {
        &self.snapshot.warnings
    }

    /// Describes the files that a scan with these filters would read now, in at most one part for
    /// each of the session's partitions. The parts may hold rows that the filters refuse.
    ///
    /// A Delta file with a deletion vector cannot be described, and is an error.
    pub async fn describe(
        &self,
        filters: &[Expr],
        state: &dyn Session,
    ) -> Result<Vec<Description>> {
        let current = self.current(state).await?;
        let parts = current.split(current.choose(self.only.as_deref(), filters, state)?, state)?;
        let mut files = parts.iter().flat_map(|part| &part.files);
        if let Some(file) = files.find(|file| file.deleted.is_some()) {
            return not_impl_err!(
                "{} of the Delta table {} has a deletion vector, which cannot be sent to another \
                 process. Read the table in one process, or have Spark run REORG TABLE … APPLY \
                 (PURGE) on it.",
                file.name,
                self.snapshot.description.path
            );
        }
        Ok(parts)
    }

    /// The same table, with the columns that its files have now.
    pub(crate) async fn reopened(&self, state: &dyn Session) -> Result<Self> {
        Ok(Self { snapshot: self.current(state).await?, ..self.clone() })
    }

    /// A version of the Delta table at a path.
    pub(crate) async fn as_of(path: &str, as_of: AsOf, state: &dyn Session) -> Result<Self> {
        let declared = Declaration { as_of: Some(as_of), ..Declaration::of_path(path) };
        Ok(Self::declared(declared, state).await?.pinned())
    }

    /// What the user called its place.
    pub(crate) fn path(&self) -> &str {
        &self.description().path
    }

    /// A table that goes on reading the files that this one was opened with.
    pub(crate) fn pinned(self) -> Self {
        Self { is_pinned: true, ..self }
    }

    pub(super) fn declaration(&self) -> Option<&Declaration> {
        self.source.as_ref().map(|source| &source.declared)
    }

    pub(super) fn description(&self) -> &Description {
        &self.snapshot.description
    }

    /// Why a CSV file may seem to lack a column that it has.
    pub(crate) async fn explain_missing(
        &self,
        column: &str,
        state: &dyn Session,
    ) -> Option<String> {
        let table = self.description();
        let file = table.files.first().filter(|file| file.layout.is_some())?;
        super::text::explain_missing(file.text(&table.path, state).ok()?, column).await
    }

    async fn current(&self, state: &dyn Session) -> Result<Arc<Snapshot>> {
        let Some(source) = self.source.as_ref().filter(|_| !self.is_pinned) else {
            return Ok(Arc::clone(&self.snapshot));
        };
        let earlier = Arc::clone(&source.latest());
        let current = open(&source.declared, Some(earlier), state).await?;
        *source.latest() = Arc::clone(&current);
        Ok(current)
    }

    /// Refuses files that no longer fit a plan which reads the `used` columns.
    fn check_unchanged(&self, current: &Snapshot, used: &Schema, filters: &[Expr]) -> Result<()> {
        let (before, now) = (self.description(), &current.description);
        let filtered = filters.iter().flat_map(Expr::column_refs).map(|column| &column.name);
        for name in used.fields().iter().map(|field| field.name()).chain(filtered) {
            let form = |table: &Description| {
                let field = table.schema.field_with_name(name).ok().cloned();
                (field, before.keys.contains(name) && table.keys.contains(name))
            };
            if form(before) != form(now) {
                return Err(TableErrorKind::Unreadable.because(format!(
                    "the column {name} of {} has changed its type, or gone, since the table was \
                     opened. Create the view or the table again.",
                    before.path
                )));
            }
        }
        Ok(())
    }
}

#[async_trait]
impl TableProvider for Table {
    fn schema(&self) -> SchemaRef {
        self.description().schema()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn get_table_definition(&self) -> Option<&str> {
        self.declaration()?.definition.as_deref()
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> Result<Vec<TableProviderFilterPushDown>> {
        let support = |filter: &&Expr| match self.snapshot.decides(filter) {
            true => TableProviderFilterPushDown::Exact,
            false => TableProviderFilterPushDown::Inexact,
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Projection<'_>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let used = match projection {
            Some(positions) => Arc::new(self.schema().project(positions)?),
            None => self.schema(),
        };
        let current = self.current(state).await?;
        self.check_unchanged(&current, &used, filters)?;
        current
            .scan(used, current.choose(self.only.as_deref(), filters, state)?, limit, state)
            .await
    }

    async fn insert_into(
        &self,
        _: &dyn Session,
        _: Arc<dyn ExecutionPlan>,
        _: InsertOp,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        not_impl_err!("INSERT into this table is safe only through datafusion_hll::Session::sql")
    }
}
