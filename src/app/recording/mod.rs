//! Recording: arming tracks, running takes and routing MIDI input.

mod alignment;
mod audio;
mod audio_take;
mod capture;
mod capture_buffer;
mod learn;
mod mpe;
mod recorder;
mod step;
mod synced_take;
mod take;

pub use recorder::Recorder;

use super::Workstation;
use crate::{
    devices::midi::MidiInputEvent,
    engine::Click,
    song::{Editor, EventBody, Song, Tick, TrackId},
};
use audio_take::AudioTake;
use capture_buffer::CaptureBuffer;
use recorder::{ActiveRecording, corrected};
use std::{ops::Range, time::Instant};
use take::{MidiTake, TakeMode};

const STEP_NAME: &str = "Record";
/// The engine gets a lap's notes this long before the loop wraps.
const LOOP_LEAD_SECONDS: f64 = 0.3;

impl Workstation {
    /// The song without what a take is about to replace, or is still writing.
    pub(super) fn audible_song(&self) -> Song {
        self.recorder.audible(self.song(), self.timeline())
    }

    pub fn toggle_arm(&mut self, id: TrackId) {
        self.recorder.armed = &self.recorder.armed ^ &[id].into();
        self.update_engine();
    }

    pub fn is_recording(&self) -> bool {
        self.recorder.is_recording()
    }

    /// The time range that the take on this track has covered.
    pub fn recorded_span(&self, id: TrackId) -> Option<Range<Tick>> {
        let ActiveRecording { takes, audio, .. } = self.recorder.recording.as_ref()?;
        let audio = audio.as_ref().filter(|take| take.tracks.contains(&id)).map(|take| &take.window);
        let window = takes.iter().find(|take| take.track() == id).map(|take| &take.window).or(audio)?;
        Some(window.start.min(self.position())..self.position().min(window.end))
            .filter(|_| self.count_in_beats().is_none())
    }

    /// The beats that are left of a count-in.
    pub fn count_in_beats(&self) -> Option<u32> {
        let (timeline, start) = (self.timeline(), self.position());
        let place = self.recorder.capture_buffer.place(self.recorder.now, timeline);
        let beat =
            f64::from(timeline.tempo.at(start).0) * 4e-6 / f64::from(timeline.meter.bar_at(start).meter.unit);
        let beats = (timeline.tempo.seconds(self.player.play_start) - place.seconds) / beat;
        (self.is_recording() && place.is_rolling && start == self.player.play_start && beats > 0.0)
            .then_some(beats.ceil() as u32)
    }

    /// Punch recording uses the loop range, without looping.
    pub fn toggle_punch(&mut self) {
        self.recorder.punches ^= true;
        if self.recorder.punches {
            self.player.loop_range = Some(self.proposed_loop());
            self.player.set_loop(None);
        }
    }

    pub fn clicks(&self) -> bool {
        if self.is_recording() { self.settings.click_in_takes } else { self.settings.click }
    }

    /// Recording and playback have separate metronome settings.
    pub fn toggle_click(&mut self) {
        let is_recording = self.is_recording();
        self.change_settings(|settings| {
            *if is_recording { &mut settings.click_in_takes } else { &mut settings.click } ^= true
        });
    }

    pub(super) fn update_click(&mut self) {
        self.player.set_click(Click {
            is_on: self.clicks(),
            decibels: self.settings.click_decibels.clamp(-40.0, 6.0),
        });
    }

    /// Starts a take, and playback too if stopped. During a take, ends it and keeps playing.
    pub fn toggle_recording(&mut self) {
        if self.is_recording() {
            return self.end_take();
        }
        if self.selected_tracks.track().is_none() {
            self.add_track();
        }
        self.take_input();
        let (is_playing, count_in) =
            (self.player.is_playing(), if self.settings.count_in { self.settings.count_in_bars } else { 0 });
        if !is_playing {
            self.start_over_if_beyond(
                self.player.looped().cloned().or(self.punch_range().map(|punch| Tick::ZERO..punch.end)),
            );
        }
        let audio = match self.begin_audio_take(self.heard_position()) {
            Ok(audio) => audio,
            Err(cause) => return self.notifications.problem("Could not record", cause),
        };
        let (takes, began) = (self.takes_from_here(), self.recorder.now);
        let at_once =
            (is_playing || count_in == 0).then(|| self.timeline().tempo.seconds(self.heard_position()));
        let first_run = self.recorder.capture_buffer.last_run() + u32::from(!is_playing);
        self.recorder.recording = Some(ActiveRecording {
            takes,
            audio,
            began,
            at_once,
            first_run,
            revision: None,
            shared: Default::default(),
            shared_revision: 0,
            synced_take: None,
        });
        let waits = self.leave_take_to_master();
        self.recorder.step = None;
        self.hand_pedals_to_takes();
        self.update_engine();
        self.update_click();
        if !is_playing && !waits {
            self.player.count_in(count_in);
        }
    }

