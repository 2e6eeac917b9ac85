//! SIMD kernels, written once and dispatched to the best instruction set at run time.
//!
//! Recursive processing (feedback, filters) is vectorized across voices, one per lane, in [`Columns`].
//! Everything else is vectorized across the frames of one voice's block. A transpose converts between the two
//! layouts.

mod blocks;
mod level;
mod shuffle;

pub use blocks::Blocks;
#[cfg(test)]
pub use level::on_every_level;
pub use level::{apart, fetch_lines, level, prefetch, without_denormals};
pub use shuffle::{gather_four, sum_each};

use super::{BLOCK, Block, Ramp, SILENCE};
use fearless_simd::{f32x16, prelude::*};

/// Number of voices in a batch.
pub const LANES: usize = 16;

/// One value for each voice of a batch.
pub type Lanes = [f32; LANES];
/// One block of a batch of voices, indexed by frame and then by voice.
pub type Columns = [Lanes; BLOCK];
pub type Vector<S> = f32x16<S>;

pub const COUNTING: Lanes = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];

/// Triangular numbers: the multiple of a constant acceleration that each frame's position includes.
pub const TRIANGULAR: Lanes = [0., 0., 1., 3., 6., 10., 15., 21., 28., 36., 45., 55., 66., 78., 91., 105.];

