//! Makes `samples/sample.pcap`, and holds it to what the project's rules find in it.

use std::{env, fs};

use crate::common::project;
use crate::craft::{ETHERNET, Sender, ethernet, fragment, hex, join, pcap, udp};
use crate::run::{Run, dmog_scan};

/// A whole connection, in which the client speaks first and the two sides take turns. A `¦` in a
/// turn starts a new segment.
fn connection(from: &'static str, to: &'static str, turns: &[&str]) -> Vec<Vec<u8>> {
    let client = Sender { from, to, origins: [1000, 2000] };
    let mut packets = client.handshake();
    let mut sent = [0; 2];
    let mut send = |side: usize, text: &str, fin: bool| {
        packets.push([client, client.peer()][side].with(sent[side], text, |header| {
            (header.psh, header.fin) = (!text.is_empty(), fin);
            header.acknowledgment_number += sent[1 - side] as u32;
        }));
        sent[side] += text.len() as i32 + i32::from(fin);
    };
    for (side, turn) in [0, 1].into_iter().cycle().zip(turns) {
        turn.split('¦').filter(|text| !text.is_empty()).for_each(|text| send(side, text, false));
    }
    [(0, true), (1, true), (0, false)].into_iter().for_each(|(side, fin)| send(side, "", fin));
    packets
}

fn sample() -> Vec<u8> {
    let web = "198.51.100.80:80";
    let get = |path: &str| format!("GET {path} HTTP/1.1\r\nHost: example.com\r\n\r\n");
    let page =
        |text: &str| format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{text}", text.len());
    let query =
        join(&[&hex("1234 0100 0001 0000 0000 0000"), b"\x07version\x04bind\0\0\x10\0\x03"]);
    let query = udp("192.0.2.10:40005", "198.51.100.53:53", query);
    let packets = [
        connection(
            "192.0.2.10:40001",
            "198.51.100.21:21",
            &["", "220 Ready\r\n", "USER root\r\n", "530 No\r\n"],
        ),
        // Both words of a rule are here, but in the wrong order: no candidate.
        connection("192.0.2.10:40002", web, &[&get("/select-a-union"), &page("Welcome\n")]),
        // Neither packet matches alone.
        connection(
            "192.0.2.10:40003",
            web,
            &[&get("/item?id=1+UNI¦ON+SELECT+password"), &page("No\n")],
        ),
        connection(
            "[2001:db8::10]:40004",
            "[2001:db8::80]:80",
            &[&get("/?q=${jndi:ldap://example.net/a}"), &page("uid=0(root)\n")],
        ),
        vec![fragment(&query, 0..24), fragment(&query, 24..38)],
        connection(
            "192.0.2.10:40006",
            "198.51.100.25:25",
            &["", "220 Ready\r\n", "VRFY root\r\n", "252 Maybe\r\n"],
        ),
    ];
    pcap(ETHERNET, &Vec::from_iter(packets.iter().flatten().map(|packet| ethernet(packet))))
}

#[test]
fn is_current() {
    let path = project("samples/sample.pcap");
    if env::var_os("DMOG_UPDATE_SAMPLE").is_some() {
        fs::write(&path, sample()).unwrap();
    }
    let advice = "run `DMOG_UPDATE_SAMPLE=1 cargo test --test scan sample::is_current`";
    assert!(fs::read(&path).unwrap() == sample(), "samples/sample.pcap is stale: {advice}");
}

#[test]
fn gives_what_the_manual_shows() {
    let run =
        Run::of(dmog_scan().current_dir(project("")).args(["-r", "rules", "samples/sample.pcap"]));
    assert_eq!(run.status, Some(0));
    let session =
        format!("$ dmog scan -r rules samples/sample.pcap\n{}{}```", run.stdout, run.stderr);
    let manual = fs::read_to_string(project("docs/command-line.md")).unwrap();
    assert!(manual.contains(&session), "docs/command-line.md does not show:\n{session}");
}
