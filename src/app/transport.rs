//! Playing, stopping, looping and auditioning.

use super::Workstation;
use crate::{
    engine::EngineCommand,
    midi::{Key, Velocity},
    song::Tick,
};
use std::ops::Range;

impl Workstation {
    pub fn position(&self) -> Tick {
        self.player.position()
    }

    /// Plays or pauses. If the playhead is past the end of the loop or song, playback restarts at its
    /// beginning.
    pub fn play_or_pause(&mut self) {
        self.end_take_under_way();
        let starts = !self.player.is_playing();
        if starts {
            self.start_over_if_beyond(self.player.looped().cloned().or(Some(Tick::ZERO..self.song().end())));
        }
        self.player.set_playing(starts);
        if !starts && self.settings.pause_returns {
            self.seek(self.player.play_start);
        }
    }

    pub(super) fn start_over_if_beyond(&mut self, span: Option<Range<Tick>>) {
        if let Some(span) = span.filter(|span| self.position() >= span.end) {
            self.player.seek(span.start);
        }
        self.player.play_start = self.position();
    }

    /// Stops and returns to where playback began. If already stopped there, returns to the song's start.
    pub fn stop(&mut self) {
        self.end_take();
        let is_back = !self.player.is_playing() && self.position() == self.player.play_start;
        self.player.set_playing(false);
        self.seek(if is_back { Tick::ZERO } else { self.player.play_start });
    }

    pub fn seek(&mut self, tick: Tick) {
        if self.is_held_by_master() {
            return;
        }
        self.end_take_under_way();
        self.player.seek(tick);
        self.player.play_start = self.position();
    }

    /// Ends the take, unless it is still waiting for the sync master to start.
    fn end_take_under_way(&mut self) {
        if !self.is_take_waiting() {
            self.end_take();
        }
    }

    pub fn panic(&mut self) {
        self.player.send(EngineCommand::Panic);
    }

    /// The range that loops while the loop is on.
    pub fn loop_range(&self) -> Option<&Range<Tick>> {
        self.player.loop_range.as_ref()
    }

    /// Sets the loop and switches it on, unless the range is for punching.
    pub fn loop_over(&mut self, range: Range<Tick>) {
        if !range.is_empty() {
            self.end_take();
            self.player.loop_range = Some(range);
            self.player.set_loop(
                self.player
                    .loop_range
                    .clone()
                    .filter(|_| !self.recorder.punches() || self.player.looped().is_some()),
            );
        }
    }

    pub fn toggle_loop(&mut self) {
        if self.settings.replace {
            self.end_take();
        }
        self.player.loop_range = Some(self.proposed_loop());
        self.player.set_loop(self.player.loop_range.clone().filter(|_| self.player.looped().is_none()));
    }

    /// The existing loop range. If there is none, the bars of the selection, or else the whole song (at least four
    /// bars).
    pub(super) fn proposed_loop(&self) -> Range<Tick> {
        let meter = &self.timeline().meter;
        let span = self.selection_span().unwrap_or(Tick::ZERO..self.song().end().max(meter.bar(4).span.end));
        let bars =
            meter.bar_at(span.start).span.start..meter.bar_line_from(span.end.max(span.start + Tick(1)));
        self.player.loop_range.clone().unwrap_or(bars)
    }

    /// Plays a key on the current track, replacing the previous audition, until [`Self::end_audition`].
    pub fn audition(&mut self, key: Key, velocity: Velocity) {
        self.audition_chord(&[key], velocity);
    }

    pub fn audition_chord(&mut self, keys: &[Key], velocity: Velocity) {
        self.end_audition();
        if let Some(&sound) = self.selected_tracks.track().and_then(|id| self.initial_sounds.get(&id)) {
            for &key in keys {
                self.player.send(EngineCommand::Audition {
                    track: self.selected_tracks.track(),
                    sound,
                    key,
                    velocity,
                });
            }
        }
    }

    pub fn end_audition(&mut self) {
        self.player.send(EngineCommand::EndAuditions);
    }
}
