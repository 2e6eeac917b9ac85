//! What the voices of a track add up to in one block.

use crate::dsp::{
    Block, Ramp, SILENCE, Stereo,
    vector::{self, vectorized},
};

/// Left, right, reverb send and chorus send.
pub const WIRES: usize = 4;

#[repr(C, align(64))]
pub struct Bus {
    pub wires: [Block; WIRES],
    /// A bit for each wire that may hold sound.
    pub filled: u8,
}

impl Bus {
    pub const SILENT: Self = Self { wires: [SILENCE; WIRES], filled: 0 };

    #[inline]
    pub fn add(&mut self, block: &Block, gains: &[Ramp; WIRES]) {
        self.filled |= vector::distribute(&mut self.wires, block, gains);
    }

    /// Adds to two wires, from this one on.
    #[inline]
    pub fn add_pair(&mut self, first: usize, pair: &Stereo, gains: [Ramp; 2]) {
        let wires = self.wires[first..].iter_mut().zip(pair).zip(gains);
        vectorized!(simd => for (side, ((wire, block), gain)) in wires.enumerate() {
            self.filled |= vector::add_with(simd, wire, block, gain) << (first + side);
        });
    }

    #[inline]
    pub fn clear(&mut self) {
        self.drain(|_, _| {});
    }

    /// Hands over each wire that holds sound, with its number, and leaves silence.
    #[inline]
    pub fn drain(&mut self, mut take: impl FnMut(usize, &Block)) {
        let filled = std::mem::take(&mut self.filled);
        for (index, wire) in self.wires.iter_mut().enumerate().filter(|(index, _)| filled >> index & 1 == 1) {
            take(index, wire);
            *wire = SILENCE;
        }
    }
}
