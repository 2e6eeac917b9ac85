//! The FM source: six sine operators with the parameters of the DX7.

mod algorithm;
mod envelope;
pub mod feedback;
mod kernel;
mod lfo;
mod operator_ramps;
mod scaling;
mod settings;

pub use algorithm::Algorithm;
pub use kernel::OperatorOutputs;
pub use scaling::tuning;
pub use settings::{FmCommonSettings, FmSettings, OperatorSettings};

use super::{
    Expression, Layer, NoteOnParams,
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
    modulation::{ModOffsets, ModTarget},
};
use crate::dsp::{Block, DECIBELS_PER_DOUBLING, SampleRate, envelope::EnvelopeShape, exp2, hertz_of_pitch};
use envelope::{OperatorEnvelope, PitchEnvelope};
use lfo::FmLfo;
use operator_ramps::OperatorRamps;
use scaling::FLOOR;

pub const OPERATORS: usize = 6;
/// An operator at full level modulates phase by two cycles, an index of 4π. As a carrier its amplitude is 1.
const FULL_SWING: f32 = 2.0;

#[derive(Clone, Debug)]
#[repr(C)]
pub struct FmVoice {
    motion: OperatorRamps,
    /// Bit masks of the operators that ever rise above `FLOOR` in this note, and of those that are audible now.
    used: u8,
    heard: u8,
    tremolos: [u8; OPERATORS],
    algorithm: Algorithm,
    feedback: f32,
    /// The last two outputs of the operator that feeds back.
    history: [f32; 2],
    /// A key number, before the source's own envelope and LFO.
    pitch: f32,
    seconds: f32,
    /// The performer's factors for vibrato rate and depth.
    vibrato: (f32, f32),
    wave: settings::FmLfoWave,
    lfo: FmLfo,
    pitch_envelope: PitchEnvelope,
    envelopes: [OperatorEnvelope; OPERATORS],
}

impl SynthMethod for FmSettings {
    type Voice = FmVoice;
    const NAME: &str = "fm";
    const TITLE: &str = "FM";
    const TARGETS: &[ModTarget] = {
        use ModTarget::*;
        &[Index, Feedback, Operator1, Operator2, Operator3, Operator4, Operator5, Operator6]
    };
    const STARTER_PATCH: &str = "op1 level=99\nop2 level=70";

    /// The operators have envelopes of their own.
    fn amp() -> EnvelopeShape {
        EnvelopeShape { attack: 0.0, release: 120.0, ..Default::default() }
    }

    fn start(&self, onset: &VoiceStartContext) -> FmVoice {
        FmVoice::new(self, onset.strike, onset.rate)
    }

    #[inline]
    fn update_controls(&self, voice: &mut FmVoice, controls: &VoiceControls) {
        voice.update_controls(self, controls.pitch, controls.offsets, controls.expression);
    }

    #[inline]
    fn advance(voice: &mut FmVoice, _: f32) {
        voice.advance();
    }

    #[inline]
    fn render(voice: &mut FmVoice, _: &Layer, work: &mut SourceBuffers, out: &mut Block) {
        voice.render(&mut work.operators, out);
    }

    fn inherit(voice: &mut FmVoice, old: &FmVoice) {
        voice.inherit(old);
    }

    fn release(voice: &mut FmVoice) {
        voice.release();
    }

    #[inline]
    fn ceiling(voice: &FmVoice) -> f32 {
        voice.ceiling()
    }
}

impl FmVoice {
    pub fn new(settings: &FmSettings, strike: &NoteOnParams, rate: SampleRate) -> Self {
        let (key, mut motion) =
            (strike.key.transposed(settings.common.transpose.into()), OperatorRamps::default());
        let envelopes =
            settings.operators.each_ref().map(|own| OperatorEnvelope::new(own, key, strike, rate));
        for (number, own) in settings.operators.iter().enumerate() {
            let tunings = if own.fixed { &mut motion.fixed } else { &mut motion.ratios };
            tunings[number] = scaling::tuning(own, key) / rate.hertz();
        }
        Self {
            motion,
            used: envelopes
                .iter()
                .rev()
                .fold(0, |bits, envelope| bits << 1 | u8::from(envelope.ceiling() > FLOOR)),
            heard: 0,
            tremolos: settings.operators.each_ref().map(|own| own.tremolo),
            algorithm: Algorithm::numbered(settings.common.algorithm),
            feedback: 0.0,
            history: [0.0; 2],
            pitch: 0.0,
            seconds: rate.block_seconds(),
            vibrato: (1.0, 1.0),
            wave: settings.lfo.wave,
            lfo: FmLfo::new(&settings.lfo, |delay| strike.extra_vibrato_delay(delay)),
            pitch_envelope: PitchEnvelope::new(&settings.pitch, rate),
            envelopes,
        }
    }

