//! The rate and level envelopes of the DX7, stepped once a block.

use super::{
    scaling,
    settings::{OperatorSettings, PitchSettings},
};
use crate::{
    dsp::SampleRate,
    midi::{Key, Velocity},
};

/// In doublings below full level.
const FLOOR: f32 = -15.0;
/// An attack jumps over the 40 dB above the floor.
const ATTACK_START: f32 = FLOOR + 6.7;
const SUSTAIN: usize = 2;
const RELEASE: usize = 3;

/// Travels to three levels while the key is down, and to the fourth once it is up.
#[derive(Clone, Copy, Debug)]
struct Stages {
    level: f32,
    stage: usize,
    targets: [f32; 4],
    /// For one block.
    steps: [f32; 4],
}

impl Stages {
    #[inline(always)]
    fn travel(&mut self, haste: f32) -> f32 {
        let (target, step) = (self.targets[self.stage], self.steps[self.stage] * haste);
        if (target - self.level).abs() > step {
            self.level += step.copysign(target - self.level);
        } else {
            self.level = target;
            self.stage += usize::from(self.stage < SUSTAIN);
        }
        self.level
    }
}

#[derive(Clone, Copy, Debug)]
pub struct OperatorEnvelope(Stages);

impl OperatorEnvelope {
    pub fn new(settings: &OperatorSettings, key: Key, velocity: Velocity, rate: SampleRate) -> Self {
        let output = scaling::output_level(settings, key, velocity);
        // Envelope levels move in pairs of steps, 1.5 dB.
        let target = |level| (output - f32::from(scaling::attenuation(level) / 2) / 4.0).max(FLOOR);
        let step = |speed| scaling::envelope_speed(speed, settings, key) * rate.block_seconds();
        let targets = [settings.l1, settings.l2, settings.l3, settings.l4].map(target);
        let steps = [settings.r1, settings.r2, settings.r3, settings.r4].map(step);
        Self(Stages { level: targets[RELEASE], stage: 0, targets, steps })
    }

    /// Moves on by a block, and gives the level in doublings.
    #[inline(always)]
    pub fn advance(&mut self) -> f32 {
        let stages = &mut self.0;
        let target = stages.targets[stages.stage];
        if target <= stages.level {
            return stages.travel(1.0);
        }
        stages.level = stages.level.max(ATTACK_START.min(target));
        // Rising slows toward the top, which makes it nearly straight in amplitude.
        stages.travel((2.0 - stages.level).floor().max(1.0))
    }

    pub fn release(&mut self) {
        self.0.stage = RELEASE;
    }

    /// The highest level that is still to come.
    #[inline(always)]
    pub fn ceiling(&self) -> f32 {
        let Stages { level, stage, targets, .. } = &self.0;
        targets[*stage..].iter().fold(*level, |top, &target| if target > top { target } else { top })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct PitchEnvelope(Stages);

impl PitchEnvelope {
    pub fn new(settings: &PitchSettings, rate: SampleRate) -> Self {
        let targets = [settings.l1, settings.l2, settings.l3, settings.l4].map(scaling::pitch_semitones);
        let speeds = [settings.r1, settings.r2, settings.r3, settings.r4].map(scaling::pitch_speed);
        let steps = speeds.map(|speed| speed * rate.block_seconds());
        Self(Stages { level: targets[RELEASE], stage: 0, targets, steps })
    }

    /// Moves on by a block, and gives semitones.
    #[inline(always)]
    pub fn advance(&mut self) -> f32 {
        self.0.travel(1.0)
    }

    pub fn release(&mut self) {
        self.0.stage = RELEASE;
    }
}
