//! The parameters of the plucked string.

use crate::{
    dsp::parameter::{parameters, sections},
    sound::body::BodySettings,
};

parameters! {
    pub struct PickSettings {
        /// Pluck position along the string. Harmonics with a node there are missing.
        position: f32 = 0.16, 0.02..=0.5, "";
        /// Cutoff of the pluck at middle C. Lower values give a softer pick.
        hardness: f32 = 4000.0, 100.0..=20000.0, "Hz", Logarithmic;
        /// Blends the pluck from a clean string shape to a noise burst.
        noise: f32 = 0.2, 0.0..=1.0, "";
    }
}

parameters! {
    pub struct PluckedStringSettings {
        /// Time to decay by 60 dB at middle C. High-frequency loss can shorten it.
        decay: f32 = 6.0, 0.05..=100.0, "s", Logarithmic;
        /// How much longer the highs ring than in the plain Karplus-Strong string.
        stretch: f32 = 1.0, 0.05..=100.0, "", Logarithmic;
        /// At 1, each octave up doubles the stretch, so high notes still ring, and shortens the decay.
        keytrack: f32 = 1.0, 0.0..=2.0, "";
        /// Karplus-Strong blend factor: 1 is a string, 0.5 a drum, and 0 a bottle an octave down.
        blend: f32 = 1.0, 0.0..=1.0, "";
    }
}

parameters! {
    pub struct Amplifier {
        /// Gain into a soft clipper; 0 bypasses it.
        drive: f32 = 0.0, 0.0..=40.0, "dB";
        /// Amount of feedback from the speaker to the string, which sustains the note.
        howl: f32 = 0.0, 0.0..=1.0, "";
        /// The harmonic that feeds back, like changing the distance to the speaker.
        harmonic: u8 = 2, 1..=6, "";
    }
}

#[derive(Clone, Debug, Default)]
pub struct Plucked {
    pub pick: PickSettings,
    pub string: PluckedStringSettings,
    pub body: BodySettings,
    pub amplifier: Amplifier,
}

sections!(Plucked { "pick" => pick, "string" => string, "body" => body, "amplifier" => amplifier, });
