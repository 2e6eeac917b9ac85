//! The chorus send: a slowly swept delay for each side.

use super::Wakefulness;
use crate::dsp::{BLOCK, Block, Ramp, SampleRate, Stereo};
use std::f32::consts::TAU;

/// For left and right: the mean delay in seconds and the speed of the sweep in hertz.
const TAPS: [(f32, f32); 2] = [(0.013, 0.53), (0.018, 0.41)];
const DEPTH_SECONDS: f32 = 0.002;
const LONGEST_SECONDS: f32 = 0.025;
const LEVEL: f32 = 0.6;

pub struct Chorus {
    rate: SampleRate,
    /// Its length is a power of two.
    line: Vec<f32>,
    at: usize,
    phases: [f32; 2],
    delays: [Ramp; 2],
    awake: Wakefulness,
}

impl Chorus {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            line: vec![0.0; ((LONGEST_SECONDS * rate.hertz()) as usize + BLOCK).next_power_of_two()],
            at: 0,
            phases: [0.0; 2],
            delays: TAPS.map(|(seconds, _)| Ramp::steady(seconds * rate.hertz())),
            awake: Wakefulness::new(3.0 * LONGEST_SECONDS, rate),
        }
    }

    /// Adds the chorus of `input` to `out`.
    pub fn process(&mut self, input: &Block, out: &mut Stereo) {
        if !self.awake.is_needed(input) {
            return;
        }
        let mask = self.line.len() - 1;
        self.line[self.at..][..BLOCK].copy_from_slice(input);
        for (side, (seconds, hertz)) in TAPS.into_iter().enumerate() {
            self.phases[side] = (self.phases[side] + hertz * self.rate.block_seconds()).fract();
            let delay = &mut self.delays[side];
            delay.go_to((seconds + DEPTH_SECONDS * (TAU * self.phases[side]).sin()) * self.rate.hertz());
            for (frame, out) in out[side].iter_mut().enumerate() {
                let back = delay.from + delay.step() * frame as f32;
                let whole = back as i32;
                let index = (self.at + frame).wrapping_sub(whole as usize);
                let (newer, older) = (self.line[index & mask], self.line[index.wrapping_sub(1) & mask]);
                *out += LEVEL * (newer + (older - newer) * (back - whole as f32));
            }
        }
        self.at = (self.at + BLOCK) & mask;
    }

    pub fn clear(&mut self) {
        self.line.fill(0.0);
    }
}
