//! Standard output and standard error, and the progress line that shares a terminal with them.

use std::io::{self, IsTerminal, Write};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use datafusion_hll::print::escaped;
use datafusion_hll::session::Progress;
use indicatif::{HumanCount, MultiProgress, ProgressBar};

/// Draws on standard error, and only if that is a terminal.
static SCREEN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Statements quicker than this show no progress.
const PATIENCE: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);

/// How many characters fit on a line, if standard output is a terminal.
pub fn width() -> Option<usize> {
    io::stdout().is_terminal().then(|| ::console::Term::stdout().size().1.into())
}

/// Writes results to standard output.
pub fn print(text: &[u8]) -> io::Result<()> {
    if text.is_empty() {
        return Ok(());
    }
    SCREEN.suspend(|| {
        let mut stdout = io::stdout().lock();
        stdout.write_all(text).and_then(|()| stdout.flush())
    })
}

/// Writes a line, which may quote a value, to standard error.
pub fn note(line: &str) {
    // If standard error is closed, there is nowhere left to say so.
    let _ = SCREEN.suspend(|| writeln!(io::stderr(), "{}", escaped(line)));
}

pub fn warn(message: &str) {
    note(&format!("warning: {message}"));
}

/// Runs `work`, and shows how long it has taken and how many rows it has passed.
pub async fn with_progress<T>(progress: Progress, work: impl Future<Output = T>) -> T {
    let started = Instant::now();
    let mut work = Box::pin(work);
    // Dropping the spinner clears its line.
    let mut spinner = None;
    loop {
        tokio::select! {
            biased;
            () = tokio::time::sleep(REDRAW) => {}
            outcome = &mut work => return outcome,
        }
        if started.elapsed() >= PATIENCE {
            let spinner = spinner.get_or_insert_with(|| SCREEN.add(ProgressBar::new_spinner()));
            let seconds = started.elapsed().as_secs();
            spinner.set_message(match progress.rows() {
                0 => format!("{seconds} s. Ctrl-C cancels."),
                rows => format!("{seconds} s, {} rows. Ctrl-C cancels.", HumanCount(rows)),
            });
            spinner.tick();
        }
    }
}
