//! The built-in wavetables, each computed from a formula.

use super::table::{POINTS, WavetableData};
use crate::dsp::{
    noise::Noise,
    parameter::{ParameterValue, choices},
};
use std::{f32::consts::TAU, sync::OnceLock};

choices! {
    pub enum WavetableChoice {
        /// Sine, triangle, saw and square.
        Basic = "basic",
        Pulse = "pulse",
        Sync = "sync",
        Fold = "fold",
        Fm = "fm",
        Formant = "formant",
        Glass = "glass",
        Steps = "steps",
        File = "file",
    }
}

impl WavetableChoice {
    pub fn all() -> impl Iterator<Item = Self> {
        Self::WORDS.iter().filter_map(|word| Self::read(word))
    }

    /// Allocates on the first use of each table.
    pub fn table(self) -> Option<&'static WavetableData> {
        static TABLES: [OnceLock<WavetableData>; WavetableChoice::File as usize] =
            [const { OnceLock::new() }; _];
        Some(TABLES.get(self as usize)?.get_or_init(|| {
            let cycles = match self {
                Self::Basic => 4,
                Self::Glass | Self::Steps => 8,
                _ => 16,
            };
            let sound = (0..cycles).flat_map(|cycle| self.cycle(cycle, cycle as f32 / (cycles - 1) as f32));
            WavetableData::of_cycles(&Vec::from_iter(sound), POINTS)
        }))
    }

    /// Every cycle is normalized to the same RMS level, so that morphing changes only the timbre.
    fn cycle(self, number: usize, morph: f32) -> [f32; POINTS] {
        let values: [f32; POINTS] =
            std::array::from_fn(|point| self.value(number, morph, (point as f32 + 0.5) / POINTS as f32));
        let mean = values.iter().sum::<f32>() / POINTS as f32;
        let size = values.iter().map(|value| (value - mean).powi(2)).sum::<f32>().sqrt();
        values.map(|value| value / size * (POINTS as f32).sqrt())
    }

    fn value(self, number: usize, morph: f32, turns: f32) -> f32 {
        let sine = |turns: f32| (TAU * turns).sin();
        match self {
            Self::Basic | Self::File => match number {
                0 => sine(turns),
                1 => 1.0 - 4.0 * ((turns + 0.25).fract() - 0.5).abs(),
                2 => 1.0 - 2.0 * turns,
                _ => (0.5 - turns).signum(),
            },
            Self::Pulse => f32::from((turns - 0.25).abs() < 0.25 - 0.2 * morph),
            Self::Sync => {
                (1.0 - 2.0 * (turns * (1.0 + 5.0 * morph)).fract()) * (1.0 - turns.powi(4) * morph)
                    + 0.2 * sine(turns)
            }
            Self::Fold => sine(0.25 * (1.0 + 6.0 * morph) * sine(turns) + 0.08 * morph) + 0.5 * sine(turns),
            Self::Fm => sine(turns + 0.7 * morph * sine(3.0 * turns)) + 0.4 * sine(turns),
            Self::Formant => {
                sine(turns * (2.0 + 12.0 * morph * morph)) * (1.0 - turns).powi(2) + 0.2 * sine(turns)
            }
            Self::Glass => {
                let high = |ratio: usize, level: f32| level * sine(turns * ratio as f32);
                sine(turns) + high(2 + number, 0.4) + high(5 + 2 * number, 0.3) + high(9 + 4 * number, 0.15)
            }
            Self::Steps => {
                let step = (turns * (4 + 4 * number) as f32) as usize;
                sine(turns) + 0.9 * Noise::new((100 * number + step) as u32).next()
            }
        }
    }
}
