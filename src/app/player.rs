//! An engine on a sound card, and the transport's state as the user has set it.

use crate::{
    devices::audio::Output,
    dsp::SampleRate,
    engine::{Command, Engine, Remote, Settings, Snapshot},
    song::Tick,
};
use std::ops::Range;

pub struct Player {
    output: Output,
    remote: Remote,
    is_playing: bool,
    looped: Option<Range<Tick>>,
}

impl Player {
    /// Opens the sound card, or a silent clock if there is none.
    pub fn open(snapshot: impl Fn() -> Box<Snapshot>) -> Self {
        Self::start(snapshot, |build| Output::open(build))
    }

    pub fn silent(reason: &str, snapshot: impl Fn() -> Box<Snapshot>) -> Self {
        Self::start(snapshot, |build| Output::silent(reason.into(), build))
    }

    fn start(
        snapshot: impl Fn() -> Box<Snapshot>,
        open: impl FnOnce(&mut dyn FnMut(SampleRate) -> Engine) -> Output,
    ) -> Self {
        let mut remote = Remote::detached();
        let output = open(&mut |rate| {
            let engine;
            (engine, remote) = Engine::new(Settings { rate, ..Settings::default() }, snapshot());
            engine
        });
        Self { output, remote, is_playing: false, looped: None }
    }

    /// Does the housekeeping that the audio thread may not. If the device has gone, the song goes
    /// on from the same place on a silent clock.
    pub fn tend(&mut self, snapshot: impl Fn() -> Box<Snapshot>) {
        self.remote.tend();
        if self.output.is_lost() {
            let old = std::mem::replace(self, Self::silent("the sound card was disconnected", snapshot));
            self.seek(old.position());
            self.set_loop(old.looped);
            self.set_playing(old.is_playing);
        }
    }

    pub fn send(&mut self, command: Command) {
        self.remote.send(command);
    }

    pub fn set_playing(&mut self, playing: bool) {
        self.is_playing = playing;
        self.send(if playing { Command::Play } else { Command::Stop });
    }

    pub fn is_playing(&self) -> bool {
        self.is_playing
    }

    pub fn seek(&mut self, tick: Tick) {
        self.send(Command::Seek(tick.clamp(Tick::ZERO, Tick::LAST)));
    }

    pub fn position(&self) -> Tick {
        self.remote.position()
    }

    pub fn set_loop(&mut self, range: Option<Range<Tick>>) {
        self.looped.clone_from(&range);
        self.send(Command::Loop(range));
    }

    pub fn looped(&self) -> Option<&Range<Tick>> {
        self.looped.as_ref()
    }

    pub fn output(&self) -> &Output {
        &self.output
    }

    pub fn remote(&self) -> &Remote {
        &self.remote
    }
}
