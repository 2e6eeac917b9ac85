//! Estimates the memory that an old version of a song holds and the next version does not share.
//!
//! The estimate counts what grows with a song: events, clips, automation points and zones. It visits only the tracks
//! that differ.

use super::{Automation, Clip, EventId, EventList, Instrument, Selection, Song, Timeline, Track, Zone};
use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

/// A typical cost of one entry in a zone's map of opcodes, or of a tempo, meter or text in a timeline.
const BYTES_PER_ENTRY: usize = 100;
/// A typical ratio of the size of a parsed patch to the size of its text.
const PATCH_BYTES_PER_CHARACTER: usize = 20;

pub fn unless_shared<T: ?Sized>(old: &Arc<T>, next: &Arc<T>, bytes: impl FnOnce(&T) -> usize) -> usize {
    if Arc::ptr_eq(old, next) { 0 } else { bytes(old) }
}

pub fn of_selection(selection: &Selection) -> usize {
    // The nodes of a B-tree are at least half full.
    selection.len() * size_of::<EventId>() * 2
}

pub fn of_timeline(timeline: &Timeline) -> usize {
    let Timeline { tempo, markers, keys, meters, lyrics, .. } = timeline;
    (tempo.segment_count() + markers.len() + keys.len() + meters.len() + lyrics.len()) * BYTES_PER_ENTRY
}

pub fn of_song(old: &Song, next: &Song) -> usize {
    let (old_tracks, next_tracks) = (tracks_not_in(old, next), tracks_not_in(next, old));
    // A clip that moves to another track keeps its chunks, and linked clips share theirs.
    let mut chunks: HashSet<_> = chunks_of(&next_tracks).map(|(address, _)| address).collect();
    let events = chunks_of(&old_tracks).filter(|(address, _)| chunks.insert(*address));
    let by_id: HashMap<_, _> = next_tracks.iter().map(|&track| (track.id, track)).collect();
    size_of_val(&old.tracks[..])
        + events.map(|(_, bytes)| bytes).sum::<usize>()
        + old_tracks.iter().map(|track| of_track(track, by_id.get(&track.id).copied())).sum::<usize>()
}

fn all_tracks(song: &Song) -> impl Iterator<Item = &Arc<Track>> {
    song.tracks.iter().chain(&song.groups).chain(&song.returns).chain([&song.master])
}

fn tracks_not_in<'a>(song: &'a Song, other: &Song) -> Vec<&'a Track> {
    let shared: HashSet<_> = all_tracks(other).map(Arc::as_ptr).collect();
    all_tracks(song).filter(|track| !shared.contains(&Arc::as_ptr(track))).map(Arc::as_ref).collect()
}

fn event_lists(track: &Track) -> impl Iterator<Item = &EventList> {
    let of_clips = track.event_clips().iter().map(|clip| &clip.pattern);
    of_clips.chain(track.takes.iter().flat_map(|takes| &takes.passes))
}

fn chunks_of(tracks: &[&Track]) -> impl Iterator<Item = (usize, usize)> {
    tracks.iter().flat_map(|track| event_lists(track)).flat_map(EventList::chunk_sizes)
}

/// Leaves out the events themselves.
fn of_track(old: &Track, next: Option<&Track>) -> usize {
    let next_lanes = next.map_or(&[][..], |next| &next.automation);
    let is_shared =
        |lane: &&Automation| next_lanes.iter().any(|next| Arc::ptr_eq(&next.points, &lane.points));
    let points = old.automation.iter().filter(|lane| !is_shared(lane)).map(|lane| size_of_val(&*lane.points));
    size_of::<Track>()
        + old.clips.len() * size_of::<Clip>()
        + size_of_val(&old.inserts[..])
        + chunks_of(&[old]).count() * size_of::<usize>()
        + points.sum::<usize>()
        + of_instrument(&old.instrument, next.map(|next| &next.instrument))
}

fn of_instrument(old: &Instrument, next: Option<&Instrument>) -> usize {
    match (old, next) {
        (Instrument::Synth(old), Some(Instrument::Synth(next))) if Arc::ptr_eq(&old.patch, &next.patch) => 0,
        (Instrument::Synth(old), _) => old.text.len() * PATCH_BYTES_PER_CHARACTER,
        (Instrument::Sampler(old), Some(Instrument::Sampler(next))) => {
            unless_shared(old, next, |old| of_zones(&old.zones, &next.zones))
        }
        (Instrument::Sampler(old), _) => of_zones(&old.zones, &[]),
        _ => 0,
    }
}

fn of_zones(old: &[Arc<Zone>], next: &[Arc<Zone>]) -> usize {
    let shared: HashSet<_> = next.iter().map(Arc::as_ptr).collect();
    let own = old.iter().filter(|zone| !shared.contains(&Arc::as_ptr(zone)));
    size_of_val(old) + own.map(|zone| size_of::<Zone>() + zone.own.len() * BYTES_PER_ENTRY).sum::<usize>()
}
