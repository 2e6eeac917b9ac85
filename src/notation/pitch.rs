//! Spelled pitches, which distinguish enharmonic notes such as F sharp and G flat.

use crate::{midi::Key, song::KeySignature};

const NATURALS: [i32; 7] = [0, 2, 4, 5, 7, 9, 11];

/// A name on the line of fifths: C is 0, G is 1, F is -1, F sharp is 6.
pub type Fifths = i32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pitch {
    /// Lines and spaces above C0.
    pub step: i32,
    /// Sharps, or flats if negative.
    pub alter: i32,
}

impl Pitch {
    /// Spells `key` with the note name `name`.
    pub fn named(key: Key, name: Fifths) -> Self {
        let alter = (name + 1).div_euclid(7);
        let octave = (i32::from(key.get()) - alter).div_euclid(12) - 1;
        Self { step: 7 * octave + (4 * name).rem_euclid(7), alter }
    }

    /// Spells `key` from the key signature alone, without context.
    pub fn in_key(key: Key, signature: KeySignature) -> Self {
        Self::named(key, name_near(key.pitch_class(), centre_of(signature)))
    }

    /// The pitch of a line or space under a key signature.
    pub fn on_step(step: i32, signature: KeySignature) -> Self {
        let natural = (2 * step + 1).rem_euclid(7) - 1;
        Self { step, alter: (i32::from(signature.sharps) + 5 - natural).div_euclid(7) }
    }

    pub fn letter(self) -> char {
        b"CDEFGAB"[self.step.rem_euclid(7) as usize].into()
    }

    pub fn octave(self) -> i32 {
        self.step.div_euclid(7)
    }

    pub fn key(self) -> Key {
        Key::clamped(12 * (self.octave() + 1) + NATURALS[self.step.rem_euclid(7) as usize] + self.alter)
    }
}

impl std::fmt::Display for Pitch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let signs = if self.alter < 0 { "b" } else { "#" }.repeat(self.alter.unsigned_abs() as usize);
        write!(f, "{}{signs}{}", self.letter(), self.octave())
    }
}

/// The centre, on the line of fifths, of a key's twelve usual note names: E flat to G sharp in C major, B flat
/// to D sharp in A minor.
pub fn centre_of(signature: KeySignature) -> f64 {
    f64::from(signature.sharps) + if signature.minor { 3.4 } else { 2.4 }
}

/// The name of a pitch class that is nearest to `centre`.
pub fn name_near(class: usize, centre: f64) -> Fifths {
    let name = 7 * class as i32 % 12;
    name + 12 * ((centre - f64::from(name)) / 12.0).round() as i32
}
