//! Signal processing building blocks, independent of MIDI.

pub mod contour;
pub mod cubic;
pub mod delay;
pub mod drive;
pub mod envelope;
pub mod filter;
pub mod lfo;
pub mod loudness;
#[cfg(test)]
pub mod measure;
pub mod noise;
pub mod one_pole;
pub mod oscillator;
pub mod parameter;
pub mod phase_vocoder;
pub mod pitch;
pub mod playhead;
pub mod resonators;
pub mod ring;
pub mod rounded_sinc;
pub mod sinc;
pub mod sines;
pub mod spectra;
pub mod sync;
pub mod vector;

/// Frames per processing block. A voice's controls update once per block.
pub const BLOCK: usize = 64;

/// One block of a mono signal.
pub type Block = [f32; BLOCK];

pub const SILENCE: Block = [0.0; BLOCK];

/// One block of a stereo signal: left, then right.
pub type Stereo = [Block; 2];

/// Frames per second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleRate(pub u32);

impl SampleRate {
    pub const DEFAULT: Self = Self(48_000);

    pub fn hertz(self) -> f32 {
        self.0 as f32
    }

    pub fn block_seconds(self) -> f32 {
        BLOCK as f32 / self.hertz()
    }

    pub fn duration(self, frames: usize) -> std::time::Duration {
        std::time::Duration::from_secs_f64(frames as f64 / f64::from(self.0))
    }

    pub fn frames(self, seconds: f64) -> Frame {
        Frame((seconds * f64::from(self.0)).round() as i64)
    }
}

/// A position or duration in sample frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Frame(pub i64);

/// 2 to the power of `x`, within 3 parts in 10 million, at a fraction of the library's cost.
#[inline(always)]
pub fn exp2(x: f32) -> f32 {
    // Adding 1.5 * 2^23 rounds to a whole number and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let x = x.clamp(-120.0, 120.0);
    let shifted = x + ROUNDER;
    let y = (x - (shifted - ROUNDER)) * std::f32::consts::LN_2;
    // Terms are evaluated in pairs to shorten the dependency chain.
    let square = y * y;
    let high = (1.0 / 24.0 + y * (1.0 / 120.0)) + square * (1.0 / 720.0);
    let fraction = 1.0 + ((y + square * (0.5 + y * (1.0 / 6.0))) + square * square * high);
    fraction * f32::from_bits(shifted.to_bits().wrapping_add(127) << 23)
}

pub const DECIBELS_PER_DOUBLING: f32 = 6.0206;
pub const MIDDLE_C_HERTZ: f32 = 261.626;
/// 60 dB in nepers: `ln(1000)`.
pub const NEPERS_IN_60_DB: f32 = 6.9078;

#[inline(always)]
pub fn gain_of_decibels(decibels: f32) -> f32 {
    exp2(decibels * (1.0 / DECIBELS_PER_DOUBLING))
}

pub fn decibels_of_gain(gain: f32) -> f32 {
    20.0 * gain.max(1e-10).log10()
}

/// The frequency of a fractional MIDI note number.
#[inline(always)]
pub fn hertz_of_pitch(pitch: f32) -> f32 {
    440.0 * exp2((pitch - 69.0) / 12.0)
}

/// Constant-power left and right gains for a pan position from -1 to 1, by the cosine and sine law that General
/// MIDI recommends.
#[inline(always)]
pub fn pan_gains(position: f32) -> [f32; 2] {
    let x = position.clamp(-1.0, 1.0);
    let inside = 1.0 - x * x;
    // Close to sin(x π/2), and exact at the centre and at both ends.
    let lean = x * (1.0 + inside * (0.5 + inside * (0.0667 + 0.0041 * inside)));
    [(0.5 - 0.5 * lean).max(0.0).sqrt(), (0.5 + 0.5 * lean).max(0.0).sqrt()]
}

/// A linear change of a control value over one block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ramp {
    pub from: f32,
    pub to: f32,
}

impl Ramp {
    pub fn steady(value: f32) -> Self {
        Self { from: value, to: value }
    }

    /// Ramps to `value` over the next block, starting from the end of the current one.
    #[inline(always)]
    pub fn go_to(&mut self, value: f32) {
        *self = Self { from: self.to, to: value };
    }

    /// Like [`Self::go_to`], but jumps straight to `value` in the first block of a note.
    #[inline(always)]
    pub fn go_to_or_jump(&mut self, value: f32, is_first: bool) {
        *self = Self { from: if is_first { value } else { self.to }, to: value };
    }

    /// Holds the end value in the following blocks.
    #[inline(always)]
    pub fn settle(&mut self) {
        self.from = self.to;
    }

    /// Moves the fraction `share` of the way to `target`, and snaps to `target` once the difference is inaudible.
    #[inline(always)]
    pub fn approach(&mut self, target: f32, share: f32) {
        let gap = target - self.to;
        self.go_to(if gap.abs() < 1e-5 { target } else { self.to + gap * share });
    }

    #[inline(always)]
    pub fn step(self) -> f32 {
        (self.to - self.from) / BLOCK as f32
    }

    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.from == 0.0 && self.to == 0.0
    }
}

/// The coefficient for [`Ramp::approach`] that smooths a fader jump without noticeable lag.
pub fn smoothing(rate: SampleRate) -> f32 {
    const SECONDS: f32 = 0.004;
    1.0 - (-rate.block_seconds() / SECONDS).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp2_matches_the_library() {
        for step in -3000..3000 {
            let x = step as f32 / 97.0;
            assert!((exp2(x) / x.exp2() - 1.0).abs() < 4e-7, "{x}");
        }
    }

    #[test]
    fn middle_c_and_centre_pan_have_their_textbook_values() {
        assert!((hertz_of_pitch(60.0) - 261.626).abs() < 1e-3);
        assert_eq!(pan_gains(0.0), [0.5f32.sqrt(); 2]);
        assert_eq!(pan_gains(-1.0), [1.0, 0.0]);
    }

    #[test]
    fn pan_follows_the_cosine_and_sine() {
        for step in -64..=64 {
            let (position, quarter) = (step as f32 / 64.0, std::f32::consts::FRAC_PI_4);
            let ([left, right], (sine, cosine)) =
                (pan_gains(position), ((position + 1.0) * quarter).sin_cos());
            assert!((left - cosine).abs() < 1e-3 && (right - sine).abs() < 1e-3, "{position}");
        }
    }
}
