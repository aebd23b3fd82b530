//! A function that we implement ourselves, since no library has it with Spark's meaning.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::array::timezone::Tz;
use datafusion::arrow::array::{Array, ArrayRef, AsArray, PrimitiveArray, StringViewArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{ArrowPrimitiveType, DataType, TimeUnit};
use datafusion::common::{ScalarValue, exec_datafusion_err, plan_datafusion_err};
use datafusion::config::ConfigOptions;
use datafusion::error::{DataFusionError, Result};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, TypeSignature,
    Volatility,
};

/// All that a kernel needs is in its arguments and the session's settings, so a call can be sent to
/// another process by name.
#[derive(Debug)]
pub(super) struct Kernel {
    /// It starts with `spark_`, and is unique.
    pub(super) name: &'static str,
    /// From the types of the arguments, once they have been cast.
    pub(super) returns: fn(&[DataType]) -> Result<DataType>,
    pub(super) body: fn(&Call) -> Result<ArrayRef>,
}

impl Kernel {
    pub(super) fn udf(&'static self) -> Arc<ScalarUDF> {
        let takes = vec![TypeSignature::Nullary, TypeSignature::VariadicAny];
        let signature = Signature::one_of(takes, Volatility::Immutable);
        Arc::new(KernelUdf { kernel: self, signature }.into())
    }

    pub(super) fn call(&'static self, arguments: Vec<Expr>) -> Expr {
        self.udf().call(arguments)
    }
}

/// A batch of arguments. If all are constant it has one row.
pub(super) struct Call<'a> {
    pub(super) arguments: &'a [ColumnarValue],
    pub(super) rows: usize,
    pub(super) returns: &'a DataType,
    pub(super) config: &'a ConfigOptions,
}

impl Call<'_> {
    /// An argument with a value for each row.
    pub(super) fn array(&self, index: usize) -> Result<ArrayRef> {
        self.arguments[index].to_array(self.rows)
    }

    pub(super) fn strings(&self, index: usize) -> Result<StringViewArray> {
        Ok(cast(&self.array(index)?, &DataType::Utf8View)?.as_string_view().clone())
    }

    /// An argument that is of this type already, but for a timestamp's zone, or is NULL.
    pub(super) fn values<T: ArrowPrimitiveType>(&self, index: usize) -> Result<PrimitiveArray<T>> {
        let array = self.array(index)?;
        match array.as_primitive_opt::<T>() {
            Some(values) => Ok(values.clone()),
            None => Ok(cast(&array, &T::DATA_TYPE)?.as_primitive::<T>().clone()),
        }
    }

    /// An argument that is the same in every row.
    pub(super) fn constant(&self, index: usize) -> Option<&ScalarValue> {
        match self.arguments.get(index)? {
            ColumnarValue::Scalar(value) => Some(value),
            ColumnarValue::Array(_) => None,
        }
    }

    /// The session's time zone.
    pub(super) fn zone(&self) -> Result<Tz> {
        Ok(zone_name(self.config).parse()?)
    }
}

/// The session's time zone, which is UTC until it is set.
pub(super) fn zone_name(config: &ConfigOptions) -> &str {
    config.execution.time_zone.as_ref().map_or("UTC", |zone| zone.as_str())
}

/// Spark's TIMESTAMP, an instant. Its label is always UTC, and the session's zone comes in wherever
/// it is read or shown as a local time. A timestamp with no label is a TIMESTAMP_NTZ.
pub(crate) fn timestamp() -> DataType {
    DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
}

/// An error that Spark raises too, under this class.
pub(in crate::spark) fn spark_error(
    class: &str,
    message: impl std::fmt::Display,
) -> DataFusionError {
    exec_datafusion_err!("[{class}] {message}")
}

/// `form` is not known to give Spark's answer. `way_round` is a sentence, or empty.
pub(in crate::spark) fn refusal(form: impl std::fmt::Display, way_round: &str) -> DataFusionError {
    let message =
        format!("{form} is not known to give Spark's answer, and is refused. {way_round}");
    plan_datafusion_err!("{}", message.trim_end())
}

#[derive(Debug)]
struct KernelUdf {
    kernel: &'static Kernel,
    signature: Signature,
}

impl PartialEq for KernelUdf {
    fn eq(&self, other: &Self) -> bool {
        self.kernel.name == other.kernel.name
    }
}

impl Eq for KernelUdf {}

impl Hash for KernelUdf {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.kernel.name.hash(state);
    }
}

impl ScalarUDFImpl for KernelUdf {
    fn name(&self) -> &str {
        self.kernel.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        (self.kernel.returns)(types)
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let is_constant = call.args.iter().all(|it| matches!(it, ColumnarValue::Scalar(_)));
        let rows = if is_constant { 1 } else { call.number_rows };
        let (returns, config) = (call.return_type(), &*call.config_options);
        let mut result =
            (self.kernel.body)(&Call { arguments: &call.args, rows, returns, config })?;
        if result.data_type() != returns {
            result = cast(&result, returns)?;
        }
        match is_constant {
            true => ScalarValue::try_from_array(&result, 0).map(ColumnarValue::Scalar),
            false => Ok(ColumnarValue::Array(result)),
        }
    }
}
