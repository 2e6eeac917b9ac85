//! Finds the files that an SFZ names, though it was written on a system that ignores letter case.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

#[derive(Default)]
pub struct Finder {
    /// The names in each folder that has been looked into, by their lower case.
    listings: HashMap<PathBuf, HashMap<String, PathBuf>>,
}

impl Finder {
    /// One file always gives the same path. A missing one gives the place where it should be.
    pub fn find(&mut self, folder: &Path, written: &str) -> PathBuf {
        let written = written.replace('\\', "/");
        let exact = folder.join(&written);
        let parts = || written.split('/').filter(|part| !part.is_empty());
        let found = exact.canonicalize().ok().or_else(|| {
            parts().try_fold(folder.to_owned(), |path, part| self.step(path, part))?.canonicalize().ok()
        });
        found.unwrap_or_else(|| crate::formats::file::resolved(folder, written.as_ref()))
    }

    fn step(&mut self, folder: PathBuf, name: &str) -> Option<PathBuf> {
        if folder.join(name).exists() {
            return Some(folder.join(name));
        }
        let list = |folder: &PathBuf| {
            let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
            entries.map(|entry| (entry.file_name().to_string_lossy().to_lowercase(), entry.path())).collect()
        };
        self.listings.entry(folder).or_insert_with_key(list).get(&name.to_lowercase()).cloned()
    }
}
