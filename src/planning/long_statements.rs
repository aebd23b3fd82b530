//! A chain such as `a OR b OR …` parses into a tree as deep as the chain is long, which DataFusion
//! clones, compares and drops by recursion, and plans in quadratic time. A long chain of `OR`s or
//! `AND`s is regrouped as a shallow tree. Past a limit any chain is refused, from its tokens alone.
//!
//! This can go when DataFusion's own `recursion_limit` covers chains.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/22936>

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};

use super::syntax::{Step, walk, wrap};

/// A shorter chain is left as it is.
const LONG_CHAIN: usize = 64;
const MOST_OPERATORS: usize = 5000;
/// A level of a plan takes far more stack and time than a level of an expression.
const MOST_RELATIONS: usize = 1000;

pub(crate) fn regroup(statement: &mut Statement) -> Result<()> {
    walk(statement, &mut |step| {
        let Step::EnterExpr(expr) = step else { return Ok(()) };
        for connective in [BinaryOperator::Or, BinaryOperator::And] {
            let links = std::iter::successors(Some(&*expr), |link| match link {
                Expr::BinaryOp { left, op, .. } if *op == connective => Some(left),
                _ => None,
            });
            if links.count() > LONG_CHAIN {
                wrap(expr, |chain| balanced(operands(chain, &connective), &connective));
            }
        }
        Ok(())
    })
}

fn operands(mut chain: Expr, connective: &BinaryOperator) -> Vec<Expr> {
    let mut operands = Vec::new();
    loop {
        match chain {
            Expr::BinaryOp { left, op, right } if op == *connective => {
                operands.push(*right);
                chain = *left;
            }
            first => return operands.into_iter().chain([first]).rev().collect(),
        }
    }
}

fn balanced(mut operands: Vec<Expr>, op: &BinaryOperator) -> Expr {
    if operands.len() == 1 {
        return operands.remove(0);
    }
    let right = Box::new(balanced(operands.split_off(operands.len() / 2), op));
    let left = Box::new(balanced(operands, op));
    Expr::Nested(Box::new(Expr::BinaryOp { left, op: op.clone(), right }))
}

pub(crate) fn check_text(sql: &str) -> Result<()> {
    if sql.len() <= MOST_RELATIONS {
        return Ok(());
    }
    // What cannot be tokenized is the parser's to report.
    check(&Tokenizer::new(&GenericDialect, sql).tokenize().unwrap_or_default())
}

pub(crate) fn check<'a>(tokens: impl IntoIterator<Item = &'a Token>) -> Result<()> {
    let (mut enclosing, mut level) = (Vec::new(), Level::default());
    for token in tokens {
        match token {
            Token::Whitespace(_) => continue,
            Token::LParen | Token::LBracket => enclosing.push(std::mem::take(&mut level)),
            Token::RParen | Token::RBracket => {
                let inner = std::mem::replace(&mut level, enclosing.pop().unwrap_or_default());
                level.inner = level.inner.max(inner.depth());
                level.run += 1;
            }
            Token::SemiColon => level = Level::default(),
            Token::Comma => {
                level.relations += usize::from(level.lists_relations);
                level.end_item();
            }
            Token::Word(word) => level.take(word.keyword),
            _ => level.run += 1,
        }
        if level.depth() > MOST_OPERATORS {
            return plan_err!(
                "an expression chains more than {MOST_OPERATORS} operators. Write IN (…) in place \
                 of many ORs, or join with a table of the values."
            );
        }
        if level.relations > MOST_RELATIONS {
            return plan_err!(
                "a query chains more than {MOST_RELATIONS} unions, joins or named subqueries. \
                 Write VALUES, read the files as one folder, or split the query."
            );
        }
    }
    Ok(())
}

/// What is known of the text between a pair of brackets.
#[derive(Default)]
struct Level {
    relations: usize,
    /// The depth of the deepest item of the list so far, not counting this one.
    earlier: usize,
    /// In this item: the ANDs and ORs, the tokens since the last of them, and the deepest operand.
    connectives: usize,
    run: usize,
    inner: usize,
    /// Commas here separate tables or named subqueries.
    lists_relations: bool,
}

impl Level {
    fn take(&mut self, keyword: Keyword) {
        match keyword {
            Keyword::AND | Keyword::OR | Keyword::XOR => {
                self.inner = self.inner.max(std::mem::take(&mut self.run) / 2);
                self.connectives += 1;
            }
            Keyword::UNION | Keyword::EXCEPT | Keyword::INTERSECT | Keyword::JOIN => {
                self.relations += 1;
                self.end_item();
            }
            Keyword::FROM | Keyword::WITH => self.lists_relations = true,
            Keyword::SELECT | Keyword::VALUES | Keyword::WHERE | Keyword::BY | Keyword::WHEN => {
                self.lists_relations = false;
                self.end_item();
            }
            _ => self.run += 1,
        }
    }

    fn end_item(&mut self) {
        self.earlier = self.depth();
        (self.connectives, self.run, self.inner) = (0, 0, 0);
    }

    /// Any other operator takes two tokens or more, with its operand.
    fn depth(&self) -> usize {
        self.earlier.max(self.connectives + self.inner.max(self.run / 2))
    }
}
