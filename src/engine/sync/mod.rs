//! Synchronizes the transport with other devices, as a follower or as the master.

mod clock_estimator;
mod follower;
mod leader;

pub use super::sync_state::{FollowerReport, SyncOutput, SyncProtocol, SyncSetup, SyncStopReason};
pub use follower::Follower;
pub use leader::Leader;

use super::snapshot::Snapshot;
use crate::{midi::sync::PULSES_A_QUARTER, song::Tick};

impl Snapshot {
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
