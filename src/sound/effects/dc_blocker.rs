//! Removes the offset that FM with equal ratios leaves, which would only cost headroom.

use crate::dsp::{SampleRate, Stereo};

const CUTOFF_HERTZ: f32 = 4.0;

pub struct DcBlocker {
    share: f32,
    offsets: [f32; 2],
}

impl DcBlocker {
    pub fn new(rate: SampleRate) -> Self {
        Self { share: std::f32::consts::TAU * CUTOFF_HERTZ / rate.hertz(), offsets: [0.0; 2] }
    }

    pub fn process(&mut self, [left, right]: &mut Stereo) {
        for (left, right) in left.iter_mut().zip(right) {
            for (frame, offset) in [left, right].into_iter().zip(&mut self.offsets) {
                *frame -= *offset;
                *offset += *frame * self.share;
            }
        }
        // Silence has to become true zeros, for dither to leave it alone.
        self.offsets = self.offsets.map(|offset| if offset.abs() < 1e-9 { 0.0 } else { offset });
    }
}
