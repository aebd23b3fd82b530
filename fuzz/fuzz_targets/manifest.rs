//! Any bytes as the manifest of a materialized view, with and without the hash that they should have.

#![no_main]

#[allow(dead_code)]
#[path = "../../src/views/manifest.rs"]
mod manifest;

use manifest::{Manifest, with_hash};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for read in [bytes, &with_hash(bytes.to_vec())].into_iter().flat_map(Manifest::parse) {
        assert_eq!(Manifest::parse(&read.to_bytes().unwrap()).as_ref(), Ok(&read));
        for file in read.files() {
            assert!(!file.name.contains('/'));
            assert!(!file.matches(bytes) || file.size() == bytes.len() as u64);
        }
    }
});
