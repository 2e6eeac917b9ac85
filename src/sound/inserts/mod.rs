//! Insert effects. Each has a file with its parameters and its [`EffectUnit`], and a line in the `effects!` list.

mod autopan;
mod chorus;
mod comb;
mod compressor;
mod convolution;
mod crusher;
mod delay;
mod distortion;
mod eq;
mod filter;
mod flanger;
mod gate;
mod limiter;
mod phaser;
mod reverb;
mod ring;
mod tremolo;
mod unknown;
mod vocoder;

mod band;
mod dynamics;
mod glide;
mod line;
mod oversampling;
mod partitions;
mod picture;
mod sweep;
#[cfg(test)]
mod tests;

pub use partitions::ImpulseResponse;
pub use picture::EffectGraph;

use crate::dsp::{SampleRate, Stereo, parameter::Parameters};
use std::sync::Arc;

/// The side-chain and transport state that an effect receives with each block.
pub struct EffectContext<'a> {
    /// The side-chain.
    pub key: Option<&'a Stereo>,
    /// Quarter notes per second.
    pub tempo: f32,
    /// The song position at the start of the block, in quarter notes.
    pub quarters: f64,
}

/// The signal processing of one kind of effect.
trait EffectUnit {
    type Settings;
    const HAS_SIDE_CHAIN: bool = false;
    const TAKES_RESPONSE: bool = false;
    /// Preset names, each with the settings that differ from the defaults.
    const PRESETS: &[(&str, &str)];

    fn new(rate: SampleRate) -> Self;

    fn load(&mut self, _: &Arc<ImpulseResponse>) {}

    fn process(&mut self, settings: &Self::Settings, context: &EffectContext, block: &mut Stereo);

    fn clear(&mut self);

    fn latency(_: SampleRate) -> usize {
        0
    }

    /// The longest silent gap before more output, in frames, excluding the latency.
    fn memory_frames(&self, _: &Self::Settings, _tempo: f32) -> usize {
        0
    }

    fn reduction(&self) -> Option<f32> {
        None
    }

    fn picture(_: &Self::Settings) -> Option<EffectGraph> {
        None
    }
}

