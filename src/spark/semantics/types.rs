//! Spark's types among Arrow's, and the type in which two of them meet under ANSI mode.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType::{self, *};
use datafusion::arrow::datatypes::{Field, FieldRef, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, cast, lit};

use super::kernel::{refusal, timestamp};
use crate::input::value_type;

const MOST_DIGITS: i16 = 38;

/// The type in which Spark would read such values. A timestamp keeps its unit and its label.
pub(super) fn plain(data_type: &DataType) -> DataType {
    match value_type(data_type) {
        UInt8 => Int16,
        UInt16 => Int32,
        UInt32 => Int64,
        UInt64 => Decimal128(20, 0),
        Float16 => Float32,
        Decimal32(digits, scale) | Decimal64(digits, scale) => Decimal128(*digits, *scale),
        Date64 => Date32,
        FixedSizeBinary(_) => Binary,
        LargeList(item) | FixedSizeList(item, _) | ListView(item) | LargeListView(item) => {
            List(Arc::clone(item))
        }
        other => other.clone(),
    }
}

/// Whether a type, or any part of it, passes the test, as it is or as Spark would read it.
pub(super) fn holds(data_type: &DataType, test: fn(&DataType) -> bool) -> bool {
    match plain(data_type) {
        whole if test(&whole) || test(value_type(data_type)) => true,
        List(part) | Map(part, _) => holds(part.data_type(), test),
        Struct(parts) => parts.iter().any(|part| holds(part.data_type(), test)),
        _ => false,
    }
}

/// Whether the two hold the same values, and differ at most in layout.
pub(super) fn are_alike(a: &DataType, b: &DataType) -> bool {
    let (a, b) = (value_type(a), value_type(b));
    a == b || (a.is_string() && b.is_string()) || (a.is_binary() && b.is_binary())
}

/// As in Spark, the order matters: `1, '1', 1.5` meet as a DECIMAL, and `1.5, '1', 1` as a DOUBLE.
pub(super) fn common<'a>(types: impl IntoIterator<Item = &'a DataType>) -> Option<DataType> {
    types.into_iter().try_fold(Null, |so_far, next| wider(&so_far, next))
}

/// The same for the operands of `what`, which keep a type that they share.
pub(super) fn meeting(what: &str, types: &[DataType]) -> Result<DataType> {
    let mut known = types.iter().filter(|it| !it.is_null());
    let first = known.next().unwrap_or(&Null);
    if known.all(|it| it == first) {
        return Ok(first.clone());
    }
    common(types)
        .ok_or_else(|| refusal(format!("{what} of {}", names(types)), "CAST them to one type."))
}

/// The same, where Spark does not read a string as another type.
pub(super) fn meeting_strictly(what: &str, types: &[DataType]) -> Result<DataType> {
    let (found, is_string) = (meeting(what, types)?, |it: &DataType| value_type(it).is_string());
    if !is_string(&found) && types.iter().any(is_string) {
        return Err(refusal(format!("{what} of {}", names(types)), "CAST them to one type."));
    }
    Ok(found)
}

fn wider(a: &DataType, b: &DataType) -> Option<DataType> {
    let (a, b) = (plain(a), plain(b));
    Some(match (&a, &b) {
        (Null, Null) => Null,
        (Null, other) | (other, Null) => wider(other, other)?,
        (Timestamp(_, None), Timestamp(_, None)) => Timestamp(TimeUnit::Microsecond, None),
        (Timestamp(..), Timestamp(..)) => timestamp(),
        (Duration(_), Duration(_)) => Duration(TimeUnit::Microsecond),
        _ if a == b => a.clone(),
        (Date32, time @ Timestamp(..)) | (time @ Timestamp(..), Date32) => wider(time, time)?,
        _ if a.is_string() && b.is_string() => Utf8View,
        _ if a.is_binary() && b.is_binary() => Binary,
        (text, other) | (other, text) if text.is_string() => match other {
            _ if other.is_integer() => Int64,
            _ if other.is_numeric() => Float64,
            Boolean | Date32 | Timestamp(..) | Time32(_) | Time64(_) => wider(other, other)?,
            _ if other.is_binary() => Binary,
            _ => return None,
        },
        _ if a.is_numeric() && b.is_numeric() => wider_number(&a, &b)?,
        (List(a), List(b)) => List(wider_field(a, b, true)?),
        (Struct(a), Struct(b)) if a.len() == b.len() => {
            let part = |(a, b): (&FieldRef, &FieldRef)| {
                wider_field(a, b, true).filter(|_| a.name().eq_ignore_ascii_case(b.name()))
            };
            Struct(a.iter().zip(b.iter()).map(part).collect::<Option<Vec<_>>>()?.into())
        }
        (Map(entries, _), Map(others, _)) => {
            let (Struct(a), Struct(b)) = (entries.data_type(), others.data_type()) else {
                return None;
            };
            let parts = vec![wider_field(&a[0], &b[0], false)?, wider_field(&a[1], &b[1], true)?];
            Map(Arc::new(Field::new(entries.name(), Struct(parts.into()), false)), false)
        }
        _ => return None,
    })
}

