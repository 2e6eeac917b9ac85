//! Renders one FM voice, vectorized over time, so that inaudible operators cost nothing.

use super::{FULL_SWING, FmVoice, OPERATORS, operators_in};
use crate::dsp::{
    BLOCK, Block, SILENCE,
    oscillator::TURN,
    vector::{COUNTING, LANES, TRIANGULAR, Vector, load, ramp_at, sine, vectorized},
};
use fearless_simd::prelude::*;

const PARTS: usize = BLOCK / LANES;

/// One block of output from each operator.
#[repr(align(64))]
pub struct OperatorOutputs([Block; OPERATORS]);

impl Default for OperatorOutputs {
    fn default() -> Self {
        Self([SILENCE; _])
    }
}

impl FmVoice {
    /// If the voice has a batch key, `out` must hold the output of its feedback loop on entry.
    pub fn render(&self, OperatorOutputs(signals): &mut OperatorOutputs, out: &mut Block) {
        vectorized!(simd => {
            let mut left = self.heard;
            if self.batch_key().is_some() {
                signals[self.algorithm.feedback_from] = *out;
                left &= !self.algorithm.feedback_loop();
            }
            while let Some(number) = left.checked_ilog2() {
                let number = number as usize % OPERATORS;
                left ^= 1 << number;
                let modulation = sum(simd, signals, self.algorithm.modulators(number) & self.heard);
                self.operate(simd, number, modulation, &mut signals[number]);
            }
            let heard = sum(simd, signals, self.algorithm.carrier_bits & self.heard);
            for (out, part) in out.as_chunks_mut().0.iter_mut().zip(heard) {
                (part * (1.0 / FULL_SWING)).store_array(out);
            }
        });
    }

    #[inline(always)]
    fn operate<S: Simd>(&self, simd: S, number: usize, modulation: [Vector<S>; PARTS], out: &mut Block) {
        const FRAMES: f32 = LANES as f32;
        let (sweep, swing) = (self.motion.sweep(number), self.motion.swing(number));
        let (step, acceleration) = (sweep.step as f32 / TURN, sweep.acceleration as f32 / TURN);
        let counting = load(simd, &COUNTING);
        let mut turns =
            load(simd, &TRIANGULAR).mul_add(acceleration, counting.mul_add(step, sweep.phase as f32 / TURN));
        let mut stride = (counting + (FRAMES - 1.0) / 2.0).mul_add(FRAMES * acceleration, FRAMES * step);
        let mut gain = ramp_at(simd, swing, 0);
        for (out, modulation) in out.as_chunks_mut().0.iter_mut().zip(modulation) {
            (sine(simd, turns + modulation) * gain).store_array(out);
            turns += stride;
            stride += FRAMES * FRAMES * acceleration;
            gain += FRAMES * swing.step();
        }
    }
}

/// Sums the signals whose bits are set in `chosen`.
#[inline(always)]
fn sum<S: Simd>(simd: S, signals: &[Block; OPERATORS], chosen: u8) -> [Vector<S>; PARTS] {
    let mut sum = [Vector::splat(simd, 0.0); PARTS];
    for number in operators_in(chosen) {
        for (sum, part) in sum.iter_mut().zip(signals[number].as_chunks().0) {
            *sum += load(simd, part);
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        dsp::{SampleRate, vector},
        midi::{Key, Velocity},
        sound::{
            Expression, NoteOnParams,
            fm::{FmSettings, feedback},
            modulation::ModOffsets,
        },
    };

    /// The reference implementation: one frame at a time, with the standard library's sine.
    fn reference_block(voice: &FmVoice) -> Block {
        let (algorithm, mut history) = (voice.algorithm, voice.history.map(f64::from));
        std::array::from_fn(|frame| {
            let mut signals = [0.0; OPERATORS];
            for number in (0..OPERATORS).rev() {
                let (sweep, swing, n) =
                    (voice.motion.sweep(number), voice.motion.swing(number), frame as f64);
                let phase = f64::from(sweep.phase)
                    + n * (f64::from(sweep.step) + (n - 1.0) / 2.0 * f64::from(sweep.acceleration));
                let mut turns = phase / f64::from(TURN)
                    + operators_in(algorithm.modulators(number)).map(|from| signals[from]).sum::<f64>();
                if number == algorithm.feedback_to {
                    turns += f64::from(voice.feedback) * (history[0] + history[1]) / 2.0;
                }
                signals[number] = (std::f64::consts::TAU * turns).sin()
                    * f64::from(swing.from + swing.step() * (frame + 1) as f32);
            }
            history = [signals[algorithm.feedback_from], history[0]];
            algorithm.carriers().map(|number| signals[number] as f32).sum::<f32>() / FULL_SWING
        })
    }

    #[test]
    fn every_algorithm_is_its_plain_statement() {
        vector::on_every_level(|| {
            for algorithm in 1..=32 {
                let mut settings = FmSettings::default();
                (settings.common.algorithm, settings.common.feedback) = (algorithm, 4);
                settings.operators.iter_mut().zip(68..).for_each(|(operator, level)| operator.level = level);
                let strike = NoteOnParams::new(Key::MIDDLE_C, Velocity::DEFAULT);
                let (mut voice, mut out) = (FmVoice::new(&settings, &strike, SampleRate::DEFAULT), SILENCE);
                for pitch in [80.0, 81.0, 79.0] {
                    voice.update_controls(&settings, pitch, &ModOffsets::default(), &Expression::default());
                    voice.advance();
                    let expected = reference_block(&voice);
                    feedback::render(
                        voice.batch_key().unwrap(),
                        [(&mut voice, &mut out)].into_iter(),
                        &mut Default::default(),
                    );
                    voice.render(&mut OperatorOutputs::default(), &mut out);
                    assert!(vector::peak(&out) > 0.01);
                    assert!(
                        out.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2e-5),
                        "algorithm {algorithm}"
                    );
                }
            }
        });
    }
}
