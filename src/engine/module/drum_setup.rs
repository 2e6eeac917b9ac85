//! The changes that a song makes to single keys of a kit.

use crate::{
    dsp::{exp2, noise::scramble},
    midi::{Key, sysex::DrumParameter},
};

const UNSET: u8 = u8::MAX;

#[derive(Clone, Copy, Debug)]
pub struct DrumSetup([[u8; DrumParameter::COUNT]; 128]);

/// How one note differs from its patch and its channel.
#[derive(Clone, Copy, Debug)]
pub struct NoteAdjustment {
    pub gain: f32,
    /// Replaces the patch's pan.
    pub pan: Option<f32>,
    /// Replaces the patch's share of the channel's reverb send.
    pub reverb: Option<f32>,
    /// A factor on the channel's chorus send.
    pub chorus: f32,
    pub semitones: f32,
    /// Added to the channel's sound controllers.
    pub brightness: f32,
    pub resonance: f32,
    /// Factors on the attack and decay times.
    pub stretch: [f32; 2],
}

impl NoteAdjustment {
    pub const NONE: Self = Self {
        gain: 1.0,
        pan: None,
        reverb: None,
        chorus: 1.0,
        semitones: 0.0,
        brightness: 0.0,
        resonance: 0.0,
        stretch: [1.0; 2],
    };

    pub fn with_random_pan(self, seed: u32) -> Self {
        Self { pan: Some((scramble(!seed) % 127) as f32 / 63.0 - 1.0), ..self }
    }

    /// The two sides of a stereo sample keep their places, and move toward the new one.
    pub fn place(&self, own: f32) -> f32 {
        const ONE_SIDE: f32 = 0.95;
        self.pan.map_or(own, |pan| if own.abs() > ONE_SIDE { pan + own * (1.0 - pan.abs()) } else { pan })
    }
}

impl DrumSetup {
    pub const DEFAULT: Self = Self([[UNSET; DrumParameter::COUNT]; 128]);

    pub fn set(&mut self, key: Key, parameter: DrumParameter, value: u8) {
        self.0[key.index()][parameter as usize] = value;
    }

    /// `None` for a drum that is switched off.
    pub fn adjustment(&self, key: Key, seed: u32) -> Option<NoteAdjustment> {
        use DrumParameter::*;
        let get = |parameter| Some(self.0[key.index()][parameter as usize]).filter(|&value| value != UNSET);
        let share = |parameter| get(parameter).map(|value| f32::from(value) / 127.0);
        let offset = |parameter| get(parameter).map(|value| f32::from(value) - 64.0);
        let change = |parameter| offset(parameter).unwrap_or(0.0);
        let adjustment = NoteAdjustment {
            gain: share(Level).map_or(1.0, |level| level * level),
            pan: offset(Pan).map(|pan| pan / 63.0),
            reverb: share(Reverb),
            chorus: share(Chorus).unwrap_or(1.0),
            semitones: change(Pitch) + change(FinePitch) / 100.0,
            brightness: change(Cutoff) / 64.0,
            resonance: change(Resonance) / 64.0,
            // These are rates, so a higher value is a shorter time.
            stretch: [Attack, Decay].map(|rate| offset(rate).map_or(1.0, |rate| exp2(-3.0 * rate / 64.0))),
        };
        let adjustment = if get(Pan) == Some(0) { adjustment.with_random_pan(seed) } else { adjustment };
        (get(ReceivesNotes) != Some(0)).then_some(adjustment)
    }
}
