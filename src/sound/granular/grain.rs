//! One grain.

use crate::dsp::{
    BLOCK, Block,
    parameter::choices,
    playhead::Playhead,
    sines::HIGHEST,
    vector::{COUNTING, LANES, load, sine, vectorized},
};
use fearless_simd::prelude::*;
use std::f32::consts::TAU;

choices! {
    pub enum GrainWindow {
        Smooth = "smooth",
        Flat = "flat",
        Struck = "struck",
        Swelling = "swelling",
    }
}

impl GrainWindow {
    /// The fractions of a grain taken by its rise and its fall. Each is half a raised cosine.
    pub fn slopes(self) -> [f32; 2] {
        match self {
            Self::Smooth => [0.5, 0.5],
            Self::Flat => [0.15, 0.15],
            Self::Struck => [0.04, 0.96],
            Self::Swelling => [0.94, 0.06],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Grain {
    /// `age` runs from 0 at the grain's start to 1 at its end, and grows by `pace` per frame.
    pub age: f32,
    pub pace: f32,
    /// The grain's frequency as a multiple of the note's.
    pub ratio: f32,
    pub gain: f32,
    /// The phases of the carrier and the modulator, in cycles.
    pub phases: [f32; 2],
    /// The FM index, in radians.
    pub index: f32,
    pub playhead: Playhead,
}

impl Grain {
    /// Renders a sine, or FM if a modulator ratio is given. `frequency` is the note's, in cycles per frame.
    pub fn oscillate(&mut self, frequency: f32, modulator: Option<f32>, out: &mut Block) {
        let steps = [1.0, modulator.unwrap_or(1.0)].map(|ratio| frequency * self.ratio * ratio);
        // Limits the index to avoid aliasing: there are about index + 2 sidebands.
        let swing = self.index.min(((0.5 - steps[0]) / steps[1] - 2.0).max(0.0)) / TAU;
        let level = f32::from(steps[0] < HIGHEST);
        vectorized!(simd => for (index, part) in out.as_chunks_mut().0.iter_mut().enumerate() {
            let frames = load(simd, &COUNTING) + (index * LANES) as f32;
            let mut turns = frames.mul_add(steps[0], self.phases[0]);
            if modulator.is_some() {
                turns = sine(simd, frames.mul_add(steps[1], self.phases[1])).mul_add(swing, turns);
            }
            (sine(simd, turns) * level).store_array(part);
        });
        self.phases = [0, 1].map(|own| (self.phases[own] + steps[own] * BLOCK as f32).fract());
    }

    /// Applies the grain's window to a block of `sound`, and adds the result to `out`.
    pub fn add(&mut self, shape: GrainWindow, sound: &Block, out: &mut Block) {
        let [rise, fall] = shape.slopes().map(f32::recip);
        vectorized!(simd => for (index, (out, sound)) in out.as_chunks_mut().0.iter_mut().zip(sound.as_chunks().0).enumerate() {
            let age = (load(simd, &COUNTING) + (index * LANES) as f32).mul_add(self.pace, self.age);
            let root = sine(simd, (age * rise).min(age.mul_add(-fall, fall)).max(0.0).min(1.0) * 0.25);
            (root * root * self.gain).mul_add(load(simd, sound), load(simd, out)).store_array(out);
        });
        self.age += self.pace * BLOCK as f32;
    }
}
