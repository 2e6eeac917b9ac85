//! The Karplus-Strong loop: a delay, an averaging filter that damps high frequencies, and an all-pass filter that
//! supplies the fractional delay for exact tuning.

use crate::dsp::{Block, noise::Noise, ring::InlineDelayLine};
use std::f32::consts::TAU;

pub const RING: usize = 1024;
/// Limits the amplitude when speaker feedback drives a harmonic that has almost no loss.
const LARGEST_SWING: f32 = 4.0;

/// The high-frequency loss: a weighted average of two frames, plus a one-pole low-pass if more is needed.
#[derive(Clone, Copy, Debug)]
struct StringLossFilter {
    /// The weight of the older frame.
    older: f32,
    pole: f32,
}

impl StringLossFilter {
    /// `spread` is the variance of the impulse response, in frames squared. A plain average has 0.25.
    fn new(spread: f32) -> Self {
        let beyond = (spread - 0.25).max(0.0);
        let pole = 2.0 * beyond / (2.0 * beyond + 1.0 + (4.0 * beyond + 1.0).sqrt());
        Self { older: 0.5 - (0.25 - spread.min(0.25)).sqrt(), pole }
    }

    /// Returns the gain, and the delay in frames, at a frequency in radians per frame.
    fn at(self, angle: f32) -> (f32, f32) {
        let (sine, cosine) = angle.sin_cos();
        let average = (self.older * sine, 1.0 - self.older + self.older * cosine);
        let low = (self.pole * sine, 1.0 - self.pole * cosine);
        let gain = average.0.hypot(average.1) * (1.0 - self.pole) / low.0.hypot(low.1);
        (gain, (average.0.atan2(average.1) + low.0.atan2(low.1)) / angle)
    }
}

#[derive(Clone, Debug)]
pub struct StringLoop {
    period: f32,
    delay: usize,
    loss_filter: StringLossFilter,
    allpass: f32,
    gain: f32,
    /// A frame is inverted when the noise is above this threshold.
    flips_above: f32,
    noise: Noise,
    /// The last outputs of the delay, the low-pass and the all-pass.
    state: [f32; 3],
    pub ring: InlineDelayLine<RING>,
}

/// The feedback path from the speaker to the string.
#[derive(Clone, Copy, Debug)]
pub struct SpeakerFeedback {
    /// Two taps, half a cycle of the harmonic apart. Their difference has no DC offset.
    delays: [usize; 2],
    /// The fraction of the harmonic that is lost in one trip around the loop.
    loss: f32,
    pub level: f32,
    pub drive: f32,
}

impl StringLoop {
    /// `period` is in frames, and `gain` is the desired gain of the fundamental per period.
    pub fn new(period: f32, spread: f32, gain: f32, blend: f32, seed: u32) -> Self {
        let (angle, loss_filter) = (TAU / period, StringLossFilter::new(spread));
        let (kept, late) = loss_filter.at(angle);
        // The all-pass settles fastest with a delay of 0.5 to 1.5 frames.
        let delay = (period - late - 0.5).floor();
        let fraction = period - late - delay;
        Self {
            period,
            delay: delay as usize,
            loss_filter,
            allpass: ((1.0 - fraction) * angle / 2.0).sin() / ((1.0 + fraction) * angle / 2.0).sin(),
            gain: (gain / kept).min(gain.powf(0.1)),
            flips_above: 2.0 * blend - 1.0,
            noise: Noise::new(seed),
            state: [0.0; 3],
            ring: InlineDelayLine::default(),
        }
    }

    pub fn howl(&self, harmonic: u8) -> SpeakerFeedback {
        let cycle = self.period / f32::from(harmonic);
        let first = (self.period - cycle * f32::from(harmonic / 2)).round();
        let loss = 1.0 - self.gain * self.loss_filter.at(TAU / cycle).0;
        SpeakerFeedback {
            delays: [first, first - (cycle / 2.0).round()].map(|delay| (delay as usize).max(1)),
            loss,
            level: 0.0,
            drive: 1.0,
        }
    }

    pub fn inherit(&mut self, old: &Self) {
        (self.state, self.noise, self.ring) = (old.state, old.noise, old.ring.clone());
    }

    /// Writes one block to the ring buffer.
    pub fn run(&mut self, input: &Block, howl: &SpeakerFeedback) {
        if self.flips_above >= 1.0 && howl.level == 0.0 {
            return self.run_with(input, |_, value| value);
        }
        let (mut noise, flips_above, gain) = (self.noise, self.flips_above, 0.5 * howl.level * howl.loss);
        self.run_with(input, |ring, value| {
            let [first, second] = howl.delays.map(|delay| (ring.back(delay) * howl.drive).clamp(-1.0, 1.0));
            let value = if noise.next() > flips_above { -value } else { value };
            (value + gain * (first - second)).clamp(-LARGEST_SWING, LARGEST_SWING)
        });
        self.noise = noise;
    }

    #[inline(always)]
    fn run_with(&mut self, input: &Block, mut disturb: impl FnMut(&InlineDelayLine<RING>, f32) -> f32) {
        let Self { delay, loss_filter: StringLossFilter { older, pole }, allpass, gain, .. } = *self;
        let [mut last, mut low, mut passed] = self.state;
        let weights = [1.0 - older, older].map(|weight| weight * (1.0 - pole) * gain);
        for input in input {
            let (now, before) = (self.ring.back(delay), low);
            low = (weights[0] * now + weights[1] * last) + pole * low;
            passed = (allpass * low + before) - allpass * passed;
            last = now;
            self.ring.push(disturb(&self.ring, passed) + input);
        }
        self.state = [last, low, passed];
    }
}
