//! The command among pipes and terminals.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};

use crate::craft::{CLIENT, RAW, SERVER, gzip, pcap, udp};
use crate::run::{ATTACK, Folder};

fn start(folder: &Folder, stderr: impl Into<Stdio>) -> Child {
    let mut command = folder.command(&["-"]);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(stderr).spawn().unwrap()
}

#[test]
fn candidates_come_while_standard_input_is_still_open() {
    let capture = pcap(RAW, &[udp(CLIENT, SERVER, "attack dawn")]);
    let in_packet =
        "<stdin>: packet 1: [1:1] Attack {UDP} 192.0.2.1:40000 -> 198.51.100.2:80 (packet)\n";
    let in_bytes = "<stdin>: [1:1] Attack (file, ends at 11)\n";
    let folder = Folder::new(ATTACK);
    for (input, expected) in
        [(&gzip(&capture)[..], in_packet), (&capture, in_packet), (b"attack dawn", in_bytes)]
    {
        let mut child = start(&folder, Stdio::null());
        let mut stdin = child.stdin.take().unwrap();
        input.chunks(1).for_each(|byte| stdin.write_all(byte).unwrap());
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert_eq!(line, expected);
        drop(stdin);
        assert_eq!(child.wait().unwrap().code(), Some(0));
    }
}

