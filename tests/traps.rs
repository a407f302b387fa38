//! Makes the captures in `plugins/traps/`. The rules beside each say what it is there to catch.

#![cfg(feature = "cli")]

mod common;
#[allow(dead_code, reason = "the traps need only a part")]
#[path = "scan/craft.rs"]
mod craft;

use std::{env, fs};

use common::project;
use craft::{CLIENT, ETHERNET, Sender, ethernet, hex, ipv4, join, pcap, udp};

type Packets = Vec<Vec<u8>>;

/// A TCP connection in which each segment is acknowledged at once.
struct Connection {
    client: Sender,
    /// By the client, and by the server.
    sent: [i32; 2],
    packets: Packets,
}

impl Connection {
    fn new(from: &'static str, to: &'static str) -> Connection {
        let client = Sender { from, to, origins: [7000, 9000] };
        Connection { client, sent: [0; 2], packets: client.handshake() }
    }

    fn segment(&self, side: usize, ahead: i32, data: &[u8], fin: bool) -> Vec<u8> {
        [self.client, self.client.peer()][side].with(self.sent[side] + ahead, data, |header| {
            (header.psh, header.fin) = (!data.is_empty(), fin);
            header.acknowledgment_number += self.sent[1 - side] as u32;
        })
    }

    fn send(mut self, side: usize, data: &[u8], fin: bool) -> Connection {
        self.packets.push(self.segment(side, 0, data, fin));
        self.sent[side] += data.len() as i32 + i32::from(fin);
        self.packets.push(self.segment(1 - side, 0, b"", false));
        self
    }

    fn ask(self, data: impl AsRef<[u8]>) -> Connection {
        data.as_ref().chunks(1400).fold(self, |it, chunk| it.send(0, chunk, false))
    }

    fn answer(self, data: impl AsRef<[u8]>) -> Connection {
        data.as_ref().chunks(1400).fold(self, |it, chunk| it.send(1, chunk, false))
    }

    /// A segment from the client so far beyond the window that no host reassembles it.
    fn stray(mut self, data: &str) -> Connection {
        self.packets.push(self.segment(0, 5_000_000, data.as_bytes(), false));
        self
    }

    /// The capture misses this many bytes from the server, which the client acknowledges.
    fn miss(mut self, len: i32) -> Connection {
        self.sent[1] += len;
        self
    }

    fn close(self) -> Packets {
        self.send(0, b"", true).send(1, b"", true).packets
    }
}

const WEB: &str = "198.51.100.2:80";
const OTHER: &str = "198.51.100.2:4747";
const EMPTY_RESPONSE: &str = "HTTP/1.1 204 No Content\r\n\r\n";

fn filler(len: usize) -> String {
    "_".repeat(len)
}

fn datagrams(payloads: &[&str]) -> Packets {
    payloads.iter().map(|payload| udp(CLIENT, OTHER, payload)).collect()
}

fn get(path: &str, headers: &str) -> String {
    format!("GET {path} HTTP/1.1\r\nHost: traps.example\r\n{headers}\r\n")
}

