//! The UDF behind the functions that a rewrite puts around an expression, to change its field.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::error::Result;
use datafusion::logical_expr::scalar_doc_sections::DOC_SECTION_OTHER;
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::{
    ColumnarValue, Documentation, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF,
    ScalarUDFImpl, Signature, Volatility,
};

use super::identified_by_name;

/// A function that gives its one argument another field. It leaves a column's name as it was, and
/// drops out of the plan where it changes nothing.
pub(crate) struct Retype {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    /// A query and the one value that it gives.
    pub(crate) example: (&'static str, &'static str),
    pub(crate) field: fn(Field) -> Result<Field>,
}

impl Retype {
    pub(crate) fn build(&'static self) -> Arc<ScalarUDF> {
        let (syntax, (query, result)) = (format!("{}(x)", self.name), self.example);
        let documentation = Documentation::builder(DOC_SECTION_OTHER, self.description, syntax)
            .with_sql_example(format!("```sql\n{query};\n-- {result}\n```"))
            .build();
        let signature = Signature::any(1, Volatility::Immutable);
        Arc::new(Udf { function: self, signature, documentation }.into())
    }
}

struct Udf {
    function: &'static Retype,
    signature: Signature,
    documentation: Documentation,
}

identified_by_name!(Udf);

impl ScalarUDFImpl for Udf {
    fn name(&self) -> &str {
        self.function.name
    }

    fn schema_name(&self, arguments: &[Expr]) -> Result<String> {
        Ok(arguments.iter().map(|argument| argument.schema_name().to_string()).collect())
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn documentation(&self) -> Option<&Documentation> {
        Some(&self.documentation)
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok((self.function.field)(Field::new("", types[0].clone(), true))?.data_type().clone())
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs) -> Result<FieldRef> {
        Ok(Arc::new((self.function.field)(args.arg_fields[0].as_ref().clone())?))
    }

    fn simplify(&self, mut args: Vec<Expr>, info: &SimplifyContext) -> Result<ExprSimplifyResult> {
        let given = Field::new("", info.get_data_type(&args[0])?, info.nullable(&args[0])?);
        // A prepared statement's parameter may not have a type yet.
        let is_idle =
            !given.data_type().is_null() && (self.function.field)(given.clone())? == given;
        Ok(match is_idle {
            true => ExprSimplifyResult::Simplified(args.swap_remove(0)),
            false => ExprSimplifyResult::Original(args),
        })
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let value = match args.arg_fields[0].data_type() {
            // Cast straight to an integer, these would be milliseconds.
            DataType::Date64 if args.return_type().is_integer() => {
                &args.args[0].cast_to(&DataType::Date32, None)?
            }
            _ => &args.args[0],
        };
        value.cast_to(args.return_type(), None)
    }
}
