//! Clips, with their notes in miniature.

use super::{
    ROW_HEIGHT, TrackView,
    clips::{ClipGrip, LOOP_HANDLE},
    row_of,
};
use crate::{
    app::{Workstation, arrangement::ArrangementSelection},
    midi::Key,
    song::{Clip, Role, RoutingTable, Takes, Tick, Track},
    ui::{
        miniature, theme,
        time_axis::TimeAxis,
        widgets::{
            icon::through,
            paint::{Paint, TextPen, area},
        },
    },
};
use iced::{Color, Point, Rectangle, widget::canvas::Frame};
use std::ops::Range;

pub const NAME_HEIGHT: f32 = 14.0;
/// The number of vertical positions for miniature notes.
const STEPS: usize = 21;
/// The stroke limit for a clip's notes across the view.
const MOST_STROKES: usize = 380;

/// A clip's rectangle, clamped to just beyond the view.
pub fn bounds(span: Range<Tick>, top: f32, axis: &TimeAxis) -> Rectangle {
    let [left, right] =
        [span.start, span.end].map(|tick| axis.x(tick).clamp(-20.0, axis.width + 20.0).round());
    area(left, top + 2.0, (right - left - 1.0).max(3.0), ROW_HEIGHT - 5.0)
}

/// The button that switches between takes.
pub fn takes_chip(takes: &Takes, top: f32, axis: &TimeAxis) -> Rectangle {
    area(axis.x(takes.span.end).min(axis.width).round() - 68.0, top + 4.0, 58.0, 13.0)
}

impl TrackView {
    pub(super) fn paint_lanes(&self, frame: &mut Frame, station: &Workstation) {
        let (axis, picked) = (
            &self.axis,
            if let ArrangementSelection::Clips(clips) = station.arrangement_selection() {
                Some(clips)
            } else {
                None
            },
        );
        frame.clear(theme::well());
        axis.paint_lines(frame, station.timeline(), 0.0);
        let (routing, visible) = (station.song().routing(), axis.visible());
        for (top, track) in self.visible(station) {
            frame.level(top + ROW_HEIGHT - 1.0, theme::line());
            let name = station.track_name(track);
            let picked_links = Vec::from_iter(
                track
                    .event_clips()
                    .iter()
                    .filter(|clip| picked.is_some_and(|clips| clips.contains(&clip.id)))
                    .filter_map(|clip| clip.link),
            );
            for clip in track
                .stacked_clips()
                .filter(|clip| clip.span.start < visible.end && clip.span.end >= visible.start)
            {
                let is_heard = routing.is_heard(track) && !routing.plays_returns_alone() && !clip.is_muted;
                let colour = if is_heard {
                    theme::track_colour(clip.colour.unwrap_or(track.colour))
                } else {
                    theme::disabled()
                };
                let bounds = bounds(clip.span.clone(), top, axis);
                let is_selected = picked.is_some_and(|clips| clips.contains(&clip.id));
                paint_clip(frame, bounds, colour, is_selected);
                if clip.link.is_some_and(|link| picked_links.contains(&link)) && !is_selected {
                    frame.outline(bounds, 4.0, colour.scale_alpha(0.7));
                }
                paint_title(frame, bounds, clip, clip.name.as_ref().unwrap_or(&name), colour);
                paint_loop_notches(frame, bounds, clip, axis, colour);
                super::audio::paint(frame, bounds, clip, axis, station, colour);
                paint_notes(frame, bounds, clip, axis, station, colour);
            }
            if track.role == Role::Group {
                paint_group(frame, top, track, &routing, axis, station);
            }
            paint_recording(frame, top, track, axis, station);
            self.paint_time_selection(frame, top, track, station);
        }
        self.visible_lanes(station).iter().for_each(|lane| lane.paint(frame, axis, station));
        self.lane_gesture.iter().for_each(|gesture| gesture.paint(frame));
        self.paint_drag(frame, station);
        if station.current_track().is_none() {
            TextPen::new(theme::TEXT_SIZE, theme::muted()).centred().write(
                frame,
                frame.center(),
                "This song has no tracks yet. Click + Track to add one.",
            );
        }
    }

