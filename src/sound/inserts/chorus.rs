//! Chorus: delayed copies of the input, detuned by an LFO.

use super::{
    EffectContext, EffectUnit,
    glide::{ParameterSmoother, at, blend},
    line::{FrameDelayLine, frames_of},
    sweep::EffectLfo,
};
use crate::dsp::{
    SILENCE, SampleRate, Stereo,
    lfo::{LfoWave, NoteValue},
    parameter::parameters,
};
use std::array::from_fn;

parameters! {
    pub struct Settings {
        delay: f32 = 30.0, 5.0..=50.0, "ms", Logarithmic;
        /// How far the LFO moves the delay each way.
        depth: f32 = 3.0, 0.0..=10.0, "ms";
        rate: f32 = 0.3, 0.02..=10.0, "Hz", Logarithmic;
        /// Syncs the rate to the tempo.
        sync: NoteValue = NoteValue::Off;
        /// Number of voices per channel.
        voices: u8 = 1, 1..=3, "";
        /// At 1, left and right are modulated in opposite phase.
        spread: f32 = 1.0, 0.0..=1.0, "";
        mix: f32 = 1.0, 0.0..=1.0, "";
    }
}

/// Each voice's fraction of the delay time, and its LFO phase offset in cycles.
const VOICES: [(f32, f32); 3] = [(1.0, 0.0), (0.77, 0.36), (0.59, 0.69)];
const LONGEST_MILLISECONDS: f32 = 60.0;

pub struct Chorus {
    rate: SampleRate,
    glide: ParameterSmoother<4>,
    levels: ParameterSmoother<3>,
    sweep: EffectLfo,
    lines: [FrameDelayLine; 2],
}

impl EffectUnit for Chorus {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Classic", "delay=12 depth=2 rate=0.6 mix=0.5"),
        ("Ensemble", "delay=20 depth=3 rate=0.8 voices=3 mix=0.7"),
        ("Doubler", "delay=35 depth=1.5 rate=0.2 voices=2 mix=0.4"),
        ("Vibrato", "delay=5 depth=0.6 rate=5.5 spread=0"),
    ];

    fn new(rate: SampleRate) -> Self {
        let lines = FrameDelayLine::pair(LONGEST_MILLISECONDS / 1000.0, rate);
        Self {
            rate,
            glide: ParameterSmoother::slow(rate),
            levels: ParameterSmoother::new(rate),
            sweep: EffectLfo::new(rate),
            lines,
        }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, block: &mut Stereo) {
        let [delay, depth] = [settings.delay, settings.depth].map(|time| time * self.rate.hertz() / 1000.0);
        let [delay, depth, lead, mix] =
            self.glide.toward([delay, depth.min(0.9 * delay), settings.spread / 2.0, settings.mix]);
        let level = f32::from(settings.voices).sqrt().recip();
        let levels =
            self.levels.toward(from_fn(|voice| if voice < settings.voices.into() { level } else { 0.0 }));
        let (cycle, mut wet) = (self.sweep.advance(settings.rate, settings.sync, context), [SILENCE; 2]);
        for (side, line) in self.lines.iter_mut().enumerate() {
            for (frame, sum) in wet[side].iter_mut().enumerate() {
                for (&(share, ahead), &level) in
                    VOICES.iter().zip(&levels).filter(|(_, level)| !level.is_zero())
                {
                    let swing = cycle.at(LfoWave::Sine, ahead + side as f32 * at(lead, frame), frame);
                    *sum +=
                        at(level, frame) * line.tap(share * (at(delay, frame) + at(depth, frame) * swing));
                }
                line.push(block[side][frame]);
            }
        }
        blend(block, &wet, mix);
    }

    fn clear(&mut self) {
        self.glide.clear();
        self.levels.clear();
        self.sweep.clear();
        self.lines.iter_mut().for_each(FrameDelayLine::clear);
    }

    fn memory_frames(&self, _: &Settings, _: f32) -> usize {
        frames_of(LONGEST_MILLISECONDS, self.rate)
    }
}
