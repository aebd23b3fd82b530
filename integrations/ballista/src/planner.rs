//! Readies a plan to travel: above all, a description of its files takes the place of each table.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider, TableProviderFactory};
use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TreeNodeRecursion};
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::{ListingTable, ListingTableUrl};
use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::error::Result;
use datafusion::execution::context::QueryPlanner;
use datafusion::logical_expr::expr_rewriter::unnormalize_cols;
use datafusion::logical_expr::{CreateExternalTable, LogicalPlan, TableScan};
use datafusion::physical_plan::ExecutionPlan;
use datafusion_hll::tables::{Table, TableFactory};

use crate::remote_table::RemoteTable;
use crate::{copy_options, nested_loops};

#[derive(Debug)]
pub(crate) struct DescribeTables {
    inner: Arc<dyn QueryPlanner + Send + Sync>,
    opens_listing_tables: bool,
}

impl DescribeTables {
    pub(crate) fn on_client(inner: Arc<dyn QueryPlanner + Send + Sync>) -> Self {
        Self { inner, opens_listing_tables: false }
    }

    /// A client without a `Session` sends DataFusion's own Parquet tables. Their folders are opened
    /// again here, so that they too are read rightly.
    pub(crate) fn on_scheduler(inner: Arc<dyn QueryPlanner + Send + Sync>) -> Self {
        Self { inner, opens_listing_tables: true }
    }

    async fn describe(&self, scan: &TableScan, state: &dyn Session) -> Result<Option<RemoteTable>> {
        let Ok(mut provider) = source_as_provider(&scan.source) else { return Ok(None) };
        if let Some(listing) = provider.downcast_ref::<ListingTable>()
            && self.opens_listing_tables
            && listing.options().format.downcast_ref::<ParquetFormat>().is_some()
        {
            provider = TableFactory.create(state, &declaration(scan, listing)?).await?;
        }
        let Some(table) = provider.downcast_ref::<Table>() else { return Ok(None) };
        let parts = table.describe(&unnormalize_cols(scan.filters.clone()), state).await?;
        let parts = parts.iter().map(serde_json::to_string).collect::<Result<_, _>>();
        Ok(Some(RemoteTable {
            schema: table.schema(),
            parts: parts.map_err(crate::codec::failed)?,
        }))
    }
}

#[async_trait]
impl QueryPlanner for DescribeTables {
    async fn create_physical_plan(
        &self,
        plan: &LogicalPlan,
        state: &dyn Session,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let mut scans = Vec::new();
        plan.apply_with_subqueries(|node| {
            if let LogicalPlan::TableScan(scan) = node {
                scans.push(scan.clone());
            }
            Ok(TreeNodeRecursion::Continue)
        })?;
        let mut described = Vec::new();
        for scan in &scans {
            described.push(self.describe(scan, state).await?);
        }
        // Both walks meet the scans in the same order.
        let mut described = described.into_iter();
        let plan = plan.clone().transform_down_with_subqueries(|mut node| {
            if let LogicalPlan::Copy(copy) = &mut node
                && !copy.options.is_empty()
            {
                copy_options::move_into_format(copy, state)?;
                return Ok(Transformed::yes(node));
            }
            let LogicalPlan::TableScan(scan) = &mut node else { return Ok(Transformed::no(node)) };
            let Some(Some(table)) = described.next() else { return Ok(Transformed::no(node)) };
            scan.source = provider_as_source(Arc::new(table));
            Ok(Transformed::yes(node))
        })?;
        nested_loops::keep_in_one_task(self.inner.create_physical_plan(&plan.data, state).await?)
    }
}

fn declaration(scan: &TableScan, table: &ListingTable) -> Result<CreateExternalTable> {
    let path = |url: &ListingTableUrl| {
        let store = url.object_store();
        let slash = if url.is_collection() { "/" } else { "" };
        let pattern = url.get_glob().as_ref().map_or("", |pattern| pattern.as_str());
        format!("{}{}{slash}{pattern}", store.as_str().trim_start_matches("file://"), url.prefix())
    };
    let schema = Arc::new(DFSchema::try_from(table.schema())?);
    let keys = table.options().table_partition_cols.iter().map(|(name, _)| name.clone());
    Ok(CreateExternalTable::builder(scan.table_name.clone(), "", "PARQUET", schema)
        .with_locations(table.table_paths().iter().map(path).collect())
        .with_partition_cols(keys.collect())
        .build())
}
