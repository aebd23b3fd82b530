//! Runs statements: plan, execute, print.

use std::sync::Arc;
use std::time::Instant;

use datafusion::common::SchemaError;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::execute_stream;
use datafusion::prelude::SessionContext;
use futures::TryStreamExt;

use crate::args::{Args, NamedTable};
use crate::console::{self, Progress};
use crate::context;
use crate::copy::{self, StagedOutput};
use crate::failure::Failure;
use crate::files::FileTables;
use crate::output::{Format, Printer};
use crate::panics::caught;
use crate::script::{Script, Sql};

pub struct Session {
    context: SessionContext,
    files: FileTables,
    format: Format,
    timing: bool,
}

impl Session {
    pub fn new(args: &Args) -> Result<Self> {
        let context = context::build(args)?;
        Ok(Self {
            files: FileTables::new(context.clone()),
            context,
            format: args.format,
            timing: args.timing,
        })
    }

    pub fn state(&self) -> SessionState {
        self.context.state()
    }

    pub async fn add_table(&mut self, table: &NamedTable) -> Result<()> {
        let work = self.files.add_named(&table.name, &table.path);
        Progress::default().show_during(work).await
    }

    /// Runs the statements in order, up to the first that fails.
    pub async fn run(&mut self, script: &Script) -> Result<(), Failure> {
        for (line, sql) in script.statements(&self.state()) {
            let started = Instant::now();
            let progress = Progress::default();
            let outcome = match sql {
                Ok(sql) => progress.show_during(caught(self.execute(sql, &progress))).await,
                Err(error) => Err(error.into()),
            };
            outcome.map_err(|failure| failure.at(script.origin.as_deref(), line))?;
            if self.timing {
                let seconds = started.elapsed().as_secs_f64();
                console::note(&format!("Elapsed {seconds:.3} seconds."));
            }
            // Lets Ctrl-C be seen between statements that never have to wait.
            tokio::task::yield_now().await;
        }
        Ok(())
    }

    async fn execute(&mut self, sql: Sql, progress: &Progress) -> Result<(), Failure> {
        let mut plan = self.plan(sql).await?;
        let staged = StagedOutput::divert(&mut plan)?;
        let frame = self.context.execute_logical_plan(plan).await?;
        let task = Arc::new(frame.task_ctx());
        let physical = frame.create_physical_plan().await?;
        progress.follow(&physical);

        let mut batches = execute_stream(physical, task)?;
        let mut printer = Printer::new(self.format, batches.schema());
        while let Some(batch) = batches.try_next().await? {
            printer.push(batch)?;
            // COPY's row count says that the output is there, so it waits until that is true.
            if staged.is_none() {
                console::print(&printer.take())?;
            }
        }
        if let Some(staged) = staged {
            staged.publish(&self.context.runtime_env()).await?;
        }
        console::print(&printer.finish()?)
    }

    /// Files give their columns lower-case names. A statement may still quote a name as the file
    /// spells it, so a name that the planner cannot find is tried again in lower case.
    async fn plan(&mut self, mut sql: Sql) -> Result<LogicalPlan> {
        loop {
            let mut statement = sql.parse(&self.state())?;
            copy::choose_format(&mut statement);
            let outcome = self.files.plan(statement, &sql).await;
            let missing = outcome.as_ref().err().and_then(missing_column);
            if !missing.is_some_and(|name| sql.lowercase(name)) {
                return outcome;
            }
        }
    }
}

fn missing_column(error: &DataFusionError) -> Option<&str> {
    let DataFusionError::SchemaError(cause, _) = error.find_root() else {
        return None;
    };
    match cause.as_ref() {
        SchemaError::FieldNotFound { field, .. } => Some(field.name()),
        _ => None,
    }
}