/// Runs a kernel with the best instruction set. All that it calls must be `#[inline(always)]`.
macro_rules! vectorized {
    ($simd:pat => $kernel:expr) => {
        fearless_simd::dispatch!($crate::dsp::vector::level(), token => {
            let $simd = token;
            $crate::dsp::vector::apart(token, #[inline(always)] || $kernel)
        })
    };
}
pub(crate) use vectorized;

#[inline(always)]
pub fn load<S: Simd>(simd: S, lanes: &Lanes) -> Vector<S> {
    Vector::load_array_ref(simd, lanes)
}

/// Odd polynomial coefficients for the sine of a phase in cycles, fitted from -0.5 to 0.5.
const SINE: [f32; 5] = [6.283_042_4, -41.330_353, 81.352_455, -74.391_174, 32.609_173];

/// The sine of a phase in cycles, accurate to 7 parts in a million.
#[inline(always)]
pub fn sine<S: Simd, V: SimdFloat<S, Element = f32>>(_: S, turns: V) -> V {
    let x = turns - turns.round_ties_even();
    let square = x * x;
    let series = square.mul_add(SINE[4], SINE[3]).mul_add(square, SINE[2]).mul_add(square, SINE[1]);
    series.mul_add(square, SINE[0]) * x
}

/// `gain` times [`sine`]. It takes more operations but has lower latency, which suits feedback loops.
#[inline(always)]
pub fn scaled_sine<S: Simd>(turns: Vector<S>, gain: Vector<S>) -> Vector<S> {
    let x = turns - turns.round_ties_even();
    let (square, scaled) = (x * x, x * gain);
    let fourth = square * square;
    let high = fourth.mul_add(SINE[4], square.mul_add(SINE[3], SINE[2]));
    high.mul_add(fourth * scaled, square.mul_add(SINE[1], SINE[0]) * scaled)
}

/// The values of a ramp for the `LANES` frames that start at `frame`.
#[inline(always)]
pub fn ramp_at<S: Simd>(simd: S, ramp: Ramp, frame: usize) -> Vector<S> {
    (load(simd, &COUNTING) + (frame + 1) as f32).mul_add(ramp.step(), ramp.from)
}

/// One ramp for each voice of a batch.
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

/// Copies each lane to the block of its voice, for up to [`LANES`] voices. `row` returns a voice's block.
#[inline]
pub fn to_rows<T>(columns: &Columns, voices: &mut [T], row: impl Fn(&mut T) -> &mut Block) {
    let mut rows: arrayvec::ArrayVec<_, LANES> = voices.iter_mut().take(LANES).map(row).collect();
    scatter(columns, &mut rows);
}

fn scatter(columns: &Columns, rows: &mut [&mut Block]) {
    vectorized!(simd => shuffle::to_rows(simd, columns, rows));
}

/// The inverse of [`to_rows`]. Lanes without a voice are silent.
#[inline]
pub fn to_columns<T>(voices: &[T], row: impl Fn(&T) -> &Block, columns: &mut Columns) {
    gather(&std::array::from_fn(|lane| voices.get(lane).map_or(&SILENCE, &row)), voices.len(), columns);
}

fn gather(rows: &[&Block; LANES], used: usize, columns: &mut Columns) {
    vectorized!(simd => shuffle::to_columns(simd, rows, used, columns));
}

/// Copies a block. A plain assignment would call `memcpy`, which takes four times as long.
#[inline(always)]
pub fn copy<S: Simd>(simd: S, from: &Block, to: &mut Block) {
    for (to, part) in to.as_chunks_mut().0.iter_mut().zip(&load_block(simd, from)) {
        part.store_array(to);
    }
}

/// Adds a block at a ramped gain to `sum`.
#[inline]
pub fn add_ramped(sum: &mut Block, block: &Block, gain: Ramp) {
    distribute(std::array::from_mut(sum), block, &[gain]);
}

/// [`add_ramped`] for use inside a kernel. Returns 0 if the gain is zero, and 1 otherwise.
#[inline(always)]
pub fn add_with<S: Simd>(simd: S, sum: &mut Block, block: &Block, gain: Ramp) -> u8 {
    spread(simd, std::slice::from_mut(sum), load_block(simd, block), &[gain])
}

/// Adds a block to several outputs, each with a separate ramped gain. Returns a bit mask of the outputs with a
/// nonzero gain.
#[inline]
pub fn distribute<const BUS_CHANNELS: usize>(
    channels: &mut [Block; BUS_CHANNELS],
    block: &Block,
    gains: &[Ramp; BUS_CHANNELS],
) -> u8 {
    vectorized!(simd => spread(simd, channels, load_block(simd, block), gains))
}

/// Like [`distribute`], but delays the signal by `late` frames, at most one block. `blocks` holds the previous
/// and the current block; on return, the current block has been copied over the previous one.
#[inline]
pub fn distribute_late<const BUS_CHANNELS: usize>(
    channels: &mut [Block; BUS_CHANNELS],
    blocks: &mut [Block; 2],
    late: usize,
    gains: &[Ramp; BUS_CHANNELS],
) -> u8 {
    vectorized!(simd => {
        let heard = blocks.as_flattened()[BLOCK - late.min(BLOCK)..].first_chunk();
        let parts = load_block(simd, heard.unwrap_or(&SILENCE));
        blocks[0] = blocks[1];
        spread(simd, channels, parts, gains)
    })
}

#[inline(always)]
fn spread<S: Simd>(simd: S, channels: &mut [Block], parts: [Vector<S>; BLOCK / LANES], gains: &[Ramp]) -> u8 {
    let mut reached = 0;
    for (index, (channel, &gain)) in channels.iter_mut().zip(gains).enumerate() {
        if gain.is_zero() {
            continue;
        }
        reached |= 1 << index;
        let sums = channel.as_chunks_mut().0.iter_mut().zip(&parts);
        if gain.from == gain.to {
            for (sum, &part) in sums {
                part.mul_add(gain.to, load(simd, sum)).store_array(sum);
            }
            continue;
        }
        let (mut gains, step) = (ramp_at(simd, gain, 0), gain.step() * LANES as f32);
        for (sum, &part) in sums {
            part.mul_add(gains, load(simd, sum)).store_array(sum);
            gains += step;
        }
    }
    reached
}

#[inline(always)]
fn load_block<S: Simd>(simd: S, block: &Block) -> [Vector<S>; BLOCK / LANES] {
    let parts = block.as_chunks().0;
    [load(simd, &parts[0]), load(simd, &parts[1]), load(simd, &parts[2]), load(simd, &parts[3])]
}

/// Multiplies a block by a ramped gain, and clips it at `ceiling`.
#[inline]
pub fn amplify(block: &mut Block, gain: &Ramp, ceiling: f32) {
    vectorized!(simd => {
        let (mut gains, step) = (ramp_at(simd, *gain, 0), gain.step() * LANES as f32);
        for part in block.as_chunks_mut().0 {
            (load(simd, part) * gains).min(ceiling).max(-ceiling).store_array(part);
            gains += step;
        }
    });
}

/// The sum of the squares.
pub fn energy(block: &Block) -> f32 {
    vectorized!(simd => {
        let mut sum = Vector::splat(simd, 0.0);
        for part in &load_block(simd, block) {
            sum = part.mul_add(*part, sum);
        }
        sum.reduce_sum()
    })
}

/// The largest magnitude among any number of values.
pub fn peak_of(values: &[f32]) -> f32 {
    // Non-negative floats sort like their bit patterns, and the compiler vectorizes an integer maximum more readily.
    vectorized!(_ => {
        let mut peak = 0;
        for value in values {
            peak = peak.max(value.abs().to_bits());
        }
        f32::from_bits(peak)
    })
}

/// The largest magnitude.
pub fn peak(block: &Block) -> f32 {
    vectorized!(simd => {
        let mut peak = Vector::splat(simd, 0.0);
        for part in block.as_chunks().0 {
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
        on_every_level(|| {
            for step in -500..500 {
                let turns: Lanes = from_fn(|lane| (step * 16 + lane as i32) as f32 / 1777.0);
                let plain = vectorized!(simd => sine(simd, load(simd, &turns)).to_array());
                let halved =
                    vectorized!(simd => scaled_sine(load(simd, &turns), Vector::splat(simd, 0.5)).to_array());
                for lane in 0..LANES {
                    let exact = (f64::from(turns[lane]) * std::f64::consts::TAU).sin() as f32;
                    assert!(
                        [plain[lane], 2.0 * halved[lane]].iter().all(|value| (value - exact).abs() < 7.5e-6),
                        "{exact}"
                    );
                }
            }
        });
    }

    #[test]
    fn transposes_swap_voice_and_frame() {
        on_every_level(|| {
            for voices in [1, 6, 8, 13, 16] {
                let row = |lane: usize| from_fn(|frame| (lane * 100 + frame) as f32);
                let rows: Vec<Block> = (0..voices).map(row).collect();
                let (mut columns, mut back) = ([[9.0; LANES]; BLOCK], vec![SILENCE; voices]);
                to_columns(&rows, |row| row, &mut columns);
                assert_eq!(
                    columns,
                    from_fn(|frame| from_fn(|lane| rows.get(lane).map_or(0.0, |row| row[frame])))
                );
                to_rows(&columns, &mut back, |row| row);
                assert_eq!(back, rows);
            }
        });
    }

    #[test]
    fn a_late_signal_starts_with_the_end_of_its_last_block() {
        on_every_level(|| {
            let (mut channels, mut blocks) =
                ([SILENCE], [0, BLOCK].map(|start| from_fn(|frame| (start + frame) as f32)));
            distribute_late(&mut channels, &mut blocks, 5, &[Ramp::steady(2.0)]);
            assert_eq!((channels[0], blocks[0]), (from_fn(|frame| 2.0 * (59 + frame) as f32), blocks[1]));
        });
    }

    #[test]
    fn a_ramp_arrives_on_the_last_frame() {
        on_every_level(|| {
            let (mut channels, rising) = ([[1.0; BLOCK]; 3], Ramp { from: 0.0, to: 64.0 });
            assert_eq!(
                distribute(&mut channels, &[-2.0; BLOCK], &[rising, Ramp::default(), Ramp::steady(3.0)]),
                0b101
            );
            assert_eq!(
                channels,
                [from_fn(|frame| 1.0 - 2.0 * (frame + 1) as f32), [1.0; BLOCK], [-5.0; BLOCK]]
            );
            assert_eq!([peak(&channels[0]), peak_of(&channels[0][..37])], [127.0, 73.0]);
            assert_eq!(energy(&channels[2]), 1600.0);
            amplify(&mut channels[2], &rising, 100.0);
            assert_eq!(channels[2], from_fn(|frame| (-5.0 * (frame + 1) as f32).max(-100.0)));
        });
    }
}
