//! The list of synthesis methods. A new one is a folder, and a line in each match here.

use super::{
    Expression, Layer, Strike,
    fm::{self, FmSettings, FmVoice},
    modulation::Offsets,
    sampler::{self, SamplerSettings, SamplerVoice},
    subtractive::{self, SubtractiveSettings, SubtractiveVoice},
};
use crate::dsp::{
    SampleRate,
    envelope::EnvelopeShape,
    parameter::Parameters,
    vector::{Columns, Rows},
};

pub const SOURCE_KINDS: usize = 3;

/// A source's settings in a patch.
#[derive(Clone, Debug)]
pub enum Source {
    Fm(FmSettings),
    Subtractive(SubtractiveSettings),
    Sampler(SamplerSettings),
}

impl Source {
    /// The synthesizers, which need nothing but their parameters.
    pub fn named(name: &str) -> Option<Self> {
        let all = [Self::Fm(Default::default()), Self::Subtractive(Default::default())];
        all.into_iter().find(|source| source.name() == name)
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Fm(_) => "fm",
            Self::Subtractive(_) => "subtractive",
            Self::Sampler(_) => "sampler",
        }
    }

    /// Voices of one kind render together.
    pub fn kind(&self) -> usize {
        match self {
            Self::Fm(_) => 0,
            Self::Subtractive(_) => 1,
            Self::Sampler(_) => 2,
        }
    }

    pub(super) fn sections(&self) -> &'static [&'static str] {
        match self {
            Self::Fm(_) => FmSettings::OWN_SECTIONS,
            Self::Subtractive(_) => SubtractiveSettings::OWN_SECTIONS,
            Self::Sampler(_) => &[],
        }
    }

    pub(super) fn section(&mut self, name: &str) -> Option<&mut dyn Parameters> {
        match self {
            Self::Fm(settings) => settings.own_section(name),
            Self::Subtractive(settings) => settings.own_section(name),
            Self::Sampler(_) => None,
        }
    }

    pub(super) fn section_ref(&self, name: &str) -> Option<&dyn Parameters> {
        match self {
            Self::Fm(settings) => settings.own_section_ref(name),
            Self::Subtractive(settings) => settings.own_section_ref(name),
            Self::Sampler(_) => None,
        }
    }

    pub(super) fn default_amp(&self) -> EnvelopeShape {
        match self {
            // The operators have envelopes of their own.
            Self::Fm(_) => EnvelopeShape { attack: 0.0, release: 120.0, ..Default::default() },
            Self::Subtractive(_) | Self::Sampler(_) => EnvelopeShape::default(),
        }
    }
}

/// A source's state in a voice.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "the audio thread cannot box a voice")]
pub enum SourceVoice {
    Fm(FmVoice),
    Subtractive(SubtractiveVoice),
    Sampler(SamplerVoice),
}

impl SourceVoice {
    pub fn new(layer: &Layer, strike: &Strike, moves: [f32; 4], rate: SampleRate) -> Self {
        match &layer.source {
            Source::Sampler(settings) => Self::Sampler(SamplerVoice::new(settings, moves)),
            Source::Fm(settings) => Self::Fm(FmVoice::new(settings, strike, rate)),
            Source::Subtractive(settings) => {
                Self::Subtractive(SubtractiveVoice::new(settings, layer, strike, rate))
            }
        }
    }

    /// Sets the controls for the coming block. `pitch` is a key number.
    #[inline]
    pub fn update(
        &mut self,
        source: &Source,
        pitch: f32,
        offsets: &Offsets,
        expression: &Expression,
        rate: SampleRate,
    ) {
        match (self, source) {
            (Self::Sampler(voice), _) => voice.update(pitch, rate),
            (Self::Fm(voice), Source::Fm(settings)) => {
                voice.update(settings, pitch, offsets, expression, rate)
            }
            (Self::Subtractive(voice), Source::Subtractive(settings)) => {
                voice.update(settings, pitch, offsets)
            }
            _ => {}
        }
    }

    /// Carries on in step with a voice of other settings.
    pub fn inherit(&mut self, old: &Self) {
        match (self, old) {
            (Self::Fm(voice), Self::Fm(old)) => voice.inherit(old),
            (Self::Subtractive(voice), Self::Subtractive(old)) => voice.inherit(old),
            _ => {}
        }
    }

    /// Tells the gain at which it is heard, so that it can leave out what would be lost.
    #[inline]
    pub fn hear_at(&mut self, loudness: f32) {
        if let Self::Subtractive(voice) = self {
            voice.hear_at(loudness);
        }
    }

    pub fn fall_in_with(&mut self, other: &Self, source: &Source) {
        if let (Self::Fm(voice), Self::Fm(other), Source::Fm(settings)) = (self, other, source) {
            voice.fall_in_with(other, settings);
        }
    }

    pub fn release(&mut self) {
        match self {
            Self::Fm(voice) => voice.release(),
            Self::Sampler(voice) => voice.release(),
            Self::Subtractive(_) => {}
        }
    }

    /// The most that the source can still give before its key moves again.
    #[inline]
    pub fn ceiling(&self) -> f32 {
        match self {
            Self::Fm(voice) => voice.ceiling(),
            Self::Sampler(voice) if voice.has_ended() => 0.0,
            _ => 1.0,
        }
    }
}

/// Renders a batch of sources of one kind into `columns`, with `rows` as room to work in.
pub fn render<'a>(
    kind: usize,
    sources: impl Iterator<Item = &'a mut SourceVoice>,
    work: &mut Work,
    rows: &mut Rows,
    columns: &mut Columns,
) {
    macro_rules! all {
        ($kind:ident) => {
            sources
                .filter_map(|source| if let SourceVoice::$kind(voice) = source { Some(voice) } else { None })
        };
    }
    match kind {
        0 => work.fm.render(all!(Fm), columns),
        1 => subtractive::render(all!(Subtractive), rows, columns),
        _ => sampler::render(all!(Sampler), &mut work.window, rows, columns),
    }
}

/// The sources' working memory.
#[derive(Default)]
pub struct Work {
    fm: fm::Kernel,
    window: sampler::Window,
}
