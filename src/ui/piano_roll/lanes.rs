//! The lanes under the notes.

use super::{PianoRoll, RollViewport, gesture::Gesture, notes::note_colour};
use crate::{
    app::{Workstation, lanes::ControllerLane},
    midi::Velocity,
    song::{EventId, NoteOverview, Tick, Track},
    ui::{
        lane::{self, LaneScale, LaneStroke, REACH},
        theme,
        widgets::paint::{Paint, area},
    },
};
use iced::{
    Point,
    widget::canvas::{Frame, Path},
};
use std::collections::BTreeMap;

/// Velocity stems are drawn without heads when there are more than this many.
const MOST_HEADS: u32 = 250;

/// The notes whose velocity stems lie between two x positions, each with its x.
fn stems<'a>(
    (left, right): (f32, f32),
    viewport: &'a RollViewport,
    station: &'a Workstation,
) -> impl Iterator<Item = (EventId, f32)> + 'a {
    let span = viewport.time.tick((left - REACH).max(0.0))
        ..viewport.time.tick((right + REACH).min(viewport.time.width)) + Tick(1);
    let start = span.start;
    let notes = station.current_track().into_iter().flat_map(move |track| track.notes(span.clone()));
    notes.filter(move |&(tick, ..)| tick >= start).map(|(tick, event, _)| (event.id, viewport.time.x(tick)))
}

pub fn is_on_selected_stem(x: f32, viewport: &RollViewport, station: &Workstation) -> bool {
    stems((x, x), viewport, station).any(|(id, _)| station.selection().contains(&id))
}

/// The new velocities of the notes that a stroke crosses.
pub fn velocities(
    stroke: &LaneStroke,
    only_selected: bool,
    viewport: &RollViewport,
    station: &Workstation,
) -> BTreeMap<EventId, Velocity> {
    let (left, right) = stroke.reach();
    let crossed = stems((left, right), viewport, station)
        .filter(|(id, _)| !only_selected || station.selection().contains(id));
    crossed
        .map(|(id, x)| {
            (id, Velocity::clamped(stroke.value_at((x - left) / (right - left).max(1.0)).round() as i32))
        })
        .collect()
}

impl PianoRoll {
    pub(super) fn paint_lane(&self, frame: &mut Frame, lane: ControllerLane, station: &Workstation) {
        frame.clear(theme::well());
        self.viewport.time.paint_lines(frame, station.timeline(), 0.0);
        frame.level(0.0, theme::line());
        let Some(track) = station.current_track() else { return };
        if lane == ControllerLane::Velocity {
            return self.paint_velocities(frame, track, station);
        }
        let grid = self.pointer.map_or(self.grid(station), |(_, input)| self.grid_for(&input, station));
        let (snap, colour) = (|tick| grid.nearest(tick), theme::track_colour(track.colour));
        match &self.gesture {
            Some(Gesture::Lane(stroke)) if stroke.lane() == lane => {
                lane::paint(frame, lane, &self.viewport.time, Some((stroke, &snap)), colour, station)
            }
            _ => lane::paint(frame, lane, &self.viewport.time, None, colour, station),
        }
    }

    /// For each pixel column, a bit set of the velocities in it: one for unselected and one for selected notes.
    fn velocity_columns(&self, track: &Track, station: &Workstation) -> Vec<[u128; 2]> {
        let (time, visible) = (&self.viewport.time, self.viewport.time.visible());
        let mut columns = vec![[0u128; 2]; time.width as usize + 1];
        let mut mark = |x: f32, velocity: u8, is_selected: bool| {
            columns
                .get_mut(x.round() as usize)
                .filter(|_| x >= -0.5)
                .into_iter()
                .for_each(|column| column[usize::from(is_selected)] |= 1 << velocity);
        };
        if !self.is_dense(track) {
            self.each_shown(track, station, |shown| {
                mark(time.x(shown.tick), shown.note.velocity.get(), shown.is_selected)
            });
            return columns;
        }
        for clip in &track.clips {
            clip.events.sketch(
                visible.start - clip.origin..visible.end - clip.origin,
                time.ticks(20.0),
                |sketch| match sketch {
                    NoteOverview::Note(event, note) => mark(
                        time.x(clip.origin + event.tick),
                        self.drawn_velocity(event.id, note.velocity).get(),
                        station.selection().contains(&event.id),
                    ),
                    NoteOverview::Cluster(span, _, loudest, _) => (time.x(clip.origin + span.start) as i32
                        ..=time.x(clip.origin + span.end) as i32)
                        .for_each(|x| mark(x as f32, loudest, false)),
                },
            );
        }
        columns
    }

    pub(super) fn drawn_velocity(&self, id: EventId, own: Velocity) -> Velocity {
        if let Some(Gesture::Velocity { velocities, .. }) = &self.gesture {
            velocities.get(&id).copied().unwrap_or(own)
        } else {
            own
        }
    }

    fn paint_velocities(&self, frame: &mut Frame, track: &Track, station: &Workstation) {
        let (columns, scale) = (
            self.velocity_columns(track, station),
            LaneScale::new(ControllerLane::Velocity, frame.height(), station),
        );
        let has_heads = columns.as_flattened().iter().map(|bits| bits.count_ones()).sum::<u32>() < MOST_HEADS;
        for selected in [false, true] {
            let colour = note_colour(theme::track_colour(track.colour), Velocity::clamped(127), selected);
            for (x, bits) in columns
                .iter()
                .map(|column| column[usize::from(selected)])
                .enumerate()
                .filter(|&(_, bits)| bits != 0)
            {
                frame.block(area(x as f32, scale.y(bits.ilog2().into()), 2.0, frame.height()), colour);
                for velocity in
                    (1..128).take_while(|_| has_heads).filter(|velocity| bits >> velocity & 1 == 1)
                {
                    frame.fill(
                        &Path::circle(Point::new(x as f32 + 1.0, scale.y(velocity.into())), 3.0),
                        colour,
                    );
                }
            }
        }
    }
}
