//! How a note begins.

use crate::{
    dsp::envelope::EnvelopeShape,
    midi::{Key, Velocity},
};

#[derive(Clone, Copy, Debug)]
pub struct Strike {
    pub key: Key,
    pub velocity: Velocity,
    /// Semitones off the key.
    pub detune: f32,
    /// Semitones off the key that the note slides in from, and the seconds that takes.
    pub glide: (f32, f32),
    /// Factors for the patch's attack, decay and release times.
    pub stretch: [f32; 3],
    /// From -1, which takes a vibrato's delay away, to 1, which adds two seconds.
    pub vibrato_delay: f32,
    /// Its number among the copies of a unison.
    pub copy: u8,
    /// The same seed gives the same noise.
    pub seed: u32,
    /// Shared by all layers of the note, so that both sides of a sample draw the same chances.
    pub note_seed: u32,
}

impl Strike {
    pub fn new(key: Key, velocity: Velocity) -> Self {
        Self {
            key,
            velocity,
            detune: 0.0,
            glide: (0.0, 0.0),
            stretch: [1.0; 3],
            vibrato_delay: 0.0,
            copy: 0,
            seed: 0,
            note_seed: 0,
        }
    }

    pub fn stretched(&self, shape: &EnvelopeShape) -> EnvelopeShape {
        /// What is stretched of an instant attack, which no factor alone would slow.
        const LEAST_ATTACK: f32 = 0.02;
        let [attack, decay, release] = self.stretch;
        let attack = shape.attack * attack + (LEAST_ATTACK - shape.attack).max(0.0) * (attack - 1.0).max(0.0);
        EnvelopeShape { attack, decay: shape.decay * decay, release: shape.release * release, ..*shape }
    }

    /// The seconds to add to a vibrato's own delay.
    pub fn vibrato_later(&self, delay: f32) -> f32 {
        self.vibrato_delay * if self.vibrato_delay < 0.0 { delay } else { 2.0 }
    }
}
