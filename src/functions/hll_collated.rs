//! It is not described by a `Spec`, since it alone decides its field's metadata.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::{ScalarValue, internal_err, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::scalar_doc_sections::DOC_SECTION_OTHER;
use datafusion::logical_expr::{
    ColumnarValue, Documentation, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility,
};

use crate::input::collation::COLLATION_KEY;

pub(super) fn build() -> Arc<ScalarUDF> {
    let description = "Its strings, as a column that has the collation `name`. Planning puts it \
        around an expression that keeps the collation of its input.";
    let example = "SELECT approx_count_distinct(x) FROM (SELECT hll_collated(s, 'UTF8_LCASE') AS x \
        FROM VALUES ('a'), ('A') t(s))";
    let documentation =
        Documentation::builder(DOC_SECTION_OTHER, description, "hll_collated(x, name)")
            .with_sql_example(format!("```sql\n{example};\n-- 1\n```"))
            .build();
    Arc::new(Collated { signature: Signature::any(2, Volatility::Immutable), documentation }.into())
}

struct Collated {
    signature: Signature,
    documentation: Documentation,
}

super::framework::identified_by_name!(Collated);

impl ScalarUDFImpl for Collated {
    fn name(&self) -> &str {
        "hll_collated"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn documentation(&self) -> Option<&Documentation> {
        Some(&self.documentation)
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        internal_err!("the field of hll_collated depends on its literal")
    }

    fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef> {
        let Some(Some(name)) = call.scalar_arguments[1].and_then(ScalarValue::try_as_str) else {
            return plan_err!("hll_collated takes the name of a collation, as a literal");
        };
        let mark = HashMap::from([(COLLATION_KEY.to_owned(), name.to_owned())]);
        Ok(Arc::new(call.arg_fields[0].as_ref().clone().with_metadata(mark)))
    }

    fn invoke_with_args(&self, mut call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        Ok(call.args.swap_remove(0))
    }
}
