//! The reverb send: all-pass diffusers into a network of sixteen damped delay lines.

use super::TailTimer;
use crate::dsp::{
    BLOCK, Block, Ramp, SILENCE, SampleRate, Stereo,
    delay::{BlockDelayLine, LONGEST_READ},
    one_pole::OnePole,
    vector::{self, LANES, Vector, load, vectorized},
};
use fearless_simd::prelude::*;
use std::{
    array::from_fn,
    f32::consts::TAU,
    ops::{Add, Sub},
};

const DECAY_SECONDS: f32 = 1.8;
/// Treble decays faster, as air and walls absorb it.
const TREBLE_DECAY_SHARE: f32 = 0.5;
const TREBLE_HERTZ: f32 = 5000.0;
/// Bass is filtered out of the input, because it would muddy the mix.
const LOW_CUT_HERTZ: f32 = 120.0;
const DIFFUSER_SECONDS: [f32; 4] = [0.0031, 0.0047, 0.0079, 0.0127];
const DIFFUSION: f32 = 0.62;
const SHORTEST_SECONDS: f32 = 0.023;
const LONGEST_SECONDS: f32 = 0.097;
const LEVEL: f32 = 0.11;
/// Length of the damping filter: a one-pole low-pass truncated to an FIR, so that it vectorizes across frames.
const TAPS: usize = 8;
const FAINTEST_TAP: f32 = 0.01;
const WIDEST_SPACING: usize = (LONGEST_READ - BLOCK) / (TAPS - 1);
/// Bit mask of the lines that get the input inverted, so that the input does not concentrate in one line.
const INPUT_SIGNS: u16 = 0b0110_1011_1000_1101;
const OUTPUT_SIGNS: [u16; 2] = [0b0101_0011_1001_1100, 0b0000_0110_1100_1001];

/// A fixed delay of at least one block.
struct FixedDelay {
    delay: BlockDelayLine,
    frames: usize,
}

impl FixedDelay {
    /// `reach` is the number of extra frames that can be read beyond the delay.
    fn new(seconds: f32, reach: usize, rate: SampleRate) -> Self {
        let frames = next_prime((seconds * rate.hertz()) as usize).max(BLOCK);
        Self { delay: BlockDelayLine::new(frames + reach), frames }
    }

    #[inline(always)]
    fn oldest(&self) -> &Block {
        self.delay.block_from(self.frames)
    }
}

#[repr(C, align(64))]
pub struct SendReverb {
    /// The feedback signal for each line.
    rows: [Block; LANES],
    /// The damping filter of each line, starting with the weight of the oldest frame.
    losses: [[f32; TAPS]; LANES],
    /// Frames between two taps.
    spacing: usize,
    bass: OnePole,
    diffusers: [FixedDelay; 4],
    lines: [FixedDelay; LANES],
    tail_timer: TailTimer,
}

impl SendReverb {
    pub fn new(rate: SampleRate) -> Self {
        let spread = LONGEST_SECONDS / SHORTEST_SECONDS;
        let spacing =
            ((rate.hertz() / SampleRate::DEFAULT.hertz()).round() as usize).clamp(1, WIDEST_SPACING);
        let line =
            |i| FixedDelay::new(SHORTEST_SECONDS * spread.powf(i as f32 / 15.0), (TAPS - 1) * spacing, rate);
        let lines: [FixedDelay; LANES] = from_fn(line);
        let mut reverb = Self {
            rows: [SILENCE; LANES],
            losses: [[0.0; TAPS]; LANES],
            spacing,
            bass: OnePole::new(TAU * LOW_CUT_HERTZ / rate.hertz()),
            diffusers: DIFFUSER_SECONDS.map(|seconds| FixedDelay::new(seconds, 0, rate)),
            lines,
            tail_timer: TailTimer::new(0.0, rate),
        };
        reverb.set_decay(DECAY_SECONDS, rate);
        reverb
    }

