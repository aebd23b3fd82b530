//! Optional rules that make queries faster. They change no result.

mod estimates;
#[cfg(feature = "session")]
mod read_ahead;

pub use estimates::optimizer_rule;
#[cfg(feature = "session")]
pub use read_ahead::read_ahead_rule;
