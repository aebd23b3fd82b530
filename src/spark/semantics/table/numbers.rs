//! Arithmetic, bits and mathematical functions.

use datafusion::arrow::datatypes::DataType;

use crate::spark::semantics::form::{Parameter, Row, Test, rows};
use crate::spark::semantics::kernels::numbers::{bits, math, operators, rounding, signs};

const OPERAND: Parameter = Parameter::Such(&Test {
    name: "number or string",
    passes: |it| it.is_numeric() || it.is_string(),
});

const BITS: Parameter = Parameter::Such(&Test {
    name: "integer or string",
    passes: |it| it.is_integer() || it.is_string(),
});

pub(super) const INTERVAL: Parameter = Parameter::Such(&Test {
    name: "interval",
    passes: |it| matches!(it, DataType::Interval(_) | DataType::Duration(_)),
});

pub(super) const ROWS: &[Row] = rows! {
    ["+"] { (OPERAND, OPERAND) => Rewrite(operators::add) }
    ["-"] { (OPERAND, OPERAND) => Rewrite(operators::subtract) }
    ["*"] { (OPERAND, OPERAND) => Rewrite(operators::multiply) }
    ["/"] { (OPERAND, OPERAND) => Rewrite(operators::divide) }
    ["%", "mod"] { (OPERAND, OPERAND) => Rewrite(operators::remainder) }
    ["div"] { (OPERAND, OPERAND) => Rewrite(operators::div) }
    ["pmod"] { (OPERAND, OPERAND) => Rewrite(operators::pmod) }
    ["try_add"] { (Number, Number) => Rewrite(operators::try_add) }
    ["try_subtract"] { (Number, Number) => Rewrite(operators::try_subtract) }
    ["try_multiply"] { (Number, Number) => Rewrite(operators::try_multiply) }
    ["try_divide"] { (Number, Number) => Rewrite(operators::try_divide) }
    ["try_mod"] { (Number, Number) => Rewrite(operators::try_mod) }
    ["abs"] { (Number) => Kernel(&signs::ABS), (Double) => Kernel(&signs::ABS) }
    ["negative"] {
        (Number) => Kernel(&signs::NEGATIVE),
        (Double) => Kernel(&signs::NEGATIVE),
        (INTERVAL) => Rewrite(signs::negative_interval),
    }

    ["&"] { (BITS, BITS) => Rewrite(operators::and) }
    ["|"] { (BITS, BITS) => Rewrite(operators::or) }
    ["^"] { (BITS, BITS) => Rewrite(operators::xor) }
    ["<<", "shiftleft"] { (Integral, Int) => Kernel(&bits::SHIFT_LEFT) }
    [">>", "shiftright"] { (Integral, Int) => Kernel(&bits::SHIFT_RIGHT) }
    ["shiftrightunsigned"] { (Integral, Int) => Kernel(&bits::SHIFT_RIGHT_UNSIGNED) }
    ["bin"] { (OPERAND) => Rewrite(bits::bin) }
    ["bit_count"] { (Long) => Kernel(&bits::BIT_COUNT), (Boolean) => Kernel(&bits::BIT_COUNT) }
    ["bit_get", "getbit"] { (Integral, Int) => Kernel(&bits::BIT_GET) }

    ["round"] { (OPERAND, Optional(&Literal(&Int))) => Rewrite(rounding::round) }
    ["ceil", "ceiling"] {
        (OPERAND) => Rewrite(rounding::ceil),
        (Number, Literal(&Int)) => Rewrite(rounding::ceil),
    }
    ["floor"] {
        (OPERAND) => Rewrite(rounding::floor),
        (Number, Literal(&Int)) => Rewrite(rounding::floor),
    }
    ["rint"] { (Double) => Kernel(&math::RINT) }
    ["signum", "sign"] { (Double) => Kernel(&math::SIGNUM) }
    ["width_bucket"] {
        (Double, Double, Double, Long) => Kernel(&math::WIDTH_BUCKET),
        (INTERVAL, INTERVAL, INTERVAL, Long) => DataFusionSpark,
    }

    ["cbrt"] { (Double) => Kernel(&math::CBRT) }
    ["exp"] { (Double) => Kernel(&math::EXP) }
    ["expm1"] { (Double) => Kernel(&math::EXPM1) }
    ["factorial"] { (Int) => Kernel(&math::FACTORIAL) }
    ["hypot"] { (Double, Double) => Kernel(&math::HYPOT) }
    ["ln"] { (Double) => Kernel(&math::LN) }
    ["log"] { (Double) => Kernel(&math::LN), (Double, Double) => Kernel(&math::LOG) }
    ["log10"] { (Double) => Kernel(&math::LOG10) }
    ["log1p"] { (Double) => Kernel(&math::LOG1P) }
    ["log2"] { (Double) => Kernel(&math::LOG2) }
    ["pow", "power"] { (Double, Double) => Kernel(&math::POWER) }
    ["sqrt"] { (Double) => Kernel(&math::SQRT) }

    ["acos"] { (Double) => Kernel(&math::ACOS) }
    ["acosh"] { (Double) => Kernel(&math::ACOSH) }
    ["asin"] { (Double) => Kernel(&math::ASIN) }
    ["asinh"] { (Double) => Kernel(&math::ASINH) }
    ["atan"] { (Double) => Kernel(&math::ATAN) }
    ["atan2"] { (Double, Double) => Kernel(&math::ATAN2) }
    ["atanh"] { (Double) => Kernel(&math::ATANH) }
    ["cos"] { (Double) => Kernel(&math::COS) }
    ["cosh"] { (Double) => Kernel(&math::COSH) }
    ["cot"] { (Double) => Kernel(&math::COT) }
    ["csc"] { (Double) => Kernel(&math::CSC) }
    ["degrees"] { (Double) => Kernel(&math::DEGREES) }
    ["pi"] { () => DataFusion }
    ["radians"] { (Double) => Kernel(&math::RADIANS) }
    ["sec"] { (Double) => Kernel(&math::SEC) }
    ["sin"] { (Double) => Kernel(&math::SIN) }
    ["sinh"] { (Double) => Kernel(&math::SINH) }
    ["tan"] { (Double) => Kernel(&math::TAN) }
    ["tanh"] { (Double) => Kernel(&math::TANH) }
};
