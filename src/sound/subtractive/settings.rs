//! The parameters of the subtractive source.

use super::string::StringSettings;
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
        /// The share of its cycle for which a pulse is high.
        width: f32 = 0.5, 0.02..=0.98, "";
        /// At 0 it stays on middle C whatever is played.
        keytrack: f32 = 1.0, 0.0..=2.0, "";
        /// Starts each note at a random phase, so that detuned pairs never beat alike.
        free: bool = false;
    }
}

impl OscillatorSettings {
    /// Its own pitch for that of the note.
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
        /// From the first oscillator.
        octave: i8 = -1, -2..=0, "octaves";
    }
}

choices! {
    pub enum Colour {
        White = "white",
        Pink = "pink",
    }
}

parameters! {
    pub struct Mix {
        noise: f32 = 0.0, 0.0..=1.0, "";
        /// Of the noise.
        colour: Colour = Colour::White;
        /// Starts the second oscillator afresh with each cycle of the first.
        sync: bool = false;
        /// The level of the product of the two oscillators.
        ring: f32 = 0.0, 0.0..=1.0, "";
        /// How deeply the second oscillator modulates the amplitude of the first.
        am: f32 = 0.0, 0.0..=1.0, "";
        /// How far the second oscillator modulates the phase of the first.
        pm: f32 = 0.0, 0.0..=12.0, "radians";
        /// Gain into a soft clipper; 0 bypasses it.
        drive: f32 = 0.0, 0.0..=40.0, "dB";
    }
}

#[derive(Clone, Debug)]
pub struct SubtractiveSettings {
    pub oscillators: [OscillatorSettings; 2],
    pub sub: SubSettings,
    pub string: StringSettings,
    pub mix: Mix,
}

impl Default for SubtractiveSettings {
    fn default() -> Self {
        let silent = OscillatorSettings::default();
        Self {
            oscillators: [OscillatorSettings { level: 1.0, ..silent }, silent],
            sub: SubSettings::default(),
            string: StringSettings::default(),
            mix: Mix::default(),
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
