//! Loudness by ITU-R BS.1770. The `ebur128` crate may allocate, and would add a tenth to a mixdown's time.

use super::SampleRate;
use std::f64::consts::PI;

/// Mean power is measured every 100 ms.
pub const STEPS_A_SECOND: usize = 10;
const MOMENTARY_STEPS: usize = 4;
const SHORT_TERM_STEPS: usize = 30;
const ABSOLUTE_GATE: f32 = -70.0;

/// A stereo biquad filter.
struct Biquad {
    zeros: [f64; 3],
    poles: [f64; 2],
    state: [[f64; 2]; 2],
}

impl Biquad {
    /// The array holds the gains of the high-pass, band-pass and low-pass outputs.
    fn new(hertz: f64, q: f64, [high, band, low]: [f64; 3], rate: SampleRate) -> Self {
        let k = (PI * hertz / f64::from(rate.0)).tan();
        let (band, low, sum) = (band * k / q, low * k * k, 1.0 + k / q + k * k);
        Self {
            zeros: [high + band + low, 2.0 * (low - high), high - band + low].map(|weight| weight / sum),
            poles: [2.0 * (k * k - 1.0) / sum, (1.0 - k / q + k * k) / sum],
            state: Default::default(),
        }
    }

    #[inline(always)]
    fn next(&mut self, input: [f64; 2]) -> [f64; 2] {
        let (Self { zeros, poles, state }, sides) = (self, [0, 1]);
        let out = sides.map(|side| zeros[0] * input[side] + state[0][side]);
        state[0] = sides.map(|side| zeros[1] * input[side] + state[1][side] - poles[0] * out[side]);
        state[1] = sides.map(|side| zeros[2] * input[side] - poles[1] * out[side]);
        out
    }
}

/// Applies K-weighting and measures the mean power of each step.
pub struct KWeighting {
    shelf: Biquad,
    low_cut: Biquad,
    step: usize,
    counted: usize,
    sums: [f64; 2],
}

impl KWeighting {
    pub fn new(rate: SampleRate) -> Self {
        let mut low_cut = Biquad::new(38.135_47, 0.500_327, [1.0, 0.0, 0.0], rate);
        low_cut.zeros = [1.0, -2.0, 1.0];
        let shelf = Biquad::new(1_681.974_45, 0.707_175_2, [1.584_864_7, 1.258_720_9, 1.0], rate);
        Self { shelf, low_cut, step: (rate.0 as usize).div_ceil(STEPS_A_SECOND), counted: 0, sums: [0.0; 2] }
    }

    pub fn hear(&mut self, mut frames: &[[f32; 2]], mut take: impl FnMut(f32)) {
        while !frames.is_empty() {
            let part;
            (part, frames) = frames.split_at(frames.len().min(self.step - self.counted));
            for frame in part {
                let [left, right] = self.low_cut.next(self.shelf.next(frame.map(f64::from)));
                self.sums = [self.sums[0] + left * left, self.sums[1] + right * right];
            }
            self.counted = (self.counted + part.len()) % self.step;
            if self.counted == 0 {
                take((std::mem::take(&mut self.sums).iter().sum::<f64>() / self.step as f64) as f32);
            }
        }
    }
}

/// The K-weighted power of each step so far. The methods return LUFS, or `None` for silence.
#[derive(Default)]
pub struct Loudness(pub Vec<f32>);

fn mean(powers: &[f32]) -> f32 {
    (powers.iter().copied().map(f64::from).sum::<f64>() / powers.len().max(1) as f64) as f32
}

fn lufs(power: f32) -> Option<f32> {
    Some(10.0 * power.log10() - 0.691).filter(|&lufs| lufs > ABSOLUTE_GATE)
}

impl Loudness {
    pub fn short_term(&self) -> Option<f32> {
        lufs(mean(&self.0[self.0.len().saturating_sub(SHORT_TERM_STEPS)..]))
    }

    /// Gated loudness: blocks more than 10 LU below the mean are ignored.
    pub fn integrated(&self) -> Option<f32> {
        let mut blocks: Vec<_> =
            self.0.windows(MOMENTARY_STEPS).map(mean).filter(|&power| lufs(power).is_some()).collect();
        let gate = mean(&blocks) / 10.0;
        blocks.retain(|&power| power > gate);
        lufs(mean(&blocks))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::noise::Noise;

    #[test]
    fn it_agrees_with_the_reference_library_across_a_quiet_passage() {
        for rate in [22_050, 48_000, 192_000] {
            let (mut noise, mut loudness) = (Noise::new(1), Loudness::default());
            let frame = |frame: u32| {
                [0.2 * noise.next(), (frame as f32 * 0.01).sin()]
                    .map(|value| value * [0.5, 0.01, 0.2, 0.0][(frame / rate) as usize])
            };
            let frames: Vec<_> = (0..4 * rate).map(frame).collect();
            let mut weighting = KWeighting::new(SampleRate(rate));
            frames.chunks(777).for_each(|part| weighting.hear(part, |power| loudness.0.push(power)));
            let mut reference = ebur128::EbuR128::new(2, rate, ebur128::Mode::I | ebur128::Mode::S).unwrap();
            reference.add_frames_f32(frames.as_flattened()).unwrap();
            assert!(
                (f64::from(loudness.integrated().unwrap()) - reference.loudness_global().unwrap()).abs()
                    < 0.01
            );
            assert!(
                (f64::from(loudness.short_term().unwrap()) - reference.loudness_shortterm().unwrap()).abs()
                    < 0.01
            );
        }
    }
}
