//! Sets groups by port beside no groups, and beside a database for each group.
//!
//! A rival gets the groups of TCP and UDP in both directions, and compiles one database for each
//! distinct set of rules that some group has in some buffer, as Suricata does.

use std::collections::{BTreeMap, HashMap};
use std::ffi::CString;
use std::hint::black_box;
use std::ops::ControlFlow::Continue;

use dmog::{BufferId, Builder, Database, Direction, Flags, Scratch, Signature};

use crate::common::table::{Table, figure, whole};
use crate::common::timing::{alternate, cpu_time};
use crate::common::{Failure, Pace};
use crate::libhs::{Expression, Library};
use crate::traffic::Payload;

/// The distinct sets of rules.
struct Sets {
    groups: usize,
    all: Vec<Vec<u32>>,
    /// By the address of a group: the index of its payload's set, if it has such rules.
    of_payload: HashMap<*const Database, Option<usize>>,
}

impl Sets {
    fn new(database: &Database) -> Result<Sets, Failure> {
        let (mut numbers, mut of_payload) = (HashMap::new(), HashMap::new());
        for (protocol, port) in [6, 17].into_iter().flat_map(|it| (0..=65535).map(move |n| (it, n)))
        {
            for direction in [Direction::ToServer, Direction::ToClient] {
                let group = database.port_group(protocol, port, port, direction)?;
                of_payload.entry(&raw const *group).or_insert_with(|| {
                    let mut by_buffer = BTreeMap::<_, Vec<u32>>::new();
                    for (index, rule) in (0..).zip(group.rules()).filter(|it| group.has_rule(it.0))
                    {
                        by_buffer.entry(rule.buffer()).or_default().push(index);
                    }
                    by_buffer.remove(&None);
                    let mut payload = None;
                    for (buffer, rules) in by_buffer {
                        let unused = numbers.len();
                        let number = *numbers.entry(rules).or_insert(unused);
                        payload = payload.or((buffer == Some("payload")).then_some(number));
                    }
                    payload
                });
            }
        }
        let mut all = Vec::from_iter(numbers);
        all.sort_unstable_by_key(|&(_, number)| number);
        Ok(Sets {
            groups: of_payload.len(),
            all: all.into_iter().map(|it| it.0).collect(),
            of_payload,
        })
    }
}

fn timed<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<(T, f64), Failure> {
    let start = cpu_time();
    Ok((work()?, cpu_time() - start))
}

fn own_database(rules: &[u32], signatures: &[Option<&Signature>]) -> Result<Database, Failure> {
    let mut builder = Builder::new();
    for &rule in rules {
        let signature = signatures[rule as usize].cloned().unwrap_or_default();
        builder.add_signature("payload", 1, rule, signature)?;
    }
    Ok(builder.build()?)
}

/// The distinct longest literals of the rules.
fn literals(rules: &[u32], signatures: &[Option<&Signature>]) -> Vec<Expression> {
    let longest = |signature: &Signature| {
        let pieces = signature.chains().iter().flat_map(|chain| chain.links()).map(|link| link.1);
        let piece = pieces.max_by_key(|piece| piece.bytes().len())?;
        let text = String::from_iter(piece.bytes().iter().map(|byte| format!(r"\x{byte:02x}")));
        Some((CString::new(text).ok()?, piece.is_caseless()))
    };
    let mut all = Vec::from_iter(rules.iter().filter_map(|&it| longest(signatures[it as usize]?)));
    all.sort_unstable();
    all.dedup();
    all.into_iter()
        .map(|(text, caseless)| Expression { text, caseless, ..Default::default() })
        .collect()
}

