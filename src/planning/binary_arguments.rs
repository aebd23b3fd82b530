//! A sketch is a `BinaryView` when it is read from Parquet, and a `Binary` when it is computed.
//! DataFusion's `coalesce` finds no common type for the two, `nvl` and `length` take any binary
//! value for text, and `octet_length` and `bit_length` refuse one. Each is registered again here,
//! to take binary values as bytes. Any other call is left to DataFusion's function.
//!
//! An optimized plan has only names that DataFusion has too, and whose arrays it measures as we
//! do, so an executor of a cluster needs nothing from here.
//!
//! This can go when DataFusion's functions take binary values.

use std::sync::{Arc, LazyLock};

use datafusion::arrow::compute::kernels::length::{bit_length, length};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionStateDefaults};
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::type_coercion::functions::fields_with_udf;
use datafusion::logical_expr::{
    ColumnarValue, Documentation, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF,
    ScalarUDFImpl, Signature,
};

use crate::input::value_type;

/// What a function does with binary values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Job {
    Choose,
    CountBytes,
    CountBits,
}

const OCTET_LENGTH: &str = "octet_length";

static FUNCTIONS: LazyLock<Vec<TakesBinary>> = LazyLock::new(|| {
    let wrapped = |inner: Arc<ScalarUDF>| {
        let job = match inner.name() {
            "coalesce" | "nvl" => Job::Choose,
            "character_length" | OCTET_LENGTH => Job::CountBytes,
            "bit_length" => Job::CountBits,
            _ => return None,
        };
        let signature = Signature::user_defined(inner.signature().volatility);
        Some(TakesBinary { inner, job, signature })
    };
    SessionStateDefaults::default_scalar_functions().into_iter().filter_map(wrapped).collect()
});

/// A name that the user or Spark's semantics gave to another function keeps it.
pub(crate) fn register(registry: &mut dyn FunctionRegistry) -> Result<()> {
    for function in FUNCTIONS.iter() {
        let mut names = function.aliases().iter().map(String::as_str).chain([function.name()]);
        if names.all(|name| registry.udf(name).is_ok_and(|it| it == function.inner)) {
            registry.register_udf(Arc::new(function.clone().into()))?;
        }
    }
    Ok(())
}

/// The type that holds them all, if some are binary and the others NULL.
fn common_binary(types: &[DataType]) -> Option<DataType> {
    use DataType::*;
    let known: Vec<_> = types.iter().map(value_type).filter(|it| !it.is_null()).collect();
    let first = *known.first()?;
    if !known.iter().all(|it| matches!(it, Binary | LargeBinary | BinaryView | FixedSizeBinary(_)))
    {
        return None;
    }
    if known.iter().all(|it| *it == first) {
        return Some(first.clone());
    }
    Some([LargeBinary, BinaryView].into_iter().find(|it| known.contains(&it)).unwrap_or(Binary))
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct TakesBinary {
    inner: Arc<ScalarUDF>,
    job: Job,
    signature: Signature,
}

impl TakesBinary {
    /// The type of the result, if this is a call that measures a binary value.
    fn measure(&self, types: &[DataType]) -> Option<DataType> {
        let binary =
            common_binary(types).filter(|_| self.job != Job::Choose && types.len() == 1)?;
        Some(if binary == DataType::LargeBinary { DataType::Int64 } else { DataType::Int32 })
    }
}

impl ScalarUDFImpl for TakesBinary {
    fn name(&self) -> &str {
        self.inner.name()
    }

    fn aliases(&self) -> &[String] {
        self.inner.aliases()
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.inner.documentation()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn short_circuits(&self) -> bool {
        self.inner.short_circuits()
    }

    fn conditional_arguments<'a>(
        &self,
        arguments: &'a [Expr],
    ) -> Option<(Vec<&'a Expr>, Vec<&'a Expr>)> {
        self.inner.conditional_arguments(arguments)
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        let coerced = |types: &[DataType]| -> Result<Vec<DataType>> {
            let field = |it: &DataType| Arc::new(Field::new("", it.clone(), true));
            let fields = fields_with_udf(&Vec::from_iter(types.iter().map(field)), &*self.inner)?;
            Ok(fields.iter().map(|it| it.data_type().clone()).collect())
        };
        let Some(binary) = common_binary(types) else { return coerced(types) };
        // The number of arguments is still DataFusion's to check.
        coerced(&vec![DataType::Utf8; types.len()])?;
        Ok(vec![binary; types.len()])
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.measure(types).map_or_else(|| self.inner.return_type(types), Ok)
    }

    fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef> {
        let types: Vec<_> = call.arg_fields.iter().map(|it| it.data_type().clone()).collect();
        match self.measure(&types) {
            Some(count) => Ok(Arc::new(Field::new(self.name(), count, true))),
            None => self.inner.return_field_from_args(call),
        }
    }

    fn simplify(&self, arguments: Vec<Expr>, info: &SimplifyContext) -> Result<ExprSimplifyResult> {
        use ExprSimplifyResult::{Original, Simplified};
        let type_of = |it: &Expr| info.get_data_type(it).unwrap_or(DataType::Null);
        if self.job != Job::Choose {
            let types: Vec<_> = arguments.iter().map(type_of).collect();
            if self.measure(&types).is_some() {
                let is_for_text = self.job == Job::CountBytes && self.name() != OCTET_LENGTH;
                return Ok(match FUNCTIONS.iter().find(|it| it.name() == OCTET_LENGTH) {
                    Some(bytes) if is_for_text => {
                        Simplified(ScalarUDF::from(bytes.clone()).call(arguments))
                    }
                    _ => Original(arguments),
                });
            }
        }
        Ok(match self.inner.simplify(arguments, info)? {
            Original(arguments) => Simplified(self.inner.call(arguments)),
            simplified => simplified,
        })
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let types: Vec<_> = call.args.iter().map(ColumnarValue::data_type).collect();
        if self.measure(&types).is_none() {
            return self.inner.invoke_with_args(call);
        }
        let count = if self.job == Job::CountBits { bit_length } else { length };
        Ok(match &call.args[0] {
            ColumnarValue::Array(values) => ColumnarValue::Array(count(values.as_ref())?),
            ColumnarValue::Scalar(value) => {
                let counts = count(value.to_array()?.as_ref())?;
                ColumnarValue::Scalar(ScalarValue::try_from_array(&counts, 0)?)
            }
        })
    }
}
