//! The DX7's LFO, stepped once per block. Unlike a layer's LFO, its phase keeps running during the delay.

use super::{
    scaling,
    settings::{FmLfoWave, LfoSettings},
};
use crate::dsp::lfo::LfoWave;

#[derive(Clone, Copy, Debug)]
pub struct FmLfo {
    phase: f32,
    /// The random wave is a fixed sequence of 256 steps.
    step: u8,
    seconds: f32,
    hertz: f32,
    wait: f32,
    fade: f32,
    vibrato: f32,
    tremolo: f32,
}

impl FmLfo {
    /// `later` maps the LFO's delay to the extra seconds to wait.
    pub fn new(settings: &LfoSettings, later: impl Fn(f32) -> f32) -> Self {
        let (wait, fade) = scaling::lfo_delay_and_fade(settings);
        Self {
            phase: if settings.sync { 0.5 } else { 0.0 },
            step: 0,
            seconds: 0.0,
            hertz: scaling::lfo_hertz(settings),
            wait: wait + later(wait),
            fade: fade.max(1e-6),
            vibrato: scaling::vibrato_semitones(settings),
            tremolo: scaling::tremolo_depth(settings),
        }
    }

    pub fn continue_phases_from(&mut self, other: &Self) {
        (self.phase, self.step) = (other.phase, other.step);
    }

    pub fn inherit(&mut self, old: &Self) {
        self.continue_phases_from(old);
        self.seconds = old.seconds;
    }

    /// Advances by one block at `pace` times the set rate. Returns vibrato in semitones and tremolo from 0 to 1.
    #[inline]
    pub fn advance(&mut self, wave: FmLfoWave, pace: f32, block_seconds: f32) -> (f32, f32) {
        if self.vibrato == 0.0 && self.tremolo == 0.0 {
            return (0.0, 0.0);
        }
        self.seconds += block_seconds;
        self.phase += (self.hertz * pace * block_seconds).min(0.99);
        if self.phase >= 1.0 {
            self.phase -= 1.0;
            self.step = self.step.wrapping_mul(179).wrapping_add(17);
        }
        let (value, depth) = (self.value(wave), ((self.seconds - self.wait) / self.fade).clamp(0.0, 1.0));
        (self.vibrato * depth * value, self.tremolo * depth * (1.0 - value) / 2.0)
    }

    fn value(&self, wave: FmLfoWave) -> f32 {
        let (shape, lead) = match wave {
            FmLfoWave::Triangle => (LfoWave::Triangle, 0.75),
            FmLfoWave::SawDown => (LfoWave::SawDown, 0.5),
            FmLfoWave::SawUp => (LfoWave::SawUp, 0.5),
            FmLfoWave::Square => (LfoWave::Square, 0.0),
            FmLfoWave::Sine => (LfoWave::Sine, 0.0),
            FmLfoWave::Random => return (f32::from(self.step.cast_signed()) + 1.0) / 128.0,
        };
        shape.at((self.phase + lead).fract())
    }
}
