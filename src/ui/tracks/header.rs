//! The header of a track or a group: name, sound, mute, solo, pan, fader and meter.

use super::ROW_HEIGHT;
use crate::{
    app::Workstation,
    song::{Knob, Role, Track, TrackMix},
    ui::{
        automation::lane::PlacedLane,
        meters::{self, Meters},
        midi_learn::{learn_colour, learn_hint},
        routing::SELECT_HINT,
        theme,
        widgets::{
            fader::{self, paint_switch},
            icon::through,
            paint::{Paint, TextPen, area},
        },
    },
};
use iced::{
    Point, Rectangle, Vector,
    mouse::Interaction,
    widget::canvas::{Frame, Path, Stroke},
};

pub const WIDTH: f32 = 256.0;
pub const NAME_ENTRY: Rectangle = Rectangle { x: 7.0, y: 4.0, width: 130.0, height: 20.0 };
const TEXT_LEFT: f32 = 13.0;
/// Each group around a strip moves its name to the right by this much. The fold arrow takes `FOLD_WIDTH` more.
const INDENT: f32 = 7.0;
const FOLD_WIDTH: f32 = 14.0;
const MUTE: Rectangle = Rectangle { x: 142.0, y: 6.0, width: 21.0, height: 17.0 };
const SOLO: Rectangle = Rectangle { x: 166.0, ..MUTE };
const ARM: Rectangle = Rectangle { x: 190.0, ..MUTE };
const PAN: Rectangle = Rectangle { x: 216.0, width: 17.0, ..MUTE };
const FADER: Rectangle = Rectangle { x: 142.0, y: 31.0, width: 91.0, height: 3.0 };
const LANES: Rectangle = Rectangle { x: 113.0, y: 24.0, width: 20.0, height: 15.0 };
const METER: Rectangle = Rectangle { x: 242.0, y: 6.0, width: 5.0, height: 32.0 };
/// The drag distance in pixels that covers the whole range. The fader is short, so it moves slower than the pointer.
const TRAVEL: f32 = 140.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderControl {
    Name,
    Fold,
    Mute,
    Solo,
    Arm,
    Lanes,
    Pan,
    Fader,
}

impl HeaderControl {
    /// `at` is relative to the header's top left corner.
    pub fn at(at: Point, strip: &Track, station: &Workstation) -> Self {
        let fold = area(0.0, 0.0, text_left(strip, station), ROW_HEIGHT);
        let parts = [
            (MUTE, Self::Mute),
            (SOLO, Self::Solo),
            if strip.role == Role::Group { (fold, Self::Fold) } else { (ARM, Self::Arm) },
            (LANES, Self::Lanes),
            (PAN.expand(2), Self::Pan),
            (FADER.expand(7), Self::Fader),
        ];
        parts.into_iter().find(|(bounds, _)| bounds.contains(at)).map_or(Self::Name, |(_, part)| part)
    }

    pub fn pointer(self) -> Interaction {
        match self {
            Self::Name => Interaction::None,
            Self::Fold | Self::Mute | Self::Solo | Self::Arm | Self::Lanes => Interaction::Pointer,
            Self::Pan | Self::Fader => Interaction::ResizingHorizontally,
        }
    }

    pub fn knob(self) -> Option<Knob> {
        match self {
            Self::Fader => Some(Knob::Volume),
            Self::Pan => Some(Knob::Pan),
            _ => None,
        }
    }

