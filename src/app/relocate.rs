//! Finding samples that have moved, and collecting them beside the project.

use super::{
    UserNotification, Workstation,
    job::{self, Job},
};
use crate::{
    Error,
    formats::{JobProgress, file, paths},
    printable,
    song::RelinkMap,
};
use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

const DEEPEST_SEARCH: usize = 8;

pub enum RelocationResult {
    Found(RelinkMap),
    Collected(RelinkMap, PathBuf),
}

impl Workstation {
    pub fn missing_files(&self) -> Vec<Arc<Path>> {
        self.song().files().into_iter().filter(|file| !file.exists()).cloned().collect()
    }

    /// Looks for the missing files in `folder` and below it.
    pub fn locate_samples(&mut self, folder: PathBuf) {
        let missing = self.missing_files();
        self.relocating = Some(Job::start(move |progress| {
            Ok(RelocationResult::Found(locate(&missing, &folder, progress)))
        }));
    }

    /// Copies the song's samples and SoundFonts into a folder beside the project, then saves the project.
    pub fn collect_samples(&mut self) {
        let Some(home) = self.file.project_path().map(file::real_folder_of) else { return };
        let target = home.join(format!("{} samples", self.file.title()));
        let files: Vec<_> = self
            .song()
            .files()
            .into_iter()
            .filter(|file| !file.starts_with(&target) && file.is_file())
            .cloned()
            .collect();
        self.relocating = Some(Job::start(move |progress| {
            Ok(RelocationResult::Collected(collect(&files, &target, progress)?, target))
        }));
    }

    /// The progress of locating or collecting, while it runs.
    pub fn relocating_percent(&self) -> Option<u32> {
        self.relocating.as_ref().map(|job| job.progress.percent().unwrap_or(0))
    }

    pub fn cancel_relocating(&mut self) {
        self.relocating = None;
    }

    fn save_collected(&mut self, count: usize, folder: &Path) {
        let Some(path) = self.file.project_path().map(Path::to_owned) else { return };
        if self.file.is_changed_on_disk(&path) {
            return self.notifications.push(UserNotification::SaveConflict(path));
        }
        match self.save_project(&path) {
            Ok(()) => self
                .notifications
                .notice(format!("Collected {count} files in {}, and saved", folder.display())),
            Err(error) => self.notifications.problem("Could not save", error),
        }
    }

    pub(super) fn poll_relocation(&mut self) {
        match job::finished(&mut self.relocating) {
            Some(Ok(RelocationResult::Found(moves))) => {
                self.edit("Locate samples", |editor| editor.relink(&moves));
                self.notifications.notice(format!("Found {} of the missing files", moves.len()));
            }
            Some(Ok(RelocationResult::Collected(moves, folder))) => {
                self.edit("Collect samples", |editor| editor.relink(&moves));
                self.save_collected(moves.len(), &folder);
            }
            Some(Err(error)) => return self.notifications.problem("Could not collect the samples", error),
            None => return,
        }
        self.library.song_changed();
        self.notifications.extend(
            Some(self.missing_files()).filter(|missing| !missing.is_empty()).map(UserNotification::Missing),
        );
    }
}

/// The path's components in folded form, from the file name back to the root.
fn steps_back(path: &Path) -> impl Iterator<Item = String> {
    path.iter().rev().map(paths::folded)
}

/// If several files have the same name, picks the one whose parent folders best match the old path.
fn locate(missing: &[Arc<Path>], folder: &Path, progress: &JobProgress) -> RelinkMap {
    let mut namesakes: BTreeMap<_, Vec<PathBuf>> =
        missing.iter().map(|file| (steps_back(file).next(), Vec::new())).collect();
    let mut folders = vec![(folder.canonicalize().unwrap_or(folder.into()), 0)];
    while let Some((folder, depth)) = folders.pop().filter(|_| !progress.is_cancelled()) {
        for path in file::visible_entries(&folder).unwrap_or_default() {
            let name = steps_back(&path).next();
            if path.is_dir() {
                folders.extend((depth < DEEPEST_SEARCH).then_some((path, depth + 1)));
            } else if let Some(found) = namesakes.get_mut(&name) {
                found.push(path);
            }
        }
    }
    let best = |old: &Arc<Path>| {
        let likeness =
            |new: &&PathBuf| steps_back(old).zip(steps_back(new)).take_while(|(a, b)| a == b).count();
        Some((
            Arc::clone(old),
            namesakes.get(&steps_back(old).next())?.iter().max_by_key(likeness)?.as_path().into(),
        ))
    };
    missing.iter().filter_map(best).collect()
}

/// Each file keeps its name and its parent folder's name. Existing files are never overwritten.
fn collect(files: &[Arc<Path>], target: &Path, progress: &JobProgress) -> Result<RelinkMap, Error> {
    let (mut moves, mut taken) = (RelinkMap::new(), BTreeSet::new());
    progress.expect(files.len());
    for old in files {
        let [folder, name] = [file::folder_of(old), old].map(|path| {
            path.file_name().unwrap_or_default().to_string_lossy().replace(printable::is_control, "_")
        });
        let folders = std::iter::once(folder.clone()).chain((2..).map(|number| format!("{folder} {number}")));
        let mut places = folders.map(|folder| target.join(folder).join(&name));
        let is_free =
            |place: &PathBuf| (!place.exists() || is_copy(place, old)) && taken.insert(place.clone());
        let new = places.find(is_free).unwrap_or_default();
        progress.step(|| copy(old, &new).map_err(|error| error.to_string())).map_err(Error::new)?;
        moves.insert(Arc::clone(old), new.into());
    }
    Ok(moves)
}

fn is_copy(a: &Path, b: &Path) -> bool {
    let size = |path| fs::metadata(path).map(|data| data.len()).ok();
    size(a) == size(b) && fs::read(a).ok().is_some_and(|bytes| fs::read(b).ok() == Some(bytes))
}

fn copy(old: &Path, new: &Path) -> Result<(), Error> {
    if new.exists() {
        return Ok(());
    }
    fs::create_dir_all(file::folder_of(new)).map_err(|error| file::explain(new, &error))?;
    let (draft, mut source) =
        (file::DraftFile::new(new)?, file::open_regular(old).map_err(|error| file::explain(old, &error))?);
    std::io::copy(&mut source, &mut draft.handle()).map_err(|error| file::explain(new, &error))?;
    draft.publish()
}
