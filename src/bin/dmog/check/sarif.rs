//! Diagnostics as SARIF 2.1.0, which code scanning services and editors read.

use std::collections::BTreeMap;
use std::fmt::Write;

use dmog::Diagnostic;
use serde_json::{Value, json};

pub fn log(diagnostics: &[&Diagnostic]) -> Value {
    // What SARIF calls a rule is a kind of diagnostic.
    let kinds: BTreeMap<_, _> = diagnostics.iter().map(|it| (it.code(), it)).collect();
    let rules = kinds.values().map(|it| {
        json!({
            "id": it.code(),
            "help": { "text": format!("docs/diagnostics.md in libdmog explains `{}`.", it.code()) },
            "defaultConfiguration": { "level": it.severity().to_string() },
        })
    });
    let driver = json!({
        "name": "dmog",
        "version": env!("CARGO_PKG_VERSION"),
        "rules": rules.collect::<Value>(),
    });
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": driver },
            "columnKind": "unicodeCodePoints",
            "results": diagnostics.iter().map(|it| result(it)).collect::<Value>(),
        }],
    })
}

fn result(diagnostic: &Diagnostic) -> Value {
    let mut result = json!({
        "ruleId": diagnostic.code(),
        "level": diagnostic.severity().to_string(),
        "message": { "text": format!("{}; {}", diagnostic.message(), diagnostic.advice()) },
        "locations": [{
            "physicalLocation": {
                "artifactLocation": { "uri": uri(diagnostic.file()) },
                "region": { "startLine": diagnostic.line(), "startColumn": diagnostic.column() },
            },
        }],
    });
    if let Some(sid) = diagnostic.sid() {
        result["properties"] = json!({ "sid": sid });
    }
    result
}

/// A relative path stays relative, so that a service finds the file in its own checkout.
fn uri(path: &str) -> String {
    let mut uri = String::from(if path.starts_with('/') { "file://" } else { "" });
    for byte in path.trim_start_matches("./").bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(byte.into());
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}
