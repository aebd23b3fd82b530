//! What a session has under a name that has a row. Which implementation is Spark's depends on types
//! that are not final while a statement is planned, so this stands in until they are.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{Column, DFSchema, TableReference, internal_err, plan_err};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ExprSchemable, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF,
    ScalarUDFImpl, Signature, TypeSignature, Volatility, lit,
};
use datafusion::optimizer::simplify_expressions::ExprSimplifier;

use super::form::By;
use super::{arguments, calls, casts, library, table};

#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Placeholder {
    name: String,
    /// The operator that it was written as.
    symbol: Option<&'static str>,
    signature: Signature,
}

impl Placeholder {
    pub(super) fn udf(name: &str, symbol: Option<&'static str>) -> ScalarUDF {
        let is_volatile = [By::DataFusion, By::DataFusionSpark]
            .iter()
            .filter_map(|by| library::scalar(by, name))
            .any(|it| it.signature().volatility == Volatility::Volatile);
        let volatility = if is_volatile { Volatility::Volatile } else { Volatility::Immutable };
        let takes = vec![TypeSignature::Nullary, TypeSignature::VariadicAny];
        let signature = Signature::one_of(takes, volatility);
        Self { name: name.to_owned(), symbol, signature }.into()
    }

    pub(super) fn called_by(expr: &Expr) -> Option<&Self> {
        let Expr::ScalarFunction(call) = expr else { return None };
        call.func.inner().downcast_ref::<Self>()
    }

    pub(super) fn symbol_of(expr: &Expr) -> Option<&'static str> {
        Self::called_by(expr)?.symbol
    }

    /// The field of the implementation, for columns that stand in for the arguments.
    fn field(&self, call: &ReturnFieldArgs) -> Result<FieldRef> {
        static CONFIG: LazyLock<ConfigOptions> = LazyLock::new(ConfigOptions::default);
        let (mut columns, mut arguments) = (Vec::new(), Vec::new());
        for (index, field) in call.arg_fields.iter().enumerate() {
            let table = Some(TableReference::bare(index.to_string()));
            arguments.push(match call.scalar_arguments.get(index).copied().flatten() {
                Some(value) => lit(value.clone()),
                None => Expr::Column(Column::new(table.clone(), field.name())),
            });
            columns.push((table, Arc::clone(field)));
        }
        let schema = DFSchema::new_with_metadata(columns, HashMap::<String, String>::new())?;
        Ok(calls::scalar(&self.name, arguments, &schema, &CONFIG)?.to_field(&schema)?.1)
    }
}

impl ScalarUDFImpl for Placeholder {
    fn name(&self) -> &str {
        &self.name
    }

    fn schema_name(&self, arguments: &[Expr]) -> Result<String> {
        let operand = |it: &Expr| match Self::symbol_of(it) {
            Some(symbol) if symbol != "[]" => format!("({})", it.schema_name()),
            _ => it.schema_name().to_string(),
        };
        Ok(match (self.symbol, arguments) {
            (Some("[]"), [whole, key]) => format!("{}[{}]", operand(whole), key.schema_name()),
            (Some(symbol), _) => {
                arguments.iter().map(operand).collect::<Vec<_>>().join(&format!(" {symbol} "))
            }
            _ => {
                let names = arguments.iter().map(|it| it.schema_name().to_string());
                format!("{}({})", self.name, names.collect::<Vec<_>>().join(","))
            }
        })
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        internal_err!("the type of {} depends on its literals", self.name)
    }

    /// An argument that is no literal may yet prove to be a constant, or get another type. So a call
    /// that has one is not refused here, and has the type of a NULL meanwhile.
    fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef> {
        let count = call.arg_fields.len();
        let may_yet_fit = || {
            call.scalar_arguments.iter().any(Option::is_none)
                && table::forms(&self.name).any(|it| arguments::parameters(it, count).is_some())
        };
        match self.field(&call) {
            Err(_) if may_yet_fit() => Ok(Arc::new(Field::new(&self.name, DataType::Null, true))),
            field => field,
        }
    }

    /// For what DataFusion evaluates before any rule has seen it, such as the arguments of a table
    /// function.
    fn simplify(&self, given: Vec<Expr>, context: &SimplifyContext) -> Result<ExprSimplifyResult> {
        for argument in &given {
            if argument.exists(|it| Ok(matches!(it, Expr::Placeholder(_))))? {
                return Ok(ExprSimplifyResult::Original(given));
            }
        }
        let schema = context.schema();
        let call = calls::scalar(&self.name, given, schema, context.config_options())?;
        let call = ExprSimplifier::new(context.clone()).coerce(call, schema)?;
        casts::replace(call, schema).map(ExprSimplifyResult::Simplified)
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> Result<ColumnarValue> {
        plan_err!("Spark's {} cannot run until its plan has been analyzed.", self.name)
    }
}
