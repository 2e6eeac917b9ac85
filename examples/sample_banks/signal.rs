//! Chance, filters and levels.

use std::f64::consts::{PI, TAU};

/// A linear congruential generator, of which only the upper bits are used.
pub struct Chance(pub u64);

impl Chance {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        low + (high - low) * (self.0 >> 32) as f64 / 2f64.powi(32)
    }

    pub fn phase(&mut self) -> f64 {
        self.between(0.0, TAU)
    }
}

pub fn gain(decibels: f64) -> f64 {
    10f64.powf(decibels / 20.0)
}

/// From 0 to 1 without a corner at either end.
pub fn ease(share: f64) -> f64 {
    0.5 - 0.5 * (PI * share.clamp(0.0, 1.0)).cos()
}

pub fn scale(signal: &mut [f64], factor: f64) {
    signal.iter_mut().for_each(|value| *value *= factor);
}

/// A two-pole Butterworth filter. `cutoff` is a share of the sample rate.
pub struct Filter {
    slope: f64,
    band: f64,
    low: f64,
}

impl Filter {
    pub fn new(cutoff: f64) -> Self {
        Self { slope: (PI * cutoff).tan(), band: 0.0, low: 0.0 }
    }

    /// What lies below the cutoff, and what lies above.
    pub fn split(&mut self, input: f64) -> (f64, f64) {
        let feedback = std::f64::consts::SQRT_2 + self.slope;
        let high = (input - feedback * self.band - self.low) / (1.0 + feedback * self.slope);
        let band = self.band + self.slope * high;
        let low = self.low + self.slope * band;
        (self.band, self.low) = (2.0 * band - self.band, 2.0 * low - self.low);
        (low, high)
    }
}
