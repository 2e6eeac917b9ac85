//! Additive sine synthesis, with one partial per SIMD lane. Phases are in cycles.

use super::{
    BLOCK, Block,
    vector::{COUNTING, LANES, Lanes, Vector, load, sine, sum_each, vectorized},
};
use arrayvec::ArrayVec;
use fearless_simd::prelude::*;

/// Partials above this frequency, in cycles per frame, are muted.
pub const HIGHEST: f32 = 0.45;
const PARTS: usize = BLOCK / LANES;
/// Enough vectors for all partials at the narrowest SIMD width, four lanes.
const MOST_VECTORS: usize = 32;
/// Partials that would be below -96 dBFS in the mix are skipped.
const FAINTEST: f32 = 1.6e-5;

/// A bank of sine partials whose levels are set once per block.
#[derive(Clone, Copy, Debug)]
pub struct Sines<const GROUPS: usize> {
    pub phases: [Lanes; GROUPS],
    /// The levels at the end of the previous block.
    levels: Option<[Lanes; GROUPS]>,
    /// The highest gain downstream, which decides which partials are audible.
    pub audibility: f32,
}

impl<const GROUPS: usize> Sines<GROUPS> {
    pub fn new(phases: [Lanes; GROUPS]) -> Self {
        Self { phases, levels: None, audibility: 1.0 }
    }

    /// Adds one block to `out`, ramping to `levels`. `ratios` are relative to `frequency`, in cycles per frame.
    pub fn add_to(
        &mut self,
        out: &mut Block,
        frequency: f32,
        ratios: &[Lanes; GROUPS],
        levels: &[Lanes; GROUPS],
    ) {
        let (least, reached) = (FAINTEST / self.audibility.max(1e-9), self.levels.get_or_insert(*levels));
        let phases = &mut self.phases;
        vectorized!(simd => {
            let (zero, mut partials) = (Vector::splat(simd, 0.0), ArrayVec::<_, GROUPS>::new());
            for group in 0..GROUPS {
                let step = (load(simd, &ratios[group]) * frequency).min(0.5);
                let from = step.simd_lt(0.5).select(load(simd, &reached[group]), zero);
                let to = step.simd_le(HIGHEST).select(load(simd, &levels[group]), zero);
                let lanes = from.abs().max(to.abs()).simd_ge(least).to_bitmask();
                if lanes != 0 {
                    partials.push(PartialGroup::new(phases[group], step, [from, to], lanes));
                }
                let phase = step.mul_add(BLOCK as f32, load(simd, &phases[group]));
                (phase - phase.round_ties_even()).store_array(&mut phases[group]);
                to.store_array(&mut reached[group]);
            }
            add(simd, &mut partials, out);
        });
    }
}

/// Adds the partials selected by each group's `lanes` mask to `out`.
#[inline(always)]
pub fn add<S: Simd, const GROUPS: usize>(
    simd: S,
    groups: &mut ArrayVec<PartialGroup, GROUPS>,
    out: &mut Block,
) {
    const { assert!(GROUPS * LANES / 4 <= MOST_VECTORS) };
    let (width, mut recurrences) = (S::f32s::LEN, ArrayVec::<SineRecurrence<S>, MOST_VECTORS>::new());
    for partials in groups {
        for first in (0..LANES).step_by(width) {
            let lanes = partials.lanes & ((1 << width) - 1) << first;
            // A few partials are cheaper to render one by one, especially if that avoids the horizontal sum altogether.
            if lanes.count_ones() as usize > if recurrences.is_empty() { width * 3 / 4 } else { width / 3 } {
                recurrences.push(SineRecurrence::new(simd, partials, first));
                partials.lanes ^= lanes;
            }
        }
        if partials.lanes != 0 {
            add_each(simd, partials, out);
        }
    }
    if !recurrences.is_empty() {
        add_together(simd, &mut recurrences, out);
    }
}

/// The parameters of up to [`LANES`] partials for one block.
#[repr(align(64))]
pub struct PartialGroup {
    phase: Lanes,
    step: Lanes,
    gain: Lanes,
    /// The gain change per sub-block of [`LANES`] frames.
    gain_step: Lanes,
    /// Bit mask of the partials that have not been rendered yet.
    lanes: u64,
}

impl PartialGroup {
    /// `lanes` is a bit mask of the audible partials.
    #[inline(always)]
    pub fn new<S: Simd>(phase: Lanes, step: Vector<S>, [from, to]: [Vector<S>; 2], lanes: u64) -> Self {
        let (gain, gain_step) = (from.to_array(), ((to - from) * (1.0 / PARTS as f32)).to_array());
        Self { phase, step: step.to_array(), gain, gain_step, lanes }
    }
}

