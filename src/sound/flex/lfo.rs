//! An LFO that sums several waves, each at its own multiple of the rate.

use super::{FlexValue, SlotValues};
use crate::dsp::{
    lfo::LfoWave,
    noise::{Noise, scramble},
};

#[derive(Clone, Debug)]
pub enum FlexWaveform {
    Plain(LfoWave),
    /// 1 for this share of a cycle, and 0 for the rest.
    Pulse(f32),
    /// A new random value twice in each cycle.
    SampleAndHold,
    /// Levels that share a cycle equally.
    Steps(Vec<FlexValue>),
}

#[derive(Clone, Debug)]
pub struct FlexWave {
    pub waveform: FlexWaveform,
    pub ratio: FlexValue,
    pub scale: FlexValue,
    pub offset: FlexValue,
}

#[derive(Clone, Debug)]
pub struct FlexLfo {
    pub waves: Vec<FlexWave>,
    pub hertz: FlexValue,
    /// Above 0, a cycle lasts this many quarter notes and `hertz` is unused.
    pub beats: FlexValue,
    /// In cycles.
    pub phase: FlexValue,
    pub delay: FlexValue,
    pub fade: FlexValue,
    /// The LFO stops after this many cycles.
    pub count: Option<f32>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct FlexLfoState {
    /// Never wrapped, so that the phase of a wave at any ratio follows from it.
    cycles: f64,
    seconds: f32,
    pub value: f32,
}

/// What an LFO reads in one block.
pub struct LfoInputs<'a> {
    pub slots: &'a SlotValues,
    pub seconds: f32,
    /// In quarter notes a second.
    pub tempo: f32,
    pub added_hertz: f32,
    pub seed: u32,
}

impl FlexLfoState {
    pub fn advance(&mut self, lfo: &FlexLfo, inputs: &LfoInputs) {
        let slots = inputs.slots;
        self.seconds += inputs.seconds;
        let running = self.seconds - lfo.delay.get(slots).max(0.0);
        if running <= 0.0 || lfo.count.is_some_and(|count| self.cycles >= count.into()) {
            return self.value = 0.0;
        }
        let beats = lfo.beats.get(slots);
        let hertz = if beats > 0.0 { inputs.tempo / beats } else { lfo.hertz.get(slots) };
        self.cycles += f64::from(((hertz + inputs.added_hertz) * inputs.seconds).clamp(-0.5, 0.5));
        let wave = |(wave, index): (&FlexWave, u32)| {
            let cycles = self.cycles * f64::from(wave.ratio.get(slots)) + f64::from(lfo.phase.get(slots));
            let value = wave.waveform.at(cycles, slots, inputs.seed ^ index << 8);
            wave.offset.get(slots) + wave.scale.get(slots) * value
        };
        let sum: f32 = lfo.waves.iter().zip(0..).map(wave).sum();
        self.value = sum.clamp(-100.0, 100.0) * (running / lfo.fade.get(slots).max(1e-6)).min(1.0);
    }
}

impl FlexWaveform {
    fn at(&self, cycles: f64, slots: &SlotValues, seed: u32) -> f32 {
        let phase = (cycles - cycles.floor()) as f32;
        match self {
            Self::Plain(wave) => wave.at(phase),
            Self::Pulse(width) => f32::from(phase < *width),
            Self::SampleAndHold => {
                Noise::new(scramble(scramble(seed) ^ (2.0 * cycles).floor() as i64 as u32)).next()
            }
            Self::Steps(steps) => {
                let step = steps.get((phase * steps.len() as f32) as usize).or(steps.last());
                step.map_or(0.0, |step| step.get(slots))
            }
        }
    }
}
