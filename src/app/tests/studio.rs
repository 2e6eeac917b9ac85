//! A workstation whose engine and clock the test drives. Keyboard input takes the same path as a port's callback.

use crate::{
    app::{Workstation, player::Player},
    devices::midi::{OutputTracker, PortParser},
    engine::Engine,
    formats::OpenedSong,
    midi::{from_hex, to_hex},
    song::{EventBody, Tick},
    testing::{self, Events},
};
use std::{
    path::Path,
    time::{Duration, Instant},
};

/// A millisecond of sound.
const BUFFER: usize = 48;
/// The audio device's latency plus the limiter's 64 frames.
pub const LATENCY: Duration = Duration::from_micros(20_000 + 1333);

pub struct Studio {
    pub station: Workstation,
    engine: Engine,
    pub keyboard: PortParser,
    pub now: Instant,
    dispatch: OutputTracker,
}

impl Studio {
    /// The count-in and the metronome are off.
    pub fn with(tracks: &[Events]) -> Self {
        let ((player, engine), now) = (Player::by_hand(), Instant::now());
        let keyboard = player.ports.input_hub.parser("Keyboard");
        let mut station = Workstation::with(None, Default::default(), |_| player);
        station.clock = Some(now);
        station.change_settings(|settings| (settings.count_in, settings.click_in_takes) = (false, false));
        station.adopt(
            OpenedSong {
                song: testing::song(tracks),
                is_project: false,
                checksum: None,
                warnings: Vec::new(),
            },
            Path::new("song.mid"),
        );
        let mut studio = Self { station, engine, keyboard, now, dispatch: OutputTracker::default() };
        studio.wait(100);
        studio
    }

    pub fn new() -> Self {
        Self::with(&[&[(0, "C0 10")]])
    }

    /// Advances the clock and returns the left channel of the audio rendered meanwhile.
    pub fn wait(&mut self, milliseconds: u64) -> Vec<f32> {
        let mut sound = vec![[0.0; 2]; milliseconds as usize * BUFFER];
        for part in sound.chunks_mut(25 * BUFFER) {
            for buffer in part.chunks_mut(BUFFER) {
                self.engine.set_clock(self.now + Duration::from_millis(20));
                assert_no_alloc::assert_no_alloc(|| self.engine.process(buffer));
                self.now += Duration::from_millis(1);
                self.wait_for_plugins();
            }
            self.station.clock = Some(self.now);
            self.station.poll();
        }
        assert_eq!(assert_no_alloc::violation_count(), 0, "the audio path allocated or freed");
        sound.into_iter().map(|frame| frame[0]).collect()
    }

    /// The test's clock runs faster than a worker does.
    fn wait_for_plugins(&self) {
        for instance in self.station.plugins.running.0.values().map(|own| &own.instance) {
            while !instance.has_failed()
                && !instance
                    .ring()
                    .wait_for(instance.ring().published().wrapping_sub(1), Duration::from_millis(1))
            {
                instance.submit(instance.ring().published());
            }
        }
    }

    /// Renders one buffer for a device with 20 ms of latency, with the constant live latency that `Feeder` would set.
    pub fn render_buffer(&mut self, milliseconds: u64) -> Vec<f32> {
        let mut sound = vec![[0.0; 2]; milliseconds as usize * BUFFER];
        self.engine.set_clock(self.now + Duration::from_millis(20));
        self.engine.set_live_latency(Duration::from_millis(20 + milliseconds));
        assert_no_alloc::assert_no_alloc(|| self.engine.process(&mut sound));
        assert_eq!(assert_no_alloc::violation_count(), 0, "the audio path allocated or freed");
        self.now += Duration::from_millis(milliseconds);
        sound.into_iter().map(|frame| frame[0]).collect()
    }

    pub fn send(&mut self, hex: &str) {
        self.keyboard.receive(self.now, &from_hex(hex).unwrap());
    }

    /// Sends each message this many milliseconds after the song's start has been heard.
    pub fn perform(&mut self, events: Events) {
        let start = self.now + LATENCY;
        for &(millisecond, hex) in events {
            let at = start + Duration::from_millis(millisecond.into());
            self.wait(at.saturating_duration_since(self.now).as_millis() as u64 + 1);
            self.keyboard.receive(at, &from_hex(hex).unwrap());
        }
    }

    pub fn record(&mut self, events: Events) {
        self.station.toggle_recording();
        self.perform(events);
        self.station.stop();
    }

    pub fn is_sounding(&mut self) -> bool {
        self.wait(1500);
        self.station.player().remote().voices() > 0
    }

    /// The current track's notes: tick, key and length.
    pub fn notes(&self) -> Vec<(i64, u8, i64)> {
        let notes = self.station.current_track().unwrap().notes(Tick::ZERO..Tick::LAST);
        notes.map(|(tick, _, note)| (tick.0, note.key.get(), note.length.0)).collect()
    }

    /// The current track's other messages, without its initial program change.
    pub fn controls(&self) -> Vec<(i64, String)> {
        let controls = self
            .station
            .current_track()
            .unwrap()
            .controls()
            .filter_map(|(tick, event)| Some((tick.0, hex(&event.body)?)));
        controls.filter(|(tick, hex)| *tick > 0 || !hex.starts_with('C')).collect()
    }

    /// What an output has been sent since the last call, with the times that it was due.
    pub fn sent(&mut self) -> Vec<(Instant, String)> {
        let posted = self.station.player().ports.outgoing.try_iter();
        let unpacked = posted.flat_map(|posted| {
            self.dispatch.unpack(posted.payload).into_iter().map(move |body| (posted.due, body))
        });
        unpacked.filter_map(|(due, body)| Some((due, hex(&body)?))).collect()
    }

    pub fn sent_after(&mut self, milliseconds: u64) -> Vec<String> {
        self.wait(milliseconds);
        self.sent().into_iter().map(|(_, hex)| hex).collect()
    }
}

fn hex(body: &EventBody) -> Option<String> {
    match body {
        EventBody::Channel(channel, message) => Some(to_hex(&message.to_bytes(*channel))),
        EventBody::SysEx(bytes) => Some(format!("F0 {}", to_hex(bytes))),
        EventBody::Escape(bytes) => Some(to_hex(bytes)),
        _ => None,
    }
}

/// The milliseconds at which sounds begin after a silence.
pub fn onsets(sound: &[f32]) -> Vec<usize> {
    let loud: Vec<_> = (0..sound.len()).filter(|&frame| sound[frame].abs() > 0.01).collect();
    loud.chunk_by(|a, b| b - a < 2400).map(|run| run[0] / BUFFER).collect()
}
