//! A set of loaded samples, in which each file is held once.

use super::{
    JobProgress, memory,
    sample::{self, MemoryFootprint, Sample},
};
use rayon::prelude::*;
use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    sync::Arc,
};

/// A file that could not be read stays in the set, with the cause.
#[derive(Clone, Default)]
pub struct Samples(BTreeMap<Arc<Path>, Result<Arc<Sample>, String>>);

impl Samples {
    /// Returns a set of exactly these files, decoding any that `self` lacks in parallel. Fails if they would not fit in
    /// memory.
    pub fn with_only(
        &self,
        files: impl IntoIterator<Item = Arc<Path>>,
        progress: &JobProgress,
    ) -> Result<Self, String> {
        let files = BTreeSet::from_iter(files);
        let mut set = self.among(&files);
        let lacking: Vec<_> = files.into_iter().filter(|file| self.get(file).is_none()).collect();
        let footprints: Vec<_> = lacking.par_iter().map(|file| MemoryFootprint::of(file)).collect();
        memory::ensure(MemoryFootprint::peak(&footprints, 1))?;
        let fits_all_cores =
            memory::ensure(MemoryFootprint::peak(&footprints, rayon::current_num_threads())).is_ok();
        progress.expect(lacking.iter().filter(|file| file.exists()).count());
        let load = |file: Arc<Path>| {
            let open = || sample::open_unchecked(&file).map(Arc::new);
            let sample = if file.exists() { progress.step(open) } else { open() };
            (file, sample)
        };
        if fits_all_cores {
            set.0.par_extend(lacking.into_par_iter().map(load));
        } else {
            set.0.extend(lacking.into_iter().map(load));
        }
        Ok(set)
    }

    /// The subset that holds these files.
    pub fn among<'a>(&self, files: impl IntoIterator<Item = &'a Arc<Path>>) -> Self {
        Self(
            files
                .into_iter()
                .filter_map(|file| Some((Arc::clone(file), self.0.get(file)?.clone())))
                .collect(),
        )
    }

    pub fn forget(&mut self, file: &Path) {
        self.0.remove(file);
    }

    pub fn and(&self, other: &Self) -> Self {
        Self(self.0.clone().into_iter().chain(other.0.clone()).collect())
    }

    /// The deepest folder that contains all the files, or the file itself if there is only one.
    pub fn common_ancestor(&self) -> PathBuf {
        let mut places = self.0.keys().next().into_iter().flat_map(|first| first.ancestors());
        places.find(|place| self.0.keys().all(|file| file.starts_with(place))).unwrap_or(Path::new("")).into()
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let addresses = |set: &Self| Vec::from_iter(set.iter().map(|(_, sample)| Arc::as_ptr(sample)));
        addresses(self) == addresses(other)
    }

    pub fn get(&self, file: &Path) -> Option<&Arc<Sample>> {
        self.0.get(file)?.as_ref().ok()
    }

    /// Why a file could not be read.
    pub fn fault(&self, file: &Path) -> Option<&str> {
        self.0.get(file)?.as_ref().err().map(String::as_str)
    }

    /// The samples that loaded successfully.
    pub fn iter(&self) -> impl Iterator<Item = (&Arc<Path>, &Arc<Sample>)> {
        self.0.iter().filter_map(|(file, sample)| Some((file, sample.as_ref().ok()?)))
    }

    pub fn faults(&self) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|(file, sample)| {
            let causes = sample.as_ref().map_or_else(std::slice::from_ref, |sample| &sample.warnings[..]);
            causes.iter().map(move |cause| format!("{}: {cause}", file.display()))
        })
    }
}
