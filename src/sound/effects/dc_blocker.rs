//! Removes DC offset, such as FM with equal ratios produces, which would waste headroom.

use crate::dsp::{SampleRate, Stereo, one_pole::OnePole};

const CUTOFF_HERTZ: f32 = 4.0;

pub struct DcBlocker([OnePole; 2]);

impl DcBlocker {
    pub fn new(rate: SampleRate) -> Self {
        Self(std::array::from_fn(|_| OnePole::new(std::f32::consts::TAU * CUTOFF_HERTZ / rate.hertz())))
    }

    pub fn process(&mut self, block: &mut Stereo) {
        for (offset, side) in self.0.iter_mut().zip(block) {
            offset.subtract(side);
            // Flush to zero, because dither skips only exact digital silence.
            if offset.output.abs() < 1e-9 {
                offset.output = 0.0;
            }
        }
    }
}
