//! DataFusion clones, compares and drops a statement by recursion, and takes minutes to plan a very
//! deep one. So a statement is measured as soon as it is parsed, and refused past a limit.
//!
//! This can go when DataFusion's own `recursion_limit` covers chains, types and named subqueries.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/23264>

use std::collections::HashMap;
use std::panic::resume_unwind;
use std::thread;

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, ArrayElemTypeDef, ColumnDef, DataType, Expr, FunctionArg, FunctionArgExpr,
    FunctionArguments, Query, SetExpr, TableFactor,
};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

use super::syntax::{Step, folded, walk};

const MOST_TOKENS: usize = 4_000_000;
const MOST_OPERATORS: usize = 5000;
/// A level of a plan takes far more stack and time than a level of an expression.
const MOST_RELATIONS: usize = 1000;
const DEEPEST_TYPE: usize = 100;
const DEEPEST_NESTING: usize = 1000;

/// Any thread's stack holds a tree of this many tokens, nested this deep.
const FEW_TOKENS: usize = 500;
const SHALLOW_NESTING: usize = 16;
/// What measuring takes up to its limits, and what dropping a tree takes for each of its tokens.
const STACK: usize = 128 << 20;
const STACK_PER_TOKEN: usize = 256;

/// Parses a statement and measures it. Until then it may be as deep as it is long, so a long one is
/// parsed on a stack that has room for that.
pub(crate) fn parse_within_limits(
    tokens: Vec<TokenWithSpan>,
    parse: impl FnOnce(Vec<TokenWithSpan>) -> Result<Statement> + Send,
) -> Result<Statement> {
    let (count, nesting) = (tokens.len(), nesting(&tokens));
    if count > MOST_TOKENS {
        return plan_err!(
            "the statement has more than {MOST_TOKENS} words, signs and spaces. Put its values in \
             a file, and join with that."
        );
    }
    if nesting > DEEPEST_NESTING {
        return plan_err!("the statement nests more than {DEEPEST_NESTING} levels deep.");
    }
    let measured = || {
        let mut statement = parse(tokens)?;
        measure(&mut statement).and(Ok(statement))
    };
    if count <= FEW_TOKENS && nesting <= SHALLOW_NESTING {
        return measured();
    }
    thread::scope(|scope| {
        let parser = thread::Builder::new().stack_size(STACK + count * STACK_PER_TOKEN);
        parser.spawn_scoped(scope, measured)?.join().unwrap_or_else(|it| resume_unwind(it))
    })
}

/// The parser itself recurses with no limit into brackets of a type, and after `EXPLAIN` and
/// `INTERVAL`. There is no tree to measure until it returns.
fn nesting(tokens: &[TokenWithSpan]) -> usize {
    let (mut open, mut prefixes, mut deepest) = (Vec::new(), 0, 0);
    let mut previous = Keyword::NoKeyword;
    for token in tokens.iter().map(|it| &it.token) {
        let keyword = if let Token::Word(word) = token { word.keyword } else { Keyword::NoKeyword };
        match (token, previous, keyword) {
            (Token::Whitespace(_), ..) => continue,
            (Token::LParen, ..) | (Token::Lt, Keyword::ARRAY | Keyword::STRUCT, _) => {
                open.push(token)
            }
            (Token::RParen, ..) => while open.pop() == Some(&Token::Lt) {},
            (Token::Gt | Token::ShiftRight, ..) => {
                for _ in 0..=usize::from(*token == Token::ShiftRight) {
                    open.pop_if(|it| **it == Token::Lt);
                }
            }
            (.., Keyword::EXPLAIN) | (_, Keyword::INTERVAL, Keyword::INTERVAL) => prefixes += 1,
            _ => {}
        }
        (previous, deepest) = (keyword, deepest.max(open.len() + prefixes));
    }
    deepest
}

fn measure(statement: &mut Statement) -> Result<()> {
    declared_columns(statement).iter().try_for_each(|column| check_type(&column.data_type))?;
    let (mut depth, mut relations) = (0, Relations::default());
    walk(statement, &mut |step| {
        match step {
            Step::EnterExpr(expr) => {
                depth += levels(expr);
                check_types_in(expr)?;
            }
            Step::Expr(expr) => depth -= levels(expr),
            Step::EnterQuery(query) => relations.enter(query),
            Step::Query(query) => relations.leave(query),
            Step::EnterTable(table) => relations.name(table),
            Step::Select(select) => {
                let joined = select.from.iter().map(|tables| 1 + tables.joins.len());
                relations.count += joined.sum::<usize>().saturating_sub(1);
            }
            Step::Table(_) => {}
        }
        if depth > MOST_OPERATORS {
            return plan_err!(
                "an expression chains more than {MOST_OPERATORS} operators. Write IN (…) in place \
                 of many ORs, or join with a table of the values."
            );
        }
        if relations.count > MOST_RELATIONS {
            return plan_err!(
                "a query has more than {MOST_RELATIONS} unions, joins or named subqueries, counting \
                 a named one each time that it is used. Write VALUES, read the files as one \
                 folder, or split the query."
            );
        }
        Ok(())
    })
}

