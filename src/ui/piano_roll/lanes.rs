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
    let notes = station.edited_tracks().into_iter().flat_map(move |track| track.notes(span.clone()));
    notes.filter(move |&(tick, ..)| tick >= start).map(|(tick, event, _)| (event.id, viewport.time.x(tick)))
}

pub fn is_on_selected_stem(x: f32, viewport: &RollViewport, station: &Workstation) -> bool {
    stems((x, x), viewport, station).any(|(id, _)| station.selection().contains(&id))
}

/// The new velocities or chances of the notes that a stroke crosses.
pub fn stem_values(
    stroke: &LaneStroke,
    only_selected: bool,
    viewport: &RollViewport,
    station: &Workstation,
) -> BTreeMap<EventId, u8> {
    let (left, right) = stroke.reach();
    let crossed = stems((left, right), viewport, station)
        .filter(|(id, _)| !only_selected || station.selection().contains(id));
    crossed.map(|(id, x)| (id, stroke.value_at((x - left) / (right - left).max(1.0)).round() as u8)).collect()
}

impl PianoRoll {
    pub(super) fn paint_lane(&self, frame: &mut Frame, lane: ControllerLane, station: &Workstation) {
        frame.clear(theme::well());
        self.viewport.time.paint_lines(frame, station.timeline(), 0.0);
        frame.level(0.0, theme::line());
        let Some(track) = station.current_track() else { return };
        if lane.has_stems() {
            return station
                .edited_tracks()
                .into_iter()
                .for_each(|track| self.paint_stems(frame, lane, track, station));
        } else if let Some(dimension) = lane.dimension() {
            return self.paint_expression_lane(frame, lane, dimension, station);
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

    /// For each pixel column, a bit set of the values in it: one for unselected and one for selected notes.
    fn stem_columns(&self, lane: ControllerLane, track: &Track, station: &Workstation) -> Vec<[u128; 2]> {
        let (time, visible) = (&self.viewport.time, self.viewport.time.visible());
        let mut columns = vec![[0u128; 2]; time.width as usize + 1];
        let mut mark = |x: f32, value: u8, is_selected: bool| {
            columns
                .get_mut(x.round() as usize)
                .filter(|_| x >= -0.5)
                .into_iter()
                .for_each(|column| column[usize::from(is_selected)] |= 1 << value);
        };
        if !self.is_dense(track) {
            self.each_shown(track, station, |shown| {
                mark(time.x(shown.tick), lane.note_value(&shown.note), shown.is_selected)
            });
            return columns;
        }
        let drawn = |id| match &self.gesture {
            Some(Gesture::Stems { stroke, values, .. }) if stroke.lane() == lane => values.get(&id).copied(),
            _ => None,
        };
        for clip in track.event_clips().iter().filter(|clip| !clip.is_muted) {
            clip.sketch(visible.clone(), time.ticks(20.0), |origin, sketch| match sketch {
                NoteOverview::Note(event, note) => mark(
                    time.x(origin + event.tick),
                    drawn(event.id).unwrap_or(lane.note_value(note)),
                    station.selection().contains(&event.id),
                ),
                NoteOverview::Cluster(span, _, loudest, _) => {
                    (time.x(origin + span.start) as i32..=time.x(origin + span.end) as i32).for_each(|x| {
                        mark(x as f32, if lane == ControllerLane::Velocity { loudest } else { 100 }, false)
                    })
                }
            });
        }
        columns
    }

    fn paint_stems(&self, frame: &mut Frame, lane: ControllerLane, track: &Track, station: &Workstation) {
        let (columns, scale) = (
            self.stem_columns(lane, track, station),
            LaneScale::new(lane, frame.height(), self.viewport.time.visible(), station),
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
                    (0..128).take_while(|_| has_heads).filter(|velocity| bits >> velocity & 1 == 1)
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