    fn punch_range(&self) -> Option<&Range<Tick>> {
        self.player.loop_range.as_ref().filter(|_| self.recorder.punches)
    }

    /// The playhead position minus the output latency.
    fn heard_position(&self) -> Tick {
        let heard = self.recorder.capture_buffer.place(self.corrected(self.recorder.now), self.timeline());
        match (self.player.is_playing(), heard.is_rolling) {
            (true, true) => self.timeline().tempo.tick(heard.seconds),
            // The song's first sound has not left the speakers yet.
            (true, false) => self.player.play_start.min(self.position()),
            (false, _) => self.position(),
        }
    }

    fn takes_from_here(&self) -> Vec<MidiTake> {
        let here = self.heard_position();
        let looped = self.player.looped().filter(|looped| here < looped.end);
        // A first note that is a little early keeps its place.
        let lead =
            if self.player.is_playing() { Tick::ZERO } else { Tick(self.song().division.quarter().0 / 2) };
        let window = match (self.punch_range(), looped) {
            (Some(punch), None) => punch.start.max(here)..punch.end,
            (Some(punch), Some(_)) => punch.clone(),
            (None, Some(looped)) => here.min(looped.start)..Tick::LAST,
            (None, _) => (here - lead).max(Tick::ZERO)..Tick::LAST,
        };
        let mode = match looped {
            _ if !self.settings.replace => TakeMode::Overdub,
            Some(looped) => TakeMode::Laps(looped.clone()),
            None => TakeMode::Replace(window.start.max(here)),
        };
        let listeners = self.recorder.listeners(self.song(), self.selected_tracks.track()).into_iter();
        listeners
            .map(|listener| {
                MidiTake::new(
                    listener,
                    (here - lead).max(Tick::ZERO),
                    window.clone(),
                    mode.clone(),
                    self.song().next_id,
                )
            })
            .collect()
    }

    /// Records the pedals that are already down when the take begins.
    fn hand_pedals_to_takes(&mut self) {
        let (at, controller_states) = (self.recorder.now, self.recorder.controller_states.clone());
        self.write_takes(|recording, _, editor| {
            for ((port, channel), controller_state) in controller_states {
                for heard in controller_state.holding().map(|message| MidiInputEvent {
                    at,
                    port,
                    body: EventBody::Channel(channel, message),
                }) {
                    recording
                        .takes
                        .iter_mut()
                        .filter(|take| take.hears(&heard))
                        .for_each(|take| take.hear(&heard, editor));
                }
            }
        });
    }

    pub fn end_take(&mut self) {
        self.end_writing();
        if !self.is_recording() {
            return;
        }
        self.take_input();
        let now = self.corrected(self.recorder.now).min(self.recorder.now);
        self.write_takes(|recording, _, editor| {
            recording.takes.iter_mut().for_each(|take| take.finish(now, editor))
        });
        self.show_audio_take(true);
        if let Some(cause) = self.recorder.audio_fault() {
            self.notifications.problem(
                "The recording has stopped",
                format!("Everything recorded so far is kept. Cause: {cause}."),
            );
        }
        let Some(ActiveRecording { takes, audio, began, .. }) = self.recorder.recording.take() else {
            return;
        };
        self.library.song_changed();
        self.notifications.extend(audio.as_ref().and_then(AudioTake::faults));
        let has_audio =
            audio.is_some_and(|take| take.has_clips() || std::fs::remove_file(&take.file).is_err());
        // Input outside the punch range stays available to Capture.
        if !self.recorder.punches && takes.iter().any(|take| take.written > 0) {
            self.recorder.capture_buffer.forget_from(began);
        } else if !has_audio && takes.iter().all(|take| take.written == 0) {
            self.notifications.notice("Nothing was played during the take");
        }
        self.update_engine();
        self.update_click();
    }

