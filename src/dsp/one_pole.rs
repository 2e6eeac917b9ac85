//! A one-pole low-pass filter for a mono signal, vectorized across frames.

use super::{
    Block,
    vector::{LANES, Lanes, Vector, load, vectorized},
};
use fearless_simd::prelude::*;

#[derive(Clone, Debug)]
pub struct OnePole {
    /// The pole to the power of 1 to 16.
    powers: Lanes,
    pub output: f32,
}

impl OnePole {
    /// `share` is the smoothing coefficient: the fraction of the distance to the input that the output moves per frame.
    pub fn new(share: f32) -> Self {
        let pole = f64::from(1.0 - share);
        Self { powers: std::array::from_fn(|index| pole.powi(index as i32 + 1) as f32), output: 0.0 }
    }

    /// Subtracts the low-pass output from `block`, which high-passes the block.
    pub fn subtract(&mut self, block: &mut Block) {
        vectorized!(simd => {
            let mut last = self.output;
            for part in block.as_chunks_mut().0 {
                let input = load(simd, part);
                let low = load(simd, &self.powers).mul_add(last, self.response(input));
                (input - low).store_array(part);
                last = low[LANES - 1];
            }
            self.output = last;
        });
    }

    /// The zero-state response, as a parallel prefix sum. Each step doubles the number of past frames included,
    /// which avoids a frame-by-frame dependency.
    #[inline(always)]
    fn response<S: Simd>(&self, input: Vector<S>) -> Vector<S> {
        let (zero, mut sum) = (Vector::splat(input.simd, 0.0), input * (1.0 - self.powers[0]));
        sum = zero.slide::<15>(sum).mul_add(self.powers[0], sum);
        sum = zero.slide::<14>(sum).mul_add(self.powers[1], sum);
        sum = zero.slide::<12>(sum).mul_add(self.powers[3], sum);
        zero.slide::<8>(sum).mul_add(self.powers[7], sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{SILENCE, noise::Noise, vector};

    #[test]
    fn it_is_the_plain_recursion() {
        vector::on_every_level(|| {
            let (mut filter, mut noise, mut low) = (OnePole::new(0.02), Noise::new(1), 0.0);
            for _ in 0..20 {
                let input = SILENCE.map(|_| 0.5 + noise.next());
                let mut block = input;
                filter.subtract(&mut block);
                for (input, value) in input.into_iter().zip(block) {
                    low += (input - low) * 0.02;
                    assert!((value - (input - low)).abs() < 1e-5);
                }
            }
        });
    }
}
