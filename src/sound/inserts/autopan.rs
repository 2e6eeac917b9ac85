//! Auto-pan: an LFO moves the sound from side to side at constant power.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    glide::{ParameterSmoother, at},
    sweep::{EffectLfo, LfoSmoother, wave_at},
};
use crate::dsp::{
    Ramp, SampleRate, Stereo,
    lfo::{LfoWave, NoteValue},
    pan_gains,
    parameter::parameters,
};
use std::f32::consts::SQRT_2;

parameters! {
    pub struct Settings {
        wave: LfoWave = LfoWave::Sine;
        rate: f32 = 0.5, 0.02..=20.0, "Hz", Logarithmic;
        /// Syncs the rate to the tempo.
        sync: NoteValue = NoteValue::Off;
        /// At 1, the sound pans fully left and right.
        depth: f32 = 0.7, 0.0..=1.0, "";
    }
}

pub struct Autopan {
    rate: SampleRate,
    depth: ParameterSmoother<1>,
    sweep: EffectLfo,
    lfo_smoother: LfoSmoother,
}

impl EffectUnit for Autopan {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Drift", "sync=2/1 depth=0.5"),
        ("Suitcase", "wave=square rate=3.5 depth=0.6"),
        ("Scatter", "wave=random sync=1/16 depth=0.9"),
    ];

    fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            depth: ParameterSmoother::new(rate),
            sweep: EffectLfo::new(rate),
            lfo_smoother: LfoSmoother::new(rate),
        }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, [left, right]: &mut Stereo) {
        let ([depth], cycle) =
            (self.depth.toward([settings.depth]), self.sweep.advance(settings.rate, settings.sync, context));
        for (frame, wave) in
            self.lfo_smoother.run(&cycle, settings.wave, Ramp::default()).into_iter().enumerate()
        {
            let gains = pan_gains(wave * at(depth, frame));
            left[frame] *= SQRT_2 * gains[0];
            right[frame] *= SQRT_2 * gains[1];
        }
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        Some(EffectGraph::cycles(["left", "right"], |cycles| settings.depth * wave_at(settings.wave, cycles)))
    }
}
