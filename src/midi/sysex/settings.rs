//! The settings of parts, drums and effects that GS, XG and General MIDI 2 have in common.

use super::{centred, nibbles};
use crate::midi::{Channel, Controller, Key, Message, Program, general_midi};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PartSetting {
    /// Acts as this controller does.
    Control(Controller, u8),
    Program(Program),
    RandomPan,
    /// `None` switches the part off.
    ReceiveChannel(Option<Channel>),
    Receives(ReceiveSwitch, bool),
    /// The drum setup, or `None` for a melodic part.
    Drums(Option<usize>),
    /// In semitones.
    KeyShift(i8),
    /// In hertz, the same for every key.
    Detune(f32),
    /// As the data of the registered parameter.
    FineTuning([u8; 2]),
    /// In semitones.
    BendRange(i8),
    /// The vibrato at the top of the modulation wheel, in semitones.
    ModulationDepth(f32),
    /// The lowest key for end 0, and the highest for end 1.
    KeyLimit(usize, u8),
    VelocityLimit(usize, u8),
    /// 64 leaves velocities as they are.
    VelocityDepth(u8),
    VelocityOffset(u8),
    /// A pitch class from C, and its offset from equal temperament in semitones.
    ScaleTuning(usize, f32),
}

impl PartSetting {
    pub(super) fn pan(value: u8) -> Self {
        if value == 0 { Self::RandomPan } else { Self::Control(Controller::PAN, value) }
    }

    pub(super) fn voice_mode(value: u8) -> Self {
        Self::Control(if value == 0 { Controller::MONO } else { Controller::POLY }, 0)
    }

    pub(super) fn key_shift(value: u8) -> Self {
        Self::KeyShift((value as i8 - 64).clamp(-24, 24))
    }

    pub(super) fn bend_range(value: u8) -> Self {
        Self::BendRange((value as i8 - 64).clamp(-24, 24))
    }

    pub(super) fn detune(data: &[u8]) -> Option<Self> {
        Some(Self::Detune(nibbles(data, 2, 128.0)? / 10.0))
    }

    pub(super) fn modulation_depth(value: u8) -> Self {
        Self::ModulationDepth(6.0 * f32::from(value) / 127.0)
    }

    pub(super) fn scale_tuning(class: u8, cents: u8) -> Self {
        Self::ScaleTuning(class.into(), centred(cents) / 100.0)
    }

    pub(super) fn name(self) -> String {
        String::from(match self {
            Self::Control(Controller::VOLUME, _) => "level",
            Self::Control(controller, _) => return controller.name().unwrap_or_default().to_lowercase(),
            Self::Program(_) => "program",
            Self::RandomPan => "random pan",
            Self::ReceiveChannel(_) => "receive channel",
            Self::Receives(..) => "receive switch",
            Self::Drums(Some(_)) => "drums",
            Self::Drums(None) => "melodic",
            Self::KeyShift(_) => "key shift",
            Self::Detune(_) => "detune",
            Self::FineTuning(_) => "fine tuning",
            Self::BendRange(_) => "bend range",
            Self::ModulationDepth(_) => "modulation depth",
            Self::KeyLimit(..) => "key range",
            Self::VelocityLimit(..) => "velocity range",
            Self::VelocityDepth(_) | Self::VelocityOffset(_) => "velocity response",
            Self::ScaleTuning(..) => "scale tuning",
        })
    }
}

/// A kind of message that a part can be told to ignore. They are numbered in the order that both GS and XG give them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReceiveSwitch(pub(super) u8);

impl ReceiveSwitch {
    const CONTROLLERS: Self = Self(3);
    pub const NOTES: Self = Self(5);
    pub const RPN: Self = Self(6);
    pub const NRPN: Self = Self(7);
    pub(super) const BANK: Self = Self(16);

    pub fn bit(self) -> u32 {
        1 << self.0
    }

    /// The bits of the switches that a message has to pass.
    pub fn bits_of(message: Message) -> u32 {
        use Controller as C;
        const SWITCHED: [C; 9] = [
            C::MODULATION,
            C::VOLUME,
            C::PAN,
            C::EXPRESSION,
            C::SUSTAIN,
            C::PORTAMENTO,
            C::SOSTENUTO,
            C::SOFT,
            C::BANK,
        ];
        match message {
            Message::Bend(_) => 1,
            Message::Pressure(_) => 1 << 1,
            Message::Program(_) => 1 << 2,
            Message::KeyPressure { .. } => 1 << 4,
            Message::NoteOn { .. } | Message::NoteOff { .. } => Self::NOTES.bit(),
            Message::Control { controller, .. } if controller >= C::ALL_SOUND_OFF => 0,
            Message::Control { controller, .. } => {
                let controller = if controller == C::BANK_FINE { C::BANK } else { controller };
                let own = SWITCHED.iter().position(|&own| own == controller);
                Self::CONTROLLERS.bit() | own.map_or(0, |place| 1 << (8 + place))
            }
        }
    }
}

/// A setting of one key of a kit. Those that change a sound are at 64 when they leave it as it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DrumParameter {
    Pitch,
    FinePitch,
    Level,
    /// 0 is a random pan for each note.
    Pan,
    Reverb,
    Chorus,
    Cutoff,
    Resonance,
    Attack,
    Decay,
    ReceivesNotes,
}

impl DrumParameter {
    pub const COUNT: usize = Self::ReceivesNotes as usize + 1;

