//! Replays Spark's recorded answers in `sql/spark`, whose README describes the files.

mod canonical;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use datafusion_hll::Session;
use datafusion_hll::session::SessionError;
use serde_json::{Value, json};

use self::canonical::{row_of, same, type_name};
use crate::support::in_repository;

const EXAMPLES_OF_A_LINE: usize = 3;

macro_rules! areas {
    ($($area:ident),*) => {
        const AREAS: &[&str] = &[$(stringify!($area)),*];
        $(
            #[tokio::test]
            async fn $area() {
                replay(stringify!($area)).await;
            }
        )*
    };
}

areas!(aggregates, collections, logic, numbers, syntax, text, time);

#[test]
fn every_name_of_the_table_is_swept() {
    let lines = AREAS.iter().copied().flat_map(recorded).filter(|line| !line.literals.is_empty());
    let swept = lines.map(|line| line.text("line").to_lowercase()).collect::<Vec<_>>().join("\n");
    // Neither `{year}` nor `'year'` is a call of `year`.
    let words: BTreeSet<_> =
        swept.split(|it: char| !it.is_alphanumeric() && !"_{}'".contains(it)).collect();
    let is_swept = |name: &str| match name {
        "[]" => swept.contains('['),
        _ if name.starts_with(char::is_alphabetic) => words.contains(name),
        _ => swept.contains(name),
    };

    let page = read("docs/spark-functions.md").to_lowercase();
    let cells = page.lines().filter_map(|row| row.strip_prefix("| ")?.split(" | ").next());
    // Other cells describe a clause in words.
    let cells = cells.filter(|cell| cell.starts_with('`'));
    let names = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2));
    let mut names: Vec<_> = names.map(|name| name.replace("\\|", "|")).collect();
    assert!(names.iter().any(|name| name == "upper"), "the page's tables were not understood");
    names.retain(|name| !is_swept(name));
    assert!(names.is_empty(), "no line of sql/spark/*.txt has {}", names.join(", "));
}

/// A line of an area, with its cases.
struct Line {
    heading: Value,
    literals: Vec<Case>,
    /// The same cases as rows of VALUES, by their table's number.
    tables: BTreeMap<u64, Vec<Case>>,
}

struct Case {
    /// An expression, a query, or a row's values.
    sql: String,
    spark: Value,
}

#[derive(Clone, Copy)]
enum Form {
    Query,
    Literals,
    Columns,
}

