//! Tremolo: an LFO modulates the level.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    glide::{ParameterSmoother, at, between},
    sweep::{EffectLfo, LfoSmoother, wave_at},
};
use crate::dsp::{
    Ramp, SampleRate, Stereo,
    lfo::{LfoWave, NoteValue},
    parameter::parameters,
};

parameters! {
    pub struct Settings {
        wave: LfoWave = LfoWave::Sine;
        rate: f32 = 5.0, 0.05..=30.0, "Hz", Logarithmic;
        /// Syncs the rate to the tempo.
        sync: NoteValue = NoteValue::Off;
        /// At 1, the level dips to silence.
        depth: f32 = 0.5, 0.0..=1.0, "";
        /// At 1, left and right alternate.
        spread: f32 = 0.0, 0.0..=1.0, "";
    }
}

#[inline(always)]
fn gain(wave: f32, depth: f32) -> f32 {
    between(1.0, 0.5 + 0.5 * wave, depth)
}

pub struct Tremolo {
    rate: SampleRate,
    glide: ParameterSmoother<2>,
    sweep: EffectLfo,
    roundings: [LfoSmoother; 2],
}

impl EffectUnit for Tremolo {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Amplifier", "wave=triangle rate=6.5 depth=0.6"),
        ("Vibraphone", "rate=4 depth=0.35 spread=0.3"),
        ("Chop", "wave=square sync=1/16 depth=1"),
        ("Pump", "wave=saw-up sync=1/4 depth=0.8"),
    ];

    fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            glide: ParameterSmoother::new(rate),
            sweep: EffectLfo::new(rate),
            roundings: [rate; 2].map(LfoSmoother::new),
        }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, block: &mut Stereo) {
        let [depth, lead] = self.glide.toward([settings.depth, settings.spread / 2.0]);
        let cycle = self.sweep.advance(settings.rate, settings.sync, context);
        for ((side, lfo_smoother), ahead) in
            block.iter_mut().zip(&mut self.roundings).zip([Ramp::default(), lead])
        {
            for (frame, wave) in lfo_smoother.run(&cycle, settings.wave, ahead).into_iter().enumerate() {
                side[frame] *= gain(wave, at(depth, frame));
            }
        }
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        Some(EffectGraph::cycles(["silent", "full"], |cycles| {
            2.0 * gain(wave_at(settings.wave, cycles), settings.depth) - 1.0
        }))
    }
}
