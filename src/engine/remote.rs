//! The two ends of the lock-free link to the audio thread.
//!
//! Both use only `try_` calls: crossbeam takes a mutex as soon as either end blocks.

use super::{
    checkpoints::ChaseCheckpoints,
    clips::{ClipIndexes, PrefetchPlan, Streamer},
    command::EngineCommand,
    graph::StateCache,
    meter::{AtomicLevel, StripMeter},
    mixer::{MixerOptions, RenderOutputs},
    sequencer::Sequencer,
    settings::EngineSettings,
    snapshot::Snapshot,
};
use crate::{
    dsp::{
        BLOCK, Stereo,
        loudness::{KWeighting, Loudness},
        vector,
    },
    song::{Tick, Track, TrackId},
    sound::{Layer, PatchBank},
};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64, AtomicUsize, Ordering},
    },
};

const QUEUE: usize = 256;
/// A whole number of blocks.
const SCOPE_FRAMES: usize = 4096;

#[derive(Default)]
struct Status {
    /// The number of commands that the engine had processed when it wrote this status.
    commands_done: AtomicU64,
    position: AtomicI64,
    is_playing: AtomicBool,
    voices: AtomicUsize,
    peaks: [AtomicLevel; 2],
    scope: Scope,
}

/// The latest output in mono, as `f32` bits. A reader may see a half-written block, which is invisible on screen.
struct Scope {
    samples: Box<[AtomicU32]>,
    next: AtomicUsize,
}

impl Default for Scope {
    fn default() -> Self {
        Self { samples: (0..SCOPE_FRAMES).map(|_| AtomicU32::new(0)).collect(), next: AtomicUsize::new(0) }
    }
}

impl Scope {
    fn write(&self, [left, right]: &Stereo) {
        let next = self.next.load(Ordering::Relaxed);
        for (sample, (left, right)) in self.samples[next..].iter().zip(left.iter().zip(right)) {
            sample.store((0.5 * (left + right)).to_bits(), Ordering::Relaxed);
        }
        self.next.store((next + left.len()) % SCOPE_FRAMES, Ordering::Relaxed);
    }
}

/// The audio thread's end.
pub struct RemoteLink {
    commands: Receiver<EngineCommand>,
    retired: Sender<Box<Snapshot>>,
    status: Arc<Status>,
    commands_done: u64,
    weighting: KWeighting,
    powers: Sender<f32>,
}

/// The controlling end of the link to the audio thread. Only one thread uses it.
pub struct Remote {
    commands: Sender<EngineCommand>,
    retired: Receiver<Box<Snapshot>>,
    status: Arc<Status>,
    /// Commands wait here while the queue is full, so that none is lost.
    backlog: VecDeque<EngineCommand>,
    sent: u64,
    /// The last seek, and its number among the commands.
    seek: (u64, Tick),
    meters: Vec<(TrackId, Arc<StripMeter>)>,
    settings: EngineSettings,
    state_cache: StateCache,
    clip_indexes: ClipIndexes,
    /// With the fingerprint of the controls that they were built from.
    checkpoints: Option<(u64, Arc<ChaseCheckpoints>)>,
    plan: Option<PrefetchPlan>,
    streamer: Option<Streamer>,
    loop_start: Tick,
    powers: Receiver<f32>,
    /// Measured since the transport last started.
    pub loudness: Loudness,
    /// The bank of the newest snapshot.
    bank: Option<Arc<PatchBank>>,
    /// The layers of older banks. They are kept while a voice may play them, so that the audio thread never frees one.
    outdated: Vec<Arc<Layer>>,
}

