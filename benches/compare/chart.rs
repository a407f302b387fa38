//! The speeds as a bar chart in SVG.

use crate::common::table::figure;
use crate::engines::{HYPERSCAN, LIBDMOG};
use crate::race::Race;

const WIDTH: usize = 720;
const MARGIN: usize = 16;
/// Where the bars start, and the length of the longest.
const AXIS: usize = 220;
const LONGEST: f64 = 430.0;
const ROW: usize = 24;
const GROUP_GAP: usize = 14;

/// `subject` must hold no markup.
pub fn svg(races: &[Race], bytes: usize, subject: &str) -> String {
    let title = "Scan speed on one core, MB/s (longer is better)";
    let scores = races.iter().flat_map(|race| &race.scores);
    let fastest = scores.map(|score| score.megabytes_a_second(bytes)).fold(0.0, f64::max);
    let mut shapes = vec![
        format!(r#"<text x="{MARGIN}" y="28" font-size="16" font-weight="bold">{title}</text>"#),
        format!(r##"<text x="{MARGIN}" y="48" fill="#57606a">{subject}</text>"##),
    ];
    let mut top = 66;
    for race in races {
        let (form, line) = (race.form.title(), top + 14);
        shapes.push(format!(r#"<text x="{MARGIN}" y="{line}" font-weight="bold">{form}</text>"#));
        for score in &race.scores {
            let (engine, speed) = (score.engine, score.megabytes_a_second(bytes));
            let length = (LONGEST * speed / fastest).ceil() as usize;
            let colour = match engine {
                LIBDMOG => "#0b6bcb",
                HYPERSCAN => "#d98324",
                _ => "#8c959f",
            };
            let (line, before, after) = (top + 14, AXIS - 8, AXIS + length + 6);
            shapes.extend([
                format!(r#"<text x="{before}" y="{line}" text-anchor="end">{engine}</text>"#),
                format!(
                    r#"<rect x="{AXIS}" y="{top}" width="{length}" height="19" fill="{colour}"/>"#
                ),
                format!(r#"<text x="{after}" y="{line}">{}</text>"#, figure(speed)),
            ]);
            top += ROW;
        }
        top += GROUP_GAP;
    }
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{top}" viewBox="0 0 {WIDTH} {top}" role="img" font-family="sans-serif" font-size="13" fill="#1f2328">
<title>{title}</title>
<rect width="{WIDTH}" height="{top}" fill="#ffffff"/>
{}
</svg>
"##,
        shapes.join("\n")
    )
}
