//! The system exclusive messages of General MIDI, GS and XG. Reading them allocates nothing.

mod gs;
mod settings;
mod universal;
mod xg;

pub use settings::{
    ChorusSettings, DrumParameter, EffectSetting, GsReverb, PartSetting, ReceiveSwitch, ReverbSettings,
};

use super::{Channel, Key};
use std::fmt;

/// No message of these standards is longer, apart from tuning changes for more keys than there are.
const LONGEST_MESSAGE: usize = 600;
/// GS has two drum setups, and so has every XG module.
pub const DRUM_SETUPS: usize = 2;

/// The standard that a reset switches a module to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standard {
    GeneralMidi,
    GeneralMidi2,
    Gs,
    Xg,
}

impl Standard {
    pub fn name(self) -> &'static str {
        ["General MIDI", "General MIDI 2", "GS", "XG"][self as usize]
    }
}

/// Whether a part plays drums. `standard` is that of the last reset, and `is_drum_part` counts where the bank select MSB
/// does not decide.
pub fn selects_drums(standard: Option<Standard>, bank: u8, is_drum_part: bool) -> bool {
    match (bank, standard) {
        (120, _) | (126 | 127, None | Some(Standard::Xg)) => true,
        (121, _) => false,
        _ => is_drum_part,
    }
}

/// One setting of a module. A message can hold several.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SysEx {
    Reset(Standard),
    /// From 0 to 1.
    MasterVolume(f32),
    /// From -1 to 1.
    MasterPan(f32),
    /// In semitones.
    MasterFineTuning(f32),
    /// In semitones.
    MasterCoarseTuning(f32),
    /// A part is known by the channel that it receives after a reset.
    Part(Channel, PartSetting),
    Drum(DrumSetupId, Key, DrumParameter, u8),
    DrumSetupReset(usize),
    Effect(EffectSetting),
    /// Gives a key of a tuning program, which is a bank and a number, a pitch in semitones.
    KeyTuning([u8; 2], Key, f32),
    /// A setting that the engine has no means to obey.
    Ignored(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DrumSetupId {
    Number(usize),
    /// The setup that this part uses.
    OfPart(Channel),
}

impl SysEx {
    /// Reads the bytes that follow `F0`, and returns the standard of the message if it is known. The device number is
    /// ignored, as in other MIDI players.
    pub fn read(bytes: &[u8], mut take: impl FnMut(Self)) -> Option<Standard> {
        let bytes = bytes.strip_suffix(&[0xF7]).unwrap_or(bytes);
        if bytes.len() > LONGEST_MESSAGE || !bytes.is_ascii() {
            return None;
        }
        match *bytes {
            [kind @ (0x7E | 0x7F), _, ref rest @ ..] => {
                universal::read(kind == 0x7F, rest, &mut take).map(|()| Standard::GeneralMidi)
            }
            [0x41, _, 0x42, 0x12, high, middle, low, ref data @ .., _checksum] => {
                each_address([high, middle, low], data, gs::setting_at, &mut take);
                Some(Standard::Gs)
            }
            [0x41, _, 0x45, 0x12, ..] => {
                take(Self::Ignored(DISPLAY));
                Some(Standard::Gs)
            }
            [0x43, 0x00..=0x0F, 0x4C, _, _, high, middle, low, ref data @ .., _]
            | [0x43, _, 0x4C, high, middle, low, ref data @ ..] => {
                each_address([high, middle, low], data, xg::setting_at, &mut take);
                Some(Standard::Xg)
            }
            _ => None,
        }
    }

    /// The first setting of a message.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut first = None;
        Self::read(bytes, |setting| _ = first.get_or_insert(setting));
        first
    }

    /// A message in words, such as "GS part 3: key shift".
    pub fn describe(bytes: &[u8]) -> Option<String> {
        let mut names = Vec::new();
        let standard = Self::read(bytes, |setting| names.push(setting.to_string()))?;
        names.dedup();
        let (first, more) = (names.first()?, if names.len() > 1 { ", and more" } else { "" });
        Some(match Self::parse(bytes)? {
            Self::Reset(_) => first.clone(),
            _ if standard == Standard::GeneralMidi => first[..1].to_uppercase() + &first[1..] + more,
            _ => format!("{} {first}{more}", standard.name()),
        })
    }
}

