//! The system exclusive messages that a General MIDI module obeys.

use super::Channel;

/// The standard that a reset switches a module to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standard {
    GeneralMidi,
    Gs,
    Xg,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SysEx {
    Reset(Standard),
    /// From 0 to 1.
    MasterVolume(f32),
    /// In semitones.
    MasterFineTuning(f32),
    /// In semitones.
    MasterCoarseTuning(f32),
    DrumPart {
        channel: Channel,
        drums: bool,
    },
    /// Semitones off equal temperament from C up, for the channels whose bit is set. `None` keeps an offset.
    ScaleTuning {
        channels: u16,
        offsets: [Option<f32>; 12],
    },
}

impl SysEx {
    /// Reads the bytes that follow `F0`. The device number is ignored, as in other MIDI players.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.strip_suffix(&[0xF7]).unwrap_or(bytes);
        if bytes.iter().any(|&byte| byte > 127) {
            return None;
        }
        match *bytes {
            [0x7E | 0x7F, _, ref rest @ ..] => Self::universal(bytes[0] == 0x7F, rest),
            [0x41, _, 0x42, 0x12, ref rest @ .., _checksum] => Self::roland(rest),
            [0x43, _, 0x4C, ref rest @ ..] => Self::yamaha(rest),
            _ => None,
        }
    }

    fn universal(real_time: bool, bytes: &[u8]) -> Option<Self> {
        Some(match (real_time, bytes) {
            (false, [0x09, 1..=3]) => Self::Reset(Standard::GeneralMidi),
            (true, &[0x04, 0x01, fine, coarse]) => Self::MasterVolume(wide(coarse, fine) / 16383.0),
            (true, &[0x04, 0x03, fine, coarse]) => Self::MasterFineTuning(bipolar(coarse, fine)),
            (true, &[0x04, 0x04, _, coarse]) => Self::MasterCoarseTuning(f32::from(coarse) - 64.0),
            (_, &[0x08, form @ (0x08 | 0x09), high, middle, low, ref data @ ..]) => Self::ScaleTuning {
                channels: u16::from(high & 3) << 14 | u16::from(middle) << 7 | u16::from(low),
                offsets: match (form, data.len()) {
                    (0x08, 12) => cents(0, data),
                    (0x09, 24) => std::array::from_fn(|i| Some(bipolar(data[2 * i], data[2 * i + 1]))),
                    _ => return None,
                },
            },
            _ => return None,
        })
    }

    fn roland(bytes: &[u8]) -> Option<Self> {
        Some(match *bytes {
            [0x40 | 0x00, 0x00, 0x7F, _] => Self::Reset(Standard::Gs),
            [0x40, 0x00, 0x00, a, b, c, d] => Self::MasterFineTuning(tenths_of_cents([a, b, c, d])),
            [0x40, 0x00, 0x05, shift] => Self::MasterCoarseTuning(f32::from(shift) - 64.0),
            [0x40, 0x00, 0x04, volume] => Self::MasterVolume(f32::from(volume) / 127.0),
            [0x40, part @ 0x10..=0x1F, 0x15, map] => {
                Self::DrumPart { channel: gs_part(part), drums: map != 0 }
            }
            [0x40, part @ 0x10..=0x1F, first @ 0x40..=0x4B, ref data @ ..] => Self::ScaleTuning {
                channels: 1 << gs_part(part).get(),
                offsets: cents(usize::from(first - 0x40), data),
            },
            _ => return None,
        })
    }

    fn yamaha(bytes: &[u8]) -> Option<Self> {
        Some(match *bytes {
            [0x00, 0x00, 0x7E | 0x7F, 0x00] => Self::Reset(Standard::Xg),
            [0x00, 0x00, 0x00, a, b, c, d] => Self::MasterFineTuning(tenths_of_cents([a, b, c, d])),
            [0x00, 0x00, 0x06, shift] => Self::MasterCoarseTuning(f32::from(shift) - 64.0),
            [0x08, part @ 0..=15, first @ 0x41..=0x4C, ref data @ ..] => {
                Self::ScaleTuning { channels: 1 << part, offsets: cents(usize::from(first - 0x41), data) }
            }
            [0x00, 0x00, 0x04, volume] => Self::MasterVolume(f32::from(volume) / 127.0),
            [0x08, part, 0x07, mode] => Self::DrumPart { channel: part.try_into().ok()?, drums: mode != 0 },
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Reset(Standard::GeneralMidi) => "General MIDI reset",
            Self::Reset(Standard::Gs) => "GS reset",
            Self::Reset(Standard::Xg) => "XG reset",
            Self::MasterVolume(_) => "Master volume",
            Self::MasterFineTuning(_) => "Master fine tuning",
            Self::MasterCoarseTuning(_) => "Master coarse tuning",
            Self::DrumPart { drums: true, .. } => "Drum part on",
            Self::DrumPart { drums: false, .. } => "Drum part off",
            Self::ScaleTuning { .. } => "Scale tuning",
        }
    }
}

fn wide(coarse: u8, fine: u8) -> f32 {
    f32::from(coarse) * 128.0 + f32::from(fine)
}

/// A 14-bit value as -1 to 1.
pub fn bipolar(coarse: u8, fine: u8) -> f32 {
    wide(coarse, fine) / 8192.0 - 1.0
}

/// The offsets that `data` gives, from the pitch class `first` up.
fn cents(first: usize, data: &[u8]) -> [Option<f32>; 12] {
    std::array::from_fn(|class| Some((f32::from(*data.get(class.checked_sub(first)?)?) - 64.0) / 100.0))
}

/// The semitones that four nibbles stand for in GS and XG.
fn tenths_of_cents(nibbles: [u8; 4]) -> f32 {
    let steps = nibbles.iter().fold(0.0, |sum, nibble| 16.0 * sum + f32::from(nibble & 15));
    ((steps - 1024.0) / 1000.0).clamp(-1.024, 1.024)
}

/// GS numbers the drum part first, then channels 1 to 9 and 11 to 16.
fn gs_part(address: u8) -> Channel {
    match i32::from(address & 15) {
        0 => Channel::DRUMS,
        part @ 1..=9 => Channel::clamped(part - 1),
        part => Channel::clamped(part),
    }
}
