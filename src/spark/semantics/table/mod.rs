//! Which forms of each of Spark's names are known to give its answer, and who implements them. A
//! call that has a row and fits none of its forms is refused.

mod aggregates;
mod collections;
mod logic;
#[cfg(test)]
pub(super) mod native;
mod numbers;
mod text;
mod time;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::form::{By, Form, Row};

/// The rows of one name add up, in this order.
pub(super) const AREAS: [(&str, &[Row]); 6] = [
    ("Dates and times", time::ROWS),
    ("Text", text::ROWS),
    ("Arrays, maps and structs", collections::ROWS),
    ("Numbers", numbers::ROWS),
    ("Aggregates and windows", aggregates::ROWS),
    ("Conditions, sketches and the rest", logic::ROWS),
];

static BY_NAME: LazyLock<BTreeMap<&str, Vec<&Row>>> = LazyLock::new(|| {
    let mut by_name = BTreeMap::<&str, Vec<&Row>>::new();
    for row in AREAS.into_iter().flat_map(|(_, rows)| rows) {
        for &name in row.names {
            by_name.entry(name).or_default().push(row);
        }
    }
    by_name
});

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    BY_NAME.keys().copied()
}

pub(super) fn rows(name: &str) -> impl Iterator<Item = &'static Row> + use<> {
    BY_NAME.get(name).into_iter().flatten().copied()
}

pub(super) fn forms(name: &str) -> impl Iterator<Item = &'static Form> + use<> {
    rows(name).flat_map(|row| row.forms)
}

pub(super) fn way_round(name: &str) -> String {
    let sentences = rows(name).map(|row| row.way_round).filter(|it| !it.is_empty());
    sentences.collect::<Vec<_>>().join(" ")
}

pub(super) fn is_operator(name: &str) -> bool {
    !name.starts_with(|letter: char| letter.is_ascii_alphabetic())
}

/// Whether the table decides what a call of this name means.
pub(super) fn is_checked(name: &str) -> bool {
    BY_NAME.contains_key(name) && !forms(name).any(|form| matches!(form.by, By::Own))
}
