//! SQL text from a flag, a file or standard input.

use std::io::{self, Read};
use std::path::Path;

use crate::failure::Failure;

pub struct Script {
    pub text: String,
    /// Where the text came from, unless the user has it in front of them.
    pub origin: Option<String>,
}

impl Script {
    pub fn from_text(text: &str) -> Self {
        Self { text: text.to_owned(), origin: None }
    }

    pub fn from_file(path: &Path) -> Result<Self, Failure> {
        Self::decode(path.display().to_string(), std::fs::read(path))
    }

    pub fn from_stdin() -> Result<Self, Failure> {
        let mut bytes = Vec::new();
        let read = io::stdin().read_to_end(&mut bytes);
        Self::decode("standard input".to_owned(), read.map(|_| bytes))
    }

    fn decode(origin: String, bytes: io::Result<Vec<u8>>) -> Result<Self, Failure> {
        let bytes =
            bytes.map_err(|error| Failure::Error(format!("cannot read {origin}: {error}")))?;
        // `decode` obeys and removes a byte-order mark, UTF-16's included.
        let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
        if malformed {
            let message = format!("{origin} is not UTF-8 text: save it as UTF-8");
            return Err(Failure::Error(message));
        }
        Ok(Self { text: text.into_owned(), origin: Some(origin) })
    }
}
