//! The grammar that DataFusion parses by default, with Spark's strings, lambdas, intervals and
//! precedence. sqlparser's own dialect for Spark lacks some of these, and misreads `DIV`.

use std::any::TypeId;

use datafusion::sql::sqlparser::ast::{Expr, Interval, UnaryOperator, Value};
use datafusion::sql::sqlparser::dialect::{Dialect, GenericDialect, Precedence};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::Token;

/// Operators that reach the parser as custom ones. It has no `DIV`, and would take all that follows
/// `IS DISTINCT FROM` for its operand.
pub(super) const DIV: &str = "DIV";
pub(super) const DISTINCT: &str = "IS DISTINCT FROM";
pub(super) const NOT_DISTINCT: &str = "IS NOT DISTINCT FROM";

#[derive(Debug)]
pub(crate) struct SparkDialect;

macro_rules! allow {
    ($($feature:ident)+) => {$(
        fn $feature(&self) -> bool {
            true
        }
    )+};
}

impl Dialect for SparkDialect {
    /// The parser allows much by asking which dialect it has.
    fn dialect(&self) -> TypeId {
        TypeId::of::<GenericDialect>()
    }

    fn is_delimited_identifier_start(&self, ch: char) -> bool {
        ch == '`'
    }

    fn is_identifier_start(&self, ch: char) -> bool {
        GenericDialect.is_identifier_start(ch)
    }

    fn is_identifier_part(&self, ch: char) -> bool {
        GenericDialect.is_identifier_part(ch)
    }

    allow! {
        supports_bang_not_operator
        supports_lambda_functions
        supports_string_literal_backslash_escape
        supports_string_literal_concatenation
    }

    // Those of the generic dialect that DataFusion can plan.
    allow! {
        allow_extract_custom
        allow_extract_single_quotes
        support_map_literal_syntax
        supports_array_typedef_with_brackets
        supports_asc_desc_in_column_definition
        supports_bitwise_shift_operators
        supports_comma_separated_trim
        supports_comment_optimizer_hint
        supports_create_view_comment_syntax
        supports_cte_without_as
        supports_dictionary_syntax
        supports_empty_projections
        supports_explain_with_utility_options
        supports_extract_comma_syntax
        supports_filter_during_aggregation
        supports_from_first_select
        supports_group_by_expr
        supports_group_by_with_modifier
        supports_limit_comma
        supports_named_fn_args_with_assignment_operator
        supports_nested_comments
        supports_parens_around_table_factor
        supports_pipe_operator
        supports_projection_trailing_commas
        supports_select_item_multi_column_alias
        supports_select_wildcard_except
        supports_select_wildcard_exclude
        supports_select_wildcard_ilike
        supports_select_wildcard_replace
        supports_string_escape_constant
        supports_struct_literal
        supports_values_as_table_factor
        supports_window_clause_named_window_reference
        supports_window_function_null_treatment_arg
    }

    fn prec_value(&self, precedence: Precedence) -> u8 {
        // As for `LIKE`, an operand of `BETWEEN` may be a comparison.
        GenericDialect.prec_value(match precedence {
            Precedence::Between => Precedence::Like,
            other => other,
        })
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        Some(Ok(match &parser.peek_token_ref().token {
            Token::CustomBinaryOperator(name) if name == DIV => {
                self.prec_value(Precedence::MulDivModOp)
            }
            Token::CustomBinaryOperator(_) => self.prec_value(Precedence::Is),
            Token::StringConcat => self.prec_value(Precedence::PlusMinus),
            Token::ShiftLeft | Token::ShiftRight => self.prec_value(Precedence::PlusMinus) - 1,
            _ => return None,
        }))
    }

    fn parse_prefix(&self, parser: &mut Parser) -> Option<Result<Expr, ParserError>> {
        if parser.consume_token(&Token::Tilde) {
            let operand = parser.parse_subexpr(self.prec_value(Precedence::MulDivModOp));
            let op = UnaryOperator::BitwiseNot;
            Some(operand.map(|operand| Expr::UnaryOp { op, expr: Box::new(operand) }))
        } else if parser.peek_keyword(Keyword::INTERVAL) {
            parser.maybe_parse(interval_of_several_units).transpose()
        } else {
            None
        }
    }
}

/// Reads `INTERVAL 1 DAY 2 HOURS` as `INTERVAL '1 DAY 2 HOURS'`.
fn interval_of_several_units(parser: &mut Parser) -> Result<Expr, ParserError> {
    parser.advance_token();
    let mut parts = vec![amount_and_unit(parser)?, amount_and_unit(parser)?];
    while let Some(part) = parser.maybe_parse(amount_and_unit)? {
        parts.push(part);
    }
    Ok(Expr::Interval(Interval {
        value: Box::new(Expr::value(Value::SingleQuotedString(parts.join(" ")))),
        leading_field: None,
        leading_precision: None,
        last_field: None,
        fractional_seconds_precision: None,
    }))
}

fn amount_and_unit(parser: &mut Parser) -> Result<String, ParserError> {
    let is_negative = !parser.consume_token(&Token::Plus) && parser.consume_token(&Token::Minus);
    let sign = if is_negative { "-" } else { "" };
    match (parser.next_token().token, parser.next_token_is_temporal_unit()) {
        (Token::Number(amount, false) | Token::SingleQuotedString(amount), true) => {
            Ok(format!("{sign}{amount} {}", parser.next_token().token))
        }
        _ => parser.expected("an amount and its unit", parser.peek_token()),
    }
}
