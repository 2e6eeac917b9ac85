//! Operations on the selected events.

use super::{Workstation, clipboard::CopiedEvents, lanes::ControllerLane};
use crate::{
    midi::{Key, Velocity},
    song::{Event, EventBody, EventId, Note, Selection, Tick, Track},
};
use std::{collections::BTreeMap, ops::Range};

/// A move or resize of notes. The drag preview and the final edit both use it, so they always agree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reshape {
    pub start: Tick,
    pub end: Tick,
    pub semitones: i32,
    /// The minimum length after a resize. A note that is already shorter cannot shrink further.
    pub shortest: Tick,
    /// Keys move by this many degrees of a scale as well.
    pub in_scale: Option<(super::scale::Scale, i32)>,
}

impl Reshape {
    pub fn moved(by: Tick, semitones: i32) -> Self {
        Self { start: by, end: by, semitones, ..Self::default() }
    }

    /// The same change, in time alone for a note that `keeps_key`.
    pub fn for_note(self, keeps_key: bool) -> Self {
        if keeps_key { Self { semitones: 0, in_scale: None, ..self } } else { self }
    }

    pub fn is_move(self) -> bool {
        self.start == self.end
    }

    pub fn apply(self, tick: &mut Tick, note: &mut Note) {
        let (start, end) = ((*tick + self.start).max(Tick::ZERO), *tick + note.length + self.end);
        if !self.is_move() {
            note.length = (end - start).max(self.shortest.min(note.length));
        }
        *tick = if self.start == Tick::ZERO { *tick } else { (end - note.length).max(Tick::ZERO) };
        note.key = self.key_of(note.key);
    }

    pub fn key_of(self, key: Key) -> Key {
        self.in_scale.map_or(key, |(scale, degrees)| scale.stepped(key, degrees)).transposed(self.semitones)
    }

    /// Clamps a move so that notes starting at `first` and spanning `keys` stay in range and keep their spacing.
    pub fn limited(self, first: Tick, keys: Option<(Key, Key)>) -> Self {
        let room = keys.map_or((0, 0), |(low, high)| (-i32::from(low.get()), 127 - i32::from(high.get())));
        Self::moved(self.start.max(Tick::ZERO - first), self.semitones.clamp(room.0, room.1))
    }

    fn apply_to_body(self, tick: &mut Tick, body: &mut EventBody) {
        match body {
            EventBody::Note(note) => self.apply(tick, note),
            _ if self.is_move() => *tick = *tick + self.start,
            _ => {}
        }
    }
}

impl Workstation {
    #[cfg(test)]
    pub fn draw_note(&mut self, tick: Tick, key: Key, velocity: Velocity, length: Tick) {
        self.draw_notes(tick, &[key], velocity, length);
    }

    /// Adds notes to the current track, and selects them.
    pub fn draw_notes(&mut self, tick: Tick, keys: &[Key], velocity: Velocity, length: Tick) {
        if let Some(channel) = self.current_track().and_then(|track| track.channel) {
            self.insert(
                "Draw note",
                keys.iter()
                    .map(|&key| (tick, EventBody::Note(Note::new(channel, key, velocity, length))))
                    .collect(),
            );
        }
    }

    /// Adds events and selects them. Song-wide events go to the conductor track.
    pub fn insert(&mut self, name: &'static str, events: Vec<(Tick, EventBody)>) {
        let current = self.selected_tracks.track();
        let added = self.edit(name, |editor| {
            let (shared, own): (Vec<_>, Vec<_>) =
                events.into_iter().partition(|(_, body)| body.is_song_wide());
            let conductor = editor.conductor();
            let mut added = editor.insert(conductor, shared);
            added.append(&mut editor.insert(current.unwrap_or(conductor), own));
            added
        });
        self.select(added);
    }

    pub fn erase(&mut self, ids: &Selection) {
        self.edit("Delete", |editor| editor.remove(ids));
        self.select(self.selection() - ids);
    }

    pub fn delete_selection(&mut self) {
        self.erase(&self.selection().clone());
    }

    pub fn select_all_notes(&mut self) {
        let notes = self.edited_tracks().into_iter().flat_map(Track::distinct_notes);
        self.select(notes.map(|(_, event, _)| event.id).collect());
    }

