//! The formants of vowels.

use crate::dsp::{gain_of_decibels, parameter::choices};

pub const FORMANTS: usize = 5;

choices! {
    pub enum Vowel {
        Father = "ah",
        Sat = "a",
        Bed = "eh",
        See = "ee",
        Saw = "aw",
        Too = "oo",
        Sir = "er",
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Formant {
    pub hertz: f32,
    /// In hertz, between the points that are 3 dB down.
    pub width: f32,
    pub level: f32,
}

impl Vowel {
    /// Each formant's hertz and decibels. The first three are Peterson and Barney's averages for men.
    fn peaks(self) -> [(f32, f32); FORMANTS] {
        let [first, second, third] = match self {
            Self::Father => [(730.0, -1.0), (1090.0, -5.0), (2440.0, -28.0)],
            Self::Sat => [(660.0, -1.0), (1720.0, -12.0), (2410.0, -22.0)],
            Self::Bed => [(530.0, -2.0), (1840.0, -17.0), (2480.0, -24.0)],
            Self::See => [(270.0, -4.0), (2290.0, -24.0), (3010.0, -28.0)],
            Self::Saw => [(570.0, 0.0), (840.0, -7.0), (2410.0, -34.0)],
            Self::Too => [(300.0, -3.0), (870.0, -19.0), (2240.0, -43.0)],
            Self::Sir => [(490.0, -5.0), (1350.0, -15.0), (1690.0, -20.0)],
        };
        [first, second, third, (3350.0, third.1 - 4.0), (4200.0, third.1 - 14.0)]
    }

    /// `brightness` is in decibels for the third formant and above, and half that for the second.
    pub fn toward(self, other: Self, morph: f32, brightness: f32) -> [Formant; FORMANTS] {
        const WIDTHS: [f32; FORMANTS] = [80.0, 90.0, 120.0, 140.0, 180.0];
        let (from, to) = (self.peaks(), other.peaks());
        std::array::from_fn(|index| {
            let ((hertz, decibels), (end, last)) = (from[index], to[index]);
            let level = gain_of_decibels(
                decibels + (last - decibels) * morph + brightness * index.min(2) as f32 / 2.0,
            );
            Formant { hertz: hertz + (end - hertz) * morph, width: WIDTHS[index], level }
        })
    }
}

impl Formant {
    /// The formant's output power for harmonics of amplitude 1 that are `pitch` hertz apart.
    pub fn power(&self, pitch: f32) -> f32 {
        let reach = std::f32::consts::PI * self.width / pitch;
        let (near, off) = ((-reach).exp(), (std::f32::consts::TAU * self.hertz / pitch).cos());
        self.level * self.level * 0.5 * reach * (1.0 - near * near) / (1.0 + near * near - 2.0 * near * off)
    }
}
