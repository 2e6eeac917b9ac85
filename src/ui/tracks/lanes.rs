//! Clips, with their notes in miniature.

use super::ROW_HEIGHT;
use crate::{
    app::Workstation,
    song::{Clip, Takes, Track},
    ui::{
        theme,
        time_axis::TimeAxis,
        widgets::paint::{Paint, Pen, area},
    },
};
use iced::{Color, Point, Rectangle, widget::canvas::Frame};

const NAME_HEIGHT: f32 = 14.0;
/// The heights at which a miniature note can stand.
const STEPS: usize = 21;

pub fn paint<'a>(
    frame: &mut Frame,
    rows: impl Iterator<Item = (f32, &'a Track)>,
    axis: &TimeAxis,
    station: &Workstation,
) {
    frame.clear(theme::WELL);
    axis.paint_lines(frame, station.timeline(), 46.0);
    let any_solo = station.song().tracks.iter().any(|track| track.mix.solo);
    for (top, track) in rows {
        frame.level(top + ROW_HEIGHT - 1.0, theme::LINE);
        let colour =
            if track.mix.is_heard(any_solo) { theme::track_colour(track.colour) } else { theme::DISABLED };
        for clip in &track.clips {
            let (left, right) =
                (axis.x(clip.span.start).max(-9.0), axis.x(clip.span.end).min(frame.width() + 9.0));
            if right < 0.0 || left > frame.width() {
                continue;
            }
            let bounds = area(left.round(), top + 2.0, (right - left).round().max(3.0), ROW_HEIGHT - 5.0);
            frame.rounded(bounds, 4.0, colour.scale_alpha(0.17));
            if station.current_track().is_some_and(|current| current.id == track.id) {
                frame.outline(bounds, 4.0, theme::blend(colour, theme::TEXT, 0.7));
            }
            let at = Point::new(left.max(0.0) + 6.0, bounds.y + 8.0);
            Pen::new(10.0, colour).bold().write_within(
                frame,
                at,
                right - at.x - 4.0,
                &station.track_name(track),
            );
            paint_notes(frame, bounds, clip, axis, station, colour);
        }
        paint_recording(frame, top, track, axis, station);
    }
    if station.current_track().is_none() {
        Pen::new(theme::TEXT_SIZE, theme::MUTED).centred().write(
            frame,
            frame.center(),
            "This song has no tracks yet. Click + Track to add one.",
        );
    }
}

/// The button that switches between takes.
pub fn takes_chip(takes: &Takes, top: f32, axis: &TimeAxis) -> Rectangle {
    area(axis.x(takes.span.end).min(axis.width).round() - 60.0, top + 4.0, 58.0, 13.0)
}

fn paint_recording(frame: &mut Frame, top: f32, track: &Track, axis: &TimeAxis, station: &Workstation) {
    let band = |span: &std::ops::Range<_>, y: f32, height| {
        let (left, right) = (axis.x(span.start).max(0.0), axis.x(span.end).min(axis.width));
        area(left, top + y, right - left, height)
    };
    if let Some(span) = station.recorded_span(track.id).filter(|span| !span.is_empty()) {
        frame.block(band(&span, 2.0, ROW_HEIGHT - 5.0), theme::RED.scale_alpha(0.22));
    }
    for takes in &track.takes {
        let chip = takes_chip(takes, top, axis);
        frame.block(band(&takes.span, ROW_HEIGHT - 4.0, 1.0), theme::TEXT);
        frame.rounded(chip, 3.0, theme::STRONG_LINE);
        Pen::new(9.5, theme::TEXT).bold().centred().write(
            frame,
            chip.center(),
            format!("Take {}/{}", takes.current + 1, takes.passes.len()),
        );
    }
}

/// Notes that meet on the screen are joined, so a million cost no more shapes than there are pixels.
fn paint_notes(
    frame: &mut Frame,
    bounds: Rectangle,
    clip: &Clip,
    axis: &TimeAxis,
    station: &Workstation,
    colour: Color,
) {
    let Some((low, high)) = clip.events.keys() else { return };
    let (span, middle) =
        (f32::from(high.get() - low.get()).max(12.0), (f32::from(high.get()) + f32::from(low.get())) / 2.0);
    let mut strokes = [[None::<(f32, f32)>; STEPS]; 2];
    let mut draw = |selected: usize, step: usize, (left, right): (f32, f32)| {
        let y = bounds.y + NAME_HEIGHT + (STEPS - step) as f32;
        frame.block(area(left, y, right - left, 2.0), [colour, theme::SELECTED_NOTE][selected]);
    };
    let visible = axis.visible();
    for event in clip.events.touching(visible.start - clip.origin..visible.end - clip.origin) {
        let Some(note) = event.body.note() else { continue };
        let step =
            (((f32::from(note.key.get()) - middle) / span + 0.5) * (STEPS - 1) as f32).round() as usize;
        let left = axis.x(clip.origin + event.tick).max(0.0).floor();
        let right = (axis.x(clip.origin + event.end()).min(axis.width) - 0.5).floor().max(left + 1.0);
        let selected = usize::from(station.selection().contains(&event.id));
        match &mut strokes[selected][step] {
            Some((_, end)) if left <= *end => *end = end.max(right),
            stroke => stroke.replace((left, right)).into_iter().for_each(|done| draw(selected, step, done)),
        }
    }
    for (selected, strokes) in strokes.into_iter().enumerate() {
        strokes
            .into_iter()
            .enumerate()
            .for_each(|(step, stroke)| stroke.into_iter().for_each(|rest| draw(selected, step, rest)));
    }
}
