//! What turns a function's short description into a DataFusion UDF.

mod aggregate;
mod call;
mod constants;
mod parameter;
mod retype;
mod scalar;

use datafusion::arrow::datatypes::DataType;
use datafusion::error::{DataFusionError, Result};
use datafusion::logical_expr::{DocSection, Documentation, DocumentationBuilder};

pub(super) use aggregate::{AggregateFunction, Options};
pub(crate) use aggregate::{Udaf, Window};
pub(super) use call::Call;
pub(crate) use constants::Constant;
pub(super) use parameter::{Kind, Parameter};
pub(super) use retype::Retype;
pub(super) use scalar::{Returns, ScalarFunction};

use crate::ErrorKind;
use crate::input::{MAX_DEPTH, is_too_deep, value_type};

/// A function's name, parameters and documentation.
#[derive(Debug)]
pub(crate) struct Spec {
    pub(super) name: &'static str,
    pub(super) description: &'static str,
    pub(super) parameters: &'static [Parameter],
    /// A query and the one value that it gives.
    pub(super) example: (&'static str, &'static str),
}

impl Spec {
    pub(super) fn error(&self, kind: ErrorKind, detail: impl Into<String>) -> DataFusionError {
        kind.in_function(self.name, detail)
    }

    /// For example `hll_union(a, b[, allowDifferentLgConfigK])`.
    fn syntax(&self) -> String {
        let spell = |parameter: &Parameter| match parameter.optional {
            true => format!("[, {}]", parameter.name),
            false => format!(", {}", parameter.name),
        };
        let parameters: String = self.parameters.iter().map(spell).collect();
        format!("{}({})", self.name, parameters.trim_start_matches(", "))
    }

    fn documentation(&self, section: DocSection) -> Documentation {
        let (query, result) = self.example;
        let builder = Documentation::builder(section, self.description, self.syntax())
            .with_sql_example(format!("```sql\n{query};\n-- {result}\n```"));
        let add = |builder: DocumentationBuilder, parameter: &Parameter| {
            builder.with_argument(parameter.name, parameter.description)
        };
        self.parameters.iter().fold(builder, add).build()
    }

    /// Arguments are never cast, so that each encoding is read in place. They are checked here,
    /// for `return_field`, because an error from `coerce_types` would lose its type.
    fn check_types<'a>(&self, types: impl ExactSizeIterator<Item = &'a DataType>) -> Result<()> {
        let required = self.parameters.iter().filter(|parameter| !parameter.optional).count();
        if !(required..=self.parameters.len()).contains(&types.len()) {
            let detail =
                format!("it was given {} arguments. Call it as {}.", types.len(), self.syntax());
            return Err(self.error(ErrorKind::WrongArgumentCount, detail));
        }
        for (Parameter { name, kind, .. }, given) in self.parameters.iter().zip(types) {
            let detail = if is_too_deep(given) {
                format!(
                    "`{name}` is nested more than {MAX_DEPTH} levels deep. Count a flatter value."
                )
            } else if !value_type(given).is_null() && !kind.accepts(value_type(given)) {
                format!("`{name}` has the type {given}, but must be {}", kind.expectation())
            } else {
                continue;
            };
            return Err(self.error(ErrorKind::UnsupportedType, detail));
        }
        Ok(())
    }
}

/// UDFs of one name give the same results.
macro_rules! identified_by_name {
    ($udf:ty) => {
        impl PartialEq for $udf {
            fn eq(&self, other: &Self) -> bool {
                self.name() == other.name()
            }
        }

        impl Eq for $udf {}

        impl std::hash::Hash for $udf {
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                self.name().hash(state);
            }
        }

        impl std::fmt::Debug for $udf {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.name())
            }
        }
    };
}
pub(super) use identified_by_name;
