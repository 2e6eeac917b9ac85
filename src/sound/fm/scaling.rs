//! Converts the DX7's panel values to ratios, levels and rates, as measured at Dexed's output.
//!
//! Levels are in doublings of amplitude. One of the DX7's level steps is an eighth of that.

use super::settings::{KeyScalingCurve, LfoSettings, OperatorSettings};
use crate::{
    dsp::{exp2, hertz_of_pitch},
    midi::{Key, Velocity},
};

/// The level at which an operator is silent.
pub const FLOOR: f32 = -15.0;

/// Steps below full level. The lowest twenty settings lie further apart.
pub fn attenuation(level: u8) -> u8 {
    const LOWEST: [u8; 20] =
        [127, 122, 118, 114, 110, 107, 104, 102, 100, 98, 96, 94, 92, 90, 88, 86, 85, 84, 82, 81];
    LOWEST.get(usize::from(level)).copied().unwrap_or(99u8.saturating_sub(level))
}

/// Interpolates linearly between measured points, and rounds to a whole number.
fn interpolate(points: &[(u8, i16)], at: u8) -> f32 {
    let next = points.partition_point(|point| point.0 < at).clamp(1, points.len() - 1);
    let [(x0, y0), (x1, y1)] = [points[next - 1], points[next]].map(|(x, y)| (f32::from(x), f32::from(y)));
    (y0 + (y1 - y0) * (f32::from(at) - x0) / (x1 - x0)).round()
}

/// The operator's level for this note, where 0 is full level.
pub fn output_level(settings: &OperatorSettings, key: Key, velocity: Velocity) -> f32 {
    /// Indexed by half the velocity. Values are 128ths of a doubling per step of sensitivity.
    #[rustfmt::skip]
    const TOUCH: &[(u8, i16)] = &[
        (0, -239), (1, -169), (2, -153), (4, -133), (8, -107), (12, -87), (17, -69), (23, -53),
        (30, -37), (36, -23), (40, -15), (47, -4), (50, 1), (54, 5), (63, 15),
    ];
    let steps = (key_steps(settings, key) - f32::from(attenuation(settings.level))).min(0.0);
    let touch = f32::from(settings.velocity) * interpolate(TOUCH, velocity.get() / 2);
    steps / 8.0 + (touch / 8.0).ceil() / 16.0
}

fn key_steps(settings: &OperatorSettings, key: Key) -> f32 {
    let distance = i32::from(key.get()) - i32::from(settings.breakpoint);
    let (depth, curve) = match distance {
        0.. => (settings.right, settings.rightcurve),
        _ => (settings.left, settings.leftcurve),
    };
    // The keyboard is scaled in groups of three semitones.
    let (groups, slope) = (((distance.abs() + 1) / 3) as f32, 0.080_33 * f32::from(depth));
    // The exponential curve doubles with each octave, and is linear at both ends.
    let bent = (2.083 * exp2(groups.min(22.0) / 4.0)).floor() + 16.0 * (groups - 22.0).max(0.0);
    let bent = if groups < 10.0 { groups } else { bent.min(250.0) };
    let (linear, exponential) = ((slope * groups).floor(), (slope * bent / 8.0).floor());
    match curve {
        KeyScalingCurve::DownLinear => -linear,
        KeyScalingCurve::DownExponential => -exponential,
        KeyScalingCurve::UpExponential => exponential,
        KeyScalingCurve::UpLinear => linear,
    }
}

/// How much rate scaling adds on this key, in quarters of a doubling.
fn rate_boost(settings: &OperatorSettings, key: Key) -> u8 {
    settings.ratescale * (key.get() / 3).saturating_sub(7).min(31) / 8
}

/// The speed of an envelope rate, as a multiple of the slowest.
fn pace(rate: u8, rate_boost: u8) -> f32 {
    let quarters = (41 * u32::from(rate) / 64 + u32::from(rate_boost)).min(63);
    (1 << (quarters / 4)) as f32 * (1.0 + (quarters % 4) as f32 / 4.0)
}

/// In doublings per second. Dexed's envelopes are a tenth slower than the hardware, whose base is 0.28 dB/s.
pub fn envelope_speed(rate: u8, settings: &OperatorSettings, key: Key) -> f32 {
    0.042_057 * pace(rate, rate_boost(settings, key))
}

