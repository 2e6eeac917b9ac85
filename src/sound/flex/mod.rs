//! The modulation that only SFZ instruments have: flex envelopes and LFOs, smoothed controllers, and envelopes that
//! are curved or follow controllers.

mod lfo;
mod state;

pub use lfo::{FlexLfo, FlexWave, FlexWaveform};
pub use state::FlexState;

use super::{
    ModTarget,
    link::{EqBandParameter, LinkCurve, LinkInput},
};
use crate::dsp::envelope::Curvature;

/// A voice has fixed room for this many envelopes, and as many LFOs.
pub const MOST_GENERATORS: usize = 8;
pub const MOST_SMOOTHERS: usize = 12;
/// The number of [`FlexValue`]s that links can modulate.
pub const MOST_SLOTS: usize = 64;

type SlotValues = [f32; MOST_SLOTS];

/// A setting, to which the links that aim at its slot are added.
#[derive(Clone, Copy, Debug, Default)]
pub struct FlexValue {
    pub base: f32,
    pub slot: Option<u8>,
}

impl FlexValue {
    fn get(self, slots: &SlotValues) -> f32 {
        self.base + self.slot.map_or(0.0, |slot| slots[usize::from(slot)])
    }
}

#[derive(Clone, Debug)]
pub struct FlexPoint {
    pub seconds: FlexValue,
    pub level: FlexValue,
    pub shape: f32,
}

#[derive(Clone, Debug)]
pub struct FlexEnvelope {
    pub points: Vec<FlexPoint>,
    /// The index of the point at which the envelope holds until note-off.
    pub sustain: usize,
    /// Whether a segment follows its controllers after it has begun.
    pub is_dynamic: bool,
    /// Whether the voice ends when the envelope does.
    pub ends_voice: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FlexSource {
    Envelope(usize),
    Lfo(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FlexTarget {
    Voice(ModTarget),
    /// A factor on the voice's gain.
    Gain,
    Band(usize, EqBandParameter),
    /// In hertz.
    LfoRate(usize),
}

#[derive(Clone, Debug)]
pub struct FlexRoute {
    pub from: FlexSource,
    pub to: FlexTarget,
    pub depth: FlexValue,
    /// Converts the depth to the target's unit.
    pub scale: f32,
}

/// An input that approaches each new value exponentially.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Smoother {
    pub input: LinkInput,
    /// The time constant.
    pub seconds: f32,
}

/// A response to velocity whose strength is set by controllers at note start.
#[derive(Clone, Debug)]
pub struct VelocityResponse {
    pub curve: LinkCurve,
    /// From -1 to 1.
    pub tracking: FlexValue,
}

impl VelocityResponse {
    /// The gain of a note whose velocity curve gives `curved`. Negative tracking makes soft notes the loud ones.
    pub fn gain(tracking: f32, curved: f32) -> f32 {
        let loss = tracking.abs().min(1.0) * (1.0 - curved);
        // A sum that is meant to be 0 may be rounded to just below it.
        if tracking < -1e-4 { loss } else { 1.0 - loss }
    }
}

/// Each array has an entry for the amplifier's envelope, and then one for each of the layer's other two.
#[derive(Clone, Debug, Default)]
pub struct FlexSettings {
    pub envelopes: Vec<FlexEnvelope>,
    pub lfos: Vec<FlexLfo>,
    pub routes: Vec<FlexRoute>,
    pub smoothers: Vec<Smoother>,
    pub velocity: Option<VelocityResponse>,
    pub curvatures: [Option<Curvature>; 3],
    /// Whether an envelope follows its controllers while the note sounds.
    pub is_dynamic: [bool; 3],
    /// The curvature of the fade when the voice is cut off. Without one, the fade is linear.
    pub off_curvature: Option<f32>,
    /// Whether a link reads [`LinkInput::Gate`].
    pub reads_gate: bool,
}

impl FlexSettings {
    /// Whether a voice has work to do in every block.
    pub fn runs_every_block(&self) -> bool {
        !self.routes.is_empty() || self.curvatures[1..].iter().any(Option::is_some)
    }

    /// Whether a layer plays the same without these settings.
    pub fn is_empty(&self) -> bool {
        self.routes.is_empty()
            && self.smoothers.is_empty()
            && self.velocity.is_none()
            && self.curvatures == [None; 3]
            && self.is_dynamic == [false; 3]
            && self.off_curvature.is_none()
            && !self.reads_gate
    }
}
