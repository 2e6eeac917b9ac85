//! The FM source: six sine operators with the parameters of the DX7.

mod algorithm;
mod envelope;
mod kernel;
mod lfo;
mod scaling;
mod settings;

pub use algorithm::Algorithm;
pub use kernel::Kernel;
pub use scaling::tuning;
pub use settings::{Common, FmSettings, OperatorSettings};

use super::{
    Expression, Strike,
    modulation::{Offsets, Target},
};
use crate::dsp::{DECIBELS_PER_DOUBLING, Ramp, SampleRate, exp2, hertz_of_pitch};
use envelope::{OperatorEnvelope, PitchEnvelope};
use lfo::Lfo;
use scaling::FLOOR;

pub const OPERATORS: usize = 6;
/// An operator at full level swings a phase by two turns, an index of 4π. As a carrier it gives 1.
const FULL_SWING: f32 = 2.0;

#[derive(Clone, Copy, Debug)]
struct Operator {
    envelope: OperatorEnvelope,
    /// A ratio to the note, or a frequency in hertz if the operator is fixed.
    tuning: f32,
    /// Whether it never leaves the floor on this note.
    is_off: bool,
    phase: i32,
    /// In turns a frame.
    frequency: Ramp,
    /// In turns.
    swing: Ramp,
}

#[derive(Clone, Debug)]
pub struct FmVoice {
    operators: [Operator; OPERATORS],
    algorithm: Algorithm,
    feedback: f32,
    /// The last two outputs of the operator that feeds back.
    history: [f32; 2],
    pitch_envelope: PitchEnvelope,
    lfo: Lfo,
    started: bool,
}

impl FmVoice {
    pub fn new(settings: &FmSettings, strike: &Strike, rate: SampleRate) -> Self {
        let key = strike.key.transposed(settings.common.transpose.into());
        let operator = |settings: &OperatorSettings| {
            let envelope = OperatorEnvelope::new(settings, key, strike, rate);
            Operator {
                envelope,
                tuning: scaling::tuning(settings, key),
                is_off: envelope.ceiling() <= FLOOR,
                phase: 0,
                frequency: Ramp::default(),
                swing: Ramp::default(),
            }
        };
        Self {
            operators: settings.operators.each_ref().map(operator),
            algorithm: Algorithm::numbered(settings.common.algorithm),
            feedback: 0.0,
            history: [0.0; 2],
            pitch_envelope: PitchEnvelope::new(&settings.pitch, rate),
            lfo: Lfo::new(&settings.lfo, |delay| strike.vibrato_later(delay)),
            started: false,
        }
    }

    /// What is not synchronised to the key runs on from a note that still sounds.
    pub fn fall_in_with(&mut self, other: &Self, settings: &FmSettings) {
        if !settings.lfo.sync {
            self.lfo.fall_in_with(&other.lfo);
        }
        if !settings.common.sync {
            self.operators.iter_mut().zip(&other.operators).for_each(|(own, other)| own.phase = other.phase);
        }
    }

    #[inline]
    pub fn update(
        &mut self,
        settings: &FmSettings,
        pitch: f32,
        offsets: &Offsets,
        expression: &Expression,
        rate: SampleRate,
    ) {
        let (wobble, dip) =
            self.lfo.advance(settings.lfo.wave, expression.vibrato_pace, rate.block_seconds());
        let bend = self.pitch_envelope.advance() + wobble * expression.vibrato_scale;
        let note = hertz_of_pitch(pitch + f32::from(settings.common.transpose) + bend);
        let frame_seconds = 1.0 / rate.hertz();
        self.feedback = feedback(&settings.common, offsets[Target::Feedback]);
        for (number, (operator, settings)) in self.operators.iter_mut().zip(&settings.operators).enumerate() {
            if operator.is_off {
                operator.swing = Ramp::default();
                continue;
            }
            let frequency = operator.tuning * frame_seconds * if settings.fixed { 1.0 } else { note };
            let index = if self.algorithm.is_carrier(number) { 0.0 } else { offsets[Target::Index] };
            let boost =
                (index + offsets[Target::OPERATORS[number]]).min(24.0) * (1.0 / DECIBELS_PER_DOUBLING);
            let level = match (operator.envelope.advance(), settings.tremolo) {
                (level, 0) => level,
                (level, sensitivity) => scaling::dipped(level, dip, sensitivity),
            };
            // An operator above Nyquist could only alias.
            let sounds = frequency < 0.5 && level > FLOOR;
            operator.swing.go_to(if sounds { FULL_SWING * exp2(level + boost) } else { 0.0 });
            let to = frequency.min(0.499);
            operator.frequency = Ramp { from: if self.started { operator.frequency.to } else { to }, to };
        }
        self.started = true;
    }

    /// Carries on in step with a voice of other settings.
    pub fn inherit(&mut self, old: &Self) {
        for (operator, old) in self.operators.iter_mut().zip(&old.operators) {
            operator.envelope.inherit(&old.envelope);
            (operator.phase, operator.swing) = (old.phase, old.swing);
        }
        self.pitch_envelope.inherit(&old.pitch_envelope);
        self.lfo.inherit(&old.lfo);
        self.history = old.history;
    }

    pub fn release(&mut self) {
        self.pitch_envelope.release();
        self.operators.iter_mut().for_each(|operator| operator.envelope.release());
    }

    /// The most that the loudest carrier can still give.
    #[inline]
    pub fn ceiling(&self) -> f32 {
        let carriers = self.algorithm.carriers().filter(|&number| !self.operators[number].is_off);
        exp2(carriers.fold(-100.0, |top, number| self.operators[number].envelope.ceiling().max(top)))
    }
}

/// The share of an operator's swing that is fed back, for a setting moved by `steps`.
#[inline]
fn feedback(common: &Common, steps: f32) -> f32 {
    let setting = (f32::from(common.feedback) + steps).min(7.0);
    // Dexed's loops are two steps weaker in these algorithms.
    let weaker = if matches!(common.algorithm, 4 | 6 | 32) { 2.0 } else { 0.0 };
    if setting > 0.0 { exp2(setting - 8.0 - weaker) } else { 0.0 }
}
