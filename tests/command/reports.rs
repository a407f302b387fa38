//! What `dmog explain` and `dmog stats` show on request.

use serde_json::{Value, json};

use crate::Folder;

#[test]
fn explain_shows_a_transaction_only_on_request() {
    let rule = r#"alert http any any -> any any (http.uri; content:"/gate.php"; bsize:>9; http.user_agent; content:!"Mozilla"; sid:1;)"#;
    let folder = Folder::new();
    folder.write("a", rule);
    let object = |arguments| serde_json::from_str::<Value>(&folder.dmog(arguments, 0).0).unwrap();
    assert_eq!(object("explain --json a").get("conditions"), None);
    let conditions = &object("explain --json --transaction a")["conditions"];
    let shown =
        [&conditions[0]["min_length"], &conditions[1]["buffer"], &conditions[1]["forbidden"]];
    assert_eq!(json!(shown), json!([10, "http.user_agent", "\"Mozilla\""]));
    assert!(folder.dmog("explain --transaction a", 0).0.contains("length:  [10..]"));
}

#[test]
fn stats_gives_the_librarys_worst_case_and_names_what_sets_it() {
    let rule = r#"alert tcp any any -> any any (content:"left"; content:"right"; distance:5000; within:9; sid:7;)"#;
    let mut builder = dmog::Builder::new();
    builder.add_rules(rule, "a").unwrap();
    let worst = builder.build().unwrap().stats(dmog::BufferId::PAYLOAD).unwrap().worst_case;
    let folder = Folder::new();
    let report: Value =
        serde_json::from_str(&folder.write("a", rule).dmog("stats --json a", 0).0).unwrap();
    let shown = &report["buffers"][0]["worst_case"];
    assert_eq!(
        [&shown["steps_per_byte"], &shown["stream_memory"]],
        [worst.steps_per_byte, worst.stream_memory]
    );
    assert_eq!(shown["causes_of_memory"][0]["rules"], json!([{ "gid": 1, "sid": 7 }]));
    let (text, _) = folder.dmog("stats a", 0);
    for part in [
        format!("at most {} bytes per stream", worst.stream_memory),
        r#"for "left", in 1:7"#.into(),
    ] {
        assert!(text.contains(&part), "{text}");
    }
}
