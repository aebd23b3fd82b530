//! The names that Spark gives a table and its columns when the query gives none.

use datafusion::sql::sqlparser::ast::{
    Ident, SetExpr, TableAlias, TableAliasColumnDef, TableFactor,
};

use super::scope::{Scope, last_part, quoted};
use crate::planning::syntax::folded;

/// Names the columns of `range` and `VALUES`. DataFusion's names for them become synonyms. A
/// subquery is given a name too, so that its columns can be told from aliases and from others.
/// The number is one that no other relation of the statement has.
pub(super) fn name(relation: &mut TableFactor, scope: &mut Scope, number: usize) {
    let (alias, name, columns) = match relation {
        TableFactor::Table { name, alias, args: Some(_), .. }
            if name.0.len() == 1 && last_part(name).as_deref() == Some("range") =>
        {
            *name = Ident::new("range").into();
            (alias, "range".to_owned(), vec![("value".to_owned(), "id".to_owned())])
        }
        TableFactor::Derived { subquery, alias, .. } => {
            let width = match &*subquery.body {
                SetExpr::Values(values) => values.rows.first().map_or(0, |row| row.len()),
                _ => 0,
            };
            let columns = (1..=width).map(|at| (format!("column{at}"), format!("col{at}")));
            (alias, format!("subquery_{number}"), columns.collect())
        }
        _ => return,
    };
    let unnamed = TableAlias { explicit: true, name: quoted(&name), columns: Vec::new(), at: None };
    let alias = alias.get_or_insert(unnamed);
    if alias.columns.is_empty() {
        for (theirs, sparks) in columns {
            alias.columns.push(TableAliasColumnDef { name: quoted(&sparks), data_type: None });
            scope.add_synonym(theirs, folded(&alias.name), sparks);
        }
    }
}
