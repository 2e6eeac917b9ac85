//! The phaser: a chain of all-pass stages that makes LFO-swept notches.

use super::{
    EffectContext, EffectUnit,
    band::tuning,
    glide::{LAST, ParameterSmoother, at, between},
    sweep::EffectLfo,
};
use crate::dsp::{
    Ramp, SampleRate, Stereo, exp2,
    lfo::{LfoWave, NoteValue},
    parameter::parameters,
};

parameters! {
    pub struct Settings {
        /// Each notch uses two all-pass stages.
        notches: u8 = 2, 1..=MOST_NOTCHES as u8, "";
        /// Centre frequency of the sweep.
        frequency: f32 = 800.0, 100.0..=6000.0, "Hz", Logarithmic;
        /// How far the sweep goes each way.
        depth: f32 = 1.5, 0.0..=3.0, "oct";
        rate: f32 = 0.4, 0.02..=10.0, "Hz", Logarithmic;
        /// Syncs the rate to the tempo.
        sync: NoteValue = NoteValue::Off;
        feedback: f32 = 0.3, -0.9..=0.9, "";
        /// At 1, left and right sweep in opposite phase.
        spread: f32 = 0.25, 0.0..=1.0, "";
        mix: f32 = 0.5, 0.0..=1.0, "";
    }
}

const MOST_NOTCHES: usize = 6;

#[derive(Default)]
struct AllPassChain {
    stages: [[f32; 2]; MOST_NOTCHES],
    share: Ramp,
    last: f32,
}

impl AllPassChain {
    /// All stages always run, so that a change in the number of notches can be crossfaded.
    #[inline(always)]
    fn step(&mut self, input: f32, taps: &[Ramp; MOST_NOTCHES], frame: usize) {
        let (mut signal, share) = (input, at(self.share, frame));
        self.last = 0.0;
        for (pair, &tap) in self.stages.iter_mut().zip(taps) {
            for state in pair {
                let change = (signal - *state) * share;
                (signal, *state) = (2.0 * *state - signal + change, *state + change);
            }
            self.last += signal * at(tap, frame);
        }
    }
}

pub struct Phaser {
    rate: SampleRate,
    glide: ParameterSmoother<5>,
    taps: ParameterSmoother<MOST_NOTCHES>,
    sweep: EffectLfo,
    chains: [AllPassChain; 2],
}

impl EffectUnit for Phaser {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Electric piano", "rate=0.9 depth=1.2 feedback=0 spread=0.5"),
        ("Deep", "notches=6 frequency=1000 depth=2 rate=0.12 feedback=0.7"),
        ("Throb", "frequency=500 depth=1 sync=1/8 feedback=-0.4 spread=0"),
    ];

    fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            glide: ParameterSmoother::new(rate),
            taps: ParameterSmoother::new(rate),
            sweep: EffectLfo::new(rate),
            chains: Default::default(),
        }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, block: &mut Stereo) {
        let &Settings { frequency, depth, feedback, spread, mix, .. } = settings;
        let [octaves, depth, feedback, lead, mix] =
            self.glide.toward([frequency.log2(), depth, feedback, spread / 2.0, mix]);
        let taps = self.taps.choose(usize::from(settings.notches.saturating_sub(1)));
        let cycle = self.sweep.advance(settings.rate, settings.sync, context);
        for (side, chain) in self.chains.iter_mut().enumerate() {
            let swing = cycle.at(LfoWave::Sine, side as f32 * lead.to, LAST);
            let tuning = tuning(exp2(octaves.to + depth.to * swing).min(0.4 * self.rate.hertz()), self.rate);
            chain.share.go_to_or_jump(2.0 * tuning / (1.0 + tuning), chain.share.is_zero());
            for (frame, sound) in block[side].iter_mut().enumerate() {
                chain.step(*sound + chain.last * at(feedback, frame), &taps, frame);
                *sound = between(*sound, chain.last, at(mix, frame));
            }
        }
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }
}
