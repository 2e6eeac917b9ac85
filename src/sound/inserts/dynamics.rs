//! Level detection and gain smoothing, shared by the compressor and the gate.

use super::glide::share;
use crate::dsp::{BLOCK, SampleRate, Stereo, gain_of_decibels};

/// Frames between gain computations. The gain is interpolated linearly in between.
pub const STRIDE: usize = 16;
pub const STRIDES: usize = BLOCK / STRIDE;

pub fn stride_seconds(rate: SampleRate) -> f32 {
    STRIDE as f32 / rate.hertz()
}

/// A level detector that follows the louder channel. A full-scale sine reads 0 dB in both peak and RMS mode.
pub struct Detector {
    mean: f32,
    peak: f32,
    share: f32,
}

impl Detector {
    pub fn new(rate: SampleRate) -> Self {
        Self { mean: 0.0, peak: 0.0, share: share(stride_seconds(rate), 0.01) }
    }

    /// The level of each stride, in decibels.
    pub fn levels(&mut self, [left, right]: &Stereo, by_peak: bool) -> [f32; STRIDES] {
        std::array::from_fn(|stride| {
            let (mut sums, mut peak) = ([0.0f32; 2], 0);
            for frame in stride * STRIDE..(stride + 1) * STRIDE {
                let powers = [left[frame] * left[frame], right[frame] * right[frame]];
                sums = [sums[0] + powers[0], sums[1] + powers[1]];
                // Non-negative floats sort like their bit patterns, which are faster to compare.
                peak = peak.max(powers[0].to_bits()).max(powers[1].to_bits());
            }
            self.mean += (sums[0].max(sums[1]) * 2.0 / STRIDE as f32 - self.mean) * self.share;
            self.peak = f32::from_bits(peak).max(self.peak * (1.0 - self.share));
            let power = if by_peak { self.peak } else { self.mean };
            10.0 / std::f32::consts::LN_10 * power.max(1e-14).ln()
        })
    }
}

/// Gain reduction in decibels, smoothed with separate times for increasing and decreasing.
#[derive(Default)]
pub struct GainReduction {
    pub decibels: f32,
    milliseconds: [f32; 2],
    shares: [f32; 2],
}

impl GainReduction {
    pub fn set_times(&mut self, increase_ms: f32, decrease_ms: f32, rate: SampleRate) {
        if self.milliseconds != [increase_ms, decrease_ms] {
            self.milliseconds = [increase_ms, decrease_ms];
            self.shares = self.milliseconds.map(|time| share(stride_seconds(rate), time / 1000.0));
        }
    }

    /// Advances one stride and returns the linear gain.
    pub fn follow(&mut self, target: f32) -> f32 {
        self.decibels += (target - self.decibels) * self.shares[usize::from(target < self.decibels)];
        gain_of_decibels(-self.decibels)
    }
}

/// Applies a gain that ramps from `last` through `gains`, which holds the gain at the end of each stride.
pub fn turn(block: &mut Stereo, last: &mut Option<f32>, gains: [f32; STRIDES]) {
    for side in block {
        let mut from = last.unwrap_or(gains[0]);
        for (frames, to) in side.as_chunks_mut::<STRIDE>().0.iter_mut().zip(gains) {
            let step = (to - from) / STRIDE as f32;
            for (index, frame) in frames.iter_mut().enumerate() {
                *frame *= from + step * (index + 1) as f32;
            }
            from = to;
        }
    }
    *last = Some(gains[STRIDES - 1]);
}

/// Frames until a release has finished. A processor that was suspended sooner would apply stale gain reduction
/// to the next note.
pub fn settling_frames(release: f32, rate: SampleRate) -> usize {
    super::line::frames_of(6.0 * release + 300.0, rate)
}
