//! Where a zone starts, ends and loops in its sample.

use super::setting;
use crate::{formats::sample::Sample, song::Zone, sound::sampler::SampleWave};
use std::ops::Range;

const SHORTEST: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    Start,
    End,
    LoopStart,
    LoopEnd,
}

impl Marker {
    pub const ALL: [Self; 4] = [Self::Start, Self::End, Self::LoopStart, Self::LoopEnd];

    pub fn name(self) -> &'static str {
        ["Start", "End", "Loop start", "Loop end"][self as usize]
    }

    pub fn is_of_loop(self) -> bool {
        matches!(self, Self::LoopStart | Self::LoopEnd)
    }

    /// Markers lie between frames, whereas SFZ gives an end as the last included frame, so end markers differ by one.
    pub fn is_end(self) -> bool {
        matches!(self, Self::End | Self::LoopEnd)
    }

    fn opcode(self) -> &'static str {
        ["offset", "end", "loop_start", "loop_end"][self as usize]
    }

    pub fn store(self, zone: &mut Zone, frame: usize) {
        zone.set(self.opcode(), frame.saturating_sub(self.is_end().into()));
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ZoneMarkers {
    frames: [usize; 4],
    length: usize,
    pub loops: bool,
}

impl ZoneMarkers {
    pub fn of(zone: &Zone, sample: &Sample) -> Self {
        let (length, looped) = (sample.len(), sample.markers.looped.clone().unwrap_or(0..sample.len()));
        let frames = Marker::ALL.map(|marker| {
            let own = zone
                .number(marker.opcode())
                .map(|frame| (frame + f64::from(u8::from(marker.is_end()))) as usize);
            own.unwrap_or([0, length, looped.start, looped.end][marker as usize]).min(length)
        });
        Self { frames, length, loops: setting::loop_mode(zone, Some(sample)).starts_with("loop") }
    }

    pub fn frame(&self, marker: Marker) -> usize {
        self.frames[marker as usize]
    }

    pub fn span(&self) -> Range<usize> {
        self.frame(Marker::Start)..self.frame(Marker::End).max(self.frame(Marker::Start))
    }

    /// The markers in effect. Loop markers count only if the zone loops.
    pub fn shown(&self) -> impl Iterator<Item = Marker> {
        Marker::ALL.into_iter().filter(|marker| self.loops || !marker.is_of_loop())
    }

    /// Puts a marker as near to `frame` as the others allow.
    pub fn place(&self, zone: &mut Zone, marker: Marker, frame: usize) {
        let [start, end, loop_start, loop_end] = self.frames;
        let (low, high) = match marker {
            Marker::Start => (0, if self.loops { loop_end.min(end) } else { end }.saturating_sub(SHORTEST)),
            Marker::End => {
                (if self.loops { loop_end.max(start + SHORTEST) } else { start + SHORTEST }, self.length)
            }
            Marker::LoopStart => (0, loop_end.saturating_sub(SHORTEST)),
            Marker::LoopEnd => (loop_start.max(start) + SHORTEST, end),
        };
        marker.store(zone, frame.max(low).min(high));
    }
}

/// The nearest rising zero crossing within `reach`. Two such points join without a step and in the same direction.
pub fn nearest_zero(wave: &SampleWave, frame: usize, reach: usize) -> Option<usize> {
    let first = frame.saturating_sub(reach).min(wave.len());
    let mut near = vec![0.0; (frame + reach).min(wave.len()) - first];
    wave.read(first, &mut near);
    rising_zeros(&near).map(|at| first + at).min_by_key(|at| at.abs_diff(frame))
}

pub fn rising_zeros(sound: &[f32]) -> impl DoubleEndedIterator<Item = usize> {
    (1..sound.len()).filter(|&at| sound[at - 1] < 0.0 && sound[at] >= 0.0)
}