const DISPLAY: &str = "display";

impl fmt::Display for SysEx {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reset(standard) => write!(f, "{} reset", standard.name()),
            Self::MasterVolume(_) => f.write_str("master volume"),
            Self::MasterPan(_) => f.write_str("master pan"),
            Self::MasterFineTuning(_) => f.write_str("master fine tuning"),
            Self::MasterCoarseTuning(_) => f.write_str("master coarse tuning"),
            Self::Part(part, setting) => write!(f, "part {part}: {}", setting.name()),
            Self::Drum(_, key, parameter, _) => f.write_str(&parameter.describe(*key)),
            Self::DrumSetupReset(_) => f.write_str("drum setup reset"),
            Self::Effect(setting) => f.write_str(setting.name()),
            Self::KeyTuning(..) => f.write_str("key tuning"),
            Self::Ignored(name) => write!(f, "{name} (ignored)"),
        }
    }
}

/// GS and XG write their data to consecutive addresses. `setting_at` gets the data from an address on, and gives `None`
/// for the later bytes of a long value.
fn each_address(
    [high, middle, low]: [u8; 3],
    data: &[u8],
    setting_at: fn([u8; 3], u8, &[u8]) -> Option<SysEx>,
    take: &mut impl FnMut(SysEx),
) {
    for (place, low) in (low..128).take(data.len()).enumerate() {
        setting_at([high, middle, low], data[place], &data[place..]).into_iter().for_each(&mut *take);
    }
}

fn wide(coarse: u8, fine: u8) -> f32 {
    f32::from(coarse) * 128.0 + f32::from(fine)
}

/// A 14-bit value as -1 to 1.
pub fn bipolar(coarse: u8, fine: u8) -> f32 {
    wide(coarse, fine) / 8192.0 - 1.0
}

/// Unlike `try_from`, this allocates no error.
fn channel_numbered(number: u8) -> Option<Channel> {
    Channel::all().nth(number.into())
}

fn centred(value: u8) -> f32 {
    f32::from(value) - 64.0
}

/// A value that GS and XG send four bits at a time, less the middle of its range.
fn nibbles(data: &[u8], count: usize, middle: f32) -> Option<f32> {
    Some(data.get(..count)?.iter().fold(0.0, |sum, nibble| 16.0 * sum + f32::from(nibble & 15)) - middle)
}

fn master_tuning(data: &[u8]) -> Option<SysEx> {
    Some(SysEx::MasterFineTuning((nibbles(data, 4, 1024.0)? / 1000.0).clamp(-1.024, 1.024)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::midi::from_hex;

    #[test]
    fn messages_are_named_in_words() {
        for (hex, name) in [
            ("41 10 42 12 40 00 7F 00 41 F7", "GS reset"),
            ("41 10 42 12 40 13 16 45 52 F7", "GS part 3: key shift"),
            ("41 10 42 12 40 10 19 45 52 F7", "GS part 10: level"),
            ("41 10 42 12 41 02 26 45 52 F7", "GS drum level: Acoustic Snare"),
            ("41 10 42 12 40 03 00 01 00 3C F7", "GS insertion effect (ignored)"),
            ("43 10 4C 02 01 00 02 00 F7", "XG reverb type"),
            ("43 00 4C 00 02 08 01 0F 20 40 00 F7", "XG part 2: key range"),
            ("7F 7F 04 01 00 40 F7", "Master volume"),
            ("7F 7F 08 02 00 01 45 47 40 00 F7", "Key tuning"),
        ] {
            assert_eq!(SysEx::describe(&from_hex(hex).unwrap()).as_deref(), Some(name));
        }
    }
}
