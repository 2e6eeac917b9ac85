//! Events, which keep every detail that a MIDI file stores.

use super::{Meta, MetaKind, NoteExpression, Tick};
use crate::{
    dsp::noise::scramble,
    midi::{Channel, Key, Message, Velocity},
};
use std::sync::Arc;

/// Unique in the song, and kept through edits and saves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventId(pub u32);

/// Orders the events of one tick, across tracks; ids break ties. It is separate from the id so that a new
/// program change can go before the existing notes that it applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventOrder(pub u32);

impl EventOrder {
    pub const FIRST: Self = Self(0);
    pub const LAST: Self = Self(u32::MAX);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    pub id: EventId,
    pub order: EventOrder,
    /// Relative to the origin of the clip.
    pub tick: Tick,
    pub body: EventBody,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum EventBody {
    Note(Note),
    /// Any channel message, including a note-on or note-off that has no partner.
    Channel(Channel, Message),
    /// The bytes after `F0`.
    SysEx(Arc<[u8]>),
    /// The bytes of an `F7` event: the rest of a divided SysEx, or anything else to be sent as is.
    Escape(Arc<[u8]>),
    Meta(Meta),
}

/// A note-on and its note-off.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Note {
    pub channel: Channel,
    pub key: Key,
    pub velocity: Velocity,
    pub length: Tick,
    pub release: NoteEnd,
    pub chance: Chance,
    pub expression: Option<Arc<NoteExpression>>,
}

/// How likely a note is to play.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Chance {
    pub percent: u8,
    /// Chooses one of the possible outcomes.
    pub seed: u8,
}

impl Chance {
    pub const CERTAIN: Self = Self { percent: 100, seed: 1 };
}

/// How a note ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NoteEnd {
    pub order: EventOrder,
    /// `None` for a note-on of velocity 0.
    pub velocity: Option<u8>,
}

impl Note {
    pub fn new(channel: Channel, key: Key, velocity: Velocity, length: Tick) -> Self {
        Self {
            channel,
            key,
            velocity,
            length,
            release: NoteEnd { order: EventOrder::FIRST, velocity: Some(64) },
            chance: Chance::CERTAIN,
            expression: None,
        }
    }

    /// Whether the note plays when it starts at this song time. The answer is the same in every playback and export,
    /// and differs from lap to lap of a loop.
    pub fn plays_at(&self, tick: Tick) -> bool {
        let Chance { percent, seed } = self.chance;
        let draw =
            || scramble(scramble(tick.0 as u32) ^ u32::from_be_bytes([0, 0, seed, self.key.get()])) % 100;
        percent >= 100 || draw() < u32::from(percent)
    }

    pub fn on(&self) -> Message {
        Message::NoteOn { key: self.key, velocity: self.velocity.get() }
    }

    pub fn off(&self) -> Message {
        match self.release.velocity {
            Some(velocity) => Message::NoteOff { key: self.key, velocity },
            None => Message::NoteOn { key: self.key, velocity: 0 },
        }
    }
}

impl EventBody {
    pub fn note(&self) -> Option<&Note> {
        match self {
            Self::Note(note) => Some(note),
            _ => None,
        }
    }

    pub fn meta(&self) -> Option<&Meta> {
        match self {
            Self::Meta(meta) => Some(meta),
            _ => None,
        }
    }

    pub fn channel(&self) -> Option<Channel> {
        match *self {
            Self::Note(Note { channel, .. }) | Self::Channel(channel, _) => Some(channel),
            _ => None,
        }
    }

    /// Does nothing to an event without a channel.
    pub fn set_channel(&mut self, to: Channel) {
        if let Self::Note(Note { channel, .. }) | Self::Channel(channel, _) = self {
            *channel = to;
        }
    }

    /// Whether the event applies to the whole song, whichever track holds it.
    pub fn is_song_wide(&self) -> bool {
        let kinds = [MetaKind::TEMPO, MetaKind::METER, MetaKind::KEY, MetaKind::MARKER];
        self.meta().is_some_and(|meta| kinds.contains(&meta.kind))
    }

    pub fn length(&self) -> Tick {
        self.note().map_or(Tick::ZERO, |note| note.length)
    }
}

/// What events are sorted by.
pub type EventSortKey = (Tick, EventOrder, EventId);

impl Event {
    pub fn place(&self) -> EventSortKey {
        (self.tick, self.order, self.id)
    }

    pub fn end(&self) -> Tick {
        self.tick + self.body.length()
    }
}
