//! Recording under an external sync master. The take waits for the master, follows its starts and jumps, and ends when
//! the master stops.

use super::{
    ActiveRecording,
    capture_buffer::{CaptureBuffer, HeardPosition},
};
use crate::{
    app::{UserNotification, Workstation},
    song::{Editor, Tick},
};
use std::{
    ops::Range,
    time::{Duration, Instant},
};

/// A master pauses for less than this when it loops.
const LOOP_GAP: Duration = Duration::from_millis(300);

pub struct SyncedTake {
    /// Where punching in begins.
    punch: Option<Tick>,
    has_rolled: bool,
    /// When the song last stopped or jumped, and whether it is still stopped.
    broken: Option<(Instant, bool)>,
    /// Whether the engine has yet to be told of a new start position.
    has_moved: bool,
}

impl ActiveRecording {
    /// Moves the takes to the new position if the master has started, stopped or jumped by the instant `at`.
    pub(super) fn follow_master(
        &mut self,
        (at, place): (Instant, HeardPosition),
        capture_buffer: &CaptureBuffer,
        looped: Option<&Range<Tick>>,
        editor: &mut Editor,
    ) {
        let Some(synced_take) = self.synced_take.as_mut().filter(|_| place.run > self.first_run) else {
            return;
        };
        self.first_run = place.run;
        self.takes.iter_mut().for_each(|take| take.break_off(editor));
        synced_take.broken = synced_take.has_rolled.then_some((at, !place.is_rolling));
        if !place.is_rolling {
            return;
        }
        let start = capture_buffer.start_of(place.run, editor.timeline());
        let opening = synced_take.punch.unwrap_or(looped.map_or(start, |looped| looped.start.min(start)));
        self.takes.iter_mut().for_each(|take| take.resume(at, start, opening, editor));
        if let Some(audio) = self.audio.as_mut().filter(|_| !synced_take.has_rolled) {
            (audio.here, audio.window.start) = (start, opening);
        }
        (synced_take.has_rolled, synced_take.has_moved) = (true, true);
    }
}

impl Workstation {
    /// Puts a new take under the sync master's control, if there is a master. Returns whether the take must wait for
    /// the master to start.
    pub(super) fn leave_take_to_master(&mut self) -> bool {
        let Some(master) = self.master().map(str::to_owned) else { return false };
        let (punch, is_playing) = (self.punch_range().map(|punch| punch.start), self.player.is_playing());
        let has_rolled = is_playing && self.recorder.capture_buffer.is_rolling();
        let Some(recording) = &mut self.recorder.recording else { return false };
        recording.synced_take = Some(SyncedTake { punch, has_rolled, broken: None, has_moved: false });
        (recording.at_once, recording.first_run) = (None, self.recorder.capture_buffer.last_run());
        let waits = !is_playing && !self.sync_report().is_master_running;
        self.notifications.extend(
            waits.then(|| UserNotification::Notice(format!("Recording begins when {master} starts"))),
        );
        waits
    }

    pub fn is_take_waiting(&self) -> bool {
        let synced_take =
            self.recorder.recording.as_ref().and_then(|recording| recording.synced_take.as_ref());
        synced_take.is_some_and(|synced_take| !synced_take.has_rolled) && !self.player.is_playing()
    }

    pub(in crate::app) fn end_take_with_master(&mut self) {
        let Some(ActiveRecording { synced_take: Some(synced_take), audio, .. }) =
            &mut self.recorder.recording
        else {
            return;
        };
        // An audio take is continuous, so it cannot follow a jump.
        let is_over = synced_take
            .broken
            .is_some_and(|(at, stands)| audio.is_some() || (stands && at + LOOP_GAP < self.recorder.now));
        match std::mem::take(&mut synced_take.has_moved) {
            _ if is_over => self.end_take(),
            true => self.update_engine(),
            false => {}
        }
    }
}
