//! The reverb send: all-pass diffusers into a network of sixteen damped delay lines.

use super::Wakefulness;
use crate::dsp::{
    BLOCK, Block, Ramp, SILENCE, SampleRate, Stereo,
    delay::Delay,
    vector::{self, Columns, LANES, Lanes, Rows, load, vectorized},
};
use fearless_simd::prelude::*;
use std::{array::from_fn, f32::consts::TAU};

const DECAY_SECONDS: f32 = 1.8;
/// Air and walls swallow treble sooner.
const TREBLE_DECAY_SECONDS: f32 = 0.9;
const TREBLE_HERTZ: f32 = 5000.0;
/// Bass stays out of the room, where it would only muddy the mix.
const LOW_CUT_HERTZ: f32 = 120.0;
const DIFFUSER_SECONDS: [f32; 4] = [0.0031, 0.0047, 0.0079, 0.0127];
const DIFFUSION: f32 = 0.62;
const SHORTEST_SECONDS: f32 = 0.023;
const LONGEST_SECONDS: f32 = 0.097;
const LEVEL: f32 = 0.11;
/// A bit for each line that takes the input inverted, so that no single path collects it all.
const INPUT_SIGNS: u16 = 0b0110_1011_1000_1101;
const OUTPUT_SIGNS: [u16; 2] = [0b0101_0011_1001_1100, 0b0000_0110_1100_1001];

pub struct Reverb {
    low_cut: f32,
    bass: f32,
    diffusers: [Delay; 4],
    lines: [Delay; LANES],
    /// Each line's one-pole loss: the weights of its input and of its memory.
    loss: [Lanes; 2],
    memory: Lanes,
    rows: Rows,
    columns: Columns,
    awake: Wakefulness,
}

impl Reverb {
    pub fn new(rate: SampleRate) -> Self {
        let delay = |seconds: f32| Delay::new(next_prime((seconds * rate.hertz()) as usize));
        let spread = LONGEST_SECONDS / SHORTEST_SECONDS;
        let lines: [Delay; LANES] = from_fn(|i| delay(SHORTEST_SECONDS * spread.powf(i as f32 / 15.0)));
        let losses = lines.each_ref().map(|line| loss(line.len() as f32 / rate.hertz(), rate));
        Self {
            low_cut: TAU * LOW_CUT_HERTZ / rate.hertz(),
            bass: 0.0,
            diffusers: DIFFUSER_SECONDS.map(delay),
            lines,
            loss: [losses.map(|loss| loss.0), losses.map(|loss| loss.1)],
            memory: [0.0; LANES],
            rows: [SILENCE; LANES],
            columns: [[0.0; LANES]; BLOCK],
            awake: Wakefulness::new(2.0 * DECAY_SECONDS, rate),
        }
    }

    /// Adds the reverberation of `input` to `out`.
    pub fn process(&mut self, input: &Block, out: &mut Stereo) {
        if !self.awake.is_needed(input) {
            return;
        }
        let input = self.diffuse(input);
        for (line, row) in self.lines.iter().zip(&mut self.rows) {
            line.read(row);
        }
        self.damp();
        let signed = |signs: u16, line: usize, gain: f32| {
            Ramp::steady(if signs >> line & 1 == 1 { -gain } else { gain })
        };
        for (side, signs) in out.iter_mut().zip(OUTPUT_SIGNS) {
            for (line, row) in self.rows.iter().enumerate() {
                vector::add_ramped(side, row, signed(signs, line, 4.0 * LEVEL));
            }
        }
        scatter(&mut self.rows);
        for (index, (line, row)) in self.lines.iter_mut().zip(&mut self.rows).enumerate() {
            vector::add_ramped(row, &input, signed(INPUT_SIGNS, index, 1.0));
            line.push(row);
        }
    }

    fn diffuse(&mut self, input: &Block) -> Block {
        let mut signal = input.map(|frame| {
            self.bass += (frame - self.bass) * self.low_cut;
            frame - self.bass
        });
        for diffuser in &mut self.diffusers {
            let mut delayed = SILENCE;
            diffuser.read(&mut delayed);
            vector::add_ramped(&mut signal, &delayed, Ramp::steady(DIFFUSION));
            diffuser.push(&signal);
            vector::add_ramped(&mut delayed, &signal, Ramp::steady(-DIFFUSION));
            signal = delayed;
        }
        signal
    }

    fn damp(&mut self) {
        vector::to_columns(&self.rows, &mut self.columns);
        vectorized!(simd => {
            let (fresh, kept) = (load(simd, &self.loss[0]), load(simd, &self.loss[1]));
            let mut memory = load(simd, &self.memory);
            for column in &mut self.columns {
                memory = memory.mul_add(kept, load(simd, column) * fresh);
                memory.store_array(column);
            }
            self.memory = memory.to_array();
        });
        vector::to_rows(&self.columns, &mut self.rows);
    }

    pub fn clear(&mut self) {
        self.lines.iter_mut().chain(&mut self.diffusers).for_each(Delay::clear);
        (self.memory, self.bass) = Default::default();
    }
}

/// The one-pole filter that gives a line of this length both decay times. It also takes out the
/// gain of 4 that [`scatter`] has.
fn loss(seconds: f32, rate: SampleRate) -> (f32, f32) {
    let gain = |decay: f32| 10f32.powf(-3.0 * seconds / decay);
    let treble = (gain(TREBLE_DECAY_SECONDS) / gain(DECAY_SECONDS)).powi(2);
    let angle = TAU * (TREBLE_HERTZ / rate.hertz()).min(0.5);
    let b = (1.0 - treble * angle.cos()) / (1.0 - treble);
    let pole = b - (b * b - 1.0).sqrt();
    (gain(DECAY_SECONDS) * (1.0 - pole) / 4.0, pole)
}

/// Feeds every line into every other by a Hadamard transform.
fn scatter(rows: &mut Rows) {
    vectorized!(_ => for span in [1, 2, 4, 8] {
        for group in rows.chunks_exact_mut(2 * span) {
            let (first, second) = group.split_at_mut(span);
            for (a, b) in first.as_flattened_mut().iter_mut().zip(second.as_flattened_mut()) {
                (*a, *b) = (*a + *b, *a - *b);
            }
        }
    });
}

/// Lines of prime lengths share no echoes.
fn next_prime(from: usize) -> usize {
    let is_prime = |&n: &usize| (2..=n.isqrt()).all(|divisor| n % divisor != 0);
    (from..).find(is_prime).unwrap_or(from)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{decibels_of_gain, measure};

    #[test]
    fn the_tail_decays_at_its_stated_rate_and_is_wide() {
        let mut reverb = Reverb::new(SampleRate::DEFAULT);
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
