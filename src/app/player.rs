//! Runs an engine on an audio device, with the MIDI ports and the transport state that the user has set.

use super::poller::Poller;
use crate::{
    devices::{
        audio::{AudioOutput, OutputChoice},
        midi::MidiPorts,
    },
    dsp::SampleRate,
    engine::{Click, Engine, EngineCommand, EngineSettings, Remote, Snapshot, midi_queues::MidiQueues},
    formats,
    song::{Song, Tick, Timeline},
};
use std::{
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

const RETRY_EVERY: Duration = Duration::from_secs(2);

const CHECK_EVERY: Duration = Duration::from_millis(250);
/// A slow disk is reported no more often than this.
const LATE_DISK_EVERY: Duration = Duration::from_secs(2);

type RunningEngine = (AudioOutput, Remote);

pub struct Player {
    output: AudioOutput,
    remote: Remote,
    pub ports: MidiPorts,
    /// `None` for a player that never opens a device.
    choice: Option<OutputChoice>,
    /// Retries the chosen device while a fallback device, or none, is in use.
    awaited: Option<Poller<RunningEngine>>,
    /// Detects the loss of the device in use.
    loss: Option<Poller<()>>,
    is_playing: bool,
    /// Where playback last began, and where Stop returns to.
    pub play_start: Tick,
    /// The range on the ruler, which loops while `looped` is set and is punched into otherwise.
    pub loop_range: Option<Range<Tick>>,
    looped: Option<Range<Tick>>,
    click: Click,
    late_disk_told: Option<Instant>,
}

/// An engine with no song yet, and its remote.
fn engine(rate: SampleRate, midi_queues: &MidiQueues) -> (Engine, Remote) {
    let song = Song::default();
    let snapshot = Snapshot::new(&song, &Arc::new(Timeline::of(&song)), &formats::built_in_bank(), None);
    let (mut engine, remote) = Engine::new(EngineSettings { rate, ..EngineSettings::default() }, snapshot);
    engine.plug(midi_queues.clone());
    (engine, remote)
}

fn on_device(choice: &OutputChoice, midi_queues: &MidiQueues) -> Result<RunningEngine, String> {
    let mut remote = Remote::detached();
    let output = AudioOutput::open(choice, &mut |rate| {
        let built;
        (built, remote) = engine(rate, midi_queues);
        built
    })?;
    Ok((output, remote))
}

fn in_silence(reason: String, midi_queues: &MidiQueues) -> RunningEngine {
    let (engine, remote) = engine(SampleRate::DEFAULT, midi_queues);
    (AudioOutput::silent(reason, engine), remote)
}

impl Player {
    /// Opens the MIDI ports and the sound card, or a silent clock if there is none.
    pub fn open(choice: OutputChoice) -> Self {
        let mut player = Self::new(MidiPorts::open(), |_| (AudioOutput::absent(""), Remote::detached()));
        player.choice = Some(choice);
        player.open_device();
        player
    }

    #[cfg(any(test, feature = "bench"))]
    pub fn silent() -> Self {
        Self::new(MidiPorts::closed(), |midi_queues| in_silence("this is a test".into(), midi_queues))
    }

    /// Returns a player and its engine, which the test drives.
    #[cfg(test)]
    pub fn by_hand() -> (Self, Engine) {
        let ports = MidiPorts::closed();
        let (engine, remote) = engine(SampleRate::DEFAULT, &ports.midi_queues);
        (Self::new(ports, |_| (AudioOutput::absent("this is a test"), remote)), engine)
    }

    fn new(ports: MidiPorts, run: impl FnOnce(&MidiQueues) -> RunningEngine) -> Self {
        let (output, remote) = run(&ports.midi_queues);
        Self {
            output,
            remote,
            ports,
            choice: None,
            awaited: None,
            loss: None,
            is_playing: false,
            play_start: Tick::ZERO,
            loop_range: None,
            looped: None,
            click: Click::default(),
            late_disk_told: None,
        }
    }

    /// Opens the chosen device, falling back to any device and then to a silent clock.
    fn open_device(&mut self) {
        let (Some(choice), midi_queues) = (&self.choice, &self.ports.midi_queues) else { return };
        // The old stream may hold the very device that is wanted.
        (self.awaited, self.output) = (None, AudioOutput::absent(""));
        let (chosen, any) =
            (on_device(choice, midi_queues), OutputChoice { host: None, device: None, ..choice.clone() });
        let is_fallback = chosen.is_err();
        let other = |reason: String| {
            (any != *choice).then(|| on_device(&any, midi_queues).ok()).flatten().ok_or(reason)
        };
        let running = chosen.or_else(other).unwrap_or_else(|reason| in_silence(reason, midi_queues));
        self.run_on(running, is_fallback);
    }

    fn run_on(&mut self, running: RunningEngine, is_fallback: bool) {
        (self.output, self.remote) = running;
        let (input_hub, midi_queues, health) =
            (&self.ports.input_hub, self.ports.midi_queues.clone(), Arc::clone(&self.output.health));
        self.loss =
            self.output.device.is_ok().then(|| {
                Poller::start(CHECK_EVERY, input_hub.clone(), move || health.is_lost().then_some(()))
            });
        self.awaited = self.choice.clone().filter(|_| is_fallback).map(|choice| {
            Poller::start(RETRY_EVERY, input_hub.clone(), move || on_device(&choice, &midi_queues).ok())
        });
    }

    pub fn choose(&mut self, choice: OutputChoice, snapshot: Box<Snapshot>) {
        if self.choice.is_some() {
            let position = self.position();
            self.choice = Some(choice);
            self.open_device();
            self.resume(position, snapshot);
        }
    }

    /// Restores the song and the transport state in a new engine.
    fn resume(&mut self, position: Tick, snapshot: Box<Snapshot>) {
        self.send(EngineCommand::Load(snapshot));
        self.seek(position);
        self.send(EngineCommand::Loop(self.looped.clone()));
        self.send(EngineCommand::Click(self.click));
        self.set_playing(self.is_playing);
    }

    /// Does the housekeeping that the audio thread may not do, and reopens the chosen device when it returns. Returns a
    /// notice for the user, if there is one.
    pub fn poll(&mut self, snapshot: impl Fn() -> Box<Snapshot>) -> Option<String> {
        self.remote.poll();
        self.is_playing = self.remote.is_playing().unwrap_or(self.is_playing);
        let position = self.position();
        let notice = if self.loss.as_mut().and_then(Poller::take).is_some() {
            let lost = format!("{} was lost", self.output.device.clone().unwrap_or_default());
            self.run_on(in_silence(lost.clone(), &self.ports.midi_queues), true);
            format!("{lost}. Pianola will reconnect when it is available")
        } else {
            let Some(running) = self.awaited.as_mut().and_then(Poller::take) else { return self.late_disk() };
            self.run_on(running, false);
            format!("Playing through {}", self.output.device.clone().unwrap_or_default())
        };
        self.resume(position, snapshot());
        Some(notice)
    }

    fn late_disk(&mut self) -> Option<String> {
        let is_due = self.late_disk_told.is_none_or(|told| told.elapsed() > LATE_DISK_EVERY);
        let frames = is_due.then(|| self.remote.take_late_frames()).filter(|&frames| frames > 0)?;
        self.late_disk_told = Some(Instant::now());
        let milliseconds = (1000 * frames).div_ceil(self.output.rate.0.into());
        Some(format!(
            "The disk fell behind, and audio clips were silent for {milliseconds} ms. An export is not affected"
        ))
    }

    /// Whether [`Self::poll`] is about to report a device change.
    pub fn has_news(&self) -> bool {
        self.loss.as_ref().is_some_and(Poller::has_found)
            || self.awaited.as_ref().is_some_and(Poller::has_found)
    }

    /// Whether a fallback is in use because the chosen device is unavailable.
    pub fn is_fallback(&self) -> bool {
        self.awaited.is_some()
    }

    pub fn send(&mut self, command: EngineCommand) {
        self.remote.send(command);
    }

    pub fn set_playing(&mut self, playing: bool) {
        self.is_playing = playing;
        self.send(if playing { EngineCommand::Play } else { EngineCommand::Stop });
    }

    /// Plays after this many bars of click.
    pub fn count_in(&mut self, bars: u8) {
        self.is_playing = true;
        self.send(EngineCommand::CountIn(bars));
    }

    pub fn is_playing(&self) -> bool {
        self.is_playing
    }

    pub fn seek(&mut self, tick: Tick) {
        self.send(EngineCommand::Seek(tick.clamp(Tick::ZERO, Tick::LAST)));
    }

    pub fn position(&self) -> Tick {
        self.remote.position()
    }

    pub fn set_loop(&mut self, range: Option<Range<Tick>>) {
        self.looped.clone_from(&range);
        self.send(EngineCommand::Loop(range));
    }

    pub fn looped(&self) -> Option<&Range<Tick>> {
        self.looped.as_ref()
    }

    pub fn set_click(&mut self, click: Click) {
        if std::mem::replace(&mut self.click, click) != click {
            self.send(EngineCommand::Click(click));
        }
    }

    pub fn output(&self) -> &AudioOutput {
        &self.output
    }

    pub fn remote(&self) -> &Remote {
        &self.remote
    }
}
