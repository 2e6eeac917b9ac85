//! Converts floats to integers. Triangular dither turns the rounding error into constant white noise.

use crate::dsp::{noise::scramble, vector::vectorized};

#[derive(Default)]
pub struct Dither {
    count: u32,
}

impl Dither {
    /// Samples that are exactly zero get no dither.
    pub fn quantize(&mut self, samples: &[f32], bits: u16, integers: &mut Vec<i32>) {
        let (full, count): (i32, _) = (1 << (bits - 1), self.count);
        integers.resize(samples.len(), 0);

        vectorized!(_ => quantize(samples, full, count, integers));
        self.count = count.wrapping_add(samples.len() as u32);
    }
}

#[inline(always)]
fn quantize(samples: &[f32], full: i32, mut count: u32, integers: &mut [i32]) {
    const LOUDEST: f32 = 12e6;
    for (&sample, integer) in samples.iter().zip(integers) {
        let chance = scramble(count.wrapping_mul(0x9E37_79B9));
        count = count.wrapping_add(1);
        let dither = ((chance >> 16) as i32 - (chance & 0xFFFF) as i32) as f32 / 65_536.0;
        // An `f32` cannot hold 24 integer bits plus the dither, so the coarse and fine parts are rounded separately.
        let scaled = (sample * full as f32).clamp(-LOUDEST, LOUDEST);
        let coarse = rounded(scaled / 4.0);
        let fine = rounded(scaled - 4.0 * coarse as f32 + if sample == 0.0 { 0.0 } else { dither });
        *integer = coarse.wrapping_mul(4).wrapping_add(fine).max(-full).min(full - 1);
    }
}

/// Rounds a value within ±2^22. Adding 1.5 * 2^23 leaves the nearest integer in the low bits.
#[inline(always)]
fn rounded(value: f32) -> i32 {
    const ROUNDER: f32 = 12_582_912.0;
    (value + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::vector;

    #[test]
    fn the_error_has_no_mean_and_the_same_power_at_every_level() {
        vector::on_every_level(|| {
            for (bits, steps) in
                [(16, 0.25), (16, -1000.5), (24, 3.0), (24, 4_000_000.25), (24, -8_000_000.5)]
            {
                let mut integers = Vec::new();
                Dither::default().quantize(
                    &[(steps / f64::from(1 << (bits - 1))) as f32; 40_000],
                    bits,
                    &mut integers,
                );
                let mean = |power: i32| {
                    integers.iter().map(|&own| (f64::from(own) - steps).powi(power)).sum::<f64>() / 40_000.0
                };
                assert!(
                    mean(1).abs() < 0.01 && (mean(2) - 0.25).abs() < 0.01,
                    "{steps}: {} {}",
                    mean(1),
                    mean(2)
                );
            }
        });
    }

    #[test]
    fn silence_stays_and_overs_clip() {
        let mut integers = Vec::new();
        Dither::default().quantize(&[0.0, 7.0, -7.0], 24, &mut integers);
        assert!(matches!(integers[..], [0, 8_388_607, -8_388_608]));
    }
}
