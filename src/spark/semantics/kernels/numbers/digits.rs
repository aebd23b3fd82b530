//! Between decimal digits and doubles. Spark rounds a double's text and not its bits, so that 1.005
//! goes up although it is stored as 1.00499….

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array};
use datafusion::error::Result;

use crate::input::text::spell;

/// The powers of ten that a double holds exactly.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

fn exact_power(scale: i32) -> Option<f64> {
    POWERS.get(usize::try_from(scale).ok()?).copied()
}

/// A number as Java's `BigDecimal` reads it.
pub(super) struct Digits<'a> {
    is_negative: bool,
    whole: &'a str,
    fraction: &'a str,
    exponent: i32,
}

impl<'a> Digits<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (digits, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((digits, exponent)) => (digits, exponent.parse::<i32>().ok()?),
            None => (unsigned, 0),
        };
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let is_number = !(whole.is_empty() && fraction.is_empty())
            && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        is_number.then_some(Self { is_negative: text.starts_with('-'), whole, fraction, exponent })
    }

    /// The number times ten to the `scale`, rounded half up, if it fits.
    pub(super) fn at(&self, scale: i32) -> Option<i128> {
        let kept = self.whole.len() as i64 + i64::from(self.exponent) + i64::from(scale);
        let Ok(kept) = usize::try_from(kept) else { return Some(0) };
        let mut digits = self.whole.bytes().chain(self.fraction.bytes()).map(|byte| byte - b'0');
        let mut value = 0_i128;
        for digit in digits.by_ref().take(kept) {
            value = value.checked_mul(10)?.checked_add(i128::from(digit))?;
        }
        if value != 0 {
            let zeros = kept.saturating_sub(self.whole.len() + self.fraction.len());
            value = value.checked_mul(10_i128.checked_pow(u32::try_from(zeros).ok()?)?)?;
        }
        value = value.checked_add(i128::from(digits.next().is_some_and(|digit| digit >= 5)))?;
        Some(if self.is_negative { -value } else { value })
    }
}

/// Each double times ten to the `scale`, rounded half up, if it is finite and fits.
pub(super) fn half_up(values: &[f64], scale: i32) -> Result<Vec<Option<i128>>> {
    // Text is needed only where the error of a multiplication could reach a half.
    let power = exact_power(scale);
    let multiplied = |value: &f64| {
        let scaled = value * power?;
        let is_clear = (scaled.abs().fract() - 0.5).abs() > scaled.abs() * 1e-15;
        is_clear.then(|| i128::from(scaled.round() as i64))
    };
    let mut results: Vec<Option<i128>> = values.iter().map(multiplied).collect();
    let rows: Vec<usize> = (0..values.len()).filter(|&row| results[row].is_none()).collect();
    if !rows.is_empty() {
        let unclear = Float64Array::from_iter_values(rows.iter().map(|&row| values[row]));
        let texts = spell(&(Arc::new(unclear) as ArrayRef), "+00:00".parse()?)?;
        for (row, text) in rows.into_iter().zip(texts.as_string_view().iter()) {
            results[row] = text.and_then(Digits::parse).and_then(|digits| digits.at(scale));
        }
    }
    Ok(results)
}

/// The double that is nearest to a decimal.
pub(super) fn to_double(digits: i128, scale: i32) -> f64 {
    match exact_power(scale) {
        Some(power) if digits.unsigned_abs() < (1 << 53) => digits as i64 as f64 / power,
        _ => format!("{digits}e{}", -scale).parse().unwrap_or(f64::NAN),
    }
}

/// The float that is nearest to a decimal.
pub(super) fn to_float(digits: i128, scale: i32) -> f32 {
    match exact_power(scale) {
        Some(power) if digits.unsigned_abs() < (1 << 24) && scale <= 10 => {
            digits as i32 as f32 / power as f32
        }
        _ => format!("{digits}e{}", -scale).parse().unwrap_or(f32::NAN),
    }
}
