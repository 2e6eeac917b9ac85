//! The body of a string instrument, modelled by its lowest resonances.

use crate::dsp::{
    Block, Ramp, SILENCE, exp2,
    noise::Noise,
    parameter::{choices, parameters},
    resonators::Resonators,
    vector::{self, LANES, Lanes},
};
use std::f32::consts::PI;

choices! {
    pub enum BodyType {
        None = "none",
        Guitar = "guitar",
        Harp = "harp",
        Banjo = "banjo",
        Violin = "violin",
        Cello = "cello",
    }
}

parameters! {
    pub struct BodySettings {
        build: BodyType = BodyType::None;
        /// Amount of body resonance. At 0 only the string is heard.
        amount: f32 = 0.6, 0.0..=1.0, "";
        /// Shifts the resonances. Higher values sound like a smaller body.
        tune: f32 = 0.0, -24.0..=24.0, "semitones";
    }
}

impl BodyType {
    /// Returns the air resonance and first two plate resonances in hertz, the highest resonance, and their Q.
    fn modes(self) -> Option<([f32; 3], f32, f32)> {
        Some(match self {
            Self::None => return None,
            Self::Guitar => ([100.0, 195.0, 245.0], 2800.0, 14.0),
            Self::Harp => ([150.0, 175.0, 290.0], 1800.0, 9.0),
            Self::Banjo => ([220.0, 300.0, 480.0], 4200.0, 8.0),
            Self::Violin => ([280.0, 460.0, 545.0], 4000.0, 14.0),
            Self::Cello => ([100.0, 175.0, 205.0], 2300.0, 12.0),
        })
    }
}

#[derive(Clone, Debug)]
pub struct ResonantBody {
    resonators: Resonators,
    direct: f32,
}

impl BodySettings {
    /// Builds the body for a note of `hertz` at sample rate `rate`. Returns `None` if the body is off.
    pub fn body(&self, hertz: f32, rate: f32) -> Option<ResonantBody> {
        let (lowest, highest, sharpness) = self.build.modes().filter(|_| self.amount > 0.0)?;
        // The higher modes are spaced irregularly. A fixed seed keeps them the same on every note.
        let (mut chance, mut resonators) = (Noise::new(self.build as u32), Resonators::default());
        let frequencies: Lanes = std::array::from_fn(|mode| {
            let share = (mode as f32 - 2.0 + 0.3 * chance.next()) / (LANES - 3) as f32;
            let hertz =
                lowest.get(mode).copied().unwrap_or_else(|| lowest[2] * (highest / lowest[2]).powf(share));
            (hertz * exp2(self.tune / 12.0) / rate).min(0.45)
        });
        let losses = frequencies.map(|frequency| PI * frequency / sharpness);
        resonators.tune(&frequencies, &losses);
        resonators.feed = std::array::from_fn(|mode| {
            // Adjacent modes with the same sign would cancel between their peaks.
            let sign = if mode % 2 == 0 { 1.0 } else { -1.0 };
            2.0 * losses[mode] * sign * self.amount * if mode < 3 { 1.8 } else { 1.2 + 0.4 * chance.next() }
        });
        Some(ResonantBody { resonators, direct: 1.0 - 0.4 * self.amount }.with_even_loudness(hertz, rate))
    }

    pub fn ignores(&self, name: &str) -> bool {
        self.build == BodyType::None && name != "build"
    }
}

impl ResonantBody {
    /// Evens out loudness from note to note, as a player would, while keeping each note's timbre.
    fn with_even_loudness(mut self, hertz: f32, rate: f32) -> Self {
        const EVENNESS: f32 = 0.8;
        /// A string's harmonics fall by 6 dB an octave, and faster above this.
        const CORNER_HERTZ: f32 = 2000.0;
        let harmonics = [1.0, 2.0, 3.0, 4.0].map(|number| number * hertz);
        let weight = |own: f32| (own * own * (1.0 + (own / CORNER_HERTZ).powi(4))).recip();
        let power = |own: f32| weight(own) * (self.resonators.response(own / rate) + self.direct).norm_sqr();
        let power = harmonics.map(power).iter().sum::<f32>() / harmonics.map(weight).iter().sum::<f32>();
        let gain = power.max(0.2).powf(-0.5 * EVENNESS);
        (self.direct, self.resonators.feed) =
            (self.direct * gain, self.resonators.feed.map(|feed| feed * gain));
        self
    }

    pub fn colour(&mut self, block: &mut Block) {
        let dry = std::mem::replace(block, SILENCE);
        vector::add_ramped(block, &dry, Ramp::steady(self.direct));
        self.resonators.ring(&dry, block);
    }

    /// Whether the resonances have decayed to 80 dB below full scale.
    pub fn has_decayed(&self) -> bool {
        self.resonators.ceiling() < 1e-4
    }

    pub fn inherit(&mut self, old: &Self) {
        self.resonators.inherit(&old.resonators);
    }
}
