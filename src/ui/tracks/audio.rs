//! Audio clips: their waveforms, and the handles for their fades and their gain.

use super::{Gesture, TrackView, lanes};
use crate::{
    app::{Workstation, arrangement::ArrangementSelection},
    song::{AudioRegion, Clip, Tick, TrackId, TrackMix},
    ui::{
        theme,
        time_axis::TimeAxis,
        widgets::{
            paint::{Paint, TextPen, area},
            surface::{PointerAction, PointerInput},
        },
    },
};
use iced::{Color, Point, Rectangle, widget::canvas::Frame};

const CLIP_HINT: &str =
    "Drag to move · drag an edge to trim, a square to fade, the bar for gain · right-click for more";
const LANE_HINT: &str = "Double-click to import audio at the playhead, or drop a file · R records";

/// A narrower clip has no room for handles.
const LEAST_WIDTH: f32 = 48.0;
const REACH: f32 = 6.0;
const DECIBELS_A_PIXEL: f32 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AudioClipHandle {
    /// 0 is the fade-in, and 1 the fade-out.
    Fade(usize),
    Gain,
}

pub struct AudioHandleDrag {
    handle: AudioClipHandle,
    from: Point,
    start: Tick,
    before: AudioRegion,
}

/// The handles and their positions, at the top of the waveform below the clip's name.
fn handles(
    clip: &Clip,
    bounds: Rectangle,
    axis: &TimeAxis,
    station: &Workstation,
) -> Vec<(AudioClipHandle, Point)> {
    let Some(audio) = clip.audio.as_ref().filter(|_| bounds.width >= LEAST_WIDTH) else { return Vec::new() };
    let (tempo, y) = (&station.timeline().tempo, bounds.y + lanes::NAME_HEIGHT + 2.0);
    let x = |seconds: f64| {
        axis.x(tempo.tick(tempo.seconds(clip.span.start) + seconds))
            .clamp(bounds.x + 4.0, bounds.x + bounds.width - 4.0)
    };
    let [fade_in, fade_out] = [x(audio.fades[0]), x(audio.length() - audio.fades[1])];
    [
        (AudioClipHandle::Fade(0), fade_in),
        (AudioClipHandle::Fade(1), fade_out),
        (AudioClipHandle::Gain, (fade_in + fade_out) / 2.0),
    ]
    .map(|(handle, x)| (handle, Point::new(x, y)))
    .into()
}

pub fn paint(
    frame: &mut Frame,
    bounds: Rectangle,
    clip: &Clip,
    axis: &TimeAxis,
    station: &Workstation,
    colour: Color,
) {
    let (Some(audio), media, tempo) = (&clip.audio, &station.sounds().media, &station.timeline().tempo)
    else {
        return;
    };
    let wave = Rectangle {
        y: bounds.y + lanes::NAME_HEIGHT,
        height: bounds.height - lanes::NAME_HEIGHT - 1.0,
        ..bounds
    };
    let Some(reader) = media.readers.get(&audio.file) else {
        let (words, ink) = match station.is_recording() || station.is_loading() {
            true => ("…", theme::muted()),
            false => ("The file is missing or cannot be read", theme::red()),
        };
        return TextPen::new(10.0, ink).write_within(
            frame,
            Point::new(wave.x.max(0.0) + 6.0, wave.center_y()),
            wave.width - 10.0,
            words,
        );
    };
    let (start, gain) = (tempo.seconds(clip.span.start), TrackMix::gain(audio.decibels));
    let columns =
        (wave.x.max(0.0) as i32..=(wave.x + wave.width).min(frame.width()) as i32).map(|x| x as f32);
    let heights: Vec<_> = columns
        .map(|x| {
            let [from, to] =
                [x, x + 1.0].map(|x| (tempo.seconds(axis.tick(x)) - start).clamp(0.0, audio.length()));
            let [first, last] = [from, to].map(|seconds| media.rate.frames(audio.part.start + seconds).0);
            (
                x,
                ((reader.peak(first..last + 1) * gain * audio.fade_at(from)).min(1.0) * wave.height / 2.0)
                    .max(0.5),
            )
        })
        .collect();
    let edge =
        |sign: f32| heights.iter().map(move |&(x, height)| Point::new(x, wave.center_y() + sign * height));
    frame.fill(
        &crate::ui::widgets::paint::path_through(edge(-1.0).chain(edge(1.0).rev())),
        colour.scale_alpha(0.85),
    );
    for (handle, at) in handles(clip, bounds, axis, station) {
        let ink = theme::blend(colour, theme::text(), 0.7);
        frame.block(
            if handle == AudioClipHandle::Gain {
                area(at.x - 5.0, at.y - 1.0, 10.0, 2.0)
            } else {
                area(at.x - 2.5, at.y - 2.5, 5.0, 5.0)
            },
            ink,
        );
        if let AudioClipHandle::Fade(edge) = handle
            && audio.fades[edge] > 0.0
        {
            frame.polyline(
                &[Point::new(wave.x + edge as f32 * wave.width, wave.y + wave.height), at],
                ink.scale_alpha(0.6),
            );
        }
    }
}

