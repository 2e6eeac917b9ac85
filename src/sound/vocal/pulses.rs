//! The pulse trains of the vocal source. Phases are in cycles, and frequencies in cycles per frame.

use crate::dsp::{
    Block, Ramp,
    vector::{COUNTING, LANES, Vector, load, ramp_at, sine, vectorized},
};
use fearless_simd::prelude::*;

/// The sum of the first cosines of the harmonic series, each at `level`.
pub fn buzz(phase: f32, frequency: f32, harmonics: f32, level: f32, out: &mut Block) {
    vectorized!(simd => for (index, part) in out.as_chunks_mut().0.iter_mut().enumerate() {
        let turns = (load(simd, &COUNTING) + (index * LANES) as f32).mul_add(frequency, phase);
        // The function is even. A tiny minimum avoids 0/0 and gives the limit at zero.
        let half = (turns - turns.round_ties_even()).abs().max(1e-7) * 0.5;
        (sine(simd, half * (2.0 * harmonics + 1.0)) / sine(simd, half)).mul_add(0.5 * level, -0.5 * level).store_array(part);
    });
}

/// One formant of VOSIM: each period has some squared sines, each lower than the last, and then a gap.
#[derive(Clone, Copy, Debug, Default)]
pub struct Vosim {
    /// How many pulses would fill a period, which is the formant's frequency over the pitch.
    pub room: Ramp,
    pub level: Ramp,
}

impl Vosim {
    /// The pulse heights. A pulse fades out as it nears the end of the period, so that none is cut off.
    fn heights(room: f32, pulses: u8, fall: f32) -> impl Iterator<Item = f32> {
        (0..pulses).map(move |pulse| {
            fall.powi(pulse.into())
                * if pulse == 0 { 1.0 } else { (4.0 * (room - f32::from(pulse) - 1.0)).clamp(0.0, 1.0) }
        })
    }

    /// The signal's power at a level of 1.
    pub fn power(room: f32, pulses: u8, fall: f32) -> f32 {
        let sum = |power| {
            Self::heights(room, pulses, fall).map(|height: f32| height.powi(power)).sum::<f32>() / room
        };
        0.375 * sum(2) - (0.5 * sum(1)).powi(2)
    }

    /// Adds one block to `out`, without DC offset.
    pub fn add(&mut self, phase: f32, frequency: f32, (pulses, fall): (u8, f32), out: &mut Block) {
        vectorized!(simd => for (index, part) in out.as_chunks_mut().0.iter_mut().enumerate() {
            let turns = (load(simd, &COUNTING) + (index * LANES) as f32).mul_add(frequency, phase);
            let room = ramp_at(simd, self.room, index * LANES);
            let (place, zero) = ((turns - turns.floor()) * room, Vector::splat(simd, 0.0));
            let (mut height, mut sum, mut full) = (place.simd_lt(1.0).select(zero + 1.0, zero), zero + 1.0, 1.0);
            for pulse in (1..pulses).map(f32::from) {
                full *= fall;
                let own = ((room - (pulse + 1.0)) * 4.0).max(0.0).min(1.0) * full;
                (height, sum) = (place.floor().simd_eq(pulse).select(own, height), sum + own);
            }
            let root = sine(simd, place * 0.5);
            let wave = (root * root).mul_sub(height, sum * 0.5 / room);
            wave.mul_add(ramp_at(simd, self.level, index * LANES), load(simd, part)).store_array(part);
        });
        self.room.settle();
        self.level.settle();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{BLOCK, SILENCE, measure, vector};
    use std::f32::consts::TAU;

    #[test]
    fn a_buzz_is_the_plain_sum_of_its_cosines() {
        vector::on_every_level(|| {
            let mut out = SILENCE;
            buzz(0.0, 0.02, 20.0, 0.1, &mut out);
            for (frame, value) in out.iter().enumerate() {
                let sum: f32 =
                    (1..=20).map(|number| 0.1 * (TAU * 0.02 * (number * frame) as f32).cos()).sum();
                assert!((value - sum).abs() < 1e-3, "frame {frame}");
            }
        });
    }

    #[test]
    fn four_pulses_of_a_millisecond_and_a_gap_put_the_formant_at_one_kilohertz() {
        vector::on_every_level(|| {
            let mut vosim = Vosim { room: Ramp::steady(5.0), level: Ramp::steady(1.0) };
            let block = |index: usize| {
                let mut out = SILENCE;
                vosim.add((index * BLOCK % 240) as f32 / 240.0, 1.0 / 240.0, (4, 0.8), &mut out);
                out
            };
            let sound = Vec::from_iter((0..750).flat_map(block));
            let bins = measure::spectrum(&sound);
            assert!((measure::frequency(&sound, 48_000.0) - 1000.0).abs() < 0.1);
            assert!((bins[1000] - 0.295).abs() < 0.002 && bins[200] > 0.01 && bins[0] < 1e-4);
            assert!((measure::rms(&sound).powi(2) - Vosim::power(5.0, 4, 0.8)).abs() < 1e-4);
        });
    }
}
