//! The line that a message names.

/// Counts lines whether they end in LF, CRLF or CR.
#[derive(Default)]
pub struct Lines {
    ended: u64,
    after_return: bool,
}

impl Lines {
    /// The line that the next byte is on, from 1.
    pub fn current(&self) -> u64 {
        self.ended + 1
    }

    pub fn is_after_return(&self) -> bool {
        self.after_return
    }

    pub fn pass(&mut self, byte: u8) {
        self.ended += u64::from(byte == b'\r' || (byte == b'\n' && !self.after_return));
        self.after_return = byte == b'\r';
    }

    pub fn pass_all(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.pass(byte));
    }
}
