//! Spark finds a column by its name in any letter case. DataFusion's planner has no hook for a
//! name, so before it runs, each reference is given the spelling of the column that it means.
//!
//! With Spark's semantics, a name is also given Spark's meaning where DataFusion has another: see
//! [`aliases`], [`defaults`] and [`joins`]. The last also serves outer joins without them.

mod aliases;
mod defaults;
mod joins;
mod scope;

use std::collections::HashSet;
use std::mem::{replace, take};

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::{TableReference, plan_err};
use datafusion::error::Result;
use datafusion::sql::parser::{CopyToSource, Statement};
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::{
    self, AccessExpr, Expr, Ident, JoinConstraint, ObjectName, Query, Select, SelectItem,
    SelectItemQualifiedWildcardKind, SetExpr, TableAlias, TableFactor, TableWithJoins, Value,
    VisitMut,
};

#[cfg(feature = "session")]
pub(crate) use self::scope::check_distinct;
use self::scope::{Scope, expand, last_part};
use crate::planning::syntax::{Step, folded, walk_part};

/// The columns of a table, if there is one of this name.
type Schemas<'a> = &'a dyn Fn(&TableReference) -> Option<SchemaRef>;

/// With Spark's semantics, whether a function is an aggregate. Without them, `None`.
type Aggregates<'a> = Option<&'a dyn Fn(&str) -> bool>;

pub(crate) fn resolve<'a>(
    statement: &mut Statement,
    schemas: Schemas<'a>,
    spark: Aggregates<'a>,
) -> Result<()> {
    let mut resolver = Resolver {
        schemas,
        spark,
        named_queries: Vec::new(),
        scopes: Vec::new(),
        has_pipes: false,
        is_first_pass: false,
        relations: 0,
        filter_depth: None,
    };
    match statement {
        Statement::Statement(statement) => match &mut **statement {
            ast::Statement::Insert(insert) => {
                if let ast::TableObject::TableName(table) = &insert.table {
                    let target = Scope::of(None, resolver.table(table));
                    insert.columns.iter_mut().try_for_each(|name| target.respell_last(name))?;
                }
                resolver.expressions(&mut insert.source)
            }
            other => resolver.expressions(other),
        },
        Statement::Explain(explain) => resolve(&mut explain.statement, schemas, spark),
        Statement::CopyTo(copy) => {
            let columns = match &mut copy.source {
                CopyToSource::Query(query) => resolver.query(query)?,
                CopyToSource::Relation(table) => resolver.table(table),
            };
            let columns = Scope::of(None, columns);
            for key in &mut copy.partitioned_by {
                if let Some(spelling) = columns.find(None, key.trim_matches(['"', '`']))? {
                    spelling.clone_into(key);
                }
            }
            Ok(())
        }
        _ => Ok(()),
    }
}

struct Resolver<'a> {
    schemas: Schemas<'a>,
    spark: Aggregates<'a>,
    /// The queries of the enclosing `WITH` clauses, with their columns.
    named_queries: Vec<(String, Vec<String>)>,
    /// From the outermost query in.
    scopes: Vec<Scope>,
    /// Pipe operators are not followed, so after one a scope may lack columns.
    has_pipes: bool,
    /// That over a recursive query, which only respells names.
    is_first_pass: bool,
    /// How many have been seen.
    relations: usize,
    /// Inside a `WHERE`, how many scopes there were at its start.
    filter_depth: Option<usize>,
}

