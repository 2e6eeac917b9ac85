//! Delay lines that move a block at a time.

use super::{BLOCK, Block};

/// A fixed delay of at least one block.
pub struct Delay {
    frames: Vec<f32>,
    at: usize,
}

impl Delay {
    pub fn new(frames: usize) -> Self {
        Self { frames: vec![0.0; frames.max(BLOCK)], at: 0 }
    }

    pub fn len(&self) -> usize {
        self.frames.len()
    }

    /// The oldest block, which the next [`Self::push`] replaces.
    pub fn read(&self, out: &mut Block) {
        let (head, tail) = out.split_at_mut(BLOCK.min(self.len() - self.at));
        head.copy_from_slice(&self.frames[self.at..][..head.len()]);
        tail.copy_from_slice(&self.frames[..tail.len()]);
    }

    pub fn push(&mut self, block: &Block) {
        let (head, tail) = block.split_at(BLOCK.min(self.len() - self.at));
        self.frames[self.at..][..head.len()].copy_from_slice(head);
        self.frames[..tail.len()].copy_from_slice(tail);
        self.at = (self.at + BLOCK) % self.len();
    }

    pub fn clear(&mut self) {
        self.frames.fill(0.0);
    }
}
