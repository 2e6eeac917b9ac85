//! The engine fills a buffer with a song. The sound card and the mixdown call the same
//! [`Engine::process`], which never allocates, frees, locks or waits.

mod channel;
mod held;
mod mixer;
mod module;
mod performer;
mod rack;
mod remote;
mod sequencer;
mod snapshot;
#[cfg(test)]
mod tests;
mod voices;

pub use rack::{is_on_drum_channel, opening_sounds, presets_in_use};
pub use remote::Remote;
pub use snapshot::Snapshot;

use crate::{
    dsp::{BLOCK, Frame, SILENCE, SampleRate, Stereo, oscillator, sinc, vector},
    midi::{Key, Velocity},
    song::{Tick, TrackId},
    sound::{Preset, Sound},
};
use mixer::Master;
use performer::Performer;
use remote::Link;
use sequencer::Sequencer;
use std::{ops::Range, sync::LazyLock};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub rate: SampleRate,
    pub polyphony: usize,
    /// Reverb and chorus.
    pub effects: bool,
    pub limiter: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { rate: SampleRate::DEFAULT, polyphony: 256, effects: true, limiter: true }
    }
}

impl Settings {
    pub fn dry(self) -> Self {
        Self { effects: false, limiter: false, ..self }
    }
}

pub enum Command {
    /// A new version of the song, to go on in from the same place.
    Load(Box<Snapshot>),
    Play,
    /// Stops where it is.
    Stop,
    Seek(Tick),
    /// Like a seek while stopped, to a frame.
    Cue(Frame),
    Loop(Option<Range<Tick>>),
    /// Silences everything at once. The transport goes on.
    Panic,
    Audition {
        track: Option<TrackId>,
        sound: (Sound, Preset),
        key: Key,
        velocity: Velocity,
    },
    EndAuditions,
}

pub struct Engine {
    snapshot: Box<Snapshot>,
    sequencer: Sequencer,
    performer: Performer,
    master: Master,
    link: Link,
    block: Stereo,
    /// Frames of `block` that have been handed out.
    used: usize,
}

impl Engine {
    pub fn new(settings: Settings, snapshot: Box<Snapshot>) -> (Self, Remote) {
        // Their first use allocates and locks.
        LazyLock::force(&oscillator::TABLES);
        LazyLock::force(&vector::LEVEL);
        LazyLock::force(&sinc::KERNELS);
        let (link, mut remote) = remote::connect();
        remote.watch(&snapshot);
        let engine = Self {
            snapshot,
            sequencer: Sequencer::new(settings.rate),
            performer: Performer::new(settings.rate, settings.polyphony),
            master: Master::new(settings.rate, settings.effects, settings.limiter),
            link,
            block: [SILENCE; 2],
            used: BLOCK,
        };
        (engine, remote)
    }

    /// How many frames late the output is.
    pub fn latency(&self) -> usize {
        self.master.latency()
    }

    /// Fills `out` with left and right. Blocks of a fixed size make the result independent of how
    /// much is asked for at a time.
    pub fn process(&mut self, out: &mut [[f32; 2]]) {
        vector::without_denormals(|| {
            for frame in out {
                if self.used == BLOCK {
                    self.render_block();
                }
                *frame = [self.block[0][self.used], self.block[1][self.used]];
                self.used += 1;
            }
        });
    }

    fn render_block(&mut self) {
        while let Some(command) = self.link.next_command() {
            self.obey(command);
        }
        self.sequencer.advance(&mut self.snapshot, &mut self.performer);
        let Snapshot { rack, strips, .. } = &mut *self.snapshot;
        self.performer.voices.render(&rack.modules, strips, &mut self.master.monitor);
        (self.block, self.used) = (self.master.mix(strips), 0);
        self.link.report(self.sequencer.position(), self.performer.voices.len(), &self.block);
    }

    fn obey(&mut self, command: Command) {
        let Self { snapshot, sequencer, performer, .. } = self;
        match command {
            Command::Load(new) => self.load(new),
            Command::Play => sequencer.play(snapshot, performer),
            Command::Stop => sequencer.stop(performer),
            Command::Seek(tick) => sequencer.seek(tick, snapshot, performer),
            Command::Cue(frame) => sequencer.cue(frame, snapshot),
            Command::Loop(range) => sequencer.looped = range,
            Command::Panic => {
                performer.voices.iter_mut().for_each(|(voice, _)| voice.fade_out(voices::QUICK_FADE_SECONDS));
                self.master.hush();
            }
            Command::Audition { track, sound, key, velocity } => {
                performer.audition(
                    snapshot,
                    track.and_then(|id| snapshot.index_of(id)),
                    sound,
                    key,
                    velocity,
                );
            }
            Command::EndAuditions => performer.end_auditions(),
        }
    }

    fn load(&mut self, new: Box<Snapshot>) {
        let old = std::mem::replace(&mut self.snapshot, new);
        for (track, strip) in old.song.tracks.iter().zip(&old.strips) {
            match self.snapshot.index_of(track.id) {
                Some(index) => self.snapshot.strips[index].inherit(strip),
                None => self.master.monitor.absorb(strip),
            }
        }
        self.sequencer.follow_edit(&old, &mut self.snapshot);
        self.performer.follow_edit(&old, &self.snapshot, self.sequencer.position());
        self.link.retire(old);
    }
}
