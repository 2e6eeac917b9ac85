//! The audio engine. The audio callback calls [`Engine::process`], which never allocates, frees, locks or waits.
//! [`OfflineRenderer`] produces the same samples on several threads.

mod arpeggios;
mod automated_patch;
mod bus;
mod channel;
mod checkpoints;
mod console;
mod count_in;
mod live;
mod live_timing;
mod master;
pub mod meter;
mod metronome;
pub mod midi_queues;
mod module;
mod note_stack;
mod offline;
mod performer;
mod pool;
mod port_sender;
mod rack;
mod remote;
mod sequencer;
mod snapshot;
mod streamer;
mod strip;
pub mod sync;
#[cfg(test)]
mod tests;
mod tuned;
mod voice_state;
mod voices;

pub use live::MonitoringTrack;
pub use metronome::Click;
pub use offline::{OfflineRenderer, RenderFlow, RenderOutputs, RenderRange};
pub use rack::{is_on_drum_channel, opening_sounds, presets_in_use};
pub use remote::Remote;
pub use snapshot::Snapshot;

use crate::{
    dsp::{BLOCK, SILENCE, SampleRate, Stereo, oscillator, sinc, vector},
    midi::{Key, Velocity},
    song::{Tick, TrackId},
    sound::{PresetNumber, Sound},
};
use live_timing::LiveScheduler;
use master::MasterOutput;
use midi_queues::MidiQueues;
use performer::Performer;
use remote::RemoteLink;
use sequencer::Sequencer;
use std::{
    ops::Range,
    sync::{LazyLock, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};
use sync::{Follower, Leader};

/// Keeps a flood of MIDI input from stalling the audio. About 190,000 messages per second still get through.
const MOST_LIVE_A_BLOCK: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct EngineSettings {
    pub rate: SampleRate,
    pub polyphony: usize,
    /// Enables the General MIDI reverb and chorus, and the master's inserts.
    pub effects: bool,
    pub limiter: bool,
}

impl Default for EngineSettings {
    fn default() -> Self {
        Self { rate: SampleRate::DEFAULT, polyphony: Self::POLYPHONY, effects: true, limiter: true }
    }
}

impl EngineSettings {
    pub const POLYPHONY: usize = 1024;

    pub fn dry(self) -> Self {
        Self { effects: false, limiter: false, ..self }
    }
}

pub enum EngineCommand {
    /// Switches to a new version of the song, at the same position.
    Load(Box<Snapshot>),
    Play,
    /// Plays after this many bars of click.
    CountIn(u8),
    Click(Click),
    /// Stops at the current position.
    Stop,
    Seek(Tick),

    Loop(Option<Range<Tick>>),
    /// Silences everything at once, without stopping the transport.
    Panic,
    Audition {
        track: Option<TrackId>,
        sound: (Sound, PresetNumber),
        key: Key,
        velocity: Velocity,
    },
    EndAuditions,
}

pub struct Engine {
    snapshot: Box<Snapshot>,
    sequencer: Sequencer,
    follower: Follower,
    performer: Performer,
    live_scheduler: LiveScheduler,
    master: MasterOutput,
    link: RemoteLink,
    block: Stereo,
    /// The number of frames of `block` that have already been output.
    used: usize,
    rate: SampleRate,
    /// When the next block to be rendered is heard.
    next_heard: Instant,
}

impl Engine {
    pub fn new(settings: EngineSettings, mut snapshot: Box<Snapshot>) -> (Self, Remote) {
        // The first use of each of these allocates and locks, so it must not happen on the audio thread.
        LazyLock::force(&oscillator::TABLES);
        vector::level();
        LazyLock::force(&sinc::KERNELS);
        LazyLock::force(&crate::dsp::rounded_sinc::WEIGHTS);
        crate::sound::Source::warm_up();
        let (link, mut remote) = remote::connect(settings);
        remote.prepare_snapshot(&mut snapshot);
        let mut performer = Performer::new(settings.rate, settings.polyphony);
        performer.voices.pool.reserve();
        let engine = Self {
            snapshot,
            sequencer: Sequencer::new(settings.rate),
            follower: Follower::new(settings.rate),
            performer,
            live_scheduler: LiveScheduler::new(settings.rate),
            master: MasterOutput::new(settings),
            link,
            block: [SILENCE; 2],
            used: BLOCK,
            rate: settings.rate,
            next_heard: Instant::now(),
        };
        (engine, remote)
    }

    /// Connects the engine to the queues of the MIDI ports.
    pub fn plug(&mut self, midi_queues: MidiQueues) {
        self.performer.port_sender.midi_queues = Some(midi_queues);
    }

    /// Tells the engine when the next frame that it outputs will be heard.
    pub fn set_clock(&mut self, heard: Instant) {
        self.next_heard = heard + self.rate.duration(BLOCK - self.used + self.latency());
    }

    /// Sets the time from a live message's arrival until its frame is heard, before the engine's own latency.
    pub fn set_live_latency(&mut self, latency: Duration) {
        self.live_scheduler.latency = latency + self.rate.duration(self.latency());
    }

    pub fn voices(&self) -> usize {
        self.performer.voices.len()
    }

    /// Limits the voice count by fading out the quietest voices. The limit holds until this is called with `None`.
    pub fn allow(&mut self, voices: Option<usize>) {
        self.performer.voices.allow(voices);
    }

    /// The output latency in frames.
    pub fn latency(&self) -> usize {
        self.master.latency() + self.snapshot.console.latencies[2]
    }

    /// Fills `out` with stereo frames. Rendering uses fixed-size blocks, so the result does not depend on the length of
    /// `out`.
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
        let heard = self.next_heard;
        (self.performer.port_sender.block_heard, self.next_heard) =
            (heard, heard + self.rate.duration(BLOCK));
        while let Some(command) = self.link.next_command() {
            if !self.follower.overrules(&command) {
                self.obey(command);
            }
        }
        self.play_live(heard);
        let clock = self.advance(heard);
        if let Some(midi_queues) = &self.performer.port_sender.midi_queues
            && let Some(timestamp) = self.sequencer.timestamp(heard, &self.snapshot)
        {
            let _ = midi_queues.timestamps.try_send(timestamp);
        }
        self.sequencer.metronome.render(&mut self.master.monitor);
        self.performer.render(&mut self.snapshot, self.sequencer.position(), &mut self.master.monitor);
        (self.block, self.used) = (self.master.mix(&mut self.snapshot, &clock), 0);
        self.link.report(&self.sequencer, self.performer.voices.len(), &self.block);
        if self.sequencer.is_playing() {
            self.link.weigh(&self.block);
        }
    }

    /// Advances the song by one block, following the sync master and sending sync to other devices.
    fn advance(&mut self, heard: Instant) -> console::BlockClock {
        let Self { snapshot, sequencer, follower, performer, rate, .. } = self;
        follower.steer(heard, sequencer, snapshot, performer);
        let mut clock = sequencer.advance(snapshot, performer);
        follower.retime(&mut clock, snapshot);
        performer.tempo_offset = clock.tempo_offset;
        Leader {
            sequencer,
            port_sender: &performer.port_sender,
            rate: *rate,
            is_following: follower.is_in_charge(),
        }
        .lead(snapshot);
        clock
    }

    fn play_live(&mut self, heard: Instant) {
        let Self { snapshot, sequencer, performer, live_scheduler, .. } = self;
        // The stamps of different ports can be slightly out of order, and a note must not end before it starts.
        let mut frame = 0;
        for _ in 0..MOST_LIVE_A_BLOCK {
            let Some(midi_queues) = &performer.port_sender.midi_queues else { return };
            if let Some((live, due)) = live_scheduler.next_due(&midi_queues.live, heard) {
                frame = frame.max(due);
                sequencer.live_input.play(live, snapshot, performer, frame);
            } else if !live_scheduler.is_waiting() && midi_queues.live_overflowed.swap(false, Relaxed) {
                sequencer.live_input.release_all(snapshot, performer, frame);
            } else {
                return;
            }
        }
    }

    fn obey(&mut self, command: EngineCommand) {
        let Self { snapshot, sequencer, performer, .. } = self;
        match command {
            EngineCommand::Load(new) => self.load(new),
            EngineCommand::Play => sequencer.play(0, snapshot, performer),
            EngineCommand::CountIn(bars) => sequencer.play(bars, snapshot, performer),
            EngineCommand::Click(click) => sequencer.metronome.click = click,
            EngineCommand::Stop => sequencer.stop(snapshot, performer),
            EngineCommand::Seek(tick) => sequencer.seek(tick, snapshot, performer),

            EngineCommand::Loop(range) => sequencer.looped = range,
            EngineCommand::Panic => {
                performer.voices.iter_mut().for_each(|(voice, _)| voice.fade_out(voices::QUICK_FADE_SECONDS));
                sequencer.live_input.release_all(snapshot, performer, 0);
                performer.port_sender.panic(&snapshot.rack);
                self.master.cut_tails();
                snapshot.console.cut_tails();
            }
            EngineCommand::Audition { track, sound, key, velocity } => {
                performer.audition(
                    snapshot,
                    track.and_then(|id| snapshot.index_of(id)),
                    sound,
                    key,
                    velocity,
                );
            }
            EngineCommand::EndAuditions => performer.end_auditions(),
        }
    }

    fn load(&mut self, new: Box<Snapshot>) {
        let mut old = std::mem::replace(&mut self.snapshot, new);
        self.snapshot.console.inherit(&mut old.console);
        self.snapshot.sync.inherit(&old.sync, &mut self.performer.port_sender);
        if self.snapshot.sync.master != old.sync.master {
            self.follower = Follower::new(self.rate);
        }
        self.snapshot
            .automated
            .iter_mut()
            .for_each(|automated| _ = automated.advance(self.sequencer.position(), self.rate));
        self.sequencer.follow_edit(&old, &mut self.snapshot, &mut self.performer);
        self.performer.follow_patches(&old, &self.snapshot);
        self.link.retire(old);
    }
}
