//! Strings as numbers and booleans. Spark has another reader for each type, and each trims and
//! accepts other things.

use std::str::FromStr;
use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, BooleanArray, Decimal128Array, Float32Array, Float64Array, Int64Array,
    StringViewArray,
};
use datafusion::error::{DataFusionError, Result};

use super::digits::Digits;
use super::types::{MAX_PRECISION, Numeric};
use crate::spark::semantics::kernel::{refusal, spark_error};

/// With no type of number, the cast is to BOOLEAN. An integer comes as a BIGINT that fits `to`.
pub(super) fn parse(
    texts: &StringViewArray,
    to: Option<Numeric>,
    or_null: bool,
) -> Result<ArrayRef> {
    let column = Column { texts, to, or_null };
    let result: ArrayRef = match to {
        None => Arc::new(column.read::<_, BooleanArray>(boolean)?),
        Some(Numeric::Float) => Arc::new(column.read::<_, Float32Array>(float::<f32>)?),
        Some(Numeric::Double) => Arc::new(column.read::<_, Float64Array>(float::<f64>)?),
        Some(to @ Numeric::Integer(_)) => {
            let range = to.range();
            Arc::new(column.read::<i64, Int64Array>(|text| {
                let long = trim_controls(text).parse::<i64>().ok();
                long.filter(|&long| range.contains(&i128::from(long)))
            })?)
        }
        Some(to @ Numeric::Decimal(_, scale)) => {
            let range = to.range();
            let digits = column.read::<i128, Decimal128Array>(|text| {
                Digits::parse(trim(text))?.at(scale).filter(|digits| range.contains(digits))
            })?;
            Arc::new(digits.with_data_type(to.data_type()))
        }
    };
    Ok(result)
}

struct Column<'a> {
    texts: &'a StringViewArray,
    to: Option<Numeric>,
    or_null: bool,
}

impl Column<'_> {
    fn read<T, A: FromIterator<Option<T>>>(&self, read: impl Fn(&str) -> Option<T>) -> Result<A> {
        let mut values = Vec::with_capacity(self.texts.views().len());
        for text in self.texts {
            let value = text.and_then(&read);
            if let (Some(text), None) = (text, &value) {
                if self.may_be_read_by_java(trim(text)) {
                    let form = format!("The cast of '{text}' to a number");
                    return Err(refusal(form, "Write it with the digits 0 to 9."));
                }
                if !self.or_null {
                    return Err(self.error(text));
                }
            }
            values.push(value);
        }
        Ok(values.into_iter().collect())
    }

    /// Java also reads hexadecimal floats, and decimals in the digits of any script.
    fn may_be_read_by_java(&self, text: &str) -> bool {
        let text = text.strip_prefix(['+', '-']).unwrap_or(text);
        match self.to {
            Some(Numeric::Float | Numeric::Double) => {
                (text.starts_with("0x") || text.starts_with("0X")) && text.contains(['p', 'P'])
            }
            Some(Numeric::Decimal(..)) => {
                !text.is_ascii() && text.chars().all(|c| c.is_numeric() || "+-.eE".contains(c))
            }
            _ => false,
        }
    }

    fn error(&self, text: &str) -> DataFusionError {
        let class = match (self.to, Digits::parse(trim(text))) {
            (Some(Numeric::Decimal(..)), Some(digits)) => match digits.at(0) {
                Some(whole) if Numeric::Decimal(MAX_PRECISION, 0).range().contains(&whole) => {
                    "NUMERIC_VALUE_OUT_OF_RANGE"
                }
                _ => "NUMERIC_OUT_OF_SUPPORTED_RANGE",
            },
            _ => "CAST_INVALID_INPUT",
        };
        let to = self.to.map_or_else(|| "BOOLEAN".to_owned(), |to| to.to_string());
        let text: String = text.chars().take(100).collect();
        spark_error(class, format!("'{text}' cannot be cast to {to}. TRY_CAST gives NULL instead."))
    }
}

/// As Java's `String.trim`.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c <= ' ')
}

fn trim_controls(text: &str) -> &str {
    text.trim_matches(|c: char| c == ' ' || c.is_ascii_control())
}

fn boolean(text: &str) -> Option<bool> {
    let text = trim_controls(text);
    let is_among = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let is_true = is_among(["true", "t", "yes", "y", "1"]);
    (is_true || is_among(["false", "f", "no", "n", "0"])).then_some(is_true)
}

/// Rust reads what Java does, but for a NaN with a sign and a suffix as in `1d`.
fn float<F: FromStr>(text: &str) -> Option<F> {
    let text = trim(text);
    if let Some(word) = text.strip_prefix(['+', '-'])
        && word.eq_ignore_ascii_case("nan")
    {
        return word.parse().ok().filter(|_| word == "NaN");
    }
    let digits = text.strip_suffix(['d', 'D', 'f', 'F']);
    let digits = digits.filter(|digits| digits.ends_with(|c: char| c.is_ascii_digit() || c == '.'));
    digits.unwrap_or(text).parse().ok()
}
