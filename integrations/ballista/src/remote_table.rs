//! A table as it travels, and its scan on an executor.
//!
//! Ballista can hand out the partitions of only a few kinds of scan. So the descriptions of a
//! table's parts are rows in memory, one to a partition, and an operator above them reads the files
//! of each part that it is given, with the code that one process would use.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::{ArrayRef, AsArray, LargeStringArray, RecordBatch};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::memory::MemorySourceConfig;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{exec_datafusion_err, project_schema};
use datafusion::datasource::provider_as_source;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, SessionStateBuilder, TaskContext};
use datafusion::logical_expr::{
    Expr, LogicalPlan, LogicalPlanBuilder, TableProviderFilterPushDown, TableType, ident,
};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, Partitioning, PlanProperties,
};
use datafusion::prelude::DataFrame;
use datafusion_hll::tables::Table;
use futures::{StreamExt, TryStreamExt, stream};

type Plan = Arc<dyn ExecutionPlan>;

#[derive(Debug)]
pub(crate) struct RemoteTable {
    pub(crate) schema: SchemaRef,
    /// Each is a `Description`, as JSON.
    pub(crate) parts: Vec<String>,
}

#[async_trait]
impl TableProvider for RemoteTable {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> Result<Vec<TableProviderFilterPushDown>> {
        Ok(vec![TableProviderFilterPushDown::Exact; filters.len()])
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        _: Option<usize>,
    ) -> Result<Plan> {
        let used = project_schema(&self.schema, projection)?;
        let row = |part: &String| {
            let part: ArrayRef = Arc::new(LargeStringArray::from(vec![part.as_str()]));
            Ok(vec![RecordBatch::try_from_iter([("part", part)])?])
        };
        let rows = self.parts.iter().map(row).collect::<Result<Vec<_>>>()?;
        let Some(first) = rows.first() else { return Ok(Arc::new(EmptyExec::new(used))) };
        let parts = MemorySourceConfig::try_new_exec(&rows, first[0].schema(), None)?;

        let stand_in = Arc::new(Self { schema: self.schema(), parts: Vec::new() });
        let mut query = LogicalPlanBuilder::scan("part", provider_as_source(stand_in), None)?;
        query = filters.iter().cloned().try_fold(query, LogicalPlanBuilder::filter)?;
        let query =
            query.project(used.fields().iter().map(|field| ident(field.name())))?.build()?;
        Ok(Arc::new(ScanPartsExec::new(query, parts)))
    }
}

#[derive(Debug)]
pub(crate) struct ScanPartsExec {
    /// What is asked of each part, over a table that stands in for it.
    pub(crate) query: LogicalPlan,
    parts: Plan,
    properties: Arc<PlanProperties>,
}

impl ScanPartsExec {
    pub(crate) fn new(query: LogicalPlan, parts: Plan) -> Self {
        let properties = Arc::new(PlanProperties::new(
            EquivalenceProperties::new(Arc::clone(query.schema().inner())),
            Partitioning::UnknownPartitioning(parts.properties().partitioning.partition_count()),
            EmissionType::Incremental,
            Boundedness::Bounded,
        ));
        Self { query, parts, properties }
    }
}

impl DisplayAs for ScanPartsExec {
    fn fmt_as(&self, _: DisplayFormatType, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}: {}", self.name(), self.query.display())
    }
}

impl ExecutionPlan for ScanPartsExec {
    fn name(&self) -> &str {
        Self::static_name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.parts]
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        Ok(Arc::new(Self::new(self.query.clone(), children.remove(0))))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(
        &self,
        partition: usize,
        task: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let texts = |rows: RecordBatch| {
            let parts = rows.column(0).as_string::<i64>().iter().flatten().map(str::to_owned);
            stream::iter(parts.collect::<Vec<_>>()).map(Result::Ok)
        };
        let parts = self.parts.execute(partition, Arc::clone(&task))?.map_ok(texts).try_flatten();
        let query = self.query.clone();
        let batches = parts.and_then(move |part| scan(part, query.clone(), Arc::clone(&task)));
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.try_flatten())))
    }
}

async fn scan(
    part: String,
    query: LogicalPlan,
    task: Arc<TaskContext>,
) -> Result<SendableRecordBatchStream> {
    let state = SessionStateBuilder::new()
        .with_config(task.session_config().clone().with_target_partitions(1))
        .with_runtime_env(task.runtime_env())
        .build();
    let part = serde_json::from_str(&part).map_err(|error| exec_datafusion_err!("{error}"))?;
    let source = provider_as_source(Arc::new(Table::described(part, &state)?));
    let query = query.transform_up(|mut node| {
        let LogicalPlan::TableScan(scan) = &mut node else { return Ok(Transformed::no(node)) };
        scan.source = Arc::clone(&source);
        Ok(Transformed::yes(node))
    })?;
    DataFrame::new(state, query.data).execute_stream().await
}
