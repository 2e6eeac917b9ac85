//! The low-frequency oscillator, stepped once a block.

use super::{
    noise::Noise,
    parameter::{choices, parameters},
};

choices! {
    pub enum LfoWave {
        Sine = "sine",
        Triangle = "triangle",
        SawUp = "saw-up",
        SawDown = "saw-down",
        Square = "square",
        /// A square between 1 and 0.
        Gate = "gate",
        Random = "random",
    }
}

parameters! {
    pub struct LfoShape {
        wave: LfoWave = LfoWave::Sine;
        rate: f32 = 5.0, 0.01..=100.0, "Hz", Logarithmic;
        delay: f32 = 0.0, 0.0..=20.0, "s", Logarithmic;
        fade: f32 = 0.0, 0.0..=20.0, "s", Logarithmic;
        /// Starts each note at a random place in the cycle.
        free: bool = false;
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Lfo {
    phase: f32,
    seconds: f32,
    held: f32,
    noise: Noise,
}

impl Lfo {
    pub fn new(shape: &LfoShape, seed: u32) -> Self {
        let mut noise = Noise::new(seed);
        let phase = if shape.free { noise.next().abs() * 0.999 } else { 0.0 };
        Self { phase, seconds: 0.0, held: noise.next(), noise }
    }

    /// Starts this much later than its shape says.
    pub fn postponed(self, seconds: f32) -> Self {
        Self { seconds: self.seconds - seconds, ..self }
    }

    /// Moves on by a block, and gives a value from -1 to 1.
    #[inline]
    pub fn advance(&mut self, shape: &LfoShape, block_seconds: f32) -> f32 {
        self.seconds += block_seconds;
        if self.seconds > shape.delay {
            self.phase += (shape.rate * block_seconds).clamp(0.0, 0.99);
        }
        if self.phase >= 1.0 {
            self.phase -= 1.0;
            self.held = self.noise.next();
        }
        self.wave(shape.wave) * self.depth(shape)
    }

    /// How far the fade-in has come, from 0 to 1.
    #[inline]
    pub fn depth(&self, shape: &LfoShape) -> f32 {
        ((self.seconds - shape.delay) / shape.fade.max(1e-6)).clamp(0.0, 1.0)
    }

    #[inline]
    fn wave(&self, wave: LfoWave) -> f32 {
        let phase = self.phase;
        let triangle = if phase < 0.75 { 1.0 - (4.0 * phase - 1.0).abs() } else { 4.0 * phase - 4.0 };
        match wave {
            LfoWave::Sine => {
                let square = triangle * triangle;
                triangle * (1.5706 + square * (0.0725 * square - 0.6431))
            }
            LfoWave::Triangle => triangle,
            LfoWave::SawUp => 2.0 * phase - 1.0,
            LfoWave::SawDown => 1.0 - 2.0 * phase,
            LfoWave::Square => 1f32.copysign(0.5 - phase),
            LfoWave::Gate => f32::from(phase < 0.5),
            LfoWave::Random => self.held,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_five_hertz_sine_repeats_every_200_ms() {
        let shape = LfoShape::default();
        let mut lfo = Lfo::new(&shape, 0);
        for millisecond in 1..600 {
            let exact = (millisecond as f32 / 200.0 * std::f32::consts::TAU).sin();
            assert!((lfo.advance(&shape, 0.001) - exact).abs() < 1e-3);
        }
    }
}
