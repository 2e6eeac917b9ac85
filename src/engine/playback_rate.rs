//! The playback rate, which differs from normal only while following a sync master.

use crate::{
    dsp::{BLOCK, Frame},
    song::Tick,
};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlaybackRate {
    /// The frames of the song that this block covers.
    pub stride: i64,
    /// Song seconds per real second, not counting any catching up.
    pub speed: f64,
    /// False under timecode, which dictates an absolute song position.
    pub may_loop: bool,
}

impl PlaybackRate {
    pub const OWN: Self = Self { stride: BLOCK as i64, speed: 1.0, may_loop: true };

    pub fn song_frames(self, block_frames: usize) -> i64 {
        block_frames as i64 * self.stride / BLOCK as i64
    }

    /// Rounded up, so that a tiny loop still gets to the end of the block.
    pub fn block_frames(self, song_frames: i64) -> i64 {
        let stride = self.stride.max(1);
        (song_frames * BLOCK as i64 + stride - 1).div_euclid(stride)
    }
}

/// A part of a block in which the song rolls without a jump.
pub struct BlockSegment {
    pub within: Range<usize>,
    pub frames: Range<Frame>,
    pub ticks: Range<Tick>,
}

impl BlockSegment {
    /// The frame of the block in which this frame of the song is heard.
    pub fn frame_of(&self, song: Frame) -> usize {
        let length = (self.frames.end.0 - self.frames.start.0).max(1);
        self.within.start
            + ((song.0 - self.frames.start.0).clamp(0, length) * self.within.len() as i64 / length) as usize
    }
}
