//! The bit-crusher: bit depth and sample rate reduction.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    glide::{ParameterSmoother, at, between},
};
use crate::dsp::{SampleRate, Stereo, parameter::parameters};

parameters! {
    pub struct Settings {
        bits: u8 = 8, 2..=16, "";
        /// Reduced sample rate. Off at the maximum.
        rate: f32 = FASTEST, 200.0..=FASTEST, "Hz", Logarithmic;
        mix: f32 = 1.0, 0.0..=1.0, "";
    }
}

const FASTEST: f32 = 48_000.0;

impl Settings {
    /// Number of quantization steps from zero to full scale.
    fn steps(&self) -> f32 {
        ((1 << (self.bits.clamp(2, 16) - 1)) - 1) as f32
    }
}

#[inline(always)]
fn crush(x: f32, steps: f32) -> f32 {
    (x.clamp(-1.0, 1.0) * steps + 0.5f32.copysign(x)) as i32 as f32 / steps
}

pub struct Crusher {
    rate: SampleRate,
    glide: ParameterSmoother<3>,
    /// A new sample is taken when this reaches 1.
    phase: f32,
    held: [f32; 2],
}

impl EffectUnit for Crusher {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Old sampler", "bits=12 rate=26000"),
        ("Console", "bits=5 rate=8000"),
        ("Grit", "bits=6 rate=3000 mix=0.3"),
    ];

    fn new(rate: SampleRate) -> Self {
        Self { rate, glide: ParameterSmoother::new(rate), phase: 1.0, held: [0.0; 2] }
    }

    fn process(&mut self, settings: &Settings, _: &EffectContext, [left, right]: &mut Stereo) {
        let pace = if settings.rate < FASTEST { (settings.rate / self.rate.hertz()).min(1.0) } else { 1.0 };
        let [steps, pace, mix] = self.glide.toward([settings.steps(), pace, settings.mix]);
        for (frame, (left, right)) in left.iter_mut().zip(right).enumerate() {
            if self.phase >= 1.0 {
                self.phase -= 1.0;
                self.held = [crush(*left, at(steps, frame)), crush(*right, at(steps, frame))];
            }
            self.phase += pace.to;
            let mix = at(mix, frame);
            (*left, *right) =
                (*left * (1.0 - mix) + self.held[0] * mix, *right * (1.0 - mix) + self.held[1] * mix);
        }
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        Some(EffectGraph::transfer(|x| between(x, crush(x, settings.steps()), settings.mix)))
    }
}
