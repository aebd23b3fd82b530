//! `SHOW FUNCTIONS` and `DESCRIBE FUNCTION`, answered from the registry. DataFusion's own list has
//! a row for each combination of argument types, and none for a function that checks its own.

use std::collections::BTreeMap;

use datafusion::arrow::array::StringArray;
use datafusion::arrow::compute::kernels::comparison::ilike;
use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{Documentation, Expr, LogicalPlan, LogicalPlanBuilder, col, lit};
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::spark::syntax;

/// The answer, if the tokens are one of the two statements.
pub(crate) fn look_up(
    tokens: &[TokenWithSpan],
    state: &SessionState,
) -> Result<Option<LogicalPlan>> {
    let is_code = |it: &&Token| !matches!(it, Token::Whitespace(_) | Token::EOF);
    // No form has as many.
    let mut code: Vec<_> = tokens.iter().map(|it| &it.token).filter(is_code).take(8).collect();
    code.pop_if(|it| **it == Token::SemiColon);
    let keyword = |token: &&Token| match token {
        Token::Word(word) if word.quote_style.is_none() => word.value.to_ascii_uppercase(),
        _ => String::new(),
    };
    let keywords: Vec<_> = code.iter().map(keyword).collect();
    let last = match code.last() {
        Some(Token::Word(word)) => Some(word.value.as_str()),
        Some(Token::SingleQuotedString(text) | Token::DoubleQuotedString(text)) => {
            Some(text.as_str())
        }
        _ => None,
    };
    let keywords: Vec<_> = keywords.iter().map(String::as_str).collect();
    let answer = match (keywords.as_slice(), last) {
        (["SHOW", "FUNCTIONS"] | ["SHOW", "ALL", "FUNCTIONS"], _) => show("%", state),
        (["SHOW", "FUNCTIONS", rest @ ..] | ["SHOW", "ALL", "FUNCTIONS", rest @ ..], _) => {
            match (rest, last) {
                (["LIKE" | "ILIKE", _] | [""], Some(pattern)) => show(pattern, state),
                _ => plan_err!("write SHOW FUNCTIONS, or SHOW FUNCTIONS LIKE 'pattern'"),
            }
        }
        (["DESCRIBE" | "DESC", "FUNCTION", _], Some(name)) => describe(name, false, state),
        (["DESCRIBE" | "DESC", "FUNCTION", "EXTENDED", _], Some(name)) => {
            describe(name, true, state)
        }
        _ => return Ok(None),
    };
    answer.map(Some)
}

struct Entry<'a> {
    kind: &'static str,
    documentation: Option<&'a Documentation>,
}

impl Entry<'_> {
    fn syntax(&self) -> &str {
        self.documentation.map_or("", |it| it.syntax_example.as_str())
    }

    fn description(&self, state: &SessionState) -> &str {
        match self.documentation {
            Some(documentation) => documentation.description.trim(),
            None if self.kind != "TABLE" && syntax::is_on(state.config()) => {
                "docs/spark-functions.md says which of its forms are supported, if any."
            }
            None => "",
        }
    }
}

/// Where kinds share a name, the later stays, as it is the one that a plain call gets.
fn entries(state: &SessionState) -> BTreeMap<&str, Entry<'_>> {
    let mut all = BTreeMap::new();
    for name in state.table_functions().keys() {
        all.insert(name.as_str(), Entry { kind: "TABLE", documentation: None });
    }
    macro_rules! add {
        ($($functions:ident as $kind:literal),+) => {$(
            for (name, function) in state.$functions() {
                all.insert(name.as_str(), Entry { kind: $kind, documentation: function.documentation() });
            }
        )+};
    }
    add!(
        window_functions as "WINDOW",
        aggregate_functions as "AGGREGATE",
        higher_order_functions as "SCALAR",
        scalar_functions as "SCALAR"
    );
    // Those of ours that have no documentation are parts of writes and of views.
    all.retain(|name, entry| entry.documentation.is_some() || !name.starts_with("hll_"));
    all
}

/// The pattern is one of `ILIKE`, which may also have Spark's `*` and `|`.
fn show(pattern: &str, state: &SessionState) -> Result<LogicalPlan> {
    let entries = entries(state);
    let names = StringArray::from_iter_values(entries.keys());
    let matching =
        |one: &str| ilike(&names, &StringArray::new_scalar(one.trim().replace('*', "%")));
    let matches = pattern.split('|').map(matching).collect::<Result<Vec<_>, _>>()?;
    let mut rows = Vec::new();
    for (index, (name, entry)) in entries.iter().enumerate() {
        if matches.iter().any(|it| it.value(index)) {
            let summary = entry.description(state).split("\n\n").next().unwrap_or_default();
            let cells = [*name, entry.kind, entry.syntax(), summary];
            rows.push(cells.map(|cell| Vec::from_iter(cell.split_whitespace()).join(" ")));
        }
    }
    table(["function_name", "function_type", "syntax_example", "description"], rows)
}

fn describe(name: &str, is_extended: bool, state: &SessionState) -> Result<LogicalPlan> {
    let (entries, folded) = (entries(state), name.to_lowercase());
    let Some((name, entry)) = entries.get_key_value(name).or(entries.get_key_value(&*folded))
    else {
        let nearest = entries.keys().min_by_key(|known| strsim::levenshtein(known, &folded));
        let hint = nearest.map(|it| format!(" Did you mean '{it}'?")).unwrap_or_default();
        return plan_err!("there is no function '{name}'.{hint} SHOW FUNCTIONS lists them.");
    };
    let mut rows = Vec::new();
    let mut add = |item: &str, text: &str| {
        let lines = text.lines().filter(|it| !it.trim().is_empty() && !it.starts_with("```"));
        rows.extend(lines.map(|line| [item.to_owned(), line.to_owned()]));
    };
    add("name", name);
    add("type", entry.kind);
    add("syntax", entry.syntax());
    add("description", entry.description(state));
    if let Some(documentation) = entry.documentation.filter(|_| is_extended) {
        for (argument, meaning) in documentation.arguments.iter().flatten() {
            add("argument", &format!("{argument}: {meaning}"));
        }
        add("example", documentation.sql_example.as_deref().unwrap_or_default());
    }
    table(["item", "value"], rows)
}

fn table<const N: usize>(names: [&str; N], rows: Vec<[String; N]>) -> Result<LogicalPlan> {
    let mut values: Vec<Vec<Expr>> = rows.into_iter().map(|row| row.map(lit).to_vec()).collect();
    let count = values.len();
    if count == 0 {
        // `VALUES` must have a row.
        values.push(vec![lit(""); N]);
    }
    let columns =
        names.iter().zip(1_usize..).map(|(name, at)| col(format!("column{at}")).alias(*name));
    LogicalPlanBuilder::values(values)?.limit(0, Some(count))?.project(columns)?.build()
}
