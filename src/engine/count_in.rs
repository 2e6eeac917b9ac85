//! The bars of click before a take.

use super::metronome::Metronome;
use crate::{
    dsp::SampleRate,
    song::{Meter, Tick, Timeline},
};

pub struct CountIn {
    /// Frames until the song starts.
    pub frames_left: i64,
    beats_left: i64,
    beat_frames: f64,
    /// Frames from the last beat at or before the start position to the start position.
    lag_frames: f64,
    /// The index of that beat in its bar, from 0.
    last_beat: i64,
    meter: Meter,
}

impl CountIn {
    /// Counts at the tempo and in the meter of `start`, aligned with the song's beats.
    pub fn new(bars: u8, start: Tick, timeline: &Timeline, rate: SampleRate) -> Self {
        let (bar, position) = (timeline.meter.bar_at(start), timeline.meter.position(start));
        let beat_frames =
            f64::from(timeline.tempo.at(start).0) * 4e-6 / f64::from(bar.meter.unit) * f64::from(rate.0);
        let (beats, lag_frames) = (
            i64::from(bars) * i64::from(bar.meter.beats),
            beat_frames * position.tick as f64 / bar.beat.0 as f64,
        );
        let frames_left = (beats as f64 * beat_frames + lag_frames).round() as i64;
        Self {
            frames_left,
            beats_left: beats,
            beat_frames,
            lag_frames,
            last_beat: position.beat - 1,
            meter: bar.meter,
        }
    }

    /// Advances by up to `frames`, and returns how many frames the count-in used.
    pub fn advance(&mut self, frames: usize, metronome: &mut Metronome) -> usize {
        let taken = self.frames_left.min(frames as i64);
        let ahead =
            self.frames_left - (self.beats_left as f64 * self.beat_frames + self.lag_frames).round() as i64;
        if self.beats_left >= 0 && ahead < taken {
            metronome.strike(
                (self.last_beat - self.beats_left).rem_euclid(self.meter.beats.into()),
                self.meter,
                ahead.max(0) as usize,
            );
            self.beats_left -= 1;
        }
        self.frames_left -= taken;
        taken as usize
    }
}
