//! TCP streams.

use crate::craft::{RAW, Sender, TO_SERVER as TO, pcap};
use crate::run::{ATTACK, Run, scan, scan_packets};

/// Scans the packets after a handshake, so that the first of them is packet 4.
fn session(rules: &str, packets: &[Vec<u8>], options: &[&str]) -> Run {
    scan_packets(rules, &[&TO.handshake(), packets].concat(), options)
}

fn attack(packets: &[Vec<u8>]) -> Run {
    session(ATTACK, packets, &[])
}

#[test]
fn a_match_is_found_across_packets_in_any_order() {
    let parts = [TO.data(0, "an att"), TO.data(6, "ack d"), TO.data(11, "awn")];
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        attack(&order.map(|index| parts[index].clone())).finds(&["1 stream #6"]).has_no_trouble();
    }
}

#[test]
fn a_gap_is_counted_across_packets() {
    attack(&[TO.data(0, "attack.."), TO.data(8, ".dawn")]).finds(&["1 stream #5"]);
    attack(&[TO.data(0, "attack.."), TO.data(8, "..dawn")]).finds(&[]);
}

#[test]
fn directions_and_flows_do_not_mix() {
    let other = Sender { from: "192.0.2.1:40001", ..TO };
    attack(&[TO.data(0, "attack"), TO.peer().data(0, "dawn"), other.data(6, "dawn")]).finds(&[]);
}

#[test]
fn each_packet_is_reported_once_and_its_copies_never() {
    let [first, second, third] = [0, 11, 22].map(|offset| TO.data(offset, "attack dawn"));
    let packets = [first.clone(), first, third.clone(), third, second];
    attack(&packets).finds(&["1 packet #4", "1 packet #6", "1 packet #8"]).has_no_trouble();
}

#[test]
fn a_retransmission_may_overlap() {
    let packets = [TO.data(0, "atta"), TO.data(0, "atta"), TO.data(2, "tack dawn")];
    attack(&packets).finds(&["1 stream #6"]).has_no_trouble();
}

#[test]
fn a_flow_is_picked_up_midway_even_out_of_order() {
    let (first, second) = (TO.data(700, "attack"), TO.data(706, "dawn"));
    scan_packets(ATTACK, &[first.clone(), second.clone()], &[]).finds(&["1 stream #2"]);
    scan_packets(ATTACK, &[second, first], &[]).finds(&["1 rescan #2"]);
}

#[test]
fn a_late_syn_does_not_split_the_stream() {
    let packets = [TO.data(0, "attack"), TO.syn(""), TO.data(6, "dawn")];
    scan_packets(ATTACK, &packets, &[]).finds(&["1 stream #3"]);
}

#[test]
fn matching_goes_on_after_a_hole_but_not_across_it() {
    let after = [TO.data(0, "start"), TO.data(100, "attack"), TO.data(106, "dawn")];
    attack(&after).finds(&["1 stream #6"]).says("1 hole in TCP streams");
    attack(&[TO.data(0, "att"), TO.data(100, "ack dawn")]).finds(&[]);
}

#[test]
fn data_that_comes_after_its_acknowledgement_still_joins() {
    let packets = [TO.data(6, "dawn"), TO.peer().ack(10), TO.data(0, "attack")];
    attack(&packets).finds(&["1 rescan #6"]);
}

#[test]
fn either_side_of_a_conflict_may_be_the_real_one() {
    let [start, real, decoy, end] =
        [(0, "att"), (3, "ack"), (3, "end"), (6, "dawn")].map(|(at, text)| TO.data(at, text));
    let run = attack(&[start.clone(), real.clone(), decoy.clone(), end.clone()]);
    run.finds(&["1 stream #7"]).says("1 TCP segment in conflict with earlier data");
    attack(&[start.clone(), decoy.clone(), real.clone(), end.clone()]).finds(&["1 rescan #6"]);
    attack(&[end, decoy, real, start]).finds(&["1 rescan #6"]);
}

#[test]
fn old_and_new_data_may_mix() {
    let packets = [TO.data(0, "atXXck dXX"), TO.data(2, "ta"), TO.data(4, "XX"), TO.data(8, "awn")];
    attack(&packets).finds(&["1 rescan #7"]);
}

#[test]
fn a_conflict_is_rescanned_before_it_is_forgotten() {
    let mut packets = vec![TO.data(0, "attend"), TO.data(3, "ack"), TO.data(6, "dawn")];
    packets.extend((0..5).map(|index| TO.data(10 + index * 40_000, [b'.'; 40_000])));
    attack(&packets).finds(&["1 rescan #5"]);
}

#[test]
fn a_keep_alive_is_no_conflict() {
    let packets = [TO.data(0, "attack"), TO.data(5, "\0"), TO.data(6, "dawn")];
    attack(&packets).finds(&["1 stream #6"]).has_no_trouble();
}

