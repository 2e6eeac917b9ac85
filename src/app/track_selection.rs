//! Which track the editors show, and which strips are selected.

use crate::song::{Role, Song, Tick, Track, TrackId};
use std::collections::BTreeSet;

#[derive(Default)]
pub struct TrackSelection {
    track: Option<TrackId>,
    /// A selected group, return or master. The editors go on showing `track`.
    bus: Option<TrackId>,
    /// Further tracks and groups, added with Ctrl or Shift.
    others: BTreeSet<TrackId>,
}

impl TrackSelection {
    /// The track that the editors show, and that plays live input while none is armed.
    pub fn track(&self) -> Option<TrackId> {
        self.track
    }

    /// The strip that the mixer and the automation show.
    pub fn strip(&self) -> Option<TrackId> {
        self.bus.or(self.track)
    }

    pub fn contains(&self, id: TrackId) -> bool {
        self.strip() == Some(id) || self.others.contains(&id)
    }

    pub fn all(&self) -> Vec<TrackId> {
        self.strip().into_iter().chain(self.others.iter().copied()).collect()
    }

    /// The selected strips if this one is among them, and otherwise this one alone.
    pub fn with(&self, id: TrackId) -> Vec<TrackId> {
        if self.contains(id) { self.all() } else { vec![id] }
    }

    /// Makes a track the current one, and keeps the selection.
    pub(super) fn make_current(&mut self, id: TrackId) {
        let before = self.track.replace(id);
        if self.bus.is_none() {
            self.others.extend(before);
            self.others.remove(&id);
        }
    }

    /// Selects this strip alone. For a group, the editors show one of its tracks.
    pub(super) fn choose(&mut self, song: &Song, id: TrackId) {
        self.others.clear();
        self.bus = song
            .track(id)
            .filter(|strip| matches!(strip.role, Role::Group | Role::Bus))
            .map(|strip| strip.id);
        if self.bus.is_none() {
            self.track = Some(id);
        } else if let inside @ [first, ..] = &song.tracks_in(id)[..] {
            self.track = self.track.filter(|track| inside.contains(track)).or(Some(*first));
        }
    }

    /// Adds a strip to the selection, or takes it out. The current strip stays selected.
    pub(super) fn toggle(&mut self, id: TrackId) {
        if self.strip() != Some(id) && !self.others.remove(&id) {
            self.others.insert(id);
        }
    }

    /// Selects the rows from the current strip to this one.
    pub(super) fn extend_to(&mut self, song: &Song, id: TrackId) {
        let rows = Vec::from_iter(song.outline(true).iter().map(|strip| strip.id));
        if let [Some(from), Some(to)] =
            [self.strip(), Some(id)].map(|id| rows.iter().position(|&row| Some(row) == id))
        {
            self.others =
                (from.min(to)..=from.max(to)).filter(|&row| row != from).map(|row| rows[row]).collect();
        }
    }

    /// Forgets the strips that the song no longer has.
    pub(super) fn follow(&mut self, song: &Song) {
        self.bus.take_if(|id| song.track(*id).is_none());
        self.others.retain(|&id| song.track(id).is_some());
        if self.track.and_then(|id| song.track(id)).is_none() {
            // Choose the track with the earliest note, so that the piano roll opens on notes.
            let entry = |track: &&Track| track.first_note().map_or(Tick::LAST, |(tick, ..)| tick);
            self.track = song.instrument_tracks().min_by_key(entry).map(|track| track.id);
        }
    }
}
