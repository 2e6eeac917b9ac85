//! Vector kernels: one source, with the instruction set chosen at run time.
//!
//! Recursive work (operators, filters) puts a voice in each lane, as [`Columns`].
//! Everything else runs along time, on [`Rows`]. A transpose leads from one to the other.

use super::{BLOCK, Block, Ramp};
use fearless_simd::{Level, f32x16, prelude::*};
use std::sync::LazyLock;

/// Voices that render together.
pub const LANES: usize = 16;

/// One value for each voice of a batch.
pub type Lanes = [f32; LANES];
/// A block of a batch, frame by frame.
pub type Columns = [Lanes; BLOCK];
/// A block of a batch, voice by voice.
pub type Rows = [Block; LANES];
pub type Vector<S> = f32x16<S>;

pub const COUNTING: Lanes = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];

pub static LEVEL: LazyLock<Level> = LazyLock::new(Level::new);

/// Runs a kernel with the best instruction set. All that it calls must be `#[inline(always)]`.
macro_rules! vectorized {
    ($simd:pat => $kernel:expr) => {
        fearless_simd::dispatch!(*$crate::dsp::vector::LEVEL, $simd => $kernel)
    };
}
pub(crate) use vectorized;

/// Runs kernels with denormal numbers flushed to zero: dying tails would cost a hundredfold.
#[allow(unsafe_code)]
pub fn without_denormals<T>(kernels: impl FnOnce() -> T) -> T {
    // SAFETY: the vector unit's mode is restored on return, and no kernel depends on whether a
    // value below 1e-38 is kept or flushed.
    unsafe { no_denormals::no_denormals(kernels) }
}

#[inline(always)]
pub fn load<S: Simd>(simd: S, lanes: &Lanes) -> Vector<S> {
    Vector::load_array_ref(simd, lanes)
}

/// The sine of a phase given in turns, within 4 parts in a million.
#[inline(always)]
pub fn sine<S: Simd>(simd: S, turns: Vector<S>) -> Vector<S> {
    let centred = turns - turns.round_ties_even();
    let quarter = Vector::splat(simd, 0.25);
    let x = (quarter - (quarter - centred.abs()).abs()).copysign(centred);
    let square = x * x;
    let series = square.mul_add(-70.993_43, 81.340_77).mul_add(square, -41.337_143);
    series.mul_add(square, 6.283_164) * x
}

/// The values of a ramp for the `LANES` frames that start at `frame`.
#[inline(always)]
pub fn ramp_at<S: Simd>(simd: S, ramp: Ramp, frame: usize) -> Vector<S> {
    (load(simd, &COUNTING) + (frame + 1) as f32).mul_add(ramp.step(), ramp.from)
}

/// Ramps of a batch, a voice in each lane.
#[derive(Clone, Copy, Default)]
pub struct LaneRamps {
    pub from: Lanes,
    pub step: Lanes,
}

impl LaneRamps {
    #[inline(always)]
    pub fn set(&mut self, lane: usize, ramp: Ramp) {
        self.from[lane] = ramp.from;
        self.step[lane] = ramp.step();
    }
}

#[inline(always)]
fn shuffle<S: Simd>(square: &[Vector<S>; LANES]) -> [Vector<S>; LANES] {
    let mut result = *square;
    for i in 0..LANES / 2 {
        (result[2 * i], result[2 * i + 1]) = square[i].interleave(square[i + LANES / 2]);
    }
    result
}

/// Four perfect shuffles transpose a square of 16.
#[inline(always)]
fn transpose<S: Simd>(square: &[Vector<S>; LANES]) -> [Vector<S>; LANES] {
    shuffle(&shuffle(&shuffle(&shuffle(square))))
}

/// The sum of each vector's lanes, in the lane of its own number.
#[inline(always)]
pub fn sum_each<S: Simd>(vectors: &[Vector<S>; LANES]) -> Vector<S> {
    fold_pairs::<S, 1>(&fold_pairs::<S, 2>(&fold_pairs::<S, 4>(&fold_pairs::<S, 8>(vectors))))[0]
}

#[inline(always)]
fn fold_pairs<S: Simd, const HALF: usize>(vectors: &[Vector<S>]) -> [Vector<S>; HALF] {
    let mut folded = [vectors[0]; HALF];
    for (index, folded) in folded.iter_mut().enumerate() {
        let (even, odd) = vectors[2 * index].deinterleave(vectors[2 * index + 1]);
        *folded = even + odd;
    }
    folded
}

pub fn to_rows(columns: &Columns, rows: &mut Rows) {
    vectorized!(simd => {
        for start in (0..BLOCK).step_by(LANES) {
            let mut square = [Vector::splat(simd, 0.0); LANES];
            for (vector, column) in square.iter_mut().zip(&columns[start..]) {
                *vector = load(simd, column);
            }
            for (row, vector) in rows.iter_mut().zip(&transpose(&square)) {
                vector.store_slice(&mut row[start..start + LANES]);
            }
        }
    });
}