/// How many levels of a plan's expression a node becomes.
fn levels(expr: &Expr) -> usize {
    match expr {
        Expr::CompoundFieldAccess { access_chain, .. } => access_chain.len(),
        Expr::CompoundIdentifier(parts) => parts.len(),
        Expr::JsonAccess { path, .. } => path.path.len(),
        _ => 1,
    }
}

/// The unions, joins and named subqueries so far.
#[derive(Default)]
struct Relations {
    count: usize,
    /// The names of the subqueries in `WITH` clauses, by their addresses.
    names: HashMap<*const Query, String>,
    /// The count at the start of each enclosing query.
    starts: Vec<usize>,
    /// What each named subquery adds where it is used, since the planner copies it there.
    weights: HashMap<String, usize>,
}

impl Relations {
    fn enter(&mut self, query: &Query) {
        self.starts.push(self.count);
        for named in query.with.iter().flat_map(|with| &with.cte_tables) {
            self.names.insert(&*named.query, folded(&named.alias.name));
        }
        self.count += query.pipe_operators.len();
        let mut sides = vec![&*query.body];
        while let Some(side) = sides.pop() {
            if let SetExpr::SetOperation { left, right, .. } = side {
                self.count += 1;
                sides.extend([&**left, &**right]);
            }
        }
    }

    fn leave(&mut self, query: &Query) {
        let start = self.starts.pop().unwrap_or_default();
        if let Some(name) = self.names.remove(&std::ptr::from_ref(query)) {
            self.weights.insert(name, self.count - start + 1);
            self.count = start;
        }
    }

    fn name(&mut self, table: &TableFactor) {
        self.count += match table {
            TableFactor::Table { name, .. } => {
                let name = name.0.first().and_then(|part| part.as_ident()).map(folded);
                name.and_then(|name| self.weights.get(&name)).copied().unwrap_or_default()
            }
            TableFactor::NestedJoin { table_with_joins, .. } => table_with_joins.joins.len(),
            TableFactor::Pivot { .. } | TableFactor::Unpivot { .. } => 1,
            _ => 0,
        };
    }
}

fn declared_columns(statement: &Statement) -> &[ColumnDef] {
    match statement {
        Statement::CreateExternalTable(table) => &table.columns,
        Statement::Explain(explain) => declared_columns(&explain.statement),
        Statement::Statement(inner) => match &**inner {
            ast::Statement::CreateTable(table) => &table.columns,
            _ => &[],
        },
        _ => &[],
    }
}

fn check_types_in(expr: &Expr) -> Result<()> {
    match expr {
        Expr::Cast { data_type, .. } => check_type(data_type),
        // `arrow_cast` and its kin take a type as text, which Arrow parses by recursion.
        Expr::Function(ast::Function { name, args: FunctionArguments::List(list), .. })
            if name.to_string().to_ascii_lowercase().contains("arrow_") =>
        {
            let Some(FunctionArg::Unnamed(FunctionArgExpr::Expr(text))) = list.args.get(1) else {
                return Ok(());
            };
            let mut text = text;
            while let Expr::Nested(inner) = text {
                text = inner;
            }
            let Expr::Value(text) = text else { return Ok(()) };
            let step = |depth: &mut usize, sign| {
                *depth =
                    (*depth + usize::from(sign == '(')).saturating_sub(usize::from(sign == ')'));
                Some(*depth)
            };
            check_depth(text.to_string().chars().scan(0, step).max().unwrap_or_default())
        }
        _ => Ok(()),
    }
}

fn check_type(outermost: &DataType) -> Result<()> {
    let mut parts = vec![(outermost, 0)];
    while let Some((part, depth)) = parts.pop() {
        check_depth(depth)?;
        match part {
            DataType::Array(
                ArrayElemTypeDef::AngleBracket(item)
                | ArrayElemTypeDef::SquareBracket(item, _)
                | ArrayElemTypeDef::Parenthesis(item),
            ) => parts.push((item, depth + 1)),
            DataType::Struct(fields, _) => {
                parts.extend(fields.iter().map(|it| (&it.field_type, depth + 1)))
            }
            _ => {}
        }
    }
    Ok(())
}

fn check_depth(depth: usize) -> Result<()> {
    match depth {
        ..=DEEPEST_TYPE => Ok(()),
        _ => plan_err!("a type nests more than {DEEPEST_TYPE} levels deep. Use a flatter one."),
    }
}