#[test]
fn a_closed_pipe_ends_the_scan_quietly() {
    let folder = Folder::new(ATTACK);
    let mut child = start(&folder, Stdio::piped());
    drop(child.stdout.take());
    let mut stdin = child.stdin.take().unwrap();
    // Standard input stays open, so it is the closed pipe that ends the command.
    stdin.write_all(b"attack dawn").unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[cfg(target_os = "linux")]
mod linux {
    use std::fs::{self, File};
    use std::io::Read;
    use std::os::fd::FromRawFd;
    use std::ptr::{null, null_mut};

    use super::*;
    use crate::craft::{Order, TO_SERVER};
    use crate::run::Run;

    fn peak_kilobytes(child: &Child) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        line.trim_end_matches("kB").trim().parse().unwrap()
    }

    /// Writes 8 MB in parts of 50 kB, and asserts that the last 7 MB take under 2 MB of memory.
    fn assert_constant_memory(start_of_input: &[u8], part: impl Fn(i32, &[u8]) -> Vec<u8>) {
        let folder = Folder::new(ATTACK);
        let mut child = start(&folder, Stdio::null());
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(start_of_input).unwrap();
        let text = format!("attack{}", ".".repeat(94)).repeat(500);
        let [early, late] = [0..20, 20..160].map(|parts| {
            parts.for_each(|it| stdin.write_all(&part(it * 50_000, text.as_bytes())).unwrap());
            peak_kilobytes(&child)
        });
        drop(stdin);
        assert_eq!(child.wait().unwrap().code(), Some(1));
        assert!(late < early + 2000, "from {early} kB to {late} kB");
    }

    #[test]
    fn bytes_are_scanned_in_constant_memory() {
        assert_constant_memory(b"", |_, text| text.to_vec());
    }

    #[test]
    fn a_flow_is_scanned_in_constant_memory() {
        let record =
            |offset, text: &[u8]| Order::Little.record(0, 0, &TO_SERVER.data(offset, text));
        assert_constant_memory(&pcap(RAW, &[]), record);
    }

    #[test]
    fn no_application_message_grows_without_end() {
        let request = "GET /a HTTP/1.1\r\nHost: h\r\n\r\n";
        for (start, unit) in [
            ("PUT / HTTP/1.1\r\nContent-Length: 999999999\r\n\r\n", "."),
            ("GET / HTTP/1.1\r\n", "Name: value\r\n"),
            ("GET /", "a"),
            (request, request),
            (
                "\x16\x03\x03\0\x04\x0b\x7f\x7f\x7f",
                &format!("\x16\x03\x03\x10\0{}", ".".repeat(4096)),
            ),
        ] {
            let folder = Folder::new(
                r#"alert http any any -> any any (file.data; content:"attack"; sid:1;)"#,
            );
            let mut child = start_with(&folder, start);
            let mut stdin = child.stdin.take().unwrap();
            let part = unit.repeat(50_000 / unit.len());
            let [early, late] = [0..30, 30..90].map(|parts| {
                for offset in parts.map(|index| (start.len() + index * part.len()) as i32) {
                    stdin
                        .write_all(&Order::Little.record(0, 0, &TO_SERVER.data(offset, &part)))
                        .unwrap();
                }
                peak_kilobytes(&child)
            });
            drop(stdin);
            assert_eq!(child.wait().unwrap().code(), Some(1));
            assert!(late < early + 2000, "after {start:?}: from {early} kB to {late} kB");
        }
    }

    /// Starts a scan of a capture whose first packet has `data`.
    fn start_with(folder: &Folder, data: &str) -> Child {
        let mut child = start(folder, Stdio::null());
        child.stdin.as_mut().unwrap().write_all(&pcap(RAW, &[TO_SERVER.data(0, data)])).unwrap();
        child
    }

    #[test]
    fn idle_flows_are_finished_to_bound_memory() {
        // With no rule on the payload, the bytes cost little time.
        let folder = Folder::new(r#"alert http (http_uri; content:"attack"; sid:1;)"#);
        let mut child = start(&folder, Stdio::piped());
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&pcap(RAW, &[])).unwrap();
        let mut packets = [TO_SERVER.syn(""), TO_SERVER.data(9, [0; 60_000])];
        // 600 MB, which all waits behind holes.
        for source in 0..10_000_u32 {
            for packet in &mut packets {
                packet[12..16].copy_from_slice(&source.to_be_bytes());
                stdin.write_all(&Order::Little.record(0, 0, packet)).unwrap();
            }
        }
        let peak = peak_kilobytes(&child);
        drop(stdin);
        let said = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert!(peak < 320_000, "{peak} kB");
        assert!(said.contains("10000 holes") && said.contains("dropped to bound memory"), "{said}");
    }

    #[test]
    fn decompressors_count_towards_the_memory_of_flows() {
        let folder = Folder::new(r#"alert http (file_data; content:"attack"; sid:1;)"#);
        let mut child = start(&folder, Stdio::null());
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&pcap(RAW, &[])).unwrap();
        let head = b"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n";
        let mut packet = TO_SERVER.peer().data(0, [head, &gzip(b"a page")[..12]].concat());
        for source in 0..10_000_u32 {
            packet[12..16].copy_from_slice(&source.to_be_bytes());
            stdin.write_all(&Order::Little.record(0, 0, &packet)).unwrap();
        }
        let peak = peak_kilobytes(&child);
        drop(stdin);
        assert_eq!(child.wait().unwrap().code(), Some(1));
        assert!(peak < 320_000, "{peak} kB");
    }

    #[test]
    fn a_full_disk_is_an_error() {
        let folder = Folder::new(ATTACK).with("input", "attack dawn");
        let full = File::options().write(true).open("/dev/full").unwrap();
        Run::of(folder.command(&["input"]).stdout(full)).fails("cannot write the output");
    }

    /// The screen's side of a new terminal, and the program's.
    fn terminal() -> [File; 2] {
        let (mut screen, mut program) = (0, 0);
        // SAFETY: the two outputs are valid, and the other arguments may be NULL.
        let status =
            unsafe { libc::openpty(&mut screen, &mut program, null_mut(), null(), null()) };
        assert_eq!(status, 0);
        // SAFETY: both descriptors are new, and nothing else owns them.
        [screen, program].map(|descriptor| unsafe { File::from_raw_fd(descriptor) })
    }

    #[test]
    fn progress_shows_on_a_terminal_and_is_erased() {
        let folder = Folder::new(ATTACK);
        let [screen, program] = terminal();
        let mut command = folder.command(&["-"]);
        let mut child =
            command.env("TERM", "xterm").stdin(Stdio::piped()).stderr(program).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let mut screen = BufReader::new(screen);
        let (done, waiting) = std::sync::mpsc::channel::<()>();
        // A trickle of input, until progress shows or half a minute has passed.
        let writer = std::thread::spawn(move || {
            let pause = std::time::Duration::from_millis(20);
            for _ in (0..1500).take_while(|_| waiting.recv_timeout(pause).is_err()) {
                stdin.write_all(b"....").unwrap();
            }
        });
        let mut shown = vec![0];
        screen.read_exact(&mut shown).unwrap();
        let _ = done.send(());
        writer.join().unwrap();
        screen.read_until(b'\n', &mut shown).unwrap();
        let shown = String::from_utf8(shown).unwrap();
        assert!(
            shown.contains(" of input 1 read, 0 candidates\r\x1b[Kdmog: 0 candidates"),
            "{shown:?}"
        );
        assert_eq!(child.wait().unwrap().code(), Some(1));
    }
}
