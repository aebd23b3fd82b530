//! What a write asks for, besides its rows.

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{ScalarValue, exec_err, extensions_options, plan_err};
use datafusion::config::ConfigExtension;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::CopyTo;

use crate::tables::partitions;

/// DataFusion puts `format.` before an option that has no prefix.
pub(super) const MODE: &str = "format.mode";
/// Set for `STORED AS DELTA`, which is planned as Parquet.
pub(super) const DELTA: &str = "hll.delta";
pub(super) const NANOSECONDS: &str = "format.nanoseconds";

/// The values in `INSERT … PARTITION (day = …)`, by their columns' names.
pub(crate) type Fixed = Vec<(String, ScalarValue)>;

/// A value for each key.
pub(super) type Partition = Vec<ScalarValue>;

/// What becomes of the rows that a table has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mode {
    /// They stay, and the write is refused if any are in a partition that it writes.
    AddPartitions,
    Append,
    Overwrite,
    /// Those in the partitions that it writes go.
    OverwritePartitions,
}

#[derive(Clone, Debug)]
pub(super) struct Request {
    pub(super) mode: Mode,
    pub(super) is_delta: bool,
    pub(super) is_insert: bool,
    pub(super) keeps_nanoseconds: bool,
    /// The partition columns, in the types in which their values are compared.
    pub(super) keys: Vec<FieldRef>,
    /// [`Mode::Overwrite`] replaces only the partitions that have these values.
    pub(super) fixed: Fixed,
}

impl Request {
    /// Takes our own options out of a `COPY`.
    pub(super) fn take(copy: &mut CopyTo) -> Result<Self> {
        let mut take = |option| copy.options.remove(option).map(|it| it.to_ascii_lowercase());
        let mode = match take(MODE).as_deref() {
            None => Mode::AddPartitions,
            Some("append") => Mode::Append,
            Some("overwrite") => Mode::Overwrite,
            Some("overwrite_partitions") => Mode::OverwritePartitions,
            Some(other) => {
                return plan_err!(
                    "there is no mode '{other}'. Use 'append', 'overwrite' or 'overwrite_partitions'."
                );
            }
        };
        let keeps_nanoseconds = match take(NANOSECONDS).as_deref() {
            None | Some("false") => false,
            Some("true") => true,
            Some(other) => return plan_err!("'nanoseconds' is 'true' or 'false', not '{other}'"),
        };
        let is_delta = take(DELTA).is_some();
        let mut request = Self {
            mode,
            is_delta,
            is_insert: false,
            keeps_nanoseconds,
            keys: vec![],
            fixed: vec![],
        };
        request.find_keys(copy)?;
        Ok(request)
    }

    pub(super) fn find_keys(&mut self, copy: &CopyTo) -> Result<()> {
        let key = |name: &String| copy.input.schema().field_with_unqualified_name(name).cloned();
        self.keys = copy.partition_by.iter().map(key).collect::<Result<_>>()?;
        Ok(())
    }

    pub(super) fn replaces_all(&self) -> bool {
        self.mode == Mode::Overwrite && self.fixed.is_empty()
    }

    /// The partition whose keys have these texts, so that `month=01` is the month 1. There is none
    /// if one is not of its key's type.
    pub(super) fn partition(&self, texts: &[Option<String>]) -> Option<Partition> {
        let keyed = texts.iter().zip(&self.keys);
        keyed.map(|(text, key)| key_value(text.as_deref(), key).ok()).collect()
    }

    /// Refuses [`Mode::AddPartitions`], since the partition with these texts has rows.
    pub(super) fn refuse_joining<T>(&self, texts: &[Option<String>]) -> Result<T> {
        let named = self.keys.iter().zip(texts);
        let named = named
            .map(|(key, text)| format!("{}={}", key.name(), text.as_deref().unwrap_or("NULL")));
        let place = match Vec::from_iter(named).join("/") {
            none if none.is_empty() => "it".to_owned(),
            partition => format!("its partition {partition}"),
        };
        plan_err!(
            "{place} already has files, and more would repeat any rows that they share. Add OPTIONS \
             ('mode' 'overwrite_partitions') to replace the partitions that the query writes, \
             'overwrite' to replace the whole table, or 'append' to add to what is there."
        )
    }
}

/// The value in a folder's name. One that the key's type would round or cut short is an error, so
/// that a day does not replace its hours.
pub(super) fn key_value(text: Option<&str>, key: &Field) -> Result<ScalarValue> {
    let (shown, data_type) = (text.unwrap_or_default(), key.data_type());
    let is_finer = match data_type {
        DataType::Date32 | DataType::Date64 => shown.contains(':'),
        DataType::Decimal128(_, scale) => shown.split_once('.').is_some_and(|(_, digits)| {
            digits.bytes().all(|it| it.is_ascii_digit())
                && digits.trim_end_matches('0').len() > usize::try_from(*scale).unwrap_or(0)
        }),
        _ => false,
    };
    match partitions::parse(text, key) {
        Ok(value) if !is_finer => Ok(value),
        _ => exec_err!(
            "the partition value '{shown}' of {} is no {data_type}. CAST it, or declare the \
             column's type in CREATE EXTERNAL TABLE.",
            key.name()
        ),
    }
}

extensions_options! {
    /// The settings that start with `hll.`.
    pub(in crate::tables) struct Settings {
        /// With `dynamic`, `INSERT OVERWRITE` replaces only the partitions that it writes.
        pub partition_overwrite_mode: String, default = "static".to_owned()
    }
}

impl ConfigExtension for Settings {
    const PREFIX: &'static str = "hll";
}

pub(super) fn overwrites_dynamically(state: &SessionState) -> Result<bool> {
    let settings = state.config_options().extensions.get::<Settings>();
    match settings.map(|it| it.partition_overwrite_mode.to_ascii_lowercase()).as_deref() {
        None | Some("static") => Ok(false),
        Some("dynamic") => Ok(true),
        Some(other) => {
            plan_err!("hll.partition_overwrite_mode is 'static' or 'dynamic', not '{other}'")
        }
    }
}
