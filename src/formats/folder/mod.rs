//! Builds an instrument from a plain folder of samples, or from one sample.

mod names;
mod roots;

use super::{Samples, file, sample::Sample};
use crate::song::{Multisample, Zone};
use names::NameHints;
use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::Arc,
};

/// The maximum folder depth. Subfolders often hold velocity layers, but a deeper tree is a whole library.
const MAX_FOLDER_DEPTH: usize = 2;
/// In semitones. Rather than transpose a sample further, a velocity layer borrows one from another layer.
const FURTHEST_STRETCH: i32 = 4;

struct FolderSample<'a> {
    path: &'a Arc<Path>,
    sample: &'a Sample,
    hints: NameHints,
}

/// The samples of one note or drum, by dynamic. Samples with the same dynamic play as round robins.
type SamplesByDynamic<'a> = BTreeMap<i32, Vec<(&'a FolderSample<'a>, f32)>>;

#[derive(Default)]
struct AutoMapping {
    zones: Vec<Arc<Zone>>,
    warnings: Vec<String>,
}

/// The sample files in a folder, or `path` itself if it is a file.
pub fn files(path: &Path) -> Result<BTreeSet<Arc<Path>>, String> {
    let mut files = BTreeSet::new();
    if path.is_dir() {
        gather(path, 0, &mut files).map_err(|error| file::cause_of(&error))?;
    } else {
        files.insert(path.into());
    }
    if files.is_empty() {
        return Err("holds no WAV, AIFF, FLAC, Ogg or MP3 files".into());
    }
    Ok(files)
}

/// Whether these folders are the velocity layers of one instrument, and not instruments themselves.
pub fn are_layers<'a>(folders: impl Iterator<Item = &'a std::path::PathBuf>) -> bool {
    let is_layer = |folder: &Path| {
        let hints = names::hints(&folder.file_name().unwrap_or_default().to_string_lossy());
        hints.dynamic.is_some() && hints.words.is_empty()
    };
    folders.map(|folder| is_layer(folder)).reduce(|a, b| a && b).unwrap_or(false)
}

/// Maps samples to keys and velocities, and returns the result with any warnings. `path` is their folder, or the single
/// sample. `is_kit` forces a drum kit mapping, even for pitched samples.
pub fn map(samples: &Samples, path: &Path, is_kit: bool) -> (Multisample, Vec<String>) {
    let name = |file: &Path| {
        let within = file.strip_prefix(path).ok().filter(|_| path.is_dir());
        within
            .or(file.file_name().map(Path::new))
            .unwrap_or(file)
            .with_extension("")
            .to_string_lossy()
            .into_owned()
    };
    let recordings: Vec<_> = samples
        .iter()
        .map(|(path, sample)| FolderSample { path, sample, hints: names::hints(&name(path)) })
        .collect();
    let mut mapping = AutoMapping::default();
    match (!is_kit).then(|| roots::find(&recordings)).flatten() {
        Some(roots) => multisample(&recordings, &roots, &mut mapping),
        None => kit(&recordings, &mut mapping),
    }
    let name = if path.is_dir() { path.file_name() } else { path.file_stem() };
    let name = name.unwrap_or_default().to_string_lossy().into();
    (Multisample { name, zones: mapping.zones, ..Default::default() }, mapping.warnings)
}

fn gather(folder: &Path, depth: usize, files: &mut BTreeSet<Arc<Path>>) -> std::io::Result<()> {
    for path in file::visible_entries(folder)? {
        if path.is_dir() && depth < MAX_FOLDER_DEPTH {
            gather(&path, depth + 1, files)?;
        } else if path.is_file() && super::FileKind::by_name(&path) == super::FileKind::Sample {
            files.insert(path.into());
        }
    }
    Ok(())
}

/// The velocities of layer `index` of `count`.
fn velocities(index: usize, count: usize) -> (u8, u8) {
    ((index * 127 / count + 1) as u8, ((index + 1) * 127 / count) as u8)
}

fn add_zones(
    mapping: &mut AutoMapping,
    takes: &[(&FolderSample, f32)],
    keys: (u8, u8),
    velocities: (u8, u8),
    more: &Zone,
) {
    for (turn, &(recording, root)) in takes.iter().enumerate() {
        let mut zone = Zone { file: Some(Arc::clone(recording.path)), ..more.clone() };
        zone.set_keys(keys.0.into()..=keys.1.into());
        zone.set_velocities(velocities.0.into()..=velocities.1.into());
        zone.set("pitch_keycenter", root.round());
        let cents = ((root.round() - root) * 100.0).round();
        if cents != 0.0 {
            zone.set("tune", cents);
        }
        if takes.len() > 1 {
            zone.set("seq_length", takes.len());
            zone.set("seq_position", turn + 1);
        }
        mapping.zones.push(Arc::new(zone));
    }
}

