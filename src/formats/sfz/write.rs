//! Writes an instrument as SFZ.

use super::{Opcodes, parse::parse_text};
use crate::{
    Error,
    formats::{Samples, file, sample::Sample},
    printable,
    song::{Multisample, OpcodeMap, Zone},
};
use std::{collections::BTreeSet, path::Path, sync::Arc};

const MOST_NAMED: usize = 20;

/// Samples are not copied; their paths are written relative to the new file. SFZ cannot quote names, so the text is
/// parsed first, and nothing is saved if it would load as a different instrument.
pub fn save(multisample: &Multisample, samples: &Samples, path: &Path) -> Result<(), Error> {
    let (folder, mut spelled_out) = (file::real_folder_of(path), multisample.clone());
    for zone in &mut spelled_out.zones {
        if let Some(sample) = zone.file.as_ref().and_then(|file| samples.get(file)) {
            write_metadata_opcodes(Arc::make_mut(zone), sample);
        }
    }
    let text = text_of(&spelled_out, &folder);
    let is_portable = spelled_out.files().all(|file| is_portable(file, &folder));
    if is_portable && parse_text(&text, &folder).is_ok_and(|read| is_same(&spelled_out, &read)) {
        return file::write(path, text.as_bytes());
    }
    let faults = BTreeSet::from_iter(spelled_out.zones.iter().filter_map(|zone| fault_of(zone, &folder)));
    let more = faults.len().checked_sub(MOST_NAMED + 1).map(|more| format!("and {} more", more + 1));
    let error = Error::in_file(path, "was not saved, since it would not open as the same instrument");
    Err(error.with_details(faults.into_iter().take(MOST_NAMED).chain(more)))
}

/// Pianola reads most names with `=` in them, but other players take it for the start of an opcode.
fn is_portable(file: &Path, folder: &Path) -> bool {
    file::relative(file, folder)
        .to_str()
        .is_some_and(|name| !name.contains('=') && !name.contains(printable::is_control))
}

fn is_same(saved: &Multisample, read: &Multisample) -> bool {
    let real = |zone: &Zone| zone.file.as_ref().map(|file| file.canonicalize().unwrap_or(file.to_path_buf()));
    let content = |zone: &Arc<Zone>| (real(zone), Opcodes::of([&*zone.group, &zone.own]).into_map(0));
    (&saved.control, &saved.curves) == (&read.control, &read.curves)
        && saved.zones.iter().map(content).eq(read.zones.iter().map(content))
}

/// Why SFZ cannot hold this zone, if it cannot.
fn fault_of(zone: &Arc<Zone>, folder: &Path) -> Option<String> {
    let survives = |zone: Arc<Zone>| {
        let alone = Multisample { zones: vec![zone], ..Multisample::default() };
        parse_text(&text_of(&alone, folder), folder).is_ok_and(|read| is_same(&alone, &read))
    };
    let bare = Arc::new(Zone { file: zone.file.clone(), ..Zone::default() });
    match &zone.file {
        Some(file) if !is_portable(file, folder) || !survives(bare) => {
            Some(format!("SFZ cannot name the file {}; rename it first", file.display()))
        }
        _ => (!survives(Arc::clone(zone)))
            .then(|| format!("SFZ cannot hold a setting of the zone {}", zone.name())),
    }
}

fn text_of(multisample: &Multisample, folder: &Path) -> String {
    let mut text = format!("// {}\n", multisample.name.replace(printable::is_control, " "));
    if !multisample.control.is_empty() {
        text += &format!("\n<control>{}\n", words(&multisample.control));
    }
    for zones in multisample.zones.chunk_by(|a, b| a.group == b.group) {
        text += &format!("\n<group>{}\n", words(&zones[0].group));
        text.extend(zones.iter().map(|zone| region(zone, folder)));
    }
    for (number, points) in &multisample.curves {
        text += &format!("\n<curve> curve_index={number}{}\n", words(points));
    }
    text
}

fn words(opcodes: &OpcodeMap) -> String {
    opcodes.iter().map(|(name, value)| format!(" {}={value}", portable_name(name))).collect()
}

/// Some controller opcodes are known to players only by their version 1 names.
fn portable_name(name: &str) -> String {
    let aftertouch = [("cc129", "chanaft"), ("cc130", "polyaft")];
    match aftertouch.into_iter().find_map(|(number, word)| Some((name.strip_suffix(number)?, word))) {
        Some((edge @ ("lo" | "hi"), word)) => format!("{edge}{word}"),
        _ => name.into(),
    }
}

fn region(zone: &Zone, folder: &Path) -> String {
    let Some(file) = &zone.file else { return format!("<region>{}\n", words(&zone.own)) };
    let name = file::relative(file, folder).to_string_lossy().into_owned();
    // A reader drops a space or a quote at the start, and takes a star there for a generator.
    let prefix = if name.starts_with(|first: char| first.is_whitespace() || "*\"".contains(first)) {
        "./"
    } else {
        ""
    };
    format!("<region>{} sample={prefix}{name}\n", words(&zone.own))
}

/// Writes a sample's embedded root key and loop as opcodes. Other players ignore an embedded root key by default, and
/// embedded loops in most formats.
pub fn write_metadata_opcodes(zone: &mut Zone, sample: &Sample) {
    if let (None, Some(root)) = (zone.root(), sample.markers.root) {
        zone.set("pitch_keycenter", root.round());
        zone.set(
            "tune",
            zone.number("tune").unwrap_or(0.0) + f64::from((root.round() - root) * 100.0).round(),
        );
    }
    let Some(looped) = &sample.markers.looped else { return };
    let kind = sample.markers.is_ping_pong.then(|| ("loop_type", "alternate".into()));
    let own = [
        ("loop_mode", "loop_continuous".into()),
        ("loop_start", looped.start.to_string()),
        ("loop_end", looped.end.saturating_sub(1).to_string()),
    ];
    for (opcode, value) in own.into_iter().chain(kind) {
        if zone.get(opcode).is_none() {
            zone.set(opcode, value);
        }
    }
}
