//! Finds the files that a text names, though it was written on a system that spells names otherwise.

use super::file;
use std::{
    collections::HashMap,
    ffi::OsStr,
    path::{Path, PathBuf},
};
use unicode_normalization::UnicodeNormalization;

/// A name whatever its letter case, its code page, and whether accents stand apart, as macOS has them.
pub fn folded(name: &OsStr) -> String {
    file::text(name.as_encoded_bytes()).to_lowercase().nfc().collect()
}

#[derive(Default)]
pub struct Finder {
    /// The names in each folder that has been looked into, folded.
    listings: HashMap<PathBuf, HashMap<String, PathBuf>>,
}

impl Finder {
    /// One file always gives the same path. A missing one gives the place where it should be.
    pub fn find(&mut self, folder: &Path, written: &str) -> PathBuf {
        let (exact, written) = (folder.join(written), written.replace('\\', "/"));
        let parts = || written.split('/').filter(|part| !part.is_empty());
        let found =
            exact.canonicalize().or_else(|_| folder.join(&written).canonicalize()).ok().or_else(|| {
                parts().try_fold(folder.to_owned(), |path, part| self.step(path, part))?.canonicalize().ok()
            });
        found.unwrap_or_else(|| file::resolved(folder, written.as_ref()))
    }

    fn step(&mut self, folder: PathBuf, name: &str) -> Option<PathBuf> {
        if folder.join(name).exists() {
            return Some(folder.join(name));
        }
        let list = |folder: &PathBuf| {
            let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
            entries.map(|entry| (folded(&entry.file_name()), entry.path())).collect()
        };
        self.listings.entry(folder).or_insert_with_key(list).get(&folded(name.as_ref())).cloned()
    }
}
