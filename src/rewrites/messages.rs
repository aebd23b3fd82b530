//! DataFusion's message for what it cannot plan often holds the `Debug` form of a whole tree. The
//! name of the tree's root, and its place in the text, are put there instead.

use datafusion::error::DataFusionError;
use datafusion::sql::sqlparser::parser::ParserError;

pub(crate) fn without_trees(error: DataFusionError) -> DataFusionError {
    use DataFusionError::*;
    match error {
        NotImplemented(message) => NotImplemented(plain(message)),
        Plan(message) => Plan(plain(message)),
        Internal(message) => Internal(plain(message)),
        SQL(mut cause, trace) => {
            if let ParserError::ParserError(message) = &mut *cause {
                *message = plain(std::mem::take(message));
            }
            SQL(cause, trace)
        }
        Context(context, cause) => Context(context, Box::new(without_trees(*cause))),
        Diagnostic(note, cause) => Diagnostic(note, Box::new(without_trees(*cause))),
        Collection(errors) => Collection(errors.into_iter().map(without_trees).collect()),
        other => other,
    }
}

/// The name of a function that is not found may well be right in Spark.
pub(super) fn with_sparks_functions(error: DataFusionError) -> DataFusionError {
    match error.find_root() {
        DataFusionError::Plan(message) if message.starts_with("Invalid function") => {
            DataFusionError::Plan(format!(
                "{message}\nOnly some of Spark's functions are here. docs/spark-functions.md lists them."
            ))
        }
        _ => error,
    }
}

fn plain(message: String) -> String {
    if !message.contains(" { ") && !message.starts_with("Unsupported") {
        return message;
    }
    let (mut text, mut rest) = (String::new(), message.as_str());
    while let Some(start) = rest.find(|it: char| it.is_ascii_alphabetic()) {
        text.push_str(&rest[..start]);
        rest = &rest[start..];
        let end = rest.find(|it: char| !it.is_ascii_alphanumeric()).unwrap_or(rest.len());
        let (name, tree) = (&rest[..end], tree(rest, end));
        text.push_str(&tree.map_or_else(|| name.to_owned(), |tree| described(name, tree)));
        rest = &rest[tree.map_or(end, str::len)..];
    }
    text.push_str(rest);
    let text = text.replace("ast node in sqltorel:", "syntax:").replace("ast node", "syntax:");
    text.replace(" in create_relation", "")
}

/// The tree at the start of `text`, if there is one. The name of its root ends at `open`.
fn tree(text: &str, open: usize) -> Option<&str> {
    let (name, after) = text.split_at(open);
    let is_type_name = name.starts_with(|it: char| it.is_ascii_uppercase())
        && name.contains(|it: char| it.is_ascii_lowercase());
    if !is_type_name || !(after.starts_with('(') || after.starts_with(" { ")) {
        return None;
    }
    let bytes = text.as_bytes();
    let (mut at, mut depth, mut is_quoted) = (open, 0_usize, false);
    let mut is_tree = name.ends_with("StringLiteral");
    while let Some(&byte) = bytes.get(at) {
        match (byte, is_quoted) {
            (b'\\', true) => at += 1,
            (b'"', _) => is_quoted = !is_quoted,
            (b'\'', false) if bytes.get(at + 2) == Some(&b'\'') => at += 2,
            (b'(' | b'{', false) => {
                depth += 1;
                // The fields of a type are what a message about types is for.
                is_tree |= byte == b'{' && !bytes[..at].ends_with(b"Field ");
            }
            (b')' | b'}', false) if depth <= 1 => return is_tree.then(|| &text[..=at]),
            (b')' | b'}', false) => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    None
}

fn described(name: &str, tree: &str) -> String {
    if matches!(name, "Ident" | "Identifier" | "Word")
        && let Some(word) = tree.split('"').nth(1)
    {
        return word.to_owned();
    }
    let (mut words, mut follows_lower_case) = (String::new(), false);
    for letter in name.chars() {
        if follows_lower_case && letter.is_ascii_uppercase() {
            words.push(' ');
        }
        follows_lower_case = letter.is_ascii_lowercase();
        words.push(letter.to_ascii_uppercase());
    }
    let starts = tree.split("Span(Location(").skip(1);
    let mut places = starts.filter_map(|it| it.split(')').next()?.split_once(','));
    match places.find(|(line, _)| *line != "0") {
        Some((line, column)) => format!("{words} near line {line}, column {column}"),
        None => words,
    }
}
