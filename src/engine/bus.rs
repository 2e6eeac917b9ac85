//! One block of a signal in the mixer.

use crate::dsp::{
    Block, Ramp, SILENCE, Stereo,
    vector::{self, vectorized},
};

/// Left, right, reverb send and chorus send.
pub const BUS_CHANNELS: usize = 4;

#[derive(Clone, Copy)]
pub enum BusChannelPair {
    Main,
    GmSends,
}

/// A bus for each block of a cycle.
pub type Buffer = Box<[Bus]>;

#[repr(C, align(64))]
pub struct Bus {
    pub channels: [Block; BUS_CHANNELS],
    /// A bit for each bus channel that may be non-silent.
    pub filled: u8,
}

impl Bus {
    pub const SILENT: Self = Self { channels: [SILENCE; BUS_CHANNELS], filled: 0 };

    pub fn buffer(blocks: usize) -> Buffer {
        (0..blocks).map(|_| Self::SILENT).collect()
    }

    #[inline]
    pub fn has_sound(&self, pair: BusChannelPair) -> bool {
        self.filled >> (2 * pair as usize) & 0b11 != 0
    }

    #[inline]
    pub fn pair(&self, pair: BusChannelPair) -> &Stereo {
        &self.channels.as_chunks().0[pair as usize]
    }

    /// Marks the main pair as non-silent.
    #[inline]
    pub fn main_mut(&mut self) -> &mut Stereo {
        self.filled |= 0b11;
        &mut self.channels.as_chunks_mut().0[BusChannelPair::Main as usize]
    }

    #[inline]
    pub fn add(&mut self, block: &Block, gains: &[Ramp; BUS_CHANNELS]) {
        self.filled |= vector::distribute(&mut self.channels, block, gains);
    }

    #[inline]
    pub fn add_pair(&mut self, to: BusChannelPair, pair: &Stereo, gains: [Ramp; 2]) {
        let first = 2 * to as usize;
        let channels = self.channels[first..].iter_mut().zip(pair).zip(gains);
        vectorized!(simd => for (side, ((channel, block), gain)) in channels.enumerate() {
            self.filled |= vector::add_with(simd, channel, block, gain) << (first + side);
        });
    }

    #[inline]
    pub fn clear(&mut self) {
        if self.filled != 0 {
            self.clear_filled();
        }
    }

    fn clear_filled(&mut self) {
        let filled = std::mem::take(&mut self.filled);
        vectorized!(simd => for (index, channel) in self.channels.iter_mut().enumerate() {
            if filled >> index & 1 == 1 {
                vector::copy(simd, &SILENCE, channel);
            }
        });
    }
}
