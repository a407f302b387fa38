//! Links, tunnels and transports.

use crate::craft::{CLIENT, ETHERNET, SERVER, ethernet, frame, hex, ipv4, ipv6, join, pcap, udp};
use crate::run::{ATTACK, scan, scan_packets};

/// Only the innermost UDP payload, exactly, matches this.
pub const EXACT: &str =
    r#"alert udp any any -> any 80 (content:"attack dawn"; startswith; endswith; sid:1;)"#;

fn inner() -> Vec<u8> {
    udp(CLIENT, SERVER, "attack dawn")
}

/// A frame of each link type, by name.
pub fn links() -> Vec<(&'static str, u16, Vec<u8>)> {
    let bare = |header: &str| join(&[&hex(header), &inner()]);
    let tagged = |header: &str| frame(&[&bare(header)]);
    let bridged = |header: &str| frame(&[&hex(header), &ethernet(&inner())]);
    vec![
        ("padded Ethernet", ETHERNET, join(&[&ethernet(&inner()), &[0; 9]])),
        ("VLAN", ETHERNET, tagged("8100 0001 0800")),
        ("three VLANs", ETHERNET, tagged("88a8 0001 9100 0002 8100 0003 0800")),
        ("MPLS", ETHERNET, tagged("8847 00001040 00002140")),
        ("MPLS pseudowire", ETHERNET, bridged("8847 00001140 00000000")),
        ("PPPoE", ETHERNET, tagged("8100 0001 8864 11000001 0029 0021")),
        ("SNAP", ETHERNET, tagged("002f aaaa03 000000 0800")),
        ("802.1ah", ETHERNET, bridged("88e7 00000001")),
        ("FabricPath", ETHERNET, bridged("8903 0060")),
        ("Cisco metadata", ETHERNET, tagged("8909 0101 0001 0002 0800")),
        ("VN-Tag", ETHERNET, tagged("8926 00000001 0800")),
        ("E-Tag", ETHERNET, tagged("893f 000000000001 0800")),
        ("MACsec", ETHERNET, tagged("88e5 0000 00000001 0800")),
        ("NSH", ETHERNET, tagged("894f 0fc20201 000001ff")),
        ("loopback", 0, bare("02000000")),
        ("OpenBSD loopback", 108, bare("00000002")),
        ("PPP", 9, bare("ff03 0021")),
        ("compressed PPP", 9, bare("21")),
        ("bare PPPoE", 51, bare("11000001 0029 0021")),
        ("raw", 101, inner()),
        ("BSD raw", 12, inner()),
        ("IPv4", 228, inner()),
        ("IPv6", 229, udp("[::1]:1", "[::2]:80", "attack dawn")),
        ("Cisco HDLC", 104, bare("0f00 0800")),
        ("Linux cooked", 113, bare("0000 0001 0006 0200000000010000 0800")),
        ("Linux cooked 2", 276, bare("0800 0000 00000001 0001 00 06 0200000000010000")),
        ("pflog", 117, bare(&format!("3d02{}", "00".repeat(62)))),
        ("little NFLOG", 239, bare("02000000 0500 0a00 00000000 2b00 0900")),
        ("big NFLOG", 239, bare("02000000 0005 000a 00000000 002b 0009")),
    ]
}

/// An IP packet of each kind of tunnel, by name.
pub fn tunnels() -> Vec<(&'static str, Vec<u8>)> {
    let bare = |header: &str| join(&[&hex(header), &inner()]);
    let bridged = |header: &str| join(&[&hex(header), &ethernet(&inner())]);
    let over =
        |port: u16, data: Vec<u8>| udp("203.0.113.1:9", &format!("203.0.113.2:{port}"), data);
    let inner6 = udp("[::1]:1", "[::2]:80", "attack dawn");
    let offloaded = join(&[&inner()[..2], &[0, 0], &inner()[4..]]);
    vec![
        ("IP in IP", ipv4(4, &inner())),
        ("6in4", ipv4(41, &inner6)),
        ("4in6 after options", ipv6(0, &bare("3c00 010400000000 0400 010400000000"))),
        ("atomic fragment", ipv6(44, &bare("0400 0000 00000001"))),
        ("AH", ipv4(51, &bare("0402 0000 00000001 00000001 00000000"))),
        ("no total length", offloaded),
        ("GRE", ipv4(47, &bare("0000 0800"))),
        (
            "GRE with every field",
            ipv4(47, &bare("f000 0800 00000000 00000001 00000002 08000004 01020304 00000000")),
        ),
        ("NVGRE", ipv4(47, &bridged("2000 6558 00000100"))),
        ("PPTP", ipv4(47, &bare("3081 880b 002b0001 00000001 00000001 ff03 0021"))),
        ("ERSPAN I", ipv4(47, &bridged("0000 88be"))),
        ("ERSPAN II", ipv4(47, &bridged("1000 88be 00000001 10000001 00000000"))),
        ("ERSPAN III", ipv4(47, &bridged("0000 22eb 20000001 00000000 00000001 0000000000000000"))),
        ("EtherIP", ipv4(97, &bridged("3000"))),
        ("MPLS in IP", ipv4(137, &bare("00001140"))),
        ("VXLAN", over(4789, bridged("08000000 00000100"))),
        ("VXLAN-GPE", over(4790, bare("0c000001 00000100"))),
        ("Geneve", over(6081, bridged("0100 6558 00000100 00000000"))),
        ("GTP 0", over(3386, bare("1eff 0027 0000 0000 ffffffff 0000000000000001"))),
        ("GTP-U", over(2152, bare("30ff 0027 00000001"))),
        ("GTP-U with an extension", over(2152, bare("34ff 002f 00000001 000000 85 01000900"))),
        (
            "Teredo",
            over(3544, join(&[&hex("0001 0000 0000000000000000 00 0000 0000 00000000"), &inner6])),
        ),
        ("L2TP", over(1701, bare("4002 0033 0001 0001 ff03 0021"))),
        ("GRE in UDP", over(4754, bare("0000 0800"))),
        ("MPLS in UDP", over(6635, bare("00001140"))),
    ]
}

