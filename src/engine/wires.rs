//! The queues that connect an engine to the MIDI ports and report its position in real time. The queues outlive an
//! engine, so changing the audio device does not disturb the ports. The engine uses only `try_` calls on them.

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
    /// Set when a live message was dropped because the queue was full. The message may have been a note-off.
    pub live_overflowed: Arc<AtomicBool>,
    pub out: Sender<Outgoing>,
    /// Set when an outgoing message was dropped because the queue was full.
    pub out_overflowed: Arc<AtomicBool>,
    pub beacons: Sender<Beacon>,
    /// Messages from the sync master, with their arrival times.
    pub master: Receiver<(Instant, Word)>,
    pub reports: Sender<Report>,
}

/// A message from the sync master.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    Pulse,
    Start,
    Continue,
    Stop,
    /// In sixteenth notes.
    Position(u16),
    /// The master is stopped at this frame.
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

/// A request to send a port the controller and program state at a song position. The port's thread computes that state.
#[derive(Clone, Debug, PartialEq)]
pub struct Chase {
    /// Only the tracks that play to the port.
    pub song: Arc<Song>,
    pub position: Tick,
    pub occasion: Occasion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// The transport is stopped. Pedals are up, and each channel has the sound that is selected before this tick.
    Rest(Tick),
    /// Playback starts or jumps.
    Start,
    /// Playback continues after an edit or a loop wrap.
    Continue,
}

/// The song position that is heard at a given instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beacon {
    pub heard: Instant,
    pub tick: Tick,
    /// Seconds beyond `tick`. Below zero during a count-in.
    pub beyond: f64,
    /// Song seconds per real second. This is 1 unless the engine follows a sync master.
    pub speed: f64,
    pub motion: Motion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Stopped,
    /// The transport has just started or jumped.
    Jumped,
    /// The transport has just wrapped to the loop start.
    Wrapped,
    Rolling,
}
