//! Any bytes as a rule file: no panic, errors that add up, and output that is safe to print.

#![no_main]

use dmog::{Builder, Dialect, Error, Severity};

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    for dialect in [Dialect::Auto, Dialect::Suricata, Dialect::Snort2, Dialect::Snort3] {
        let mut builder = Builder::new();
        builder.set_dialect(dialect);
        builder.set_review(true);
        // With debug assertions on, this validates each signature.
        let malformed = match builder.add_rules(text, "fuzz.rules") {
            Ok(()) => 0,
            Err(Error::MalformedRules(count)) => count,
            // The text looks like an archive.
            Err(Error::Io { .. }) => 1,
            Err(error) => panic!("{error}"),
        };
        let diagnostics = builder.diagnostics();
        let errors = diagnostics.iter().filter(|it| it.severity() == Severity::Error);
        assert_eq!(errors.count(), malformed);
        let in_text = diagnostics.iter().filter(|it| it.excerpt().is_some());
        assert!(in_text.is_sorted_by_key(|it| (it.line(), it.column())));
        assert_eq!(builder.explanations().len(), builder.rules().len());

        let explanations = builder.explanations().iter().map(ToString::to_string);
        for shown in diagnostics.iter().map(ToString::to_string).chain(explanations) {
            assert!(!shown.contains(|it: char| it.is_control() && it != '\n'), "{shown:?}");
        }
    }
});
