//! The ring modulator, which multiplies the input by a sine.

use super::{
    EffectContext, EffectUnit,
    glide::{ParameterSmoother, at, blend},
};
use crate::dsp::{
    SILENCE, SampleRate, Stereo,
    parameter::parameters,
    vector::{load, sine, vectorized},
};
use fearless_simd::prelude::*;

parameters! {
    pub struct Settings {
        frequency: f32 = 440.0, 1.0..=5000.0, "Hz", Logarithmic;
        /// At 1, the right channel's sine leads by 90 degrees.
        spread: f32 = 0.0, 0.0..=1.0, "";
        mix: f32 = 1.0, 0.0..=1.0, "";
    }
}

pub struct Ring {
    rate: SampleRate,
    glide: ParameterSmoother<3>,
    phase: f64,
}

impl EffectUnit for Ring {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Robot", "frequency=30"),
        ("Bells", "frequency=740 mix=0.6"),
        ("Glitter", "frequency=3200 spread=1 mix=0.25"),
    ];

    fn new(rate: SampleRate) -> Self {
        Self { rate, glide: ParameterSmoother::new(rate), phase: 0.0 }
    }

    fn process(&mut self, settings: &Settings, _: &EffectContext, block: &mut Stereo) {
        let [hertz, lead, mix] = self.glide.toward([settings.frequency, settings.spread / 4.0, settings.mix]);
        let (mut wet, period) = ([SILENCE; 2], 1.0 / f64::from(self.rate.0));
        let [left, right] = &mut wet;
        for (frame, (left, right)) in left.iter_mut().zip(right).enumerate() {
            (*left, *right) = (self.phase as f32, self.phase as f32 + at(lead, frame));
            self.phase += f64::from(at(hertz, frame)) * period;
        }
        self.phase = self.phase.fract();
        vectorized!(simd => {
            for (wet, dry) in wet.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(block.as_flattened().as_chunks().0) {
                (sine(simd, load(simd, wet)) * load(simd, dry)).store_array(wet);
            }
        });
        blend(block, &wet, mix);
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }
}
