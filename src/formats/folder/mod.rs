//! Makes an instrument of a bare folder of samples, or of one sample.

mod names;
mod roots;

use super::{
    file,
    sample::{self, Sample},
    sfz::{self, Instrument, Opcodes, Region, Sfz},
};
use names::Hints;
use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

/// Subfolders often hold the velocity layers. Any deeper would be a whole library.
const DEEPEST: usize = 2;
/// A velocity layer borrows a sample from another before it stretches one of its own further.
const FURTHEST_STRETCH: i32 = 4;

struct Recording<'a> {
    path: &'a Path,
    sample: &'a Sample,
    hints: Hints,
}

/// The recordings of one note or drum, by dynamic. Those of one dynamic take turns.
type Pad<'a> = BTreeMap<i32, Vec<(&'a Recording<'a>, f32)>>;

pub fn open(path: &Path) -> Result<Instrument, String> {
    let mut files = BTreeSet::new();
    if path.is_dir() {
        gather(path, 0, &mut files).map_err(|error| file::cause_of(&error))?;
    } else {
        files.insert(path.to_owned());
    }
    if files.is_empty() {
        return Err("holds no WAV, AIFF, FLAC, Ogg or MP3 files".into());
    }
    let samples = sfz::load(files);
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
        .filter_map(|(path, sample)| {
            Some(Recording { path, sample: sample.as_ref().ok()?, hints: names::hints(&name(path)) })
        })
        .collect();
    let mut sfz = Sfz::default();
    match roots::find(&recordings) {
        Some(roots) => multisample(&recordings, &roots, &mut sfz),
        None => kit(&recordings, &mut sfz),
    }
    sfz::build(&path.file_stem().unwrap_or_default().to_string_lossy(), sfz, &samples)
}

fn gather(folder: &Path, depth: usize, files: &mut BTreeSet<PathBuf>) -> std::io::Result<()> {
    for entry in std::fs::read_dir(folder)?.flatten() {
        let (path, name) = (entry.path(), entry.file_name());
        if name.to_string_lossy().starts_with('.') || name == "__MACOSX" {
            continue;
        } else if path.is_dir() && depth < DEEPEST {
            gather(&path, depth + 1, files)?;
        } else if path.is_file() && sample::EXTENSIONS.contains(&file::extension(&path).as_str()) {
            files.insert(path);
        }
    }
    Ok(())
}

/// The velocities of layer `index` of `count`.
fn velocities(index: usize, count: usize) -> (u8, u8) {
    ((index * 127 / count + 1) as u8, ((index + 1) * 127 / count) as u8)
}

fn add_regions(
    sfz: &mut Sfz,
    takes: &[(&Recording, f32)],
    keys: (u8, u8),
    velocities: (u8, u8),
    more: &Opcodes,
) {
    for (turn, &(recording, root)) in takes.iter().enumerate() {
        let mut opcodes = more.clone();
        let whole = [("lokey", keys.0), ("hikey", keys.1), ("lovel", velocities.0), ("hivel", velocities.1)];
        whole.into_iter().for_each(|(name, value)| opcodes.set(name, value));
        opcodes.set("sample", recording.path.display());
        opcodes.set("pitch_keycenter", root.round());
        opcodes.set("tune", ((root.round() - root) * 100.0).round());
        opcodes.set("seq_length", takes.len());
        opcodes.set("seq_position", turn + 1);
        sfz.regions.push(Region::new(opcodes, recording.path.to_owned()));
    }
}

fn multisample(recordings: &[Recording], roots: &[Option<f32>], sfz: &mut Sfz) {
    let mut common = Opcodes::default();
    common.set("ampeg_release", 0.3);
    let mut pads = BTreeMap::<i32, Pad>::new();
    for (recording, root) in recordings.iter().zip(roots) {
        let markers = &recording.sample.markers;
        match (*root, markers.keys) {
            (None, _) => sfz.warnings.push(format!(
                "{}: left out, since its pitch cannot be told; put its note in its name",
                recording.path.display()
            )),
            (Some(root), Some(keys)) => {
                add_regions(sfz, &[(recording, root)], keys, markers.velocities.unwrap_or((1, 127)), &common)
            }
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
                add_regions(sfz, takes, (low as u8, high as u8), velocities(index, dynamics.len()), &common);
            }
        }
    }
}

fn kit(recordings: &[Recording], sfz: &mut Sfz) {
    let mut pads = BTreeMap::<_, Pad>::new();
    for recording in recordings {
        let Hints { words, numbers, dynamic, note } = &recording.hints;
        pads.entry((words, numbers, note))
            .or_default()
            .entry(dynamic.unwrap_or(0))
            .or_default()
            .push((recording, 60.0));
    }
    // A drum that was recorded at several strengths gets first pick of the keys.
    let mut pads: Vec<_> =
        pads.into_iter().map(|((words, ..), pad)| (names::drum_keys(words), pad)).collect();
    pads.sort_by_key(|(keys, pad)| (keys.is_empty(), std::cmp::Reverse(pad.len())));
    // With named drums, the rest keep off the General MIDI keys for as long as they can.
    let first_spare = if pads.iter().any(|(keys, _)| !keys.is_empty()) { 82 } else { 36 };
    let mut taken = BTreeSet::new();
    let named: Vec<_> =
        pads.iter().map(|(keys, _)| keys.iter().copied().find(|&key| taken.insert(key))).collect();
    let mut spare = (first_spare..128).chain((0..first_spare).rev()).filter(|key| !taken.contains(key));
    for ((_, pad), key) in pads.iter().zip(named) {
        let Some(key) = key.or_else(|| spare.next()) else {
            sfz.warnings.extend(pad.values().flatten().map(|(recording, _)| {
                format!("{}: left out, since all 128 keys are taken", recording.path.display())
            }));
            continue;
        };
        let mut opcodes = Opcodes::default();
        let hi_hat = u8::from([42, 44, 46].contains(&key));
        [("pitch_keytrack", 0), ("group", hi_hat), ("off_by", hi_hat)]
            .into_iter()
            .for_each(|(name, value)| opcodes.set(name, value));
        opcodes.set("loop_mode", "one_shot");
        for (index, takes) in pad.values().enumerate() {
            add_regions(sfz, takes, (key, key), velocities(index, pad.len()), &opcodes);
        }
    }
}