fn multisample(recordings: &[FolderSample], roots: &[Option<f32>], mapping: &mut AutoMapping) {
    let mut common = Zone::default();
    common.set("ampeg_release", 0.3);
    let mut pads = BTreeMap::<i32, SamplesByDynamic>::new();
    for (recording, root) in recordings.iter().zip(roots) {
        let markers = &recording.sample.markers;
        match (*root, markers.keys) {
            (None, _) => mapping.warnings.push(format!(
                "{}: skipped, since its pitch was not detected; put the note in the file name",
                recording.path.display()
            )),
            (Some(root), Some(keys)) => add_zones(
                mapping,
                &[(recording, root)],
                keys,
                markers.velocities.unwrap_or((1, 127)),
                &common,
            ),
            (Some(root), None) => {
                let dynamic =
                    markers.velocities.map(|range| range.1.into()).or(recording.hints.dynamic).unwrap_or(0);
                pads.entry(root.round() as i32)
                    .or_default()
                    .entry(dynamic)
                    .or_default()
                    .push((recording, root));
            }
        }
    }
    let dynamics: BTreeSet<i32> = pads.values().flat_map(|pad| pad.keys().copied()).collect();
    for (index, &dynamic) in dynamics.iter().enumerate() {
        let is_covered = |root: i32| {
            pads.range(root - FURTHEST_STRETCH..=root + FURTHEST_STRETCH)
                .any(|(_, pad)| pad.contains_key(&dynamic))
        };
        let usable: Vec<_> =
            pads.iter().filter(|(root, pad)| pad.contains_key(&dynamic) || !is_covered(**root)).collect();
        for (place, &(root, pad)) in usable.iter().enumerate() {
            let low = place.checked_sub(1).map_or(0, |below| (usable[below].0 + root) / 2 + 1);
            let high = usable.get(place + 1).map_or(127, |(above, _)| (*above + root) / 2);
            if let Some((_, takes)) = pad.iter().min_by_key(|(own, _)| own.abs_diff(dynamic)) {
                add_zones(
                    mapping,
                    takes,
                    (low as u8, high as u8),
                    velocities(index, dynamics.len()),
                    &common,
                );
            }
        }
    }
}

fn kit(recordings: &[FolderSample], mapping: &mut AutoMapping) {
    let mut pads = BTreeMap::<_, SamplesByDynamic>::new();
    for recording in recordings {
        let NameHints { words, numbers, dynamic, note } = &recording.hints;
        pads.entry((words, numbers, note))
            .or_default()
            .entry(dynamic.unwrap_or(0))
            .or_default()
            .push((recording, 60.0));
    }
    // Drums with more velocity layers are assigned their keys first.
    let mut pads: Vec<_> =
        pads.into_iter().map(|((words, ..), pad)| (names::drum_keys(words), pad)).collect();
    pads.sort_by_key(|(keys, pad)| (keys.is_empty(), std::cmp::Reverse(pad.len())));
    // If any drums are recognized by name, the others avoid the General MIDI keys while other keys are free.
    let first_spare = if pads.iter().any(|(keys, _)| !keys.is_empty()) { 82 } else { 36 };
    let mut taken = BTreeSet::new();
    let named: Vec<_> =
        pads.iter().map(|(keys, _)| keys.iter().copied().find(|&key| taken.insert(key))).collect();
    let mut spare = (first_spare..128).chain((0..first_spare).rev()).filter(|key| !taken.contains(key));
    for ((_, pad), key) in pads.iter().zip(named) {
        let Some(key) = key.or_else(|| spare.next()) else {
            mapping.warnings.extend(pad.values().flatten().map(|(recording, _)| {
                format!("{}: skipped, since all 128 keys are taken", recording.path.display())
            }));
            continue;
        };
        let mut drum = Zone::default();
        drum.set("pitch_keytrack", 0);
        drum.set("loop_mode", "one_shot");
        if [42, 44, 46].contains(&key) {
            drum.set("group", 1);
            drum.set("off_by", 1);
        }
        for (index, takes) in pad.values().enumerate() {
            add_zones(mapping, takes, (key, key), velocities(index, pad.len()), &drum);
        }
    }
}
