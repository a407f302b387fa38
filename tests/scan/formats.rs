//! Capture files: their formats, and how they break off.

use crate::craft::{CLIENT, ETHERNET, Order, RAW, SERVER, ethernet, gzip, join, pcap, udp};
use crate::run::{ATTACK, Folder, scan};

fn attack() -> Vec<u8> {
    udp(CLIENT, SERVER, "attack dawn")
}

#[test]
fn pcap_in_both_byte_orders_and_precisions() {
    for order in [Order::Little, Order::Big] {
        for magic in [0xa1b2_c3d4, 0xa1b2_3c4d] {
            let file = join(&[&order.pcap_header(magic, RAW), &order.record(1, 2, &attack())]);
            scan(ATTACK, file, &[]).finds(&["1 packet #1"]).has_no_trouble();
        }
    }
}

#[test]
fn pcap_with_the_longer_records_of_old_linux() {
    let record = Order::Little.record(1, 2, &attack());
    let header = Order::Little.pcap_header(0xa1b2_cd34, RAW);
    let file = join(&[&header, &record[..16], &[0; 8], &record[16..]]);
    scan(ATTACK, file, &[]).finds(&["1 packet #1"]);
}

#[test]
fn pcapng_with_several_interfaces_and_each_kind_of_block() {
    for order in [Order::Little, Order::Big] {
        let (packet, length) = (attack(), attack().len() as u32);
        let file = join(&[
            &order.section(&[RAW, ETHERNET]),
            &order.packet_block(1, &ethernet(&packet)),
            &order.block(0x1234, &[1, 2], b"unknown"),
            &order.packet_block(0, &packet),
            &order.block(3, &[length], &packet),
            &order.block(
                2,
                &[order.halves(1, 9), 0, 0, length + 14, length + 14],
                &ethernet(&packet),
            ),
        ]);
        let all = ["1 packet #1", "1 packet #2", "1 packet #3", "1 packet #4"];
        scan(ATTACK, file, &[]).finds(&all).has_no_trouble();
    }
}

#[test]
fn captures_joined_end_to_end() {
    let parts: [&[u8]; 4] = [
        &pcap(RAW, &[attack()]),
        &join(&[&Order::Big.section(&[RAW]), &Order::Big.packet_block(0, &attack())]),
        &join(&[
            &Order::Little.section(&[ETHERNET]),
            &Order::Little.packet_block(0, &ethernet(&attack())),
        ]),
        &pcap(ETHERNET, &[ethernet(&attack())]),
    ];
    let all = ["1 packet #1", "1 packet #2", "1 packet #3", "1 packet #4"];
    scan(ATTACK, parts.concat(), &[]).finds(&all);
    scan(ATTACK, parts.map(gzip).concat(), &[]).finds(&all);
}

#[test]
fn a_capture_with_no_packets() {
    scan(ATTACK, pcap(RAW, &[]), &[])
        .finds(&[])
        .says("0 candidates from 0 of 1 rule; 1 input, 0 packets");
}

#[test]
fn a_cut_off_file_gives_the_results_so_far() {
    let file = pcap(RAW, &[attack(), attack()]);
    for missing in [1, attack().len(), attack().len() + 15] {
        let run = scan(ATTACK, &file[..file.len() - missing], &[]);
        run.fails(
            "input: the capture is cut off in the record at byte 79; the results go up to packet 1",
        );
        assert_eq!(run.briefs(), ["1 packet #1"]);
    }
    scan(ATTACK, &file[..10], &[]).fails("cut off in the record at byte 0, before any packet");
}

#[test]
fn a_cut_off_gzip_file_gives_the_results_so_far() {
    let file = gzip(&pcap(RAW, &[attack(), attack()]));
    let run = scan(ATTACK, &file[..file.len() - 3], &[]);
    assert_eq!(run.fails("the compressed capture is cut off").briefs().len(), 2);
}

#[test]
fn an_absurd_length_is_damage() {
    let order = Order::Little;
    let file = join(&[&pcap(RAW, &[attack()]), &order.words(&[0, 0, 0xffff_fff0, 0])]);
    scan(ATTACK, file, &[]).fails("damaged (a record claims 4294967296 bytes)");
    let file = join(&[&order.section(&[RAW]), &order.words(&[6, 0, 0])]);
    scan(ATTACK, file, &[]).fails("damaged (a block claims 0 bytes) in the record at byte 48");
}

#[test]
fn a_bad_packet_block_is_counted_and_passed() {
    let order = Order::Little;
    let no_such_interface = order.packet_block(7, &attack());
    let too_long = order.block(6, &[0, 0, 0, 999, 999], &attack());
    let file =
        [order.section(&[RAW]), no_such_interface, too_long, order.packet_block(0, &attack())];
    let run = scan(ATTACK, file.concat(), &[]);
    run.finds(&["1 packet #3"])
        .says("2 packets not decoded: damaged pcapng block (first at packet 1)");
}

#[test]
fn a_bad_input_does_not_stop_the_others() {
    let folder = Folder::new(ATTACK).with("good", pcap(RAW, &[attack()]));
    let run = folder.scan(&["--json", "missing", ".", "good"]);
    run.fails("error: missing: cannot read it: No such file").says("error: .: this is a folder");
    assert_eq!(run.briefs(), ["1 packet #1"]);
}
