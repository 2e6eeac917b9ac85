//! Click-free parameter changes: smoothing and crossfades.

use crate::dsp::{BLOCK, Block, Ramp, SampleRate, Stereo, vector};
use std::array::from_fn;

/// Exponential smoothing of `N` parameters, updated once per block.
pub struct ParameterSmoother<const N: usize> {
    now: Option<[f32; N]>,
    share: f32,
    /// Whether any value changed in the last update.
    pub has_moved: bool,
}

impl<const N: usize> ParameterSmoother<N> {
    pub fn new(rate: SampleRate) -> Self {
        Self { now: None, share: share(rate.block_seconds(), 0.015), has_moved: true }
    }

    /// Slower smoothing for delay times, whose changes bend the pitch.
    pub fn slow(rate: SampleRate) -> Self {
        Self { share: share(rate.block_seconds(), 0.06), ..Self::new(rate) }
    }

    pub fn toward(&mut self, targets: [f32; N]) -> [Ramp; N] {
        let from = self.now.unwrap_or(targets);
        let to = from_fn(|index| {
            let (gap, target) = (targets[index] - from[index], targets[index]);
            if gap.abs() < 2e-5 * target.abs().max(1.0) { target } else { from[index] + gap * self.share }
        });
        self.has_moved = self.now.replace(to) != Some(to);
        from_fn(|index| Ramp { from: from[index], to: to[index] })
    }

    /// Smooths a choice among `N` options. The weight of `chosen` moves toward 1, and the others toward 0.
    pub fn choose(&mut self, chosen: usize) -> [Ramp; N] {
        self.toward(only(chosen))
    }

    pub fn clear(&mut self) {
        self.now = None;
    }
}

pub fn only<const N: usize>(chosen: usize) -> [f32; N] {
    from_fn(|index| f32::from(index == chosen))
}

/// Crossfades between two values of a parameter, for cases where smoothing the value would bend the pitch.
pub struct Crossfade {
    ends: Option<[f32; 2]>,
    progress: f32,
    step: f32,
}

/// One block of a [`Crossfade`].
#[derive(Clone, Copy)]
pub struct CrossfadeBlock {
    pub old: f32,
    pub new: f32,
    pub progress: Ramp,
}

impl Crossfade {
    pub fn new(rate: SampleRate) -> Self {
        Self { ends: None, progress: 1.0, step: rate.block_seconds() / 0.04 }
    }

    pub fn toward(&mut self, target: f32) -> CrossfadeBlock {
        let [old, new] = self.ends.get_or_insert([target; 2]);
        if self.progress >= 1.0 {
            (*old, *new, self.progress) = (*new, target, f32::from(*new == target));
        }
        let from = self.progress;
        self.progress = (from + self.step).min(1.0);
        CrossfadeBlock { old: *old, new: *new, progress: Ramp { from, to: self.progress } }
    }

    pub fn clear(&mut self) {
        (self.ends, self.progress) = (None, 1.0);
    }
}

/// The one-pole smoothing coefficient for a time constant of `seconds` and an update interval of `step`.
pub fn share(step: f32, seconds: f32) -> f32 {
    -(-step / seconds).exp_m1()
}

#[inline(always)]
pub fn at(ramp: Ramp, frame: usize) -> f32 {
    ramp.from + ramp.step() * (frame + 1) as f32
}

#[inline(always)]
pub fn between(from: f32, to: f32, share: f32) -> f32 {
    from + (to - from) * share
}

pub fn amplify(block: &mut Stereo, gain: Ramp) {
    if gain != Ramp::steady(1.0) {
        block.iter_mut().for_each(|side| vector::amplify(side, &gain, f32::MAX));
    }
}

pub fn blend_side(dry: &mut Block, wet: &Block, mix: Ramp) {
    vector::amplify(dry, &Ramp { from: 1.0 - mix.from, to: 1.0 - mix.to }, f32::MAX);
    vector::add_ramped(dry, wet, mix);
}

pub fn blend(dry: &mut Stereo, wet: &Stereo, mix: Ramp) {
    dry.iter_mut().zip(wet).for_each(|(dry, wet)| blend_side(dry, wet, mix));
}

/// The last frame of a block, at which a ramp reaches its target.
pub const LAST: usize = BLOCK - 1;