    fn paint_time_selection(&self, frame: &mut Frame, top: f32, track: &Track, station: &Workstation) {
        if let ArrangementSelection::Stretch(span, tracks) = station.arrangement_selection()
            && (tracks.contains(&track.id)
                || (track.is_folded
                    && station.song().tracks_in(track.id).iter().any(|id| tracks.contains(id))))
        {
            frame.block(
                Rectangle { y: top, height: self.height_of(track), ..bounds(span.clone(), top, &self.axis) },
                theme::text().scale_alpha(0.16),
            );
        }
    }

    /// Previews where the dragged clips would land.
    fn paint_drag(&self, frame: &mut Frame, station: &Workstation) {
        let Some(drag) = self.drag.filter(|drag| (drag.by, drag.rows) != (Tick::ZERO, 0)) else { return };
        let (rows, whole) = (station.rows(), station.selected_clip_span().unwrap_or_default());
        for (track, clip) in station.song().clips(&station.selected_clips()) {
            let (start, end) = (clip.span.start.max(whole.start), clip.span.end.min(whole.end));
            let span = match drag.grip {
                ClipGrip::Start => (start + drag.by).min(end)..end,
                ClipGrip::Middle => start + drag.by..end + drag.by,
                _ => start..(end + drag.by).max(start),
            };
            let row =
                rows.iter().position(|&id| id == track.id).unwrap_or(0).saturating_add_signed(drag.rows);
            let Some(row) = rows.get(row).and_then(|&id| row_of(id, station)) else { continue };
            let bounds = bounds(span, self.top_of(row, station), &self.axis);
            frame.rounded(
                bounds,
                4.0,
                theme::track_colour(clip.colour.unwrap_or(track.colour)).scale_alpha(0.3),
            );
            frame.outline(bounds, 4.0, theme::text());
        }
    }
}

/// Shows where a group's tracks have clips, with a thin bar for each track.
fn paint_group(
    frame: &mut Frame,
    top: f32,
    group: &Track,
    routing: &RoutingTable,
    axis: &TimeAxis,
    station: &Workstation,
) {
    let (song, visible) = (station.song(), axis.visible());
    let tracks = Vec::from_iter(
        song.instrument_tracks().filter(|track| routing.path(track).any(|own| own.id == group.id)),
    );
    let step = ((ROW_HEIGHT - 9.0) / tracks.len() as f32).min(9.0);
    for (index, track) in tracks.into_iter().enumerate() {
        for clip in
            track.shown_clips().filter(|clip| clip.span.start < visible.end && clip.span.end >= visible.start)
        {
            let colour = match routing.is_heard(track) && !routing.plays_returns_alone() && !clip.is_muted {
                true => theme::track_colour(clip.colour.unwrap_or(track.colour)),
                false => theme::disabled(),
            };
            let (y, height) = (top + 4.0 + step * index as f32, (step - 1.0).max(1.0));
            frame.block(
                Rectangle { y, height, ..bounds(clip.span.clone(), top, axis) },
                colour.scale_alpha(0.4),
            );
        }
    }
}

fn paint_clip(frame: &mut Frame, bounds: Rectangle, colour: Color, is_selected: bool) {
    let face = colour.scale_alpha(if is_selected { 0.3 } else { 0.17 });
    if bounds.width < 24.0 {
        return frame.block(bounds, if is_selected { theme::text().scale_alpha(0.4) } else { face });
    }
    frame.rounded(bounds, 4.0, face);
    if is_selected {
        frame.outline(bounds, 4.0, theme::blend(colour, theme::text(), 0.7));
    }
}

