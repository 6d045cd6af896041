//! Fuzzes the parsers of chains, settings files and the `points` parameter.

#![no_main]

#[path = "../crates/cli/tests/command/parsers.rs"]
mod parsers;

libfuzzer_sys::fuzz_target!(|text: &str| parsers::check(text));