/// The duration in seconds of a stage whose start and end levels are equal.
pub fn envelope_pause(rate: u8, settings: &OperatorSettings, key: Key) -> f32 {
    33.8 / pace(rate + rate_boost(settings, key), 0)
}

/// A ratio, or for a fixed operator a frequency in hertz.
pub fn tuning(settings: &OperatorSettings, key: Key) -> f32 {
    let (fine, detune) = (f32::from(settings.fine) / 100.0, f32::from(settings.detune));
    if settings.fixed {
        return 10f32.powf(f32::from(settings.coarse % 4) + fine) * (0.000_802 * detune.max(0.0)).exp2();
    }
    // A step of detune is 1.2 cents at middle C, and narrows going up.
    let height = hertz_of_pitch(key.get().into()).log2();
    let octaves = detune * 0.002_986 * height * (-0.396 * height).exp();
    f32::from(settings.coarse).max(0.5) * (1.0 + fine) * octaves.exp2()
}

/// The unit of the LFO's speed and delay, in hertz.
const LFO_UNIT: f32 = 0.005_865;

pub fn lfo_hertz(settings: &LfoSettings) -> f32 {
    let steps = scaled_to_byte(settings.speed).max(1.0);
    // Above 10 Hz the steps themselves grow.
    LFO_UNIT * steps * (11.0 + ((steps - 160.0) / 16.0).floor().max(0.0))
}

/// The LFO's delay and fade-in times, in seconds.
pub fn lfo_delay_and_fade(settings: &LfoSettings) -> (f32, f32) {
    let rate_boost = 99u32.saturating_sub(settings.delay.into());
    let steps = (16 + rate_boost % 16) << (1 + rate_boost / 16);
    let seconds = |steps: u32| if settings.delay == 0 { 0.0 } else { 0.5 / (LFO_UNIT * steps as f32) };
    (seconds(steps), seconds((steps / 128).max(1) * 128))
}

/// Scales the panel's range of 0 to 99 to the range 0 to 255.
fn scaled_to_byte(setting: u8) -> f32 {
    (f32::from(setting) * 2.578_125).floor()
}

pub fn vibrato_semitones(settings: &LfoSettings) -> f32 {
    const RANGES: [f32; 8] = [0.0, 0.467, 0.934, 1.541, 2.568, 4.295, 7.144, 11.907];
    RANGES[usize::from(settings.sensitivity % 8)] * scaled_to_byte(settings.pitch) / 255.0
}

pub fn tremolo_depth(settings: &LfoSettings) -> f32 {
    scaled_to_byte(settings.amp) / 256.0
}

/// Applies tremolo to a level, for a `dip` from 0 to 1. The reduction is a fraction of the height above `FLOOR`, and is
/// slightly above zero even when `dip` is 0.
#[inline]
pub fn with_tremolo(level: f32, dip: f32, sensitivity: u8) -> f32 {
    let reach = [0.0, 1.673, 2.763, 6.463][usize::from(sensitivity % 4)];
    level - (level - FLOOR) * 0.011_85 * exp2(reach * dip)
}

/// Semitones for a level of the pitch envelope: even steps, widening to four octaves at the ends.
pub fn pitch_semitones(level: u8) -> f32 {
    #[rustfmt::skip]
    const STEPS: &[(u8, i16)] = &[
        (0, -128), (2, -104), (5, -76), (7, -61), (9, -52), (12, -43), (17, -33), (85, 35),
        (87, 40), (90, 49), (92, 58), (94, 73), (97, 103), (99, 127),
    ];
    0.375 * interpolate(STEPS, level)
}

/// Semitones a second.
pub fn pitch_speed(rate: u8) -> f32 {
    #[rustfmt::skip]
    const STEPS: &[(u8, i16)] = &[
        (0, 1), (2, 3), (5, 4), (10, 7), (25, 14), (35, 22), (40, 27), (50, 41), (60, 58), (70, 79),
        (75, 94), (80, 115), (85, 141), (90, 171), (95, 211), (96, 232), (98, 254), (99, 255),
    ];
    0.5634 * interpolate(STEPS, rate)
}
