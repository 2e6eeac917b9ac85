//! Reads and draws the controller lanes: velocity, controllers, pitch bend, pressure, program and tempo.

use super::Workstation;
use crate::{
    midi::{Channel, Controller, Message, Program, Velocity},
    song::{Dimension, Event, EventBody, MetaKind, Note, Selection, Tempo, Tick, Track},
};
use serde::{Deserialize, Serialize};
use std::{fmt, ops::Range};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ControllerLane {
    Velocity,
    Chance,
    NotePitch,
    NotePressure,
    NoteBrightness,
    Bend,
    Pressure,
    Program,
    Controller(u8),
    Tempo,
}

impl fmt::Display for ControllerLane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Controller(number) => match Controller::clamped(number.into()).name() {
                Some(name) => write!(f, "{name} ({number})"),
                None => write!(f, "Controller {number}"),
            },
            Self::Bend => f.write_str("Pitch bend"),
            Self::NotePitch => f.write_str("Note pitch"),
            Self::NotePressure => f.write_str("Note pressure"),
            Self::NoteBrightness => f.write_str("Note brightness"),
            other => write!(f, "{other:?}"),
        }
    }
}

impl ControllerLane {
    /// Whether the lane shows one value for each note.
    pub fn has_stems(self) -> bool {
        matches!(self, Self::Velocity | Self::Chance)
    }

    pub fn note_value(self, note: &Note) -> u8 {
        if self == Self::Chance { note.chance.percent } else { note.velocity.get() }
    }

    pub fn set_note_value(self, note: &mut Note, value: u8) {
        match self {
            Self::Chance => note.chance.percent = value.min(100),
            _ => note.velocity = Velocity::clamped(value.into()),
        }
    }

    /// The dimension of single notes that the lane shows, if it shows one.
    pub fn dimension(self) -> Option<Dimension> {
        match self {
            Self::NotePitch => Some(Dimension::Pitch),
            Self::NotePressure => Some(Dimension::Pressure),
            Self::NoteBrightness => Some(Dimension::Brightness),
            _ => None,
        }
    }

    /// The lane that shows an event, and its value there.
    pub fn of(body: &EventBody) -> Option<(Self, f64)> {
        Some(match body {
            EventBody::Channel(_, Message::Control { controller, value }) => {
                (Self::Controller(controller.get()), (*value).into())
            }
            EventBody::Channel(_, Message::Bend(bend)) => (Self::Bend, (*bend).into()),
            EventBody::Channel(_, Message::Pressure(pressure)) => (Self::Pressure, (*pressure).into()),
            EventBody::Channel(_, Message::Program(program)) => (Self::Program, program.get().into()),
            _ => (Self::Tempo, body.meta()?.tempo()?.bpm()),
        })
    }

    pub fn body(self, channel: Channel, value: f64) -> Option<EventBody> {
        let message = match self {
            Self::Velocity | Self::Chance | Self::NotePitch | Self::NotePressure | Self::NoteBrightness => {
                return None;
            }
            Self::Tempo => {
                return Some(EventBody::Meta(Tempo((60e6 / value.clamp(4.0, 999.0)).round() as u32).into()));
            }
            Self::Bend => Message::Bend(value.round().clamp(-8192.0, 8191.0) as i16),
            Self::Pressure => Message::Pressure(value.round().min(127.0) as u8),
            Self::Program => Message::Program(Program::clamped(value.round() as i32)),
            Self::Controller(number) => Message::Control {
                controller: Controller::clamped(number.into()),
                value: value.round().min(127.0) as u8,
            },
        };
        Some(EventBody::Channel(channel, message))
    }

    /// The value in effect before the lane's first event.
    pub fn usual(self) -> f64 {
        match self {
            Self::Tempo => Tempo::DEFAULT.bpm(),
            Self::Controller(7) => 100.0,
            Self::Controller(11) => 127.0,
            Self::Controller(91) => 40.0,
            Self::Controller(8 | 10 | 71..=78) => 64.0,
            _ => 0.0,
        }
    }

    /// Parses the output of [`Self::text`].
    pub fn parse(self, typed: &str, semitone: f64) -> Result<f64, String> {
        let (first, number) =
            (typed.split_whitespace().next().unwrap_or_default(), super::event_text::number);
        Ok(match self {
            Self::Tempo => typed.parse::<Tempo>()?.bpm(),
            Self::Bend => {
                let (most, semitones) = (
                    (8192.0 / semitone).round(),
                    first.trim_end_matches("st").replace(',', ".").replace('−', "-").parse::<f64>(),
                );
                semitone
                    * semitones
                        .ok()
                        .filter(|own| own.abs() <= most)
                        .ok_or(format!("use -{most} to {most} semitones"))?
            }
            Self::Program => (number(first, 1..=128)? - 1).into(),
            _ => number(first, 0..=127)?.into(),
        })
    }

    /// `semitone` is the size of one in a lane of pitches.
    pub fn text(self, value: f64, semitone: f64) -> String {
        match self {
            Self::Bend | Self::NotePitch => {
                format!("{:+} st", (value / semitone * 100.0).round() / 100.0 + 0.0)
            }
            Self::Chance => format!("{value:.0}%"),
            Self::Tempo => format!("{} bpm", (value * 100.0).round() / 100.0),
            Self::Program => {
                format!("{} {}", Program::clamped(value as i32), Program::clamped(value as i32).name())
            }
            _ => format!("{value:.0}"),
        }
    }
}

