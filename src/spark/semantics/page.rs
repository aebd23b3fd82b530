//! docs/spark-functions.md is written from the table: `UPDATE_DOCS=1 cargo test --lib page`.

use std::fs;
use std::path::Path;

use super::form::{By, Form, Parameter, Row};
use super::table;

const INTRODUCTION: &str = include_str!("page.txt");

pub(super) fn repository() -> &'static Path {
    let mut folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    folders.find(|folder| folder.join("docs").is_dir()).unwrap()
}

fn parameter(it: &Parameter) -> String {
    let name = match it {
        Parameter::Literal(inner) => return format!("constant {}", parameter(inner)),
        Parameter::Optional(inner) => return format!("\\[{}\\]", parameter(inner)),
        Parameter::Repeated(inner) => return format!("{} …", parameter(inner)),
        // On the page, a comma stands only between parameters.
        Parameter::Such(test) => return test.name.replace(", or ", " or ").replace(", ", " or "),
        Parameter::Any => "any",
        Parameter::Atom => "atom",
        Parameter::Boolean => "boolean",
        Parameter::Int | Parameter::Long | Parameter::Integral => "integer",
        Parameter::Double => "double",
        Parameter::Floating => "float",
        Parameter::Number => "number",
        Parameter::Text => "text",
        Parameter::String => "string",
        Parameter::Binary => "binary",
        Parameter::Date => "date",
        Parameter::Timestamp => "timestamp",
        Parameter::Array => "array",
        Parameter::Map => "map",
        Parameter::Common => "common",
    };
    name.to_owned()
}

fn form(it: &Form) -> String {
    match it.by {
        By::Own => "See [Functions](functions.md).".to_owned(),
        _ => format!("({})", it.parameters.iter().map(parameter).collect::<Vec<_>>().join(", ")),
    }
}

fn line(cells: &[String]) -> String {
    let cells: Vec<_> = cells.iter().map(|cell| cell.replace('|', "\\|")).collect();
    format!("| {} |\n", cells.join(" | "))
}

fn quoted(names: &[&str]) -> String {
    names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

fn supported(title: &str, mut rows: Vec<&Row>) -> String {
    rows.sort_by_key(|row| row.names);
    let mut text = format!("\n## {title}\n\n| Name | Forms | For other forms |\n|---|---|---|\n");
    for row in rows {
        let mut forms: Vec<_> = row.forms.iter().map(form).collect();
        forms.dedup();
        text += &line(&[quoted(row.names), forms.join(", "), row.way_round.to_owned()]);
    }
    text
}

fn page() -> String {
    let is_operator = |row: &&Row| row.names.iter().all(|name| table::is_operator(name));
    let (mut text, mut operators) = (INTRODUCTION.to_owned(), Vec::new());
    for (title, rows) in table::AREAS {
        let (symbols, functions): (Vec<&Row>, Vec<&Row>) =
            rows.iter().filter(|row| !row.forms.is_empty()).partition(is_operator);
        operators.extend(symbols);
        text += &supported(title, functions);
    }
    text += &supported("Operators", operators);
    text += "\n## Refused in every form\n\n| Name | What to do |\n|---|---|\n";
    for name in table::names().filter(|name| table::forms(name).next().is_none()) {
        text += &line(&[quoted(&[name]), table::way_round(name)]);
    }
    text
}

#[test]
fn the_page_is_that_of_the_table() {
    let path = repository().join("docs/spark-functions.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, page()).unwrap();
    }
    let is_current = fs::read_to_string(&path).is_ok_and(|written| written == page());
    assert!(is_current, "Run this test with UPDATE_DOCS=1 to write {}.", path.display());
}
