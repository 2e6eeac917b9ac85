//! Windowed-sinc interpolation. Playback faster than the sample's native rate uses a wider kernel, which
//! filters out the frequencies that would alias.

use super::{
    BLOCK, Block, Ramp,
    vector::{LANES, Lanes, sum_each, vectorized},
};
use fearless_simd::{i32x16, prelude::*};
use std::{f64::consts::PI, sync::LazyLock};

/// Positions are in frames, with this many bits of fraction.
pub const FRACTION_BITS: u32 = 24;
const PHASE_BITS: u32 = 6;
const PHASES: usize = 1 << PHASE_BITS;
const BLEND_BITS: u32 = FRACTION_BITS - PHASE_BITS;
/// The maximum step for the shortest kernel. At 48 kHz, nothing then aliases to below 21 kHz.
pub const LONGEST_PLAIN_STEP: f32 = 1.125;
const KERNELS_AN_OCTAVE: f32 = 6.0;
/// Number of widened kernels. They cover three octaves, and faster playback uses the widest.
const WIDENED: usize = 18;
pub const MOST_TAPS: usize = 192;

/// A power of two greater than any frame index that a block reads from.
const PLACES: usize = 4096;

/// The frames that one block is read from.
pub type SincInput = [f32; PLACES + MOST_TAPS];

const ONE_FRAME: f32 = (1 << FRACTION_BITS) as f32;

/// Converts a step in frames to fixed point with [`FRACTION_BITS`].
#[inline(always)]
pub const fn fixed(step: f32) -> i32 {
    (step * ONE_FRAME) as i32
}

/// How many frames before a position a kernel with `taps` taps reads.
#[inline(always)]
pub const fn lead(taps: usize) -> usize {
    taps / 2 - 1
}

/// A read position that moves at a linearly ramped speed. Values are in frames, in fixed point with [`FRACTION_BITS`].
#[derive(Clone, Copy, Debug)]
pub struct ReadPath {
    pub position: i64,
    pub step: i64,
    pub acceleration: i64,
}

impl ReadPath {
    /// `step` is in source frames per output frame.
    #[inline(always)]
    pub fn new(position: i64, step: Ramp) -> Self {
        Self::between(position, [step.from, step.to].map(fixed))
    }

    #[inline(always)]
    pub fn between(position: i64, [from, to]: [i32; 2]) -> Self {
        Self { position, step: from.into(), acceleration: (i64::from(to) - i64::from(from)) / BLOCK as i64 }
    }

    #[inline(always)]
    pub fn after(self, frames: i64) -> Self {
        let position = self.position + self.step * frames + self.acceleration * (frames * (frames - 1) / 2);
        Self { position, step: self.step + self.acceleration * frames, ..self }
    }

    #[inline(always)]
    pub fn frame(self) -> usize {
        (self.position >> FRACTION_BITS) as usize
    }

    #[inline(always)]
    pub fn fraction(self) -> i32 {
        self.position as i32 & ((1 << FRACTION_BITS) - 1)
    }

    /// The low 32 bits of the position of [`LANES`] frames, from `first` on.
    #[inline(always)]
    pub fn positions<S: Simd>(self, simd: S, first: usize) -> i32x16<S> {
        let frames = i32x16::from_fn(
            simd,
            #[inline(always)]
            |lane| (first + lane) as i32,
        );
        frames * self.step as i32
            + ((frames * (frames - 1)) >> 1) * self.acceleration as i32
            + self.position as i32
    }

    #[cfg(test)]
    pub fn places(self) -> impl Iterator<Item = f64> {
        (0..).map(move |frame| self.after(frame).position as f64 / f64::from(ONE_FRAME))
    }
}

pub static KERNELS: LazyLock<Vec<Kernel>> = LazyLock::new(|| {
    // Fast playback uses a longer kernel with a slightly lower cutoff. At 48 kHz, nothing aliases to below 21 kHz.
    let widened = (1..=WIDENED).map(|index| f64::from((index as f32 / KERNELS_AN_OCTAVE).exp2()));
    let widened =
        widened.map(|step| Kernel::new(((1.5 * step).ceil() as usize).min(MOST_TAPS / LANES), 0.45 / step));
    std::iter::once(Kernel::new(1, 0.5)).chain(widened).collect()
});

/// The weights of [`LANES`] taps, and the differences to their weights in the next phase.
#[repr(align(64))]
struct TapGroup([Lanes; 2]);

pub struct Kernel {
    /// Number of taps, in groups of [`LANES`].
    groups: usize,
    /// Ordered by phase, then by group.
    weights: Vec<TapGroup>,
}

impl Kernel {
    /// The kernel for a speed of `step` source frames per output frame.
    #[inline]
    pub fn for_step(step: f32) -> &'static Self {
        if step <= LONGEST_PLAIN_STEP {
            return &KERNELS[0];
        }
        let index = (step.log2() * KERNELS_AN_OCTAVE - 0.05).ceil() as usize;
        &KERNELS[index.min(WIDENED)]
    }

    fn new(groups: usize, cutoff: f64) -> Self {
        let taps = groups * LANES;
        let rows: Vec<_> =
            (0..=PHASES).map(|phase| weights(taps, cutoff, phase as f64 / PHASES as f64)).collect();
        let group = |pair: &[Vec<f32>], group: usize| {
            let [here, next] = [&pair[0], &pair[1]].map(|row| &row[group * LANES..]);
            TapGroup([std::array::from_fn(|i| here[i]), std::array::from_fn(|i| next[i] - here[i])])
        };
        Self {
            groups,
            weights: rows
                .windows(2)
                .flat_map(|pair| (0..groups).map(move |index| group(pair, index)))
                .collect(),
        }
    }

    pub fn taps(&self) -> usize {
        self.groups * LANES
    }

    /// Interpolates one block along `path`, whose position 0 is [`lead`] frames into `source`.
    pub fn read(&self, source: &SincInput, path: ReadPath, out: &mut Block) {
        match self.weights.first_chunk::<PHASES>().filter(|_| self.groups == 1) {
            // Constant sizes remove the loop and the bounds checks in the common case.
            Some(weights) => {
                vectorized!(simd => SincReader { simd, source, weights, groups: 1, path }.read(out))
            }
            None => {
                let Self { weights, groups } = self;
                vectorized!(simd => SincReader { simd, source, weights, groups: *groups, path }.read(out))
            }
        }
    }
}

