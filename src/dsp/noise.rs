//! Seeded white noise: a hash of a counter, so that frames do not wait for each other.

#[derive(Clone, Copy, Debug)]
pub struct Noise(u32);

impl Noise {
    pub fn new(seed: u32) -> Self {
        Self(scramble(seed))
    }

    /// The next value, from -1 to 1.
    #[inline(always)]
    pub fn next(&mut self) -> f32 {
        self.0 = self.0.wrapping_add(0x9E37_79B9);
        scramble(self.0) as i32 as f32 / 2_147_483_648.0
    }
}

#[inline(always)]
pub fn scramble(mut bits: u32) -> u32 {
    bits = (bits ^ bits >> 16).wrapping_mul(0x7FEB_352D);
    bits = (bits ^ bits >> 15).wrapping_mul(0x846C_A68B);
    bits ^ bits >> 16
}