pub fn connect(settings: EngineSettings) -> (RemoteLink, Remote) {
    let ((to_engine, commands), (retired, from_engine)) = (bounded(QUEUE), bounded(QUEUE));
    let (status, (to_remote, powers)) = (Arc::<Status>::default(), bounded(QUEUE));
    let link = RemoteLink {
        commands,
        retired,
        status: Arc::clone(&status),
        commands_done: 0,
        weighting: KWeighting::new(settings.rate),
        powers: to_remote,
    };
    let remote = Remote {
        commands: to_engine,
        retired: from_engine,
        status,
        backlog: VecDeque::new(),
        sent: 0,
        seek: (0, Tick::ZERO),
        meters: Vec::new(),
        settings,
        state_cache: StateCache::default(),
        clip_indexes: ClipIndexes::new(true),
        checkpoints: None,
        plan: None,
        streamer: None,
        loop_start: Tick::ZERO,
        powers,
        loudness: Loudness::default(),
        bank: None,
        outdated: Vec::new(),
    };
    (link, remote)
}

impl RemoteLink {
    /// Returns `None` while the queue for retired snapshots is full, since the command might retire one.
    pub fn next_command(&mut self) -> Option<EngineCommand> {
        let command = (!self.retired.is_full()).then(|| self.commands.try_recv().ok())??;
        self.commands_done += 1;
        Some(command)
    }

    pub fn retire(&self, snapshot: Box<Snapshot>) {
        // With the remote gone the program is ending, and a leak beats freeing on this thread.
        if let Err(unsent) = self.retired.try_send(snapshot) {
            std::mem::forget(unsent);
        }
    }

    pub fn weigh(&mut self, [left, right]: &Stereo) {
        let frames: [_; BLOCK] = std::array::from_fn(|frame| [left[frame], right[frame]]);
        self.weighting.hear(&frames, |power| _ = self.powers.try_send(power));
    }

    pub fn report(&self, sequencer: &Sequencer, voices: usize, block: &Stereo) {
        self.status.position.store(sequencer.position().0, Ordering::Relaxed);
        self.status.is_playing.store(sequencer.is_playing(), Ordering::Relaxed);
        self.status.voices.store(voices, Ordering::Relaxed);
        self.status.commands_done.store(self.commands_done, Ordering::Release);
        self.status.scope.write(block);
        for (peak, side) in self.status.peaks.iter().zip(block) {
            peak.raise(vector::peak(side));
        }
    }
}

impl Remote {
    /// A remote that is not connected to an engine.
    pub fn detached() -> Self {
        connect(EngineSettings::default()).1
    }

    /// Compiles a snapshot's schedule, allocating the DSP state that the engine does not already have.
    pub(super) fn prepare_snapshot(&mut self, snapshot: &mut Snapshot) {
        let meter = |strip: &Track| (strip.id, Arc::new(StripMeter::with_inserts(strip.inserts.len())));
        self.meters = snapshot.song.strips().map(meter).collect();
        let options = MixerOptions {
            settings: self.settings,
            outputs: &RenderOutputs::MIX,
            meters: &self.meters,
            blocks: 1,
        };
        snapshot.prepare(&options, &mut self.state_cache, &mut self.clip_indexes);
        let (tracks, timeline) = (Arc::clone(&snapshot.clips.tracks), Arc::clone(&snapshot.timeline));
        let pool = self.clip_indexes.pool.clone().filter(|_| !tracks.is_empty());
        self.plan = pool.map(|pool| PrefetchPlan { tracks, pool, timeline, cues: [Tick::ZERO; 2] });
        self.stream();
        self.watch(snapshot);
        self.add_checkpoints(snapshot);
    }

    fn add_checkpoints(&mut self, Snapshot { song, rack, controls_fingerprint, .. }: &mut Snapshot) {
        self.checkpoints.take_if(|(fingerprint, _)| fingerprint != controls_fingerprint);
        let build =
            || Arc::new(ChaseCheckpoints::of(song, |track| rack.routes[track].module, rack.modules.len()));
        let (_, checkpoints) = self.checkpoints.get_or_insert_with(|| (*controls_fingerprint, build()));
        rack.checkpoints = Some(Arc::clone(checkpoints));
    }

    fn stream(&mut self) {
        let plan =
            self.plan.clone().map(|plan| PrefetchPlan { cues: [self.seek.1, self.loop_start], ..plan });
        match (plan, &self.streamer, Arc::clone(&self.status)) {
            (None, ..) => self.streamer = None,
            (Some(plan), Some(streamer), _) => streamer.follow(plan),
            (Some(plan), None, status) => {
                self.streamer = Some(Streamer::start(plan, self.settings.rate, move || {
                    Tick(status.position.load(Ordering::Relaxed))
                }))
            }
        }
    }

