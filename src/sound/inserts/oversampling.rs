//! Linear-phase 8x oversampling.

use crate::dsp::{
    BLOCK, Block, SILENCE,
    vector::{LANES, load, vectorized},
};
use fearless_simd::prelude::*;
use std::{array::from_fn, f32::consts::TAU};

const FACTOR: usize = 8;
/// Taps per polyphase branch.
const TAPS: usize = 48;
/// In cycles per frame. The passband ends at 0.41, and the stopband starts at 0.53.
const CUTOFF: f32 = 0.47;
pub const LATENCY: usize = TAPS - 1;

/// The previous block and the current block.
type RecentBlocks = [Block; 2];

pub struct Oversampler {
    /// The polyphase branches of one low-pass filter.
    phases: [[f32; TAPS]; FACTOR],
    input: RecentBlocks,
    shaped: [RecentBlocks; FACTOR],
}

impl Oversampler {
    pub fn new() -> Self {
        let phases = from_fn(|phase| from_fn(|tap| low_pass(tap * FACTOR + phase)));
        Self { phases, input: [SILENCE; 2], shaped: [[SILENCE; 2]; FACTOR] }
    }

    /// Applies `shape` at the higher rate. `shape` must be memoryless, because it gets each phase as a separate block.
    pub fn run(&mut self, block: &mut Block, shape: impl Fn(&mut Block)) {
        self.input = [self.input[1], *block];
        *block = SILENCE;
        for (phase, shaped) in self.shaped.iter_mut().enumerate() {
            *shaped = [shaped[1], SILENCE];
            add_filtered(&mut shaped[1], &self.input, &self.phases[phase]);
            shape(&mut shaped[1]);
            add_filtered(block, shaped, &self.phases[FACTOR - 1 - phase]);
        }
        block.iter_mut().for_each(|frame| *frame /= FACTOR as f32);
    }

    pub fn clear(&mut self) {
        (self.input, self.shaped) = ([SILENCE; 2], [[SILENCE; 2]; FACTOR]);
    }
}

/// A sinc under a Blackman window.
fn low_pass(tap: usize) -> f32 {
    let frames = (tap as f32 + 0.5) / FACTOR as f32 - TAPS as f32 / 2.0;
    let (angle, turn) = (TAU * CUTOFF * frames, TAU * frames / TAPS as f32);
    2.0 * CUTOFF * angle.sin() / angle * (0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos())
}

fn add_filtered(sum: &mut Block, recent: &RecentBlocks, taps: &[f32; TAPS]) {
    vectorized!(simd => {
        let parts = sum.as_chunks_mut::<LANES>().0;
        let mut sums = [load(simd, &parts[0]), load(simd, &parts[1]), load(simd, &parts[2]), load(simd, &parts[3])];
        for (back, &weight) in taps.iter().enumerate() {
            for (sum, frames) in sums.iter_mut().zip(recent.as_flattened()[BLOCK - back..][..BLOCK].as_chunks().0) {
                *sum = load(simd, frames).mul_add(weight, *sum);
            }
        }
        for (sum, part) in sums.iter().zip(parts) {
            sum.store_array(part);
        }
    });
}
