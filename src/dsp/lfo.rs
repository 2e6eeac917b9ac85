//! The low-frequency oscillator, updated once per block.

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
        /// A unipolar square wave, between 0 and 1.
        Gate = "gate",
        Random = "random",
    }
}

choices! {
    /// The length of a cycle as a note: `d` is dotted and `t` a triplet.
    pub enum NoteValue {
        Off = "off",
        FourWholes = "4/1",
        TwoWholes = "2/1",
        Whole = "1/1",
        Half = "1/2",
        DottedQuarter = "1/4d",
        Quarter = "1/4",
        DottedEighth = "1/8d",
        TripletQuarter = "1/4t",
        Eighth = "1/8",
        TripletEighth = "1/8t",
        Sixteenth = "1/16",
        TripletSixteenth = "1/16t",
        ThirtySecond = "1/32",
    }
}

parameters! {
    pub struct LfoShape {
        wave: LfoWave = LfoWave::Sine;
        rate: f32 = 5.0, 0.01..=100.0, "Hz", Logarithmic;
        /// Syncs the rate to the tempo.
        sync: NoteValue = NoteValue::Off;
        delay: f32 = 0.0, 0.0..=20.0, "s", Logarithmic;
        fade: f32 = 0.0, 0.0..=20.0, "s", Logarithmic;
        /// Starts each note at a random phase.
        free: bool = false;
    }
}

impl LfoShape {
    /// The rate in hertz. `tempo` is in quarter notes per second.
    #[inline]
    pub fn hertz(&self, tempo: f32) -> f32 {
        const IN_48THS_OF_A_QUARTER: [u16; 14] = [0, 768, 384, 192, 96, 72, 48, 36, 32, 24, 16, 12, 8, 6];
        match IN_48THS_OF_A_QUARTER[self.sync as usize] {
            0 => self.rate,
            length => tempo * 48.0 / f32::from(length),
        }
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

    /// Adds `seconds` to the LFO's start delay.
    pub fn postponed(self, seconds: f32) -> Self {
        Self { seconds: self.seconds - seconds, ..self }
    }

    /// Advances one block and returns a value from -1 to 1.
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
        self.depth(shape) * if shape.wave == LfoWave::Random { self.held } else { shape.wave.at(self.phase) }
    }

    /// Advances by `seconds` without computing output.
    pub fn skip(&mut self, shape: &LfoShape, seconds: f32) {
        self.seconds += seconds;
        self.phase =
            (self.phase + shape.rate.max(0.0) * (self.seconds - shape.delay).clamp(0.0, seconds)) % 1.0;
    }

    /// Progress of the fade-in, from 0 to 1.
    #[inline]
    pub fn depth(&self, shape: &LfoShape) -> f32 {
        ((self.seconds - shape.delay) / shape.fade.max(1e-6)).clamp(0.0, 1.0)
    }
}

impl LfoWave {
    /// The value at a phase from 0 to 1. Returns 0 for the random wave, which does not depend on phase.
    #[inline]
    pub fn at(self, phase: f32) -> f32 {
        let triangle = if phase < 0.75 { 1.0 - (4.0 * phase - 1.0).abs() } else { 4.0 * phase - 4.0 };
        match self {
            LfoWave::Sine => {
                let square = triangle * triangle;
                triangle * (1.5706 + square * (0.0725 * square - 0.6431))
            }
            LfoWave::Triangle => triangle,
            LfoWave::SawUp => 2.0 * phase - 1.0,
            LfoWave::SawDown => 1.0 - 2.0 * phase,
            LfoWave::Square => 1f32.copysign(0.5 - phase),
            LfoWave::Gate => f32::from(phase < 0.5),
            LfoWave::Random => 0.0,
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
