//! What each of a master's messages does to the transport.

use super::{Follower, FollowerContext, FollowerState, SyncStopReason};
use crate::{
    engine::midi_queues::SyncMessage,
    midi::sync::{PULSES_A_SIXTEENTH, Timecode},
};

impl Follower {
    pub(super) fn hear(&mut self, time: f64, word: SyncMessage, transport: &mut FollowerContext) {
        let is_running = matches!(self.state, FollowerState::Locked | FollowerState::StoppedByUser);
        match word {
            SyncMessage::Pulse => self.take_pulse(time, transport),
            SyncMessage::Start => self.locate(0.0, FollowerState::Cued, transport),
            SyncMessage::Continue if is_running => {}
            SyncMessage::Continue => self.locate(self.cue, FollowerState::Cued, transport),
            SyncMessage::Stop => self.stop(SyncStopReason::Told, transport),
            // The standard wants a master to stop before it moves, but not every one does.
            SyncMessage::Position(sixteenths) => {
                let then = if is_running || self.state == FollowerState::Cued {
                    FollowerState::Cued
                } else {
                    FollowerState::Free
                };
                self.locate(f64::from(sixteenths) * PULSES_A_SIXTEENTH as f64, then, transport);
            }
            SyncMessage::Located(time) => {
                let (start, was_locked) =
                    (transport.snapshot.sync.start, self.state == FollowerState::Locked);
                self.frames = Some(time.rate());
                self.locate(4.0 * time.frames_since(start) as f64, FollowerState::Free, transport);
                self.halt = self.halt.or(was_locked.then_some(SyncStopReason::Told));
            }
            SyncMessage::Running(frame, quarter) => self.take_quarter_frame(time, frame, quarter, transport),
        }
    }

    fn take_pulse(&mut self, time: f64, transport: &mut FollowerContext) {
        match self.state {
            _ if self.estimator.is_empty() => {
                self.estimator.begin(time, transport.snapshot.seconds_a_pulse(transport.sequencer.position()))
            }
            FollowerState::Cued => self.estimator.mark_afresh(time),
            _ => self.estimator.mark(time, 1),
        }
        if self.state == FollowerState::Cued {
            self.lock(self.cue, transport);
        }
    }

    fn take_quarter_frame(
        &mut self,
        time: f64,
        frame: Timecode,
        quarter: u8,
        transport: &mut FollowerContext,
    ) {
        let place = (4 * frame.frames_since(transport.snapshot.sync.start) + i64::from(quarter)) as f64;
        let (steps, is_running) = (
            place - self.last_step(),
            matches!(self.state, FollowerState::Locked | FollowerState::StoppedByUser),
        );
        if self.frames.replace(frame.rate()) != self.frames || self.estimator.is_empty() {
            self.estimator.begin(time, 0.25 / frame.rate().frames_a_second());
        } else if is_running && (1.0..=3.0).contains(&steps) {
            self.estimator.mark(time, steps as i64);
        } else {
            self.estimator.mark_afresh(time);
        }
        match is_running {
            true => self.origin = place - self.estimator.count() as f64,
            false => self.lock(place, transport),
        }
    }

    /// The song position of the master's last pulse, in steps.
    fn last_step(&self) -> f64 {
        self.estimator.count() as f64 + self.origin
    }

    /// Starts from the master's start position and then catches up, so that the first note is not lost.
    fn lock(&mut self, place: f64, transport: &mut FollowerContext) {
        let place = self.within_loop(place, transport);
        (self.state, self.origin) = (FollowerState::Locked, place - self.estimator.count() as f64);
        if place >= 0.0 && !transport.sequencer.is_rolling() {
            self.play_from(place, transport);
        }
    }

    /// Wraps a MIDI clock position that is past the loop's end back into the loop. Timecode is not wrapped.
    pub(super) fn within_loop(&self, place: f64, transport: &FollowerContext) -> f64 {
        let Some(looped) = transport.sequencer.looped.as_ref().filter(|_| self.frames.is_none()) else {
            return place;
        };
        let [start, end] = [looped.start, looped.end].map(|tick| transport.snapshot.pulses_at(tick));
        if start < end && end <= place { start + (place - start) % (end - start) } else { place }
    }

    fn seek(&mut self, place: f64, transport: &mut FollowerContext) {
        let FollowerContext { sequencer, snapshot, performer } = transport;
        let tick = snapshot.timeline.tempo.tick(self.song_seconds(place, snapshot));
        if tick != sequencer.position() || sequencer.is_playing() {
            sequencer.seek(tick, snapshot, performer);
        }
        self.has_moved = true;
    }

    pub(super) fn play_from(&mut self, place: f64, transport: &mut FollowerContext) {
        self.seek(place, transport);
        transport.sequencer.play(0, transport.snapshot, transport.performer);
    }

    /// Stops the transport and moves it to `place`.
    pub(super) fn locate(&mut self, place: f64, then: FollowerState, transport: &mut FollowerContext) {
        if transport.sequencer.is_playing() {
            transport.sequencer.stop(transport.snapshot, transport.performer);
        }
        self.seek(self.within_loop(place, transport), transport);
        (self.state, self.cue) = (then, place);
    }

    /// The song runs ahead of the master by the output latency, so it moves back to where the master stopped.
    fn stop(&mut self, halt: SyncStopReason, transport: &mut FollowerContext) {
        let next = self.last_step() + 1.0;
        match self.state {
            FollowerState::Locked | FollowerState::TempoOnly => {
                self.halt = transport.sequencer.is_playing().then_some(halt);
                self.locate(next, FollowerState::Free, transport);
            }
            FollowerState::StoppedByUser => (self.state, self.cue) = (FollowerState::Free, next),
            FollowerState::Cued if halt == SyncStopReason::Told => self.state = FollowerState::Free,
            FollowerState::Cued | FollowerState::Free => {}
        }
    }

    pub(super) fn lose_master(&mut self, transport: &mut FollowerContext) {
        self.stop(SyncStopReason::Quiet, transport);
        self.estimator.forget();
    }
}