    /// With key sync off, the LFO and operators take their phases from a note that is still sounding.
    pub fn continue_phases_from(&mut self, other: &Self, settings: &FmSettings) {
        if !settings.lfo.sync {
            self.lfo.continue_phases_from(&other.lfo);
        }
        if !settings.common.sync {
            self.motion.phases = other.motion.next_phases();
        }
    }

    #[inline]
    pub fn update_controls(
        &mut self,
        settings: &FmSettings,
        pitch: f32,
        offsets: &ModOffsets,
        expression: &Expression,
    ) {
        self.pitch = pitch + f32::from(settings.common.transpose);
        self.vibrato = (expression.vibrato_rate_factor, expression.vibrato_scale);
        self.feedback = feedback(&settings.common, offsets[ModTarget::Feedback]);
        for (number, target) in ModTarget::OPERATORS.into_iter().enumerate() {
            let index = if self.algorithm.is_carrier(number) { 0.0 } else { offsets[ModTarget::Index] };
            self.motion.boosts[number] = (index + offsets[target]).min(24.0) * (1.0 / DECIBELS_PER_DOUBLING);
        }
    }

    pub fn advance(&mut self) {
        let (wobble, dip) = self.lfo.advance(self.wave, self.vibrato.0, self.seconds);
        let hertz = hertz_of_pitch(self.pitch + self.pitch_envelope.advance() + wobble * self.vibrato.1);
        let mut levels = [FLOOR; 8];
        for number in operators_in(self.used) {
            levels[number] = match (self.envelopes[number].advance(), self.tremolos[number]) {
                (level, 0) => level,
                (level, sensitivity) => scaling::with_tremolo(level, dip, sensitivity),
            };
        }
        self.heard = self.algorithm.heard(self.motion.advance(hertz, &levels));
    }

    /// The length of the feedback loop minus one, if the loop is active and audible.
    #[inline]
    pub fn batch_key(&self) -> Option<usize> {
        let Algorithm { feedback_from, feedback_to, .. } = self.algorithm;
        (self.feedback > 0.0 && self.heard >> feedback_from & 1 == 1).then(|| feedback_to - feedback_from)
    }

    /// Continues the note of `old`, which has other settings, in phase.
    pub fn inherit(&mut self, old: &Self) {
        self.envelopes.iter_mut().zip(&old.envelopes).for_each(|(new, old)| new.inherit(old));
        (self.motion.phases, self.motion.swings, self.history) =
            (old.motion.next_phases(), old.motion.swings, old.history);
        self.pitch_envelope.inherit(&old.pitch_envelope);
        self.lfo.inherit(&old.lfo);
    }

    pub fn release(&mut self) {
        self.pitch_envelope.release();
        self.envelopes.iter_mut().for_each(OperatorEnvelope::release);
    }

    /// An upper bound on the remaining output of the loudest carrier.
    #[inline]
    pub fn ceiling(&self) -> f32 {
        exp2(
            operators_in(self.algorithm.carrier_bits & self.used)
                .fold(-100.0, |top, number| self.envelopes[number].ceiling().max(top)),
        )
    }
}

/// The operators whose bits are set.
#[inline(always)]
fn operators_in(mut bits: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let number = Some(bits.trailing_zeros() as usize).filter(|&number| number < OPERATORS)?;
        bits &= bits - 1;
        Some(number)
    })
}

/// The fraction of an operator's output that is fed back, with the feedback setting offset by `steps`.
#[inline]
fn feedback(common: &FmCommonSettings, steps: f32) -> f32 {
    let setting = (f32::from(common.feedback) + steps).min(7.0);
    // Dexed's loops are two steps weaker in these algorithms.
    let weaker = if matches!(common.algorithm, 4 | 6 | 32) { 2.0 } else { 0.0 };
    if setting > 0.0 { exp2(setting - 8.0 - weaker) } else { 0.0 }
}