/// Adds the selected partials one by one, vectorized across frames. Sub-blocks after the first two are computed
/// by recurrence.
#[inline(always)]
fn add_each<S: Simd>(simd: S, partials: &PartialGroup, out: &mut Block) {
    let mut block = [Vector::splat(simd, 0.0); PARTS];
    let (PartialGroup { phase, step, gain, gain_step, .. }, mut lanes) = (partials, partials.lanes);
    let pull = (sine(simd, load(simd, step).mul_add(LANES as f32, 0.25)) * 2.0).to_array();
    let mut gains = [[0.0; LANES]; PARTS];
    for (index, gains) in gains.iter_mut().enumerate() {
        load(simd, gain_step).mul_add(index as f32 + 0.5, load(simd, gain)).store_array(gains);
    }
    while lanes != 0 {
        let lane = lanes.trailing_zeros() as usize % LANES;
        lanes &= lanes - 1;
        let turns = load(simd, &COUNTING).mul_add(step[lane], phase[lane]);
        let (mut value, mut next) = (sine(simd, turns), sine(simd, turns + step[lane] * LANES as f32));
        for (part, gains) in block.iter_mut().zip(&gains) {
            *part = value.mul_add(gains[lane], *part);
            (value, next) = (next, next.mul_sub(pull[lane], value));
        }
    }
    for (out, &part) in out.as_chunks_mut().0.iter_mut().zip(&block) {
        (load(simd, out) + part).store_array(out);
    }
}

/// One sine per lane, computed by a two-term recurrence, which is far cheaper than evaluating the sine. The
/// recurrence restarts in each sub-block with that sub-block's gain, so errors cannot accumulate and sub-blocks
/// are independent.
struct SineRecurrence<S: Simd> {
    pull: S::f32s,
    /// The next value and the previous value for each sub-block.
    parts: [(S::f32s, S::f32s); PARTS],
}

impl<S: Simd> SineRecurrence<S> {
    #[inline(always)]
    fn new(simd: S, partials: &PartialGroup, first: usize) -> Self {
        let lanes = first..first + S::f32s::LEN;
        let phase = S::f32s::from_slice(simd, &partials.phase[lanes.clone()]);
        let step = S::f32s::from_slice(simd, &partials.step[lanes.clone()]);
        let from = S::f32s::from_slice(simd, &partials.gain[lanes.clone()]);
        let gain_step = S::f32s::from_slice(simd, &partials.gain_step[lanes]);
        let (chord, leap) =
            (sine(simd, step * 0.5) * 2.0, sine(simd, step.mul_add(LANES as f32, 0.25)) * 2.0);
        // Each sub-block's first value, and the slope half a frame earlier.
        let mut parts = [(phase, phase); PARTS];
        for (index, part) in parts.iter_mut().enumerate().take(2) {
            let start = step.mul_add((index * LANES) as f32, phase);
            *part = (sine(simd, start), chord * sine(simd, step.mul_add(-0.5, start + 0.25)));
        }
        for index in 2..PARTS {
            let (before, last) = (parts[index - 2], parts[index - 1]);
            parts[index] = (last.0.mul_sub(leap, before.0), last.1.mul_sub(leap, before.1));
        }
        for (index, part) in parts.iter_mut().enumerate() {
            let gain = gain_step.mul_add(index as f32 + 0.5, from);
            *part = (gain * part.0, gain * (part.0 - part.1));
        }
        Self { pull: (-chord).mul_add(chord, 2.0), parts }
    }
}

/// Adds all lanes of all `swings` to `out`, for as many frames at a time as fit in the registers.
#[inline(always)]
fn add_together<S: Simd>(simd: S, recurrences: &mut [SineRecurrence<S>], out: &mut Block) {
    let width = S::f32s::LEN;
    for first in (0..LANES).step_by(width) {
        for (part, out) in out.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let mut sums = [S::f32s::splat(simd, 0.0); LANES];
            for SineRecurrence { pull, parts } in &mut *recurrences {
                let (mut value, mut before) = parts[part];
                for sum in &mut sums[..width] {
                    *sum += value;
                    (value, before) = (value.mul_sub(*pull, before), value);
                }
                parts[part] = (value, before);
            }
            let (mut frame, out) = (0, &mut out[first..][..width]);
            let sum = sum_each(
                simd,
                #[inline(always)]
                || {
                    frame += 1;
                    sums[frame - 1]
                },
            );
            (S::f32s::from_slice(simd, out) + sum).store_slice(out);
        }
    }
}