pub fn measure(
    builder: &mut Builder,
    packets: &[Payload],
    hyperscan: Option<&Library>,
    pace: Pace,
) -> Result<(), Failure> {
    let (plain, plain_time) = timed(|| Ok(builder.build()?))?;
    builder.set_port_groups(true);
    let (grouped, grouped_time) = timed(|| Ok(builder.build()?))?;
    let keyed = builder.explanations().iter().map(|it| it.conditions().first());
    let signatures: Vec<_> = keyed.map(|condition| condition.map(|it| it.signature())).collect();

    let sets = Sets::new(&grouped)?;
    let (apart, apart_time): (Vec<_>, _) =
        timed(|| sets.all.iter().map(|rules| own_database(rules, &signatures)).collect())?;
    let mut rows = vec![
        ("libdmog, no groups".to_owned(), plain_time, plain.memory()),
        ("libdmog, groups by port".into(), grouped_time, grouped.memory()),
        ("libdmog, a database a set".into(), apart_time, apart.iter().map(Database::memory).sum()),
    ];
    let mut scanners = Vec::new();
    if let Some(library) = hyperscan {
        let (mut seconds, mut bytes) = (0.0, 0);
        for expressions in sets.all.iter().map(|rules| literals(rules, &signatures)) {
            let compile =
                || library.compile(&expressions, false).map_err(|it| Failure::Error(it.message));
            let (scanner, time) = timed(compile)?;
            (seconds, bytes) = (seconds + time, bytes + scanner.size());
            scanners.push(scanner);
        }
        rows.push((format!("Hyperscan {}, a database a set", library.version()), seconds, bytes));
    }

    let group =
        |it: &Payload| grouped.port_group(it.protocol, it.ports[0], it.ports[1], it.direction);
    let set = |packet| Ok(sets.of_payload[&(&raw const *group(packet)?)]);
    let set_of_packet = packets.iter().map(set).collect::<Result<Vec<_>, Failure>>()?;
    let scratch = &mut Scratch::new();
    // Gives each candidate's rule, or for Hyperscan its literal. Only row 1 looks its group up.
    let mut scan = |row: usize, report: &mut dyn FnMut(u32)| {
        for (packet, &set) in packets.iter().zip(&set_of_packet) {
            let database = match (row, set) {
                (0, _) => &plain,
                (1, _) => group(packet).expect("it has groups by port"),
                (_, None) => continue,
                (2, Some(set)) => &apart[set],
                (_, Some(set)) => {
                    scanners[set].scan(&packet.data, &mut *report);
                    continue;
                }
            };
            let flags = Flags::SKIP_UNFILTERED;
            let _ = database.scan(scratch, BufferId::PAYLOAD, &packet.data, flags, |found| {
                report(if row == 2 { found.sid } else { found.rule });
                Continue(())
            });
        }
    };
    let mut found = vec![Vec::new(); rows.len()];
    for (row, found) in found.iter_mut().enumerate() {
        scan(row, &mut |rule| found.push(rule));
        found.sort_unstable();
    }
    if found[1] != found[2] {
        return Err(Failure::Check("a group and a database of its rules disagree".into()));
    }
    let times = alternate(pace, rows.len(), |row| scan(row, &mut |rule| _ = black_box(rule)));

    let bytes = packets.iter().map(|packet| packet.data.len()).sum::<usize>();
    println!(
        "\n{} rules make {} groups, with {} distinct sets. {} MB in {} packets.\n",
        whole(plain.rules().len()),
        whole(sets.groups),
        whole(sets.all.len()),
        figure(bytes as f64 / 1e6),
        whole(packets.len()),
    );
    let mut table = Table::new(["", "Compile, s", "Memory, MB", "Scan, ns a byte", "Reports"]);
    for (((name, seconds, memory), time), found) in rows.into_iter().zip(&times).zip(&found) {
        let per_byte = time.median() * 1e9 / bytes.max(1) as f64;
        let figures = [seconds, memory as f64 / 1e6, per_byte].map(figure);
        table.row([name].into_iter().chain(figures).chain([whole(found.len())]));
    }
    print!("{table}");
    Ok(())
}
