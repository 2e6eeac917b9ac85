//! The delay, attack, hold, decay, sustain and release envelope, stepped once a block.

use super::{
    exp2,
    parameter::{choices, parameters},
};

choices! {
    /// How decay and release fall.
    pub enum Fall {
        /// Exponentially toward the sustain level.
        Settling = "settling",
        /// By so many decibels a second, until it meets the sustain level.
        Decibels = "decibels",
        /// In a straight line, after an attack that bulges upward. Times are for the whole range.
        Straight = "straight",
    }
}

parameters! {
    /// Unless the fall is straight, the times of decay and release are for 60 dB.
    pub struct EnvelopeShape {
        delay: f32 = 0.0, 0.0..=10.0, "s";
        attack: f32 = 0.002, 0.0..=20.0, "s";
        hold: f32 = 0.0, 0.0..=20.0, "s";
        decay: f32 = 1.0, 0.001..=120.0, "s";
        sustain: f32 = 1.0, 0.0..=1.0, "";
        release: f32 = 0.15, 0.001..=120.0, "s";
        /// At 1, decay and release halve with each octave above middle C.
        keytrack: f32 = 0.0, -2.0..=2.0, "";
        /// The level that the attack begins at.
        start: f32 = 0.0, 0.0..=1.0, "";
        fall: Fall = Fall::Settling;
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    level: f32,
    /// Blocks since the delay ended.
    age: f32,
    attack: f32,
    decay_start: f32,
    sustain: f32,
    decay: f32,
    release: f32,
    released: bool,
    start: f32,
    fall: Fall,
}

impl Envelope {
    pub fn new(shape: &EnvelopeShape, octaves: f32, block_seconds: f32) -> Self {
        const DOUBLINGS_IN_60_DB: f32 = 9.966;
        let pace = block_seconds * exp2(shape.keytrack * octaves);
        let step = |seconds: f32| match shape.fall {
            Fall::Straight => pace / seconds,
            _ => exp2(-DOUBLINGS_IN_60_DB * pace / seconds),
        };
        Self {
            level: if shape.delay + shape.attack == 0.0 { 1.0 } else { 0.0 },
            age: -shape.delay / block_seconds,
            attack: shape.attack / block_seconds,
            decay_start: (shape.attack + shape.hold) / block_seconds,
            sustain: shape.sustain,
            decay: step(shape.decay),
            release: step(shape.release),
            start: shape.start,
            fall: shape.fall,
            released: false,
        }
    }

    /// Moves on by a block, and gives the level at its end.
    #[inline]
    pub fn advance(&mut self) -> f32 {
        let rising = self.is_rising();
        self.age += 1.0;
        self.level = match (self.released, self.fall) {
            (true, Fall::Straight) => (self.level - self.release).max(0.0),
            (true, _) => self.level * self.release,
            _ if rising => self.rise(),
            (_, Fall::Settling) => self.sustain + (self.level - self.sustain) * self.decay,
            (_, Fall::Decibels) => (self.level * self.decay).max(self.sustain),
            (_, Fall::Straight) => (self.level - self.decay).max(self.sustain),
        };
        self.level
    }

    fn rise(&self) -> f32 {
        let share = (self.age / self.attack.max(1e-6)).clamp(0.0, 1.0);
        let share =
            if self.fall == Fall::Straight { (1.0 + share.log10() * 40.0 / 96.0).max(0.0) } else { share };
        self.start + (1.0 - self.start) * share
    }

    pub fn release(&mut self) {
        self.released = true;
    }

    pub fn level(&self) -> f32 {
        self.level
    }

    /// Whether the decay is still to come.
    pub fn is_rising(&self) -> bool {
        !self.released && self.age < self.decay_start
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(envelope: &mut Envelope, blocks: usize) -> f32 {
        (0..blocks).map(|_| envelope.advance()).last().unwrap()
    }

    #[test]
    fn stages_take_their_stated_times() {
        let shape = EnvelopeShape {
            delay: 0.01,
            attack: 0.05,
            decay: 0.2,
            sustain: 0.5,
            release: 0.1,
            ..Default::default()
        };
        let mut envelope = Envelope::new(&shape, 0.0, 0.001);
        assert!(after(&mut envelope, 10) < 1e-4);
        assert!((after(&mut envelope, 25) - 0.5).abs() < 1e-4);
        assert!((after(&mut envelope, 25) - 1.0).abs() < 1e-4);
        assert!((after(&mut envelope, 200) - 0.5005).abs() < 1e-4);
        envelope.release();
        assert!((after(&mut envelope, 100) - 0.0005).abs() < 1e-5);
    }

    #[test]
    fn a_delayed_instant_attack_still_reaches_the_top() {
        let shape = EnvelopeShape { delay: 0.0105, attack: 0.0, sustain: 0.0, ..Default::default() };
        assert_eq!(after(&mut Envelope::new(&shape, 0.0, 0.001), 11), 1.0);
    }
}