fn response(headers: &str, body: &str) -> String {
    format!("HTTP/1.1 200 OK\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len())
}

fn requests(server: &'static str, requests: &[String]) -> Packets {
    let exchange = |it: Connection, request| it.ask(request).answer(EMPTY_RESPONSE);
    requests.iter().fold(Connection::new(CLIENT, server), exchange).close()
}

/// Each command is a PDU of its own in Snort.
fn ftp(commands: &[&str]) -> Packets {
    let session = Connection::new(CLIENT, "198.51.100.2:21").answer("220 FTP ready\r\n");
    let exchange = |it: Connection, command| it.ask(format!("{command}\r\n")).answer("200 Yes\r\n");
    ["USER traps"].iter().chain(commands).fold(session, exchange).close()
}

fn suricata() -> Vec<(&'static str, Packets)> {
    let body = format!("opening{}longpattern closing", filler(6000));
    let post = format!("POST / HTTP/1.1\r\nHost: x\r\nContent-Length: {}\r\n\r\n", body.len());
    let (first, last) = body.split_at(body.len() - 20);
    let file = |name| format!("Content-Disposition: attachment; filename=\"{name}\"\r\n");
    vec![
        (
            "windows",
            datagrams(&[
                "plain..gap",
                "nearmiss.....gap",
                "wrapping..........found",
                "variable\u{5}.....far",
                "negated.next",
                "regex12345after",
                "jumping\u{4}....landed",
                "decoded:aGVsbG8=",
                "chopped-pattern",
                "anchored.end",
                "...placed.Case",
            ]),
        ),
        (
            "unreassembled",
            Connection::new(CLIENT, OTHER)
                .ask(format!("longpattern{}", filler(2780)))
                .stray("longpattern.tail")
                .close(),
        ),
        (
            "wider-window",
            Connection::new(CLIENT, WEB).ask(post + first).ask(last).answer(EMPTY_RESPONSE).close(),
        ),
        (
            "frames",
            Connection::new(CLIENT, WEB)
                .ask(get("/setterpattern/Q", ""))
                .answer("HTTP/1.1 200 OK\r\nContent-Length: 40\r\n\r\nchunkword_")
                .miss(10)
                .answer("___________chunkword")
                .close(),
        ),
        ("frame-order", requests(WEB, &[get("/QQ/setterpattern/_______________/QQ", "")])),
        (
            "stateful",
            Connection::new(CLIENT, WEB)
                .ask(get("/marked", ""))
                .answer("HTTP/1.1 200 OK\r\nContent-Length: 30\r\n\r\nopening___")
                .answer("__longpattern_______")
                .close(),
        ),
        ("variables", requests(WEB, &[get("/z", "X-Writer: 7\r\nX-Reader: 7\r\n")])),
        ("decoded", requests(WEB, &[get("/last", "X-Coded: aGVsbG8=\r\n")])),
        ("effects", requests(WEB, &[get("/remembered", ""), get("/remembered", "")])),
        (
            "buffers",
            Connection::new(CLIENT, OTHER)
                .ask(get("/Mixed/../Case%20Path", "X-One: longervalue\r\nX-Two: short\r\n"))
                .answer(response(&file("report.txt"), "document..body"))
                .close(),
        ),
    ]
}

fn snort() -> Vec<(&'static str, Packets)> {
    let vxlan = join(&[&hex("08000000 00002a00"), &ethernet(&udp(CLIENT, OTHER, "tunnelled.in"))]);
    let telnet = Connection::new(CLIENT, "198.51.100.2:23")
        .answer(b"\xff\xfd\x18\xff\xfd\x20login: ")
        .ask(b"\xff\xfb\x18telnetword\xff\xf1next\r\n")
        .answer("Password: ");
    let long_file = format!("{}farmagic{}", filler(20_000), filler(100));
    vec![
        (
            "windows",
            datagrams(&[
                "plain..gap",
                "nearmiss.....gap",
                "<>..>retried",
                "variable\u{9}.........far",
                "front.........removedpattern",
                "negated.next",
                "regex12345after",
                "decoded:aW5uZXJ0ZXh0",
                "EXACTCASE nocasf",
            ]),
        ),
        (
            "continuation",
            ftp(&[
                "SITE contained ____________________",
                "SITE missing",
                "SITE reaching",
                "SITE beyond",
                "SITE atend",
                "SITE later",
                "SITE matched 123",
                "SITE moved",
                "SITE before ____________________________________________",
                "SITE after",
                "SITE segmented __________ halted",
                "SITE segmented second",
            ]),
        ),
        ("queue", datagrams(&["overlapping"])),
        ("decoded", ftp(&["SITE earlier aGlkZGVu laterpattern", "SITE together aGlkZGVu plain"])),
        (
            "http",
            requests(WEB, &[get("/whole/path?partofuri=1", "User-Agent: partofheader x\r\n")]),
        ),
        (
            "layers",
            [
                vec![ipv4(4, &ipv4(253, b"innerlayer.in"))],
                vec![udp("203.0.113.1:5000", "203.0.113.2:4789", vxlan)],
                telnet.close(),
            ]
            .concat(),
        ),
        (
            "file-offset",
            Connection::new(CLIENT, WEB).ask(get("/", "")).answer(response("", &long_file)).close(),
        ),
    ]
}

#[test]
fn the_captures_are_current() {
    for (host, traps) in [("suricata", suricata()), ("snort", snort())] {
        for (name, packets) in traps {
            let path = project(&format!("plugins/traps/{host}/{name}.pcap"));
            let capture = pcap(ETHERNET, &Vec::from_iter(packets.iter().map(|it| ethernet(it))));
            if env::var_os("DMOG_UPDATE_TRAPS").is_some() {
                fs::write(&path, &capture).unwrap();
            }
            let advice = "run `DMOG_UPDATE_TRAPS=1 cargo test --test traps`";
            assert!(fs::read(&path).unwrap() == capture, "{} is stale: {advice}", path.display());
            assert!(path.with_extension("rules").exists(), "{} has no rules", path.display());
        }
    }
}
