//! Scales and chords.

use crate::{midi::Key, song::KeySignature};
use std::fmt;

/// Each mode's name and its intervals in semitones above the root.
pub const MODES: [(&str, &[i32]); 12] = [
    ("Major", &[0, 2, 4, 5, 7, 9, 11]),
    ("Minor", &[0, 2, 3, 5, 7, 8, 10]),
    ("Harmonic minor", &[0, 2, 3, 5, 7, 8, 11]),
    ("Melodic minor", &[0, 2, 3, 5, 7, 9, 11]),
    ("Dorian", &[0, 2, 3, 5, 7, 9, 10]),
    ("Phrygian", &[0, 1, 3, 5, 7, 8, 10]),
    ("Lydian", &[0, 2, 4, 6, 7, 9, 11]),
    ("Mixolydian", &[0, 2, 4, 5, 7, 9, 10]),
    ("Major pentatonic", &[0, 2, 4, 7, 9]),
    ("Minor pentatonic", &[0, 3, 5, 7, 10]),
    ("Blues", &[0, 3, 5, 6, 7, 10]),
    ("Whole tone", &[0, 2, 4, 6, 8, 10]),
];
pub const MODE_NAMES: [&str; 12] = {
    let (mut names, mut index) = ([""; 12], 0);
    while index < names.len() {
        names[index] = MODES[index].0;
        index += 1;
    }
    names
};
pub const ROOTS: [&str; 12] = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scale {
    /// Semitones above C.
    pub root: usize,
    /// An index into [`MODES`].
    pub mode: usize,
}

impl From<KeySignature> for Scale {
    fn from(key: KeySignature) -> Self {
        Self {
            root: (7 * i32::from(key.sharps) + if key.minor { 9 } else { 0 }).rem_euclid(12) as usize,
            mode: key.minor.into(),
        }
    }
}

impl fmt::Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", ROOTS[self.root], MODES[self.mode].0.to_lowercase())
    }
}

impl Scale {
    /// The major or minor scale that best fits these pitch class weights. Returns `self` unless another scale fits
    /// clearly better.
    pub fn fitted_to(self, weights: [i64; 12]) -> Self {
        let held = |scale: Self| -> i64 {
            MODES[scale.mode].1.iter().map(|&step| weights[(scale.root + step as usize) % 12]).sum()
        };
        let all = (0..12).flat_map(|root| [1, 0].map(|mode| Self { root, mode }));
        let best = all.max_by_key(|&scale| (held(scale), weights[scale.root]));
        best.filter(|&best| 50 * held(best) > 51 * held(self)).unwrap_or(self)
    }

    /// The degree at or below the key, counted through the octaves.
    pub fn degree_of(self, key: Key) -> i32 {
        let (steps, above) = (MODES[self.mode].1, i32::from(key.get()) - self.root as i32);
        above.div_euclid(12) * steps.len() as i32
            + steps.partition_point(|&step| step <= above.rem_euclid(12)) as i32
            - 1
    }

    fn number_of(self, degree: i32) -> i32 {
        let (steps, count) = (MODES[self.mode].1, MODES[self.mode].1.len() as i32);
        self.root as i32 + 12 * degree.div_euclid(count) + steps[degree.rem_euclid(count) as usize]
    }

    pub fn contains(self, key: Key) -> bool {
        self.number_of(self.degree_of(key)) == i32::from(key.get())
    }

    pub fn nearest(self, key: Key) -> Key {
        let near = [0, 1]
            .map(|by| self.number_of(self.degree_of(key) + by))
            .into_iter()
            .filter(|number| (0..128).contains(number));
        near.min_by_key(|number| number.abs_diff(key.get().into())).map_or(key, Key::clamped)
    }

    /// Moves a key by scale degrees. A key outside the scale keeps its offset from the degree below.
    pub fn stepped(self, key: Key, degrees: i32) -> Key {
        key.transposed(self.number_of(self.degree_of(key) + degrees) - self.number_of(self.degree_of(key)))
    }
}

/// The chord that one click draws in the piano roll.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChordType {
    name: &'static str,
    steps: &'static [i32],
    /// Whether the steps are degrees of the scale, and not semitones.
    is_in_scale: bool,
}

impl ChordType {
    const fn fixed(name: &'static str, steps: &'static [i32]) -> Self {
        Self { name, steps, is_in_scale: false }
    }

    pub const ALL: [Self; 15] = [
        Self::fixed("Single note", &[0]),
        Self { name: "Triad in scale", steps: &[0, 2, 4], is_in_scale: true },
        Self { name: "7th in scale", steps: &[0, 2, 4, 6], is_in_scale: true },
        Self::fixed("Major", &[0, 4, 7]),
        Self::fixed("Minor", &[0, 3, 7]),
        Self::fixed("7", &[0, 4, 7, 10]),
        Self::fixed("Major 7", &[0, 4, 7, 11]),
        Self::fixed("Minor 7", &[0, 3, 7, 10]),
        Self::fixed("Diminished", &[0, 3, 6]),
        Self::fixed("Augmented", &[0, 4, 8]),
        Self::fixed("Sus 2", &[0, 2, 7]),
        Self::fixed("Sus 4", &[0, 5, 7]),
        Self::fixed("Add 9", &[0, 4, 7, 14]),
        Self::fixed("Fifth", &[0, 7]),
        Self::fixed("Octave", &[0, 12]),
    ];

    pub fn on(self, root: Key, scale: Scale) -> Vec<Key> {
        let mut keys: Vec<_> = self
            .steps
            .iter()
            .map(|&step| if self.is_in_scale { scale.stepped(root, step) } else { root.transposed(step) })
            .collect();
        keys.dedup();
        keys
    }
}

impl fmt::Display for ChordType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
