//! Sync with other gear: configures the engine and reports the sync state to the user.

mod machine_control;
mod sync_settings;

pub use sync_settings::{SyncSendKind, SyncSettings};

use super::Workstation;
use crate::{
    engine::sync::{FollowerReport, SyncSetup, SyncStopReason},
    midi::{
        PortId,
        sync::{SyncSource, Timecode},
    },
    song::Tick,
};
use std::time::{Duration, Instant};

/// After sync input, the window keeps polling this long for the engine's reaction.
const WATCHED: Duration = Duration::from_millis(600);

#[derive(Default)]
pub struct SyncSession {
    /// The setup last sent to the engine.
    pub(super) setup: SyncSetup,
    report: FollowerReport,
    /// Where machine control last sent the playhead.
    located: Option<Tick>,
}

impl Workstation {
    pub fn sync_report(&self) -> FollowerReport {
        self.sync.report
    }

    pub fn malformed_sync(&self, port: &str) -> u32 {
        self.player.ports.input_hub.sync_router().malformed(PortId::named(port))
    }

    pub fn timecode(&self, tick: Tick) -> Timecode {
        self.settings.sync.start().after(self.timeline().tempo.seconds(tick)).0
    }

    /// The first tick within a typed frame, or the nearest if the frame has none.
    pub fn tick_of_timecode(&self, typed: &str) -> Result<Tick, String> {
        let start = self.settings.sync.start();
        let time = Timecode::read(typed, start.rate())?;
        if time.frames_since(start) < 0 {
            return Err(format!("the song begins at {start}"));
        }
        let nearest = self.timeline().tempo.tick(time.seconds_since(start));
        Ok([nearest, nearest + Tick(1)]
            .into_iter()
            .find(|&tick| self.timecode(tick) == time)
            .unwrap_or(nearest))
    }

    /// The sync master's name, if its port is connected.
    pub fn master(&self) -> Option<&str> {
        let (name, _) = self.settings.sync.master.as_ref()?;
        (self.devices.ports().has_system.is_none() || self.devices.ports().connected.contains(name))
            .then_some(name)
    }

    pub(super) fn has_recent_sync_input(&self) -> bool {
        let now = self.clock.unwrap_or_else(Instant::now);
        self.player.ports.input_hub.sync_router().last_activity().is_some_and(|at| now < at + WATCHED)
    }

    /// Updates the engine's sync setup from the settings and the available ports.
    pub(super) fn update_sync(&mut self) {
        let ports = self.devices.ports();
        let setup =
            self.settings.sync.setup(|name| ports.has_system.is_none() || ports.outputs.contains(name));
        if setup != self.sync.setup {
            self.sync.setup = setup;
            self.update_engine();
        }
    }

    pub(super) fn poll_sync(&mut self) {
        self.update_sync();
        while let Ok(report) = self.player.ports.reports.try_recv() {
            self.take_report(report);
        }
        while let Ok(order) = self.player.ports.orders.try_recv() {
            self.apply_machine_command(order);
        }
        self.end_take_with_master();
    }

    fn take_report(&mut self, report: FollowerReport) {
        let before = std::mem::replace(&mut self.sync.report, report);
        let Some((master, source)) = &self.settings.sync.master else { return };
        let signal = if *source == SyncSource::Clock { "MIDI clock" } else { "timecode" };
        let notice = match report.halt {
            Some(SyncStopReason::Told) => format!("Stopped by {master}"),
            Some(SyncStopReason::Quiet) => format!("Stopped, since no more {signal} comes from {master}"),
            None if report.is_locked && !before.is_locked => format!("Following the {signal} of {master}"),
            None => return,
        };
        self.notifications.notice(notice);
        if report.is_locked {
            self.player.play_start = self.position();
        }
    }

    /// Returns whether the sync master controls the playhead, and if so tells the user.
    pub(super) fn is_held_by_master(&mut self) -> bool {
        let is_held = self.sync.report.is_locked && self.player.is_playing();
        if let Some(master) = self.master().filter(|_| is_held) {
            self.notifications.notice(format!("{master} sets the position while it runs"));
        }
        is_held
    }
}