impl Resolver<'_> {
    /// Resolves the names in a query, and returns those of its columns that have one.
    fn query(&mut self, query: &mut Query) -> Result<Vec<String>> {
        let (known, depth) = (self.named_queries.len(), self.scopes.len());
        let is_recursive = query.with.as_ref().is_some_and(|with| with.recursive);
        for named in query.with.iter_mut().flat_map(|with| &mut with.cte_tables) {
            // The first pass learns the columns that a recursive query has when it names itself.
            if is_recursive {
                let outside = (self.spark.take(), replace(&mut self.is_first_pass, true));
                let columns = renamed(self.query(&mut named.query)?, Some(&named.alias));
                self.named_queries.push((folded(&named.alias.name), columns));
                (self.spark, self.is_first_pass) = outside;
            }
            let columns = renamed(self.query(&mut named.query)?, Some(&named.alias));
            self.named_queries.push((folded(&named.alias.name), columns));
        }
        let columns = self.body(&mut query.body)?;
        self.scopes.push(Scope::of(None, columns.clone()));
        self.expressions(&mut query.order_by)?;
        self.expressions(&mut query.pipe_operators)?;
        self.has_pipes |= !query.pipe_operators.is_empty();
        self.named_queries.truncate(known);
        self.scopes.truncate(depth);
        Ok(columns)
    }

    /// A `SELECT` leaves its scope behind, for the `ORDER BY` that may follow.
    fn body(&mut self, body: &mut SetExpr) -> Result<Vec<String>> {
        match body {
            SetExpr::Select(select) => self.select(select),
            SetExpr::Query(query) => self.query(query),
            SetExpr::SetOperation { left, right, .. } => {
                let depth = self.scopes.len();
                let mut side = |side| {
                    let columns = self.body(side);
                    self.scopes.truncate(depth);
                    columns
                };
                let columns = side(left)?;
                side(right).and(Ok(columns))
            }
            SetExpr::Values(values) => {
                self.expressions(values)?;
                let width = values.rows.first().map_or(0, |row| row.len());
                Ok((1..=width).map(|position| format!("column{position}")).collect())
            }
            other => self.expressions(other).and(Ok(Vec::new())),
        }
    }

    fn select(&mut self, select: &mut Select) -> Result<Vec<String>> {
        self.scopes.push(Scope::default());
        select.from.iter_mut().try_for_each(|tables| self.joined(tables))?;
        if self.spark.is_some() && !self.has_pipes {
            aliases::in_select_list(&mut select.projection, self.innermost())?;
        }
        let has_merged_keys = self.innermost().columns().iter().any(|it| it.value.is_some());
        if has_merged_keys && self.spark.is_none() {
            joins::name_keys(&mut select.projection, self.innermost())?;
        }
        self.expressions(&mut select.projection)?;
        if has_merged_keys && self.spark.is_some() {
            joins::spell_out(&mut select.projection, self.innermost())?;
        } else if has_merged_keys {
            joins::by_relation(&mut select.projection, &select.from, self.innermost())?;
        }
        let outside = self.filter_depth.replace(self.scopes.len());
        self.expressions(&mut select.selection)?;
        self.filter_depth = outside;
        self.expressions(&mut select.named_window)?;
        let columns = self.projection(&mut select.projection)?;

        // These see the aliases of the select list too, behind the columns of the tables.
        let behind = self.scopes.len() - 1;
        self.scopes.insert(behind, Scope::of(None, columns.clone()));
        self.expressions(&mut select.distinct)?;
        self.expressions(&mut select.group_by)?;
        self.expressions(&mut select.having)?;
        self.expressions(&mut select.qualify)?;
        self.expressions(&mut select.distribute_by)?;
        self.scopes.remove(behind);
        if let Some(is_aggregate) = self.spark {
            aliases::in_having(select, is_aggregate)?;
        }
        Ok(columns)
    }

    fn projection(&mut self, items: &mut [SelectItem]) -> Result<Vec<String>> {
        let (scope, mut columns) = (self.innermost(), Vec::new());
        for item in items {
            match item {
                SelectItem::ExprWithAlias { alias: name, .. }
                | SelectItem::UnnamedExpr(Expr::Identifier(name)) => columns.push(folded(name)),
                SelectItem::UnnamedExpr(Expr::CompoundIdentifier(parts)) => {
                    columns.extend(parts.last().map(folded));
                }
                SelectItem::Wildcard(options) => columns.extend(expand(scope, None, options)?),
                SelectItem::QualifiedWildcard(
                    SelectItemQualifiedWildcardKind::ObjectName(relation),
                    options,
                ) => columns.extend(expand(scope, last_part(relation).as_deref(), options)?),
                _ => {}
            }
        }
        Ok(columns)
    }

    fn joined(&mut self, tables: &mut TableWithJoins) -> Result<()> {
        let first = self.innermost().columns().len();
        let merges = self.spark.is_some()
            || (!self.is_first_pass && tables.joins.iter().any(joins::may_lack_key));
        self.relation(&mut tables.relation)?;
        for join in &mut tables.joins {
            let middle = self.innermost().columns().len();
            self.relation(&mut join.relation)?;
            self.expressions(&mut join.join_operator)?;
            if merges {
                joins::merge_keys(&mut join.join_operator, self.innermost(), first, middle);
                if self.has_pipes && self.innermost().columns().iter().any(|it| it.is_hidden) {
                    return plan_err!(
                        "USING after |> is not known to give Spark's answer. Write ON."
                    );
                }
            } else if !self.is_first_pass && !self.has_pipes {
                joins::mark_repeats(&join.join_operator, self.innermost(), first, middle);
            }
            if let Some(JoinConstraint::Using(names)) = joins::constraint(&mut join.join_operator) {
                names.iter_mut().try_for_each(|name| self.innermost().respell_last(name))?;
            }
        }
        Ok(())
    }

    /// Adds a relation's columns to the innermost scope.
    fn relation(&mut self, relation: &mut TableFactor) -> Result<()> {
        if self.spark.is_some() {
            self.relations += 1;
            let number = self.relations;
            defaults::name(relation, self.innermost(), number);
        }
        let (name, columns, alias) = match relation {
            TableFactor::Table { name, alias, args: None, .. } => {
                (last_part(name), self.table(name), alias)
            }
            // `range` and `generate_series` call their column so.
            TableFactor::Table { alias, args, .. } => {
                self.expressions(args)?;
                (None, vec!["value".to_owned()], alias)
            }
            TableFactor::Derived { lateral, subquery, alias, .. } => {
                let unseen = (!*lateral).then(|| take(self.innermost()));
                let columns = self.query(subquery)?;
                unseen.into_iter().for_each(|scope| *self.innermost() = scope);
                (None, columns, alias)
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                let first = self.innermost().columns().len();
                self.joined(table_with_joins)?;
                let Some(name) = alias.as_ref().map(|alias| alias.name.clone()) else {
                    return Ok(());
                };
                let inner = &self.innermost().columns()[first..];
                if inner.iter().any(|column| column.is_hidden) {
                    return plan_err!(
                        "USING inside the join {name} is not known to give Spark's answer. Make \
                         the join a subquery."
                    );
                }
                let inner = inner.iter().map(|column| column.name.clone()).collect();
                self.innermost().edit(|columns| columns.truncate(first));
                (None, inner, alias)
            }
            TableFactor::UNNEST { array_exprs, alias, .. } => {
                self.expressions(array_exprs)?;
                (None, Vec::new(), alias)
            }
            other => return self.expressions(other),
        };
        let name = alias.as_ref().map(|alias| folded(&alias.name)).or(name);
        let mut columns = renamed(columns, alias.as_ref());
        if self.spark.is_none() {
            // The `*` of an inner join with `USING` has listed its key twice.
            let mut seen = HashSet::new();
            columns.retain(|column| seen.insert(column.clone()));
            // No column may be known, and `joins::by_relation` must still find the relation.
            if columns.is_empty() {
                columns.push(String::new());
            }
        }
        self.innermost().add(name, columns);
        Ok(())
    }

    fn table(&self, name: &ObjectName) -> Vec<String> {
        let Ok(name) = object_name_to_table_reference(name.clone(), true) else {
            return Vec::new();
        };
        let mut named = self.named_queries.iter().rev();
        match named.find(|(known, _)| name.schema().is_none() && known == name.table()) {
            Some((_, columns)) => columns.clone(),
            None => (self.schemas)(&name).map_or(Vec::new(), |schema| {
                schema.fields().iter().map(|field| field.name().clone()).collect()
            }),
        }
    }

    fn expressions(&mut self, node: &mut impl VisitMut) -> Result<()> {
        // How many subqueries enclose the step. Each is resolved whole, as it is entered.
        let mut depth = 0;
        // The fields after a column's name are not columns.
        let mut fields = Vec::new();
        walk_part(node, &mut |step| {
            match step {
                Step::EnterQuery(query) => {
                    depth += 1;
                    if depth == 1 {
                        self.query(query)?;
                    }
                }
                Step::Query(_) => depth -= 1,
                _ if depth > 0 => {}
                Step::EnterExpr(Expr::CompoundFieldAccess { root, access_chain }) => {
                    let chain = take(access_chain);
                    fields.push(self.field_access(root, chain)?);
                }
                Step::Expr(Expr::CompoundFieldAccess { access_chain, .. }) => {
                    *access_chain = fields.pop().unwrap_or_default();
                }
                Step::EnterExpr(Expr::Lambda(lambda)) => {
                    let names = lambda.params.iter().map(|parameter| folded(&parameter.name));
                    self.scopes.push(Scope::of(None, names.collect()));
                }
                Step::Expr(Expr::Lambda(_)) => drop(self.scopes.pop()),
                Step::Expr(expr) => self.column(expr)?,
                _ => {}
            }
            Ok(())
        })
    }

    /// Resolves the subscripts in `t.tags[i].x`, and the column if a relation's name is before it.
    fn field_access(&mut self, root: &Expr, mut chain: Vec<AccessExpr>) -> Result<Vec<AccessExpr>> {
        if let (Expr::Identifier(relation), Some(AccessExpr::Dot(Expr::Identifier(column)))) =
            (root, chain.first_mut())
        {
            self.reference(&mut [&mut relation.clone(), column])?;
        }
        for access in &mut chain {
            if let AccessExpr::Subscript(subscript) = access {
                self.expressions(subscript)?;
            }
        }
        Ok(chain)
    }

    /// Resolves an expression that is a name.
    fn column(&self, expr: &mut Expr) -> Result<()> {
        let parts = match expr {
            Expr::Identifier(name) => std::slice::from_mut(name),
            Expr::CompoundIdentifier(parts) => parts.as_mut_slice(),
            _ => return Ok(()),
        };
        let found = self.reference(&mut Vec::from_iter(parts.iter_mut()))?;
        let meant = match found {
            Some((scope, 0)) if scope.merged(&parts[0].value).is_some() => {
                Some(with_fields(scope, parts, 0))
            }
            Some((scope, 0)) if self.spark.is_none() && parts.len() == 1 => {
                let is_in_filter = self.filter_depth == Some(self.scopes.len());
                scope.first_key(&parts[0].value).filter(|_| is_in_filter)
            }
            _ if self.spark.is_none() => None,
            Some((scope, index)) => Some(with_fields(scope, parts, index)),
            None => self.scopes.iter().rev().find_map(|scope| scope.synonym(parts)),
        };
        if let Some(meant) = meant {
            *expr = meant;
        }
        Ok(())
    }

    /// The column is the first part, or follows the name of its relation. Fields may come after.
    /// It returns the column's scope, and which part it is.
    fn reference(&self, parts: &mut [&mut Ident]) -> Result<Option<(&Scope, usize)>> {
        for scope in self.scopes.iter().rev() {
            for index in (0..parts.len().min(4)).rev() {
                let relation = index.checked_sub(1).map(|before| folded(parts[before]));
                if scope.respell(relation.as_deref(), parts[index])? {
                    return Ok(Some((scope, index)));
                }
            }
        }
        Ok(None)
    }

    fn innermost(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("a SELECT has pushed its scope")
    }
}

/// The fields after a column become strings, so that the planner is given them as they were written.
fn with_fields(scope: &Scope, parts: &[Ident], column: usize) -> Expr {
    let root = match &parts[..=column] {
        [name] => scope.merged(&name.value).unwrap_or_else(|| Expr::Identifier(name.clone())),
        qualified => Expr::CompoundIdentifier(qualified.to_vec()),
    };
    let field = |name: &Ident| Expr::value(Value::SingleQuotedString(name.value.clone()));
    let access_chain: Vec<_> = parts[column + 1..].iter().map(field).map(AccessExpr::Dot).collect();
    if access_chain.is_empty() {
        root
    } else {
        Expr::CompoundFieldAccess { root: Box::new(root), access_chain }
    }
}

fn renamed(columns: Vec<String>, alias: Option<&TableAlias>) -> Vec<String> {
    match alias.filter(|alias| !alias.columns.is_empty()) {
        Some(alias) => alias.columns.iter().map(|column| folded(&column.name)).collect(),
        None => columns,
    }
}
