//! The effects on the sends and on the master.

mod chorus;
mod dc_blocker;
mod echo;
mod limiter;
mod reverb;

pub use chorus::SendChorus;
pub use dc_blocker::DcBlocker;
pub use echo::SendEcho;
pub use limiter::MasterLimiter;
pub use reverb::SendReverb;

use crate::dsp::{Block, SampleRate, vector};

/// Lets an effect sleep once its input has been silent for as long as its tail.
struct TailTimer {
    tail_blocks: u32,
    blocks_left: u32,
}

impl TailTimer {
    fn new(tail_seconds: f32, rate: SampleRate) -> Self {
        Self { tail_blocks: (tail_seconds / rate.block_seconds()) as u32 + 1, blocks_left: 0 }
    }

    fn set_tail(&mut self, seconds: f32, rate: SampleRate) {
        self.tail_blocks = Self::new(seconds, rate).tail_blocks;
    }

    /// The tail lasts until echoes that come every `seconds` have fallen by 120 dB.
    fn set_echoes(&mut self, seconds: f32, feedback: f32, rate: SampleRate) {
        self.set_tail(seconds * (3.0 - 6.0 / feedback.abs().log10()), rate);
    }

    fn is_needed(&mut self, input: &Block) -> bool {
        let silent = vector::peak(input) == 0.0;
        self.blocks_left = if silent { self.blocks_left.saturating_sub(1) } else { self.tail_blocks };
        self.blocks_left > 0
    }
}