    /// The parameter that GS and XG give this NRPN MSB. The LSB is the key.
    pub fn of_nrpn(number: u8) -> Option<Self> {
        use DrumParameter::*;
        let all = [Cutoff, Resonance, Attack, Decay, Pitch, FinePitch, Level];
        match number {
            0x1C..=0x1E => Some([Pan, Reverb, Chorus][usize::from(number - 0x1C)]),
            _ => all.get(usize::from(number.checked_sub(0x14)?)).copied(),
        }
    }

    pub fn describe(self, key: Key) -> String {
        let names = [
            "pitch",
            "fine pitch",
            "level",
            "pan",
            "reverb",
            "chorus",
            "cutoff",
            "resonance",
            "attack",
            "decay",
            "on or off",
        ];
        let drum = general_midi::drum_name(key).map_or_else(|| key.name(false), String::from);
        format!("drum {}: {drum}", names[self as usize])
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReverbSettings {
    /// The time to fall by 60 dB.
    Room {
        seconds: f32,
    },
    /// Echoes in place of reverberation, which may alternate between the sides.
    Delay {
        seconds: f32,
        feedback: f32,
        is_panning: bool,
    },
    Off,
}

impl ReverbSettings {
    pub const DEFAULT: Self = Self::Room { seconds: 1.8 };

    /// The types that GS and General MIDI 2 number alike: three rooms, two halls and a plate.
    pub(super) fn numbered(number: u8) -> Self {
        Self::Room { seconds: room_seconds(number) }
    }
}

fn room_seconds(number: u8) -> f32 {
    [1.1, 1.3, 1.5, 1.8, 1.8].get(usize::from(number)).copied().unwrap_or(1.3)
}

/// The factor on a decay time for this many steps of the reverb time of GS or General MIDI 2.
fn decay_factor(steps: f32) -> f32 {
    (0.025 * steps).exp()
}

/// The reverb parameters of GS. What the time means depends on the character.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GsReverb {
    pub character: u8,
    pub time: u8,
    pub delay_feedback: u8,
}

impl GsReverb {
    pub const DEFAULT: Self = Self::of_macro(4);

    /// Three rooms, two halls, a plate, a delay and a panning delay.
    pub(super) const fn of_macro(number: u8) -> Self {
        const MACROS: [[u8; 2]; 8] =
            [[80, 0], [56, 0], [64, 0], [72, 0], [64, 0], [88, 0], [32, 40], [64, 32]];
        let [time, delay_feedback] = MACROS[number as usize % MACROS.len()];
        Self { character: number, time, delay_feedback }
    }

    pub fn settings(self) -> ReverbSettings {
        let time = f32::from(self.time);
        match self.character {
            6 | 7 => ReverbSettings::Delay {
                seconds: 0.0035 * time,
                feedback: f32::from(self.delay_feedback) / 128.0,
                is_panning: self.character == 7,
            },
            room => ReverbSettings::Room {
                seconds: room_seconds(room) * decay_factor(time - f32::from(Self::of_macro(room).time)),
            },
        }
    }
}

/// In the units of GS and General MIDI 2, from 0 to 127.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChorusSettings {
    /// In steps of 0.122 Hz.
    pub rate: f32,
    pub depth: f32,
    pub feedback: f32,
}

impl ChorusSettings {
    pub const DEFAULT: Self = Self { rate: 3.0, depth: 19.0, feedback: 0.0 };

    /// Four choruses, one with feedback, a flanger, and two short delays.
    pub(super) fn numbered(number: u8) -> Self {
        let types =
            [[3, 5, 0], [9, 19, 5], [3, 19, 8], [9, 16, 16], [2, 24, 64], [1, 5, 112], [0, 0, 0], [0, 0, 80]];
        let [rate, depth, feedback] = types[usize::from(number.min(7))].map(|value: u8| f32::from(value));
        Self { rate, depth, feedback }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EffectSetting {
    /// A macro of GS also restores its effect's level, which a type leaves alone.
    ReverbMacro(GsReverb),
    GsReverbCharacter(u8),
    GsReverbTime(u8),
    GsDelayFeedback(u8),
    ReverbType(ReverbSettings),
    /// The decay time, in seconds.
    ReverbTime(f32),
    /// As a gain.
    ReverbLevel(f32),
    ChorusMacro(ChorusSettings),
    /// `None` switches the chorus off.
    ChorusType(Option<ChorusSettings>),
    ChorusRate(f32),
    ChorusDepth(f32),
    ChorusFeedback(f32),
    ChorusLevel(f32),
}

impl EffectSetting {
    /// General MIDI 2's scale of decay times.
    pub(super) fn reverb_time(value: u8) -> Self {
        Self::ReverbTime(decay_factor(f32::from(value) - 40.0))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::ReverbMacro(_) | Self::ReverbType(_) => "reverb type",
            Self::GsReverbCharacter(_) => "reverb character",
            Self::GsReverbTime(_) | Self::ReverbTime(_) => "reverb time",
            Self::GsDelayFeedback(_) => "reverb delay feedback",
            Self::ReverbLevel(_) => "reverb level",
            Self::ChorusMacro(_) | Self::ChorusType(_) => "chorus type",
            Self::ChorusRate(_) => "chorus rate",
            Self::ChorusDepth(_) => "chorus depth",
            Self::ChorusFeedback(_) => "chorus feedback",
            Self::ChorusLevel(_) => "chorus level",
        }
    }
}
