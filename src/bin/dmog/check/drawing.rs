//! Draws a diagnostic as a compiler does, in colour where a terminal shows it.

use std::{env, io};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use dmog::{Diagnostic, Severity};

use crate::output;
use crate::text::safe;

/// The renderer for standard output.
pub fn renderer() -> Renderer {
    let is_plain = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || !output::takes_escapes(io::stdout());
    // The library has already cut the line down to what surrounds the fault.
    if is_plain { Renderer::plain() } else { Renderer::styled() }.term_width(1 << 12)
}

pub fn draw(renderer: &Renderer, diagnostic: &Diagnostic) -> String {
    let level =
        if diagnostic.severity() == Severity::Error { Level::ERROR } else { Level::WARNING };
    let title = level.primary_title(safe(diagnostic.message())).id(diagnostic.code());
    let (line, column) = (diagnostic.line() as usize, diagnostic.column() as usize);
    // The place is given apart, since an excerpt need not start where its line does.
    let origin = Origin::path(safe(diagnostic.file()));
    let group = Group::with_title(title);
    let group = match diagnostic.excerpt() {
        Some((text, span)) => group.element(origin.line(line).char_column(column)).element(
            Snippet::source(text).line_start(line).annotation(AnnotationKind::Primary.span(span)),
        ),
        None => group.element(origin),
    };
    let drawing = renderer.render(&[group.element(Level::HELP.message(diagnostic.advice()))]);
    // The renderer takes the excerpt for a second file, and gives it a heading with no name.
    let is_heading = |index, line: &str| index == 3 && line.contains(":::") && !line.contains('|');
    let lines = drawing.lines().enumerate().filter(|&(index, line)| !is_heading(index, line));
    Vec::from_iter(lines.map(|(_, line)| line)).join("\n")
}
