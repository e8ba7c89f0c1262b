//! Any bytes, consulted as a file.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if !common::is_off_limits(bytes) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        common::run(&format!(
            "consult('{}'). listing. check(1). reload. undo.",
            file.path().display()
        ));
    }
});
