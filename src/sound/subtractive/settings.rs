//! The parameters of the subtractive source.

use super::string::StruckStringSettings;
use crate::dsp::{
    oscillator::Waveform,
    parameter::{choices, parameters, sections},
};

parameters! {
    pub struct OscillatorSettings {
        wave: Waveform = Waveform::Saw;
        level: f32 = 0.0, 0.0..=1.0, "";
        octave: i8 = 0, -4..=4, "octaves";
        tune: f32 = 0.0, -72.0..=72.0, "semitones";
        cents: f32 = 0.0, -100.0..=100.0, "cents";
        /// Pulse width, as a fraction of the cycle.
        width: f32 = 0.5, 0.02..=0.98, "";
        /// At 0 the oscillator stays on middle C for every key.
        keytrack: f32 = 1.0, 0.0..=2.0, "";
        /// Starts each note at a random phase, so that detuned pairs never beat alike.
        free: bool = false;
    }
}

impl OscillatorSettings {
    /// The oscillator's pitch for a note's pitch.
    #[inline]
    pub fn pitch(&self, note: f32) -> f32 {
        let tracked = note + (self.keytrack - 1.0) * (note - 60.0);
        tracked + self.tune + 12.0 * f32::from(self.octave) + 0.01 * self.cents
    }
}

parameters! {
    pub struct SubSettings {
        wave: Waveform = Waveform::Pulse;
        level: f32 = 0.0, 0.0..=1.0, "";
        /// Octave relative to oscillator 1.
        octave: i8 = -1, -2..=0, "octaves";
    }
}

choices! {
    pub enum NoiseColour {
        White = "white",
        Pink = "pink",
    }
}

parameters! {
    pub struct OscillatorMix {
        noise: f32 = 0.0, 0.0..=1.0, "";
        /// Colour of the noise.
        colour: NoiseColour = NoiseColour::White;
        /// Hard-syncs oscillator 2 to oscillator 1.
        sync: bool = false;
        /// Level of the ring modulation of the two oscillators.
        ring: f32 = 0.0, 0.0..=1.0, "";
        /// Depth of amplitude modulation of oscillator 1 by oscillator 2.
        am: f32 = 0.0, 0.0..=1.0, "";
        /// Depth of phase modulation of oscillator 1 by oscillator 2.
        pm: f32 = 0.0, 0.0..=12.0, "radians";
        /// Gain into a soft clipper; 0 bypasses it.
        drive: f32 = 0.0, 0.0..=40.0, "dB";
    }
}

#[derive(Clone, Debug)]
pub struct SubtractiveSettings {
    pub oscillators: [OscillatorSettings; 2],
    pub sub: SubSettings,
    pub string: StruckStringSettings,
    pub mix: OscillatorMix,
}

impl Default for SubtractiveSettings {
    fn default() -> Self {
        let silent = OscillatorSettings::default();
        Self {
            oscillators: [OscillatorSettings { level: 1.0, ..silent }, silent],
            sub: SubSettings::default(),
            string: StruckStringSettings::default(),
            mix: OscillatorMix::default(),
        }
    }
}

sections!(SubtractiveSettings {
    "osc1" => oscillators[0],
    "osc2" => oscillators[1],
    "sub" => sub,
    "string" => string,
    "mix" => mix,
});
