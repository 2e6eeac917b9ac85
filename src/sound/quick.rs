//! The quick controls, which shape any instrument across all its layers or zones.

use crate::dsp::{exp2, parameter::parameters};

const OCTAVES_OF_CUTOFF: f32 = 8.0;
const DECIBELS_OF_RESONANCE: f32 = 20.0;
const DOUBLINGS_OF_TIME: f32 = 6.0;

parameters! {
    /// At 0 each leaves the instrument as it is.
    pub struct QuickControls {
        /// Moves the low-pass filter of every layer. A layer without one gets one.
        cutoff: f32 = 0.0, -100.0..=100.0, "%";
        /// Adds to the resonance of every layer's low-pass filter.
        resonance: f32 = 0.0, -100.0..=100.0, "%";
        /// Lengthens or shortens the attack of the notes that follow.
        attack: f32 = 0.0, -100.0..=100.0, "%";
        /// Lengthens or shortens the release of the notes that follow.
        release: f32 = 0.0, -100.0..=100.0, "%";
    }
}

impl QuickControls {
    pub fn octaves(&self) -> f32 {
        self.cutoff * (OCTAVES_OF_CUTOFF / 100.0)
    }

    pub fn decibels(&self) -> f32 {
        self.resonance * (DECIBELS_OF_RESONANCE / 100.0)
    }

    /// The factors for attack, decay and release times.
    pub fn stretch(&self) -> [f32; 3] {
        [self.attack, 0.0, self.release]
            .map(|percent| if percent == 0.0 { 1.0 } else { exp2(percent * (DOUBLINGS_OF_TIME / 100.0)) })
    }
}
