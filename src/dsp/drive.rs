//! Soft clipping.
//!
//! At high drive, the output is the mean of the curve between consecutive frames instead of its value at each
//! frame (antiderivative anti-aliasing). This removes much of the aliasing but slightly dulls the top octave.

use super::{
    BLOCK, Block, Ramp, gain_of_decibels,
    vector::{Columns, LANES, LaneRamps, Lanes, Vector, load, ramp_at, vectorized},
};
use fearless_simd::prelude::*;

pub const MOST_DECIBELS: f32 = 40.0;

/// One voice's clipper.
#[derive(Clone, Copy, Debug, Default)]
pub struct Drive {
    /// Zero until the first call to `set`.
    gain: Ramp,
    /// Weight of the previous frame in the anti-aliasing average. It falls to 0 at low drive.
    blur: f32,
    last: f32,
}

impl Drive {
    /// Sets the gain to ramp to over the next block.
    #[inline]
    pub fn set(&mut self, decibels: f32) {
        let decibels = decibels.clamp(0.0, MOST_DECIBELS);
        let to = gain_of_decibels(decibels);
        self.gain = Ramp { from: if self.gain.to == 0.0 { to } else { self.gain.to }, to };
        self.blur = (decibels / 12.0).min(1.0).powi(2);
    }

    /// Soft-clips the block. The output approaches ±1 at most.
    pub fn run(&mut self, block: &mut Block) {
        let mut before = [self.last; BLOCK];
        before[1..].copy_from_slice(&block[..BLOCK - 1]);
        self.last = block[BLOCK - 1];
        vectorized!(simd => {
            for (index, (part, before)) in block.as_chunks_mut().0.iter_mut().zip(before.as_chunks().0).enumerate() {
                let gain = ramp_at(simd, self.gain, index * LANES);
                let frames = [load(simd, part), load(simd, before)];
                clip(frames, gain, gain * gain, Vector::splat(simd, self.blur)).store_array(part);
            }
        });
        self.gain.settle();
    }
}

#[inline(always)]
fn clip<S: Simd>(
    [now, before]: [Vector<S>; 2],
    gain: Vector<S>,
    bend: Vector<S>,
    blur: Vector<S>,
) -> Vector<S> {
    let (here, there) = ((now * now).mul_add(bend, 1.0).sqrt(), (before * before).mul_add(bend, 1.0).sqrt());
    gain * before.mul_add(blur, now) / there.mul_add(blur, here)
}

/// The clippers of a batch of voices. An input of 1 always gives an output of 1, so the effect fades in
/// gradually from 0 dB of drive. Unused lanes pass their input through.
pub struct DriveLanes {
    gain: LaneRamps,
    blur: Lanes,
    last: Lanes,
}

impl Default for DriveLanes {
    fn default() -> Self {
        let zero = Lanes::default();
        Self { gain: LaneRamps { from: [1.0; LANES], step: zero }, blur: zero, last: zero }
    }
}

impl DriveLanes {
    pub fn gather(&mut self, lane: usize, drive: &Drive) {
        self.gain.set(lane, if drive.gain.is_zero() { Ramp::steady(1.0) } else { drive.gain });
        (self.blur[lane], self.last[lane]) = (drive.blur, drive.last);
    }

    pub fn scatter(&self, lane: usize, drive: &mut Drive) {
        drive.last = self.last[lane];
        drive.gain.settle();
    }

    pub fn run(&mut self, columns: &mut Columns) {
        vectorized!(simd => {
            let (mut gain, mut before) = (load(simd, &self.gain.from), load(simd, &self.last));
            for column in columns {
                gain += load(simd, &self.gain.step);
                let (now, bend) = (load(simd, column), gain.mul_sub(gain, 1.0).max(0.0));
                clip([now, before], gain, bend, load(simd, &self.blur)).store_array(column);
                before = now;
            }
            self.last = before.to_array();
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{SILENCE, noise::Noise, vector};

    #[test]
    fn both_clippers_are_the_plain_mean_of_their_curves() {
        let (mut noise, gain) = (Noise::new(3), gain_of_decibels(18.0));
        let input = SILENCE.map(|_| noise.next());
        let plain = |bend: f32, frame: usize| {
            let (now, before) = (input[frame], input[frame - 1]);
            gain * (now + before) / ((1.0 + bend * now * now).sqrt() + (1.0 + bend * before * before).sqrt())
        };
        vector::on_every_level(|| {
            let (mut drive, mut lanes) = (Drive::default(), DriveLanes::default());
            let (mut block, mut columns) = (input, input.map(|frame| [frame; LANES]));
            drive.set(18.0);
            lanes.gather(3, &drive);
            lanes.run(&mut columns);
            drive.run(&mut block);
            for frame in 1..BLOCK {
                assert!((block[frame] - plain(gain * gain, frame)).abs() < 1e-5);
                assert!((columns[frame][3] - plain(gain * gain - 1.0, frame)).abs() < 1e-5);
                assert_eq!(columns[frame][4], input[frame]);
            }
        });
    }
}
