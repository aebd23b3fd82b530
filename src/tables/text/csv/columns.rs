//! The name and type of each column, from a pass over the whole file.

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::error::Result;

use super::layout::Records;
use crate::spark::names::check_distinct;
use crate::spark::semantics::timestamp;
use crate::tables::text::file::TextFile;
use crate::tables::text::layout::CsvLayout;
use crate::tables::text::types::{Shape, Shapes};

/// A warning quotes no more of a value than this.
const CHARACTERS_QUOTED: usize = 40;

#[derive(Default)]
pub struct Column {
    /// In lower case.
    pub name: String,
    pub position: usize,
    shapes: Shapes,
    /// So other files may give it another type.
    pub has_digits: bool,
    numbers: u64,
    others: u64,
    /// The first value that is not a number, and where it is.
    example: Option<String>,
}

/// The columns, and whether the file is exact.
pub fn survey(
    file: &TextFile,
    layout: &CsvLayout,
    warnings: &mut Vec<String>,
) -> Result<(Vec<Column>, bool)> {
    let given_name = |position: usize| layout.header.as_ref().map_or("", |it| it[position].trim());
    let names: Vec<String> = (0..layout.widest)
        .map(|position| match given_name(position) {
            "" => format!("column_{}", position + 1),
            name => name.to_owned(),
        })
        .collect();
    check_distinct(&names)?;

    let mut columns = Vec::new();
    for (position, name) in names.iter().enumerate() {
        columns.push(Column { name: name.to_lowercase(), position, ..Column::default() });
    }
    let mut records = Records::open(file, layout)?;
    let (mut is_exact, mut has_quotes) = (records.is_exact(), vec![false; columns.len()]);
    while records.read()?.is_some() {
        let row = records.row();
        is_exact = is_exact && records.is_exact();
        for (position, column) in columns.iter_mut().enumerate() {
            if let Some(cell) = layout.value(row, position, false) {
                column.observe(cell, row.line, file);
                has_quotes[position] |= row.is_quoted(position);
            }
        }
    }
    for (column, _) in
        columns.iter_mut().zip(has_quotes).filter(|(_, has_quotes)| is_exact && *has_quotes)
    {
        column.shapes.insert(Shape::Text);
    }
    if let Some(line) = records.repeated_header {
        let name = file.name();
        warnings.push(format!("{name}: skipped line {line} and any others that repeat the header"));
    }
    // Spreadsheets save empty columns beside the table.
    let is_named =
        |column: &Column| layout.header.is_none() || !given_name(column.position).is_empty();
    columns.retain(|column| is_named(column) || !column.shapes.is_empty());
    Ok((columns, is_exact))
}

impl Column {
    fn observe(&mut self, cell: &str, line: u64, file: &TextFile) {
        let shape = Shape::of(cell);
        self.shapes.insert(shape);
        self.has_digits |= shape.is_numeric();
        if shape.is_number() {
            self.numbers += 1;
            return;
        }
        self.others += 1;
        if self.example.is_none() {
            let start: String = cell.chars().take(CHARACTERS_QUOTED).collect();
            let start = start.escape_debug();
            self.example = Some(format!("'{start}' on line {line} of {}", file.name()));
        }
    }

    /// Takes in the same column of another file.
    pub fn merge(&mut self, other: Self) {
        self.shapes.merge(other.shapes);
        self.has_digits |= other.has_digits;
        self.numbers += other.numbers;
        self.others += other.others;
        self.example = self.example.take().or(other.example);
    }

    pub fn field(&self, as_spark: bool) -> Field {
        let is_instant = as_spark && self.shapes.are_times();
        Field::new(&self.name, if is_instant { timestamp() } else { self.shapes.data_type() }, true)
    }

    /// Why a column that looks like numbers is text.
    pub fn warning(&self) -> Option<String> {
        if self.shapes.data_type() != DataType::Utf8 {
            return None;
        }
        let digits = [Shape::Integer, Shape::WideInteger, Shape::Digits];
        let cause = match &self.example {
            Some(example) if self.shapes.only(&digits) => {
                format!("{example} has a leading zero, a sign or a length that BIGINT would lose")
            }
            Some(example) if self.numbers >= self.others => format!("{example} is not a number"),
            None if self.shapes.only(&[Shape::Integer, Shape::WholeFloat]) => {
                "it spells whole numbers both like 7 and like 7.0 or 7e3".to_owned()
            }
            None if self.shapes.only(&[
                Shape::Integer,
                Shape::WideInteger,
                Shape::WholeFloat,
                Shape::Float,
            ]) =>
            {
                "DOUBLE would round its integers".to_owned()
            }
            _ => return None,
        };
        Some(format!("column \"{}\" is read as text, because {cause}", self.name))
    }
}
