//! Damaged captures end in a status, and never in a panic or a hang.

use fastrand::Rng;

use crate::craft::{CLIENT, Order, RAW, SERVER, TO_SERVER as TO, fragment, gzip, pcap, udp};
use crate::http::exchange;
use crate::layers::{links, tunnels};
use crate::names::{handshake, lookups};
use crate::run::{ATTACK, Folder, rules, scan};

/// `DMOG_SEEDS=1000 cargo test --test scan damage` searches for longer.
fn seeds() -> impl Iterator<Item = Rng> {
    let count = std::env::var("DMOG_SEEDS").map_or(2, |count| count.parse().unwrap());
    (0..count).inspect(|seed| println!("seed {seed}")).map(Rng::with_seed)
}

/// Frames of every link and tunnel, fragments and segments, each with its link type.
fn frames() -> Vec<(u16, Vec<u8>)> {
    let mut packets = TO.handshake();
    packets.extend([TO.data(0, "attack"), TO.data(6, "dawn"), TO.peer().ack(10)]);
    packets.push(TO.with(10, "attack dawn", |it| (it.urg, it.urgent_pointer) = (true, 2)));
    for whole in [udp(CLIENT, SERVER, "attack dawn"), udp("[::1]:1", "[::2]:2", "attack dawn")] {
        packets.extend([0..8, 8..16, 16..19].map(|bytes| fragment(&whole, bytes)));
    }
    packets.extend(tunnels().into_iter().map(|(_, packet)| packet));
    let raw = packets.into_iter().map(|packet| (RAW, packet));
    raw.chain(links().into_iter().map(|(_, link, frame)| (link, frame))).collect()
}

fn pcapng(frames: &[(u16, Vec<u8>)]) -> Vec<u8> {
    let mut links: Vec<_> = frames.iter().map(|&(link, _)| link).collect();
    links.sort_unstable();
    links.dedup();
    let block = |(link, frame): &(u16, Vec<u8>)| {
        Order::Big.packet_block(links.binary_search(link).unwrap() as u32, frame)
    };
    Order::Big.section(&links).into_iter().chain(frames.iter().flat_map(block)).collect()
}

fn damaged(mut bytes: Vec<u8>, random: &mut Rng) -> Vec<u8> {
    for _ in 0..random.usize(1..4) {
        let Some(at) = random.choice(0..bytes.len()) else { break };
        match random.u8(..8) {
            0 => bytes.truncate(at),
            1 => drop(bytes.remove(at)),
            2 => bytes.insert(at, random.u8(..)),
            3 | 4 => bytes[at] = random.choice([0, 1, 0x7f, 0x80, 0xff]).unwrap(),
            _ => bytes[at] ^= 1 << random.u8(..8),
        }
    }
    bytes
}

#[test]
fn damaged_packets_are_all_read() {
    let frames = frames();
    for (mut random, options) in seeds().zip([&[][..], &["--every-end"]].iter().cycle()) {
        let damage = |(link, frame): (u16, Vec<u8>)| (link, damaged(frame, &mut random));
        let many: Vec<_> = frames.iter().cycle().take(15_000).cloned().map(damage).collect();
        let run = scan(ATTACK, pcapng(&many), options);
        assert_eq!(run.says("1 input, 15000 packets").status, Some(0));
    }
}

#[test]
fn damaged_files_each_end_with_a_result_or_an_error() {
    let frames = &frames()[..8];
    let plain = pcap(RAW, &Vec::from_iter(frames.iter().map(|(_, frame)| frame.clone())));
    let originals = [gzip(&plain), plain, pcapng(frames), pcapng(&frames[3..4])];
    for mut random in seeds() {
        let names: Vec<_> = (0..400).map(|number| number.to_string()).collect();
        let add = |folder: Folder, (name, original): (&String, &Vec<u8>)| {
            folder.with(name, damaged(original.clone(), &mut random))
        };
        let folder = names.iter().zip(originals.iter().cycle()).fold(Folder::new(ATTACK), add);
        let run = folder.scan(&Vec::from_iter(names.iter().map(String::as_str)));
        run.fails("of 1 rule; 400 inputs");
    }
}

#[test]
fn damaged_and_truncated_messages_are_all_read() {
    let buffers = "http.uri;url_decode http.start http.header_names file.data;from_base64 file.name \
        http.request_body;gunzip dns.query dns.response.rrname tls.sni tls.cert_subject ja4.hash";
    let snort_buffers = [
        "http_uri",
        "http_header",
        "http_cookie",
        "http_client_body",
        "http_param:\"u\"",
        "file_data",
    ];
    let on = |buffer: &str| format!("{buffer}; content:\"e\"; content:\"zz\"; distance:1;");
    let snort_rule = |(sid, buffer)| format!("alert http ({buffer}; content:\"e\"; sid:{sid};)\n");
    let flows = [exchange(1000), exchange(30), handshake(1000), handshake(60), lookups(1000)];
    for mut random in seeds() {
        let mut packets = Vec::new();
        for (port, flow) in (1..=1000_u16).zip(flows.iter().cycle()) {
            let length = if random.bool() { flow.len() } else { random.usize(4..flow.len()) };
            for mut packet in flow[..length].iter().cloned() {
                // Each flow has a client port of its own, and only payloads are damaged.
                let client = if packet[20..22] == [0, 80] { 22 } else { 20 };
                packet[client..client + 2].copy_from_slice(&(1000 + port).to_be_bytes());
                if random.usize(..flow.len()) < 4 {
                    let payload = damaged(packet.split_off(40), &mut random);
                    packet.extend(payload);
                    let length = (packet.len() as u16).to_be_bytes();
                    packet[2..4].copy_from_slice(&length);
                }
                packets.push(packet);
            }
        }
        let folder = Folder::new(&rules(&Vec::from_iter(buffers.split(' ').map(on))))
            .with("snort.rules", String::from_iter((100..).zip(snort_buffers).map(snort_rule)))
            .with("input", pcap(RAW, &packets));
        let run = folder.scan(&["-r", "snort.rules", "--why-not", "input"]);
        assert_eq!(run.says("of HTTP not decoded").says("of TLS not decoded").status, Some(0));
    }
}
