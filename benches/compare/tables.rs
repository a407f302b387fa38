//! The results as tables. Every ratio is a rival's cost over libdmog's.

use crate::common::table::{Table, figure, whole};
use crate::race::{Race, Score};

/// Its name, its race, and the figure to take from each score.
type Row<'a> = (&'a str, &'a Race, &'a dyn Fn(&Score) -> f64);

/// Each engine's figure, then each rival's ratio.
fn comparison<'a>(
    title: &str,
    rows: impl IntoIterator<Item = Row<'a>>,
    ratio: Option<fn(&Score, &Score) -> f64>,
) -> Table {
    let rows: Vec<_> = rows.into_iter().collect();
    let engines: Vec<_> = rows[0].1.scores.iter().map(|score| score.engine).collect();
    let headings = [title].into_iter().chain(engines.iter().copied()).map(String::from);
    let mut table =
        Table::new(headings.chain(engines[1..].iter().map(|it| format!("Gain on {it}"))));
    for (name, race, value) in rows {
        let ours = &race.scores[0];
        let cell = |engine: &str, of: &dyn Fn(&Score) -> String| {
            race.scores.iter().find(|it| it.engine == engine).map_or("–".into(), of)
        };
        let gain = |rival: &Score| ratio.map_or(value(rival) / value(ours), |it| it(rival, ours));
        let values = engines.iter().map(|it| cell(it, &|score| figure(value(score))));
        let gains = engines[1..].iter().map(|it| cell(it, &|rival| figure(gain(rival)) + "×"));
        table.row([name.into()].into_iter().chain(values).chain(gains));
    }
    table
}

fn by_form<'a>(
    races: &'a [Race],
    value: &'a dyn Fn(&Score) -> f64,
) -> impl Iterator<Item = Row<'a>> {
    races.iter().map(move |race| (race.form.title(), race, value))
}

pub fn speed(races: &[Race], bytes: usize) -> Table {
    let gain = |rival: &Score, ours: &Score| rival.scan.over(&ours.scan);
    comparison("Speed, MB/s", by_form(races, &|it| it.megabytes_a_second(bytes)), Some(gain))
}

pub fn compile_time(races: &[Race]) -> Table {
    comparison("Compile time, ms", by_form(races, &|it| it.compile * 1e3), None)
}

pub fn database_size(races: &[Race]) -> Table {
    comparison("Database, kB", by_form(races, &|it| it.size as f64 / 1e3), None)
}

pub fn stream_state(race: &Race) -> Table {
    let mean: &dyn Fn(&Score) -> f64 =
        &|it| it.stream_sizes.iter().sum::<usize>() as f64 / it.stream_sizes.len() as f64;
    let most = &|it: &Score| it.stream_sizes.iter().copied().max().unwrap_or(0) as f64;
    comparison(
        "Stream state, bytes",
        [("Mean flow", race, mean), ("Largest flow", race, most)],
        None,
    )
}

/// The counts are by fast pattern alone, by all literals, and by literals with gaps.
pub fn candidates(counts: [usize; 3], buffers: usize) -> Table {
    let mut table = Table::new(["Filter", "Candidates", "For each buffer", "Share"]);
    let filters = ["Fast pattern alone", "All literals", "Literals with gaps"];
    for (filter, count) in filters.into_iter().zip(counts) {
        let share = match counts[0] {
            0 => "–".into(),
            most => figure(100.0 * count as f64 / most as f64) + "%",
        };
        table.row([filter.into(), whole(count), figure(count as f64 / buffers as f64), share]);
    }
    table
}