impl Workstation {
    /// The tracks that feed a lane: all tracks for tempo, otherwise the current track.
    fn tracks_of(&self, lane: ControllerLane) -> impl Iterator<Item = &Track> {
        self.song().tracks.iter().map(AsRef::as_ref).filter(move |track: &&Track| {
            lane == ControllerLane::Tempo || Some(track.id) == self.selected_tracks.track()
        })
    }

    /// The lane's events within `span`, in order, with their values.
    pub fn lane_points(&self, lane: ControllerLane, span: Range<Tick>) -> Vec<(Tick, &Event, f64)> {
        let events = self
            .tracks_of(lane)
            .flat_map(|track| track.controls_within(span.clone(), lane == ControllerLane::Tempo));
        let mut points: Vec<_> = events
            .filter_map(|(tick, event)| {
                Some((tick, event, ControllerLane::of(&event.body).filter(|own| own.0 == lane)?.1))
            })
            .collect();
        points.sort_by_key(|&(tick, event, _)| (tick, event.order, event.id));
        points
    }

    /// The value in effect just before `tick`.
    pub fn lane_value_before(&self, lane: ControllerLane, tick: Tick) -> f64 {
        if lane == ControllerLane::Tempo {
            return self.timeline().tempo.at((tick - Tick(1)).max(Tick::ZERO)).bpm();
        }
        let is_own = |event: &Event| ControllerLane::of(&event.body).is_some_and(|own| own.0 == lane);
        let clips = self.tracks_of(lane).flat_map(|track| &track.clips);
        let lasts = clips.filter_map(|clip| clip.last_control_before(tick, is_own));
        lasts
            .max_by_key(|&(tick, event)| (tick, event.order))
            .and_then(|(_, event)| ControllerLane::of(&event.body))
            .map_or(lane.usual(), |own| own.1)
    }

    /// The lanes in which the current track has events.
    pub fn lanes_in_use(&self) -> std::collections::BTreeSet<ControllerLane> {
        let notes = self.current_track().into_iter().flat_map(Track::distinct_notes);
        let of_notes = notes.flat_map(|(.., note)| {
            use ControllerLane::*;
            let has_points = move |lane: &ControllerLane| {
                lane.dimension()
                    .zip(note.expression.as_ref())
                    .is_some_and(|(dimension, own)| !own.points(dimension).is_empty())
            };
            [NotePitch, NotePressure, NoteBrightness]
                .into_iter()
                .filter(has_points)
                .chain((note.chance.percent < 100).then_some(Chance))
        });
        let events = self.current_track().into_iter().flat_map(Track::controls);
        events
            .filter_map(|(_, event)| Some(ControllerLane::of(&event.body)?.0))
            .filter(|&lane| lane != ControllerLane::Tempo)
            .chain(of_notes)
            .collect()
    }

    /// The current track's bend range in semitones at `tick`, or else the first that it sets.
    pub fn bend_range(&self, tick: Tick) -> u8 {
        let ranges = self.current_track().map(Track::bend_ranges).unwrap_or_default();
        ranges.iter().rfind(|own| own.0 <= tick).or(ranges.first()).map_or(2, |own| own.2.max(1))
    }

    /// Sets the current track's bend range from the start of the song.
    pub fn set_bend_range(&mut self, semitones: u8) {
        if let Some(id) = self.selected_tracks.track() {
            self.edit("Change bend range", |editor| editor.set_bend_range(id, semitones));
        }
    }

    /// How much of a lane's value is one semitone at `tick`. It is 1 for a lane that is no pitch.
    pub fn semitone_in(&self, lane: ControllerLane, tick: Tick) -> f64 {
        match lane {
            ControllerLane::Bend => 8192.0 / f64::from(self.bend_range(tick)),
            ControllerLane::NotePitch => 100.0,
            _ => 1.0,
        }
    }

    /// Replaces the lane's events within `span` with `points`, dropping repeated values.
    pub fn draw_lane(&mut self, lane: ControllerLane, span: Range<Tick>, points: &[(Tick, f64)]) {
        let old: Selection = self.lane_points(lane, span).into_iter().map(|(_, event, _)| event.id).collect();
        let (current, channel) = (
            self.selected_tracks.track(),
            self.current_track().and_then(|track| track.channel).unwrap_or(Channel::FIRST),
        );
        let mut new: Vec<_> =
            points.iter().filter_map(|&(tick, value)| Some((tick, lane.body(channel, value)?))).collect();
        new.dedup_by(|a, b| a.1 == b.1);
        self.edit(
            if new.is_empty() {
                "Erase"
            } else if lane == ControllerLane::Tempo {
                "Change tempo"
            } else {
                "Draw"
            },
            |editor| {
                editor.remove(&old);
                let track =
                    current.filter(|_| lane != ControllerLane::Tempo).unwrap_or_else(|| editor.conductor());
                editor.insert(track, new);
            },
        );
    }

    /// Moves the song's marker, time signature or key at `from`, or without `to` removes it.
    pub fn move_meta(&mut self, kind: MetaKind, from: Tick, to: Option<Tick>) {
        self.edit(if to.is_some() { "Move" } else { "Delete" }, |editor| {
            let ids = editor.metas_within(kind, from..from + Tick(1));
            match to {
                Some(to) => editor.change(&ids, |tick, _| *tick = to),
                None => editor.remove(&ids),
            }
        });
    }
}
