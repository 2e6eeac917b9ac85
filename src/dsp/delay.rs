//! A delay line that is written a block at a time.

use super::{
    BLOCK, Block, SILENCE,
    vector::{self, Blocks, vectorized},
};
use fearless_simd::Simd;

/// The maximum length of a contiguous read, in frames.
pub const LONGEST_READ: usize = 2 * BLOCK;
const MIRRORED: usize = LONGEST_READ / BLOCK;

pub struct BlockDelayLine {
    /// A ring buffer followed by a copy of its first blocks, so that reads never wrap.
    blocks: Blocks,
    ring: usize,
    next: usize,
}

impl BlockDelayLine {
    /// Creates a line with a maximum delay of `frames`.
    pub fn new(frames: usize) -> Self {
        let ring = frames.div_ceil(BLOCK).max(MIRRORED);
        Self { blocks: Blocks::zeros(ring + MIRRORED), ring, next: 0 }
    }

    /// Returns the frames that start `back` frames before the write position. Frames at or past the write
    /// position are stale.
    #[inline(always)]
    pub fn since(&self, back: usize) -> &[f32; LONGEST_READ] {
        let (now, length) = (self.next * BLOCK, self.ring * BLOCK);
        let back = back.min(length);
        let first = if back > now { now + length - back } else { now - back };
        self.blocks.as_flattened()[first..].first_chunk().unwrap_or(&[0.0; _])
    }

    #[inline(always)]
    pub fn block_from(&self, back: usize) -> &Block {
        self.since(back).first_chunk().unwrap_or(&SILENCE)
    }

    #[inline]
    pub fn push(&mut self, block: &Block) {
        vectorized!(simd => self.push_with(simd, block));
    }

    #[inline(always)]
    pub fn push_with<S: Simd>(&mut self, simd: S, block: &Block) {
        vector::copy(simd, block, &mut self.blocks[self.next]);
        if self.next < MIRRORED {
            vector::copy(simd, block, &mut self.blocks[self.ring + self.next]);
        }
        self.next = if self.next + 1 == self.ring { 0 } else { self.next + 1 };
    }

    pub fn clear(&mut self) {
        self.blocks.fill(SILENCE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_delay_up_to_its_length_reads_what_was_pushed() {
        let mut line = BlockDelayLine::new(200);
        for start in (0..1280).step_by(BLOCK) {
            for back in [64, 65, 127, 200].into_iter().filter(|&back| back <= start) {
                assert_eq!(
                    *line.block_from(back),
                    std::array::from_fn(|frame| (start - back + frame) as f32)
                );
            }
            line.push(&std::array::from_fn(|frame| (start + frame) as f32));
        }
    }
}
