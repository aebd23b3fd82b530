//! Why a run stopped early, what the user is told, and the exit status.

use std::io;
use std::process::ExitCode;

use datafusion::error::DataFusionError;
use datafusion_hll::session::{SessionError, SessionErrorKind};
use datafusion_hll::tables::TableErrorKind;

use crate::console;

/// What a shell reports for a program ended by SIGINT, and by SIGTERM.
const INTERRUPTED: u8 = 130;
pub const TERMINATED: u8 = 143;

#[derive(Debug)]
pub enum Failure {
    Error(String),
    /// The user pressed Ctrl-C.
    Cancelled,
    /// The program got SIGTERM.
    Terminated,
    /// Whoever reads standard output has had enough, as `head` does.
    ClosedPipe,
}

impl Failure {
    pub fn of_printing(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Error(format!("cannot write to standard output: {error}")),
        }
    }

    /// Adds a line to an error's message.
    pub fn with_note(self, note: Option<String>) -> Self {
        match (self, note) {
            (Self::Error(message), Some(note)) => Self::Error(format!("{message}\n{note}")),
            (failure, _) => failure,
        }
    }

    /// Tells the user, and gives the exit status.
    pub fn report(&self) -> ExitCode {
        match self {
            Self::Error(message) => {
                console::note(&format!("error: {message}"));
                ExitCode::FAILURE
            }
            Self::Cancelled | Self::Terminated => {
                console::note("Cancelled: the statement did not finish.");
                ExitCode::from(if matches!(self, Self::Cancelled) {
                    INTERRUPTED
                } else {
                    TERMINATED
                })
            }
            Self::ClosedPipe => ExitCode::SUCCESS,
        }
    }
}

/// Adds the remedies that are flags of this program.
impl From<SessionError> for Failure {
    fn from(error: SessionError) -> Self {
        let remedy = match error.kind() {
            SessionErrorKind::OutOfMemory => Some(
                "Raise --memory-limit, lower --partitions, or make the sketches smaller with a \
                 lower lgConfigK or a higher relativeSD.",
            ),
            SessionErrorKind::Table(TableErrorKind::MissingFeature) => {
                Some("In the source folder, run: cargo install --locked --path . --features lake")
            }
            SessionErrorKind::Table(TableErrorKind::NoCredentials) => Some(
                "Or pass --s3-instance-role for this machine's role, or --s3-unsigned for a \
                 public bucket.",
            ),
            _ => None,
        };
        Self::Error(error.to_string()).with_note(remedy.map(str::to_owned))
    }
}

impl From<DataFusionError> for Failure {
    fn from(error: DataFusionError) -> Self {
        SessionError::from(error).into()
    }
}