#[test]
fn an_urgent_byte_is_read_both_in_and_out_of_band() {
    let urgent = |text, pointer| {
        let first = TO.with(0, text, |it| (it.urg, it.urgent_pointer) = (true, pointer));
        attack(&[first, TO.data(str::len(text) as i32, "ck dawn")])
    };
    urgent("atta", 4).finds(&["1 stream #5"]);
    urgent("atXta", 3).finds(&["1 rescan #4"]);
    urgent("attaX", 1).finds(&["1 rescan #4"]);
    urgent("attaX", 0).finds(&[]);
}

#[test]
fn data_on_syn_and_rst_counts_and_so_does_data_after_them() {
    let reset = |offset, text| TO.with(offset, text, |it| it.rst = true);
    scan_packets(ATTACK, &[TO.syn("attack"), reset(6, "dawn")], &[]).finds(&["1 stream #2"]);
    attack(&[TO.data(0, "attack"), reset(6, ""), TO.data(6, "dawn")]).finds(&["1 stream #6"]);
}

#[test]
fn a_stray_syn_does_not_split_the_stream() {
    let stray = Sender { origins: [1 << 30, 0], ..TO }.syn("");
    attack(&[TO.data(0, "attack"), stray, TO.data(6, "dawn")]).finds(&["1 stream #6"]);
}

#[test]
fn a_second_connection_on_the_same_ports_is_a_flow_of_its_own() {
    let rules = format!("{ATTACK}\nalert tcp any any -> any any (flags:S; sid:2;)");
    let connection = |to: Sender| {
        let fin = to.with(6, "dawn", |it| it.fin = true);
        [to.handshake(), vec![to.data(0, "attack"), fin]].concat()
    };
    for origins in [TO.origins, [3 << 30, 9]] {
        let packets = [connection(TO), connection(Sender { origins, ..TO })].concat();
        let expected = ["2 unfiltered #1", "1 stream #5", "2 unfiltered #6", "1 stream #10"];
        scan_packets(&rules, &packets, &[]).finds(&expected).has_no_trouble();
    }
}

#[test]
fn anchors_hold_in_a_packet_and_anywhere_in_a_stream() {
    let rule = |protocol, sid| {
        format!(
            "alert {protocol} any any -> any any (content:\"GET\"; depth:3; endswith; sid:{sid};)\n"
        )
    };
    let rules = rule("tcp", 1) + &rule("tcp-pkt", 2);
    session(&rules, &[TO.data(0, "..."), TO.data(3, "GET")], &[])
        .finds(&["1 packet #5", "2 packet #5"]);
    session(&rules, &[TO.data(0, "...G"), TO.data(4, "ET...")], &[]).finds(&["1 stream #5"]);
}

#[test]
fn every_end_is_reported_once_by_packet_or_stream() {
    let rule = r#"alert tcp any any -> any any (content:"aa"; sid:1;)"#;
    let packets = [TO.data(0, "aaa"), TO.data(6, "aa"), TO.data(0, "aaa"), TO.data(3, "a.a")];
    let expected =
        ["1 packet #4 @2", "1 packet #4 @3", "1 packet #5 @2", "1 stream #7 @4", "1 stream #7 @7"];
    session(rule, &packets, &["--every-end"]).finds(&expected);
}

#[test]
fn what_waits_is_scanned_when_the_file_breaks_off() {
    let packets = [TO.syn(""), TO.data(9, "attack"), TO.data(15, "dawn"), TO.ack(0)];
    let file = pcap(RAW, &packets);
    assert_eq!(
        scan(ATTACK, &file[..file.len() - 1], &[]).fails("cut off").briefs(),
        ["1 stream #3"]
    );
}

#[test]
fn however_a_flow_is_cut_and_shuffled_its_match_is_found() {
    let mut random = fastrand::Rng::with_seed(4);
    let text = b"....attack..dawn....";
    let mut packets = Vec::new();
    const FLOWS: u16 = 300;
    for port in 1..=FLOWS {
        let from = format!("192.0.2.1:{port}").leak();
        let to = Sender { from, origins: [random.u32(..), 0], ..TO };
        packets.extend(random.bool().then(|| to.syn("")));
        let mut end = 0;
        while end < text.len() {
            let start = end.saturating_sub(random.usize(..3));
            end = text.len().min(end + random.usize(1..6));
            packets.push(to.data(start as i32, &text[start..end]));
            packets.extend(random.bool().then(|| to.peer().ack(end as u32)));
        }
    }
    random.shuffle(&mut packets);
    let found = scan_packets(ATTACK, &packets, &[]).objects();
    let mut ports: Vec<_> = found.iter().map(|it| it["source_port"].as_u64().unwrap()).collect();
    ports.sort_unstable();
    assert_eq!(ports, Vec::from_iter(1..=u64::from(FLOWS)));
}
