//! The queues that connect an engine to the MIDI ports and report its position in real time. The queues outlive an
//! engine, so changing the audio device does not disturb the ports. The engine uses only `try_` calls on them.

use super::sync_state::FollowerReport;
use crate::{
    midi::{
        Channel, Message, PortId,
        sync::{SyncSignal, SyncSource, Timecode},
    },
    song::{Song, Tick},
};
use crossbeam_channel::{Receiver, Sender};
use std::{
    sync::{Arc, atomic::AtomicBool},
    time::Instant,
};

#[derive(Clone)]
pub struct MidiQueues {
    pub live: Receiver<LiveMessage>,
    /// Set when a live message was dropped because the queue was full. The message may have been a note-off.
    pub live_overflowed: Arc<AtomicBool>,
    pub out: Sender<OutgoingMessage>,
    /// Set when an outgoing message was dropped because the queue was full.
    pub out_overflowed: Arc<AtomicBool>,
    pub timestamps: Sender<TransportTimestamp>,
    /// Messages from the sync master, with their arrival times.
    pub master: Receiver<(Instant, SyncMessage)>,
    pub reports: Sender<FollowerReport>,
}

/// A message from the sync master.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyncMessage {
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

impl SyncMessage {
    pub fn source(self) -> SyncSource {
        if matches!(self, Self::Located(_) | Self::Running(..)) {
            SyncSource::Timecode
        } else {
            SyncSource::Clock
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LiveMessage {
    pub arrived: Instant,
    pub port: PortId,
    pub channel: Channel,
    pub message: Message,
}

#[derive(Clone, Debug, PartialEq)]
pub struct OutgoingMessage {
    pub port: PortId,
    /// When the internal sounds of the same frame are heard.
    pub due: Instant,
    pub payload: PortPayload,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PortPayload {
    Message(Channel, Message),
    /// A controller or a wheel that the player has moved.
    Live(Channel, Message),
    Chase(ChaseRequest),
    /// The bytes after `F0`.
    SysEx(Arc<[u8]>),
    Escape(Arc<[u8]>),
    /// Brings the channel's pedals and wheels to rest.
    LetGo(Channel),
    Panic,
    Sync(SyncSignal),
}

/// A request to send a port the controller and program state at a song position. The port's thread computes that state.
#[derive(Clone, Debug, PartialEq)]
pub struct ChaseRequest {
    /// Only the tracks that play to the port.
    pub song: Arc<Song>,
    pub position: Tick,
    pub occasion: ChaseReason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChaseReason {
    /// The transport is stopped. Pedals are up, and each channel has the sound that is selected before this tick.
    Rest(Tick),
    /// Playback starts or jumps.
    Start,
    /// Playback continues after an edit or a loop wrap.
    Continue,
}

/// The song position that is heard at a given instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TransportTimestamp {
    pub heard: Instant,
    pub tick: Tick,
    /// Seconds beyond `tick`. Below zero during a count-in.
    pub beyond: f64,
    /// Song seconds per real second. This is 1 unless the engine follows a sync master.
    pub speed: f64,
    pub motion: TransportMotion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransportMotion {
    Stopped,
    /// The transport has just started or jumped.
    Jumped,
    /// The transport has just wrapped to the loop start.
    Wrapped,
    Rolling,
}
