//! The engine that the sound card calls.

use super::{
    clock::BlockClock,
    command::EngineCommand,
    live_timing::LiveScheduler,
    midi_queues::MidiQueues,
    remote::{self, Remote, RemoteLink},
    renderer::{Renderer, process_cycle},
    settings::EngineSettings,
    snapshot::Snapshot,
    sync::{Follower, Leader},
    voices::QUICK_FADE_SECONDS,
};
use crate::dsp::{BLOCK, SILENCE, Stereo, oscillator, sinc, vector};
use std::{
    sync::{LazyLock, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

/// Keeps a flood of MIDI input from stalling the audio. About 190,000 messages per second still get through.
const MOST_LIVE_A_BLOCK: usize = 256;

pub struct Engine {
    pub(super) renderer: Renderer,
    follower: Follower,
    live_scheduler: LiveScheduler,
    link: RemoteLink,
    block: Stereo,
    /// The number of frames of `block` that have already been output.
    used: usize,
    /// When the next block to be rendered is heard.
    next_heard: Instant,
    /// The schedule's latency in frames.
    latency: usize,
    voice_time: Duration,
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
        let mut engine = Self {
            latency: snapshot.schedule.latency,
            renderer: Renderer::new(settings, snapshot),
            follower: Follower::new(settings.rate),
            live_scheduler: LiveScheduler::new(settings.rate),
            link,
            block: [SILENCE; 2],
            used: BLOCK,
            next_heard: Instant::now(),
            voice_time: Duration::ZERO,
        };
        engine.renderer.performer.voices.pool.reserve();
        (engine, remote)
    }

    /// Starts threads that help the audio thread. Each first calls `on_start`.
    pub fn start_workers(&mut self, count: usize, on_start: impl Fn() + Clone + Send + 'static) {
        self.renderer.start_workers(count, false, on_start);
    }

    pub fn workers(&self) -> usize {
        self.renderer.workers.len()
    }

    /// Lets the workers sleep while the audio thread can do without them. The samples are the same either way.
    pub fn pause_workers(&mut self, is_paused: bool) {
        self.renderer.workers.is_paused.store(is_paused, Relaxed);
    }

    /// Connects the engine to the queues of the MIDI ports.
    pub fn plug(&mut self, midi_queues: MidiQueues) {
        self.renderer.performer.port_sender.midi_queues = Some(midi_queues);
    }

    /// Tells the engine when the next frame that it outputs will be heard.
    pub fn set_clock(&mut self, heard: Instant) {
        self.next_heard = heard + self.renderer.rate.duration(BLOCK - self.used + self.latency);
    }

    /// Sets the time from a live message's arrival until its frame is heard, before the engine's own latency.
    pub fn set_live_latency(&mut self, latency: Duration) {
        self.live_scheduler.latency = latency + self.renderer.rate.duration(self.latency);
    }

    pub fn voices(&self) -> usize {
        self.renderer.performer.voices.len()
    }

    /// How long the voices have taken to render since the last call.
    pub fn take_voice_time(&mut self) -> Duration {
        std::mem::take(&mut self.voice_time)
    }

    /// Limits the voice count by fading out the quietest voices. The limit holds until this is called with `None`.
    pub fn allow(&mut self, voices: Option<usize>) {
        self.renderer.performer.voices.allow(voices);
    }

    /// The output latency in frames.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Fills `out` with stereo frames. Rendering uses fixed-size blocks, so the result does not depend on the length of
    /// `out`.
    pub fn process(&mut self, mut out: &mut [[f32; 2]]) {
        vector::without_denormals(|| {
            while !out.is_empty() {
                if self.used == BLOCK {
                    self.render_block();
                }
                let [left, right] = self.block.each_ref().map(|side| &side[self.used..]);
                let count = left.len().min(out.len());
                out.iter_mut()
                    .zip(left.iter().zip(right))
                    .for_each(|(frame, (left, right))| *frame = [*left, *right]);
                (out, self.used) = (&mut std::mem::take(&mut out)[count..], self.used + count);
            }
        });
        if !self.renderer.snapshot.plugins.0.is_empty() {
            self.renderer.schedule.get_mut().end_buffer();
        }
    }

    fn render_block(&mut self) {
        let heard = self.next_heard;
        (self.renderer.performer.port_sender.block_heard, self.next_heard) =
            (heard, heard + self.renderer.rate.duration(BLOCK));
        while let Some(command) = self.link.next_command() {
            if !self.follower.overrules(&command) {
                self.obey(command);
            }
        }
        self.play_live(heard);
        let clock = self.advance(heard);
        self.render_inputs(&clock);
        let Renderer { snapshot, sequencer, performer, schedule, workers, .. } = &mut self.renderer;
        process_cycle(schedule, &mut snapshot.cycle, workers);
        (self.block, self.used) = (*schedule.get_mut().output(0, 0), 0);
        self.link.report(sequencer, performer.voices.len(), &self.block);
        if sequencer.is_playing() {
            self.link.weigh(&self.block);
        }
    }

    /// Advances the song by one block, following the sync master and sending sync to other devices.
    fn advance(&mut self, heard: Instant) -> BlockClock {
        let Self { renderer: Renderer { snapshot, sequencer, performer, rate, .. }, follower, .. } = self;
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
        if let Some(midi_queues) = &performer.port_sender.midi_queues
            && let Some(timestamp) = sequencer.timestamp(heard, snapshot)
        {
            let _ = midi_queues.timestamps.try_send(timestamp);
        }
        clock
    }

    fn render_inputs(&mut self, clock: &BlockClock) {
        let renderer = &mut self.renderer;
        renderer.snapshot.cycle.clear();
        renderer.add_block(clock);
        if let Some(monitor) = renderer.snapshot.cycle.inputs.last_mut() {
            renderer.sequencer.metronome.render(&mut monitor[0]);
        }
        let started = (renderer.performer.voices.len() > 0).then(Instant::now);
        renderer.render_voices(0);
        self.voice_time += started.map_or(Duration::ZERO, |started| started.elapsed());
    }

    fn play_live(&mut self, heard: Instant) {
        let Self { renderer: Renderer { snapshot, sequencer, performer, .. }, live_scheduler, .. } = self;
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
        let Renderer { snapshot, sequencer, performer, schedule, .. } = &mut self.renderer;
        match command {
            EngineCommand::Load(new) => self.load(new),
            EngineCommand::Play => sequencer.play(0, snapshot, performer),
            EngineCommand::CountIn(bars) => sequencer.play(bars, snapshot, performer),
            EngineCommand::Click(click) => sequencer.metronome.click = click,
            EngineCommand::Stop => sequencer.stop(snapshot, performer),
            EngineCommand::Seek(tick) => sequencer.seek(tick, snapshot, performer),
            EngineCommand::Loop(range) => sequencer.looped = range,
            EngineCommand::Panic => {
                performer.voices.iter_mut().for_each(|(voice, _)| voice.fade_out(QUICK_FADE_SECONDS));
                sequencer.live_input.release_all(snapshot, performer, 0);
                performer.port_sender.panic(&snapshot.rack);
                schedule.get_mut().cut_tails();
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
        self.latency = new.schedule.latency;
        let old = self.renderer.load(new);
        if self.renderer.snapshot.sync.master != old.sync.master {
            self.follower = Follower::new(self.renderer.rate);
        }
        self.link.retire(old);
    }
}