impl AudioHandleDrag {
    pub fn follow(&self, input: &PointerInput, axis: &TimeAxis, station: &mut Workstation) {
        let (before, tempo) = (&self.before, &station.timeline().tempo);
        let into = tempo.seconds(axis.tick(input.at.x)) - tempo.seconds(self.start);
        let moved =
            (self.from.y - input.at.y) * DECIBELS_A_PIXEL * if input.modifiers.shift() { 0.2 } else { 1.0 };
        let decibels = (((before.decibels + moved) * 10.0).round() / 10.0)
            .clamp(*AudioRegion::DECIBELS.start(), *AudioRegion::DECIBELS.end());
        station.adjust_selected_audio(self.handle.name(), |audio| match self.handle {
            AudioClipHandle::Gain => audio.decibels = decibels,
            AudioClipHandle::Fade(edge) => {
                audio.fades[edge] = [into, before.length() - into][edge]
                    .min(before.length() - before.fades[1 - edge])
                    .max(0.0)
            }
        });
    }
}

impl AudioClipHandle {
    fn name(self) -> &'static str {
        match self {
            Self::Fade(0) => "Fade in",
            Self::Fade(_) => "Fade out",
            Self::Gain => "Clip gain",
        }
    }
}

impl TrackView {
    pub(super) fn handle_at<'a>(
        &self,
        at: Point,
        station: &'a Workstation,
    ) -> Option<(TrackId, &'a Clip, AudioClipHandle)> {
        let (top, track) = self.row_at(at.y, station).filter(|(_, track)| track.is_audio())?;
        track.clips.iter().rev().find_map(|clip| {
            let all = handles(clip, lanes::bounds(clip.span.clone(), top, &self.axis), &self.axis, station);
            Some((track.id, clip, all.into_iter().find(|(_, own)| own.distance(at) <= REACH)?.0))
        })
    }

    pub(super) fn press_handle(&mut self, input: &PointerInput, station: &mut Workstation) {
        let Some((track, &Clip { id, ref span, audio: Some(ref audio), .. }, handle)) =
            self.handle_at(input.at, station)
        else {
            return;
        };
        let shaping = AudioHandleDrag { handle, from: input.at, start: span.start, before: audio.clone() };
        station.choose_track(track);
        station.select_in_arrangement(ArrangementSelection::Clips([id].into()));
        self.gesture = (input.act != PointerAction::DoublePress).then_some(Gesture::Audio(shaping));
        if input.act == PointerAction::DoublePress {
            station.adjust_selected_audio(handle.name(), |audio| {
                if let AudioClipHandle::Fade(edge) = handle {
                    audio.fades[edge] = 0.0
                } else {
                    audio.decibels = 0.0
                }
            });
        }
    }

    pub(super) fn audio_hint(&self, at: Point, station: &Workstation) -> Option<String> {
        let (audio, handle) = match (&self.gesture, self.handle_at(at, station)) {
            (Some(Gesture::Audio(shaping)), _) => (station.selected_audio()?.0, shaping.handle),
            (_, Some((_, clip, handle))) => (clip.audio.clone()?, handle),
            _ => {
                let (_, track) = self
                    .row_at(at.y, station)
                    .filter(|(_, track)| track.is_audio() && self.drag.is_none())?;
                let is_on_clip = track.clips.iter().any(|clip| clip.span.contains(&self.axis.tick(at.x)));
                return Some(if is_on_clip { CLIP_HINT } else { LANE_HINT }.into());
            }
        };
        let value = if let AudioClipHandle::Fade(edge) = handle {
            format!("{:.2} s", audio.fades[edge])
        } else {
            format!("{:+.1} dB", audio.decibels)
        };
        Some(format!("{} {value} · drag to change · double-click to reset", handle.name()))
    }
}
