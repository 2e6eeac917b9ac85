//! The trait that each synthesis method implements.

use super::{
    Expression, Layer, ModTarget, NoteOnParams, figure::SourceFigure, fm, modulation::ModOffsets,
    recording::FileUse,
};
use crate::dsp::{
    Block, SampleRate, envelope::EnvelopeShape, exp2, hertz_of_pitch, parameter::Sections,
    playhead::PlayheadBuffer,
};

/// Implemented by a source's settings. Every function that takes a voice runs on the audio thread.
pub trait SynthMethod: Sections + Sized {
    /// Per-note state. It must not hold heap memory unless the layer holds that memory too.
    type Voice;
    /// The name in patch files.
    const NAME: &str;
    /// The name shown in the window.
    const TITLE: &str;
    /// The modulation targets that this method adds to those of every layer.
    const TARGETS: &[ModTarget] = &[];
    /// Patch text for a new layer of this method.
    const STARTER_PATCH: &str = "";
    /// With 2, each note plays a left and a right voice.
    const SIDES: u8 = 1;
    const FILE: Option<FileUse> = None;

    fn amp() -> EnvelopeShape {
        EnvelopeShape::default()
    }

    /// Does lazy initialization in advance, so that it never happens on the audio thread.
    fn warm_up() {}

    fn start(&self, onset: &VoiceStartContext) -> Self::Voice;

    /// Sets the control values that the next block ramps to and later blocks hold. Called before the first block, and
    /// then only when a value has changed.
    fn update_controls(&self, voice: &mut Self::Voice, controls: &VoiceControls);

    /// Advances by one block. `audibility` is the highest gain downstream, so that the source can skip inaudible work.
    fn advance(_voice: &mut Self::Voice, _audibility: f32) {}

    /// Has no settings to read, so that a voice can fade out unchanged after automation has moved them. `layer` is for
    /// its file.
    fn render(voice: &mut Self::Voice, layer: &Layer, work: &mut SourceBuffers, out: &mut Block);

    /// Copies running state from `old`, which has other settings, so that a new voice continues its note in phase.
    fn inherit(voice: &mut Self::Voice, old: &Self::Voice);

    /// Recomputes what [`Self::start`] derived from continuous settings, after automation has moved one of them.
    /// [`Self::update_controls`] follows before the next block.
    fn follow_settings(&self, _voice: &mut Self::Voice, _onset: &VoiceStartContext) {}

    fn release(_voice: &mut Self::Voice) {}

    /// An upper bound on the output until the next key event, as a fraction of full level.
    fn ceiling(_voice: &Self::Voice) -> f32 {
        1.0
    }

    /// The approximate CPU cost, where one filter stage costs 1.
    fn effort(_voice: &Self::Voice) -> u32 {
        7
    }

    /// The diagram shown in the synth editor.
    fn figure(&self, _layer: &Layer) -> Option<SourceFigure> {
        None
    }

    /// Whether the other settings leave this parameter without effect.
    fn ignores(&self, _section: &str, _name: &str) -> bool {
        false
    }
}

/// The values that a source reads when a note starts.
pub struct VoiceStartContext<'a> {
    pub layer: &'a Layer,
    pub strike: &'a NoteOnParams,
    /// A key number, before pitch bend and modulation.
    pub pitch: f32,
    /// The sum of the routes from key, velocity and controllers.
    pub offsets: &'a ModOffsets,
    /// Offsets in frames for a sample's start, end, loop start and loop end.
    pub moves: [f32; 4],
    pub rate: SampleRate,
}

impl VoiceStartContext<'_> {
    /// The modulation of a target that is measured in doublings, as a factor.
    pub fn doubled(&self, target: ModTarget) -> f32 {
        exp2(self.offsets[target].clamp(-10.0, 10.0))
    }

    /// The note's frequency, clamped so that values derived from it cannot overflow.
    pub fn hertz(&self) -> f32 {
        hertz_of_pitch(self.pitch).clamp(4.0, 20_000.0)
    }
}

pub struct VoiceControls<'a> {
    /// A key number.
    pub pitch: f32,
    pub offsets: &'a ModOffsets,
    pub expression: &'a Expression,
    pub controllers: &'a [u8; 128],
    pub rate: SampleRate,
}

impl VoiceControls<'_> {
    /// In cycles per frame.
    pub fn frequency(&self) -> f32 {
        (hertz_of_pitch(self.pitch) / self.rate.hertz()).clamp(1e-6, 1.0)
    }

    /// Adds the modulation of `target` to a setting, and clamps the result between 0 and 1.
    pub fn share(&self, setting: f32, target: ModTarget) -> f32 {
        (setting + self.offsets[target]).clamp(0.0, 1.0)
    }
}

/// Scratch buffers for the sources.
#[derive(Default)]
pub struct SourceBuffers {
    pub operators: fm::OperatorOutputs,
    pub loops: fm::feedback::FeedbackOutputs,
    pub window: PlayheadBuffer,
}
