//! Notices when a file that the song plays is changed by another program.

use super::{UserNotification, Workstation, poller::Poller, sounds::Sounds};
use crate::{Error, devices::midi::InputHub, formats::file::FileStamp, printable::bulleted, sound::Media};
use std::{
    collections::{BTreeMap, HashSet},
    path::Path,
    sync::Arc,
    time::Duration,
};

const LOOK_EVERY: Duration = Duration::from_millis(400);
/// The polling interval grows by this much per file, so that an idle window uses little CPU.
const PAUSE_A_FILE: Duration = Duration::from_micros(500);

/// The stamp of each file at some moment. `None` means that the file was missing.
pub type FileStamps = BTreeMap<Arc<Path>, Option<FileStamp>>;

/// Returns the current stamps of the files that have changed or had a read error.
pub fn changes(stamps: &FileStamps, media: &Media) -> FileStamps {
    let has_failed = |file| media.readers.get(file).is_some_and(|reader| reader.fault().is_some());
    let changed = stamps.iter().filter_map(|(file, &then)| {
        let now = FileStamp::of(file);
        (now != then || has_failed(file)).then(|| (Arc::clone(file), now))
    });
    changed.collect()
}

/// Reports files that have changed and then stayed the same for one interval, which suggests that writing has finished.
fn watch(sounds: &Sounds, input_hub: InputHub) -> Poller<FileStamps> {
    let (stamps, media, mut last) =
        (Arc::clone(&sounds.stamps), Arc::clone(&sounds.media), FileStamps::new());
    Poller::start(LOOK_EVERY.max(PAUSE_A_FILE * stamps.len() as u32), input_hub, move || {
        let before = std::mem::replace(&mut last, changes(&stamps, &media));
        let settled: FileStamps =
            before.into_iter().filter(|(file, stamp)| last.get(file) == Some(stamp)).collect();
        (!settled.is_empty()).then_some(settled)
    })
}

#[derive(Default)]
pub struct FileWatch {
    watch: Option<Poller<FileStamps>>,
    /// The files that the next load reads again.
    changed: FileStamps,
    /// The files that the running load reads again.
    reloading: FileStamps,
}

impl FileWatch {
    /// Whether [`Self::take_changes`] is about to find any.
    pub fn has_changes(&self) -> bool {
        self.watch.as_ref().is_some_and(Poller::has_found)
    }

    /// Returns whether files have changed, so that the sounds have to be reloaded.
    pub fn take_changes(&mut self) -> bool {
        let Some(changed) = self.watch.as_mut().and_then(Poller::take) else { return false };
        self.changed.extend(changed);
        self.watch = None;
        true
    }

    /// Returns the files that a load starting now has to read again.
    pub fn begin_reload(&mut self) -> &FileStamps {
        self.reloading = std::mem::take(&mut self.changed);
        &self.reloading
    }

    /// Watches the files of newly loaded sounds, and returns the files that were reloaded.
    pub fn follow(&mut self, before: &Sounds, sounds: &Sounds, input_hub: &InputHub) -> FileStamps {
        let is_same =
            Arc::ptr_eq(&sounds.stamps, &before.stamps) && Arc::ptr_eq(&sounds.media, &before.media);
        if !is_same || self.watch.is_none() {
            let is_needed = !sounds.stamps.is_empty() && self.changed.is_empty();
            self.watch = is_needed.then(|| watch(sounds, input_hub.clone()));
        }
        std::mem::take(&mut self.reloading)
    }
}

impl Workstation {
    /// Tells the user which files were reloaded and which sounds no longer play.
    pub(super) fn report_sound_changes(&mut self, before: &Sounds, reloaded: FileStamps) {
        let sounds = Arc::clone(self.sounds());
        let in_use = reloaded.keys().filter(|file| sounds.stamps.contains_key(*file));
        let (present, gone): (Vec<_>, Vec<_>) = in_use.cloned().partition(|file| reloaded[file].is_some());
        let lengths: BTreeMap<_, _> =
            present.iter().filter_map(|file| Some((file, sounds.media.seconds_of(file)?))).collect();
        if !lengths.is_empty() {
            self.edit("Reload audio", |editor| editor.lengthen_files(&lengths));
        }
        let known: HashSet<_> = before.faults.iter().map(Error::to_string).collect();
        let faults =
            Vec::from_iter(sounds.faults.iter().map(Error::to_string).filter(|fault| !known.contains(fault)));
        self.notifications.extend(notice(&present).map(UserNotification::Notice));
        if !gone.is_empty() {
            self.notifications.push(UserNotification::Missing(gone));
        } else if !faults.is_empty() {
            self.notifications
                .problem("Some sounds cannot play", format!("The rest plays.\n\n{}", bulleted(faults)));
        }
    }
}

/// The notice for files that have been read again.
fn notice(files: &[Arc<Path>]) -> Option<String> {
    let name = files.first()?.file_name().unwrap_or_default().to_string_lossy();
    Some(match files.len() {
        1 => format!("{name} changed on the disk, and was reloaded"),
        count => format!("{name} and {} more changed on the disk, and were reloaded", count - 1),
    })
}
