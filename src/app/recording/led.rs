//! Recording under an external sync master. The take waits for the master, follows its starts and jumps, and ends when
//! the master stops.

use super::{
    Recording,
    chronicle::{Chronicle, Place},
};
use crate::{
    app::{News, Workstation},
    song::{Editor, Tick},
};
use std::{
    ops::Range,
    time::{Duration, Instant},
};

/// A master pauses for less than this when it loops.
const BREATH: Duration = Duration::from_millis(300);

pub struct Led {
    /// Where punching in begins.
    punch: Option<Tick>,
    has_rolled: bool,
    /// When the song last stopped or jumped, and whether it is still stopped.
    broken: Option<(Instant, bool)>,
    /// Whether the engine has yet to be told of a new start position.
    has_moved: bool,
}

impl Recording {
    /// Moves the takes to the new position if the master has started, stopped or jumped by the instant `at`.
    pub(super) fn go_with_master(
        &mut self,
        (at, place): (Instant, Place),
        chronicle: &Chronicle,
        looped: Option<&Range<Tick>>,
        editor: &mut Editor,
    ) {
        let Some(led) = self.led.as_mut().filter(|_| place.run > self.first_run) else { return };
        self.first_run = place.run;
        self.takes.iter_mut().for_each(|take| take.break_off(editor));
        led.broken = led.has_rolled.then_some((at, !place.is_rolling));
        if !place.is_rolling {
            return;
        }
        let start = chronicle.start_of(place.run, editor.timeline());
        let opening = led.punch.unwrap_or(looped.map_or(start, |looped| looped.start.min(start)));
        self.takes.iter_mut().for_each(|take| take.resume(at, start, opening, editor));
        if let Some(audio) = self.audio.as_mut().filter(|_| !led.has_rolled) {
            (audio.here, audio.window.start) = (start, opening);
        }
        (led.has_rolled, led.has_moved) = (true, true);
    }
}

impl Workstation {
    /// Puts a new take under the sync master's control, if there is a master. Returns whether the take must wait for
    /// the master to start.
    pub(super) fn leave_take_to_master(&mut self) -> bool {
        let Some(master) = self.master().map(str::to_owned) else { return false };
        let (punch, is_playing) = (self.punch_range().map(|punch| punch.start), self.player.is_playing());
        let has_rolled = is_playing && self.recorder.chronicle.is_rolling();
        let Some(recording) = &mut self.recorder.recording else { return false };
        recording.led = Some(Led { punch, has_rolled, broken: None, has_moved: false });
        (recording.at_once, recording.first_run) = (None, self.recorder.chronicle.last_run());
        let waits = !is_playing && !self.sync_report().is_master_running;
        self.news.extend(waits.then(|| News::Notice(format!("Recording begins when {master} starts"))));
        waits
    }

    pub fn is_take_waiting(&self) -> bool {
        let led = self.recorder.recording.as_ref().and_then(|recording| recording.led.as_ref());
        led.is_some_and(|led| !led.has_rolled) && !self.player.is_playing()
    }

    pub(in crate::app) fn end_take_with_master(&mut self) {
        let Some(Recording { led: Some(led), audio, .. }) = &mut self.recorder.recording else { return };
        // An audio take is continuous, so it cannot follow a jump.
        let is_over = led
            .broken
            .is_some_and(|(at, stands)| audio.is_some() || (stands && at + BREATH < self.recorder.now));
        match std::mem::take(&mut led.has_moved) {
            _ if is_over => self.end_take(),
            true => self.update_engine(),
            false => {}
        }
    }
}
