//! MIDI Machine Control: the transport buttons of a tape machine.

use super::{Malformed, Timecode};

pub const SUB_ID: u8 = 0x06;
const LOCATE: u8 = 0x44;
/// The Locate sub-command which means that a time follows, rather than the name of a stored locate point.
const TARGET: u8 = 0x01;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MmcCommand {
    Stop,
    Play,
    /// Plays once the pending locate has finished.
    DeferredPlay,
    FastForward,
    Rewind,
    Record,
    EndRecord,
    Pause,
    /// With hundredths of a frame.
    Locate(Timecode, u8),
}

const CODES: [(MmcCommand, u8); 8] = [
    (MmcCommand::Stop, 0x01),
    (MmcCommand::Play, 0x02),
    (MmcCommand::DeferredPlay, 0x03),
    (MmcCommand::FastForward, 0x04),
    (MmcCommand::Rewind, 0x05),
    (MmcCommand::Record, 0x06),
    (MmcCommand::EndRecord, 0x07),
    (MmcCommand::Pause, 0x09),
];

impl MmcCommand {
    /// Parses a sequence of commands, skipping those that do not apply to a sequencer.
    pub fn all_in(mut commands: &[u8]) -> Result<Vec<Self>, Malformed> {
        if commands.is_empty() {
            return Err(Malformed);
        }
        let mut orders = Vec::new();
        loop {
            commands = match *commands {
                // Zero begins the extension set, in which no commands are defined.
                [] | [0x00, ..] => return Ok(orders),
                [code @ 0x40..=0x77, ref rest @ ..] => {
                    let (&count, rest) = rest.split_first().ok_or(Malformed)?;
                    let (data, rest) = rest.split_at_checked(count.into()).ok_or(Malformed)?;
                    if let (LOCATE, [TARGET, time @ ..]) = (code, data) {
                        orders.push(Self::locate(time)?);
                    }
                    rest
                }
                [code, ref rest @ ..] => {
                    orders.extend(CODES.iter().find(|own| own.1 == code).map(|own| own.0));
                    rest
                }
            };
        }
    }

    /// The high bits are flags: for colour framing, for a sign, and for a status in place of hundredths.
    fn locate(time: &[u8]) -> Result<Self, Malformed> {
        let &[hours, minutes, seconds, frames, last] = time else { return Err(Malformed) };
        let time = Timecode::from_bytes([hours, minutes & 0x3F, seconds & 0x3F, frames & 0x1F])?;
        Ok(Self::Locate(time, if frames & 0x20 == 0 { last.min(99) } else { 0 }))
    }

    pub fn to_bytes(self) -> Vec<u8> {
        match self {
            Self::Locate(time, hundredths) => {
                [&[LOCATE, 6, TARGET][..], &time.to_bytes(), &[hundredths]].concat()
            }
            _ => CODES.iter().filter(|own| own.0 == self).map(|own| own.1).collect(),
        }
    }
}
