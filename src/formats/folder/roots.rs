//! Finds each sample's root key: from its metadata, else from its name, else by pitch detection.

use super::{FolderSample, names};
use crate::dsp::pitch;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// The pitch of each recording as a key number, or `None` for a folder of drums.
pub fn find(recordings: &[FolderSample]) -> Option<Vec<Option<f32>>> {
    let most = |count: usize| 2 * count > recordings.len();
    let notes: Vec<_> = recordings.iter().map(|recording| recording.hints.note).collect();
    let drums =
        recordings.iter().filter(|recording| !names::drum_keys(&recording.hints.words).is_empty()).count();
    if most(drums) && !most(notes.iter().flatten().count()) {
        return None;
    }
    let detected: Vec<_> = recordings
        .par_iter()
        .map(|recording| pitch::detect(&recording.sample.waves[0].to_vec(), recording.sample.rate()))
        .collect();
    let named = if most(notes.iter().flatten().count()) {
        // Makers call middle C anything from C3 to C5.
        let octaves = offset(&notes, &detected).filter(|offset| offset % 12 == 0).unwrap_or(0);
        notes.iter().map(|note| Some((*note)? + octaves)).collect()
    } else {
        numbered(recordings, &detected)
    };
    // Editors stamp one root, usually 60, on every file that they save.
    let stamped: BTreeSet<_> =
        recordings.iter().filter_map(|recording| recording.sample.markers.root).map(f32::to_bits).collect();
    let is_trusted = stamped.len() > 1 || recordings.len() == 1;
    let root = |((recording, named), detected): ((&FolderSample, Option<i32>), Option<f32>)| {
        let root =
            recording.sample.markers.root.filter(|_| is_trusted).or(named.map(|key| key as f32)).or(detected);
        root.filter(|root| (0.0..127.5).contains(root))
    };
    let roots: Vec<_> = recordings.iter().zip(named).zip(detected).map(root).collect();
    // A lone sample without a pitch is still worth playing across the keys.
    if recordings.len() == 1 {
        Some(vec![roots[0].or(Some(60.0))])
    } else {
        most(roots.iter().flatten().count()).then_some(roots)
    }
}

/// The offset in semitones from labelled key to detected pitch, if most samples agree on one.
fn offset(labels: &[Option<i32>], detected: &[Option<f32>]) -> Option<i32> {
    let mut votes = BTreeMap::<i32, usize>::new();
    for (label, detected) in labels.iter().zip(detected).filter_map(|(label, detected)| label.zip(*detected))
    {
        *votes.entry((detected.round() as i32).saturating_sub(label)).or_default() += 1;
    }
    let all: usize = votes.values().sum();
    votes
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .filter(|&(_, count)| 2 * count > all)
        .map(|(offset, _)| offset)
}

/// Finds keys from the number in each name that tracks the pitch: a MIDI key number or a piano key number.
fn numbered(recordings: &[FolderSample], detected: &[Option<f32>]) -> Vec<Option<i32>> {
    let column = |index: usize| -> Vec<_> {
        recordings
            .iter()
            .map(|recording| recording.hints.numbers.get(index).copied().filter(|&number| number < 128))
            .collect()
    };
    let confirmed = (0..4).map(column).find_map(|labels| {
        let offset = offset(&labels, detected).filter(|offset| offset % 12 == 0 || *offset == 20)?;
        Some(labels.into_iter().map(|label| Some(label? + offset)).collect())
    });
    let are_keys = |labels: &Vec<Option<i32>>| {
        labels.iter().all(|label| label.is_some_and(|key| key >= 21)) && BTreeSet::from_iter(labels).len() > 1
    };
    let unheard = || (0..4).map(column).find(are_keys).filter(|_| detected.iter().all(Option::is_none));
    confirmed.or_else(unheard).unwrap_or_else(|| vec![None; recordings.len()])
}
