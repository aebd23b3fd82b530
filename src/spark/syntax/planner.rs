//! Spark's names of types, its numbers, and a struct's fields in any letter case.

use datafusion::arrow::datatypes::{DataType, Fields, TimeUnit};
use datafusion::common::{DFSchema, ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::planner::{
    ExprPlanner, PlannerResult, RawBinaryExpr, RawFieldAccessExpr, TypePlanner,
};
use datafusion::logical_expr::{Expr, ExprSchemable, GetFieldAccess};
use datafusion::sql::sqlparser::ast::{self, ExactNumberInfo};

use super::literals;
use crate::spark::semantics::kernel::{refusal, timestamp};

/// It comes before every other planner of expressions.
#[derive(Debug)]
pub(super) struct Planner;

impl TypePlanner for Planner {
    fn plan_type(&self, name: &ast::DataType) -> Result<Option<DataType>> {
        if let ast::DataType::Decimal(size)
        | ast::DataType::Dec(size)
        | ast::DataType::Numeric(size) = name
        {
            return decimal(size).map(Some);
        }
        Ok(Some(match name.to_string().to_ascii_uppercase().as_str() {
            "BINARY" => DataType::Binary,
            "BYTE" => DataType::Int8,
            "SHORT" => DataType::Int16,
            "LONG" => DataType::Int64,
            "TIMESTAMP" | "TIMESTAMP(6)" | "TIMESTAMP_LTZ" => timestamp(),
            "TIMESTAMPTZ" | "TIMESTAMP WITH TIME ZONE" => timestamp(),
            "TIMESTAMP_NTZ" | "TIMESTAMP_NTZ(6)" | "TIMESTAMP WITHOUT TIME ZONE" => {
                DataType::Timestamp(TimeUnit::Microsecond, None)
            }
            _ if matches!(name, ast::DataType::Timestamp(..)) => {
                return Err(refusal(name, "Use TIMESTAMP or TIMESTAMP_NTZ."));
            }
            _ => return Ok(None),
        }))
    }
}

fn decimal(size: &ExactNumberInfo) -> Result<DataType> {
    let (precision, scale) = match *size {
        ExactNumberInfo::None => (10, 0),
        ExactNumberInfo::Precision(precision) => (precision, 0),
        ExactNumberInfo::PrecisionAndScale(precision, scale) => (precision, scale),
    };
    if !(1..=38).contains(&precision) || !(0..=precision as i64).contains(&scale) {
        return plan_err!(
            "Spark has no DECIMAL{size}. It has from 1 to 38 digits, with the scale."
        );
    }
    Ok(DataType::Decimal128(precision as u8, scale as i8))
}

impl ExprPlanner for Planner {
    fn plan_binary_op(
        &self,
        operation: RawBinaryExpr,
        _: &DFSchema,
    ) -> Result<PlannerResult<RawBinaryExpr>> {
        if literals::is_mark(&operation.op)
            && let Expr::Literal(ScalarValue::Utf8(Some(text)), _) = &operation.left
        {
            return Ok(PlannerResult::Planned(Expr::Literal(literals::value(text)?, None)));
        }
        Ok(PlannerResult::Original(operation))
    }

    fn plan_field_access(
        &self,
        mut access: RawFieldAccessExpr,
        schema: &DFSchema,
    ) -> Result<PlannerResult<RawFieldAccessExpr>> {
        if let GetFieldAccess::NamedStructField { name: ScalarValue::Utf8(Some(name)) } =
            &mut access.field_access
        {
            match access.expr.get_type(schema) {
                Ok(DataType::Struct(fields)) => respell(name, &fields)?,
                Ok(DataType::List(_) | DataType::LargeList(_) | DataType::FixedSizeList(..)) => {
                    let form = format!("The field {name} of a whole array");
                    return Err(refusal(form, "Take one element, or explode the array."));
                }
                _ => {}
            }
        }
        Ok(PlannerResult::Original(access))
    }
}

fn respell(name: &mut String, fields: &Fields) -> Result<()> {
    let wanted = name.to_lowercase();
    let mut found = fields.iter().map(|it| it.name()).filter(|it| it.to_lowercase() == wanted);
    match (found.next(), found.next()) {
        (Some(one), Some(other)) => {
            return plan_err!(
                "[AMBIGUOUS_REFERENCE_TO_FIELDS] Spark cannot tell the fields \"{one}\" and \
                 \"{other}\" apart, since it ignores letter case."
            );
        }
        (Some(spelling), None) => name.clone_from(spelling),
        _ => {}
    }
    Ok(())
}
