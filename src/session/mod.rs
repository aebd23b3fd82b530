//! SQL over files, with everything that this crate knows set up.
//!
//! ```
//! use datafusion_hll::Session;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let session = Session::builder().spark(true).build()?;
//! session.sql("COPY (SELECT value AS id FROM range(3)) TO 'memory:///events.parquet'").await?;
//! session.register_table("events", "memory:///events.parquet").await?;
//!
//! let rows = session.sql("SELECT approx_count_distinct(ID) / 2 AS half FROM events").await?;
//! assert!(rows.text().await?.contains("| 1.5 "));
//! # Ok(())
//! # }
//! ```

mod builder;
mod catalog;
mod error;
mod execution;
mod parameters;
mod pipeline;
mod rows;
mod statement;
mod variables;
mod workers;

use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::prelude::{DataFrame, SessionContext};

pub use builder::SessionBuilder;
pub use error::{SessionError, SessionErrorKind};
pub use parameters::Parameters;
pub use rows::Rows;
pub use statement::{Progress, Statement};

use self::catalog::Catalog;
use self::workers::Workers;

type Result<T> = std::result::Result<T, SessionError>;

/// Runs SQL over files, with every function, work-around and tuned setting of this crate.
///
/// Statements run on threads that the session owns, so it asks nothing of the caller's runtime or
/// stack. To cancel one, drop its future or its [`Rows`]. A clone is the same session.
#[derive(Clone)]
pub struct Session {
    catalog: Arc<Catalog>,
    workers: Arc<Workers>,
}

impl Session {
    /// A session with the default options.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// Starts to choose a session's options.
    pub fn builder() -> SessionBuilder {
        SessionBuilder::default()
    }

    /// Makes a file, a folder, a pattern or a Delta table known by a name, in place of any table
    /// that had it. The name may have a schema, as in `db.events`. Each statement sees the files as they are then.
    pub async fn register_table(&self, name: &str, path: &str) -> Result<()> {
        let (catalog, name, path) = (Arc::clone(&self.catalog), name.to_owned(), path.to_owned());
        let work = |job: workers::Job| async move { job.run(catalog.open_as(&name, &path)).await };
        self.workers.supervise(work).await
    }

    /// The same for any other table, such as a `MemTable`.
    pub fn register_provider(&self, name: &str, table: Arc<dyn TableProvider>) -> Result<()> {
        Ok(self.catalog.replace(name, table)?)
    }

    /// Runs the statements in `text`, and returns the rows of the last.
    ///
    /// A query's rows are computed as they are read. Any other statement, such as `COPY`, has
    /// taken effect by the time that this returns.
    pub async fn sql(&self, text: &str) -> Result<Rows> {
        self.sql_with(text, &Parameters::new()).await
    }

    /// The same, with values for `$name`.
    pub async fn sql_with(&self, text: &str, parameters: &Parameters) -> Result<Rows> {
        let statements = self.split(text).into_iter();
        let mut statements: Vec<_> = statements.map(|it| it.with_parameters(parameters)).collect();
        let last = statements.pop().unwrap_or_default();
        let mut warnings = Vec::new();
        for statement in statements {
            let mut rows = self.run(statement).await?;
            while rows.next_batch().await?.is_some() {}
            warnings.extend_from_slice(rows.warnings());
        }
        Ok(self.run(last).await?.after(warnings))
    }

    /// Cuts a script at its semicolons, for a caller that wants the rows of every statement. A
    /// statement is parsed only when it is run, so those before a syntax error still can be.
    pub fn split(&self, script: &str) -> Vec<Statement> {
        statement::split(script, &self.context().state())
    }

    /// Runs one statement of a script, as [`sql`](Self::sql) would.
    pub async fn run(&self, statement: Statement) -> Result<Rows> {
        let catalog = Arc::clone(&self.catalog);
        self.workers.supervise(|job| pipeline::run_statement(statement, catalog, job)).await
    }

    /// Runs a DataFrame that was built on [`context`](Self::context), as a statement is run.
    pub async fn execute(&self, frame: DataFrame) -> Result<Rows> {
        let catalog = Arc::clone(&self.catalog);
        self.workers.supervise(|job| pipeline::run_frame(frame, catalog, job)).await
    }

    /// The context that holds the session's tables and functions, for building DataFrames and for
    /// registering functions and object stores.
    pub fn context(&self) -> &SessionContext {
        &self.catalog.context
    }

    /// Waits for cancelled statements to remove what they have written, and returns a warning for
    /// each that could not. Call it before the program ends. The session can still be used.
    pub async fn settle(&self) -> Vec<String> {
        self.workers.settle().await
    }
}

impl std::fmt::Debug for Session {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Session").field(&self.context().session_id()).finish()
    }
}