    /// A take's writes form one undo step. The engine is updated later, since it has already played the input live.
    fn write_takes(&mut self, write: impl FnOnce(&mut ActiveRecording, &CaptureBuffer, &mut Editor)) {
        let Recorder { recording: Some(recording), capture_buffer, .. } = &mut self.recorder else { return };
        let before = self.document.revision();
        self.document.resume_step(recording.revision);
        self.document.amend(STEP_NAME, |editor| write(recording, capture_buffer, editor));
        self.document.finish_step();
        if self.document.revision() != before {
            recording.revision = Some(self.document.revision());
            self.update_derived_state();
        }
    }

    fn corrected(&self, at: Instant) -> Instant {
        corrected(at, self.settings.recording_offset)
    }

    /// Processes pending MIDI input, and returns whether there was any.
    pub(super) fn take_input(&mut self) -> bool {
        self.recorder.now = self.clock.unwrap_or_else(Instant::now);
        let arrived: Vec<_> = self
            .player
            .ports
            .heard
            .try_iter()
            .map(|heard| MidiInputEvent { at: self.corrected(heard.at), ..heard })
            .collect();
        let recorder = &mut self.recorder;
        self.player.ports.timestamps.try_iter().for_each(|timestamp| recorder.capture_buffer.mark(timestamp));
        recorder.early.extend(arrived);
        let (mut played, mut has_any) = (Vec::new(), false);
        while let Some(heard) = self.recorder.next_input() {
            has_any = true;
            if !self.follow_mpe_setup(&heard) && !self.turn_knobs(&heard) {
                self.recorder.track_input_state(&heard);
                if !self.enter_step(&heard) {
                    played.push(heard);
                }
            }
        }
        self.record(&played);
        self.show_audio_take(false);
        played.into_iter().for_each(|heard| self.recorder.capture_buffer.remember(heard));
        has_any
    }

    fn record(&mut self, played: &[MidiInputEvent]) {
        let (now, looped) =
            (self.corrected(self.recorder.now).min(self.recorder.now), self.player.looped().cloned());
        self.write_takes(|recording, capture_buffer, editor| {
            for (at, heard) in played.iter().map(|heard| (heard.at, Some(heard))).chain([(now, None)]) {
                let place = capture_buffer.place(at, editor.timeline());
                recording.follow_master((at, place), capture_buffer, looped.as_ref(), editor);
                let place = recording.place(place);
                for take in &mut recording.takes {
                    take.reach(at, place, looped.as_ref(), editor);
                    heard
                        .filter(|heard| take.hears(heard))
                        .into_iter()
                        .for_each(|heard| take.hear(heard, editor));
                }
            }
            recording.takes.iter_mut().for_each(|take| take.show(now, editor));
        });
        self.send_lap_to_engine(looped);
    }

    /// Sends this lap's recording to the engine for the next lap. New controller events make the engine chase, so they
    /// are sent only at the start and end of a lap.
    fn send_lap_to_engine(&mut self, looped: Option<Range<Tick>>) {
        let Some(looped) = looped.filter(|_| self.is_recording() && !self.settings.replace) else { return };
        let (timeline, revision) = (self.timeline(), self.document.revision());
        let place = self.recorder.capture_buffer.place(self.recorder.now, timeline);
        let state = (
            place.lap,
            place.seconds + LOOP_LEAD_SECONDS > timeline.tempo.seconds(looped.end),
            self.song().controls_fingerprint(),
        );
        let Some(recording) =
            self.recorder.recording.as_mut().filter(|recording| recording.shared_revision != revision)
        else {
            return;
        };
        if (state.0, state.1) != (recording.shared.0, recording.shared.1) || state.2 == recording.shared.2 {
            (recording.shared, recording.shared_revision) = (state, revision);
            self.update_engine();
        }
    }

    /// The current track's takes that are nearest to the playhead.
    pub fn nearest_takes(&self) -> Option<(TrackId, usize)> {
        self.current_track().and_then(|track| Some((track.id, track.takes_near(self.position())?)))
    }

    pub fn switch_take(&mut self, (track, index): (TrackId, usize), by: isize) {
        self.end_take();
        self.edit("Switch take", |editor| editor.switch_take(track, index, by));
    }
}
