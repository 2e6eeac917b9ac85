//! Synchronizes the transport with other devices, as a follower or as the master.

mod clock_estimator;
mod follower;
mod leader;
mod playback_rate;

pub use follower::{Follower, FollowerReport, SyncStopReason};
pub use leader::{Leader, SyncOutput, SyncProtocol};
pub use playback_rate::{BlockSegment, PlaybackRate};

use crate::{
    midi::{
        PortId,
        sync::{PULSES_A_QUARTER, SyncSource, Timecode},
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

impl super::Snapshot {
    /// Few resolutions are a multiple of 24, so a pulse can lie between two ticks.
    fn ticks_a_pulse(&self) -> f64 {
        self.song.division.quarter().0 as f64 / PULSES_A_QUARTER as f64
    }

    fn pulses_at(&self, tick: Tick) -> f64 {
        (tick.0 * PULSES_A_QUARTER) as f64 / self.song.division.quarter().0 as f64
    }

    fn seconds_at_pulse(&self, pulses: f64) -> f64 {
        let ticks = pulses * self.ticks_a_pulse();
        let before = Tick(ticks as i64).clamp(Tick::ZERO, Tick::LAST);
        let [from, to] = [before, before + Tick(1)].map(|tick| self.timeline.tempo.seconds(tick));
        from + (to - from) * (ticks - before.0 as f64)
    }

    /// At the song's own tempo.
    fn seconds_a_pulse(&self, tick: Tick) -> f64 {
        f64::from(self.timeline.tempo.at(tick).0) * 1e-6 / PULSES_A_QUARTER as f64
    }
}