    pub fn hint(self, track: &Track, station: &Workstation) -> String {
        let learning = self.knob().map(|knob| learn_hint(station, track.id, &knob)).unwrap_or_default();
        let how = format!("drag, Shift for fine control · double-click to reset · {learning}");
        let TrackMix { decibels, pan, .. } = station.mix_of(track);
        match self {
            Self::Name => {
                let channel =
                    track.channel.map(|channel| format!("Channel {channel} · ")).unwrap_or_default();
                format!("{channel}double-click to rename · right-click for more · {SELECT_HINT}")
            }
            Self::Fold => "Fold or unfold the group (U)".into(),
            Self::Lanes if track.automation.is_empty() => "Add an automation lane (V)".into(),
            Self::Lanes => "Show or hide the automation lanes (V)".into(),
            Self::Mute => "Mute (M)".into(),
            Self::Solo => "Solo (S)".into(),
            Self::Arm => {
                "Arm (A): armed tracks play and record input; with none armed, the current track does".into()
            }
            Self::Pan if pan == 0.0 => format!("Pan centre · {how}"),
            Self::Pan => {
                format!("Pan {:.0}% {} · {how}", 100.0 * pan.abs(), if pan < 0.0 { "left" } else { "right" })
            }
            Self::Fader if decibels <= *TrackMix::DECIBELS.start() => format!("Volume off · {how}"),
            Self::Fader => format!("Volume {decibels:+.1} dB · {how}"),
        }
    }
}

pub fn dragged(part: HeaderControl, before: TrackMix, moved: Vector) -> TrackMix {
    let share = (moved.x - moved.y) / TRAVEL;
    if part == HeaderControl::Pan {
        return TrackMix {
            pan: ((before.pan + 2.0 * share).clamp(-1.0, 1.0) * 100.0).round() / 100.0,
            ..before
        };
    }
    TrackMix { decibels: fader::decibels(fader::position(before.decibels) + share), ..before }
}

/// The groups around a strip, from the innermost.
fn groups_around<'a>(strip: &Track, station: &'a Workstation) -> Vec<&'a Track> {
    let group = |strip: &Track| station.song().track(strip.output?);
    std::iter::successors(group(strip), |strip| group(strip)).collect()
}

fn text_left(strip: &Track, station: &Workstation) -> f32 {
    TEXT_LEFT
        + INDENT * groups_around(strip, station).len() as f32
        + if strip.role == Role::Group { FOLD_WIDTH } else { 0.0 }
}

/// The second line of a header.
fn description(track: &Track, station: &Workstation) -> String {
    if track.role == Role::Group {
        let count = station.song().tracks_in(track.id).len();
        return format!("Group of {count} track{}", if count == 1 { "" } else { "s" });
    }
    let sound =
        track.ports.output.as_ref().map_or(station.sound_name(track).into(), |port| format!("→ {port}"));
    let sound = if track.arpeggiator.is_some() { format!("Arp · {sound}") } else { sound };
    if track.frozen.is_some() { format!("Frozen · {sound}") } else { sound }
}

/// A bar in the colour of each group around the strip, then its own bar, its fold arrow and its name.
fn paint_name(frame: &mut Frame, top: f32, track: &Track, station: &Workstation) {
    let (groups, left) = (groups_around(track, station), text_left(track, station));
    for (strip, depth) in groups.into_iter().rev().chain([track]).zip(0u8..) {
        let height =
            if strip.id == track.id && track.role != Role::Group { ROW_HEIGHT - 1.0 } else { ROW_HEIGHT };
        frame.block(area(INDENT * f32::from(depth), top, 4.0, height), theme::track_colour(strip.colour));
    }
    if track.role == Role::Group {
        let corners = if track.is_folded {
            [(-2.0, -4.0), (2.0, 0.0), (-2.0, 4.0)]
        } else {
            [(-4.0, -2.0), (0.0, 2.0), (4.0, -2.0)]
        };
        let arrow = through(&corners.map(|(x, y)| (left - 10.0 + x, top + 14.0 + y)));
        frame.stroke(&arrow, Stroke::default().with_color(theme::text()).with_width(1.6));
    }
    let (room, name) = (MUTE.x - left - 8.0, station.track_name(track));
    TextPen::new(theme::TEXT_SIZE, theme::text()).bold().write_within(
        frame,
        Point::new(left, top + 14.0),
        room,
        &name,
    );
    TextPen::new(theme::SMALL, theme::muted()).write_within(
        frame,
        Point::new(left, top + 31.0),
        room - LANES.width - 3.0,
        &description(track, station),
    );
}

