//! The flanger: a short, LFO-swept delay with feedback.

use super::{
    EffectContext, EffectUnit,
    glide::{ParameterSmoother, at, between},
    line::{FrameDelayLine, frames_of},
    sweep::EffectLfo,
};
use crate::dsp::{
    SampleRate, Stereo,
    lfo::{LfoWave, NoteValue},
    parameter::parameters,
};

parameters! {
    pub struct Settings {
        /// The shortest delay of the sweep.
        delay: f32 = 1.0, 0.1..=10.0, "ms", Logarithmic;
        /// Delay added at the top of the sweep.
        depth: f32 = 3.0, 0.0..=10.0, "ms";
        rate: f32 = 0.2, 0.02..=10.0, "Hz", Logarithmic;
        /// Syncs the rate to the tempo.
        sync: NoteValue = NoteValue::Off;
        /// Negative feedback sounds hollow.
        feedback: f32 = 0.5, -0.95..=0.95, "";
        /// At 1, left and right sweep in opposite phase.
        spread: f32 = 0.25, 0.0..=1.0, "";
        mix: f32 = 0.5, 0.0..=1.0, "";
    }
}

const LONGEST_MILLISECONDS: f32 = 20.0;

pub struct Flanger {
    rate: SampleRate,
    glide: ParameterSmoother<5>,
    sweep: EffectLfo,
    lines: [FrameDelayLine; 2],
}

impl EffectUnit for Flanger {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Jet", "delay=0.3 depth=5 rate=0.1 feedback=0.85"),
        ("Hollow", "delay=0.8 depth=2 rate=0.3 feedback=-0.7"),
        ("Shimmer", "delay=4 depth=1.5 rate=0.7 feedback=0.2 spread=1 mix=0.4"),
    ];

    fn new(rate: SampleRate) -> Self {
        let lines = FrameDelayLine::pair(LONGEST_MILLISECONDS / 1000.0, rate);
        Self { rate, glide: ParameterSmoother::slow(rate), sweep: EffectLfo::new(rate), lines }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, block: &mut Stereo) {
        let [delay, depth] =
            [settings.delay, settings.depth / 2.0].map(|time| time * self.rate.hertz() / 1000.0);
        let [delay, depth, feedback, lead, mix] =
            self.glide.toward([delay, depth, settings.feedback, settings.spread / 2.0, settings.mix]);
        let cycle = self.sweep.advance(settings.rate, settings.sync, context);
        for (side, line) in self.lines.iter_mut().enumerate() {
            for (frame, sound) in block[side].iter_mut().enumerate() {
                let swing = 1.0 + cycle.at(LfoWave::Sine, side as f32 * at(lead, frame), frame);
                let wet = line.tap(at(delay, frame) + at(depth, frame) * swing);
                line.push(*sound + wet * at(feedback, frame));
                *sound = between(*sound, wet, at(mix, frame));
            }
        }
    }

    fn clear(&mut self) {
        self.glide.clear();
        self.sweep.clear();
        self.lines.iter_mut().for_each(FrameDelayLine::clear);
    }

    fn memory_frames(&self, _: &Settings, _: f32) -> usize {
        frames_of(LONGEST_MILLISECONDS, self.rate)
    }
}
