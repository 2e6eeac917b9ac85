//! The shortest windowed sinc, with each position rounded to the nearest tabulated phase. This takes half the
//! time of interpolating between phases, and the error can be predicted.

use super::{
    BLOCK, Block,
    sinc::{self, FRACTION_BITS, ReadPath, SincInput},
    vector::{LANES, Lanes, Vector, load, sum_each, vectorized},
};
use fearless_simd::prelude::*;
use std::sync::LazyLock;

pub const TAPS: usize = LANES;
/// Chosen so that the top two bytes of a position are its frame and its phase.
const PHASES: usize = 1 << (FRACTION_BITS - 16);
const _: () = assert!(cfg!(target_endian = "little"));
/// RMS error per unit of difference between adjacent frames. The slope is at most π/2 times that difference,
/// and the rounding error is uniform over one phase step.
const ERROR_OF_DIFFERENCE: f32 = std::f32::consts::FRAC_PI_2 / (PHASES as f32 * 3.464);

#[repr(align(64))]
pub struct Weights([Lanes; PHASES]);

pub static WEIGHTS: LazyLock<Weights> = LazyLock::new(|| {
    Weights(std::array::from_fn(|phase| {
        let row = sinc::weights(TAPS, 0.5, (phase as f64 + 0.5) / PHASES as f64);
        std::array::from_fn(|tap| row[tap])
    }))
});

/// Interpolates one block like [`sinc::Kernel::read`], for steps up to [`sinc::LONGEST_PLAIN_STEP`]. Returns
/// false and leaves `out` unchanged if the mean square error times `weight` would reach 1.
#[inline]
pub fn read(source: &SincInput, path: ReadPath, weight: f32, out: &mut Block) -> bool {
    let weights = &*WEIGHTS;
    vectorized!(simd => {
        let is_good = error(simd, source, path) * weight < 1.0;
        if is_good {
            kernel(simd, source, path, weights, out);
        }
        is_good
    })
}

#[inline(always)]
fn error<S: Simd>(simd: S, source: &SincInput, path: ReadPath) -> f32 {
    // Measure only the frames that this block reads. The rest of the buffer is left over from another voice.
    let (mut sum, stride) = (Vector::splat(simd, 0.0), (path.after(BLOCK as i64).frame() / 4).min(BLOCK));
    for part in 0..BLOCK / LANES {
        let frames = &source[part * stride..];
        if let (Some(here), Some(next)) = (frames.first_chunk(), frames[1..].first_chunk()) {
            let difference = load(simd, next) - load(simd, here);
            sum = difference.mul_add(difference, sum);
        }
    }
    sum.reduce_sum() * (ERROR_OF_DIFFERENCE.powi(2) / BLOCK as f32)
}

#[inline(always)]
fn kernel<S: Simd>(simd: S, source: &SincInput, path: ReadPath, Weights(weights): &Weights, out: &mut Block) {
    let (mut positions, width) = ([[0; 4]; BLOCK], S::f32s::LEN);
    for (part, positions) in positions.chunks_exact_mut(LANES).enumerate() {
        path.positions(simd, part * LANES).to_bytes().store_slice(positions.as_flattened_mut());
    }
    // Force the positions into memory. Extracting each from a register is slower than a load.
    std::hint::black_box(&mut positions);
    for (out, positions) in out.chunks_exact_mut(width).zip(positions.chunks_exact(width)) {
        let mut lane = 0;
        sum_each(
            simd,
            #[inline(always)]
            || {
                let (phase, frame) = (positions[lane][2], positions[lane][3]);
                let (frames, weights) = (&source[frame.into()..][..TAPS], &weights[usize::from(phase)]);
                let mut sum = S::f32s::splat(simd, -0.0);
                for tap in (0..TAPS).step_by(width) {
                    let weights = S::f32s::from_slice(simd, &weights[tap..][..width]);
                    sum = weights.mul_add(S::f32s::from_slice(simd, &frames[tap..][..width]), sum);
                }
                lane += 1;
                sum
            },
        )
        .store_slice(out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{Ramp, SILENCE, measure, sinc::Kernel, vector};

    #[test]
    fn it_strays_from_the_exact_kernel_by_no_more_than_it_says() {
        vector::on_every_level(|| {
            for (turns, step) in [(0.01, 0.3), (0.1, 0.919), (0.25, 1.12), (0.4, 0.77)] {
                let source =
                    std::array::from_fn(|at| (std::f64::consts::TAU * turns * at as f64).sin() as f32);
                let path = ReadPath::new(12_345_678, Ramp { from: 0.99 * step, to: step });
                let (mut exact, mut rounded) = (SILENCE, SILENCE);
                Kernel::for_step(step).read(&source, path, &mut exact);
                assert!(read(&source, path, 0.0, &mut rounded));
                let errors = Vec::from_iter(exact.iter().zip(rounded).map(|(exact, own)| exact - own));
                let power = measure::rms(&errors).powi(2);
                assert!(!read(&source, path, 1.0 / power, &mut rounded), "at {turns} turns a frame");
                assert!(read(&source, path, 0.1 / power, &mut rounded), "at {turns} turns a frame");
            }
        });
    }
}
