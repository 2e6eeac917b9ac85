//! The settings of a part that only SysEx reaches.

use crate::midi::{
    Channel, Key, Message, Velocity,
    sysex::{PartSetting, ReceiveSwitch},
};
use std::ops::BitOr;

/// Some of a module's sixteen parts.
#[derive(Clone, Copy, Debug, Default)]
pub struct PartSet(u16);

impl PartSet {
    pub const ALL: Self = Self(u16::MAX);

    pub fn of(mut contains: impl FnMut(Channel) -> bool) -> Self {
        Self(Channel::all().fold(0, |bits, part| bits | u16::from(contains(part)) << part.get()))
    }

    pub fn contains(self, part: Channel) -> bool {
        self.0 >> part.get() & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = Channel> {
        let remaining = std::iter::successors(Some(self.0), |bits| Some(bits & bits.wrapping_sub(1)));
        remaining.take_while(|&bits| bits != 0).map(|bits| Channel::clamped(bits.trailing_zeros() as i32))
    }
}

impl BitOr for PartSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct PartSetup {
    pub channel: Option<Channel>,
    /// The drum setup of a part that plays drums when the bank select does not decide.
    pub drums: Option<usize>,
    pub key_shift: i8,
    pub has_random_pan: bool,
    /// A bit for each [`ReceiveSwitch`] that is off.
    ignored: u32,
    keys: [u8; 2],
    velocities: [u8; 2],
    velocity_depth: u8,
    velocity_offset: u8,
    detune_hertz: f32,
    scale: [f32; 12],
}

impl PartSetup {
    pub fn new(channel: Channel) -> Self {
        Self {
            channel: Some(channel),
            drums: (channel == Channel::DRUMS).then_some(0),
            key_shift: 0,
            has_random_pan: false,
            ignored: 0,
            keys: [0, 127],
            velocities: [0, 127],
            velocity_depth: 64,
            velocity_offset: 64,
            detune_hertz: 0.0,
            scale: [0.0; 12],
        }
    }

    pub fn set(&mut self, setting: PartSetting) {
        match setting {
            PartSetting::RandomPan => self.has_random_pan = true,
            PartSetting::ReceiveChannel(channel) => self.channel = channel,
            PartSetting::Receives(switch, true) => self.ignored &= !switch.bit(),
            PartSetting::Receives(switch, false) => self.ignored |= switch.bit(),
            PartSetting::Drums(setup) => self.drums = setup,
            PartSetting::KeyShift(semitones) => self.key_shift = semitones,
            PartSetting::Detune(hertz) => self.detune_hertz = hertz,
            PartSetting::KeyLimit(end, key) => self.keys[end] = key,
            PartSetting::VelocityLimit(end, velocity) => self.velocities[end] = velocity,
            PartSetting::VelocityDepth(depth) => self.velocity_depth = depth,
            PartSetting::VelocityOffset(offset) => self.velocity_offset = offset,
            PartSetting::ScaleTuning(class, semitones) => self.scale[class] = semitones,
            _ => {}
        }
    }

    pub fn ignores(&self, switch: ReceiveSwitch) -> bool {
        self.ignored & switch.bit() != 0
    }

    pub fn receives(&self, message: Message) -> bool {
        self.ignored == 0 || self.ignored & ReceiveSwitch::bits_of(message) == 0
    }

    pub fn admit(&self, key: Key, velocity: Velocity) -> Option<Velocity> {
        // Reversed limits leave out the range between them, as in XG.
        let is_within = |value, [low, high]: [u8; 2]| match low <= high {
            true => low <= value && value <= high,
            false => low <= value || value <= high,
        };
        let scaled = i32::from(velocity.get()) * i32::from(self.velocity_depth) / 64;
        (is_within(key.get(), self.keys)
            && is_within(velocity.get(), self.velocities)
            && !self.ignores(ReceiveSwitch::NOTES))
        .then(|| Velocity::clamped(scaled + 2 * (i32::from(self.velocity_offset) - 64)))
    }

    /// In semitones.
    pub fn detune(&self, key: Key) -> f32 {
        let scale = self.scale[key.pitch_class()];
        if self.detune_hertz == 0.0 {
            return scale;
        }
        let hertz = 440.0 * ((f32::from(key.get()) - 69.0) / 12.0).exp2();
        scale + 12.0 * (1.0 + self.detune_hertz / hertz).max(0.5).log2()
    }
}
