//! Windowed-sinc interpolation. Reading faster than a sample's own rate widens the kernel, which
//! takes out what would otherwise fold back.

use super::{
    Block,
    vector::{LANES, Lanes, Vector, load, sum_each, vectorized},
};
use fearless_simd::prelude::*;
use std::{f64::consts::PI, sync::LazyLock};

/// Positions are in frames, with this many bits of fraction.
pub const FRACTION_BITS: u32 = 24;
const PHASE_BITS: u32 = 6;
const KERNELS_AN_OCTAVE: f32 = 6.0;
/// Up to three octaves; beyond that the widest serves.
const WIDENED: usize = 18;
pub const MOST_TAPS: usize = 192;

pub static KERNELS: LazyLock<Vec<Kernel>> = LazyLock::new(|| {
    // A longer, slightly lower kernel when reading fast: nothing folds to below 21 kHz at 48.
    let widened = (1..=WIDENED).map(|index| f64::from((index as f32 / KERNELS_AN_OCTAVE).exp2()));
    let widened =
        widened.map(|step| Kernel::new(((1.5 * step).ceil() as usize).min(MOST_TAPS / LANES), 0.45 / step));
    std::iter::once(Kernel::new(1, 0.5)).chain(widened).collect()
});

pub struct Kernel {
    /// Taps, in groups of [`LANES`].
    groups: usize,
    /// For each phase and group: the weights, and their steps to the next phase.
    weights: Vec<[Lanes; 2]>,
}

impl Kernel {
    /// The kernel for reading this many frames for each one written.
    pub fn for_step(step: f32) -> &'static Self {
        let index = (step.log2() * KERNELS_AN_OCTAVE - 0.05).ceil().max(0.0) as usize;
        &KERNELS[index.min(WIDENED)]
    }

    fn new(groups: usize, cutoff: f64) -> Self {
        const PHASES: usize = 1 << PHASE_BITS;
        let taps = groups * LANES;
        let phase = |phase: usize| -> Vec<f32> {
            let at = |tap: usize| tap as f64 - (taps / 2 - 1) as f64 - phase as f64 / PHASES as f64;
            let row: Vec<f64> = (0..taps)
                .map(|tap| sinc(2.0 * cutoff * at(tap)) * kaiser(at(tap) / (taps / 2) as f64))
                .collect();
            let sum: f64 = row.iter().sum();
            row.iter().map(|weight| (weight / sum) as f32).collect()
        };
        let rows: Vec<_> = (0..=PHASES).map(phase).collect();
        let group = |pair: &[Vec<f32>], group: usize| {
            let [here, next] = [&pair[0], &pair[1]].map(|row| &row[group * LANES..]);
            [std::array::from_fn(|i| here[i]), std::array::from_fn(|i| next[i] - here[i])]
        };
        Self {
            groups,
            weights: rows
                .windows(2)
                .flat_map(|pair| (0..groups).map(move |index| group(pair, index)))
                .collect(),
        }
    }

    pub fn taps(&self) -> usize {
        self.groups * LANES
    }

    /// How many frames before a position the kernel reaches.
    pub fn lead(&self) -> usize {
        self.taps() / 2 - 1
    }

    /// Reads a block from `position` on, which counts from [`Self::lead`] frames into `source`.
    pub fn read(&self, source: &[f32], mut position: i64, mut step: i64, acceleration: i64, out: &mut Block) {
        const BLEND_BITS: u32 = FRACTION_BITS - PHASE_BITS;
        vectorized!(simd => {
            for out in out.as_chunks_mut().0 {
                let mut sums = [Vector::splat(simd, 0.0); LANES];
                for sum in &mut sums {
                    let phase = (position >> BLEND_BITS) as usize % (1 << PHASE_BITS);
                    let blend = (position & ((1 << BLEND_BITS) - 1)) as f32 / (1 << BLEND_BITS) as f32;
                    let frames = source[(position >> FRACTION_BITS) as usize..][..self.taps()].as_chunks().0;
                    for (frames, [weights, steps]) in frames.iter().zip(&self.weights[phase * self.groups..]) {
                        *sum = load(simd, steps).mul_add(blend, load(simd, weights)).mul_add(load(simd, frames), *sum);
                    }
                    position += step;
                    step += acceleration;
                }
                sum_each(&sums).store_array(out);
            }
        });
    }
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// Over -1 to 1, not normalised. Its side lobes leave images about 85 dB down.
fn kaiser(x: f64) -> f64 {
    const BETA: f64 = 8.6;
    let quarter_square = BETA * BETA * (1.0 - x * x).max(0.0) / 4.0;
    (1..20).rev().fold(1.0, |sum, k| 1.0 + sum * quarter_square / f64::from(k * k))
}
