//! Every kernel, orientation and budget of the engine must report what the reference matcher does.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    dmog::check_engine(input);
});