macro_rules! effects {
    ($($file:ident::$kind:ident $title:literal,)*) => {
        /// An effect with its settings.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Effect {
            $(#[doc = $title] $kind($file::Settings),)*
        }

        enum AnyEffectUnit {
            $($kind(Box<$file::$kind>),)*
        }

        impl Effect {
            /// Every known kind at its defaults, in the order of the menu.
            pub fn all() -> Vec<Effect> {
                let all = [$(Self::$kind(Default::default())),*];
                all.into_iter().filter(|effect| !matches!(effect, Self::Unknown(_))).collect()
            }

            /// The identifier used in files.
            pub fn name(&self) -> &'static str {
                match self { $(Self::$kind(_) => stringify!($file),)* }
            }

            /// The display name.
            pub fn title(&self) -> &'static str {
                match self { $(Self::$kind(_) => $title,)* }
            }

            /// The settings, for listing and reading by name.
            pub fn parameters(&self) -> &dyn Parameters {
                match self { $(Self::$kind(settings) => settings,)* }
            }

            /// The settings, for changing by name or index.
            pub fn parameters_mut(&mut self) -> &mut dyn Parameters {
                match self { $(Self::$kind(settings) => settings,)* }
            }

            /// The named presets for this kind of effect.
            pub fn presets(&self) -> Vec<(&'static str, Effect)> {
                match self { $(Self::$kind(_) => Self::$kind(Default::default()).with_presets($file::$kind::PRESETS),)* }
            }

            /// Whether the effect has a side-chain input.
            pub fn has_side_chain(&self) -> bool {
                match self { $(Self::$kind(_) => $file::$kind::HAS_SIDE_CHAIN,)* }
            }

            /// Whether the effect needs an impulse response.
            pub fn takes_response(&self) -> bool {
                match self { $(Self::$kind(_) => $file::$kind::TAKES_RESPONSE,)* }
            }

            /// The latency in frames, which does not depend on the settings.
            pub fn latency(&self, rate: SampleRate) -> usize {
                match self { $(Self::$kind(_) => $file::$kind::latency(rate),)* }
            }

            /// A curve that shows what the settings do.
            pub fn picture(&self) -> Option<EffectGraph> {
                match self { $(Self::$kind(settings) => $file::$kind::picture(settings),)* }
            }
        }

        impl Processor {
            /// Allocates all the memory that this kind of effect can need at any settings.
            pub fn new(effect: &Effect, rate: SampleRate, response: Option<&Arc<ImpulseResponse>>) -> Self {
                // The first call allocates, so make it here rather than on the audio thread.
                crate::dsp::vector::level();
                let unit = match effect { $(Effect::$kind(_) => AnyEffectUnit::$kind(build(rate, response)),)* };
                Self { unit, latency: effect.latency(rate) }
            }

            /// Processes `block` in place, smoothing any changed settings. Does nothing if `effect` is of another kind.
            pub fn process(&mut self, effect: &Effect, context: &EffectContext, block: &mut Stereo) {
                match (&mut self.unit, effect) {
                    $((AnyEffectUnit::$kind(unit), Effect::$kind(settings)) => unit.process(settings, context, block),)*
                    _ => {}
                }
            }

            /// Clears tails. The next block uses its settings immediately, without smoothing.
            pub fn clear(&mut self) {
                match &mut self.unit { $(AnyEffectUnit::$kind(unit) => unit.clear(),)* }
            }

            /// The longest time, in frames, that the output can stay silent while more sound is still to come.
            pub fn memory_frames(&self, effect: &Effect, tempo: f32) -> usize {
                self.latency + match (&self.unit, effect) {
                    $((AnyEffectUnit::$kind(unit), Effect::$kind(settings)) => unit.memory_frames(settings, tempo),)*
                    _ => 0,
                }
            }

            /// The current gain reduction in decibels (0 or more), or `None` if this is not a dynamics effect.
            pub fn reduction(&self) -> Option<f32> {
                match &self.unit { $(AnyEffectUnit::$kind(unit) => unit.reduction(),)* }
            }
        }
    };
}

effects! {
    eq::Eq "EQ",
    filter::Filter "Filter",
    compressor::Compressor "Compressor",
    gate::Gate "Gate",
    limiter::Limiter "Limiter",
    delay::Delay "Delay",
    comb::Comb "Comb",
    chorus::Chorus "Chorus",
    flanger::Flanger "Flanger",
    phaser::Phaser "Phaser",
    tremolo::Tremolo "Tremolo",
    autopan::Autopan "Auto-pan",
    ring::Ring "Ring mod",
    distortion::Distortion "Distortion",
    crusher::Crusher "Bit-crusher",
    reverb::Reverb "Reverb",
    convolution::Convolution "Convolution",
    vocoder::Vocoder "Vocoder",
    unknown::Unknown "Unknown",
}

impl Effect {
    /// The effect with the file identifier `word`, at its default settings.
    pub fn named(word: &str) -> Option<Effect> {
        Self::all().into_iter().find(|effect| effect.name() == word)
    }

    /// Applies changes such as `rate=2 mix=0.5`.
    fn with(mut self, changes: &str) -> Option<Self> {
        for change in changes.split_whitespace() {
            let (name, text) = change.split_once('=')?;
            self.parameters_mut().set(name, text).ok()?;
        }
        Some(self)
    }

    fn with_presets(self, presets: &[(&'static str, &str)]) -> Vec<(&'static str, Effect)> {
        let vary = |changes| self.with(changes).expect("a test reads every preset");
        presets.iter().map(|&(name, changes)| (name, vary(changes))).collect()
    }
}

/// A running instance of an effect, with its state for one stereo signal.
pub struct Processor {
    unit: AnyEffectUnit,
    latency: usize,
}

fn build<U: EffectUnit>(rate: SampleRate, response: Option<&Arc<ImpulseResponse>>) -> Box<U> {
    let mut unit = Box::new(U::new(rate));
    if let Some(response) = response {
        unit.load(response);
    }
    unit
}