pub fn to_columns(rows: &Rows, columns: &mut Columns) {
    vectorized!(simd => {
        for start in (0..BLOCK).step_by(LANES) {
            let mut square = [Vector::splat(simd, 0.0); LANES];
            for (vector, row) in square.iter_mut().zip(rows) {
                *vector = Vector::from_slice(simd, &row[start..start + LANES]);
            }
            for (column, vector) in columns[start..].iter_mut().zip(&transpose(&square)) {
                vector.store_array(column);
            }
        }
    });
}

/// Adds a block at a ramped gain to the first `BLOCK` frames of `sum`.
pub fn add_ramped(sum: &mut [f32], block: &[f32], gain: Ramp) {
    if gain.is_zero() {
        return;
    }
    let (sum, block) = (&mut sum[..BLOCK], &block[..BLOCK]);
    vectorized!(simd => {
        for frame in (0..BLOCK).step_by(LANES) {
            let sum = &mut sum[frame..frame + LANES];
            Vector::from_slice(simd, &block[frame..frame + LANES])
                .mul_add(ramp_at(simd, gain, frame), Vector::from_slice(simd, sum))
                .store_slice(sum);
        }
    });
}

/// Adds a block to several wires from `offset` on, each at a ramped gain of its own.
pub fn distribute(wires: &mut [[f32; 2 * BLOCK]], offset: usize, block: &Block, gains: &[Ramp]) {
    let offset = offset.min(BLOCK);
    vectorized!(simd => {
        for (wire, &gain) in wires.iter_mut().zip(gains) {
            if gain.is_zero() {
                continue;
            }
            let (mut gains, step) = (ramp_at(simd, gain, 0), gain.step() * LANES as f32);
            for (sum, part) in wire[offset..offset + BLOCK].as_chunks_mut().0.iter_mut().zip(block.as_chunks().0) {
                load(simd, part).mul_add(gains, load(simd, sum)).store_array(sum);
                gains += step;
            }
        }
    });
}

/// Multiplies a block by a ramped gain, and clips it at `ceiling`.
pub fn amplify(block: &mut Block, gain: Ramp, ceiling: f32) {
    vectorized!(simd => {
        for (index, part) in block.as_chunks_mut().0.iter_mut().enumerate() {
            (load(simd, part) * ramp_at(simd, gain, index * LANES)).min(ceiling).max(-ceiling).store_array(part);
        }
    });
}

/// The largest magnitude in the first `BLOCK` frames.
pub fn peak(block: &[f32]) -> f32 {
    vectorized!(simd => {
        let mut peak = Vector::splat(simd, 0.0);
        for part in block[..BLOCK].as_chunks().0 {
            peak = peak.max(load(simd, part).abs());
        }
        peak.reduce_max()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::array::from_fn;

    #[test]
    fn sine_matches_the_library() {
        for step in -500..500 {
            let turns: Lanes = from_fn(|lane| (step * 16 + lane as i32) as f32 / 1777.0);
            let values = vectorized!(simd => sine(simd, load(simd, &turns)).to_array());
            for (turn, value) in turns.iter().zip(values) {
                let exact = (f64::from(*turn) * std::f64::consts::TAU).sin();
                assert!((f64::from(value) - exact).abs() < 4e-6, "{turn}");
            }
        }
    }

    #[test]
    fn transposes_swap_voice_and_frame() {
        let rows: Rows = from_fn(|lane| from_fn(|frame| (lane * 100 + frame) as f32));
        let (mut columns, mut back) = ([[0.0; LANES]; BLOCK], [[0.0; BLOCK]; LANES]);
        to_columns(&rows, &mut columns);
        assert_eq!(columns, from_fn(|frame| from_fn(|lane| rows[lane][frame])));
        to_rows(&columns, &mut back);
        assert_eq!(back, rows);
    }

    #[test]
    fn sums_land_in_their_own_lanes() {
        let rows: [Lanes; LANES] = from_fn(|row| from_fn(|lane| (row * row + lane) as f32));
        let sums = vectorized!(simd => sum_each(&rows.each_ref().map(|row| load(simd, row))).to_array());
        assert_eq!(sums, rows.map(|row| row.iter().sum::<f32>()));
    }

    #[test]
    fn a_ramp_arrives_on_the_last_frame() {
        let mut sum = [1.0; BLOCK];
        add_ramped(&mut sum, &[-2.0; BLOCK], Ramp { from: 0.0, to: 64.0 });
        assert_eq!(sum, from_fn(|frame| 1.0 - 2.0 * (frame + 1) as f32));
        assert_eq!(peak(&sum), 127.0);
    }
}
