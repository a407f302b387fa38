//! Finds and reads rule files, through folders and includes.
//!
//! Links and includes can lead to one file twice, or in a cycle. So each file is known by its
//! canonical path, and is read once.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{Builder, text};
use crate::syntax::encoding::{cited, printable, to_text};
use crate::syntax::finding::{Code, Finding};
use crate::syntax::limit;
use crate::{Diagnostic, Error};

/// The files and folders that one call of `add_path` has visited.
#[derive(Debug, Default)]
pub(super) struct Files {
    /// Each is read once, however many includes and links lead to it.
    seen: BTreeSet<PathBuf>,
    /// The file that is being read comes last, after those that include it.
    open: Vec<PathBuf>,
    in_folder: bool,
}

pub(super) fn read(builder: &mut Builder, path: &Path) -> Result<(), Error> {
    let mut files = Files { in_folder: path.is_dir(), ..Files::default() };
    let mut found = Vec::new();
    if files.in_folder {
        files.list(path, &mut found)?;
        found.retain(|path| {
            let Some(cause) = why_dangling(path) else { return true };
            let name = path.to_string_lossy();
            builder.diagnostics.push(Diagnostic::of_file(&name, Code::UnreadableFile, &cause));
            false
        });
    } else {
        found.push(path.to_owned());
    }
    if found.is_empty() {
        let cause = io::Error::new(io::ErrorKind::NotFound, "the folder has no *.rules file");
        return Err(unreadable(path)(cause));
    }
    for path in found {
        if files.seen.insert(identity(&path)) {
            files.add(builder, &path, &contents(&path).map_err(unreadable(&path))?)?;
        }
    }
    Ok(())
}

/// What is wrong with `path`, if it is a link that leads to no file.
fn why_dangling(path: &Path) -> Option<String> {
    let cause = fs::metadata(path).err()?;
    let target = printable(&fs::read_link(path).ok()?.to_string_lossy());
    Some(format!("this is a link to `{target}`, which cannot be read: {cause}"))
}

impl Files {
    /// Whether this call reads other files too: the open one is in a folder, or was included.
    pub(super) fn has_others(&self) -> bool {
        self.in_folder || self.open.len() > 1
    }

    fn list(&mut self, folder: &Path, found: &mut Vec<PathBuf>) -> Result<(), Error> {
        if !self.seen.insert(identity(folder)) {
            return Ok(());
        }
        let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let mut entries = entries.map_err(unreadable(folder))?;
        // Editors and archivers leave hidden files that end in `.rules` and hold none.
        entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        for path in entries.iter().map(fs::DirEntry::path) {
            if path.is_dir() {
                self.list(&path, found)?;
            } else if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("rules")) {
                found.push(path);
            }
        }
        Ok(())
    }

    fn add(&mut self, builder: &mut Builder, path: &Path, contents: &[u8]) -> Result<(), Error> {
        self.open.push(path.to_owned());
        let outcome = text::read(builder, contents, &path.to_string_lossy(), Some(self));
        self.open.pop();
        outcome
    }

    /// Follows an `include` of the open file. Gives what is wrong with it, if anything is.
    pub(super) fn include<'a>(
        &mut self,
        builder: &mut Builder,
        name: &'a [u8],
    ) -> Result<Option<Finding<'a>>, Error> {
        let folder = self.open.last().and_then(|file| file.parent()).unwrap_or(Path::new(""));
        let path = match builder.variables.expand(&to_text(name)) {
            Ok(expanded) => folder.join(expanded),
            Err(unset) => {
                let unset = cited(unset.as_bytes());
                let message = format!("`${unset}` is not set, so this file's rules are left out");
                return Ok(Some(Code::UnknownVariable.at(name, message)));
            }
        };
        let identity = identity(&path);
        let refusal = |cause: &str| {
            Ok(Some(
                Code::BadInclude.at(name, format!("cannot include `{}`: {cause}", cited(name))),
            ))
        };
        if self.seen.contains(&identity) && !path.is_dir() {
            let cycle = self.open.iter().any(|open| self::identity(open) == identity);
            return if cycle { refusal("it leads back to this file") } else { Ok(None) };
        }
        if self.open.len() > limit::INCLUDE_DEPTH {
            let message = format!("includes are nested more than {} deep", limit::INCLUDE_DEPTH);
            return Ok(Some(Code::Limit.at(name, message)));
        }
        // A pipe or a device might never end.
        if path.exists() && !path.is_file() {
            return refusal("it is not a plain file");
        }
        match contents(&path) {
            Ok(contents) => {
                self.seen.insert(identity);
                self.add(builder, &path, &contents).map(|()| None)
            }
            Err(cause) => refusal(&cause.to_string()),
        }
    }
}

/// The canonical path of a file. A pipe may have none, and then keeps its own.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn contents(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let stated = file.metadata()?.len();
    let mut bytes = Vec::new();
    if stated <= limit::FILE_SIZE {
        bytes.reserve_exact(stated as usize);
        file.take(limit::FILE_SIZE + 1).read_to_end(&mut bytes)?;
    }
    if stated.max(bytes.len() as u64) > limit::FILE_SIZE {
        let cause = format!("it is larger than {} bytes", limit::FILE_SIZE);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
    }
    Ok(bytes)
}

fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |source| Error::Io { path: path.to_owned(), source }
}
