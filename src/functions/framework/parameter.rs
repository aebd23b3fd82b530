//! The kinds of argument: the types that each takes, and the values.

use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::{Constant, Spec};
use crate::ErrorKind;
use crate::core::hll::{Deviations, LgK};
use crate::core::theta::LgNomEntries;
use crate::input::collation::Collation;
use crate::input::{lists, text};

#[derive(Debug)]
pub(crate) struct Parameter {
    pub(super) name: &'static str,
    pub(super) description: &'static str,
    pub(super) kind: Kind,
    pub(super) optional: bool,
}

impl Parameter {
    pub(crate) const SKETCH: Self =
        Self::required("sketch", Kind::Sketch, "A sketch in any stored form.");
    pub(crate) const PAIR: [Self; 2] = [
        Self::required("a", Kind::Sketch, "A sketch in any stored form."),
        Self::required("b", Kind::Sketch, "Another, of any precision."),
    ];
    pub(crate) const THETA: Self =
        Self::required("sketch", Kind::ThetaSketch, "A Theta sketch in any compact form.");
    pub(crate) const THETA_A: Self = Self { name: "a", ..Self::THETA };
    pub(crate) const THETA_B: Self =
        Self::required("b", Kind::ThetaSketch, "Another, of any size.");
    pub(crate) const BITMAP: Self =
        Self::required("bitmap", Kind::Bitmap, "A bitmap, as bitmap_construct_agg writes it.");
    pub(crate) const ID: Self = Self::required(
        "id",
        Kind::Long,
        "An integer. Other numbers and strings are cast to BIGINT.",
    );
    pub(crate) const LG_NOM_ENTRIES: Self = Self::optional(
        "lgNomEntries",
        Kind::LgNomEntries,
        "From 4 to 26. The result keeps at most 2^lgNomEntries hashes. The default is 12.",
    );
    pub(crate) const DEVIATIONS: Self = Self::optional(
        "sd",
        Kind::Deviations,
        "1, 2 or 3 standard deviations, for 68%, 95% or 99.7% between the two bounds. The default is 2.",
    );

    pub(crate) const fn required(
        name: &'static str,
        kind: Kind,
        description: &'static str,
    ) -> Self {
        Self { name, description, kind, optional: false }
    }

    pub(crate) const fn optional(
        name: &'static str,
        kind: Kind,
        description: &'static str,
    ) -> Self {
        Self { name, description, kind, optional: true }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Any,
    /// What a DataSketches sketch can count.
    Countable,
    /// The same, floats, and arrays of INT or BIGINT.
    ThetaCountable,
    Sketch,
    ThetaSketch,
    Bitmap,
    /// What Spark casts to BIGINT unasked.
    Long,
    Text,
    /// What `spark_string` can spell.
    Printable,
    Flag,
    Fraction,
    LgK,
    LgNomEntries,
    Deviations,
}

impl Kind {
    pub(super) fn accepts(self, given: &DataType) -> bool {
        match self {
            Self::Any => true,
            Self::Countable => {
                given.is_integer()
                    || given.is_string()
                    || given.is_binary()
                    || Collation::of_keys(given).is_some()
            }
            Self::ThetaCountable => {
                Self::Countable.accepts(given)
                    || given.is_floating()
                    || lists::integer_item(given).is_some()
            }
            Self::Sketch | Self::ThetaSketch | Self::Bitmap => given.is_binary(),
            Self::Long => given.is_numeric() || given.is_string(),
            Self::Text => given.is_string(),
            Self::Printable => text::can_spell(given),
            Self::Flag => *given == DataType::Boolean,
            Self::Fraction => given.is_numeric(),
            Self::LgK | Self::LgNomEntries | Self::Deviations => given.is_integer(),
        }
    }

    /// Completes "must be".
    pub(super) fn expectation(self) -> &'static str {
        match self {
            Self::Any => "a value.",
            Self::Countable => {
                "an integer, a string or binary. Count spark_string(col), which is the text of \
                 Spark's CAST to STRING, or use approx_count_distinct, which takes any type."
            }
            Self::Sketch => {
                "a BINARY sketch. Build one with hll_sketch_agg, or read one from text with \
                 decode, or with unbase64 under Spark's semantics."
            }
            Self::ThetaCountable => {
                "an integer, a float, a string, binary, or an array of INT or BIGINT. Count \
                 spark_string(col), which is the text of Spark's CAST to STRING."
            }
            Self::ThetaSketch => {
                "a BINARY sketch. Build one with theta_sketch_agg, or read one from text with \
                 decode, or with unbase64 under Spark's semantics."
            }
            Self::Bitmap => "a BINARY bitmap. Build one with bitmap_construct_agg.",
            Self::Long => "an integer. To count values of another type, use a sketch.",
            Self::LgNomEntries => "an integer. Pass one from 4 to 26.",
            Self::Text => "a string. CAST it to one, unless it is collated already.",
            Self::Printable => "a timestamp, date, time, number, boolean or string.",
            Self::Flag => "a BOOLEAN. Pass true or false.",
            Self::Fraction => "a number. Pass one such as 0.02.",
            Self::LgK => "an integer. Pass one from 4 to 21.",
            Self::Deviations => "an integer. Pass 1, 2 or 3.",
        }
    }

    /// Checks the range of a number, for the kinds that have one.
    pub(super) fn check(self, spec: &Spec, value: f64) -> Result<()> {
        match self {
            Self::LgK => spec.lg_k(Some(value)).map(drop),
            Self::LgNomEntries => spec.lg_nom_entries(Constant::Value(Some(value))).map(drop),
            Self::Deviations => spec.deviations(value).map(drop),
            _ => Ok(()),
        }
    }
}

/// Numeric arguments of any type are read as `f64`, and NULL as `None`.
impl Spec {
    pub(crate) fn lg_k(&self, value: Option<f64>) -> Result<LgK> {
        value.and_then(|value| LgK::new(value as u8)).ok_or_else(|| {
            let value = value.map_or("NULL".into(), |value| value.to_string());
            let detail = format!("lgConfigK is {value}. Pass an integer from 4 to 21.");
            self.error(ErrorKind::InvalidLgK, detail)
        })
    }

    pub(crate) fn lg_nom_entries(&self, constant: Constant) -> Result<LgNomEntries> {
        let value = match constant {
            Constant::Absent => return Ok(LgNomEntries::DEFAULT),
            Constant::Value(value) => value,
            Constant::Varying => {
                let detail = "lgNomEntries is not constant. Pass a constant from 4 to 26.";
                return Err(self.error(ErrorKind::LgNomEntriesNotConstant, detail));
            }
        };
        value.and_then(|value| LgNomEntries::new(value as u8)).ok_or_else(|| {
            let value = value.map_or("NULL".into(), |value| value.to_string());
            let detail = format!("lgNomEntries is {value}. Pass an integer from 4 to 26.");
            self.error(ErrorKind::InvalidLgNomEntries, detail)
        })
    }

    pub(super) fn deviations(&self, value: f64) -> Result<Deviations> {
        Deviations::new(value as u8).ok_or_else(|| {
            let detail = format!("sd is {value}. Pass 1, 2 or 3 standard deviations.");
            self.error(ErrorKind::InvalidArgument, detail)
        })
    }
}