    /// Sets the time in which the tail falls by 60 dB.
    pub fn set_decay(&mut self, seconds: f32, rate: SampleRate) {
        let taps_a_second = rate.hertz() / self.spacing as f32;
        self.losses =
            self.lines.each_ref().map(|line| loss(line.frames as f32 / rate.hertz(), seconds, taps_a_second));
        self.tail_timer.set_tail(2.0 * seconds, rate);
    }

    /// Adds the reverberation of `input` to `out`.
    pub fn process(&mut self, input: &Block, out: &mut Stereo) {
        if self.tail_timer.is_needed(input) {
            let input = self.diffuse(*input);
            vectorized!(simd => self.circulate(simd, &input, out));
        }
    }

    fn diffuse(&mut self, mut signal: Block) -> Block {
        self.bass.subtract(&mut signal);
        for diffuser in &mut self.diffusers {
            let mut delayed = *diffuser.oldest();
            vector::add_ramped(&mut signal, &delayed, Ramp::steady(DIFFUSION));
            diffuser.delay.push(&signal);
            vector::add_ramped(&mut delayed, &signal, Ramp::steady(-DIFFUSION));
            signal = delayed;
        }
        signal
    }

    #[inline(always)]
    fn circulate<S: Simd>(&mut self, simd: S, input: &Block, out: &mut Stereo) {
        let width = S::f32s::LEN;
        self.damp(simd);
        for first in (0..BLOCK).step_by(width) {
            let zero = S::f32s::splat(simd, 0.0);
            let mut square = [zero; LANES];
            for (vector, row) in square.iter_mut().zip(&self.rows) {
                *vector = S::f32s::from_slice(simd, &row[first..][..width]);
            }
            for (side, signs) in out.iter_mut().zip(OUTPUT_SIGNS) {
                let (side, mut sums) = (&mut side[first..][..width], [zero; 2]);
                for (line, vector) in square.iter().enumerate() {
                    sums[usize::from(signs >> line & 1)] += *vector;
                }
                (sums[0] - sums[1]).mul_add(4.0 * LEVEL, S::f32s::from_slice(simd, side)).store_slice(side);
            }
            let scattered = butterflies(&butterflies(&butterflies(&butterflies(&square))));
            let input = S::f32s::from_slice(simd, &input[first..][..width]);
            for (line, (row, &vector)) in self.rows.iter_mut().zip(&scattered).enumerate() {
                input.mul_add(sign(INPUT_SIGNS, line), vector).store_slice(&mut row[first..][..width]);
            }
        }
        for (line, row) in self.lines.iter_mut().zip(&self.rows) {
            line.delay.push_with(simd, row);
        }
    }

    /// Fills `rows` with the damped outputs of the lines.
    #[inline(always)]
    fn damp<S: Simd>(&mut self, simd: S) {
        let spacing = self.spacing.min(WIDEST_SPACING);
        for ((row, line), loss) in self.rows.iter_mut().zip(&self.lines).zip(&self.losses) {
            let frames = line.delay.since(line.frames + (TAPS - 1) * spacing);
            frames[BLOCK + LANES - 1..].iter().step_by(LANES).for_each(vector::prefetch);
            let mut sums = [Vector::splat(simd, -0.0); BLOCK / LANES];
            for (tap, &weight) in loss.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                for (sum, part) in sums.iter_mut().zip(frames[tap * spacing..][..BLOCK].as_chunks().0) {
                    *sum = load(simd, part).mul_add(weight, *sum);
                }
            }
            for (part, sum) in row.as_chunks_mut().0.iter_mut().zip(&sums) {
                sum.store_array(part);
            }
        }
    }

    pub fn is_asleep(&self) -> bool {
        self.tail_timer.blocks_left == 0
    }

    pub fn clear(&mut self) {
        self.lines.iter_mut().chain(&mut self.diffusers).for_each(|line| line.delay.clear());
        self.bass.output = 0.0;
    }
}

#[inline(always)]
fn sign(signs: u16, line: usize) -> f32 {
    if signs >> line & 1 == 1 { -1.0 } else { 1.0 }
}

