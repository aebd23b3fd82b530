//! The format of a `COPY`.

use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::Value;

use super::request::DELTA;
use crate::tables::file_type::{FileType, Kind};

/// Lets a target's name stand for its format and compression, as it does when it is read.
pub fn choose_format(statement: &mut Statement) {
    let copy = match statement {
        Statement::CopyTo(copy) => copy,
        Statement::Explain(explain) => return choose_format(&mut explain.statement),
        _ => return,
    };
    if copy.stored_as.as_ref().is_some_and(|format| format.eq_ignore_ascii_case("DELTA")) {
        copy.stored_as = Some(Kind::Parquet.stored_as().to_owned());
        return copy.options.push((DELTA.to_owned(), Value::SingleQuotedString("true".to_owned())));
    }
    let Some(file_type) = FileType::from_name(&copy.target) else {
        return;
    };
    let stored_as = file_type.kind.stored_as();
    let chosen = copy.stored_as.get_or_insert_with(|| stored_as.to_owned());
    if *chosen != stored_as {
        return;
    }
    let mut set_default = |option: &str, value: String| {
        let is_option = |key: &str| key.to_ascii_lowercase().ends_with(option);
        if !copy.options.iter().any(|(key, _)| is_option(key)) {
            let value = Value::SingleQuotedString(value);
            copy.options.push((format!("format.{option}"), value));
        }
    };
    if file_type.kind == Kind::Tsv {
        set_default("delimiter", "\t".to_owned());
    }
    if file_type.compression.is_compressed() {
        let compression = file_type.compression.get_variant().to_string();
        set_default("compression", compression);
    }
}
