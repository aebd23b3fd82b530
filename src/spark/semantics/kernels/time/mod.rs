//! Dates, timestamps and intervals.

mod calendar;
mod casts;
mod columns;
mod dates;
mod format;
mod intervals;
mod lenient;
mod list;
pub(in crate::spark::semantics) mod operators;
mod parse;
mod pattern;
mod scanner;
mod timestamps;
mod zone;

pub(in crate::spark::semantics) use self::casts::{cast, casts, is_native};
pub(in crate::spark::semantics) use self::list::*;
