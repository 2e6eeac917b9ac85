//! Curves that show what an effect's settings do.

use crate::dsp::SampleRate;

/// A curve with its grid.
#[derive(Clone, Debug, PartialEq)]
pub struct EffectGraph {
    /// Both coordinates run from 0 to 1, and y points up.
    pub points: Vec<[f32; 2]>,
    /// The x positions of the vertical grid lines, with their labels.
    pub across: Vec<(f32, String)>,
    /// The y positions of the horizontal grid lines, with their labels.
    pub up: Vec<(f32, String)>,
}

/// Graphs use a fixed sample rate, independent of the audio device.
pub(super) const RATE: SampleRate = SampleRate::DEFAULT;
/// The quietest level drawn, in decibels.
pub(super) const FLOOR: f32 = -72.0;

fn grid(values: &[f32], low: f32, high: f32, unit: &str) -> Vec<(f32, String)> {
    values.iter().map(|value| ((value - low) / (high - low), format!("{value}{unit}"))).collect()
}

fn trace(height: impl Fn(f32) -> f32) -> Vec<[f32; 2]> {
    const STEPS: u16 = 384;
    (0..=STEPS)
        .map(|step| f32::from(step) / f32::from(STEPS))
        .map(|x| [x, height(x).clamp(0.0, 1.0)])
        .collect()
}

fn levels() -> Vec<(f32, String)> {
    grid(&[-48.0, -24.0], FLOOR, 0.0, " dB")
}

impl EffectGraph {
    /// A frequency response in decibels, from 20 Hz to 20 kHz.
    pub(super) fn spectrum(decibels: impl Fn(f32) -> f32) -> Self {
        let mark = |(hertz, label): (f32, &str)| ((hertz / 20.0).log10() / 3.0, label.to_owned());
        Self {
            points: trace(|x| 0.5 + decibels(20.0 * 1000f32.powf(x)) / 48.0),
            across: [(100.0, "100"), (1000.0, "1k"), (10_000.0, "10k")].map(mark).into(),
            up: grid(&[-12.0, 0.0, 12.0], -24.0, 24.0, " dB"),
        }
    }

    /// Output level against input level, in decibels.
    pub(super) fn dynamics(out: impl Fn(f32) -> f32) -> Self {
        Self { points: trace(|x| 1.0 - out(FLOOR * (1.0 - x)) / FLOOR), across: levels(), up: levels() }
    }

    /// A waveshaper's transfer curve, from -1 to 1.
    pub(super) fn transfer(out: impl Fn(f32) -> f32) -> Self {
        let middle = || grid(&[0.0], -1.0, 1.0, "");
        Self { points: trace(|x| 0.5 + 0.5 * out(2.0 * x - 1.0)), across: middle(), up: middle() }
    }

    /// Level in decibels against time, up to `seconds`.
    pub(super) fn decay(seconds: f32, decibels: impl Fn(f32) -> f32) -> Self {
        let step = [0.1, 0.25, 0.5, 1.0, 2.0].into_iter().find(|step| 4.0 * step > seconds).unwrap_or(8.0);
        let marks: Vec<f32> =
            [1.0, 2.0, 3.0].into_iter().map(|n| n * step).filter(|&t| t < seconds).collect();
        let points = trace(|x| 1.0 - decibels(x * seconds) / FLOOR);
        Self { points, across: grid(&marks, 0.0, seconds, " s"), up: levels() }
    }

    /// One spike per echo, at its level in decibels. Every fourth echo is numbered.
    pub(super) fn echoes(decibels: &[f32]) -> Self {
        let place = |index: usize| (index as f32 + 0.5) / decibels.len() as f32;
        let spike = |(index, level): (usize, &f32)| {
            [0.0, (1.0 - level / FLOOR).clamp(0.0, 1.0), 0.0].map(|height| [place(index), height])
        };
        let across = (4..decibels.len()).step_by(4).map(|index| (place(index), index.to_string())).collect();
        Self { points: decibels.iter().enumerate().flat_map(spike).collect(), across, up: levels() }
    }

    /// Two cycles of a value from -1 to 1, with labels for low and high.
    pub(super) fn cycles([low, high]: [&str; 2], value: impl Fn(f32) -> f32) -> Self {
        Self {
            points: trace(|x| 0.5 + 0.4 * value(2.0 * x)),
            across: vec![(0.5, "1 cycle".into())],
            up: vec![(0.1, low.into()), (0.9, high.into())],
        }
    }
}
