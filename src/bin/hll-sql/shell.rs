//! Runs statements, and prints their rows, warnings and times.

use std::collections::HashSet;
use std::time::Instant;

use datafusion_hll::Session;
use datafusion_hll::print::{Format, Printer};
use datafusion_hll::session::{Parameters, Progress, SessionBuilder, Statement};

use crate::args::{Args, NamedTable};
use crate::console::{self, with_progress};
use crate::failure::Failure;
use crate::interrupt::cancellable;
use crate::script::Script;

/// Of a longer table, a terminal shows the first and last rows.
const MOST_ROWS: usize = 40;

pub struct Shell {
    pub session: Session,
    parameters: Parameters,
    format: Format,
    whole: bool,
    timing: bool,
    /// Each is shown once.
    warnings: HashSet<String>,
}

impl Shell {
    pub fn new(args: &Args) -> Result<Self, Failure> {
        let options = Session::builder()
            .spark(args.spark)
            .partitions(args.partitions.map(usize::from))
            .memory_limit(args.memory_limit)
            .s3_access(args.s3_access());
        let session = args.views.iter().fold(options, SessionBuilder::views).build()?;
        let parameters = args.parameters.iter().cloned().collect();
        Ok(Self {
            session,
            parameters,
            format: args.format,
            whole: args.whole,
            timing: args.timing,
            warnings: HashSet::new(),
        })
    }

    pub async fn add_table(&self, table: &NamedTable) -> Result<(), Failure> {
        let opening = self.session.register_table(&table.name, &table.path);
        Ok(with_progress(Progress::default(), opening).await?)
    }

    /// Runs the statements in order, up to the first that fails.
    pub async fn run(&mut self, script: &Script) -> Result<(), Failure> {
        for statement in self.session.split(&script.text) {
            let (started, line) = (Instant::now(), statement.line());
            let outcome = with_progress(statement.progress(), self.print(statement)).await;
            let place = |origin| format!("In the statement on line {line} of {origin}.");
            outcome.map_err(|failure| failure.with_note(script.origin.as_ref().map(place)))?;
            if self.timing {
                let seconds = started.elapsed().as_secs_f64();
                console::note(&format!("Elapsed {seconds:.3} seconds."));
            }
        }
        Ok(())
    }

    async fn print(&mut self, statement: Statement) -> Result<(), Failure> {
        let mut rows = self.session.run(statement.with_parameters(&self.parameters)).await?;
        for warning in rows.warnings() {
            if self.warnings.insert(warning.clone()) {
                console::warn(warning);
            }
        }
        let mut printer = Printer::new(self.format, rows.schema());
        if let Some(width) = console::width().filter(|_| !self.whole) {
            printer = printer.fitted(width, MOST_ROWS);
        }
        while let Some(batch) = rows.next_batch().await? {
            printer.push(batch)?;
            console::print(&printer.take()).map_err(Failure::of_printing)?;
        }
        console::print(&printer.finish()?).map_err(Failure::of_printing)
    }

    /// Waits for a cancelled statement to remove what it wrote. Another Ctrl-C gives up.
    pub async fn settle(&self) {
        let settling = async {
            self.session.settle().await.iter().for_each(|warning| console::warn(warning));
            Ok(())
        };
        drop(cancellable(settling).await);
    }
}
