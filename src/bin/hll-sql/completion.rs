//! What Tab offers: after `FROM` and its like the tables, and elsewhere functions and columns too.

use std::collections::BTreeSet;
use std::time::Duration;

use datafusion::arrow::util::display::array_value_to_string;
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};
use datafusion_hll::Session;
use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

/// Tab offers what it has found by then, since files can be slow to open.
const PATIENCE: Duration = Duration::from_secs(2);

const BEFORE_TABLES: [&str; 6] = ["from", "join", "into", "table", "view", "describe"];

pub struct Completion {
    pub session: Session,
    /// The lines of the statement that were entered before this one.
    pub earlier: String,
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].trim_end_matches(is_in_name).len();
        let before = format!("{}{}", self.earlier, &line[..start]);
        let wants_table = before.split_whitespace().next_back().is_some_and(is_before_table);
        let statement = (!wants_table).then(|| format!("{}{line}", self.earlier));
        let typed = line[start..cursor].to_lowercase();

        // The editor holds this thread, so the session is waited for on another.
        let session = &self.session;
        let find = || -> std::io::Result<BTreeSet<String>> {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
            let mut names = BTreeSet::new();
            runtime.block_on(async {
                let gathering = gather(session, statement.as_deref(), &mut names);
                let _ = tokio::time::timeout(PATIENCE, gathering).await;
            });
            Ok(names)
        };
        let names = std::thread::scope(|scope| scope.spawn(find).join());
        let names = names.ok().and_then(Result::ok).unwrap_or_default();
        // A name from a file must not send the terminal a control character.
        let fits = |name: &String| {
            name.to_lowercase().starts_with(&typed) && !name.contains(char::is_control)
        };
        Ok((start, names.into_iter().filter(fits).map(quoted).collect()))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}
impl Validator for Completion {}
impl Helper for Completion {}

/// Adds the tables and, for a `statement`, the functions and the columns that it may use. What is
/// quick to find comes first.
async fn gather(session: &Session, statement: Option<&str>, names: &mut BTreeSet<String>) {
    let context = session.context();
    let mut tables = Vec::new();
    for catalog in context.catalog_names().iter().filter_map(|name| context.catalog(name)) {
        for name in catalog.schema_names() {
            let Some(schema) = catalog.schema(&name) else { continue };
            for table in schema.table_names() {
                tables.extend(schema.table(&table).await.ok().flatten());
                names.insert(table);
            }
            names.extend((name != "public").then_some(name));
        }
    }
    if let Some(statement) = statement {
        names.extend(first_column(session, "SHOW FUNCTIONS").await);
        let mut schemas = Vec::new();
        for table in tables_named(statement) {
            let rows = session.sql(&format!("SELECT * FROM {table} LIMIT 0")).await;
            schemas.extend(rows.ok().map(|rows| rows.schema()));
        }
        // Columns are often typed before their table is.
        if schemas.is_empty() {
            schemas.extend(tables.iter().map(|table| table.schema()));
        }
        names.extend(schemas.iter().flat_map(|it| it.fields().iter()).map(|it| it.name().clone()));
    }
    let views = first_column(session, "SHOW MATERIALIZED VIEWS").await;
    names.extend(views.iter().flat_map(|name| name.split('.')).map(str::to_owned));
}

/// There is nothing if the query fails, as that for views does in a session that has none.
async fn first_column(session: &Session, query: &str) -> Vec<String> {
    let Ok(rows) = session.sql(query).await else { return Vec::new() };
    let mut values = Vec::new();
    for batch in rows.collect().await.unwrap_or_default() {
        let value = |row| array_value_to_string(batch.column(0), row).ok();
        values.extend((0..batch.num_rows()).filter_map(value));
    }
    values
}

/// The names and quoted paths that follow `FROM` and its like, as they are written.
fn tables_named(statement: &str) -> BTreeSet<String> {
    let mut tokens = Vec::new();
    // A statement that is half typed has tokens up to its fault.
    let _ = Tokenizer::new(&GenericDialect, statement)
        .with_unescape(false)
        .tokenize_with_location_into_buf(&mut tokens);
    let is_part =
        |it: &&Token| matches!(it, Token::Word(_) | Token::Period | Token::SingleQuotedString(_));
    let mut tables = BTreeSet::new();
    for (index, token) in tokens.iter().enumerate() {
        if is_before_table(&token.token.to_string()) {
            let rest = tokens[index + 1..].iter().map(|it| &it.token);
            let name = rest.skip_while(|it| matches!(it, Token::Whitespace(_))).take_while(is_part);
            tables.insert(name.map(Token::to_string).collect::<String>());
        }
    }
    tables
}

fn is_before_table(word: &str) -> bool {
    BEFORE_TABLES.iter().any(|it| it.eq_ignore_ascii_case(word))
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Backticks quote a name both with and without `--spark`.
fn quoted(name: String) -> String {
    let is_plain = name.chars().all(is_in_name) && !name.starts_with(char::is_numeric);
    if is_plain { name } else { format!("`{}`", name.replace('`', "``")) }
}
