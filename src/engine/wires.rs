//! What joins an engine to MIDI ports and to the clock on the wall. The wires outlive an engine,
//! so a change of sound card leaves the ports alone. The engine uses only `try_` calls on them.

use super::sync::Report;
use crate::{
    midi::{
        Channel, Message, PortId,
        sync::{Signal, Source, Timecode},
    },
    song::{Song, Tick},
};
use crossbeam_channel::{Receiver, Sender};
use std::{
    sync::{Arc, atomic::AtomicBool},
    time::Instant,
};

#[derive(Clone)]
pub struct Wires {
    pub live: Receiver<Live>,
    /// Set when a live message did not fit, which may have been a note-off.
    pub live_overflowed: Arc<AtomicBool>,
    pub out: Sender<Outgoing>,
    /// Likewise for a message to a port.
    pub out_overflowed: Arc<AtomicBool>,
    pub beacons: Sender<Beacon>,
    /// From the master that is followed, with the moments of arrival.
    pub master: Receiver<(Instant, Word)>,
    pub reports: Sender<Report>,
}

/// What a master has said.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    Pulse,
    Start,
    Continue,
    Stop,
    /// In sixteenth notes.
    Position(u16),
    /// It stands at this frame.
    Located(Timecode),
    /// This quarter of this frame begins now.
    Running(Timecode, u8),
}

impl Word {
    pub fn source(self) -> Source {
        if matches!(self, Self::Located(_) | Self::Running(..)) { Source::Timecode } else { Source::Clock }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Live {
    pub port: PortId,
    pub channel: Channel,
    pub message: Message,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outgoing {
    pub port: PortId,
    /// When the internal sounds of the same frame are heard.
    pub due: Instant,
    pub parcel: Parcel,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Parcel {
    Message(Channel, Message),
    /// A controller or a wheel that the player has moved.
    Live(Channel, Message),
    Chase(Chase),
    /// The bytes after `F0`.
    SysEx(Arc<[u8]>),
    Escape(Arc<[u8]>),
    /// Brings the channel's pedals and wheels to rest.
    LetGo(Channel),
    Panic,
    Sync(Signal),
}

/// Asks for a port's instrument to be given the state that holds at a place. The port's thread works that out.
#[derive(Clone, Debug, PartialEq)]
pub struct Chase {
    /// Only the tracks that play to the port.
    pub song: Arc<Song>,
    pub position: Tick,
    pub occasion: Occasion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// The song stands still. Its pedals are up, and it has the sounds that it chooses before this tick.
    Rest(Tick),
    /// It starts, or jumps.
    Start,
    /// It plays on, after an edit or round the loop.
    Continue,
}

/// Says which place in the song is heard at a moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beacon {
    pub heard: Instant,
    pub tick: Tick,
    /// Seconds beyond `tick`. Below zero during a count-in.
    pub beyond: f64,
    /// Seconds of the song in a second, which is 1 unless it follows a master.
    pub speed: f64,
    pub motion: Motion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Stopped,
    /// Has just started, or moved to another place.
    Jumped,
    /// Has just gone round the loop.
    Wrapped,
    Rolling,
}
