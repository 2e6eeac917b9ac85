//! The values that a note starts with.

use crate::{
    dsp::envelope::EnvelopeShape,
    midi::{Key, Velocity},
    sound::AddedFilters,
};

#[derive(Clone, Copy, Debug)]
pub struct NoteOnParams {
    pub key: Key,
    pub velocity: Velocity,
    /// The offset from the key, in semitones.
    pub detune: f32,
    /// The glide's starting offset in semitones, and its duration in seconds.
    pub glide: (f32, f32),
    /// Factors for the patch's attack, decay and release times.
    pub stretch: [f32; 3],
    /// The same factors from the quick controls. Unlike those of controllers, no layer ignores them.
    pub quick_stretch: [f32; 3],
    pub added_filters: AddedFilters,
    /// From -1, which removes the vibrato delay, to 1, which adds two seconds.
    pub vibrato_delay: f32,
    /// The voice's index among the unison copies.
    pub copy: u8,
    /// The same seed gives the same noise.
    pub seed: u32,
    /// Shared by all layers of the note, so that both sides of a stereo sample get the same random values.
    pub note_seed: u32,
    pub context: NoteContext,
}

/// The circumstances of a note, which SFZ instruments can read as controllers.
#[derive(Clone, Copy, Debug)]
pub struct NoteContext {
    /// Semitones from the previous note on the channel.
    pub interval: i8,
    pub previous_velocity: Option<Velocity>,
    /// Whether an odd number of notes came before.
    pub is_alternate: bool,
    pub is_released: bool,
    pub program: u8,
    pub beats_a_minute: f32,
}

impl Default for NoteContext {
    fn default() -> Self {
        Self {
            interval: 0,
            previous_velocity: None,
            is_alternate: false,
            is_released: false,
            program: 0,
            beats_a_minute: 120.0,
        }
    }
}

impl NoteOnParams {
    pub fn new(key: Key, velocity: Velocity) -> Self {
        Self {
            key,
            velocity,
            detune: 0.0,
            glide: (0.0, 0.0),
            stretch: [1.0; 3],
            quick_stretch: [1.0; 3],
            added_filters: AddedFilters::default(),
            vibrato_delay: 0.0,
            copy: 0,
            seed: 0,
            note_seed: 0,
            context: NoteContext::default(),
        }
    }

    pub fn stretched(&self, shape: &EnvelopeShape) -> EnvelopeShape {
        /// Shorter attacks are lengthened as if they took this many seconds, since no factor can slow an attack of 0.
        const LEAST_ATTACK: f32 = 0.02;
        let [attack, decay, release] = self.stretch;
        let attack = shape.attack * attack + (LEAST_ATTACK - shape.attack).max(0.0) * (attack - 1.0).max(0.0);
        EnvelopeShape { attack, decay: shape.decay * decay, release: shape.release * release, ..*shape }
    }

    /// The seconds to add to a vibrato's own delay.
    pub fn extra_vibrato_delay(&self, delay: f32) -> f32 {
        self.vibrato_delay * if self.vibrato_delay < 0.0 { delay } else { 2.0 }
    }
}