fn wider_field(a: &Field, b: &Field, nullable: bool) -> Option<FieldRef> {
    Some(Arc::new(Field::new(a.name(), wider(a.data_type(), b.data_type())?, nullable)))
}

fn wider_number(a: &DataType, b: &DataType) -> Option<DataType> {
    if a.is_floating() || b.is_floating() {
        return Some(Float64);
    }
    if a.is_integer() && b.is_integer() {
        return Some(if a.primitive_width() > b.primitive_width() { a } else { b }.clone());
    }
    let whole_and_scale = |number: &DataType| match number {
        Int8 => Some((3, 0)),
        Int16 => Some((5, 0)),
        Int32 => Some((10, 0)),
        Int64 => Some((20, 0)),
        Decimal128(digits, scale) => {
            Some((i16::from(*digits) - i16::from(*scale), i16::from(*scale)))
        }
        _ => None,
    };
    let (a, b) = (whole_and_scale(a)?, whole_and_scale(b)?);
    // Where the digits do not fit, those after the point give way.
    let whole = a.0.max(b.0).min(MOST_DIGITS);
    let scale = a.1.max(b.1).min(MOST_DIGITS - whole);
    Some(Decimal128(u8::try_from(whole + scale).ok()?, i8::try_from(scale).ok()?))
}

/// An implied cast. A NULL stays a literal, and so does an integer that fits.
pub(super) fn convert(expr: Expr, from: &DataType, to: &DataType) -> Expr {
    let literal = match &expr {
        _ if from == to => return expr,
        Expr::Literal(value, _) if value.is_null() => ScalarValue::try_new_null(to).ok(),
        Expr::Literal(value, _) if from.is_integer() && to.is_integer() => value.cast_to(to).ok(),
        _ => None,
    };
    literal.map_or_else(|| cast(expr, to.clone()), lit)
}

/// The same, but a layout is left to DataFusion, since a cast would drop a string's collation.
pub(super) fn convert_value(expr: Expr, from: &DataType, to: &DataType) -> Expr {
    if are_alike(from, to) { expr } else { convert(expr, from, to) }
}

/// As `typeof` gives it, or `None` if Spark has no such type or we cannot tell which it is.
pub(super) fn spark_name(data_type: &DataType) -> Option<String> {
    let name = match plain(data_type) {
        Null => "void",
        Boolean => "boolean",
        Int8 => "tinyint",
        Int16 => "smallint",
        Int32 => "int",
        Int64 => "bigint",
        Float32 => "float",
        Float64 => "double",
        Date32 => "date",
        Timestamp(_, Some(_)) => "timestamp",
        Timestamp(_, None) => "timestamp_ntz",
        Utf8 | LargeUtf8 | Utf8View => "string",
        Binary | LargeBinary | BinaryView => "binary",
        Decimal128(digits, scale) => return Some(format!("decimal({digits},{scale})")),
        List(item) => return Some(format!("array<{}>", spark_name(item.data_type())?)),
        Map(entries, _) => {
            let Struct(parts) = entries.data_type() else { return None };
            let (key, value) = (parts[0].data_type(), parts[1].data_type());
            return Some(format!("map<{},{}>", spark_name(key)?, spark_name(value)?));
        }
        Struct(parts) => {
            let part =
                |it: &FieldRef| Some(format!("{}:{}", it.name(), spark_name(it.data_type())?));
            let parts = parts.iter().map(part).collect::<Option<Vec<_>>>()?;
            return Some(format!("struct<{}>", parts.join(",")));
        }
        _ => return None,
    };
    Some(name.to_owned())
}

/// For a message.
pub(super) fn name(data_type: &DataType) -> String {
    spark_name(data_type).map_or_else(|| data_type.to_string(), |name| name.to_uppercase())
}

pub(super) fn names(types: &[DataType]) -> String {
    types.iter().map(name).collect::<Vec<_>>().join(", ")
}
