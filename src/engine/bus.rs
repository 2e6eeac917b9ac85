//! The sum of a track's voices for one block.

use crate::dsp::{
    Block, Ramp, SILENCE, Stereo,
    vector::{self, vectorized},
};

/// Left, right, reverb send and chorus send.
pub const BUS_CHANNELS: usize = 4;

#[repr(C, align(64))]
pub struct Bus {
    pub channels: [Block; BUS_CHANNELS],
    /// A bit for each bus channel that may be non-silent.
    pub filled: u8,
}

impl Bus {
    pub const SILENT: Self = Self { channels: [SILENCE; BUS_CHANNELS], filled: 0 };

    #[inline]
    pub fn add(&mut self, block: &Block, gains: &[Ramp; BUS_CHANNELS]) {
        self.filled |= vector::distribute(&mut self.channels, block, gains);
    }

    /// Adds a stereo pair to the bus channels `first` and `first + 1`.
    #[inline]
    pub fn add_pair(&mut self, first: usize, pair: &Stereo, gains: [Ramp; 2]) {
        let channels = self.channels[first..].iter_mut().zip(pair).zip(gains);
        vectorized!(simd => for (side, ((channel, block), gain)) in channels.enumerate() {
            self.filled |= vector::add_with(simd, channel, block, gain) << (first + side);
        });
    }

    #[inline]
    pub fn clear(&mut self) {
        self.drain(|_, _| {});
    }

    /// Passes each non-silent bus channel and its index to `take`, then clears the bus.
    #[inline]
    pub fn drain(&mut self, mut take: impl FnMut(usize, &Block)) {
        let filled = std::mem::take(&mut self.filled);
        for (index, channel) in
            self.channels.iter_mut().enumerate().filter(|(index, _)| filled >> index & 1 == 1)
        {
            take(index, channel);
            *channel = SILENCE;
        }
    }
}
