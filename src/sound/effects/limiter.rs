//! The master limiter. It looks one block ahead, so the gain is down before a peak arrives.

use crate::dsp::{Ramp, SILENCE, SampleRate, Stereo, vector};

/// One decibel below full scale, which leaves room for peaks between samples.
const CEILING: f32 = 0.891;
/// Longer than half a cycle of the lowest bass note, so that the gain does not follow the waveform.
const HOLD_SECONDS: f32 = 0.025;
const RELEASE_SECONDS: f32 = 0.15;

pub struct MasterLimiter {
    waiting: Stereo,
    /// The highest gain that keeps the delayed block under the ceiling.
    max_gain: f32,
    gain: Ramp,
    hold_blocks: u32,
    held: u32,
    release: f32,
}

impl MasterLimiter {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            waiting: [SILENCE; 2],
            max_gain: 1.0,
            gain: Ramp::steady(1.0),
            hold_blocks: (HOLD_SECONDS / rate.block_seconds()) as u32,
            held: 0,
            release: rate.block_seconds() / RELEASE_SECONDS,
        }
    }

    /// Replaces `block` with the previous block, limited.
    pub fn process(&mut self, block: &mut Stereo) {
        let max_gain = CEILING / vector::peak(&block[0]).max(vector::peak(&block[1])).max(CEILING);
        // Both ends of the gain ramp keep the delayed block under the ceiling, so the whole ramp does.
        let most = max_gain.min(self.max_gain);
        if most < (self.gain.to * 1.01).min(1.0) {
            self.held = self.hold_blocks;
        }
        self.held = self.held.saturating_sub(1);
        let recovery = if self.held == 0 { (1.001 - self.gain.to) * self.release } else { 0.0 };
        self.gain.go_to(most.min(self.gain.to + recovery));
        self.max_gain = max_gain;
        std::mem::swap(block, &mut self.waiting);
        for side in block {
            vector::amplify(side, &self.gain, f32::MAX);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{BLOCK, measure, noise::Noise};

    fn limit(input: &[f32]) -> Vec<f32> {
        let mut limiter = MasterLimiter::new(SampleRate::DEFAULT);
        let blocks = input.as_chunks::<BLOCK>().0.iter();
        let output = blocks.flat_map(|&block| {
            let mut stereo = [block; 2];
            limiter.process(&mut stereo);
            stereo[0]
        });
        output.skip(BLOCK).collect()
    }

    #[test]
    fn no_burst_passes_the_ceiling() {
        let mut noise = Noise::new(1);
        let input: Vec<f32> =
            (0..96_000).map(|i| noise.next() * if i % 9973 < 40 { 50.0 } else { 0.5 }).collect();
        assert!(measure::peak(&limit(&input)) <= CEILING + 1e-5);
    }

    #[test]
    fn the_gain_comes_all_the_way_back() {
        let input: Vec<f32> = (0..96_000).map(|i| if i == 0 { 4.0 } else { 0.5 }).collect();
        assert_eq!(limit(&input).last(), Some(&0.5));
    }

    #[test]
    fn quiet_music_passes_untouched() {
        let input: Vec<f32> = (0..6400).map(|i| 0.8 * (i as f32 / 20.0).sin()).collect();
        assert_eq!(limit(&input), input[..6400 - BLOCK]);
    }

    #[test]
    fn a_loud_bass_note_is_not_distorted() {
        let input: Vec<f32> = (0..96_064)
            .map(|i| (3.0 * (f64::from(i) * std::f64::consts::TAU / 1200.0).sin()) as f32)
            .collect();
        let bins = measure::spectrum(&limit(&input)[48_000..]);
        assert!(bins[120] < bins[40] * 1e-3, "third harmonic at {}", bins[120] / bins[40]);
    }
}
