//! Meter levels that the audio thread writes and the UI reads.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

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
