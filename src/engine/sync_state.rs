//! The sync settings and outputs that a snapshot holds, and what the follower reports to the main thread.

use crate::{
    midi::{
        PortId,
        sync::{FrameRate, SyncSource, Timecode},
    },
    song::Tick,
};

/// A snapshot's sync settings.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SyncSetup {
    pub master: Option<(PortId, SyncSource)>,
    /// The timecode at which the song begins.
    pub start: Timecode,
    pub leads: Vec<SyncOutput>,
    /// These ports receive the show control cues of every track.
    pub cue_ports: Vec<PortId>,
    /// The device that machine control is addressed to.
    pub device: u8,
    pub is_recording: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyncProtocol {
    Clock,
    Timecode,
    Machine,
}

/// One kind of sync output to one port, and the state that the port was last sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SyncOutput {
    pub(super) port: PortId,
    pub(super) kind: SyncProtocol,
    pub(super) sent: SentTransport,
    /// The pulse or quarter frame that is due next, counted from the song's start.
    pub(super) next: i64,
    /// The pulse on which to send Start or Continue.
    pub(super) entry: Option<i64>,
    /// The fraction of a pulse that has elapsed while the transport is stopped.
    pub(super) idle: f64,
    pub(super) is_recording: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SentTransport {
    Nothing,
    Standing(Tick),
    /// Holds the end of the last segment: a tick, or for timecode a frame, since a tempo edit moves the frame.
    Rolling(i64),
}

impl SyncOutput {
    pub fn new(port: PortId, kind: SyncProtocol) -> Self {
        Self {
            port,
            kind,
            sent: SentTransport::Nothing,
            next: 0,
            entry: None,
            idle: 0.0,
            is_recording: false,
        }
    }
}

/// Why the song was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyncStopReason {
    /// The master sent a stop or a locate.
    Told,
    /// The master's messages stopped arriving.
    Quiet,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FollowerReport {
    /// The tempo of a clock that is coming in.
    pub bpm: Option<f64>,
    /// The rate of timecode that is coming in.
    pub rate: Option<FrameRate>,
    pub is_master_running: bool,
    /// Whether the song position follows the master.
    pub is_locked: bool,
    /// Set in one report only.
    pub halt: Option<SyncStopReason>,
}
