#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| fzn_fcsp::fuzz_reader(bytes, false));
