//! Notices when a file that the song plays is changed by another program.

use super::{sounds::Sounds, watch::Watch};
use crate::{devices::midi::Inlet, formats::file::Stamp, sound::Media};
use std::{collections::BTreeMap, path::Path, sync::Arc, time::Duration};

const LOOK_EVERY: Duration = Duration::from_millis(400);
/// A song with many files is looked at less often, so that an idle window stays idle.
const PAUSE_A_FILE: Duration = Duration::from_micros(500);

/// Files as they were at some moment. `None` is one that was missing.
pub type Stamps = BTreeMap<Arc<Path>, Option<Stamp>>;

/// Those that differ from their stamps or have failed to be read, as they are now.
pub fn changes(stamps: &Stamps, media: &Media) -> Stamps {
    let has_failed = |file| media.reels.get(file).is_some_and(|reel| reel.fault().is_some());
    let changed = stamps.iter().filter_map(|(file, &then)| {
        let now = Stamp::of(file);
        (now != then || has_failed(file)).then(|| (Arc::clone(file), now))
    });
    changed.collect()
}

/// Finds the files that have changed and then stayed the same for a moment, as one does once it is written.
pub fn watch(sounds: &Sounds, inlet: Inlet) -> Watch<Stamps> {
    let (stamps, media, mut last) = (Arc::clone(&sounds.stamps), Arc::clone(&sounds.media), Stamps::new());
    Watch::start(LOOK_EVERY.max(PAUSE_A_FILE * stamps.len() as u32), inlet, move || {
        let before = std::mem::replace(&mut last, changes(&stamps, &media));
        let settled: Stamps =
            before.into_iter().filter(|(file, stamp)| last.get(file) == Some(stamp)).collect();
        (!settled.is_empty()).then_some(settled)
    })
}

/// The notice for files that have been read again.
pub fn notice(files: &[Arc<Path>]) -> Option<String> {
    let name = files.first()?.file_name().unwrap_or_default().to_string_lossy();
    Some(match files.len() {
        1 => format!("{name} changed on the disk, and was reloaded"),
        count => format!("{name} and {} more changed on the disk, and were reloaded", count - 1),
    })
}