/// Each row comes with its top, and whether its lanes are shown.
pub fn paint<'a>(
    frame: &mut Frame,
    rows: impl Iterator<Item = (f32, &'a Track, bool)>,
    station: &Workstation,
) {
    frame.clear(theme::panel());
    let current = station.current_row().map(|row| row.id);
    for (top, track, shows_lanes) in rows {
        let down = Vector::new(0.0, top);
        if current == Some(track.id) || station.selected_tracks().contains(track.id) {
            frame.block(area(0.0, top, WIDTH, ROW_HEIGHT), theme::raised());
        }
        frame.level(top + ROW_HEIGHT - 1.0, theme::line());
        paint_name(frame, top, track, station);
        paint_switch(frame, MUTE + down, "M", track.mix.mute.then_some(theme::accent()));
        paint_switch(frame, SOLO + down, "S", track.mix.solo.then_some(theme::accent()));
        if track.role != Role::Group {
            paint_switch(frame, ARM + down, "R", station.recorder.is_armed(track.id).then_some(theme::red()));
        }
        paint_lanes_switch(frame, LANES + down, track, shows_lanes);
        paint_pan(frame, PAN + down, station.mix_of(track).pan);
        paint_fader(frame, FADER + down, fader::position(station.mix_of(track).decibels));
        for (bounds, knob) in [(PAN.expand(2), Knob::Pan), (FADER.expand(5), Knob::Volume)] {
            learn_colour(station, track.id, knob)
                .into_iter()
                .for_each(|colour| frame.outline(bounds + down, 7.0, colour));
        }
    }
}

pub fn paint_lane(frame: &mut Frame, lane: &PlacedLane, station: &Workstation) {
    let Some(strip) = station.song().track(lane.place.0) else { return };
    let groups = groups_around(strip, station);
    lane.paint_header(frame, TEXT_LEFT + INDENT * (groups.len() + 1) as f32, station);
    for (own, depth) in groups.into_iter().rev().chain([strip]).zip(0u8..) {
        let colour = theme::track_colour(own.colour).scale_alpha(if own.id == strip.id { 0.45 } else { 1.0 });
        frame.block(area(INDENT * f32::from(depth), lane.top, 4.0, lane.height), colour);
    }
}

/// A small envelope, in the track's colour if it has automation.
fn paint_lanes_switch(frame: &mut Frame, bounds: Rectangle, track: &Track, is_on: bool) {
    let colour =
        if track.automation.is_empty() { theme::disabled() } else { theme::track_colour(track.colour) };
    frame.rounded(bounds, 4.0, if is_on { colour } else { theme::well() });
    let corners = [(4.0, 11.0), (8.5, 4.5), (12.0, 9.0), (16.0, 5.0)]
        .map(|(x, y)| Point::new(bounds.x + x, bounds.y + y));
    frame.polyline(&corners, if is_on { theme::well() } else { colour });
}

fn paint_pan(frame: &mut Frame, bounds: Rectangle, pan: f32) {
    let (centre, (across, up)) = (bounds.center(), (pan * 2.3).sin_cos());
    let at = |radius: f32| (centre.x + radius * across, centre.y - radius * up);
    frame.fill(&Path::circle(centre, bounds.width / 2.0), theme::well());
    let colour = if pan == 0.0 { theme::muted() } else { theme::text() };
    frame.stroke(&through(&[at(1.0), at(7.0)]), Stroke::default().with_color(colour).with_width(2.0));
}

fn paint_fader(frame: &mut Frame, bounds: Rectangle, position: f32) {
    frame.rounded(bounds, 1.5, theme::well());
    frame.rounded(Rectangle { width: bounds.width * position, ..bounds }, 1.5, theme::muted());
    frame.fill(
        &Path::circle(Point::new(bounds.x + bounds.width * position, bounds.center_y()), 4.5),
        theme::text(),
    );
}

pub fn paint_meters<'a>(frame: &mut Frame, rows: impl Iterator<Item = (f32, &'a Track)>, meters: &Meters) {
    for (top, track) in rows {
        meters::paint(frame, METER + Vector::new(0.0, top), meters.of(track.id).share());
    }
}
