//! The messages that synchronize devices: MIDI clock, timecode, machine control and show control.

pub mod cue;
pub mod machine;
mod quarter_frames;
mod timecode;

pub use quarter_frames::QuarterFrames;
pub use timecode::{FrameRate, Timecode};

use machine::MmcCommand;
use serde::{Deserialize, Serialize};

pub const PULSES_A_QUARTER: i64 = 24;
/// A song position counts sixteenth notes.
pub const PULSES_A_SIXTEENTH: i64 = 6;
/// The device number that every device answers to.
pub const ALL_DEVICES: u8 = 0x7F;
/// Begins a universal real-time SysEx message.
const REAL_TIME: u8 = 0x7F;

/// The kind of sync that is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SyncSource {
    Clock,
    Timecode,
}

/// A sync message that is truncated, or holds an invalid time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyncSignal {
    Pulse,
    Start,
    Continue,
    Stop,
    /// In sixteenth notes, of which 14 bits are sent.
    Position(u16),
    /// The data byte.
    QuarterFrame(u8),
    FullFrame(Timecode),
    /// A machine control command, with the number of the device that it is for.
    Machine(u8, MmcCommand),
}

impl SyncSignal {
    pub fn of_real_time(status: u8) -> Option<Self> {
        match status {
            0xF8 => Some(Self::Pulse),
            0xFA => Some(Self::Start),
            0xFB => Some(Self::Continue),
            0xFC => Some(Self::Stop),
            _ => None,
        }
    }

    /// Parses a system common message. Returns `None` if the message is incomplete or is not for sync.
    pub fn of_common(bytes: &[u8]) -> Option<Self> {
        match *bytes {
            [0xF1, piece] => Some(Self::QuarterFrame(piece)),
            [0xF2, fine, coarse] => Some(Self::Position(u16::from(coarse) << 7 | u16::from(fine))),
            _ => None,
        }
    }

    /// Parses the bytes between `F0` and `F7`. Returns `None` unless they are a full frame or machine
    /// control. One machine control message can hold several commands.
    pub fn of_sysex(data: &[u8]) -> Option<Result<Vec<Self>, Malformed>> {
        Some(match *data {
            [REAL_TIME, _, 0x01, 0x01, ref time @ ..] => {
                let time = time.try_into().map_err(|_| Malformed).and_then(Timecode::from_bytes);
                time.map(|time| vec![Self::FullFrame(time)])
            }
            [REAL_TIME, device, machine::SUB_ID, ref commands @ ..] => MmcCommand::all_in(commands)
                .map(|orders| orders.into_iter().map(|order| Self::Machine(device, order)).collect()),
            _ => return None,
        })
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let universal = |head: &[u8], data: &[u8]| [&[0xF0, REAL_TIME], head, data, &[0xF7]].concat();
        match self {
            Self::Pulse => vec![0xF8],
            Self::Start => vec![0xFA],
            Self::Continue => vec![0xFB],
            Self::Stop => vec![0xFC],
            Self::Position(place) => vec![0xF2, place as u8 & 0x7F, (place >> 7) as u8 & 0x7F],
            Self::QuarterFrame(piece) => vec![0xF1, piece],
            Self::FullFrame(time) => universal(&[ALL_DEVICES, 0x01, 0x01], &time.to_bytes()),
            Self::Machine(device, order) => universal(&[device, machine::SUB_ID], &order.to_bytes()),
        }
    }

    /// Whether the message is part of a continuous stream: a clock pulse or a quarter frame.
    pub fn is_steady(self) -> bool {
        matches!(self, Self::Pulse | Self::QuarterFrame(_))
    }
}

#[cfg(test)]
mod tests;
