//! DataFusion does not say which file a damaged page is in. This source adds that to every error,
//! and otherwise is the one that it wraps.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::error::ArrowError;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::config::ConfigOptions;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileOpener, FileScanConfig, FileSource};
use datafusion::datasource::table_schema::TableSchema;
use datafusion::error::{DataFusionError, Result};
use datafusion::object_store::ObjectStore;
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr, PhysicalSortExpr};
use datafusion::physical_plan::filter_pushdown::FilterPushdownPropagation;
use datafusion::physical_plan::metrics::ExecutionPlanMetricsSet;
use datafusion::physical_plan::projection::ProjectionExprs;
use datafusion::physical_plan::{DisplayFormatType, SortOrderPushdownResult};
use datafusion_datasource::morsel::{Morsel, MorselPlan, MorselPlanner, Morselizer};
use futures::StreamExt;
use futures::stream::BoxStream;

use crate::tables::error::{TableErrorKind, panic_message, plain_message, within};

type Source = Arc<dyn FileSource>;

pub(super) struct NamingFiles(pub(super) Source);

fn wrap(source: Source) -> Source {
    Arc::new(NamingFiles(source))
}

impl FileSource for NamingFiles {
    fn create_morselizer(
        &self,
        store: Arc<dyn ObjectStore>,
        scan: &FileScanConfig,
        partition: usize,
    ) -> Result<Box<dyn Morselizer>> {
        Ok(Box::new(Files(self.0.create_morselizer(store, scan, partition)?)))
    }

    fn create_file_opener(
        &self,
        store: Arc<dyn ObjectStore>,
        scan: &FileScanConfig,
        partition: usize,
    ) -> Result<Arc<dyn FileOpener>> {
        self.0.create_file_opener(store, scan, partition)
    }

    fn table_schema(&self) -> &TableSchema {
        self.0.table_schema()
    }

    fn with_batch_size(&self, batch_size: usize) -> Source {
        wrap(self.0.with_batch_size(batch_size))
    }

    fn filter(&self) -> Option<Arc<dyn PhysicalExpr>> {
        self.0.filter()
    }

    fn projection(&self) -> Option<&ProjectionExprs> {
        self.0.projection()
    }

    fn metrics(&self) -> &ExecutionPlanMetricsSet {
        self.0.metrics()
    }

    fn file_type(&self) -> &str {
        self.0.file_type()
    }

    fn fmt_extra(&self, format: DisplayFormatType, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt_extra(format, out)
    }

    fn reorder_files(&self, files: Vec<PartitionedFile>) -> Vec<PartitionedFile> {
        self.0.reorder_files(files)
    }

    fn try_pushdown_filters(
        &self,
        filters: Vec<Arc<dyn PhysicalExpr>>,
        config: &ConfigOptions,
    ) -> Result<FilterPushdownPropagation<Source>> {
        let pushed = self.0.try_pushdown_filters(filters, config)?;
        Ok(FilterPushdownPropagation { updated_node: pushed.updated_node.map(wrap), ..pushed })
    }

    fn try_pushdown_sort(
        &self,
        order: &[PhysicalSortExpr],
        known: &EquivalenceProperties,
    ) -> Result<SortOrderPushdownResult<Source>> {
        Ok(self.0.try_pushdown_sort(order, known)?.map(wrap))
    }

    fn try_pushdown_projection(&self, projection: &ProjectionExprs) -> Result<Option<Source>> {
        Ok(self.0.try_pushdown_projection(projection)?.map(wrap))
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        self.0.apply_expressions(visit)
    }
}

#[derive(Debug)]
struct Files(Box<dyn Morselizer>);

impl Morselizer for Files {
    fn plan_file(&self, file: PartitionedFile) -> Result<Box<dyn MorselPlanner>> {
        let name = Name(file.path().as_ref().into());
        let planner = self.0.plan_file(file).map_err(|error| name.on(error))?;
        Ok(Box::new(Named(planner, name)))
    }
}

#[derive(Clone, Debug)]
struct Name(Arc<str>);

impl Name {
    /// An error from an expression that was pushed into the scan is not the file's fault.
    fn on(&self, error: DataFusionError) -> DataFusionError {
        let is_the_files = match error.find_root() {
            DataFusionError::ArrowError(cause, _) => {
                matches!(
                    **cause,
                    ArrowError::ParquetError(_)
                        | ArrowError::ExternalError(_)
                        | ArrowError::InvalidArgumentError(_)
                )
            }
            DataFusionError::ObjectStore(_) => true,
            root => matches!(root, DataFusionError::ParquetError(_) | DataFusionError::IoError(_)),
        };
        if is_the_files { in_file(&format!("cannot read {}", self.0), &error) } else { error }
    }
}

/// Says which file could not be read, and what to do if it has gone since it was listed.
pub(super) fn in_file(place: &str, error: &DataFusionError) -> DataFusionError {
    // The Parquet reader keeps only the text of some of a store's errors.
    let cause = plain_message(error);
    if !(cause.contains("Object at location") && cause.contains("not found")) {
        return within(place, error);
    }
    TableErrorKind::Unreadable.because(format!(
        "{place}: {cause}. If a write has just replaced it, run the statement again. If VACUUM has \
         deleted it, read a later version."
    ))
}

/// A step in reading a file.
#[derive(Debug)]
struct Named<T>(T, Name);

impl MorselPlanner for Named<Box<dyn MorselPlanner>> {
    fn plan(self: Box<Self>) -> Result<Option<MorselPlan>> {
        let Named(planner, name) = *self;
        let Some(mut plan) = planner.plan().map_err(|error| name.on(error))? else {
            return Ok(None);
        };
        let morsels =
            plan.take_morsels().into_iter().map(|it| Box::new(Named(it, name.clone())) as _);
        let planners =
            plan.take_ready_planners().into_iter().map(|it| Box::new(Named(it, name.clone())) as _);
        let mut named =
            MorselPlan::new().with_morsels(morsels.collect()).with_planners(planners.collect());
        if let Some(pending) = plan.take_pending_planner() {
            named.set_pending_planner(async move {
                let planner = pending.await.map_err(|error| name.on(error))?;
                Ok(Box::new(Named(planner, name)) as _)
            });
        }
        Ok(Some(named))
    }
}

impl Morsel for Named<Box<dyn Morsel>> {
    fn into_stream(self: Box<Self>) -> BoxStream<'static, Result<RecordBatch>> {
        let Named(morsel, name) = *self;
        // The decoder panics on some damage.
        let batches = AssertUnwindSafe(morsel.into_stream()).catch_unwind();
        let named = batches.map(move |batch| match batch {
            Ok(batch) => batch.map_err(|error| name.on(error)),
            Err(panic) => {
                let cause = format!("its reader gave up: {}", panic_message(&*panic));
                Err(TableErrorKind::Unreadable.because(format!("cannot read {}: {cause}", name.0)))
            }
        });
        named.boxed()
    }
}
