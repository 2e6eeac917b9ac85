//! A bank of resonators, one per SIMD lane. Each is a decaying complex phasor. Unlike a two-pole filter, a
//! phasor keeps its level when it is retuned.

use super::{
    Block,
    vector::{LANES, Lanes, Vector, load, sine, sum_each, vectorized},
};
use fearless_simd::prelude::*;
use realfft::num_complex::Complex32;

/// Minimum damping, so that rounding errors cannot make a resonator unstable.
const LEAST_LOSS: f32 = 5e-7;

#[derive(Clone, Copy, Debug, Default)]
pub struct Resonators {
    /// Set this to strike the resonators: each then outputs a sine of that amplitude, starting at phase 0.
    pub real: Lanes,
    imaginary: Lanes,
    cosine: Lanes,
    sine: Lanes,
    /// Input gain of each resonator. A value of twice the loss gives unity gain at resonance.
    pub feed: Lanes,
}

impl Resonators {
    /// Frequencies are in cycles per frame, and losses in nepers per frame.
    pub fn tune(&mut self, frequencies: &Lanes, losses: &Lanes) {
        vectorized!(simd => {
            let (turns, loss) = (load(simd, frequencies), load(simd, losses).max(LEAST_LOSS));
            let (across, up) = (sine(simd, turns + 0.25), sine(simd, turns));
            let growth = loss.mul_add(0.5, 1.0).mul_add(loss, 1.0);
            let length = across.mul_add(across, up * up).sqrt() * growth;
            (across / length).store_array(&mut self.cosine);
            (up / length).store_array(&mut self.sine);
        });
    }

    /// Copies the state of `old`, so that the ringing continues.
    pub fn inherit(&mut self, old: &Self) {
        (self.real, self.imaginary) = (old.real, old.imaginary);
    }

    /// An upper bound on the bank's future output if it gets no more input.
    pub fn ceiling(&self) -> f32 {
        vectorized!(simd => (load(simd, &self.real).abs() + load(simd, &self.imaginary).abs()).reduce_sum())
    }

    /// The bank's complex frequency response at `frequency`, in cycles per frame.
    pub fn response(&self, frequency: f32) -> Complex32 {
        let ahead = Complex32::cis(std::f32::consts::TAU * frequency);
        let each = |lane: usize| {
            let (across, up) = (ahead - self.cosine[lane], self.sine[lane]);
            self.feed[lane] * up / (across * across + up * up)
        };
        (0..LANES).map(each).sum()
    }

    /// Runs `input` through the resonators and adds their sum to `out`.
    pub fn ring(&mut self, input: &Block, out: &mut Block) {
        vectorized!(simd => self.kernel(simd, input, out));
    }

    #[inline(always)]
    fn kernel<S: Simd>(&mut self, simd: S, input: &Block, out: &mut Block) {
        let (cosine, sine, feed) = (load(simd, &self.cosine), load(simd, &self.sine), load(simd, &self.feed));
        let (mut real, mut imaginary) = (load(simd, &self.real), load(simd, &self.imaginary));
        for (out, input) in out.chunks_exact_mut(S::f32s::LEN).zip(input.chunks_exact(S::f32s::LEN)) {
            let mut frame = 0;
            let sum = sum_each(
                simd,
                #[inline(always)]
                || {
                    let (heard, fed) = (imaginary, feed * input[frame]);
                    imaginary = real.mul_add(sine, heard * cosine);
                    real = real.mul_add(cosine, (-heard).mul_add(sine, fed));
                    frame += 1;
                    folded(simd, heard)
                },
            );
            (S::f32s::from_slice(simd, out) + sum).store_slice(out);
        }
        real.store_array(&mut self.real);
        imaginary.store_array(&mut self.imaginary);
    }
}

/// Sums the native-width vectors that make up a 16-lane vector.
#[inline(always)]
fn folded<S: Simd>(simd: S, vector: Vector<S>) -> S::f32s {
    let (lanes, width) = (vector.to_array(), S::f32s::LEN);
    let mut sum = S::f32s::from_slice(simd, &lanes[..width]);
    for part in 1..LANES / width {
        sum += S::f32s::from_slice(simd, &lanes[part * width..][..width]);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{SILENCE, vector};
    use std::{array::from_fn, f32::consts::TAU};

    #[test]
    fn a_feed_of_twice_the_loss_passes_its_frequency_a_quarter_turn_late() {
        let mut bank =
            Resonators { feed: from_fn(|lane| 0.002 * f32::from(lane == 3)), ..Default::default() };
        bank.tune(&[0.05; LANES], &[0.001; LANES]);
        assert!((bank.response(0.05) - Complex32::cis(-TAU * 0.3)).norm() < 0.01);
        assert!(bank.response(0.1).norm() < 0.01);
    }

    #[test]
    fn an_impulse_gives_the_plain_sum_of_decaying_sines() {
        vector::on_every_level(|| {
            let frequencies: Lanes = from_fn(|lane| 0.003 + 0.027 * lane as f32);
            let (losses, feed): (Lanes, Lanes) =
                (from_fn(|lane| 0.001 * lane as f32), from_fn(|lane| 1.0 / (1 + lane) as f32));
            let (mut bank, mut out) = (Resonators { feed, ..Default::default() }, SILENCE);
            bank.tune(&frequencies, &losses);
            bank.ring(&from_fn(|frame| f32::from(frame == 0)), &mut out);
            for (value, age) in out[1..].iter().zip((0..).map(|age| age as f32)) {
                let mode = |lane: usize| {
                    feed[lane] * (-losses[lane] * age).exp() * (TAU * frequencies[lane] * age).sin()
                };
                assert!((value - (0..LANES).map(mode).sum::<f32>()).abs() < 1e-3, "frame {age}");
            }
        });
    }
}
