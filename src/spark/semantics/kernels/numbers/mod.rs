//! Arithmetic, mathematical functions, casts among numbers, and aggregates, in ANSI mode.

pub(in crate::spark::semantics) mod bits;
pub(in crate::spark::semantics) mod math;
pub(in crate::spark::semantics) mod operators;
pub(in crate::spark::semantics) mod rounding;
pub(in crate::spark::semantics) mod signs;

mod aggregates;
mod arithmetic;
mod casts;
mod checked;
mod decimals;
mod digits;
mod parsing;
mod ranks;
mod types;

use crate::spark::semantics::kernel::Kernel;

pub(in crate::spark::semantics) use self::aggregates::aggregates;
pub(in crate::spark::semantics) use self::aggregates::exact::MEAN;
pub(in crate::spark::semantics) use self::casts::{cast, casts, is_native};
pub(in crate::spark::semantics) use self::ranks::windows;

#[rustfmt::skip]
pub(super) const ALL: &[&Kernel] = {
    use self::{bits::*, math::*, operators::*, rounding::*, signs::*};
    &[
        &ADD, &SUBTRACT, &MULTIPLY, &DIVIDE, &DIV, &REMAINDER, &PMOD, &AND, &OR, &XOR,
        &TRY_ADD, &TRY_SUBTRACT, &TRY_MULTIPLY, &TRY_DIVIDE, &TRY_MOD,
        &ABS, &NEGATIVE, &ROUND, &CEIL, &FLOOR, &MEAN,
        &BIN, &BIT_COUNT, &BIT_GET, &SHIFT_LEFT, &SHIFT_RIGHT, &SHIFT_RIGHT_UNSIGNED,
        &ACOS, &ACOSH, &ASIN, &ASINH, &ATAN, &ATAN2, &ATANH, &CBRT, &COS, &COSH, &COT, &CSC,
        &DEGREES, &EXP, &EXPM1, &FACTORIAL, &HYPOT, &LN, &LOG, &LOG10, &LOG1P, &LOG2, &POWER,
        &RADIANS, &RINT, &SEC, &SIGNUM, &SIN, &SINH, &SQRT, &TAN, &TANH, &WIDTH_BUCKET,
    ]
};
