//! Delay lines: a per-frame line for feedback and modulated taps, and a per-block stereo delay.

use super::glide::{Crossfade, CrossfadeBlock, blend_side};
use crate::dsp::{BLOCK, Block, SampleRate, Stereo, delay::BlockDelayLine};
use std::array::from_fn;

/// The line clips at 24 dB over full scale, which bounds runaway resonance.
const HEADROOM: f32 = 16.0;

/// A delay line that is written one frame at a time.
pub struct FrameDelayLine {
    frames: Box<[f32]>,
    next: usize,
}

impl FrameDelayLine {
    pub fn pair(seconds: f32, rate: SampleRate) -> [Self; 2] {
        let length = ((seconds * rate.hertz()) as usize + 4).next_power_of_two();
        from_fn(|_| Self { frames: vec![0.0; length].into(), next: 0 })
    }

    /// Reads at a delay of `frames`. A delay of 1 returns the most recent frame.
    #[inline(always)]
    pub fn back(&self, frames: usize) -> f32 {
        self.frames[self.next.wrapping_sub(frames) & (self.frames.len() - 1)]
    }

    /// Reads at a fractional delay, with cubic interpolation.
    #[inline(always)]
    pub fn tap(&self, frames: f32) -> f32 {
        let frames = frames.max(2.0);
        let whole = frames as i32;
        let (part, whole) = (frames - whole as f32, whole as usize);
        let (a, b, c, d) =
            (self.back(whole - 1), self.back(whole), self.back(whole + 1), self.back(whole + 2));
        b + 0.5 * part * (c - a + part * (2.0 * a - 5.0 * b + 4.0 * c - d + part * (3.0 * (b - c) + d - a)))
    }

    #[inline(always)]
    pub fn push(&mut self, frame: f32) {
        self.frames[self.next] = frame.clamp(-HEADROOM, HEADROOM);
        self.next = (self.next + 1) & (self.frames.len() - 1);
    }

    pub fn clear(&mut self) {
        self.frames.fill(0.0);
    }
}

/// The pole of the low-pass in a feedback loop, for a `damping` from 0 to 1. The resulting time constant is
/// independent of the sample rate.
pub fn damping_pole(damping: f32, rate: SampleRate) -> f32 {
    const LONGEST_LAG_SECONDS: f32 = 0.0002;
    let lag = damping * damping * LONGEST_LAG_SECONDS * rate.hertz();
    lag / (1.0 + lag)
}

/// Reads a block, crossfading from the old delay to the new. `frames` converts a setting to a delay in frames.
pub fn faded_block(delay: &BlockDelayLine, fade: CrossfadeBlock, frames: impl Fn(f32) -> usize) -> Block {
    let mut block = *delay.block_from(frames(fade.old));
    if fade.old != fade.new {
        blend_side(&mut block, delay.block_from(frames(fade.new)), fade.progress);
    }
    block
}

/// Delays a stereo signal by a whole number of frames, and crossfades when the delay changes.
pub struct StereoDelay {
    sides: [BlockDelayLine; 2],
    time: Crossfade,
}

impl StereoDelay {
    pub fn new(most_frames: usize, rate: SampleRate) -> Self {
        Self { sides: from_fn(|_| BlockDelayLine::new(most_frames + BLOCK)), time: Crossfade::new(rate) }
    }

    pub fn run(&mut self, frames: usize, block: &mut Stereo) {
        let fade = self.time.toward(frames as f32);
        for (delay, side) in self.sides.iter_mut().zip(block) {
            delay.push(side);
            *side = faded_block(delay, fade, |frames| frames as usize + BLOCK);
        }
    }

    pub fn clear(&mut self) {
        self.sides.iter_mut().for_each(BlockDelayLine::clear);
        self.time.clear();
    }
}

pub fn frames_of(milliseconds: f32, rate: SampleRate) -> usize {
    (milliseconds * rate.hertz() / 1000.0 + 0.5) as usize
}
