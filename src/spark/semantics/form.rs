//! What a row of [the table](super::table) says: the forms of a function that have Spark's meaning,
//! and who implements each.

use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::logical_expr::Expr;

use super::kernel::Kernel;

/// A function under all of its names, or an operator under its symbol.
#[derive(Debug)]
pub(super) struct Row {
    pub(super) names: &'static [&'static str],
    /// The first that takes a call's arguments is used. With none, every call is refused.
    pub(super) forms: &'static [Form],
    /// What to write in place of a call that is refused, as a sentence. It may be empty.
    pub(super) way_round: &'static str,
}

#[derive(Debug)]
pub(super) struct Form {
    pub(super) parameters: &'static [Parameter],
    pub(super) by: By,
}

/// Who implements a form.
#[derive(Debug)]
pub(super) enum By {
    /// DataFusion's function of the name that was called.
    DataFusion,
    /// That of the `datafusion-spark` crate.
    DataFusionSpark,
    Kernel(&'static Kernel),
    /// An expression that is built from the arguments and their types, after they have been cast.
    /// It is not looked up in the table again, but its `Cast`s have Spark's meaning. For an
    /// aggregate, see [`By::Aggregate`].
    Rewrite(fn(Vec<Expr>, &[DataType]) -> Result<Expr>),
    /// An aggregate or a window function of ours, in place of DataFusion's of the same name.
    Aggregate,
    /// One of this crate's SQL functions. It is Spark's already, and checks its own arguments.
    Own,
}

/// The types that an argument may have, and the one that it is cast to. NULL is taken for any, and
/// a dictionary counts as its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Parameter {
    /// Any type that Spark has, as it is.
    Any,
    /// Any type but an array, a map, a struct or an interval, as it is.
    Atom,
    Boolean,
    /// An integer of any width, cast to INT. One that does not fit is an error.
    Int,
    /// An integer of any width, cast to BIGINT.
    Long,
    /// Any number, or a string, cast to DOUBLE.
    Double,
    /// TINYINT to BIGINT, as it is.
    Integral,
    /// FLOAT or DOUBLE, as it is.
    Floating,
    /// Any number, as it is.
    Number,
    /// A string in any layout, as it is. A number, boolean, date or timestamp is cast to one.
    Text,
    /// A string in any layout, and nothing else.
    String,
    /// Binary in any layout, as it is.
    Binary,
    /// A date, or a timestamp or a string, cast to `Date32`.
    Date,
    /// A timestamp of either kind, or a date or a string, cast to microseconds in the session's zone.
    Timestamp,
    /// An array, as a `List`.
    Array,
    Map,
    /// Any type, cast to Spark's common type of all the arguments that are so marked. Strings and
    /// binary keep their layouts.
    Common,
    /// A type that passes the test, as it is. The text names it in messages and in the manual.
    Such(&'static Test),
    /// The same as another parameter, but it must be a constant, and is given as a literal.
    Literal(&'static Parameter),
    /// It may be left out, as may all that follow it.
    Optional(&'static Parameter),
    /// The last parameter, none or more times.
    Repeated(&'static Parameter),
}

#[derive(Debug)]
pub(super) struct Test {
    pub(super) name: &'static str,
    pub(super) passes: fn(&DataType) -> bool,
}

impl PartialEq for Test {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Test {}

/// Writes rows of the table. Parameters and implementations are in scope by their bare names.
///
/// ```text
/// rows! {
///     ["upper", "ucase"] { (Text) => DataFusion }
///     ["split"] { (Text, Text, Optional(&Int)) => Kernel(&text::SPLIT) }
///     ["round"] { (Integral) => DataFusionSpark, (Number, Int) => Rewrite(round) } else "Cast it."
///     ["version"] {}
/// }
/// ```
macro_rules! rows {
    ($([$($name:literal),+] { $(($($parameter:expr),*) => $by:expr),* $(,)? } $(else $way:literal)?)*) => {{
        #[allow(unused_imports)]
        use $crate::spark::semantics::form::{By::*, Form, Parameter::*, Row};
        &[$(Row {
            names: &[$($name),+],
            forms: &[$(Form { parameters: &[$($parameter),*], by: $by }),*],
            way_round: concat!($($way)?),
        }),*]
    }};
}
pub(super) use rows;
