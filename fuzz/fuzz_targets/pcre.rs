//! What PCRE2 compiles must load, and what it matches must be a candidate.
//!
//! The input is a byte of flags, a pattern, a line feed and a subject.

#![no_main]

use std::ops::ControlFlow;

use dmog::{BufferId, Builder, Dialect, Flags, Scratch};
use pcre2::bytes::RegexBuilder;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    check(input);
});

fn check(input: &[u8]) -> Option<()> {
    let (bits, input) = input.split_first()?;
    let (pattern, subject) = input.split_at(input.iter().position(|&byte| byte == b'\n')?);
    // No rule can hold the others as they stand.
    let writable = |byte: &u8| matches!(byte, b' '..=b'~') && *byte != b';';
    let pattern = str::from_utf8(pattern).ok().filter(|_| pattern.iter().all(writable))?;
    let flags: String =
        (0..4).filter(|bit| bits >> bit & 1 == 1).map(|bit| ['i', 'm', 's', 'x'][bit]).collect();
    let mut regex = RegexBuilder::new();
    regex.caseless(flags.contains('i')).multi_line(flags.contains('m'));
    regex.dotall(flags.contains('s')).extended(flags.contains('x'));
    let regex = regex.build(pattern).ok()?;

    let rule = format!(r#"alert ip any any -> any any (pcre:"/{pattern}/{flags}"; sid:1;)"#);
    let mut builder = Builder::new();
    builder.set_dialect(Dialect::Suricata);
    if builder.add_rules(&rule, "fuzz.rules").is_err() {
        panic!("{}", builder.diagnostics()[0]);
    }
    let database = builder.build().unwrap();

    // The pattern's own text, or its letters, match it far more often than random bytes do.
    let letters: Vec<u8> = pattern.bytes().filter(u8::is_ascii_alphanumeric).collect();
    for data in [&subject[1..], pattern.as_bytes(), &letters] {
        let Ok(Some(found)) = regex.find(data) else { continue };
        // The match alone leaves out whatever else might satisfy the filter by chance.
        let alone =
            data.get(found.start()..found.end()).filter(|it| regex.is_match(it).unwrap_or(false));
        for data in [data].into_iter().chain(alone) {
            let stop = |_| ControlFlow::Break(());
            let flow =
                database.scan(&mut Scratch::new(), BufferId::PAYLOAD, data, Flags::NONE, stop);
            assert!(flow.unwrap().is_break(), "{rule} misses {}", data.escape_ascii());
        }
    }
    Some(())
}