struct SincReader<'a, S: Simd> {
    simd: S,
    source: &'a SincInput,
    weights: &'a [TapGroup],
    groups: usize,
    path: ReadPath,
}

impl<S: Simd> SincReader<'_, S> {
    #[inline(always)]
    fn read(mut self, out: &mut Block) {
        let (mut blends, width) = ([0.0; BLOCK], S::f32s::LEN);
        self.blend(&mut blends);
        for (out, blends) in out.chunks_exact_mut(width).zip(blends.chunks_exact(width)) {
            let mut lane = 0;
            sum_each(
                self.simd,
                #[inline(always)]
                || {
                    lane += 1;
                    self.products(blends[lane - 1])
                },
            )
            .store_slice(out);
        }
    }

    /// Computes each frame's interpolation factor between two adjacent phases.
    #[inline(always)]
    fn blend(&self, blends: &mut Block) {
        for (part, blends) in blends.as_chunks_mut().0.iter_mut().enumerate() {
            let places = self.path.positions(self.simd, part * LANES);
            let low_bits = (places & ((1 << BLEND_BITS) - 1)).to_float::<super::vector::Vector<S>>();
            (low_bits * (1.0 / (1 << BLEND_BITS) as f32)).store_array(blends);
        }
        // Force the factors into memory. Extracting each from a register is slower than a load.
        std::hint::black_box(blends);
    }

    /// Returns partial sums whose total is the next output frame.
    #[inline(always)]
    fn products(&mut self, blend: f32) -> S::f32s {
        let (simd, width) = (self.simd, S::f32s::LEN);
        let phase = (self.path.position >> BLEND_BITS) as usize % PHASES;
        let frames = self.source[self.path.frame() % PLACES..][..self.groups * LANES].as_chunks::<LANES>().0;
        let mut sum = S::f32s::splat(simd, -0.0);
        for (frames, TapGroup([weights, steps])) in
            frames.iter().zip(&self.weights[phase * self.groups..][..self.groups])
        {
            for tap in (0..LANES).step_by(width) {
                let weights = S::f32s::from_slice(simd, &steps[tap..][..width])
                    .mul_add(blend, S::f32s::from_slice(simd, &weights[tap..][..width]));
                sum = weights.mul_add(S::f32s::from_slice(simd, &frames[tap..][..width]), sum);
            }
        }
        self.path = self.path.after(1);
        sum
    }
}

/// The tap weights for a position `fraction` of a frame past the last tap of the first half.
pub fn weights(taps: usize, cutoff: f64, fraction: f64) -> Vec<f32> {
    let away = (0..taps).map(|tap| tap as f64 - lead(taps) as f64 - fraction);
    let row: Vec<f64> = away.map(|at| sinc(2.0 * cutoff * at) * kaiser(at / (taps / 2) as f64)).collect();
    let sum: f64 = row.iter().sum();
    row.iter().map(|weight| (weight / sum) as f32).collect()
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// The Kaiser window over -1 to 1, not normalised. Its side lobes leave images about 85 dB down.
fn kaiser(x: f64) -> f64 {
    const BETA: f64 = 8.6;
    let quarter_square = BETA * BETA * (1.0 - x * x).max(0.0) / 4.0;
    (1..20).rev().fold(1.0, |sum, k| 1.0 + sum * (quarter_square / f64::from(k * k)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{SILENCE, noise::Noise, vector};

    #[test]
    fn every_width_is_the_plain_windowed_sinc() {
        let mut noise = Noise::new(1);
        let source: SincInput = std::array::from_fn(|_| noise.next());
        vector::on_every_level(|| {
            for (step, cutoff) in [(0.73, 0.5), (2.0, 0.225), (8.0, 0.05625)] {
                let (kernel, path, mut out) = (
                    Kernel::for_step(step),
                    ReadPath::new(12_345_678, Ramp { from: 0.9 * step, to: step }),
                    SILENCE,
                );
                kernel.read(&source, path, &mut out);
                for (value, here) in out.into_iter().zip((0..).map(|frame| path.after(frame))) {
                    let middle = lead(kernel.taps()) as f64
                        + f64::from(here.fraction()) / f64::from(1 << FRACTION_BITS);
                    let away = (0..kernel.taps()).map(|tap| tap as f64 - middle);
                    let weights =
                        Vec::from_iter(away.map(|away| {
                            sinc(2.0 * cutoff * away) * kaiser(2.0 * away / kernel.taps() as f64)
                        }));
                    let sum: f64 = weights
                        .iter()
                        .zip(&source[here.frame()..])
                        .map(|(weight, &frame)| weight * f64::from(frame))
                        .sum();
                    assert!(
                        (f64::from(value) - sum / weights.iter().sum::<f64>()).abs() < 4e-4,
                        "step {step}"
                    );
                }
            }
        });
    }
}
