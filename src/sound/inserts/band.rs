//! A stereo two-pole filter in trapezoidal state-variable form.

use super::glide::{ParameterSmoother, between};
use crate::dsp::{BLOCK, Ramp, SampleRate, Stereo, decibels_of_gain, gain_of_decibels, vector::vectorized};
use fearless_simd::{f32x4, prelude::*};
use std::{
    array::from_fn,
    f32::consts::{LN_2, PI, SQRT_2},
};

/// A low cut is off at or below this frequency.
pub const LOWEST: f32 = 10.0;
/// A high cut is off at or above this frequency.
pub const HIGHEST: f32 = 20_000.0;

#[derive(Clone, Copy, PartialEq)]
pub struct SvfCoefficients {
    /// The prewarped frequency, `tan(π * frequency / rate)`.
    pub tuning: f32,
    pub damping: f32,
    /// Output gains for the input, band-pass and low-pass signals.
    pub mix: [f32; 3],
}

pub fn tuning(hertz: f32, rate: SampleRate) -> f32 {
    angle(hertz, rate).tan()
}

fn angle(hertz: f32, rate: SampleRate) -> f32 {
    PI * (hertz / rate.hertz()).min(0.49)
}

impl SvfCoefficients {
    pub const FLAT: Self = Self { tuning: 0.1, damping: SQRT_2, mix: [1.0, 0.0, 0.0] };

    pub fn low_cut(hertz: f32, rate: SampleRate) -> Self {
        Self { tuning: tuning(hertz, rate), damping: SQRT_2, mix: [1.0, -SQRT_2, -1.0] }
    }

    pub fn high_cut(hertz: f32, rate: SampleRate) -> Self {
        Self { tuning: tuning(hertz, rate), damping: SQRT_2, mix: [0.0, 0.0, 1.0] }
    }

    pub fn low_shelf(hertz: f32, decibels: f32, rate: SampleRate) -> Self {
        let root = gain_of_decibels(decibels / 2.0);
        let mix = [1.0, SQRT_2 * (root - 1.0), root * root - 1.0];
        Self { tuning: tuning(hertz, rate) / root.sqrt(), damping: SQRT_2, mix }
    }

    pub fn high_shelf(hertz: f32, decibels: f32, rate: SampleRate) -> Self {
        let root = gain_of_decibels(decibels / 2.0);
        let mix = [root * root, SQRT_2 * (1.0 - root) * root, 1.0 - root * root];
        Self { tuning: tuning(hertz, rate) * root.sqrt(), damping: SQRT_2, mix }
    }

    /// `octaves` is the bandwidth between the two frequencies at half the gain in decibels.
    pub fn peak(hertz: f32, decibels: f32, octaves: f32, rate: SampleRate) -> Self {
        let (root, turn) = (gain_of_decibels(decibels / 2.0), 2.0 * angle(hertz, rate));
        // A peak would otherwise get narrower toward Nyquist.
        let widening = (turn / turn.sin()).min(2.0);
        let damping = 2.0 * (LN_2 / 2.0 * octaves * widening).sinh() / root;
        Self { tuning: tuning(hertz, rate), damping, mix: [1.0, damping * (root * root - 1.0), 0.0] }
    }

    /// Blends from a flat response at `amount` 0 to this response at 1.
    pub fn faded(self, amount: f32) -> Self {
        Self { mix: from_fn(|index| between(Self::FLAT.mix[index], self.mix[index], amount)), ..self }
    }

    /// The frequency response at `hertz`, as its real and imaginary parts.
    pub fn response(&self, hertz: f32, rate: SampleRate) -> [f32; 2] {
        let (ratio, [input, band, low]) = (tuning(hertz, rate) / self.tuning, self.mix);
        let (real, imaginary, band) = (1.0 - ratio * ratio, self.damping * ratio, band * ratio);
        let size = real * real + imaginary * imaginary;
        [input + (low * real + band * imaginary) / size, (band * real - low * imaginary) / size]
    }

