//! Draws the expression of single notes.

use super::Workstation;
use crate::song::{Dimension, Editor, EventId, Note, Tick};
use std::{collections::BTreeMap, ops::Range};

/// Makes a note slide from its pitch at `span.start` to `cents` at `span.end`, and stay there. The times count from
/// the note's start.
pub fn slide(note: &mut Note, span: Range<Tick>, cents: f32) {
    let from = note.expression_at(Dimension::Pitch, span.start);
    note.set_expression(
        Dimension::Pitch,
        span.start..,
        [(span.start, from), (span.end.max(span.start + Tick(1)), cents)],
    );
}

/// Replaces a stretch of a note's curve with `points`, or erases it. All times are in song time, and the note starts
/// at `start`. Before the stretch the curve keeps its shape.
pub fn draw(note: &mut Note, start: Tick, dimension: Dimension, span: &Range<Tick>, points: &[(Tick, f64)]) {
    let (from, to) = (span.start - start, span.end - start);
    let inside =
        points.iter().map(|&(tick, value)| (tick - start, value as f32)).filter(|own| own.0 <= note.length);
    let lead = (from > Tick::ZERO && !points.is_empty())
        .then(|| (from - Tick(1), note.expression_at(dimension, from - Tick(1))));
    let new = Vec::from_iter(lead.into_iter().chain(inside));
    note.set_expression(dimension, from..to, new);
}

impl Workstation {
    /// The notes that a stroke over `span` changes, each with its start: the selected ones, or all if none there is.
    pub fn notes_under_stroke(&self, span: &Range<Tick>) -> BTreeMap<EventId, Tick> {
        let notes = self.edited_tracks().into_iter().flat_map(|track| track.notes(span.clone()));
        let mut all = BTreeMap::from_iter(
            notes
                .filter(|(tick, _, note)| *tick + note.length > span.start)
                .map(|(tick, event, _)| (event.id, tick)),
        );
        if all.keys().any(|id| self.selection().contains(id)) {
            all.retain(|id, _| self.selection().contains(id));
        }
        all
    }

    pub fn draw_expression(&mut self, dimension: Dimension, span: Range<Tick>, points: &[(Tick, f64)]) {
        let notes = self.notes_under_stroke(&span);
        self.edit("Draw expression", |editor: &mut Editor| {
            notes.into_iter().for_each(|(id, start)| {
                editor.change_note(id, |note| draw(note, start, dimension, &span, points))
            })
        });
    }
}
