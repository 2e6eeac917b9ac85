//! Modulation routes, and the performer's controls that feed them.

use crate::dsp::parameter::{Value, choices, parameters};

choices! {
    /// Where a route starts.
    pub enum Modulator {
        /// 0 at velocity 100, -1 at none, and 0.27 at the top.
        Velocity = "velocity",
        /// Octaves above middle C.
        Key = "key",
        /// From -1 to 1, drawn once for each note.
        Random = "random",
        Wheel = "wheel",
        Pressure = "pressure",
        Envelope1 = "env1",
        Envelope2 = "env2",
        Lfo1 = "lfo1",
        Lfo2 = "lfo2",
        Lfo3 = "lfo3",
    }
}

choices! {
    /// Where a route ends. Pitches and cutoffs move in semitones, and levels in decibels.
    pub enum Target {
        Pitch = "pitch",
        Level = "level",
        Pan = "pan",
        Cutoff1 = "cutoff1",
        Cutoff2 = "cutoff2",
        /// The level of every FM modulator.
        Index = "index",
        Width = "width",
        Pitch2 = "osc2-pitch",
        Level2 = "osc2-level",
        Noise = "noise",
        /// The rest follow only MIDI values, through links. Attenuation is decibels less, and never below none.
        Attenuation = "attenuation",
        Resonance1 = "resonance1",
        Resonance2 = "resonance2",
        Reverb = "reverb",
        Chorus = "chorus",
        /// Turns one speaker down and the other up, where pan moves a sound between them.
        Balance = "balance",
        /// In hertz.
        Rate1 = "lfo1-rate",
        Rate2 = "lfo2-rate",
        Rate3 = "lfo3-rate",
    }
}

impl Target {
    pub const RATES: [Self; 3] = [Self::Rate1, Self::Rate2, Self::Rate3];
}

parameters! {
    pub struct Route {
        from: Modulator = Modulator::Velocity;
        to: Target = Target::Level;
        amount: f32 = 0.0, -144.0..=144.0, "";
    }
}

/// The sum of the routes to each target.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offsets([f32; Target::WORDS.len()]);

impl Offsets {
    #[inline]
    pub fn add(&mut self, routes: &[Route], modulators: &[f32; Modulator::WORDS.len()]) {
        for route in routes {
            self[route.to] += route.amount * modulators[route.from as usize];
        }
    }
}

impl std::ops::Index<Target> for Offsets {
    type Output = f32;

    #[inline]
    fn index(&self, target: Target) -> &f32 {
        &self.0[target as usize]
    }
}

impl std::ops::IndexMut<Target> for Offsets {
    #[inline]
    fn index_mut(&mut self, target: Target) -> &mut f32 {
        &mut self.0[target as usize]
    }
}

/// What a performer changes while a note sounds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Expression {
    /// In semitones.
    pub bend: f32,
    /// In semitones.
    pub tuning: f32,
    /// In semitones either way.
    pub vibrato: f32,
    pub wheel: f32,
    pub pressure: f32,
    /// From -1 to 1.
    pub brightness: f32,
}
