//! The columns that a name may mean.

use std::collections::HashMap;

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    ExcludeSelectItem, Expr, Ident, ObjectName, ObjectNamePart, WildcardAdditionalOptions,
};

use crate::planning::syntax::folded;

/// Refuses columns that no name could tell apart.
#[cfg(feature = "session")]
pub(crate) fn check_distinct<'a>(names: impl IntoIterator<Item = &'a String>) -> Result<()> {
    let mut seen = HashMap::new();
    names.into_iter().try_for_each(|name| match seen.insert(name.to_lowercase(), name) {
        Some(earlier) => alike(earlier, name),
        None => Ok(()),
    })
}

fn alike<T>(one: &str, other: &str) -> Result<T> {
    plan_err!(
        "the columns \"{one}\" and \"{other}\" have the same name when letter case is ignored; \
         rename one of them"
    )
}

pub(super) struct Column {
    pub(super) relation: Option<String>,
    pub(super) name: String,
    /// What it stands for, if it is the merged key of a join.
    pub(super) value: Option<Box<Expr>>,
    /// A key that was merged is found only after its relation's name.
    pub(super) is_hidden: bool,
    /// The right key of an inner join that keeps its `USING`.
    pub(super) is_repeat: bool,
}

impl Column {
    pub(super) fn new(relation: Option<String>, name: String) -> Self {
        Self { relation, name, value: None, is_hidden: false, is_repeat: false }
    }

    pub(super) fn expr(&self) -> Expr {
        match (&self.value, &self.relation) {
            (Some(value), _) => Expr::clone(value),
            (None, Some(relation)) => {
                Expr::CompoundIdentifier(vec![quoted(relation), quoted(&self.name)])
            }
            (None, None) => Expr::Identifier(quoted(&self.name)),
        }
    }

    fn is_shown(&self, relation: Option<&str>) -> bool {
        if relation.is_some() { self.relation.as_deref() == relation } else { !self.is_hidden }
    }
}

/// The columns that one clause can see.
#[derive(Default)]
pub(super) struct Scope {
    columns: Vec<Column>,
    /// Their positions, by their names in lower case.
    positions: HashMap<String, Vec<usize>>,
    /// Further names, for when no column has them.
    synonyms: Vec<(String, Column)>,
}

impl Scope {
    pub(super) fn of(relation: Option<String>, names: Vec<String>) -> Self {
        let mut scope = Self::default();
        scope.add(relation, names);
        scope
    }

    pub(super) fn add(&mut self, relation: Option<String>, names: Vec<String>) {
        for name in names {
            self.push(Column::new(relation.clone(), name));
        }
    }

    fn push(&mut self, column: Column) {
        self.positions.entry(column.name.to_lowercase()).or_default().push(self.columns.len());
        self.columns.push(column);
    }

    pub(super) fn edit(&mut self, change: impl FnOnce(&mut Vec<Column>)) {
        let mut columns = std::mem::take(&mut self.columns);
        change(&mut columns);
        self.positions.clear();
        columns.into_iter().for_each(|column| self.push(column));
    }

    pub(super) fn add_synonym(&mut self, synonym: String, relation: String, name: String) {
        self.synonyms.push((synonym, Column::new(Some(relation), name)));
    }

    pub(super) fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The columns of `*`, or of a relation's.
    pub(super) fn shown(&self, relation: Option<&str>) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(move |column| column.is_shown(relation))
    }

    fn called(&self, relation: Option<&str>, name: &str) -> Vec<&Column> {
        let positions = self.positions.get(&name.to_lowercase()).into_iter().flatten();
        let columns = positions.map(|&position| &self.columns[position]);
        columns.filter(|column| column.is_shown(relation)).collect()
    }

    pub(super) fn has(&self, name: &str) -> bool {
        !self.called(None, name).is_empty() || self.synonyms.iter().any(|it| it.0 == name)
    }

    /// What a name stands for, if it means nothing but the merged key of a join.
    pub(super) fn merged(&self, name: &str) -> Option<Expr> {
        match self.called(None, name).as_slice() {
            [only] => only.value.as_deref().cloned(),
            _ => None,
        }
    }

    /// The leftmost key, if a name means nothing but keys that inner joins have made equal.
    pub(super) fn first_key(&self, name: &str) -> Option<Expr> {
        let columns = self.called(None, name);
        let (first, rest) = columns.split_first()?;
        (!rest.is_empty() && rest.iter().all(|it| it.is_repeat)).then(|| first.expr())
    }

    pub(super) fn synonym(&self, parts: &[Ident]) -> Option<Expr> {
        let (name, before) = parts.split_last()?;
        let (name, relation) = (folded(name), before.last().map(folded));
        let mut found = self.synonyms.iter();
        found.find(|it| it.0 == name && it.1.is_shown(relation.as_deref())).map(|it| it.1.expr())
    }

    /// How the column that a name means is spelled. The same spelling wins over any other.
    pub(super) fn find(&self, relation: Option<&str>, name: &str) -> Result<Option<&str>> {
        let columns = self.called(relation, name).into_iter();
        let spellings: Vec<&str> = columns.map(|column| column.name.as_str()).collect();
        if let Some(same) = spellings.iter().find(|&&spelling| spelling == name) {
            return Ok(Some(same));
        }
        match spellings.iter().find(|&&spelling| spelling != spellings[0]) {
            Some(other) => alike(spellings[0], other),
            None => Ok(spellings.first().copied()),
        }
    }

    /// Whether the name is that of a column here.
    pub(super) fn respell(&self, relation: Option<&str>, name: &mut Ident) -> Result<bool> {
        let given = folded(name);
        let Some(spelling) = self.find(relation, &given)? else { return Ok(false) };
        if spelling != given {
            *name = Ident::with_quote_and_span('"', name.span, spelling);
        }
        Ok(true)
    }

    pub(super) fn respell_last(&self, name: &mut ObjectName) -> Result<()> {
        match name.0.last_mut() {
            Some(ObjectNamePart::Identifier(name)) => self.respell(None, name).map(drop),
            _ => Ok(()),
        }
    }
}

/// The columns that a wildcard stands for.
pub(super) fn expand(
    scope: &Scope,
    relation: Option<&str>,
    options: &mut WildcardAdditionalOptions,
) -> Result<Vec<String>> {
    let excluded = match &mut options.opt_exclude {
        Some(ExcludeSelectItem::Single(name)) => std::slice::from_mut(name),
        Some(ExcludeSelectItem::Multiple(names)) => names,
        None => &mut [],
    };
    excluded.iter_mut().try_for_each(|name| scope.respell_last(name))?;
    let mut left_out: Vec<_> = excluded.iter().filter_map(last_part).collect();
    if let Some(except) = &mut options.opt_except {
        for name in [&mut except.first_element].into_iter().chain(&mut except.additional_elements) {
            scope.respell(relation, name)?;
            // The planner does not fold this one.
            name.value = folded(name);
            left_out.push(name.value.clone());
        }
    }
    for item in options.opt_replace.iter_mut().flat_map(|replace| &mut replace.items) {
        scope.respell(relation, &mut item.column_name)?;
    }
    let names = scope.shown(relation).map(|column| column.name.clone());
    Ok(names.filter(|name| !left_out.contains(name)).collect())
}

pub(super) fn last_part(name: &ObjectName) -> Option<String> {
    name.0.last()?.as_ident().map(folded)
}

pub(super) fn quoted(name: &str) -> Ident {
    Ident::with_quote('"', name)
}
