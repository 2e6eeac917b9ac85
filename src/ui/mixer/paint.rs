//! Painting a strip, and its meter.

use super::strip_layout::{self, StripControl, WIDTH};
use crate::{
    app::Workstation,
    song::{Insert, InsertId, Knob, Role, Track, TrackId, TrackMix},
    ui::{
        meters::MeterLevels,
        midi_learn::learn_colour,
        routing, theme,
        widgets::{
            dial,
            fader::{self, paint_switch},
            paint::{Paint, TextPen, area},
        },
    },
};
use iced::{
    Color, Point, Rectangle,
    widget::canvas::{Frame, Path},
};

const MARKS: [i8; 5] = [6, 0, -12, -24, -36];

pub fn colour_of(strip: &Track) -> Color {
    if strip.role == Role::Bus { theme::accent() } else { theme::track_colour(strip.colour) }
}

pub fn level_text(decibels: f32) -> String {
    if decibels <= *TrackMix::DECIBELS.start() {
        "off".into()
    } else {
        format!("{decibels:+.1}").replace("+0.0", "0.0")
    }
}

pub fn pan_text(pan: f32) -> String {
    if pan == 0.0 {
        "C".into()
    } else {
        format!("{}{:.0}", if pan < 0.0 { "L" } else { "R" }, 100.0 * pan.abs())
    }
}

fn height_of(decibels: f32, scale: Rectangle) -> f32 {
    scale.y + scale.height * (1.0 - fader::position(decibels))
}

/// `chosen` is `Some` for the selected strip, and holds the effect that the editor shows.
pub fn strip(
    frame: &mut Frame,
    strip: &Track,
    parts: &[(Rectangle, StripControl)],
    chosen: Option<Option<InsertId>>,
    station: &Workstation,
) {
    let (x, mix, colour) = (parts[0].0.x, station.mix_of(strip), colour_of(strip));
    frame.block(
        area(x, 0.0, WIDTH - 1.0, frame.height()),
        if chosen.is_some() { theme::raised() } else { theme::panel() },
    );
    if strip.role == Role::Group {
        frame.block(area(x, 0.0, WIDTH - 1.0, parts[0].0.height - 2.0), colour.scale_alpha(0.25));
    }
    frame.block(area(x, 0.0, WIDTH - 1.0, 3.0), colour);
    for (bounds, part) in parts {
        let (bounds, small) = (*bounds, TextPen::new(10.0, theme::muted()));
        let is_automated =
            part.knob().is_some_and(|knob| strip.lane(&knob).is_some_and(|lane| !lane.points.is_empty()));
        let ink = if is_automated { theme::accent() } else { theme::text() };
        match *part {
            StripControl::Name => TextPen::new(11.5, theme::text()).bold().centred().write_within(
                frame,
                Point::new(bounds.center_x(), 14.0),
                WIDTH - 8.0,
                &station.track_name(strip),
            ),
            StripControl::Insert(id) => strip
                .insert(id)
                .into_iter()
                .for_each(|own| insert(frame, bounds, own, chosen == Some(Some(id)), colour)),
            StripControl::AddInsert => {
                frame.outline(bounds, 3.0, theme::line());
                small.centred().write(frame, bounds.center(), "+ Effect");
            }
            StripControl::Send(to) => send(frame, bounds, strip, to, ink, station),
            StripControl::Output => output(frame, bounds, strip, station),
            StripControl::Pan => {
                dial::knob(
                    frame,
                    Point::new(bounds.x + bounds.width / 4.0, bounds.center_y() + 1.0),
                    [0.5, 0.5 + mix.pan / 2.0],
                    colour,
                );
                TextPen::new(10.0, ink).centred().write(
                    frame,
                    Point::new(bounds.x + 0.75 * bounds.width, bounds.center_y()),
                    pan_text(mix.pan),
                );
            }
            StripControl::Fader => {
                let (scale, middle) = (strip_layout::scale(bounds), bounds.center_x());
                frame.rounded(area(middle - 2.0, scale.y, 4.0, scale.height), 2.0, theme::well());
                frame.block(
                    area(middle - 12.0, height_of(0.0, scale).round(), 24.0, 1.0),
                    theme::strong_line(),
                );
                let y = height_of(mix.decibels, scale).round();
                frame.rounded(area(middle - 12.0, y - 5.0, 24.0, 11.0), 3.0, ink);
                frame.block(area(middle - 8.0, y, 16.0, 1.0), theme::panel());
            }
            StripControl::Meter => {
                let scale = strip_layout::scale(bounds);
                (0..2).for_each(|side| frame.block(bar(scale, side), theme::well()));
                for mark in MARKS.into_iter().filter(|&mark| scale.height > 90.0 || mark % 24 == 0) {
                    TextPen::new(8.5, theme::muted()).right().write(
                        frame,
                        Point::new(bounds.x + bounds.width, height_of(mark.into(), scale)),
                        mark.to_string(),
                    );
                }
            }
            StripControl::Readout => {
                TextPen::new(10.5, ink).centred().write(frame, bounds.center(), level_text(mix.decibels))
            }
            StripControl::Hold => frame.rounded(bounds, 3.0, theme::well()),
            StripControl::Mute => paint_switch(frame, bounds, "M", mix.mute.then_some(theme::accent())),
            StripControl::Solo => paint_switch(frame, bounds, "S", mix.solo.then_some(theme::accent())),
            StripControl::Power(_) => {}
        }
        if let Some(colour) = part
            .knob()
            .filter(|_| *part != StripControl::Readout)
            .and_then(|knob| learn_colour(station, strip.id, knob))
        {
            frame.outline(bounds, 4.0, colour);
        }
    }
}

