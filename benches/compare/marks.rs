//! Finds the contents that rules mark as `fast_pattern`. An explanation does not tell them, since
//! libdmog picks triggers of its own.

use std::collections::HashMap;
use std::path::Path;
use std::{fs, io};

use crate::chain;

/// The marked bytes of each rule, by gid and sid.
#[derive(Default)]
pub struct Marks(HashMap<(u32, u32), Vec<u8>>);

impl Marks {
    pub fn get(&self, gid: u32, sid: u32) -> Option<&[u8]> {
        self.0.get(&(gid, sid)).map(Vec::as_slice)
    }

    /// Reads a file, or the `*.rules` files in and below a folder. It follows no include, and no
    /// link to a folder.
    pub fn add_path(&mut self, path: &Path) -> io::Result<()> {
        if path.is_file() {
            self.add_text(&String::from_utf8_lossy(&fs::read(path)?));
        } else if path.is_dir() {
            for entry in fs::read_dir(path)? {
                let (kind, path) = entry.and_then(|it| Ok((it.file_type()?, it.path())))?;
                let named = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("rules"));
                if kind.is_dir() || named && path.is_file() {
                    self.add_path(&path)?;
                }
            }
        }
        Ok(())
    }

    pub fn add_text(&mut self, text: &str) {
        let (mut id, mut content, mut mark) = ((1, 0), None, None);
        let lines = text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
        for line in lines {
            for option in options(line.trim_end_matches('\\')) {
                let (name, value) = option.split_once(':').unwrap_or((option, ""));
                let value = value.trim();
                match name.trim() {
                    "gid" => id.0 = value.parse().unwrap_or(1),
                    "sid" => id.1 = value.parse().unwrap_or(0),
                    "fast_pattern" => mark = content.clone(),
                    "content" | "uricontent" => {
                        let quoted = value.strip_prefix('"').and_then(|it| it.rsplit_once('"'));
                        content = quoted.and_then(|(text, _)| chain::content(text));
                        if quoted.is_some_and(|(_, modifiers)| modifiers.contains("fast_pattern")) {
                            mark = content.clone();
                        }
                    }
                    _ => {}
                }
            }
            if line.ends_with(')') {
                self.0.extend(mark.take().map(|mark| (id, mark)));
                (id, content) = ((1, 0), None);
            }
        }
    }
}

/// Cuts a line at each semicolon and parenthesis that is outside quotes.
fn options(line: &str) -> impl Iterator<Item = &str> {
    let (mut quoted, mut escaped) = (false, false);
    line.split(move |c| {
        let plain = !escaped;
        escaped = plain && c == '\\';
        quoted ^= plain && c == '"';
        plain && !quoted && matches!(c, ';' | '(' | ')')
    })
}