fn read(path: &str) -> String {
    fs::read_to_string(in_repository(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

fn recorded(area: &str) -> Vec<Line> {
    let mut lines = Vec::new();
    for entry in read(&format!("sql/spark/{area}.jsonl")).lines() {
        let entry: Value = serde_json::from_str(entry).unwrap();
        if entry.is_object() {
            lines.push(Line { heading: entry, literals: Vec::new(), tables: BTreeMap::new() });
            continue;
        }
        let case = |sql: &Value, spark: &Value| Case {
            sql: sql.as_str().unwrap().to_owned(),
            spark: spark.clone(),
        };
        let line = lines.last_mut().unwrap();
        line.literals.push(case(&entry[0], &entry[1]));
        if let Some(table) = entry[2].as_u64() {
            let row = case(&entry[3], entry.get(4).unwrap_or(&entry[1]));
            line.tables.entry(table).or_default().push(row);
        }
    }
    let inputs = read(&format!("sql/spark/{area}.txt"));
    let inputs = inputs.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'));
    assert!(
        inputs.eq(lines.iter().map(|line| line.text("line"))),
        "{area}.txt has changed: run `python3 tools/spark/sweep.py record {area}`"
    );
    lines
}

async fn replay(area: &str) {
    let session = Session::builder().spark(true).partitions(1).build().unwrap();
    let (lines, mut zone, mut report) = (recorded(area), "", Vec::new());
    for line in &lines {
        let wanted = line.heading["zone"].as_str().unwrap_or("UTC");
        if zone != wanted {
            zone = wanted;
            let set = format!("SET spark.sql.session.timeZone = {zone}");
            session.sql(&set).await.unwrap().collect().await.unwrap();
        }
        let form = if line.is("query") { Form::Query } else { Form::Literals };
        let mut mismatches = line.mismatches(&session, form, &line.literals).await;
        for rows in line.tables.values() {
            mismatches.extend(line.mismatches(&session, Form::Columns, rows).await);
        }
        if !mismatches.is_empty() {
            let count = mismatches.len();
            let examples = mismatches[..count.min(EXAMPLES_OF_A_LINE)].join("\n    ");
            report.push(format!("{}   [{count} differ]\n    {examples}", line.text("line")));
        }
    }
    assert!(report.is_empty(), "{} lines of {area}.txt:\n{}", report.len(), report.join("\n"));
}

impl Line {
    fn text(&self, key: &str) -> &str {
        self.heading[key].as_str().unwrap()
    }

    fn is(&self, key: &str) -> bool {
        self.heading[key].as_bool().unwrap_or(false)
    }

    /// The expressions that Spark answers are tried in one statement, and singly if that fails.
    async fn mismatches(&self, session: &Session, form: Form, cases: &[Case]) -> Vec<String> {
        let (together, mut alone): (Vec<&Case>, Vec<&Case>) =
            cases.iter().partition(|case| case.spark.is_array() && !self.is("query"));
        let mut outcomes: Vec<(&Case, Result<Value, SessionError>)> = Vec::new();
        if together.len() > 1
            && let Ok(answers) = self.answers(session, form, &together).await
            && answers.len() == together.len()
        {
            outcomes.extend(together.into_iter().zip(answers.into_iter().map(Ok)));
        } else {
            alone.extend(together);
        }
        for case in alone {
            let answers = self.answers(session, form, &[case]).await;
            let only =
                |mut all: Vec<Value>| if all.len() == 1 { all.remove(0) } else { all.into() };
            outcomes.push((case, answers.map(only)));
        }
        outcomes.retain(|(case, ours)| !self.allows(&case.spark, ours));
        outcomes.iter().map(|(case, ours)| describe(form, case, ours)).collect()
    }

    /// Ours, one for each case.
    async fn answers(
        &self,
        session: &Session,
        form: Form,
        cases: &[&Case],
    ) -> Result<Vec<Value>, SessionError> {
        let result = session.sql(&self.statement(form, cases)).await?;
        let types: Vec<_> =
            result.schema().fields().iter().map(|field| type_name(field.data_type())).collect();
        let mut rows = Vec::new();
        for batch in result.collect().await? {
            rows.extend((0..batch.num_rows()).map(|row| row_of(batch.columns(), row)));
        }
        if self.is("query") {
            return Ok(vec![json!([types.join(", "), rows])]);
        }
        let cells = rows.iter().flat_map(|row| types.iter().zip(row));
        Ok(cells.map(|(name, value)| json!([name, value])).collect())
    }

    fn statement(&self, form: Form, cases: &[&Case]) -> String {
        let list = |item: fn(usize, &str) -> String| {
            let items = cases.iter().enumerate().map(|(at, case)| item(at, &case.sql));
            items.collect::<Vec<_>>().join(", ")
        };
        match form {
            Form::Query => cases[0].sql.clone(),
            Form::Literals => format!("SELECT {}", list(|at, sql| format!("{sql} AS v{at}"))),
            Form::Columns => {
                let (select, columns) = (self.text("select"), self.text("columns"));
                let rows = list(|_, row| format!("({row})"));
                format!("SELECT {select} AS v FROM (VALUES {rows}) AS t({columns})")
            }
        }
    }

    fn allows(&self, spark: &Value, ours: &Result<Value, SessionError>) -> bool {
        let error = match ours {
            Ok(ours) => return spark.is_array() && self.agrees(spark, ours),
            Err(error) => error,
        };
        let message = error.to_string();
        let is_refusal = message.contains("Spark");
        let is_panic = message.contains("DataFusion could not go on");
        let is_fitting = match spark["raises"].as_str() {
            Some(class) => {
                let has_class = message.contains(&format!("[{class}"));
                is_refusal || has_class || error.spark_class() == Some(class)
            }
            None => spark.is_object() || (is_refusal && self.is("may_refuse")),
        };
        is_fitting && !is_panic
    }

    fn agrees(&self, spark: &Value, ours: &Value) -> bool {
        let is_approximate = self.is("approximate");
        if !self.is("query") || self.is("ordered") {
            return same(spark, ours, is_approximate);
        }
        let mut unmatched: Vec<_> = ours[1].as_array().unwrap().iter().collect();
        for row in spark[1].as_array().unwrap() {
            let Some(at) = unmatched.iter().position(|it| same(row, it, is_approximate)) else {
                return false;
            };
            unmatched.swap_remove(at);
        }
        unmatched.is_empty() && spark[0] == ours[0]
    }
}

fn describe(form: Form, case: &Case, ours: &Result<Value, SessionError>) -> String {
    let ours = match ours {
        Ok(answer) => answer.to_string(),
        Err(error) => format!("fail: {}", error.to_string().replace('\n', " ")),
    };
    let (sql, spark) = (&case.sql, case.spark.to_string());
    match form {
        Form::Columns => format!("columns ({sql}): Spark {spark:.200}, we {ours:.200}"),
        Form::Query | Form::Literals => format!("{sql}: Spark {spark:.200}, we {ours:.200}"),
    }
}
