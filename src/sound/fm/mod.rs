//! The FM source: six sine operators with the parameters of the DX7.

mod algorithm;
mod envelope;
mod kernel;
mod scaling;
mod settings;

pub use algorithm::Algorithm;
pub use kernel::Kernel;
pub use settings::{Common, Curve, FmSettings, LfoSettings, OperatorSettings, PitchSettings};

use super::{
    Strike,
    modulation::{Offsets, Target},
};
use crate::dsp::{
    DECIBELS_PER_DOUBLING, Ramp, SampleRate, exp2, hertz_of_pitch,
    lfo::{Lfo, LfoShape},
};
use envelope::{OperatorEnvelope, PitchEnvelope};

pub const OPERATORS: usize = 6;
/// An operator at full level swings a phase by two turns, an index of 4π. As a carrier it gives 1.
const FULL_SWING: f32 = 2.0;

#[derive(Clone, Copy, Debug)]
struct Operator {
    envelope: OperatorEnvelope,
    /// A ratio to the note, or a frequency in hertz if the operator is fixed.
    tuning: f32,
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
    lfo_shape: LfoShape,
    started: bool,
}

impl FmVoice {
    pub fn new(settings: &FmSettings, strike: &Strike, rate: SampleRate) -> Self {
        let key = strike.key.transposed(settings.common.transpose.into());
        let operator = |settings: &OperatorSettings| Operator {
            envelope: OperatorEnvelope::new(settings, key, strike.velocity, rate),
            tuning: scaling::tuning(settings, key),
            phase: 0,
            frequency: Ramp::default(),
            swing: Ramp::default(),
        };
        let (lfo_shape, feedback) = (scaling::lfo_shape(&settings.lfo), settings.common.feedback);
        Self {
            operators: settings.operators.each_ref().map(operator),
            algorithm: Algorithm::numbered(settings.common.algorithm),
            feedback: if feedback == 0 { 0.0 } else { exp2(f32::from(feedback) - 8.0) },
            history: [0.0; 2],
            pitch_envelope: PitchEnvelope::new(&settings.pitch, rate),
            lfo: Lfo::new(&lfo_shape, strike.seed),
            lfo_shape,
            started: false,
        }
    }

    #[inline]
    pub fn update(&mut self, settings: &FmSettings, pitch: f32, offsets: &Offsets, rate: SampleRate) {
        let wobble = self.lfo.advance(&self.lfo_shape, rate.block_seconds());
        let dip = (self.lfo.depth(&self.lfo_shape) - wobble) / 2.0 * f32::from(settings.lfo.amp) / 99.0;
        let bend = self.pitch_envelope.advance() + wobble * scaling::vibrato_semitones(&settings.lfo);
        let note = hertz_of_pitch(pitch + f32::from(settings.common.transpose) + bend);
        let index = offsets[Target::Index].min(24.0) / DECIBELS_PER_DOUBLING;
        let frame_seconds = 1.0 / rate.hertz();
        for (number, (operator, settings)) in self.operators.iter_mut().zip(&settings.operators).enumerate() {
            if settings.level == 0 {
                operator.swing = Ramp::default();
                continue;
            }
            let frequency = operator.tuning * frame_seconds * if settings.fixed { 1.0 } else { note };
            let boost = if self.algorithm.is_carrier(number) { 0.0 } else { index };
            let level = operator.envelope.advance() + boost - dip * scaling::tremolo_doublings(settings);
            // An operator above Nyquist could only alias.
            operator.swing.go_to(if frequency < 0.5 { FULL_SWING * exp2(level) } else { 0.0 });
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
        (self.history, self.lfo) = (old.history, old.lfo);
    }

    pub fn release(&mut self) {
        self.pitch_envelope.release();
        self.operators.iter_mut().for_each(|operator| operator.envelope.release());
    }

    /// The most that the loudest carrier can still give.
    #[inline]
    pub fn ceiling(&self) -> f32 {
        let carriers = (0..OPERATORS).filter(|&number| self.algorithm.is_carrier(number));
        exp2(carriers.fold(-100.0, |top, number| self.operators[number].envelope.ceiling().max(top)))
    }
}
