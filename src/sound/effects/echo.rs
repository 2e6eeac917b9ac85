//! The delay that GS offers in place of its reverb.

use super::TailTimer;
use crate::dsp::{BLOCK, Block, Ramp, SampleRate, Stereo, delay::BlockDelayLine, vector};

const LONGEST_SECONDS: f32 = 0.45;
const MOST_FEEDBACK: f32 = 0.9;
const LEVEL: f32 = 0.5;

pub struct SendEcho {
    rate: SampleRate,
    line: BlockDelayLine,
    frames: usize,
    feedback: f32,
    /// Whether the left side sounds after half the time.
    is_panning: bool,
    tail_timer: TailTimer,
}

impl SendEcho {
    pub fn new(rate: SampleRate) -> Self {
        let line = BlockDelayLine::new((LONGEST_SECONDS * rate.hertz()) as usize + 2 * BLOCK);
        Self {
            rate,
            line,
            frames: 2 * BLOCK,
            feedback: 0.0,
            is_panning: false,
            tail_timer: TailTimer::new(0.0, rate),
        }
    }

    pub fn set(&mut self, seconds: f32, feedback: f32, is_panning: bool) {
        self.frames = ((seconds.min(LONGEST_SECONDS) * self.rate.hertz()) as usize).max(2 * BLOCK);
        (self.feedback, self.is_panning) = (feedback.min(MOST_FEEDBACK), is_panning);
        self.tail_timer.set_echoes(self.frames as f32 / self.rate.hertz(), self.feedback, self.rate);
    }

    /// Adds the echoes of `input` to `out`, and returns whether more may come.
    pub fn process(&mut self, input: &Block, out: &mut Stereo) -> bool {
        if !self.tail_timer.is_needed(input) {
            return false;
        }
        for (side, frames) in out.iter_mut().zip([self.frames >> u8::from(self.is_panning), self.frames]) {
            vector::add_ramped(side, self.line.block_from(frames), Ramp::steady(LEVEL));
        }
        let mut sum = *input;
        vector::add_ramped(&mut sum, self.line.block_from(self.frames), Ramp::steady(self.feedback));
        self.line.push(&sum);
        true
    }

    pub fn is_asleep(&self) -> bool {
        self.tail_timer.blocks_left == 0
    }

    pub fn clear(&mut self) {
        self.line.clear();
    }
}