    pub fn selection_span(&self) -> Option<Range<Tick>> {
        self.selected()
            .map(|(tick, body)| tick..tick + body.length())
            .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
    }

    /// The lowest and the highest selected note.
    pub fn selection_keys(&self) -> Option<(Key, Key)> {
        let keys = self.selected().filter_map(|(_, body)| body.note()).map(|note| (note.key, note.key));
        keys.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    pub fn reshape_selection(&mut self, reshape: Reshape) {
        let (ids, name) = (self.selection().clone(), if reshape.is_move() { "Move" } else { "Resize" });
        let drums = self.drums_among_pitched_notes();
        self.edit(name, |editor| {
            editor.change_each(&ids, |id, tick, body| {
                reshape.for_note(drums.contains(&id)).apply_to_body(tick, body)
            })
        });
    }

    /// Moves the selection as far as there is room.
    pub fn nudge(&mut self, by: Tick, semitones: i32) {
        if let Some(span) = self.selection_span() {
            self.reshape_selection(Reshape::moved(by, semitones).limited(span.start, self.selection_keys()));
        }
    }

    /// Adds a moved copy of the selection and selects the copy. Each event stays on its track.
    pub fn duplicate_selection(&mut self, reshape: Reshape) {
        let (mut copies, drums) = (BTreeMap::<_, Vec<_>>::new(), self.drums_among_pitched_notes());
        for (track, mut tick, event) in self.song().selected(self.selection()) {
            let mut body = event.body.clone();
            reshape.for_note(drums.contains(&event.id)).apply_to_body(&mut tick, &mut body);
            copies.entry(track.id).or_default().push((tick, body));
        }
        let added = self.edit("Duplicate", |editor| {
            copies.into_iter().flat_map(|(track, events)| editor.insert(track, events)).collect()
        });
        self.select(added);
    }

    /// Makes every selected note this long.
    pub fn set_lengths(&mut self, length: Tick) {
        let ids = self.selection().clone();
        self.edit("Resize", |editor| {
            editor.change(&ids, |_, body| {
                if let EventBody::Note(note) = body {
                    note.length = length;
                }
            });
        });
    }

    /// Sets the velocities or the chances of notes.
    pub fn set_note_values(&mut self, lane: ControllerLane, values: &BTreeMap<EventId, u8>) {
        let ids = values.keys().copied().collect();
        self.edit(
            if lane == ControllerLane::Chance { "Change chance" } else { "Change velocity" },
            |editor| {
                editor.change_each(&ids, |id, _, body| {
                    if let (EventBody::Note(note), Some(&value)) = (body, values.get(&id)) {
                        lane.set_note_value(note, value);
                    }
                });
            },
        );
    }

    pub fn copy(&mut self) {
        let Some(span) = self.selection_span() else { return };
        let selected = Vec::from_iter(self.song().selected(self.selection()));
        let of_track = |own: &[(&Track, Tick, &Event)]| CopiedEvents {
            track: own[0].0.id,
            channel: own[0].0.channel,
            events: own.iter().map(|(_, tick, event)| (*tick - span.start, event.body.clone())).collect(),
        };
        let events = selected.chunk_by(|a, b| a.0.id == b.0.id).map(of_track).collect();
        self.clipboard.copy_events(events, self.document.song().division.quarter());
    }

    pub fn can_paste(&self) -> bool {
        self.clipboard.has_events() && self.current_track().is_some()
    }

    /// Pastes into the current track. Events from several tracks go back to their own, if all of those are being edited.
    pub fn paste(&mut self, at: Tick) {
        let Some(channel) = self.current_track().and_then(|track| track.channel) else { return };
        let (copied, edited) =
            (self.clipboard.events_for(at, self.song().division.quarter()), self.edited_tracks());
        let own_channel = |own: &CopiedEvents| edited.iter().find(|track| track.id == own.track)?.channel;
        match copied.iter().map(own_channel).collect::<Option<Vec<_>>>().filter(|all| all.len() > 1) {
            None => {
                self.insert("Paste", copied.into_iter().flat_map(|own| own.on_channel(channel)).collect())
            }
            Some(channels) => {
                let added = self.edit("Paste", |editor| {
                    copied
                        .into_iter()
                        .zip(channels)
                        .flat_map(|(own, channel)| editor.insert(own.track, own.on_channel(channel)))
                        .collect()
                });
                self.select(added);
            }
        }
    }
}
