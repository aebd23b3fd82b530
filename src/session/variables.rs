//! Spark's `${name}`, which is filled in as text before a statement is read, and the `SET` that
//! gives one a value.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use datafusion::common::{plan_datafusion_err, plan_err};
use datafusion::error::Result;

use super::parameters::Parameters;

/// To Spark, `${hivevar:day}` and `${day}` are one.
const PREFIXES: [&str; 4] = ["hivevar:", "hiveconf:", "spark:", "sparkconf:"];

/// `SET` leaves these to the engine.
const SETTINGS: [&str; 5] = ["spark.", "datafusion.", "hll.", "hive.", "mapred"];

/// A value may name other variables, to this depth and length.
const DEEPEST: usize = 20;
const LONGEST: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Variables(Mutex<HashMap<String, String>>);

impl Variables {
    /// What a script has set comes before the parameters, since it was set later.
    pub(super) fn fill(&self, text: &str, parameters: &Parameters) -> Result<String> {
        let set = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let value =
            |name: &str| set.get(bare(name)).cloned().or_else(|| parameters.text(bare(name)));
        let mut text = text.to_owned();
        for _ in 0..DEEPEST {
            let (mut filled, mut rest) = (String::new(), text.as_str());
            while let Some((before, name, after)) = first_variable(rest) {
                let unset = || plan_datafusion_err!("the variable ${{{name}}} is not set");
                filled.extend([before, &value(name).ok_or_else(unset)?]);
                if filled.len() > LONGEST.max(text.len()) {
                    return plan_err!("with its variables, the statement is over {LONGEST} bytes");
                }
                rest = after;
            }
            if rest.len() == text.len() {
                return Ok(text);
            }
            text = filled + rest;
        }
        plan_err!("the statement's variables refer to one another without end")
    }

    /// Carries out `SET name = text`, if that is what the statement is.
    pub(super) fn set(&self, statement: &str) -> bool {
        let Some((keyword, rest)) = statement.trim().split_once(char::is_whitespace) else {
            return false;
        };
        let Some((name, value)) = rest.split_once('=') else { return false };
        let (name, lower) = (name.trim(), name.trim().to_ascii_lowercase());
        let is_variable = keyword.eq_ignore_ascii_case("SET")
            && name.chars().all(|it| it.is_alphanumeric() || "_.:".contains(it))
            && !SETTINGS.iter().any(|prefix| bare(&lower).starts_with(prefix))
            && !["", "timezone", "time.zone"].contains(&lower.as_str());
        if is_variable {
            let mut set = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            set.insert(bare(name).to_owned(), value.trim().to_owned());
        }
        is_variable
    }
}

fn bare(name: &str) -> &str {
    PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name)
}

/// The text before the first `${name}`, the name, and the text after it.
fn first_variable(text: &str) -> Option<(&str, &str, &str)> {
    text.match_indices("${").find_map(|(at, _)| {
        let rest = &text[at + 2..];
        let (name, after) =
            rest.split_at(rest.find(|it: char| "}$".contains(it) || it.is_whitespace())?);
        Some((&text[..at], name, after.strip_prefix('}').filter(|_| !name.is_empty())?))
    })
}
