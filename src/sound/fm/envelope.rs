//! The rate and level envelopes of the DX7, stepped once a block.

use super::{
    scaling::{self, FLOOR},
    settings::{OperatorSettings, PitchSettings},
};
use crate::{
    dsp::{SampleRate, envelope::EnvelopeOutline},
    midi::Key,
    sound::NoteOnParams,
};

/// An attack jumps over the 40 dB above the floor.
const ATTACK_START: f32 = FLOOR + 6.7;
const SUSTAIN: usize = 2;
const RELEASE: usize = 3;

/// Moves through three levels while the key is down, and to the fourth after release.
#[derive(Clone, Copy, Debug)]
struct RateLevelEnvelope {
    level: f32,
    stage: usize,
    targets: [f32; 4],
    /// Each stage's change in level per block.
    steps: [f32; 4],
}

impl RateLevelEnvelope {
    #[inline(always)]
    fn travel(&mut self, speed_factor: f32) -> f32 {
        let (target, step) = (self.targets[self.stage], self.steps[self.stage] * speed_factor);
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
pub struct OperatorEnvelope {
    stages: RateLevelEnvelope,
    output: f32,
    /// The blocks for which each of the first two stages holds, if it has no distance to cover.
    pauses: [f32; 2],
}

impl OperatorEnvelope {
    /// `key` is the note's key after transposition.
    pub fn new(settings: &OperatorSettings, key: Key, strike: &NoteOnParams, rate: SampleRate) -> Self {
        let (output, seconds) = (scaling::output_level(settings, key, strike.velocity), rate.block_seconds());
        // Envelope levels move in pairs of steps, 1.5 dB.
        let target = |level| (output - f32::from(scaling::attenuation(level) / 2) / 4.0).max(FLOOR);
        let targets = [settings.l1, settings.l2, settings.l3, settings.l4].map(target);
        let [attack, decay, release] = strike.stretch;
        let rates =
            [(settings.r1, attack), (settings.r2, decay), (settings.r3, decay), (settings.r4, release)];
        let steps =
            rates.map(|(rate, stretch)| scaling::envelope_speed(rate, settings, key) * seconds / stretch);
        let pause = |rate| scaling::envelope_pause(rate, settings, key) / seconds;
        let pauses = [
            if settings.l1 == 0 { pause(settings.r1) / 20.0 } else { 0.0 },
            if targets[0] == targets[1] { pause(settings.r2) } else { 0.0 },
        ];
        Self { stages: RateLevelEnvelope { level: FLOOR, stage: 0, targets, steps }, output, pauses }
    }

    /// Advances by one block, and returns the level in doublings.
    #[inline(always)]
    pub fn advance(&mut self) -> f32 {
        let stages = &mut self.stages;
        if let Some(pause) = self.pauses.get_mut(stages.stage).filter(|pause| **pause > 1.0) {
            *pause -= 1.0;
            return stages.level;
        }
        let target = stages.targets[stages.stage];
        if target <= stages.level {
            return stages.travel(1.0);
        }
        stages.level = stages.level.max(ATTACK_START.min(target));
        // The rise slows toward the top, which makes it nearly linear in amplitude.
        stages.travel(f32::from((2.0 - stages.level) as u8).max(1.0))
    }

    pub fn release(&mut self) {
        self.stages.stage = RELEASE;
    }

    pub fn inherit(&mut self, old: &Self) {
        self.stages.level = (old.stages.level + self.output - old.output).max(FLOOR);
        (self.stages.stage, self.pauses) = (old.stages.stage, old.pauses);
    }

    /// The highest level that is still to come.
    #[inline(always)]
    pub fn ceiling(&self) -> f32 {
        let RateLevelEnvelope { level, stage, targets, .. } = &self.stages;
        targets[*stage..].iter().fold(*level, |top, &target| if target > top { target } else { top })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct PitchEnvelope(RateLevelEnvelope);

impl PitchEnvelope {
    pub fn new(settings: &PitchSettings, rate: SampleRate) -> Self {
        let targets = [settings.l1, settings.l2, settings.l3, settings.l4].map(scaling::pitch_semitones);
        let speeds = [settings.r1, settings.r2, settings.r3, settings.r4].map(scaling::pitch_speed);
        let steps = speeds.map(|speed| speed * rate.block_seconds());
        Self(RateLevelEnvelope { level: targets[RELEASE], stage: 0, targets, steps })
    }

    pub fn inherit(&mut self, old: &Self) {
        (self.0.level, self.0.stage) = (old.0.level, old.0.stage);
    }

    /// Advances by one block, and returns the offset in semitones.
    #[inline(always)]
    pub fn advance(&mut self) -> f32 {
        self.0.travel(1.0)
    }

    pub fn release(&mut self) {
        self.0.stage = RELEASE;
    }
}

impl OperatorSettings {
    /// The envelope's shape at middle C and full output level, with levels as fractions of 99. The corners are where
    /// levels 1 to 3 are reached, where `sustained` seconds end, and where level 4 is reached.
    pub fn outline(&self, sustained: f32) -> EnvelopeOutline {
        let doublings = |level: u8| -f32::from(scaling::attenuation(level)) / 8.0;
        let (rates, levels) = ([self.r1, self.r2, self.r3, self.r4], [self.l1, self.l2, self.l3, self.l4]);
        outline(0, rates, levels, sustained, |rate, from, to| {
            if from == to {
                return scaling::envelope_pause(rate, self, Key::MIDDLE_C) / if to == 0 { 20.0 } else { 1.0 };
            }
            let (from, to) = (doublings(from), doublings(to));
            let speed_factor = |level: f32| (1.5 - level.max(ATTACK_START)).ln();
            let way = if to > from { speed_factor(from) - speed_factor(to) } else { from - to };
            way / scaling::envelope_speed(rate, self, Key::MIDDLE_C)
        })
    }
}

impl PitchSettings {
    /// As [`OperatorSettings::outline`].
    pub fn outline(&self, sustained: f32) -> EnvelopeOutline {
        let (rates, levels) = ([self.r1, self.r2, self.r3, self.r4], [self.l1, self.l2, self.l3, self.l4]);
        outline(self.l4, rates, levels, sustained, |rate, from, to| {
            (scaling::pitch_semitones(to) - scaling::pitch_semitones(from)).abs() / scaling::pitch_speed(rate)
        })
    }
}

fn outline(
    start: u8,
    rates: [u8; 4],
    levels: [u8; 4],
    sustained: f32,
    seconds: impl Fn(u8, u8, u8) -> f32,
) -> EnvelopeOutline {
    let mut outline = EnvelopeOutline::default();
    for stage in 0..4 {
        let (from, to) = (if stage == 0 { start } else { levels[stage - 1] }, levels[stage]);
        let level = |share: f32| (f32::from(from) + (f32::from(to) - f32::from(from)) * share) / 99.0;
        if stage == RELEASE {
            outline.add_stage(sustained, |_| level(0.0));
        }
        // The last two stages do not hold between equal levels, since no timed stage follows them.
        let is_idle = from == to && stage >= SUSTAIN;
        outline.add_stage(if is_idle { 0.0 } else { seconds(rates[stage], from, to) }, level);
    }
    outline
}
