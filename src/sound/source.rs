//! The list of synthesis methods. To add one, implement [`SynthMethod`] in a new folder and add a line here.

use super::{
    Layer, ModTarget,
    figure::SourceFigure,
    fm,
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
    recording::FileUse,
};
use crate::dsp::{
    Block,
    envelope::EnvelopeShape,
    parameter::{Parameters, Sections},
};

/// The number of batch keys (kinds of recursive work), and the most voices in one batch.
pub const BATCH_KEYS: usize = fm::feedback::LONGEST_LOOP;
pub const LARGEST_BATCH: usize = fm::feedback::MOST_VOICES;

/// The properties of a synthesis method that do not depend on its settings.
pub struct SynthMethodInfo {
    pub name: &'static str,
    pub title: &'static str,
    pub targets: &'static [ModTarget],
    pub plain: &'static str,
    pub sides: u8,
    pub file: Option<FileUse>,
    pub rows: &'static [&'static str],
}

impl SynthMethodInfo {
    const fn of<M: SynthMethod>() -> Self {
        Self {
            name: M::NAME,
            title: M::TITLE,
            targets: M::TARGETS,
            plain: M::STARTER_PATCH,
            sides: M::SIDES,
            file: M::FILE,
            rows: M::ROWS,
        }
    }
}

macro_rules! sources {
    ($($synth:ident($synth_settings:ty),)* ; $other:ident($other_settings:ty)) => {
        sources!(@all $($synth($synth_settings),)* $other($other_settings),);

        impl Source {
            /// The default settings of each synthesis method other than the sampler.
            pub fn synthesizers() -> impl Iterator<Item = Self> {
                [$((|| Self::$synth(Default::default())) as fn() -> Self),*].into_iter().map(|new| new())
            }
        }
    };
    (@all $($method:ident($settings:ty),)*) => {
        /// A source's settings in a patch.
        #[derive(Clone, Debug)]
        #[allow(clippy::large_enum_variant, reason = "a layer is on the heap already")]
        pub enum Source {
            $($method($settings),)*
        }

        /// A source's state in a voice.
        #[derive(Clone, Debug)]
        #[allow(clippy::large_enum_variant, reason = "the audio thread cannot box a voice")]
        #[repr(u8)]
        pub enum SourceVoice {
            $($method(<$settings as SynthMethod>::Voice),)*
        }

        impl Source {
            pub fn about(&self) -> &'static SynthMethodInfo {
                match self { $(Self::$method(_) => &const { SynthMethodInfo::of::<$settings>() },)* }
            }

            pub fn warm_up() {
                $(<$settings>::warm_up();)*
            }

            pub fn sections(&self) -> &'static [&'static str] {
                match self { $(Self::$method(_) => <$settings>::own_sections(),)* }
            }

            pub(super) fn section(&mut self, name: &str) -> Option<&mut dyn Parameters> {
                match self { $(Self::$method(settings) => settings.own_section(name),)* }
            }

            pub(super) fn section_ref(&self, name: &str) -> Option<&dyn Parameters> {
                match self { $(Self::$method(settings) => settings.own_section_ref(name),)* }
            }

            pub(super) fn default_amp(&self) -> EnvelopeShape {
                match self { $(Self::$method(_) => <$settings>::amp(),)* }
            }

            pub(super) fn figure(&self, layer: &Layer) -> Option<SourceFigure> {
                match self { $(Self::$method(settings) => settings.figure(layer),)* }
            }

            pub fn ignores(&self, section: &str, name: &str) -> bool {
                match self { $(Self::$method(settings) => settings.ignores(section, name),)* }
            }
        }

        impl SourceVoice {
            #[inline]
            pub fn new(onset: &VoiceStartContext) -> Self {
                match &onset.layer.source { $(Source::$method(settings) => Self::$method(settings.start(onset)),)* }
            }

            #[inline]
            pub fn update_controls(&mut self, source: &Source, controls: &VoiceControls) {
                match (self, source) {
                    $((Self::$method(voice), Source::$method(settings)) => settings.update_controls(voice, controls),)*
                    _ => {}
                }
            }

            #[inline]
            pub fn advance(&mut self, audibility: f32) {
                match self { $(Self::$method(voice) => <$settings>::advance(voice, audibility),)* }
            }

            #[inline]
            pub fn render(&mut self, layer: &Layer, work: &mut SourceBuffers, out: &mut Block) {
                match self { $(Self::$method(voice) => <$settings>::render(voice, layer, work, out),)* }
            }

            pub fn follow_settings(&mut self, onset: &VoiceStartContext) {
                match (self, &onset.layer.source) {
                    $((Self::$method(voice), Source::$method(settings)) => settings.follow_settings(voice, onset),)*
                    _ => {}
                }
            }

            pub fn inherit(&mut self, old: &Self) {
                match (self, old) {
                    $((Self::$method(voice), Self::$method(old)) => <$settings>::inherit(voice, old),)*
                    _ => {}
                }
            }

            pub fn release(&mut self) {
                match self { $(Self::$method(voice) => <$settings>::release(voice),)* }
            }

            #[inline]
            pub fn ceiling(&self) -> f32 {
                match self { $(Self::$method(voice) => <$settings>::ceiling(voice),)* }
            }

            pub fn effort(&self) -> u32 {
                match self { $(Self::$method(voice) => <$settings>::effort(voice),)* }
            }
        }
    };
}

sources! {
    Subtractive(super::subtractive::SubtractiveSettings),
    Fm(super::fm::FmSettings),
    Additive(super::additive::Additive),
    Wavetable(super::wavetable::Wavetable),
    Waveshaping(super::waveshaping::Waveshaping),
    Granular(super::granular::Granular),
    Plucked(super::plucked::Plucked),
    Waveguide(super::waveguide::Waveguide),
    Modal(super::modal::Modal),
    Vocal(super::vocal::Vocal),
    ;
    Sampler(super::sampler::SamplerSettings)
}

impl Source {
    pub fn named(name: &str) -> Option<Self> {
        Self::synthesizers().find(|source| source.name() == name)
    }

    /// Whether this is one of the methods that `docs/sources.md` describes.
    pub fn is_classic(&self) -> bool {
        !matches!(self, Self::Subtractive(_) | Self::Fm(_) | Self::Sampler(_))
    }

    pub fn name(&self) -> &'static str {
        self.about().name
    }
}

impl SourceVoice {
    /// A voice that has a batch key must go through [`render_source_batch`] before it renders.
    #[inline]
    pub fn batch_key(&self) -> Option<usize> {
        if let Self::Fm(voice) = self { voice.batch_key() } else { None }
    }

    pub fn continue_phases_from(&mut self, other: &Self, source: &Source) {
        if let (Self::Fm(voice), Self::Fm(other), Source::Fm(settings)) = (self, other, source) {
            voice.continue_phases_from(other, settings);
        }
    }

    /// An upper bound on the remaining output, or 1 if the source does not know.
    pub fn remaining_peak(&self) -> f32 {
        if let Self::Sampler(voice) = self { voice.remaining_peak() } else { 1.0 }
    }
}

/// Renders the recursive part of each source's block, with one voice per SIMD lane.
pub fn render_source_batch<'a>(
    batch_key: usize,
    sources: impl Iterator<Item = (&'a mut SourceVoice, &'a mut Block)>,
    work: &mut SourceBuffers,
) {
    let voices =
        sources.filter_map(
            |(source, out)| if let SourceVoice::Fm(voice) = source { Some((voice, out)) } else { None },
        );
    fm::feedback::render(batch_key, voices, &mut work.loops);
}
