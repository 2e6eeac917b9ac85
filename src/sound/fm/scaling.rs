//! From the DX7's panel numbers to ratios, levels and rates.
//!
//! Levels are in doublings of amplitude. One of the DX7's level steps is an eighth of that.

use super::settings::{Curve, LfoSettings, OperatorSettings};
use crate::{
    dsp::{exp2, lfo::LfoShape},
    midi::{Key, Velocity},
};

/// Steps below full level. The lowest twenty settings lie further apart.
pub fn attenuation(level: u8) -> u8 {
    const LOWEST: [u8; 20] =
        [127, 122, 118, 114, 110, 107, 104, 102, 100, 98, 96, 94, 92, 90, 88, 86, 85, 84, 82, 81];
    LOWEST.get(usize::from(level)).copied().unwrap_or(99u8.saturating_sub(level))
}

/// The operator's level for this note, where 0 is full level at velocity 100.
pub fn output_level(settings: &OperatorSettings, key: Key, velocity: Velocity) -> f32 {
    let steps = (key_steps(settings, key) - f32::from(attenuation(settings.level))).min(0.0);
    let touch = 0.35 * (f32::from(velocity.get()) / 100.0).log2();
    steps / 8.0 + f32::from(settings.velocity) * touch
}

fn key_steps(settings: &OperatorSettings, key: Key) -> f32 {
    let distance = i32::from(key.get()) - i32::from(settings.breakpoint);
    let (depth, curve) = match distance {
        0.. => (settings.right, settings.rightcurve),
        _ => (settings.left, settings.leftcurve),
    };
    // The keyboard is scaled in groups of three semitones.
    let groups = ((distance.abs() + 1) / 3) as f32;
    let linear = 0.0803 * f32::from(depth) * groups;
    let exponential = 0.01 * f32::from(depth) * groups.max(2.25 * exp2(groups / 4.0) - 2.25);
    match curve {
        Curve::DownLinear => -linear,
        Curve::DownExponential => -exponential,
        Curve::UpExponential => exponential,
        Curve::UpLinear => linear,
    }
}

/// Doublings a second.
pub fn envelope_speed(rate: u8, settings: &OperatorSettings, key: Key) -> f32 {
    let height = (key.get() / 3).saturating_sub(7).min(31);
    let q = (41 * u32::from(rate) / 64 + u32::from(settings.ratescale * height / 8)).min(63);
    0.2819 / crate::dsp::DECIBELS_PER_DOUBLING * (1 << (q / 4)) as f32 * (1.0 + (q % 4) as f32 / 4.0)
}

/// A ratio, or for a fixed operator a frequency in hertz.
pub fn tuning(settings: &OperatorSettings, key: Key) -> f32 {
    let fine = f32::from(settings.fine) / 100.0;
    if settings.fixed {
        return 10f32.powf(f32::from(settings.coarse % 4) + fine);
    }
    // A step of detune is about 1.2 cents at middle C, and narrows going up.
    let cents = f32::from(settings.detune) * 1.2 * exp2(-0.41 * key.octaves());
    f32::from(settings.coarse).max(0.5) * (1.0 + fine) * (cents / 1200.0).exp2()
}

pub fn lfo_shape(settings: &LfoSettings) -> LfoShape {
    let speed = f32::from(settings.speed);
    let wait = 0.04 * (exp2(f32::from(settings.delay) / 16.0) - 1.0);
    LfoShape {
        wave: settings.wave,
        rate: (0.159 * speed * (1.0 + 0.06 * (speed - 63.0).max(0.0))).max(0.062),
        delay: wait,
        fade: wait.min(0.7),
        free: !settings.sync,
    }
}

#[inline]
pub fn vibrato_semitones(settings: &LfoSettings) -> f32 {
    const RANGES: [f32; 8] = [0.0, 0.47, 0.94, 1.55, 2.6, 4.3, 7.2, 12.0];
    RANGES[usize::from(settings.sensitivity % 8)] * f32::from(settings.pitch) / 99.0
}

#[inline]
pub fn tremolo_doublings(settings: &OperatorSettings) -> f32 {
    [0.0, 1.0, 2.0, 8.0][usize::from(settings.tremolo % 4)]
}

/// Semitones for a level of the pitch envelope: even steps, widening to four octaves at the ends.
pub fn pitch_semitones(level: u8) -> f32 {
    let steps = f32::from(level) - 50.0;
    0.375 * steps + (0.092 * (steps.abs() - 32.0).max(0.0).powi(2)).copysign(steps)
}

/// Semitones a second.
pub fn pitch_speed(rate: u8) -> f32 {
    let rate = f32::from(rate);
    0.563 * (1.0 + 0.55 * rate + 200.0 * (rate / 99.0).powf(4.6))
}
