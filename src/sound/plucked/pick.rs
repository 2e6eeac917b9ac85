//! The excitation of a plucked string: one period of sound, without DC offset.

use super::settings::PickSettings;
use crate::dsp::{BLOCK, Block, noise::Noise};
use std::f32::consts::TAU;

#[derive(Clone, Debug)]
pub struct PluckExciter {
    /// In frames.
    period: f32,
    position: f32,
    /// The gains of the string's displacement shape and of the noise.
    gains: [f32; 2],
    seed: u32,
    /// The coefficient of two one-pole low-passes, whose states are in `lows`.
    share: f32,
    lows: [f32; 2],
    pub age: u32,
}

impl PluckExciter {
    /// `cutoff` is in cycles per frame.
    pub fn new(settings: &PickSettings, position: f32, cutoff: f32, period: f32, seed: u32) -> Self {
        let pulled = 0.5 / (position * (1.0 - position)).sqrt();
        // Noise spreads its power over all harmonics, so this makes up for what the low-passes remove.
        let burst = 0.6 / (2.0 * cutoff).clamp(0.02, 1.0).sqrt();
        let gains = [pulled * (1.0 - settings.noise), burst * settings.noise];
        Self { period, position, gains, seed, share: 1.0 - (-TAU * cutoff).exp(), lows: [0.0; 2], age: 0 }
    }

    pub fn is_over(&self) -> bool {
        self.age as f32 > 2.0 * self.period && self.lows.iter().all(|low| low.abs() < 1e-7)
    }

    pub fn render(&mut self, out: &mut Block) {
        // The force on the bridge is the slope of the string's triangular displacement.
        let triangle =
            |at: f32| (at * (1.0 - self.position)).min((self.period - at) * self.position).max(0.0);
        let burst = |at: u32| if at < self.period as u32 { Noise::new(self.seed ^ at).next() } else { 0.0 };
        let (echo, [mut first, mut second]) =
            (((self.period * self.position).round() as u32).max(1), self.lows);
        for (value, at) in out.iter_mut().zip(self.age..) {
            let pulled = triangle(at as f32 + 1.0) - triangle(at as f32);
            first += (self.gains[0] * pulled + self.gains[1] * (burst(at) - burst(at.wrapping_sub(echo)))
                - first)
                * self.share;
            second += (first - second) * self.share;
            *value = second;
        }
        (self.lows, self.age) = ([first, second], self.age + BLOCK as u32);
    }
}
