//! Groups that are derived from headers.

use fastrand::Rng;

use super::builder;
use crate::Direction::{ToClient, ToServer, Unknown};
use crate::{Builder, Database, Dialect, Direction, Error};

fn by_port(dialect: Dialect, rules: &str) -> Database {
    let mut builder = builder(dialect, rules);
    builder.set_variable("WEB", "[2,5:6]");
    builder.set_port_groups(true);
    builder.build().unwrap()
}

/// Each header is tried on each packet, and a group must hold just the rules that fit it with some
/// port of the client's.
#[test]
fn a_group_has_the_rules_that_some_client_port_lets_fit() {
    type Fits = fn(u16) -> bool;
    const PORTS: [(&str, Fits); 8] = [
        ("any", |_| true),
        ("$UNSET", |_| true),
        ("0", |port| port == 0),
        ("65535", |port| port == 65535),
        ("3:", |port| port >= 3),
        ("$WEB", |port| matches!(port, 2 | 5 | 6)),
        ("!$WEB", |port| !matches!(port, 2 | 5 | 6)),
        ("[:6,!$WEB]", |port| matches!(port, 0 | 1 | 3 | 4)),
    ];
    const PROTOCOLS: [(&str, &[u8]); 6] = [
        ("tcp", &[6]),
        ("udp", &[17]),
        ("http", &[6]),
        ("dns", &[6, 17]),
        ("icmp", &[1, 58]),
        ("ip", &[1, 6, 17, 47, 58, 132]),
    ];
    const FLOWS: [(&str, Direction); 4] = [
        ("", Unknown),
        ("flow:established;", Unknown),
        ("flow:established, to_server;", ToServer),
        ("flow:from_server;", ToClient),
    ];
    let rng = &mut Rng::with_seed(1);
    let draw = |_| {
        let ports = [PORTS[rng.usize(..8)], PORTS[rng.usize(..8)]];
        (PROTOCOLS[rng.usize(..6)], ports, rng.u8(..4) == 0, FLOWS[rng.usize(..4)])
    };
    let rules: Vec<_> = (0..300).map(draw).collect();
    let line = |(sid, &(protocol, [from, to], both, flow)): (usize, &(_, [(&str, _); 2], _, _))| {
        let ((protocol, _), (flow, _), way) = (protocol, flow, if both { "<>" } else { "->" });
        let content = if sid % 9 == 0 { String::new() } else { format!("content:\"r{sid}\";") };
        format!(
            "alert {protocol} any {} {way} any {} ({flow} {content} sid:{sid};)\n",
            from.0, to.0
        )
    };
    let database =
        by_port(Dialect::Suricata, &String::from_iter(rules.iter().enumerate().map(line)));

    let ports = [0, 1, 2, 3, 4, 5, 6, 7, 65534, 65535];
    for (protocol, direction) in
        PROTOCOLS[5].1.iter().flat_map(|&it| [Unknown, ToServer, ToClient].map(|way| (it, way)))
    {
        for server in ports {
            let packet =
                |client| if direction == ToClient { (server, client) } else { (client, server) };
            let (source, destination) = packet(rng.u16(..));
            let group = database.port_group(protocol, source, destination, direction).unwrap();
            for (rule, &((name, carriers), [(_, from), (_, to)], both, (_, flow))) in
                (0..).zip(&rules)
            {
                let fits = |(one, other)| from(one) && to(other) || both && from(other) && to(one);
                let wanted = carriers.contains(&protocol)
                    && (flow == direction || flow == Unknown || direction == Unknown)
                    && (matches!(name, "ip" | "icmp") || ports.map(packet).into_iter().any(fits));
                assert_eq!(
                    group.has_rule(rule),
                    wanted,
                    "{rule} {protocol} {direction:?} {server}"
                );
            }
        }
    }
}

#[test]
fn a_rule_that_snort_tries_by_its_service_is_on_every_port() {
    for (dialect, options, services) in [
        (Dialect::Snort3, "service:http, imap;", &["http", "imap"][..]),
        (Dialect::Snort3, "http_uri;", &["http"]),
        (Dialect::Snort3, "file_data;", &["file"]),
        (Dialect::Snort3, "", &[]),
        (Dialect::Snort2, "metadata:policy x, service ftp;", &["ftp"]),
        (Dialect::Suricata, "file_data;", &[]),
    ] {
        let rule = format!("alert tcp any any -> any 80 ({options} content:\"abc\"; sid:1;)");
        let database = by_port(dialect, &rule);
        assert_eq!(Vec::from_iter(database.rules()[0].services()), services);
        let elsewhere = database.port_group(6, 1, 81, ToServer).unwrap();
        assert_eq!(elsewhere.has_rule(0), !services.is_empty(), "{options}");
    }
}

#[test]
fn a_rule_on_both_sides_of_a_transaction_is_in_both_directions() {
    let rule = r#"alert http any any => any 80 (http.uri; content:"/a"; http.stat_code; content:"200"; sid:1;)"#;
    let database = by_port(Dialect::Suricata, rule);
    assert!(database.port_group(6, 1, 80, ToServer).unwrap().has_rule(0));
    assert!(database.port_group(6, 80, 1, ToClient).unwrap().has_rule(0));
    assert!(!database.port_group(17, 80, 1, ToClient).unwrap().has_rule(0));
}

#[test]
fn ranges_that_would_take_gigabytes_are_refused() {
    let line = |port| format!("alert tcp any any -> any {port}: (sid:{port};)\n");
    let mut builder = Builder::new();
    builder.add_rules(String::from_iter((1..9000).map(line)), "test").unwrap();
    builder.set_port_groups(true);
    assert!(matches!(builder.build(), Err(Error::Limit(cause)) if cause.contains("ranges")));
}