/// The damping filter that gives a line of length `seconds` the overall and treble decay times. It also cancels
/// the Hadamard transform's gain of 4.
fn loss(seconds: f32, decay: f32, taps_a_second: f32) -> [f32; TAPS] {
    let gain = |decay: f32| 10f32.powf(-3.0 * seconds / decay);
    let treble = (gain(TREBLE_DECAY_SHARE * decay) / gain(decay)).powi(2);
    let angle = TAU * (TREBLE_HERTZ / taps_a_second).min(0.5);
    let b = (1.0 - treble * angle.cos()) / (1.0 - treble);
    let pole = b - (b * b - 1.0).sqrt();
    let weights: [f32; TAPS] = from_fn(|tap| pole.powi((TAPS - 1 - tap) as i32));
    let weights = weights.map(|weight| if weight < FAINTEST_TAP { 0.0 } else { weight });
    let sum: f32 = weights.iter().sum();
    weights.map(|weight| gain(decay) * weight / (4.0 * sum))
}

/// One of the four stages of a Hadamard transform, which feeds every line into every other.
#[inline(always)]
fn butterflies<V: Copy + Add<Output = V> + Sub<Output = V>>(lines: &[V; LANES]) -> [V; LANES] {
    let mut result = *lines;
    for pair in 0..LANES / 2 {
        let (a, b) = (lines[2 * pair], lines[2 * pair + 1]);
        (result[pair], result[pair + LANES / 2]) = (a + b, a - b);
    }
    result
}

/// Prime lengths keep the echoes of different lines from coinciding.
fn next_prime(from: usize) -> usize {
    let is_prime = |&n: &usize| (2..=n.isqrt()).all(|divisor| n % divisor != 0);
    (from..).find(is_prime).unwrap_or(from)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{decibels_of_gain, measure};

    #[test]
    fn the_network_is_its_plain_statement() {
        vector::on_every_level(|| {
            let mut reverb = SendReverb::new(SampleRate(8000));
            let mut lines = reverb
                .lines
                .each_ref()
                .map(|line| std::collections::VecDeque::from(vec![0f32; line.frames + TAPS - 1]));
            let mut noise = crate::dsp::noise::Noise::new(1);
            for _ in 0..40 {
                let (input, mut out) = (SILENCE.map(|_| noise.next()), [SILENCE; 2]);
                vectorized!(simd => reverb.circulate(simd, &input, &mut out));
                for (input, left) in input.into_iter().zip(out[0]) {
                    let damped: [f32; LANES] = from_fn(|i| {
                        lines[i].iter().zip(reverb.losses[i]).map(|(frame, weight)| frame * weight).sum()
                    });
                    let sum =
                        |sign: &dyn Fn(usize) -> f32| (0..LANES).map(|i| sign(i) * damped[i]).sum::<f32>();
                    assert!((left - 4.0 * LEVEL * sum(&|i| sign(OUTPUT_SIGNS[0], i))).abs() < 1e-4);
                    for (to, line) in lines.iter_mut().enumerate() {
                        line.pop_front();
                        line.push_back(
                            sum(&|from| sign((from & to).count_ones() as u16, 0))
                                + input * sign(INPUT_SIGNS, to),
                        );
                    }
                }
            }
        });
    }

    #[test]
    fn the_tail_decays_at_its_stated_rate_and_is_wide() {
        let mut reverb = SendReverb::new(SampleRate::DEFAULT);
        let (mut left, mut right) = (Vec::new(), Vec::new());
        for block in 0..1500 {
            let mut out = [SILENCE; 2];
            reverb.process(&from_fn(|frame| f32::from(block + frame == 0)), &mut out);
            left.extend(out[0]);
            right.extend(out[1]);
        }
        let middle = |at: usize| measure::rms(&measure::spectrum(&left[at..at + 12_000])[50..250]);
        let fall = decibels_of_gain(middle(12_000) / middle(60_000));
        assert!((60.0 / fall / DECAY_SECONDS - 1.0).abs() < 0.1, "{fall} dB a second");
        let shared: f32 = left.iter().zip(&right).map(|(l, r)| l * r).sum();
        assert!(shared.abs() / left.iter().map(|l| l * l).sum::<f32>() < 0.2);
    }
}
