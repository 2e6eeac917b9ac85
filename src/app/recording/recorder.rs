//! The state of recording and of MIDI input: what is armed, which keys are down, and the take in progress.

use super::{
    audio_take::AudioTake,
    capture_buffer::{CaptureBuffer, HeardPosition},
    synced_take,
    take::{MidiTake, TakeMode},
};
use crate::{
    devices::midi::{MidiInputEvent, PortParser},
    engine::{MonitoringTrack, mpe_input::MpeLayout},
    midi::{Channel, ControllerState, Key, Message, PortId, parameter_number::ChannelSelection},
    song::{Editor, EventBody, Knob, Song, TrackId, grid::Snap},
};
use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::{Duration, Instant},
};

const ACTIVITY_SHOWS: Duration = Duration::from_millis(120);

/// A timestamp minus the user's recording offset.
pub(super) fn corrected(at: Instant, milliseconds: f32) -> Instant {
    let by = Duration::try_from_secs_f32(milliseconds.abs().min(500.0) / 1000.0).unwrap_or_default();
    if milliseconds < 0.0 { at + by } else { at.checked_sub(by).unwrap_or(at) }
}

pub(super) struct ActiveRecording {
    pub(super) takes: Vec<MidiTake>,
    pub(super) audio: Option<AudioTake>,
    pub(super) began: Instant,
    /// The start position in seconds, for a take without a count-in. Input that arrives before the first audio has left
    /// the speakers is recorded there.
    pub(super) at_once: Option<f64>,
    /// The take's first transport run. Earlier runs may still be audible because of latency, but are ignored.
    pub(super) first_run: u32,
    /// The document revision after the take's last write. While it is current, the take extends the same undo step.
    pub(super) revision: Option<u64>,
    /// The state when the engine last got the song: the lap, whether it was near its end, and the controls'
    /// fingerprint.
    pub(super) shared: (u32, bool, u64),
    pub(super) shared_revision: u64,
    pub(super) synced_take: Option<synced_take::SyncedTake>,
}

impl ActiveRecording {
    pub(super) fn place(&self, place: HeardPosition) -> HeardPosition {
        match self.at_once {
            _ if place.is_rolling && place.run >= self.first_run => place,
            Some(seconds) => HeardPosition { seconds, is_rolling: true, ..place },
            None => HeardPosition { is_rolling: false, ..place },
        }
    }
}

pub struct Recorder {
    pub(in crate::app) armed: BTreeSet<TrackId>,
    pub(in crate::app) punches: bool,
    pub(in crate::app) keeps_channels: bool,
    pub(in crate::app) mpe: Option<MpeLayout>,
    pub(super) selected_parameters: [ChannelSelection; 16],
    pub(super) step: Option<Snap>,
    pub(super) learning: Option<(TrackId, Knob)>,
    pub(super) recording: Option<ActiveRecording>,
    pub(super) capture_buffer: CaptureBuffer,
    /// Input whose corrected timestamp is still in the future.
    pub(super) early: VecDeque<MidiInputEvent>,
    pub(super) keys_down: BTreeSet<(PortId, Channel, Key)>,
    pub(super) controller_states: BTreeMap<(PortId, Channel), ControllerState>,
    last_input: Option<Instant>,
    window_keys: PortParser,
    /// Replaces the audio input in tests.
    #[cfg(test)]
    pub(in crate::app) input_sinks: Option<Vec<crate::devices::audio::input::InputSink>>,
    /// When input was last processed.
    pub(super) now: Instant,
}

impl Recorder {
    pub fn new(window_keys: PortParser) -> Self {
        Self {
            armed: BTreeSet::new(),
            punches: false,
            keeps_channels: false,
            mpe: None,
            selected_parameters: Default::default(),
            step: None,
            learning: None,
            recording: None,
            capture_buffer: CaptureBuffer::default(),
            early: VecDeque::new(),
            keys_down: BTreeSet::new(),
            controller_states: BTreeMap::new(),
            last_input: None,
            window_keys,
            #[cfg(test)]
            input_sinks: None,
            now: Instant::now(),
        }
    }

