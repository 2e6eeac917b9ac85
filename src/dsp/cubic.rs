//! Four-point interpolation with an error estimate. It costs a fifth as much as the windowed sinc, and sounds
//! the same on quiet signals and on signals with little treble.

use super::{
    BLOCK, Block,
    sinc::{FRACTION_BITS, ReadPath},
    vector::{COUNTING, TRIANGULAR, gather_four, vectorized},
};
use fearless_simd::prelude::*;

/// Number of frames that the interpolator reads before a position.
pub const LEAD: usize = 1;
/// The maximum playback step. It keeps the input for one output vector within two source vectors.
pub const LONGEST_STEP: f32 = 1.125;
/// For a sine of up to 0.4 cycles per frame, the error is at most this fraction of the third difference.
const ERROR_OF_THIRD_DIFFERENCE: f32 = 0.06;

/// Input for one block at the maximum step, plus the two vectors that are loaded from the last position.
pub type CubicInput = [f32; 2 * BLOCK];

/// Interpolates one block along `path`, whose position 0 is [`LEAD`] frames into `source`. Returns an upper
/// bound on the mean square error.
#[inline]
pub fn read(source: &CubicInput, path: ReadPath, out: &mut Block) -> f32 {
    if path.step.max(path.after(BLOCK as i64).step) <= 1 << FRACTION_BITS {
        vectorized!(simd => kernel(simd, source, path, out, false))
    } else {
        vectorized!(simd => kernel(simd, source, path, out, true))
    }
}

#[inline(always)]
fn kernel<S: Simd>(simd: S, source: &CubicInput, mut path: ReadPath, out: &mut Block, is_fast: bool) -> f32 {
    const FRAME: f32 = 1.0 / (1 << FRACTION_BITS) as f32;
    let width = S::f32s::LEN;
    let (counting, triangular) =
        (S::f32s::from_slice(simd, &COUNTING[..width]), S::f32s::from_slice(simd, &TRIANGULAR[..width]));
    let (counting, acceleration) = (counting.to_int::<S::i32s>(), path.acceleration as i32);
    let mut ahead = counting * path.step as i32 + triangular.to_int::<S::i32s>() * acceleration;
    let (ahead_step, mut roughness) = (counting * (acceleration * width as i32), S::f32s::splat(simd, 0.0));
    for out in out.chunks_exact_mut(width) {
        let places = ahead + path.fraction();
        let (whole, share) =
            (places >> FRACTION_BITS, (places & ((1 << FRACTION_BITS) - 1)).to_float::<S::f32s>() * FRAME);
        let frames = &source[path.frame().min(source.len() - 2 * width)..][..2 * width];
        let [before, here, next, after] = gather_four(simd, frames, whole, is_fast);
        let first = next - here;
        let second = first - (here - before);
        let third = after - next - first - second;
        let bend = share.mul_add(1.0 / 3.0, 1.0 / 3.0).mul_add(third, second);
        share.mul_sub(0.5, 0.5).mul_add(bend, first).mul_add(share, here).store_slice(out);
        roughness = third.mul_add(third, roughness);
        (path, ahead) = (path.after(width as i64), ahead + ahead_step);
    }
    roughness.reduce_sum() * (ERROR_OF_THIRD_DIFFERENCE.powi(2) / out.len() as f32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{SILENCE, measure, noise::Noise, vector};

    const FAST: ReadPath = ReadPath { position: 0x00C1_2345, step: 0x011F_0000, acceleration: -9000 };
    const SLOW: ReadPath = ReadPath { position: 0x00FF_FFF0, step: 0x0100_0000, acceleration: -50 };

    #[test]
    fn it_is_the_plain_lagrange_polynomial() {
        let mut noise = Noise::new(1);
        let source: CubicInput = std::array::from_fn(|_| noise.next());
        vector::on_every_level(|| {
            for path in [FAST, SLOW] {
                let mut out = SILENCE;
                read(&source, path, &mut out);
                for (place, value) in path.places().zip(out) {
                    let (first, at) = (place as usize, place.fract() as f32 + 1.0);
                    let weight = |tap: usize| -> f32 {
                        let others = (0..4).filter(|&other| other != tap);
                        others.map(|other| (at - other as f32) / (tap as f32 - other as f32)).product()
                    };
                    let plain: f32 = (0..4).map(|tap| weight(tap) * source[first + tap]).sum();
                    assert!((value - plain).abs() < 1e-5, "at {place}");
                }
            }
        });
    }

    #[test]
    fn the_error_keeps_within_its_bound() {
        for turns in [0.02, 0.05, 0.11, 0.2, 0.3, 0.4] {
            let wave = |at: f64| (std::f64::consts::TAU * turns * at).sin() as f32;
            let (source, mut out) = (std::array::from_fn(|at| wave(at as f64 - 1.0)), SILENCE);
            let bound = read(&source, FAST, &mut out);
            let errors: Vec<_> = FAST.places().zip(out).map(|(place, value)| value - wave(place)).collect();
            assert!(measure::rms(&errors) < bound.sqrt(), "at {turns} turns a frame");
        }
    }
}
