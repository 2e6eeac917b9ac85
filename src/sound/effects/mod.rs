//! The effects on the sends and on the master.

mod chorus;
mod dc_blocker;
mod limiter;
mod reverb;

pub use chorus::SendChorus;
pub use dc_blocker::DcBlocker;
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

    fn is_needed(&mut self, input: &Block) -> bool {
        let silent = vector::peak(input) == 0.0;
        self.blocks_left = if silent { self.blocks_left.saturating_sub(1) } else { self.tail_blocks };
        self.blocks_left > 0
    }
}
