//! A row as a line of CSV, with quotes wherever a value would otherwise read back as another.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, LargeStringBuilder, RecordBatch};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::{exec_err, plan_datafusion_err};
use datafusion::config::{ConfigFileType, CsvOptions, TableOptions};
use datafusion::error::Result;

use crate::input::value_type;
use crate::tables::text::{needs_quotes, would_be_misread};

pub(super) struct Style(CsvOptions);

impl Style {
    /// From the options of a `COPY`, as a JSON object.
    pub(super) fn of(options: &str) -> Result<Self> {
        let options: HashMap<String, String> =
            serde_json::from_str(options).map_err(|error| plan_datafusion_err!("{error}"))?;
        let mut parsed = TableOptions::default();
        parsed.set_config_format(ConfigFileType::CSV);
        parsed.alter_with_string_hash_map(&options)?;
        Ok(Self(parsed.csv))
    }

    pub(super) fn header<'a>(&self, names: impl Iterator<Item = &'a str>) -> String {
        let mut line = String::new();
        for (index, name) in names.enumerate() {
            line.extend((index > 0).then_some(char::from(self.0.delimiter)));
            self.write(name, would_be_misread(name), &mut line);
        }
        line
    }

    pub(super) fn lines(&self, rows: &RecordBatch) -> Result<ArrayRef> {
        let (formats, mut columns) = (self.formats(), Vec::new());
        for (array, field) in rows.columns().iter().zip(rows.schema_ref().fields()) {
            let is_text = value_type(array.data_type()).is_string();
            let formatter = ArrayFormatter::try_new(array, &formats)?;
            columns.push((formatter, array.logical_nulls(), is_text, field.name()));
        }
        let null = self.0.null_value.as_deref().unwrap_or_default();
        let (mut lines, mut cells) = (LargeStringBuilder::new(), vec![None; columns.len()]);
        for row in 0..rows.num_rows() {
            for (cell, (formatter, nulls, is_text, _)) in cells.iter_mut().zip(&columns) {
                let is_valid = nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
                let text = is_valid.then(|| formatter.value(row).try_to_string()).transpose()?;
                *cell = text.map(|text| if *is_text { self.trimmed(text) } else { text });
            }
            self.check(&cells)?;
            // Readers skip a blank row, and ours one that repeats the header.
            let is_blank = null.is_empty() && cells.iter().all(Option::is_none);
            let is_header =
                cells.iter().zip(&columns).all(|(cell, it)| cell.as_ref() == Some(it.3));
            let mut line = String::new();
            for (index, (cell, &(_, _, is_text, _))) in cells.iter().zip(&columns).enumerate() {
                line.extend((index > 0).then_some(char::from(self.0.delimiter)));
                match cell {
                    None if is_blank => self.write("", true, &mut line),
                    None => line.push_str(null),
                    Some(text) => {
                        let is_marked = (is_header && index == 0) || would_be_misread(text);
                        self.write(text, is_text && is_marked, &mut line);
                    }
                }
            }
            lines.append_value(line);
        }
        Ok(Arc::new(lines.finish()))
    }

    fn formats(&self) -> FormatOptions<'_> {
        FormatOptions::new()
            .with_date_format(self.0.date_format.as_deref())
            .with_datetime_format(self.0.datetime_format.as_deref())
            .with_timestamp_format(self.0.timestamp_format.as_deref())
            .with_timestamp_tz_format(self.0.timestamp_tz_format.as_deref())
            .with_time_format(self.0.time_format.as_deref())
    }

    fn trimmed(&self, text: String) -> String {
        match (self.0.ignore_leading_whitespace, self.0.ignore_trailing_whitespace) {
            (Some(true), Some(true)) => text.trim().to_owned(),
            (Some(true), _) => text.trim_start().to_owned(),
            (_, Some(true)) => text.trim_end().to_owned(),
            _ => text,
        }
    }

    /// Refuses a row that would read back with NULLs in place of its values.
    fn check(&self, cells: &[Option<String>]) -> Result<()> {
        if cells.iter().all(|cell| cell.as_deref() == Some("")) {
            return exec_err!(
                "a row holds only empty strings, which CSV cannot tell from a row of NULLs. Write \
                 Parquet or JSON, or turn them into NULL with nullif."
            );
        }
        match &self.0.null_value {
            Some(null) if !null.is_empty() && cells.contains(&self.0.null_value) => {
                exec_err!(
                    "a value is '{null}', which would read back as NULL. Choose another null_value."
                )
            }
            _ => Ok(()),
        }
    }

    fn write(&self, text: &str, must_quote: bool, out: &mut String) {
        let CsvOptions { delimiter, quote, terminator, comment, escape, double_quote, .. } = self.0;
        let special = [Some(delimiter), Some(quote), terminator, comment, escape];
        let has_special = text.bytes().any(|byte| special.contains(&Some(byte)));
        if !(must_quote || has_special || needs_quotes(text)) {
            return out.push_str(text);
        }
        let escape = escape.or((double_quote == Some(false)).then_some(b'\\')).map(char::from);
        let quote = char::from(quote);
        out.push(quote);
        for letter in text.chars() {
            if Some(letter) == escape || (letter == quote && double_quote == Some(false)) {
                out.extend(escape);
            } else if letter == quote {
                out.push(quote);
            }
            out.push(letter);
        }
        out.push(quote);
    }
}
