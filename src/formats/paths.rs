//! Resolves paths in text files that were written on a system with other separators, case rules or encodings.

use super::file;
use std::{
    collections::HashMap,
    ffi::OsStr,
    path::{Path, PathBuf},
};
use unicode_normalization::UnicodeNormalization;

/// Normalizes a file name's letter case, code page and Unicode composition (macOS decomposes accents).
pub fn folded(name: &OsStr) -> String {
    file::text(name.as_encoded_bytes()).to_lowercase().nfc().collect()
}

#[derive(Default)]
pub struct PathResolver {
    /// The entries of each folder listed so far, keyed by normalized name.
    listings: HashMap<PathBuf, HashMap<String, PathBuf>>,
}

impl PathResolver {
    /// Returns the canonical path of the file, or the expected path if the file is missing.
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
