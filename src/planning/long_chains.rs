//! A chain such as `a OR b OR …` parses into a tree as deep as the chain is long, which DataFusion
//! plans in quadratic time. A long chain of `OR`s or `AND`s is regrouped as a shallow tree.
//!
//! This can go when DataFusion balances such chains itself.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/22936>

use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr};

use super::syntax::{Step, walk, wrap};

/// A shorter chain is left as it is.
const LONG_CHAIN: usize = 64;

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
