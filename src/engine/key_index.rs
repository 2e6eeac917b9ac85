//! A track's notes by channel and key. It is built off the audio thread, so that restoring the key switches after a seek
//! takes a binary search for each key, however long the song is.

use crate::{
    midi::{Channel, Key, Velocity},
    song::{Tick, Track},
};
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
pub struct IndexedNote {
    pub key: Key,
    pub velocity: Velocity,
    start: Tick,
    pub end: Tick,
    /// The note's place in the track's playing order.
    order: usize,
}

/// The notes of one channel. Each key that it uses has a list in playing order.
pub struct KeyIndex {
    pub track: usize,
    pub channel: Channel,
    keys: Vec<Vec<IndexedNote>>,
}

impl KeyIndex {
    /// One index for each channel that has notes. `index` is the track's place in the song.
    pub fn all_of(index: usize, track: &Track) -> impl Iterator<Item = Self> {
        let mut notes = Vec::from_iter(track.notes(Tick::ZERO..Tick::LAST));
        notes.sort_by_key(|(start, event, _)| (*start, event.order));
        let mut channels = BTreeMap::<Channel, BTreeMap<Key, Vec<IndexedNote>>>::new();
        for (order, (start, _, note)) in notes.into_iter().enumerate() {
            let indexed = IndexedNote {
                key: note.key,
                velocity: note.velocity,
                start,
                end: start + note.length,
                order,
            };
            channels.entry(note.channel).or_default().entry(note.key).or_default().push(indexed);
        }
        channels.into_iter().map(move |(channel, keys)| Self {
            track: index,
            channel,
            keys: keys.into_values().collect(),
        })
    }

    /// For each key, its last note before `tick` and its number of notes so far, in playing order. A note that is held
    /// across `tick` is left out if `skips_held`, for a caller that strikes such notes again.
    pub fn last_notes(&self, tick: Tick, skips_held: bool) -> impl Iterator<Item = (&IndexedNote, u32)> {
        let mut last = [None; 128];
        for (place, notes) in last.iter_mut().zip(&self.keys) {
            let earlier = match &notes[..notes.partition_point(|note| note.start < tick)] {
                [ended @ .., held] if skips_held && held.end > tick => ended,
                all => all,
            };
            *place = earlier.last().map(|note| (note, earlier.len() as u32));
        }
        last.sort_unstable_by_key(|last| last.map(|(note, _)| note.order));
        last.into_iter().flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn each_key_gives_its_last_note_and_its_count_in_playing_order() {
        let notes = [(0, "19"), (10, "18"), (20, "19"), (30, "45"), (40, "18")];
        let events =
            notes.map(|(tick, key)| [(tick, format!("90 {key} 7F")), (tick + 5, format!("80 {key} 00"))]);
        let song =
            testing::song(&[&Vec::from_iter(events.iter().flatten().map(|(tick, hex)| (*tick, &**hex)))]);
        let index = song.tracks.iter().flat_map(|track| KeyIndex::all_of(0, track)).next().unwrap();
        let before = |tick| {
            Vec::from_iter(index.last_notes(Tick(tick), true).map(|(note, count)| (note.key.get(), count)))
        };
        assert_eq!(before(0), []);
        assert_eq!(before(32), [(24, 1), (25, 2)]);
        assert_eq!(before(99), [(25, 2), (69, 1), (24, 2)]);
    }
}