    pub fn decibels_at(&self, hertz: f32, rate: SampleRate) -> f32 {
        let [real, imaginary] = self.response(hertz, rate);
        decibels_of_gain(real.hypot(imaginary))
    }

    fn weights(&self) -> [f32; 6] {
        let spread = self.tuning + self.damping;
        let turn = 2.0 * self.tuning / (1.0 + self.tuning * spread);
        [-turn * spread, turn, turn * self.tuning, self.mix[0], self.mix[1] / 2.0, self.mix[2] / 2.0]
    }
}

#[derive(Clone, Copy, Default)]
pub struct StereoSvf {
    last: Option<SvfCoefficients>,
    /// The band-pass and low-pass states, with one lane per channel.
    state: [[f32; 4]; 2],
}

impl StereoSvf {
    /// Filters `block` while ramping the coefficients to `shape`.
    pub fn run(&mut self, shape: &SvfCoefficients, block: &mut Stereo) {
        let last = self.last.replace(*shape).unwrap_or(*shape);
        if last.mix == SvfCoefficients::FLAT.mix && shape.mix == SvfCoefficients::FLAT.mix {
            self.state = Default::default();
        } else if last == *shape {
            let weights = shape.weights();
            self.filter(block, |_| weights);
        } else {
            let (from, to) = (last.weights(), shape.weights());
            let steps: [f32; 6] = from_fn(|index| Ramp { from: from[index], to: to[index] }.step());
            self.filter(block, |frame| from_fn(|index| from[index] + steps[index] * (frame + 1) as f32));
        }
    }

    #[inline(always)]
    fn filter(&mut self, [left, right]: &mut Stereo, weights: impl Fn(usize) -> [f32; 6]) {
        vectorized!(simd => {
            let (mut band, mut low) = (f32x4::simd_from(simd, self.state[0]), f32x4::simd_from(simd, self.state[1]));
            for frame in 0..BLOCK {
                let [loss, turn, pull, dry, of_band, of_low] = weights(frame);
                let input = f32x4::simd_from(simd, [left[frame], right[frame], 0.0, 0.0]);
                let gap = input - low;
                let next = (gap.mul_add(turn, band.mul_add(loss, band)), gap.mul_add(pull, band.mul_add(turn, low)));
                let out = (low + next.1).mul_add(of_low, (band + next.0).mul_add(of_band, input * dry));
                (left[frame], right[frame], band, low) = (out[0], out[1], next.0, next.1);
            }
            self.state = [band.to_array(), low.to_array()];
        });
    }
}

/// A low and a high cut, each of which is off at the end of its range.
pub struct CutFilters {
    rate: SampleRate,
    glide: ParameterSmoother<4>,
    shapes: [SvfCoefficients; 2],
    bands: [StereoSvf; 2],
}

impl CutFilters {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            glide: ParameterSmoother::new(rate),
            shapes: [SvfCoefficients::FLAT; 2],
            bands: Default::default(),
        }
    }

    pub fn shapes(low: f32, high: f32, rate: SampleRate) -> [SvfCoefficients; 2] {
        Self::shapes_of(Self::controls(low, high), rate)
    }

    fn controls(low: f32, high: f32) -> [f32; 4] {
        [low.log2(), high.log2(), f32::from(low > LOWEST), f32::from(high < HIGHEST)]
    }

    fn shapes_of([low, high, low_on, high_on]: [f32; 4], rate: SampleRate) -> [SvfCoefficients; 2] {
        [
            SvfCoefficients::low_cut(low.exp2(), rate).faded(low_on),
            SvfCoefficients::high_cut(high.exp2(), rate).faded(high_on),
        ]
    }

    pub fn run(&mut self, low: f32, high: f32, block: &mut Stereo) {
        let controls = self.glide.toward(Self::controls(low, high));
        if self.glide.has_moved {
            self.shapes = Self::shapes_of(controls.map(|ramp| ramp.to), self.rate);
        }
        self.bands.iter_mut().zip(&self.shapes).for_each(|(band, shape)| band.run(shape, block));
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.rate);
    }
}
