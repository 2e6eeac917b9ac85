//! Patches, the voices that play them, and the effects.

pub mod additive;
pub mod address;
mod bank;
mod batch;
mod body;
pub mod effects;
pub mod figure;
mod filters;
pub mod flex;
pub mod fm;
mod granular;
pub mod inserts;
pub mod key_history;
pub mod link;
mod linked;
mod media;
mod method;
mod modal;
mod modulation;
mod patch;
mod plucked;
pub mod quick;
pub mod recording;
pub mod sampler;
mod source;
pub mod subtractive;
#[cfg(test)]
pub(crate) mod tests;
pub mod trigger;
mod vocal;
mod voice;
mod waveguide;
mod waveshaping;
mod wavetable;
mod xg_effects;
pub mod zone_parameters;

pub use bank::{BankSlot, GeneralMidiSound, PatchBank, PresetNumber, SampledSounds, Sound};
pub use batch::Batch;
pub use filters::AddedFilters;
pub use media::{AudioFileReader, Media};
pub use modulation::{Expression, ModRoute, ModTarget, RouteSource};
pub use patch::{Layer, Patch, PatchSettings, Routing, VoiceMode};
pub use source::{Source, SynthMethodInfo};
pub use voice::{MovedSettings, NoteContext, NoteOnParams, Voice, VoiceAutomation, VoiceMix};
