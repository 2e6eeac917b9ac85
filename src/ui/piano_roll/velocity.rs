//! The velocity lane.

use super::{PianoRoll, Viewport, notes::note_colour};
use crate::{
    app::Workstation,
    midi::Velocity,
    song::{EventId, Tick},
    ui::{
        theme,
        widgets::paint::{Paint, area},
    },
};
use iced::{
    Point,
    widget::canvas::{Frame, Path},
};
use std::collections::BTreeMap;

pub const HEIGHT: f32 = 76.0;
const HEADROOM: f32 = 7.0;
/// How far from its stem a note can be caught.
const REACH: f32 = 5.0;

fn top_of(velocity: Velocity) -> f32 {
    HEIGHT - (HEIGHT - HEADROOM) * velocity.fraction()
}

fn velocity_at(y: f32) -> Velocity {
    Velocity::clamped(((HEIGHT - y) / (HEIGHT - HEADROOM) * 127.0).round() as i32)
}

/// A line drawn across the stems.
pub struct Stroke {
    last: Point,
    /// Whether it began on a selected note, and so leaves the others alone.
    only_selected: bool,
    pub velocities: BTreeMap<EventId, Velocity>,
}

/// The notes whose stems stand between two places, with where they stand.
fn stems<'a>(
    left: f32,
    right: f32,
    viewport: &'a Viewport,
    station: &'a Workstation,
) -> impl Iterator<Item = (EventId, f32)> + 'a {
    let span = viewport.time.tick((left - REACH).max(0.0))
        ..viewport.time.tick((right + REACH).min(viewport.time.width)) + Tick(1);
    let start = span.start;
    let notes = station.current_track().into_iter().flat_map(move |track| track.notes(span.clone()));
    notes.filter(move |&(tick, ..)| tick >= start).map(|(tick, event, _)| (event.id, viewport.time.x(tick)))
}

impl Stroke {
    pub fn new(at: Point, viewport: &Viewport, station: &Workstation) -> Self {
        let only_selected =
            stems(at.x, at.x, viewport, station).any(|(id, _)| station.selection().contains(&id));
        Self { last: at, only_selected, velocities: BTreeMap::new() }
    }

    pub fn extend(&mut self, to: Point, viewport: &Viewport, station: &Workstation) {
        let from = std::mem::replace(&mut self.last, to);
        for (id, x) in stems(from.x.min(to.x), from.x.max(to.x), viewport, station) {
            let share = if (x - to.x).abs() <= REACH {
                1.0
            } else {
                ((x - from.x) / (to.x - from.x)).clamp(0.0, 1.0)
            };
            if !self.only_selected || station.selection().contains(&id) {
                self.velocities.insert(id, velocity_at(from.y + (to.y - from.y) * share));
            }
        }
    }
}

impl PianoRoll {
    pub(super) fn paint_velocities(&self, frame: &mut Frame, station: &Workstation) {
        frame.clear(theme::WELL);
        self.viewport.time.paint_lines(frame, station.timeline(), 0.0);
        let Some(track) = station.current_track() else { return };
        // For each column of pixels and for plain and selected notes: a bit for each velocity.
        let mut columns = vec![[0u128; 2]; frame.width() as usize + 1];
        self.each_shown(track, station, |shown| {
            let x = self.viewport.time.x(shown.tick).round();
            if let Some(column) = columns.get_mut(x as usize).filter(|_| x >= 0.0) {
                column[usize::from(shown.is_selected)] |= 1 << shown.note.velocity.get();
            }
        });
        let has_heads = columns.as_flattened().iter().map(|bits| bits.count_ones()).sum::<u32>() < 1500;
        for selected in [false, true] {
            for (x, bits) in columns
                .iter()
                .map(|column| column[usize::from(selected)])
                .enumerate()
                .filter(|&(_, bits)| bits != 0)
            {
                let loudest = Velocity::clamped(bits.ilog2() as i32);
                let colour = note_colour(theme::track_colour(track.colour), Velocity::clamped(127), selected);
                frame.block(area(x as f32, top_of(loudest), 2.0, HEIGHT), colour);
                for velocity in (1..128).filter(|velocity| has_heads && bits >> velocity & 1 == 1) {
                    frame.fill(
                        &Path::circle(Point::new(x as f32 + 1.0, top_of(Velocity::clamped(velocity))), 3.0),
                        colour,
                    );
                }
            }
        }
    }
}
