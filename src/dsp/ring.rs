//! A short delay line with inline storage, so that a voice can own one without allocating.

/// `FRAMES` must be a power of two.
#[derive(Clone, Debug)]
pub struct InlineDelayLine<const FRAMES: usize> {
    values: [f32; FRAMES],
    /// Total number of frames pushed.
    pub written: usize,
}

impl<const FRAMES: usize> Default for InlineDelayLine<FRAMES> {
    fn default() -> Self {
        Self { values: [0.0; FRAMES], written: 0 }
    }
}

impl<const FRAMES: usize> InlineDelayLine<FRAMES> {
    /// The frame `delay` frames before the write position.
    #[inline(always)]
    pub fn back(&self, delay: usize) -> f32 {
        self.values[self.written.wrapping_sub(delay) % FRAMES]
    }

    #[inline(always)]
    pub fn push(&mut self, value: f32) {
        self.values[self.written % FRAMES] = value;
        self.written = self.written.wrapping_add(1);
    }

    /// Copies frames to `out`, starting with frame `first`. `out` must be at most `FRAMES` long.
    #[inline]
    pub fn copy(&self, first: i64, out: &mut [f32]) {
        let start = first as usize % FRAMES;
        let (before, after) = out.split_at_mut(out.len().min(FRAMES - start));
        before.copy_from_slice(&self.values[start..][..before.len()]);
        after.copy_from_slice(&self.values[..after.len()]);
    }
}
