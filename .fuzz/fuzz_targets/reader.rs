//! Any text, typed at the prompt.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if !common::is_off_limits(text.as_bytes()) {
        common::run(text);
    }
});
