//! The phases, frequencies and levels of a voice's operators over one block, with one operator per SIMD lane.

use super::{FULL_SWING, scaling::FLOOR};
use crate::dsp::{
    BLOCK, Ramp, exp2,
    oscillator::{PhaseRamp, TURN},
    vector::vectorized,
};
use fearless_simd::{f32x8, i32x8, prelude::*};

/// A value for each operator.
pub type PerOperator<T> = [T; 8];

#[derive(Clone, Debug, Default)]
#[repr(align(32))]
pub struct OperatorRamps {
    pub phases: PerOperator<i32>,
    steps: PerOperator<i32>,
    accelerations: PerOperator<i32>,
    /// Output amplitudes in cycles of phase modulation, at the block's start and end.
    pub swings: [PerOperator<f32>; 2],
    /// Frequencies in cycles per frame: `ratios` is multiplied by the note's hertz, and `fixed` is added.
    pub ratios: PerOperator<f32>,
    pub fixed: PerOperator<f32>,
    /// Doublings that routes add to each level.
    pub boosts: PerOperator<f32>,
    has_begun: bool,
}

impl OperatorRamps {
    /// Advances to the next block, which ramps to `levels` (in doublings). Returns a bit for each operator that sounds
    /// in that block.
    #[inline]
    pub fn advance(&mut self, hertz: f32, levels: &PerOperator<f32>) -> u8 {
        const FRAMES: i32 = BLOCK as i32;
        vectorized!(simd => {
            let (steps, accelerations) = (i32x8::load_array(simd, self.steps), i32x8::load_array(simd, self.accelerations));
            let phases = i32x8::load_array(simd, self.phases) + steps * FRAMES + accelerations * (FRAMES * (FRAMES - 1) / 2);
            let frequencies = f32x8::load_array(simd, self.ratios).mul_add(hertz, f32x8::load_array(simd, self.fixed));
            let goals = (frequencies.min(0.499) * TURN).to_int::<i32x8<_>>();
            let steps = if self.has_begun { steps + accelerations * FRAMES } else { goals };
            (self.phases, self.steps) = (phases.to_array(), steps.to_array());
            self.accelerations = ((goals - steps) >> BLOCK.ilog2()).to_array();
            self.has_begun = true;

            let mut full = [0.0; 8];
            for index in 0..full.len() {
                full[index] = FULL_SWING * exp2(levels[index] + self.boosts[index]);
            }
            // An operator above Nyquist could only alias.
            let sounds = frequencies.simd_lt(0.5) & f32x8::load_array(simd, *levels).simd_gt(FLOOR);
            let (from, to) = (f32x8::load_array(simd, self.swings[1]), sounds.select(f32x8::load_array(simd, full), f32x8::splat(simd, 0.0)));
            self.swings = [from.to_array(), to.to_array()];
            (from + to).simd_gt(0.0).to_bitmask() as u8
        })
    }

    /// The phases at the end of this block.
    pub fn next_phases(&self) -> PerOperator<i32> {
        std::array::from_fn(|number| self.sweep(number).end())
    }

    #[inline(always)]
    pub fn sweep(&self, number: usize) -> PhaseRamp {
        PhaseRamp {
            phase: self.phases[number],
            step: self.steps[number],
            acceleration: self.accelerations[number],
        }
    }

    #[inline(always)]
    pub fn swing(&self, number: usize) -> Ramp {
        Ramp { from: self.swings[0][number], to: self.swings[1][number] }
    }
}
