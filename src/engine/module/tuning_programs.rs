//! The tuning programs of the MIDI Tuning Standard.

use crate::midi::Key;
use arrayvec::ArrayVec;

/// A further program replaces the oldest, since the audio thread cannot allocate one.
const MOST_PROGRAMS: usize = 8;

/// Each has its bank and number, and each key's offset from equal temperament in semitones.
#[derive(Clone, Debug, Default)]
pub struct TuningPrograms(ArrayVec<([u8; 2], [f32; 128]), MOST_PROGRAMS>);

impl TuningPrograms {
    pub fn set(&mut self, program: [u8; 2], key: Key, pitch: f32) {
        let place = self.0.iter().position(|own| own.0 == program).unwrap_or_else(|| {
            if self.0.is_full() {
                self.0.remove(0);
            }
            self.0.push((program, [0.0; 128]));
            self.0.len() - 1
        });
        self.0[place].1[key.index()] = pitch - f32::from(key.get());
    }

    pub fn offset(&self, program: [u8; 2], key: Key) -> f32 {
        self.0.iter().find(|own| own.0 == program).map_or(0.0, |own| own.1[key.index()])
    }
}