fn insert(frame: &mut Frame, bounds: Rectangle, insert: &Insert, is_shown: bool, colour: Color) {
    frame.rounded(bounds, 3.0, theme::blend(theme::well(), colour, if is_shown { 0.3 } else { 0.1 }));
    let (light, ink) =
        if insert.is_bypassed { (theme::disabled(), theme::muted()) } else { (colour, theme::text()) };
    frame.fill(&Path::circle(Point::new(bounds.x + 7.0, bounds.center_y()), 3.0), light);
    TextPen::new(10.0, ink).write_within(
        frame,
        Point::new(bounds.x + 13.0, bounds.center_y()),
        bounds.width - 14.0,
        &insert.title(),
    );
}

fn send(frame: &mut Frame, bounds: Rectangle, strip: &Track, to: TrackId, ink: Color, station: &Workstation) {
    let share = station.dial(&(strip.id, Knob::Send(to))).map_or(0.0, |dial| dial.share());
    let name = station.song().track(to).map(|bus| station.track_name(bus)).unwrap_or_default();
    frame.rounded(bounds, 3.0, theme::well());
    frame.rounded(
        Rectangle { width: bounds.width * share, ..bounds },
        3.0,
        theme::blend(theme::well(), theme::green(), 0.35),
    );
    let words = format!("{} {name}", if strip.send_to(to).is_before_fader { "Pre" } else { "→" });
    TextPen::new(10.0, if share > 0.0 { ink } else { theme::muted() }).write_within(
        frame,
        Point::new(bounds.x + 4.0, bounds.center_y()),
        bounds.width - 6.0,
        &words,
    );
}

fn output(frame: &mut Frame, bounds: Rectangle, strip: &Track, station: &Workstation) {
    let group = strip.output.and_then(|id| station.song().track(id));
    frame.outline(bounds, 3.0, group.map_or(theme::line(), colour_of));
    TextPen::new(10.0, if group.is_some() { theme::text() } else { theme::muted() }).write_within(
        frame,
        Point::new(bounds.x + 4.0, bounds.center_y()),
        bounds.width - 6.0,
        &format!("Out: {}", routing::output_name(strip, station)),
    );
}

fn bar(scale: Rectangle, side: usize) -> Rectangle {
    area((scale.x + 3.0 + 7.0 * side as f32).round(), scale.y, 6.0, scale.height)
}

/// The RMS level is solid, with the peak level drawn fainter above it.
pub fn meter(frame: &mut Frame, parts: &[(Rectangle, StripControl)], levels: MeterLevels) {
    for &(bounds, ref part) in parts {
        let scale = strip_layout::scale(bounds);
        if *part == StripControl::Meter {
            for (side, (decibels, strength)) in (0..2)
                .flat_map(|side| [(levels.peaks[side], 0.4), (levels.rms[side], 1.0)].map(|own| (side, own)))
            {
                let (top, colour) = (
                    height_of(decibels, scale),
                    if levels.peaks[side] > 0.0 { theme::red() } else { theme::green() },
                );
                frame.block(
                    Rectangle { y: top, height: scale.y + scale.height - top, ..bar(scale, side) },
                    colour.scale_alpha(strength),
                );
            }
        } else if *part == StripControl::Hold && levels.held > *TrackMix::DECIBELS.start() {
            let (face, ink) = if levels.held > 0.0 {
                (theme::red(), theme::well())
            } else {
                (theme::well(), theme::muted())
            };
            frame.rounded(bounds, 3.0, face);
            TextPen::new(10.0, ink).centred().write(frame, bounds.center(), level_text(levels.held));
        }
    }
}