#[test]
fn each_link_is_decoded() {
    for (name, link, frame) in links() {
        println!("{name}");
        scan(EXACT, pcap(link, &[frame]), &[]).finds(&["1 packet #1"]).has_no_trouble();
    }
}

#[test]
fn each_tunnel_is_decoded() {
    for (name, packet) in tunnels() {
        println!("{name}");
        scan_packets(EXACT, &[packet], &[]).finds(&["1 packet #1"]).has_no_trouble();
    }
}

#[test]
fn both_layers_of_a_tunnel_match_but_no_rule_twice() {
    let rules = format!("{ATTACK}\nalert udp any any -> any 4789 (content:\"attack\"; sid:2;)");
    let packet =
        udp(CLIENT, "203.0.113.2:4789", join(&[&hex("08000000 00000100"), &ethernet(&inner())]));
    let run = scan_packets(&rules, &[packet], &[]);
    let found = run.finds(&["1 packet #1", "2 packet #1"]).objects();
    assert_eq!([&found[0]["destination_port"], &found[1]["destination_port"]], [80, 4789]);
}

#[test]
fn too_deep_a_tunnel_is_counted_and_scanned_as_bytes() {
    let packet = (0..500).fold(inner(), |packet, _| ipv4(4, &packet));
    let run = scan_packets(ATTACK, &[packet], &[]);
    run.finds(&["1 packet #1"]).says("1 packet not decoded to the end: tunnels nested too deep");
}

#[test]
fn icmp_and_sctp_payloads() {
    let rules = r#"alert icmp any any -> any any (content:"ping"; depth:4; sid:1;)
                   alert sctp any any -> any 80 (content:"ping"; sid:2;)"#;
    let with = |header: &str, text: &str| join(&[&hex(header), text.as_bytes()]);
    let packets = [
        ipv4(1, &with("0800 0000 00010001", "ping")),
        ipv4(1, &with("0800 0000 00010001", ".ping")),
        ipv6(58, &with("8000 0000 00010001", "ping")),
        // For Snort the payload of a timestamp request starts after 4 bytes, for Suricata after 20.
        ipv4(1, &with("0d00 0000", "ping............")),
        ipv4(1, &with("0d00 0000", "................ping")),
        ipv4(132, &with("0001 0050 00000000 00000000", "ping")),
    ];
    let expected = ["1 packet #1", "1 packet #3", "1 packet #4", "1 packet #5", "2 packet #6"];
    scan_packets(rules, &packets, &[]).finds(&expected);
}

#[test]
fn snort_tests_an_ip_rule_on_the_transport_header_too() {
    let rules = r#"alert ip any any -> any any (content:"|9c 40 00 50|"; depth:4; sid:1;)
                   alert udp any any -> any any (content:"|9c 40 00 50|"; depth:4; sid:2;)"#;
    scan_packets(rules, &[inner()], &[]).finds(&["1 ip-payload #1"]);
    scan_packets(rules, &[inner()], &["--dialect", "suricata"]).finds(&[]);
}

#[test]
fn what_is_not_decoded_is_counted_with_its_cause() {
    let frames = [
        frame(&[&hex("0806"), &[0; 28]]),
        frame(&[&hex("0806"), &[0; 28]]),
        frame(&[&hex("88cc 0000")]),
        frame(&[]),
        ethernet(&inner()[..12]),
        ethernet(&ipv4(6, b"attack dawn")),
        ethernet(&udp(CLIENT, SERVER, "attack dawn, and more")[..40]),
    ];
    scan(ATTACK, pcap(ETHERNET, &frames), &[])
        .finds(&["1 packet #6", "1 packet #7"])
        .says("input: 2 packets not decoded: ARP is not IP (first at packet 1)")
        .says("1 packet not decoded: EtherType 0x88cc is not IP (packet 3)")
        .says("1 packet not decoded: bad or cut-off Ethernet header (packet 4)")
        .says("1 packet not decoded: bad or cut-off IPv4 header (packet 5)")
        .says("1 packet not decoded: bad or cut-off TCP header (packet 6)")
        .says("1 packet captured in part, and scanned as far as captured (packet 7)");
    scan(ATTACK, pcap(127, &frames), &[]).says("7 packets not decoded: unsupported link type 127");
}
