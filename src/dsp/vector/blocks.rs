//! Heap-allocated blocks aligned to a cache line, because a vector that straddles two lines costs two accesses.

use crate::dsp::{BLOCK, Block};
use std::ops::{Deref, DerefMut};

const LINE_BYTES: usize = 64;

pub struct Blocks {
    values: Box<[f32]>,
    start: usize,
    len: usize,
}

impl Blocks {
    pub fn zeros(len: usize) -> Self {
        let values = vec![0.0; len * BLOCK + LINE_BYTES / size_of::<f32>()].into_boxed_slice();
        let start = values.as_ptr().addr().wrapping_neg() % LINE_BYTES / size_of::<f32>();
        Self { values, start, len }
    }
}

impl Deref for Blocks {
    type Target = [Block];

    #[inline(always)]
    fn deref(&self) -> &[Block] {
        self.values[self.start..][..self.len * BLOCK].as_chunks().0
    }
}

impl DerefMut for Blocks {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Block] {
        self.values[self.start..][..self.len * BLOCK].as_chunks_mut().0
    }
}