/// The mark of a linked clip, the name, and the handle that loops the clip.
fn paint_title(frame: &mut Frame, bounds: Rectangle, clip: &Clip, name: &str, colour: Color) {
    let (mut at, mut right) = (Point::new(bounds.x.max(0.0) + 6.0, bounds.y + 8.0), bounds.x + bounds.width);
    if clip.link.is_some() && bounds.width >= 16.0 {
        [-2.0, 3.0].into_iter().for_each(|x| {
            frame.outline(area(at.x + x, at.y - 3.0, 8.0, 6.0), 3.0, theme::blend(colour, theme::text(), 0.5))
        });
        at.x += 14.0;
    }
    if clip.audio.is_none() && bounds.width >= 4.0 * LOOP_HANDLE {
        let corners = [
            (right - LOOP_HANDLE + 1.0, bounds.y + 1.0),
            (right - 1.0, bounds.y + 1.0),
            (right - 1.0, bounds.y + LOOP_HANDLE - 1.0),
        ];
        frame.fill(&through(&corners), colour.scale_alpha(0.6));
        right -= LOOP_HANDLE - 3.0;
    }
    if right - at.x > 14.0 {
        TextPen::new(10.0, colour).bold().write_within(frame, at, right - at.x - 4.0, name);
    }
}

/// Draws a line where each lap of a looped clip begins, below the name.
fn paint_loop_notches(frame: &mut Frame, bounds: Rectangle, clip: &Clip, axis: &TimeAxis, colour: Color) {
    let Some(looped) = clip.looped.as_ref().filter(|own| axis.pixels((own.end - own.start).0 as f64) > 4.0)
    else {
        return;
    };
    for tick in clip
        .laps_touching(axis.visible())
        .map(|lap| lap.origin + looped.start)
        .filter(|&tick| tick > clip.span.start)
    {
        let x = axis.x(tick).round();
        frame.block(
            area(x - 1.0, bounds.y + NAME_HEIGHT, 1.0, bounds.height - NAME_HEIGHT),
            colour.scale_alpha(0.35),
        );
        frame.block(area(x - 1.5, bounds.y + bounds.height - 4.0, 2.0, 4.0), colour);
    }
}

fn paint_recording(frame: &mut Frame, top: f32, track: &Track, axis: &TimeAxis, station: &Workstation) {
    if let Some(span) = station.recorded_span(track.id).filter(|span| !span.is_empty()) {
        frame.block(bounds(span, top, axis), theme::red().scale_alpha(0.22));
    }
    for takes in &track.takes {
        let chip = takes_chip(takes, top, axis);
        frame.block(
            Rectangle { y: top + ROW_HEIGHT - 4.0, height: 1.0, ..bounds(takes.span.clone(), top, axis) },
            theme::text(),
        );
        frame.rounded(chip, 3.0, theme::strong_line());
        TextPen::new(9.5, theme::text()).bold().centred().write(
            frame,
            chip.center(),
            format!("Take {}/{}", takes.current + 1, takes.passes.len()),
        );
    }
}

fn paint_notes(
    frame: &mut Frame,
    bounds: Rectangle,
    clip: &Clip,
    axis: &TimeAxis,
    station: &Workstation,
    colour: Color,
) {
    let Some((low, high)) = clip.pattern.keys() else { return };
    let (span, middle) =
        (f32::from(high.get() - low.get()).max(12.0), (f32::from(high.get()) + f32::from(low.get())) / 2.0);
    let row_of = |key: Key| {
        Some(
            ((((f32::from(key.get()) - middle) / span + 0.5) * (STEPS - 1) as f32).round() as usize)
                .min(STEPS),
        )
    };
    miniature::strokes(clip, axis, station.selection(), MOST_STROKES, row_of, |stroke| {
        let (left, right) = (stroke.left.max(bounds.x), stroke.right.min(bounds.x + bounds.width));
        let y = bounds.y + NAME_HEIGHT + (STEPS - stroke.row) as f32;
        frame.block(
            area(left, y, right - left, 2.0),
            if stroke.is_selected { theme::selected_note() } else { colour },
        );
    });
}
