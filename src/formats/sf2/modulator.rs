//! SoundFont modulators: their sources, their curves, and those that every instrument has.

use crate::sound::link::{Curve, Input};
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modulator {
    pub source: u16,
    pub generator: u16,
    pub amount: f32,
    pub scaler: u16,
    pub is_absolute: bool,
}

const fn default(source: u16, generator: u16, amount: f32) -> Modulator {
    Modulator { source, generator, amount, scaler: 0, is_absolute: false }
}

pub const VOLUME: Modulator = default(0x0587, 48, 960.0);
pub const EXPRESSION: Modulator = default(0x058B, 48, 960.0);
pub const REVERB: Modulator = default(0x00DB, 16, 200.0);
pub const CHORUS: Modulator = default(0x00DD, 15, 200.0);
/// The specification aims this at a pitch that no generator names; editors use fine tuning.
pub const BEND: Modulator = Modulator { scaler: 0x0010, ..default(0x020E, 52, 12_700.0) };

/// Velocity to cutoff is left out, as in FluidSynth: versions 2.01 and 2.04 disagree on it.
pub const DEFAULTS: [Modulator; 9] = [
    default(0x0502, 48, 960.0),
    default(0x000D, 6, 50.0),
    default(0x0081, 6, 50.0),
    default(0x028A, 17, 500.0),
    VOLUME,
    EXPRESSION,
    REVERB,
    CHORUS,
    BEND,
];

/// By a source's upper bits: direction, polarity, and linear, concave, convex or switch.
static CURVES: LazyLock<[Curve; 16]> =
    LazyLock::new(|| std::array::from_fn(|bits| Curve::new(|step| shape(bits, step))));

fn shape(bits: usize, step: f32) -> f32 {
    let concave = |x: f32| (-40.0 / 96.0 * (1.0 - x).log10()).min(1.0);
    let bend = |x: f32| match bits >> 2 {
        0 => x,
        1 => concave(x),
        2 => 1.0 - concave(1.0 - x),
        _ => f32::from(x >= 0.5),
    };
    let (is_negative, is_bipolar) = (bits & 1 == 1, bits & 2 == 2);
    if !is_bipolar {
        return bend(if is_negative { 127.0 - step } else { step } / 127.0);
    }
    let x = (step - 64.0) / if step < 64.0 { 64.0 } else { 63.0 };
    (if bits >> 2 == 3 { 1.0 } else { bend(x.abs()) }).copysign(x) * if is_negative { -1.0 } else { 1.0 }
}

impl Modulator {
    pub fn new([source, generator, amount, scaler, transform]: [u16; 5]) -> Self {
        Self { source, generator, amount: f32::from(amount as i16), scaler, is_absolute: transform == 2 }
    }

    /// One of these takes the other's place.
    pub fn is_same_as(&self, other: &Self) -> bool {
        (self.source, self.generator, self.scaler) == (other.source, other.generator, other.scaler)
    }

    /// `None` if a source is unknown, or is another modulator.
    pub fn inputs(&self) -> Option<Vec<(Input, Curve)>> {
        let input = |source: u16| {
            let input = match source as u8 {
                number @ 128.. => Input::Controller(number - 128, None),
                2 => Input::Velocity,
                3 => Input::Key,
                10 => Input::KeyPressure,
                13 => Input::Pressure,
                14 => Input::Bend,
                16 => Input::BendRange,
                _ => return None,
            };
            Some((input, CURVES.get(usize::from(source >> 8))?.clone()))
        };
        [self.source, self.scaler].into_iter().filter(|&source| source as u8 != 0).map(input).collect()
    }
}
