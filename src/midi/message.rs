//! Channel messages, converted to and from bytes with `midly`.

use super::{Channel, Controller, Key, Program};
use midly::{MidiMessage, PitchBend, live::LiveEvent};

/// A channel message, exactly as sent: a note-on with velocity 0 is not turned into a note-off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    NoteOff {
        key: Key,
        velocity: u8,
    },
    NoteOn {
        key: Key,
        velocity: u8,
    },
    KeyPressure {
        key: Key,
        pressure: u8,
    },
    Control {
        controller: Controller,
        value: u8,
    },
    Program(Program),
    Pressure(u8),
    /// From -8192 to 8191.
    Bend(i16),
}

impl Message {
    /// How many data bytes follow this channel status byte.
    pub fn data_length(status: u8) -> usize {
        if matches!(status >> 4, 0xC | 0xD) { 1 } else { 2 }
    }

    /// Reads a status byte and its data bytes.
    pub fn parse(bytes: &[u8]) -> Option<(Channel, Self)> {
        let LiveEvent::Midi { channel, message } = LiveEvent::parse(bytes).ok()? else {
            return None;
        };
        Some((Channel::clamped(channel.as_int().into()), message.into()))
    }

    pub fn to_bytes(self, channel: Channel) -> Vec<u8> {
        let event = LiveEvent::Midi { channel: channel.get().into(), message: self.into() };
        let mut bytes = Vec::with_capacity(3);
        // Writing to a Vec cannot fail.
        let _ = event.write_std(&mut bytes);
        bytes
    }

    /// As [`Self::to_bytes`], without allocating. A message of two bytes gets a zero as its third.
    pub fn to_array(self, channel: Channel) -> [u8; 3] {
        let (event, mut bytes) =
            (LiveEvent::Midi { channel: channel.get().into(), message: self.into() }, [0; 3]);
        // Every channel message fits.
        let _ = event.write(&mut &mut bytes[..]);
        bytes
    }

    pub fn is_note(self) -> bool {
        matches!(self, Self::NoteOn { .. } | Self::NoteOff { .. })
    }
}

impl From<MidiMessage> for Message {
    fn from(message: MidiMessage) -> Self {
        let key_of = |key: midly::num::u7| Key::clamped(key.as_int().into());
        match message {
            MidiMessage::NoteOff { key, vel } => Self::NoteOff { key: key_of(key), velocity: vel.into() },
            MidiMessage::NoteOn { key, vel } => Self::NoteOn { key: key_of(key), velocity: vel.into() },
            MidiMessage::Aftertouch { key, vel } => {
                Self::KeyPressure { key: key_of(key), pressure: vel.into() }
            }
            MidiMessage::Controller { controller, value } => Self::Control {
                controller: Controller::clamped(controller.as_int().into()),
                value: value.into(),
            },
            MidiMessage::ProgramChange { program } => {
                Self::Program(Program::clamped(program.as_int().into()))
            }
            MidiMessage::ChannelAftertouch { vel } => Self::Pressure(vel.into()),
            MidiMessage::PitchBend { bend } => Self::Bend(bend.as_int()),
        }
    }
}

impl From<Message> for MidiMessage {
    fn from(message: Message) -> Self {
        match message {
            Message::NoteOff { key, velocity } => {
                Self::NoteOff { key: key.get().into(), vel: velocity.into() }
            }
            Message::NoteOn { key, velocity } => Self::NoteOn { key: key.get().into(), vel: velocity.into() },
            Message::KeyPressure { key, pressure } => {
                Self::Aftertouch { key: key.get().into(), vel: pressure.into() }
            }
            Message::Control { controller, value } => {
                Self::Controller { controller: controller.get().into(), value: value.into() }
            }
            Message::Program(program) => Self::ProgramChange { program: program.get().into() },
            Message::Pressure(pressure) => Self::ChannelAftertouch { vel: pressure.into() },
            Message::Bend(bend) => Self::PitchBend { bend: PitchBend::from_int(bend) },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_status_keeps_its_bytes() {
        for status in 0x80..=0xEF {
            for data in [[0, 0], [1, 127], [127, 64]] {
                let bytes = [&[status], &data[..Message::data_length(status)]].concat();
                let (channel, message) = Message::parse(&bytes).unwrap();
                assert_eq!(message.to_bytes(channel), bytes);
            }
        }
    }
}
