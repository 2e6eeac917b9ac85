//! Reads an MPE keyboard, which plays each note on a channel of its own.

use crate::{
    midi::{Channel, Message},
    song::{Dimension, NoteValues},
};

/// The channels on which a keyboard plays single notes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MpeLayout {
    /// The channel whose messages are for all notes: the first or the last.
    pub manager: Channel,
    /// In semitones.
    pub bend_range: u8,
}

impl Default for MpeLayout {
    fn default() -> Self {
        Self { manager: Channel::FIRST, bend_range: Dimension::BEND_RANGE }
    }
}

/// The expression that each channel has for its present or its next note.
#[derive(Default)]
pub struct MpeChannels([NoteValues; 16]);

impl MpeChannels {
    pub fn values(&self, channel: Channel) -> NoteValues {
        self.0[channel.index()]
    }

    /// Takes a message if it is the expression of a single note, and returns its dimension.
    pub fn follow(&mut self, layout: MpeLayout, channel: Channel, message: Message) -> Option<Dimension> {
        let (dimension, value) =
            Dimension::of_message(message, layout.bend_range).filter(|_| channel != layout.manager)?;
        self.0[channel.index()][dimension] = value;
        Some(dimension)
    }
}
