//! Any bytes as the registers that a materialized view stores.

#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../src/core/mod.rs"]
mod core;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| core::exercise::registers_bytes(bytes));
