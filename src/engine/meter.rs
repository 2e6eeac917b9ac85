//! Meter levels that the audio thread writes and the UI reads.

use crate::dsp::{BLOCK, SampleRate, Stereo, vector};
use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering::Relaxed},
};

const RMS_SECONDS: f32 = 0.3;

/// A non-negative `f32` that threads can share.
#[derive(Debug, Default)]
pub struct AtomicLevel(AtomicU32);

impl AtomicLevel {
    pub fn raise(&self, level: f32) {
        // Non-negative floats have the same order as their bit patterns.
        if level.to_bits() > self.0.load(Relaxed) {
            self.0.fetch_max(level.to_bits(), Relaxed);
        }
    }

    /// Returns the highest level since the last call, and resets the level to 0.
    pub fn take(&self) -> f32 {
        f32::from_bits(self.0.swap(0, Relaxed))
    }

    pub fn set(&self, level: f32) {
        self.0.store(level.to_bits(), Relaxed);
    }

    pub fn get(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }
}

/// The post-fader levels of a mixer channel.
#[derive(Debug, Default)]
pub struct StripMeter {
    pub peaks: [AtomicLevel; 2],
    /// Mean squares.
    pub powers: [AtomicLevel; 2],
    /// The gain reduction of each insert, in decibels.
    pub reductions: Vec<AtomicLevel>,
}

impl StripMeter {
    pub fn with_inserts(count: usize) -> Self {
        Self { reductions: (0..count).map(|_| AtomicLevel::default()).collect(), ..Self::default() }
    }
}

/// Measures a signal on the audio thread, for a [`StripMeter`].
pub struct LevelFollower {
    meter: Arc<StripMeter>,
    powers: [f32; 2],
    smoothing: f32,
}

impl LevelFollower {
    pub fn new(meter: Arc<StripMeter>, rate: SampleRate) -> Self {
        Self { meter, powers: [0.0; 2], smoothing: rate.block_seconds() / RMS_SECONDS }
    }

    pub fn inherit(&mut self, old: &Self) {
        self.powers = old.powers;
    }

    pub fn hear(&mut self, sound: &Stereo, gains: [f32; 2]) {
        for (side, (block, gain)) in sound.iter().zip(gains).enumerate() {
            self.meter.peaks[side].raise(vector::peak(block) * gain);
            self.follow(side, vector::energy(block) * gain * gain / BLOCK as f32);
        }
    }

    #[inline]
    pub fn hear_silence(&mut self) {
        if self.powers != [0.0; 2] {
            (0..2).for_each(|side| self.follow(side, 0.0));
        }
    }

    fn follow(&mut self, side: usize, target: f32) {
        let power = self.powers[side] + (target - self.powers[side]) * self.smoothing;
        self.powers[side] = if power < 1e-12 { 0.0 } else { power };
        self.meter.powers[side].set(self.powers[side]);
    }
}
