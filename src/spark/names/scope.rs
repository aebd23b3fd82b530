//! The columns that a name may mean.

use std::collections::HashMap;

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{Ident, ObjectName, ObjectNamePart};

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

/// The columns that one clause can see.
#[derive(Default)]
pub(super) struct Scope {
    /// In order, each with the name of its relation.
    columns: Vec<(Option<String>, String)>,
    /// Their positions, by their names in lower case.
    positions: HashMap<String, Vec<usize>>,
}

impl Scope {
    pub(super) fn of(relation: Option<String>, names: Vec<String>) -> Self {
        let mut scope = Self::default();
        scope.add(relation, names);
        scope
    }

    pub(super) fn add(&mut self, relation: Option<String>, names: Vec<String>) {
        for name in names {
            self.positions.entry(name.to_lowercase()).or_default().push(self.columns.len());
            self.columns.push((relation.clone(), name));
        }
    }

    pub(super) fn len(&self) -> usize {
        self.columns.len()
    }

    pub(super) fn names(&self, relation: Option<&str>) -> impl Iterator<Item = String> {
        let columns = self.columns.iter();
        let chosen = columns.filter(move |it| relation.is_none() || it.0.as_deref() == relation);
        chosen.map(|(_, name)| name.clone())
    }

    /// How the column that a name means is spelled. The same spelling wins over any other.
    pub(super) fn find(&self, relation: Option<&str>, name: &str) -> Result<Option<&str>> {
        let positions = self.positions.get(&name.to_lowercase()).into_iter().flatten();
        let columns = positions.map(|&position| &self.columns[position]);
        let chosen = columns.filter(|it| relation.is_none() || it.0.as_deref() == relation);
        let spellings: Vec<&str> = chosen.map(|(_, name)| name.as_str()).collect();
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