    /// The song for playback, without the material that a take is about to replace or is still writing.
    pub fn audible(&self, song: &Song, timeline: &crate::song::Timeline) -> Song {
        let mut song = song.clone();
        if let Some(take) = self.recording.as_ref().and_then(|recording| recording.audio.as_ref()) {
            take.clear(take.window.clone(), &mut Editor::new(&mut song, timeline));
            for track in song.tracks.iter_mut().filter(|track| take.tracks.contains(&track.id)) {
                std::sync::Arc::make_mut(track)
                    .clips
                    .retain(|clip| clip.audio.as_ref().is_none_or(|audio| audio.file != take.file));
            }
        }
        for take in self.recording.iter().flat_map(|recording| &recording.takes) {
            match &take.mode {
                TakeMode::Overdub => {}
                TakeMode::Replace(cleared) => Editor::new(&mut song, timeline).clear(
                    take.track(),
                    *cleared..take.window.end,
                    take.first_id,
                ),
                TakeMode::Laps(span) => {
                    Editor::new(&mut song, timeline).clear(take.track(), span.clone(), u32::MAX)
                }
            }
        }
        song
    }

    pub fn is_recording(&self) -> bool {
        self.recording.is_some()
    }

    /// Incremented each time the engine starts, stops or jumps.
    pub fn last_run(&self) -> u32 {
        self.capture_buffer.last_run()
    }

    /// The tracks that receive MIDI input: the armed tracks, or the current track if none is armed.
    pub fn listeners(&self, song: &Song, current: Option<TrackId>) -> Vec<MonitoringTrack> {
        let mut tracks: Vec<_> =
            song.tracks.iter().map(|track| &**track).filter(|track| self.armed.contains(&track.id)).collect();
        if tracks.is_empty() {
            tracks.extend(current.and_then(|id| song.track(id)));
        }
        tracks
            .into_iter()
            .filter(|track| !track.is_audio())
            .map(|track| MonitoringTrack::of(track, self.keeps_channels, self.mpe))
            .collect()
    }

    pub fn is_armed(&self, id: TrackId) -> bool {
        self.armed.contains(&id)
    }

    pub fn has_input(&self) -> bool {
        self.last_input.is_some_and(|at| self.now < at + ACTIVITY_SHOWS)
    }

    pub fn is_key_down(&self, key: Key) -> bool {
        self.keys_down.iter().any(|down| down.2 == key)
    }

    /// Sends a message from the computer keyboard or the on-screen piano, as if from a MIDI keyboard.
    pub fn play_in_window(&mut self, message: Message) {
        self.window_keys.play(Instant::now(), Channel::FIRST, message);
    }

    pub fn punches(&self) -> bool {
        self.punches
    }

    /// Whether notes are being entered step by step.
    pub fn steps(&self) -> bool {
        self.step.is_some()
    }

    /// Sets the step length from a grid setting. With the grid off, a step is a sixteenth.
    pub fn set_step(&mut self, snap: Option<Snap>) {
        self.step = snap.map(|snap| if snap == Snap::Off { Snap::Note(16) } else { snap });
    }

    /// The knob that waits for a controller to move.
    pub fn learning(&self) -> Option<&(TrackId, Knob)> {
        self.learning.as_ref()
    }

    /// Returns whether a knob was waiting for a controller.
    pub fn stop_learning(&mut self) -> bool {
        self.learning.take().is_some()
    }

    pub fn can_capture(&self) -> bool {
        !self.is_recording() && self.capture_buffer.has_notes()
    }

    /// The error that has stopped the audio take, if any.
    pub(in crate::app) fn audio_fault(&self) -> Option<String> {
        self.recording.as_ref()?.audio.as_ref()?.input.written().fault
    }

    /// The tracks that record audio, and the input's highest level since the last call.
    pub fn take_input_peak(&self) -> Option<(&[TrackId], f32)> {
        let take = self.recording.as_ref()?.audio.as_ref()?;
        Some((&take.tracks, take.input.take_peak()))
    }

    /// Forgets what belonged to the previous song.
    pub(in crate::app) fn reset(&mut self) {
        self.armed.clear();
        (self.learning, self.punches) = (None, false);
    }

    /// Takes the next message whose corrected timestamp has come.
    pub(super) fn next_input(&mut self) -> Option<MidiInputEvent> {
        let heard = self.early.pop_front_if(|heard| heard.at <= self.now)?;
        self.last_input = Some(self.now);
        Some(heard)
    }

    pub(super) fn track_input_state(&mut self, heard: &MidiInputEvent) {
        match heard.body {
            EventBody::Channel(channel, Message::NoteOn { key, velocity: 1.. }) => {
                _ = self.keys_down.insert((heard.port, channel, key))
            }
            EventBody::Channel(channel, Message::NoteOn { key, .. } | Message::NoteOff { key, .. }) => {
                _ = self.keys_down.remove(&(heard.port, channel, key))
            }
            EventBody::Channel(channel, message) => {
                self.controller_states.entry((heard.port, channel)).or_default().follow(message)
            }
            _ => {}
        }
    }
}
