//! Gives sounding notes their own expression, from the song or from an MPE keyboard.

use super::Performer;
use crate::{
    engine::{note_owner::NoteOwner, snapshot::Snapshot},
    midi::Key,
    song::{Note, NoteValues, Tick, TrackId},
};

impl Performer {
    /// Call this after striking a note of the song. A legato note takes over voices, whose old expression ends.
    pub(super) fn start_expression(&mut self, owner: NoteOwner, start: Tick, note: &Note) {
        self.has_note_expression |= note.expression.is_some();
        if self.has_note_expression {
            for (_, voice_state) in
                self.voices.iter_mut().filter(|(_, own)| own.owner == owner && own.is_key_down)
            {
                let controls = &mut voice_state.note_controls;
                (controls.values, controls.curves) =
                    (NoteValues::default(), note.expression.clone().map(|own| (start, own)));
                controls.advance(self.expression_tick.max(start), 0.0);
            }
        }
    }

    /// Moves each note's expression to `share` of the way from `tick` to the next tick.
    pub fn advance_expression(&mut self, snapshot: &Snapshot, tick: Tick, share: f32) {
        self.port_sender.express(|sounding| {
            let (NoteOwner::Note { start, .. }, Some(_)) = (sounding.owner, sounding.expression) else {
                return None;
            };
            let curves = snapshot
                .note_of(snapshot.index_of(sounding.part.track)?, sounding.owner)?
                .expression
                .as_ref()?;
            Some(curves.values((tick - start).0 as f64 + f64::from(share)))
        });
        self.expression_tick = tick;
        if std::mem::take(&mut self.has_note_expression) {
            for (_, voice_state) in self.voices.iter_mut() {
                voice_state.note_controls.advance(tick, share);
                self.has_note_expression |= voice_state.note_controls.curves.is_some();
            }
        }
    }

    pub fn has_note_expression(&self) -> bool {
        self.has_note_expression || self.port_sender.has_note_expression()
    }

    /// Sets the expression of a key that is being played live on this track.
    pub fn express_live_key(&mut self, (track, id): (usize, TrackId), key: Key, values: NoteValues) {
        self.port_sender.express(|note| {
            ((note.owner, note.part.track, note.key) == (NoteOwner::Live, id, key)).then_some(values)
        });
        for (_, own) in self.voices.iter_mut() {
            if (own.owner, own.track, own.key) == (NoteOwner::Live, Some(track), key) && own.is_key_down {
                own.note_controls.values = values;
            }
        }
    }
}
