//! A limiter that looks ahead, so that the gain is down before a peak arrives.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    dynamics::settling_frames,
    glide::{ParameterSmoother, amplify, between},
    line::{StereoDelay, frames_of},
};
use crate::dsp::{
    BLOCK, Ramp, SampleRate, Stereo, decibels_of_gain, gain_of_decibels, parameter::parameters, vector,
};

parameters! {
    pub struct Settings {
        /// Gain into the limiter.
        gain: f32 = 0.0, 0.0..=24.0, "dB";
        /// Maximum output sample level.
        ceiling: f32 = -1.0, -24.0..=0.0, "dB";
        release: f32 = 100.0, 10.0..=1000.0, "ms", Logarithmic;
    }
}

const LOOK_AHEAD_MILLISECONDS: f32 = 2.5;
/// Longer than half a cycle of the lowest bass note, so that the gain does not follow the waveform.
const HOLD_SECONDS: f32 = 0.025;
/// Keeps rounding errors from exceeding the ceiling.
const MARGIN: f32 = 0.999_99;

pub struct Limiter {
    rate: SampleRate,
    glide: ParameterSmoother<2>,
    waiting: StereoDelay,
    /// The highest gain that keeps each look-ahead block under the ceiling, oldest block first.
    max_gains: Vec<f32>,
    gain: Ramp,
    held_seconds: f32,
}

impl Limiter {
    /// The gain to ramp to. Both ends of a ramp keep its block under the ceiling, so the whole ramp does.
    fn next_gain(&mut self, release: f32) -> f32 {
        let (now, seconds) = (self.gain.to, self.rate.block_seconds());
        let least = self.max_gains.iter().fold(1.0, |least, max_gain| max_gain.min(least));
        self.held_seconds =
            if least < (now * 1.01).min(1.0) { HOLD_SECONDS } else { (self.held_seconds - seconds).max(0.0) };
        let recovery = if self.held_seconds > 0.0 { 0.0 } else { (seconds * 1000.0 / release).min(1.0) };
        self.max_gains.iter().enumerate().fold(between(now, 1.001, recovery), |gain, (blocks, &max_gain)| {
            gain.min(if max_gain < now && blocks > 1 {
                between(now, max_gain, 1.0 / blocks as f32)
            } else {
                max_gain
            })
        })
    }
}

impl EffectUnit for Limiter {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] =
        &[("Safety", "ceiling=-0.3 release=200"), ("Louder", "gain=6"), ("Squashed", "gain=14 release=30")];

    fn new(rate: SampleRate) -> Self {
        let frames = Self::latency(rate);
        let (waiting, max_gains) = (StereoDelay::new(frames, rate), vec![1.0; frames / BLOCK + 1]);
        Self {
            rate,
            glide: ParameterSmoother::new(rate),
            waiting,
            max_gains,
            gain: Ramp::steady(1.0),
            held_seconds: 0.0,
        }
    }

    fn process(&mut self, settings: &Settings, _: &EffectContext, block: &mut Stereo) {
        let [gain, ceiling] = self.glide.toward([settings.gain, settings.ceiling].map(gain_of_decibels));
        amplify(block, gain);
        let (ceiling, newest) = (ceiling.to * MARGIN, self.max_gains.len() - 1);
        self.max_gains.rotate_left(1);
        self.max_gains[newest] = ceiling / vector::peak_of(block.as_flattened()).max(ceiling);
        let gain = self.next_gain(settings.release);
        self.gain.go_to(gain);
        self.waiting.run(newest * BLOCK, block);
        amplify(block, self.gain);
    }

    fn clear(&mut self) {
        self.glide.clear();
        self.waiting.clear();
        self.max_gains.fill(1.0);
        (self.gain, self.held_seconds) = (Ramp::steady(1.0), 0.0);
    }

    fn latency(rate: SampleRate) -> usize {
        frames_of(LOOK_AHEAD_MILLISECONDS, rate).next_multiple_of(BLOCK).max(BLOCK)
    }

    fn memory_frames(&self, settings: &Settings, _: f32) -> usize {
        settling_frames(settings.release, self.rate)
    }

    fn reduction(&self) -> Option<f32> {
        Some(decibels_of_gain(self.gain.to).abs())
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        Some(EffectGraph::dynamics(|level| (level + settings.gain).min(settings.ceiling)))
    }
}