    fn watch(&mut self, snapshot: &Snapshot) {
        let Some(old) = self.bank.replace(Arc::clone(&snapshot.bank)) else { return };
        for patch in old.sampled_patches().filter(|_| !Arc::ptr_eq(&old, &snapshot.bank)) {
            if !snapshot.bank.sampled_patches().any(|kept| Arc::ptr_eq(kept, patch)) {
                self.outdated.extend(patch.layers.iter().cloned());
            }
        }
        // A layer that is listed twice would never reach a reference count of 1, and so would never be freed.
        self.outdated.sort_unstable_by_key(Arc::as_ptr);
        self.outdated.dedup_by_key(|layer| Arc::as_ptr(layer));
    }

    pub fn send(&mut self, mut command: EngineCommand) {
        match &mut command {
            EngineCommand::Seek(tick) => {
                self.seek = (self.sent + 1, *tick);
                self.stream();
            }
            EngineCommand::Loop(Some(range)) => {
                self.loop_start = range.start;
                self.stream();
            }
            EngineCommand::Play | EngineCommand::CountIn(_) => self.loudness = Loudness::default(),
            EngineCommand::Load(snapshot) => {
                self.prepare_snapshot(snapshot);
                // Only the newest of a run of waiting snapshots matters.
                if let Some(EngineCommand::Load(mut passed)) =
                    self.backlog.pop_back_if(|last| matches!(last, EngineCommand::Load(_)))
                {
                    snapshot.inherit(&mut passed);
                    self.sent -= 1;
                }
            }
            _ => {}
        }
        self.sent += 1;
        self.backlog.push_back(command);
        self.poll();
    }

    /// Frees what the engine has sent back, and passes on waiting commands.
    pub fn poll(&mut self) {
        self.retired.try_iter().for_each(drop);
        self.loudness.0.extend(self.powers.try_iter());
        self.outdated.retain(|layer| Arc::strong_count(layer) > 1);
        while let Some(command) = self.backlog.pop_front() {
            if let Err(refused) = self.commands.try_send(command) {
                self.backlog.push_front(refused.into_inner());
                break;
            }
        }
    }

    /// Whether the engine has yet to act on a command.
    pub fn is_waiting(&self) -> bool {
        self.status.commands_done.load(Ordering::Acquire) < self.sent
    }

    /// Asks the engine, since a sync master can start and stop it. `None` while commands are pending.
    pub fn is_playing(&self) -> Option<bool> {
        (!self.is_waiting()).then(|| self.status.is_playing.load(Ordering::Relaxed))
    }

    pub fn position(&self) -> Tick {
        let is_stale = self.status.commands_done.load(Ordering::Acquire) < self.seek.0;
        if is_stale { self.seek.1 } else { Tick(self.status.position.load(Ordering::Relaxed)) }
    }

    /// The frames since the last call in which an audio clip was silent because the disk was late.
    pub fn take_late_frames(&self) -> u64 {
        self.clip_indexes.pool.as_ref().map_or(0, |pool| pool.late_frames.swap(0, Ordering::Relaxed))
    }

    pub fn voices(&self) -> usize {
        self.status.voices.load(Ordering::Relaxed)
    }

    /// The latest output in mono, oldest first.
    pub fn latest_output(&self) -> Vec<f32> {
        let (newer, older) =
            self.status.scope.samples.split_at(self.status.scope.next.load(Ordering::Relaxed));
        older.iter().chain(newer).map(|sample| f32::from_bits(sample.load(Ordering::Relaxed))).collect()
    }

    /// The highest left and right levels since the last call.
    pub fn take_peaks(&self) -> [f32; 2] {
        self.status.peaks.each_ref().map(AtomicLevel::take)
    }

    pub fn meters(&self) -> &[(TrackId, Arc<StripMeter>)] {
        &self.meters
    }
}
