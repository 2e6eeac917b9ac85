//! What each key plays in the song's tuning.

use crate::{midi::Key, song::tuning::Tuning};

/// A temperament or a different concert pitch moves no key further than this many semitones.
const TEMPERED: f32 = 2.5;

/// The key that an instrument receives, and the detuning from that key in semitones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TunedKey {
    pub key: Key,
    pub detune: f32,
}

impl TunedKey {
    pub fn plain(key: Key) -> Self {
        Self { key, detune: 0.0 }
    }

    /// Keeps this key, and detunes it by the interval between two others.
    pub fn bent(self, from: Self, to: Self) -> Self {
        let interval = f32::from(to.key.get()) - f32::from(from.key.get()) + to.detune - from.detune;
        Self { detune: self.detune + interval, ..self }
    }
}

pub struct TunedKeys([Option<TunedKey>; 128]);

impl TunedKeys {
    /// In a temperament every key keeps its number, so key switches still work. In any other tuning a key maps to the
    /// key nearest its pitch, so that the samples and the key scaling suit that pitch.
    pub fn new(tuning: &Tuning) -> Self {
        let keys: [_; 128] = std::array::from_fn(|number| Key::clamped(number as i32));
        let pitches = keys.map(|key| Some((key, tuning.pitch(key)?)));
        let is_temperament =
            pitches.iter().flatten().all(|(key, pitch)| (pitch - f32::from(key.get())).abs() <= TEMPERED);
        let tuned = |(own, pitch): (Key, f32)| {
            let key = if is_temperament { own } else { Key::clamped(pitch.round() as i32) };
            TunedKey { key, detune: pitch - f32::from(key.get()) }
        };
        Self(pitches.map(|pitch| pitch.map(tuned)))
    }

    /// `None` for a silent key. Drums keep their keys in any tuning.
    pub fn get(&self, key: Key, is_drum: bool) -> Option<TunedKey> {
        if is_drum { Some(TunedKey::plain(key)) } else { self.0[key.index()] }
    }
}
