//! The sum of a track's voices for one block.

use crate::dsp::{
    Block, Ramp, SILENCE, Stereo,
    vector::{self, vectorized},
};

/// Left, right, reverb send and chorus send.
pub const WIRES: usize = 4;

#[repr(C, align(64))]
pub struct Bus {
    pub wires: [Block; WIRES],
    /// A bit for each bus channel that may be non-silent.
    pub filled: u8,
}

impl Bus {
    pub const SILENT: Self = Self { wires: [SILENCE; WIRES], filled: 0 };

    #[inline]
    pub fn add(&mut self, block: &Block, gains: &[Ramp; WIRES]) {
        self.filled |= vector::distribute(&mut self.wires, block, gains);
    }

    /// Adds a stereo pair to the bus channels `first` and `first + 1`.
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

    /// Passes each non-silent bus channel and its index to `take`, then clears the bus.
    #[inline]
    pub fn drain(&mut self, mut take: impl FnMut(usize, &Block)) {
        let filled = std::mem::take(&mut self.filled);
        for (index, wire) in self.wires.iter_mut().enumerate().filter(|(index, _)| filled >> index & 1 == 1) {
            take(index, wire);
            *wire = SILENCE;
        }
    }
}
