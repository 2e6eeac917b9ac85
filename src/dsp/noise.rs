//! Seeded noise. White noise is a hash of a counter, so frames can be computed in parallel.

use super::{Block, SampleRate};

/// Filters white noise to pink. One-pole filters, evenly spaced in pitch and each weighted by the square root
/// of its period, sum to a slope of -3 dB per octave.
#[derive(Clone, Copy, Debug, Default)]
pub struct PinkFilter([f32; 4]);

impl PinkFilter {
    pub fn run(&mut self, block: &mut Block, rate: SampleRate) {
        const HERTZ: [f32; 4] = [30.0, 150.0, 750.0, 3750.0];
        const WEIGHTS: [f32; 4] = [6.7, 3.0, 1.34, 0.6];
        /// Gain of the unfiltered input, which approximates all higher poles.
        const DIRECT: f32 = 0.38;
        let shares = HERTZ.map(|hertz| 1.0 / (1.0 + rate.hertz() / (std::f32::consts::TAU * hertz)));
        for frame in block {
            self.0 = std::array::from_fn(|pole| self.0[pole] + (*frame - self.0[pole]) * shares[pole]);
            *frame = 0.7
                * self.0.iter().zip(WEIGHTS).fold(*frame * DIRECT, |sum, (low, weight)| sum + low * weight);
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Noise(u32);

impl Noise {
    pub fn new(seed: u32) -> Self {
        Self(scramble(seed))
    }

    /// The next value, from -1 to 1.
    #[inline(always)]
    pub fn next(&mut self) -> f32 {
        self.0 = self.0.wrapping_add(0x9E37_79B9);
        scramble(self.0) as i32 as f32 / 2_147_483_648.0
    }
}

#[inline(always)]
pub fn scramble(mut bits: u32) -> u32 {
    bits = (bits ^ bits >> 16).wrapping_mul(0x7FEB_352D);
    bits = (bits ^ bits >> 15).wrapping_mul(0x846C_A68B);
    bits ^ bits >> 16
}
