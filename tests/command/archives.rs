//! Rule sets as they are shipped.

use std::io::{Cursor, Write};

use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;

use crate::{Folder, rule};

fn gzip(data: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

fn tar(members: &[(&str, String)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, text) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        archive.append_data(&mut header, name, text.as_bytes()).unwrap();
    }
    archive.into_inner().unwrap()
}

fn zip(members: &[(&str, String)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default();
    for (name, text) in members {
        archive.start_file(*name, options).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn forms(members: &[(&str, String)]) -> [Vec<u8>; 3] {
    [gzip(&tar(members)), zip(members), tar(members)]
}

#[test]
fn the_rule_files_of_an_archive_are_read_in_order_and_named_in_diagnostics() {
    let members = [
        ("rules/b.rules", rule(2, "second") + &rule(3, "|zz|")),
        ("rules/a.rules", rule(1, "first")),
        ("rules/all.rules", "include a.rules\ninclude $RULE_PATH/b.rules\n".into()),
        ("rules/LICENSE", "Not a rule".into()),
        ("__MACOSX/rules/._a.rules", "\0\x05\x16\x07".into()),
    ];
    for archive in forms(&members) {
        let folder = Folder::new();
        folder.write("set", archive).write("input", "first, second");
        let (out, said) = folder.dmog("check --format short --allow no-rules set", 1);
        assert!(out.starts_with("set/rules/b.rules:2:") && out.lines().count() == 1, "{out}");
        assert!(said.starts_with("3 rules"), "{said}");
        let (out, _) = folder.dmog("explain set", 1);
        let titles: Vec<_> = out.lines().filter(|line| line.starts_with("rule")).collect();
        assert_eq!(titles, ["rule 1:1", "rule 1:2", "rule 1:3"]);
        folder.says("scan -r set input", 0, "3 candidates");
    }
}

#[test]
fn a_deflated_zip_is_read_and_its_checksum_is_tested() {
    // From Info-ZIP, since the crate as it is built here can only store.
    let mut archive = include_bytes!("deflated.zip").to_vec();
    let folder = Folder::new();
    assert!(folder.write("set", &archive).dmog("check set", 0).0.starts_with("3 rules"));
    let directory = archive.windows(4).position(|it| it == b"PK\x01\x02").unwrap();
    archive[directory + 16] ^= 1;
    folder.write("set", archive).says("check set", 2, "a.rules: its checksum is wrong");
}

#[test]
fn a_compressed_file_is_one_text() {
    let folder = Folder::new();
    folder.write(
        "a.gz",
        [rule(1, "first"), rule(2, "second")].map(|it| gzip(it.as_bytes())).concat(),
    );
    assert!(folder.dmog("check a.gz", 0).0.starts_with("2 rules"));
}

#[test]
fn all_that_is_unpacked_counts_towards_the_limit() {
    let text = rule(1, "first") + &"#\n".repeat(20_000);
    let members = [("a.rules", text.clone()), ("b.rules", text.replace("sid:1", "sid:2"))];
    for archive in forms(&members).into_iter().chain([gzip(text.repeat(2).as_bytes())]) {
        let folder = Folder::new();
        folder.write("set", archive).dmog("check --max-unpacked 100K set", 0);
        folder.says("check --max-unpacked 64K set", 2, "it unpacks to more than 65536 bytes");
    }
}

#[test]
fn a_faulty_archive_is_an_error_that_names_it() {
    let folder = Folder::new();
    for archive in forms(&[("README", "Nothing".into())]) {
        folder.write("set", archive).says("check set", 2, "set: the archive has no *.rules file");
    }
    let rules: String = (1..200).map(|sid| rule(sid, "word")).collect();
    for archive in forms(&[("a.rules", rules)]) {
        folder.write("set", &archive[..archive.len() / 2]).says(
            "check set",
            2,
            "cannot read set: ",
        );
    }
}
