//! Draws and shows the expression of single notes: slides among the notes, and curves in their lanes.

use super::{PianoRoll, gesture::NoteHit, notes::DisplayedNote};
use crate::{
    app::{Workstation, lanes::ControllerLane, note_expression},
    midi::Key,
    song::{
        Dimension, EventId, Note, Tick,
        grid::{Grid, Snap},
    },
    ui::{
        lane::{LaneScale, LaneStroke},
        theme,
        time_axis::TimeAxis,
        widgets::paint::{Paint, TextPen},
    },
};
use iced::{Color, Point, widget::canvas::Frame};
use std::{collections::BTreeMap, ops::Range};

/// A slide that is being dragged out of a note.
pub struct SlideDrag {
    id: EventId,
    /// The note's start, its key and its length.
    start: Tick,
    key: Key,
    length: Tick,
    /// From the note's start.
    span: Range<Tick>,
    pub cents: f32,
}

impl SlideDrag {
    pub fn new(NoteHit { id, tick: start, note, .. }: NoteHit, pressed: Tick, grid: Grid) -> Self {
        let from = grid.floor(pressed).max(start) - start;
        Self {
            id,
            start,
            key: note.key,
            length: note.length,
            span: from..from,
            cents: note.expression_at(Dimension::Pitch, from),
        }
    }

    /// `pitch` is a fractional key number. Without a grid the slide may end between two keys.
    pub fn follow(&mut self, tick: Tick, pitch: f32, grid: Grid) {
        let pitch = if grid.snap == Snap::Off { pitch } else { pitch.round() };
        let end = grid.nearest(tick).max(grid.next(self.start + self.span.start)) - self.start;
        (self.span.end, self.cents) = (end.min(self.length), 100.0 * (pitch - f32::from(self.key.get())));
    }

    pub fn preview(&self, id: EventId, note: &mut Note) {
        if id == self.id && !self.span.is_empty() {
            note_expression::slide(note, self.span.clone(), self.cents);
        }
    }

    pub fn commit(&self, station: &mut Workstation) {
        station.edit("Draw slide", |editor| editor.change_note(self.id, |note| self.preview(self.id, note)));
    }
}

/// A stroke in a lane of note expression, with what it would change.
pub struct ExpressionStroke {
    pub stroke: LaneStroke,
    dimension: Dimension,
    span: Range<Tick>,
    points: Vec<(Tick, f64)>,
    notes: BTreeMap<EventId, Tick>,
}

impl ExpressionStroke {
    pub fn new(stroke: LaneStroke, dimension: Dimension) -> Self {
        Self { stroke, dimension, span: Tick::ZERO..Tick::ZERO, points: Vec::new(), notes: BTreeMap::new() }
    }

    /// Call this after the stroke has been extended.
    pub fn update(&mut self, axis: &TimeAxis, grid: Grid, station: &Workstation) {
        (self.span, self.points) = self.stroke.outcome(axis, &|tick| grid.nearest(tick), station);
        self.notes = station.notes_under_stroke(&self.span);
    }

    pub fn preview(&self, id: EventId, note: &mut Note) {
        if let Some(&start) = self.notes.get(&id) {
            note_expression::draw(note, start, self.dimension, &self.span, &self.points);
        }
    }

    pub fn commit(self, station: &mut Workstation) {
        station.draw_expression(self.dimension, self.span, &self.points);
    }
}

/// The corners of one of a note's curves, from its start to its end.
fn curve(
    DisplayedNote { tick, note, .. }: &DisplayedNote,
    dimension: Dimension,
    axis: &TimeAxis,
    y: impl Fn(f32) -> f32,
) -> Vec<Point> {
    let inner = note
        .expression
        .iter()
        .flat_map(|own| own.points(dimension))
        .map(|point| point.0)
        .take_while(|&own| own < note.length);
    let at = |offset: Tick| {
        Point::new(axis.x(*tick + offset).clamp(-1e4, 1e4), y(note.expression_at(dimension, offset)))
    };
    [Tick::ZERO].into_iter().chain(inner).chain([note.length]).map(at).collect()
}

fn has_curve(note: &Note, dimension: Dimension) -> bool {
    note.expression.as_ref().is_some_and(|own| !own.points(dimension).is_empty())
}

impl PianoRoll {
    /// Draws a note's pitch across the keys, and its pressure and brightness inside it.
    pub(super) fn paint_expression(&self, frame: &mut Frame, shown: &DisplayedNote, colour: Color) {
        let (axis, height, top) =
            (&self.viewport.time, self.viewport.key_height(), self.viewport.top_of(shown.note.key));
        for dimension in Dimension::ALL.into_iter().filter(|&own| has_curve(&shown.note, own)) {
            let (low, high) = dimension.range().into_inner();
            let (y, ink): (&dyn Fn(f32) -> f32, _) = match dimension {
                Dimension::Pitch => {
                    (&|cents| top + height * (0.5 - cents / 100.0), theme::blend(colour, theme::text(), 0.6))
                }
                _ => (
                    &|value| top + (height - 3.0) * (f32::from(high) - value) / f32::from(high - low) + 1.0,
                    theme::well().scale_alpha(0.6),
                ),
            };
            frame.polyline(&curve(shown, dimension, axis, y), ink);
        }
    }

    pub(super) fn paint_expression_lane(
        &self,
        frame: &mut Frame,
        lane: ControllerLane,
        dimension: Dimension,
        station: &Workstation,
    ) {
        let axis = &self.viewport.time;
        let (scale, mut lines) = (LaneScale::new(lane, frame.height(), axis.visible(), station), Vec::new());
        scale.paint_grid(frame);
        for track in station.edited_tracks().into_iter().filter(|track| !self.is_dense(track)) {
            self.each_shown(track, station, |shown| {
                if shown.is_selected || has_curve(&shown.note, dimension) {
                    let colour = if shown.is_selected {
                        theme::selected_note()
                    } else {
                        theme::track_colour(track.colour)
                    };
                    lines.push((
                        shown.is_selected,
                        colour,
                        curve(&shown, dimension, axis, |value| scale.y(value.into())),
                    ));
                }
            });
        }
        lines.sort_by_key(|line| line.0);
        for (_, colour, line) in &lines {
            frame.shade_below(line, scale.y(0.0), colour.scale_alpha(0.1));
            frame.polyline(line, *colour);
        }
        if lines.is_empty() {
            TextPen::new(theme::SMALL, theme::muted()).centred().write(
                frame,
                Point::new(frame.center().x, 14.0),
                "Select a note, and draw here.",
            );
        }
    }
}
