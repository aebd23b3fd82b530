//! Exact rounding of a decimal's digits. 256 bits hold the product of any two.

use std::ops::RangeInclusive;

use datafusion::arrow::datatypes::i256;

use super::types::Numeric;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rounding {
    /// A half goes away from zero.
    HalfUp,
    Ceiling,
    Floor,
    TowardZero,
}

/// Ten to a power of at most 76, and 1 for a negative one.
pub(super) fn ten_to(power: i32) -> i256 {
    i256::from_i128(10).wrapping_pow(power.max(0) as u32)
}

/// It is `None` for a divisor of zero.
pub(super) fn divide(dividend: i256, divisor: i256, rounding: Rounding) -> Option<i256> {
    if divisor == i256::ONE {
        return Some(dividend);
    }
    let quotient = match (dividend.to_i128(), divisor.to_i128()) {
        (Some(dividend), Some(divisor)) => i256::from_i128(dividend.checked_div(divisor)?),
        _ => dividend.checked_div(divisor)?,
    };
    let rest = dividend.wrapping_sub(quotient.wrapping_mul(divisor));
    let away = rest.signum().wrapping_mul(divisor.signum());
    let goes_away = match rounding {
        Rounding::HalfUp => {
            rest.wrapping_abs() >= divisor.wrapping_abs().wrapping_sub(rest.wrapping_abs())
        }
        Rounding::Ceiling => away == i256::ONE,
        Rounding::Floor => away == i256::MINUS_ONE,
        Rounding::TowardZero => false,
    };
    Some(if goes_away { quotient.wrapping_add(away) } else { quotient })
}

/// Takes digits from one scale to that of an integer or decimal type.
pub(super) struct Rescale {
    down: i256,
    up: i256,
    rounding: Rounding,
    range: RangeInclusive<i128>,
}

impl Rescale {
    pub(super) fn new(from: i32, to: Numeric, rounding: Rounding) -> Self {
        Self::keeping(to.digits().1, from, to, rounding)
    }

    /// Only `places` after the point are kept, which may be fewer than none.
    pub(super) fn keeping(places: i32, from: i32, to: Numeric, rounding: Rounding) -> Self {
        let places = places.min(from);
        let (down, up) = (ten_to(from - places), ten_to(to.digits().1 - places));
        Self { down, up, rounding, range: to.range() }
    }

    /// It is `None` if the result does not fit.
    pub(super) fn apply(&self, digits: i256) -> Option<i128> {
        let mut digits = divide(digits, self.down, self.rounding)?;
        if self.up != i256::ONE {
            digits = digits.checked_mul(self.up)?;
        }
        digits.to_i128().filter(|digits| self.range.contains(digits))
    }
}
