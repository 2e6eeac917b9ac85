//! The subscriptions that wake the window, and the per-frame animation.

use super::{Message, Tab, Window};
use crate::ui::{
    files::{self, CloseAction},
    sounds::Preview,
    typing,
};
use iced::{Event, Subscription, Task};
use std::time::{Duration, Instant};

const FRAME: Duration = Duration::from_millis(25);
/// The refresh interval for showing the tempo of an incoming clock while the song is stopped.
const SYNC_REFRESH: Duration = Duration::from_millis(500);

impl Window {
    pub fn subscription(&self) -> Subscription<Message> {
        let events = iced::event::listen_with(|event, _, _| match event {
            // Release all notes, since the key releases will go to whichever window has the focus.
            Event::Window(iced::window::Event::Unfocused) => {
                Some(Message::Typing(typing::Message::ReleaseAll))
            }
            Event::Window(iced::window::Event::Resized(size) | iced::window::Event::Opened { size, .. }) => {
                Some(Message::WindowResized(size))
            }
            Event::Window(iced::window::Event::CloseRequested) => {
                Some(files::Message::ConfirmClose(CloseAction::Quit).into())
            }
            Event::Window(iced::window::Event::FileDropped(path)) => {
                Some(files::Message::Dropped(path).into())
            }
            _ => None,
        });
        let (player, remote) = (self.station.player(), self.station.player().remote());
        let is_sounding = player.is_playing()
            || remote.is_waiting()
            || remote.voices() > 0
            || self.meters.are_lit()
            || self.shows_spectrum() && self.synth.spectrum.is_lit();
        let is_busy = self.files.export.is_some()
            || self.is_dragging()
            || self.preview != Preview::None
            || self.station.is_busy()
            || self.files.has_dropped_samples();
        let is_moving =
            is_sounding || is_busy || self.station.recorder.has_input() || self.station.is_recording();
        let period = is_moving.then_some(FRAME).or(self.station.sync_report().bpm.map(|_| SYNC_REFRESH));
        let frames = period.map(|period| iced::time::every(period).map(|_| Message::Frame));
        Subscription::batch([events].into_iter().chain(frames))
    }

    /// Wakes the window on MIDI input, and when devices are connected or disconnected.
    pub fn wake_on_input(&self) -> Task<Message> {
        let (bell, rings) = iced::futures::channel::mpsc::channel(0);
        let bell = std::sync::Mutex::new(bell);
        self.station
            .player()
            .ports
            .input_hub
            .set_waker(move || _ = bell.lock().map(|mut bell| bell.try_send(())));
        Task::run(rings, |()| Message::Frame)
    }

    fn shows_spectrum(&self) -> bool {
        self.shows_synth() || self.tab == Tab::Mixer
    }

    fn is_dragging(&self) -> bool {
        self.piano_roll.is_dragging() || self.score.is_dragging() || self.tracks.is_dragging()
    }

    /// Advances meters, playheads and scrolling by one frame.
    pub(super) fn advance(&mut self) {
        let (now, position) = (Instant::now(), self.station.position());
        let (then, before) = std::mem::replace(&mut self.last_frame, (now, position));
        let seconds = (now - then).as_secs_f32().min(0.2);
        self.meters.advance(&self.station, seconds);
        if self.shows_spectrum() {
            self.synth.spectrum.advance(&self.station, seconds);
        }
        self.check_export();
        self.advance_preview();
        self.add_dropped_samples();
        self.score.scroll_at_edges(seconds, &mut self.station);
        let mut has_scrolled = self.piano_roll.scroll_at_edges(seconds, &mut self.station)
            | self.tracks.scroll_at_edges(seconds, &mut self.station);
        if self.follows && !self.is_dragging() && self.entry.is_none() {
            has_scrolled |= self.tab == Tab::Events && self.event_list.follow(before, position);
            for axis in [&mut self.tracks.axis, &mut self.piano_roll.viewport.time] {
                has_scrolled |= axis.follow(before, position, self.station.timeline());
            }
        }
        let has_turned =
            position != before && self.station.song().strips().any(|strip| !strip.automation.is_empty());
        self.version += u64::from(has_scrolled || has_turned || self.station.is_recording());
    }
}
