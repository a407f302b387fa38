//! IP fragments.

use crate::craft::{CLIENT, Order, RAW, SERVER, fragment, join, pcap, udp};
use crate::layers::EXACT;
use crate::run::{ATTACK, scan, scan_packets};

#[test]
fn fragments_in_any_order_make_one_datagram() {
    for (from, to) in [(CLIENT, SERVER), ("[::1]:1", "[::2]:80")] {
        let packet = udp(from, to, "attack dawn");
        for order in [[0..8, 8..16, 16..19], [16..19, 8..16, 0..8], [16..19, 0..8, 0..16]] {
            let fragments = order.map(|bytes| fragment(&packet, bytes));
            scan_packets(EXACT, &fragments, &[]).finds(&["1 packet #3"]).has_no_trouble();
        }
    }
}

#[test]
fn conflicting_fragments_are_scanned_in_each_reading() {
    let (real, decoy) = (udp(CLIENT, SERVER, "attack dawn"), udp(CLIENT, SERVER, "attend dawn"));
    for [first, second] in [[&real, &decoy], [&decoy, &real]] {
        let fragments = [fragment(first, 0..16), fragment(second, 8..16), fragment(&real, 16..19)];
        let run = scan_packets(EXACT, &fragments, &[]);
        run.finds(&["1 packet #3"]).says("1 IP datagram with conflicting fragments");
    }
}

#[test]
fn the_fragments_of_an_unfinished_datagram_are_scanned() {
    let packet = udp(CLIENT, SERVER, "attack dawn.....attack dawn");
    for bytes in [0..24, 24..35] {
        let run = scan_packets(ATTACK, &[fragment(&packet, bytes)], &[]);
        run.finds(&["1 packet #1"]).says("1 IP datagram with fragments missing");
    }
}

#[test]
fn an_old_fragment_does_not_join_a_later_datagram() {
    let (real, old) = (udp(CLIENT, SERVER, "attack dawn"), udp(CLIENT, SERVER, "attack dusk"));
    let record = |seconds, fragment: Vec<u8>| Order::Little.record(seconds, 0, &fragment);
    let file = join(&[
        &pcap(RAW, &[]),
        &record(0, fragment(&old, 16..19)),
        &record(1000, fragment(&real, 0..16)),
        &record(1000, fragment(&real, 16..19)),
    ]);
    scan(EXACT, file, &[]).finds(&["1 packet #3"]);
}
