//! The delay, attack, hold, decay, sustain and release envelope, updated once per block.

mod curves;

pub use curves::{Curvature, EXPONENTIAL_FALL, EnvelopeCurves};

use super::{
    exp2,
    parameter::{choices, parameters},
};

choices! {
    /// The curve of the decay and release stages.
    pub enum DecayCurve {
        /// Exponentially toward the sustain level.
        Settling = "settling",
        /// At a constant rate in dB per second, down to the sustain level.
        Decibels = "decibels",
        /// Linearly, after a convex attack. Times are for a fall from 1 to 0.
        Straight = "straight",
    }
}

parameters! {
    /// Envelope settings. Decay and release are the times to fall 60 dB, except with [`DecayCurve::Straight`].
    pub struct EnvelopeShape {
        delay: f32 = 0.0, 0.0..=10.0, "s", Logarithmic;
        attack: f32 = 0.002, 0.0..=20.0, "s", Logarithmic;
        hold: f32 = 0.0, 0.0..=20.0, "s", Logarithmic;
        decay: f32 = 1.0, 0.001..=120.0, "s", Logarithmic;
        sustain: f32 = 1.0, 0.0..=1.0, "";
        release: f32 = 0.15, 0.001..=120.0, "s", Logarithmic;
        /// At 1, decay and release times halve per octave above middle C.
        keytrack: f32 = 0.0, -2.0..=2.0, "";
        /// Start level of the attack.
        start: f32 = 0.0, 0.0..=1.0, "";
        fall: DecayCurve = DecayCurve::Settling;
    }
}

/// An envelope as a polyline for drawing. Each point is `[seconds, level]`, with the level from 0 to 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EnvelopeOutline {
    pub points: Vec<[f32; 2]>,
    /// The end point of each stage.
    pub corners: Vec<[f32; 2]>,
}

impl EnvelopeOutline {
    /// Appends a stage. `level` maps progress through the stage, from 0 to 1, to a level.
    pub fn add_stage(&mut self, seconds: f32, level: impl Fn(f32) -> f32) {
        const STEPS: u8 = 24;
        let start = self.corners.last().map_or(0.0, |corner| corner[0]);
        let shares = (0..=STEPS).map(|step| f32::from(step) / f32::from(STEPS));
        self.points.extend(shares.map(|share| [start + share * seconds, level(share)]));
        self.corners.push([start + seconds, level(1.0)]);
    }
}

impl EnvelopeShape {
    /// Plots the envelope at middle C, with a sustain of `sustained` seconds. The corners are the ends of the
    /// delay, attack, hold, decay, sustain and release.
    pub fn outline(&self, sustained: f32) -> EnvelopeOutline {
        let (mut outline, sustain) = (EnvelopeOutline::default(), self.sustain);
        let left =
            |share: f32| if self.fall == DecayCurve::Straight { 1.0 - share } else { 0.001f32.powf(share) };
        outline.add_stage(self.delay, |_| self.start);
        outline.add_stage(self.attack, |share| attack_level(share, self.start, self.fall));
        outline.add_stage(self.hold, |_| 1.0);
        outline.add_stage(self.decay, |share| match self.fall {
            DecayCurve::Settling => sustain + (1.0 - sustain) * left(share),
            _ => left(share).max(sustain),
        });
        outline.add_stage(sustained, |_| sustain);
        outline.add_stage(self.release, |share| match self.fall {
            DecayCurve::Straight => (sustain - share).max(0.0),
            _ => sustain * left(share),
        });
        outline
    }
}

fn attack_level(share: f32, start: f32, fall: DecayCurve) -> f32 {
    let share =
        if fall == DecayCurve::Straight { (1.0 + share.log10() * 40.0 / 96.0).max(0.0) } else { share };
    start + (1.0 - start) * share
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
    fall: DecayCurve,
}

impl Envelope {
    pub fn new(shape: &EnvelopeShape, octaves: f32, block_seconds: f32) -> Self {
        const DOUBLINGS_IN_60_DB: f32 = 9.966;
        let pace = block_seconds * exp2(shape.keytrack * octaves);
        let step = |seconds: f32| match shape.fall {
            DecayCurve::Straight => pace / seconds,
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

    /// Advances one block and returns the level at the end of the block.
    #[inline]
    pub fn advance(&mut self) -> f32 {
        let rising = self.is_rising();
        self.age += 1.0;
        self.level = match (self.released, self.fall) {
            (true, DecayCurve::Straight) => (self.level - self.release).max(0.0),
            (true, _) => self.level * self.release,
            _ if rising => self.rise(),
            (_, DecayCurve::Settling) => self.sustain + (self.level - self.sustain) * self.decay,
            (_, DecayCurve::Decibels) => (self.level * self.decay).max(self.sustain),
            (_, DecayCurve::Straight) => (self.level - self.decay).max(self.sustain),
        };
        self.level
    }

    fn rise(&self) -> f32 {
        attack_level((self.age / self.attack.max(1e-6)).clamp(0.0, 1.0), self.start, self.fall)
    }

    /// Continues from the state of `old`, which may have different settings.
    pub fn inherit(&mut self, old: &Self) {
        // A longer attack time must not retrigger a note that has finished its attack.
        let age = if old.is_rising() { old.age } else { old.age.max(self.decay_start) };
        (self.level, self.age, self.released) = (old.level, age, old.released);
    }

    /// Takes on new settings in the middle of a note.
    pub fn reshape(&mut self, shape: &EnvelopeShape, octaves: f32, block_seconds: f32) {
        let old = std::mem::replace(self, Self::new(shape, octaves, block_seconds));
        self.inherit(&old);
        // The attack goes on from the level that it has reached.
        if old.is_rising() && old.age > 0.0 && old.age < old.attack {
            self.age = old.age / old.attack * self.attack;
        } else if old.is_rising() && old.age >= old.attack {
            self.age = old.age - old.attack + self.attack;
        }
    }

    pub fn release(&mut self) {
        self.released = true;
    }

    pub fn is_released(&self) -> bool {
        self.released
    }

    pub fn level(&self) -> f32 {
        self.level
    }

    /// Whether the envelope is in its delay, attack or hold stage.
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
    fn the_outline_is_what_the_envelope_does() {
        for fall in [DecayCurve::Settling, DecayCurve::Decibels, DecayCurve::Straight] {
            let shape = EnvelopeShape { attack: 0.24, decay: 0.48, sustain: 0.3, fall, ..Default::default() };
            let outline = shape.outline(0.2);
            for [seconds, level] in outline.points.iter().filter(|point| (0.01..0.9).contains(&point[0])) {
                let heard =
                    after(&mut Envelope::new(&shape, 0.0, 0.001), (seconds * 1000.0).round() as usize);
                assert!((heard - level).abs() < 0.02, "{fall:?} at {seconds} s");
            }
        }
    }

    #[test]
    fn a_delayed_instant_attack_still_reaches_the_top() {
        let shape = EnvelopeShape { delay: 0.0105, attack: 0.0, sustain: 0.0, ..Default::default() };
        assert_eq!(after(&mut Envelope::new(&shape, 0.0, 0.001), 11), 1.0);
    }
}
