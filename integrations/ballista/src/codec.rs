//! How our tables, our operators and Spark's functions are written into a plan. All else is left to
//! the codecs that were there before.

use std::sync::Arc;

use ballista_core::serde::{BallistaLogicalExtensionCodec, BallistaPhysicalExtensionCodec};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::TableProvider;
use datafusion::common::{TableReference, exec_datafusion_err};
use datafusion::datasource::file_format::FileFormatFactory;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{
    AggregateUDF, Extension, HigherOrderUDF, LogicalPlan, ScalarUDF, WindowUDF,
};
use datafusion::physical_plan::ExecutionPlan;
use datafusion_proto::bytes::{
    logical_plan_from_bytes_with_extension_codec, logical_plan_to_bytes_with_extension_codec,
};
use datafusion_proto::logical_plan::LogicalExtensionCodec;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};

use crate::nested_loops::WholeInputExec;
use crate::remote_table::{RemoteTable, ScanPartsExec};
use crate::spark_functions;

/// Starts whatever we write. No message of Protocol Buffers starts so.
const OURS: &[u8] = b"datafusion-hll:";

#[derive(Debug)]
pub(crate) struct Codec {
    logical: Arc<dyn LogicalExtensionCodec>,
    physical: Arc<dyn PhysicalExtensionCodec>,
}

impl Codec {
    pub(crate) fn around(
        logical: Option<Arc<dyn LogicalExtensionCodec>>,
        physical: Option<Arc<dyn PhysicalExtensionCodec>>,
    ) -> Arc<Self> {
        Arc::new(Self {
            logical: logical.unwrap_or_else(|| Arc::new(BallistaLogicalExtensionCodec::default())),
            physical: physical
                .unwrap_or_else(|| Arc::new(BallistaPhysicalExtensionCodec::default())),
        })
    }
}

pub(crate) fn failed(error: serde_json::Error) -> DataFusionError {
    exec_datafusion_err!("a table cannot be sent: {error}")
}

fn write_place(place: usize, out: &mut Vec<u8>) {
    out.extend(OURS);
    out.extend(place.to_string().bytes());
}

fn read_place(bytes: &[u8]) -> Option<usize> {
    str::from_utf8(bytes.strip_prefix(OURS)?).ok()?.parse().ok()
}

fn other_version(name: &str) -> DataFusionError {
    exec_datafusion_err!("Spark's {name} was sent by another version of datafusion-hll")
}

/// Both kinds of codec have these methods.
macro_rules! functions {
    ($inner:ident) => {
        fn try_encode_udf(&self, function: &ScalarUDF, out: &mut Vec<u8>) -> Result<()> {
            let Some(place) = spark_functions::place_of_scalar(function)? else {
                return self.$inner.try_encode_udf(function, out);
            };
            write_place(place, out);
            Ok(())
        }

        fn try_decode_udf(&self, name: &str, bytes: &[u8]) -> Result<Arc<ScalarUDF>> {
            let Some(place) = read_place(bytes) else {
                return self.$inner.try_decode_udf(name, bytes);
            };
            spark_functions::scalar(name, place).ok_or_else(|| other_version(name))
        }

        fn try_encode_udaf(&self, function: &AggregateUDF, out: &mut Vec<u8>) -> Result<()> {
            let Some(place) = spark_functions::place_of_aggregate(function) else {
                return self.$inner.try_encode_udaf(function, out);
            };
            write_place(place, out);
            Ok(())
        }

        fn try_decode_udaf(&self, name: &str, bytes: &[u8]) -> Result<Arc<AggregateUDF>> {
            let Some(place) = read_place(bytes) else {
                return self.$inner.try_decode_udaf(name, bytes);
            };
            spark_functions::aggregate(name, place).ok_or_else(|| other_version(name))
        }

        fn try_encode_udwf(&self, function: &WindowUDF, out: &mut Vec<u8>) -> Result<()> {
            let Some(place) = spark_functions::place_of_window(function) else {
                return self.$inner.try_encode_udwf(function, out);
            };
            write_place(place, out);
            Ok(())
        }

        fn try_decode_udwf(&self, name: &str, bytes: &[u8]) -> Result<Arc<WindowUDF>> {
            let Some(place) = read_place(bytes) else {
                return self.$inner.try_decode_udwf(name, bytes);
            };
            spark_functions::window(name, place).ok_or_else(|| other_version(name))
        }

        fn try_encode_higher_order_function(
            &self,
            function: &HigherOrderUDF,
            out: &mut Vec<u8>,
        ) -> Result<()> {
            self.$inner.try_encode_higher_order_function(function, out)
        }

        fn try_decode_higher_order_function(
            &self,
            name: &str,
            bytes: &[u8],
        ) -> Result<Arc<HigherOrderUDF>> {
            self.$inner.try_decode_higher_order_function(name, bytes)
        }
    };
}

impl LogicalExtensionCodec for Codec {
    functions!(logical);

    fn try_encode_table_provider(
        &self,
        name: &TableReference,
        table: Arc<dyn TableProvider>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let Some(table) = table.downcast_ref::<RemoteTable>() else {
            return self.logical.try_encode_table_provider(name, table, out);
        };
        out.extend(OURS);
        serde_json::to_writer(out, &(&table.schema, &table.parts)).map_err(failed)
    }

    fn try_decode_table_provider(
        &self,
        bytes: &[u8],
        name: &TableReference,
        schema: SchemaRef,
        task: &TaskContext,
    ) -> Result<Arc<dyn TableProvider>> {
        let Some(json) = bytes.strip_prefix(OURS) else {
            return self.logical.try_decode_table_provider(bytes, name, schema, task);
        };
        let (schema, parts) = serde_json::from_slice(json).map_err(failed)?;
        Ok(Arc::new(RemoteTable { schema, parts }))
    }

    fn try_encode(&self, node: &Extension, out: &mut Vec<u8>) -> Result<()> {
        self.logical.try_encode(node, out)
    }

    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[LogicalPlan],
        task: &TaskContext,
    ) -> Result<Extension> {
        self.logical.try_decode(bytes, inputs, task)
    }

    fn try_encode_file_format(
        &self,
        out: &mut Vec<u8>,
        format: Arc<dyn FileFormatFactory>,
    ) -> Result<()> {
        self.logical.try_encode_file_format(out, format)
    }

    fn try_decode_file_format(
        &self,
        bytes: &[u8],
        task: &TaskContext,
    ) -> Result<Arc<dyn FileFormatFactory>> {
        self.logical.try_decode_file_format(bytes, task)
    }
}

impl PhysicalExtensionCodec for Codec {
    functions!(physical);

    fn try_encode(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        out: &mut Vec<u8>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        if plan.downcast_ref::<WholeInputExec>().is_some() {
            out.extend(OURS);
            return Ok(());
        }
        let Some(scan) = plan.downcast_ref::<ScanPartsExec>() else {
            return self.physical.try_encode(plan, out, converter);
        };
        out.extend(OURS);
        out.extend(logical_plan_to_bytes_with_extension_codec(&scan.query, self)?);
        Ok(())
    }

    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        task: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        if let (OURS, [input]) = (bytes, inputs) {
            return Ok(Arc::new(WholeInputExec(Arc::clone(input))));
        }
        let (Some(query), [parts]) = (bytes.strip_prefix(OURS), inputs) else {
            return self.physical.try_decode(bytes, inputs, task, converter);
        };
        let query = logical_plan_from_bytes_with_extension_codec(query, task, self)?;
        Ok(Arc::new(ScanPartsExec::new(query, Arc::clone(parts))))
    }
}
