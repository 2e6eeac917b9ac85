//! The vibration modes of struck objects.

use crate::dsp::parameter::choices;
use std::f32::consts::PI;

pub const MODES: usize = 32;

choices! {
    pub enum ModalShape {
        /// A uniform bar that is free at both ends, as in a glockenspiel.
        Bar = "bar",
        /// Undercut until its second mode is two octaves up.
        Marimba = "marimba",
        /// Undercut until its second mode is a twelfth up.
        Xylophone = "xylophone",
        /// A long tube, whose note is an octave below its fourth mode.
        Chime = "chime",
        Bell = "bell",
        Bowl = "bowl",
        /// A round membrane.
        Drum = "drum",
        /// A timpani membrane, whose modes the enclosed air pulls toward a harmonic series.
        Kettle = "kettle",
        /// A square membrane.
        Square = "square",
        String = "string",
        /// Masses joined by springs.
        Chain = "chain",
    }
}

/// The zeros of the Bessel functions in order, each with its number of nodal diameters.
#[rustfmt::skip]
const ROUND: [(f32, u8); MODES] = [
    (2.4048, 0), (3.8317, 1), (5.1356, 2), (5.5201, 0), (6.3802, 3), (7.0156, 1), (7.5883, 4), (8.4172, 2),
    (8.6537, 0), (8.7715, 5), (9.7610, 3), (9.9361, 6), (10.1735, 1), (11.0647, 4), (11.0864, 7), (11.6198, 2),
    (11.7915, 0), (12.2251, 8), (12.3386, 5), (13.0152, 3), (13.3237, 1), (13.3543, 9), (13.5893, 6), (14.3725, 4),
    (14.4755, 10), (14.7960, 2), (14.8213, 7), (14.9309, 0), (15.5898, 11), (15.7002, 5), (16.0378, 8), (16.2235, 3),
];

/// The number of half waves along each side of a square membrane, with one entry per distinct frequency.
#[rustfmt::skip]
const SQUARE: [(u8, u8); MODES] = [
    (1, 1), (1, 2), (2, 2), (1, 3), (2, 3), (1, 4), (3, 3), (2, 4), (3, 4), (1, 5), (2, 5), (4, 4), (3, 5), (1, 6), (2, 6), (4, 5),
    (3, 6), (5, 5), (4, 6), (2, 7), (3, 7), (5, 6), (4, 7), (2, 8), (6, 6), (3, 8), (5, 7), (4, 8), (1, 9), (6, 7), (5, 8), (3, 9),
];

impl ModalShape {
    /// A mode's frequency as a multiple of the note's. Modes count from 0.
    pub fn ratio(self, mode: usize) -> f32 {
        let number = mode as f32 + 1.0;
        match self {
            Self::Bar => free_bar(mode),
            Self::Marimba => listed(&[1.0, 4.0, 10.0, 18.2, 28.0], 2.0, mode),
            Self::Xylophone => listed(&[1.0, 3.0, 6.2, 10.3, 14.9], 1.8, mode),
            Self::Chime => listed(&[0.22, 0.62, 1.21, 2.0, 2.97, 4.12, 5.43, 6.88], 1.7, mode),
            // Hum, prime, tierce, quint and nominal, and then the rim's modes.
            Self::Bell => {
                listed(&[0.5, 1.0, 1.19, 1.5, 2.0, 2.51, 2.66, 3.01, 4.17, 5.43, 6.8, 8.22], 1.9, mode)
            }
            Self::Bowl => listed(&[1.0, 2.8, 5.2, 8.1, 11.5], 1.6, mode),
            Self::Drum => ROUND[mode].0 / ROUND[0].0,
            Self::Kettle => listed(&[1.0, 1.5, 1.98, 2.44, 2.89, 3.32], 0.75, mode),
            Self::Square => f32::from(SQUARE[mode].0).hypot(SQUARE[mode].1.into()) / 2f32.sqrt(),
            Self::String => number,
            Self::Chain => (number * PI / (2 * MODES + 2) as f32).sin() / (PI / (2 * MODES + 2) as f32).sin(),
        }
    }

    /// A mode's amplitude at `position`, which runs from 0 at the edge to 0.5 in the middle.
    pub fn reach(self, mode: usize, position: f32) -> f32 {
        let wave = |half_waves: f32| (PI * half_waves * position).sin();
        match self {
            Self::String | Self::Chain => wave(mode as f32 + 1.0),
            Self::Square => wave(SQUARE[mode].0.into()) * wave(SQUARE[mode].1.into()),
            Self::Drum => bessel(ROUND[mode].1, ROUND[mode].0 * (1.0 - 2.0 * position)) * 1.5,
            Self::Bar | Self::Marimba | Self::Xylophone => {
                (PI * ((mode as f32 + 1.5) * position + 0.25)).cos()
            }
            // These are struck on the rim, where every mode moves. Further in, the high ones fall away.
            Self::Chime | Self::Bell | Self::Bowl | Self::Kettle => {
                1.0 / (1.0 + position * position * mode as f32)
            }
        }
    }
}

/// The Bessel function of the first kind, by numerical integration.
fn bessel(order: u8, x: f32) -> f32 {
    const STEPS: usize = 20;
    let angles = (0..STEPS).map(|step| PI * (step as f32 + 0.5) / STEPS as f32);
    angles.map(|angle| (f32::from(order) * angle - x * angle.sin()).cos()).sum::<f32>() / STEPS as f32
}

fn free_bar(mode: usize) -> f32 {
    if mode == 0 { 1.0 } else { ((2.0 * mode as f32 + 3.0) / 3.0112).powi(2) }
}

/// Looks up a mode's ratio. Beyond the list, ratios grow as the mode's number to the `power`.
fn listed(ratios: &[f32], power: f32, mode: usize) -> f32 {
    let beyond = || ratios[ratios.len() - 1] * ((mode as f32 + 1.0) / ratios.len() as f32).powf(power);
    ratios.get(mode).copied().unwrap_or_else(beyond)
}
