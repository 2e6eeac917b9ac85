//! Renders a song as fast as possible. The samples are the same for any number of threads.
//!
//! Each thread has a [`RenderWorker`], which renders the buses of some of the tracks for a round of blocks. A thread
//! that finishes early mixes earlier rounds in the [`OfflineMixer`] until the other threads finish, which evens out the
//! load. Between rounds, tracks and their voices may move to another worker.

mod load_estimator;
mod offline_mixer;
mod render_worker;

use super::{EngineSettings, Snapshot};
use crate::{
    dsp::{BLOCK, Frame, vector},
    song::TrackId,
};
use load_estimator::LoadEstimator;
use offline_mixer::{OfflineMixer, RenderSink};
use rayon::prelude::*;
use render_worker::{BusBuffer, RenderWorker};
use std::{
    collections::VecDeque,
    ops::ControlFlow,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

/// Blocks per round. The threads synchronize after each round.
const ROUND: usize = 128;

/// How many rendered rounds may wait for the mixer.
const BACKLOG: usize = 4;
/// Each thread has a copy of all strips, so a song with more tracks is rendered on one thread to save memory.
const MOST_SHARED_TRACKS: usize = 1024;
/// The estimated cost of a voice that has not started yet, in the units of `Voice::effort`.
const COMING_EFFORT: u32 = 3;

/// Whether to continue rendering.
pub type RenderFlow = ControlFlow<()>;

/// The part of a song to render.
#[derive(Clone, Copy, Debug, Default)]
pub struct RenderRange {
    pub from: Frame,
    /// At this frame the sounding notes are released and no more notes start.
    pub until: Option<Frame>,
}

/// The outputs of a mixdown.
pub enum RenderOutputs {
    /// The mix, and then each of these strips by itself. `None` is General MIDI's reverb and chorus.
    Stems(Vec<Option<TrackId>>),
    /// The raw output of a track's instrument: left and right, then the reverb and chorus sends.
    Bus(TrackId),
}

pub struct OfflineRenderer {
    workers: Vec<RenderWorker>,
    mixer: OfflineMixer,
    /// With `None`, the first worker keeps all tracks.
    load_estimator: Option<LoadEstimator>,
    /// For each of the load estimator's units, the index of the worker that renders it.
    owners: Vec<usize>,
    settings: EngineSettings,
    frame: Frame,
}

impl OfflineRenderer {
    /// `snapshot` must return an identical snapshot on each call. Threads that the song cannot keep busy are not used.
    pub fn new(
        settings: EngineSettings,
        snapshot: impl Fn() -> Box<Snapshot>,
        passage: RenderRange,
        taps: &RenderOutputs,
        threads: usize,
    ) -> Self {
        let (from, first) = (passage.from, snapshot());
        // The voices of an automated patch play patch copies that belong to one worker, so they cannot move.
        let mut load_estimator =
            (threads > 1 && first.automated.is_empty() && first.strips.len() <= MOST_SHARED_TRACKS)
                .then(|| LoadEstimator::new(snapshot(), settings.rate));
        // The first worker renders the whole first round, because it starts the notes that are held across `from`.
        load_estimator.iter_mut().for_each(|load_estimator| {
            load_estimator.starts_before(Frame(from.0 + (ROUND * BLOCK) as i64)).for_each(drop)
        });
        let units = load_estimator.as_ref().map_or(1, LoadEstimator::units);
        let count = threads.clamp(1, units + 1);
        let workers =
            (0..count).map(|index| RenderWorker::new(settings, snapshot(), passage, index == 0)).collect();
        Self {
            workers,
            mixer: OfflineMixer::new(settings, first, passage, taps),
            load_estimator,
            owners: vec![0; units],
            settings,
            frame: from,
        }
    }

    /// Passes the outputs to `take` block by block, until `take` returns `Break`.
    pub fn run(mut self, mut take: impl RenderSink + Send) {
        let pool = (self.workers.len() > 1)
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(self.workers.len()).build());
        match pool {
            Some(Ok(pool)) => pool.install(|| self.run_together(&mut take)),
            _ => vector::without_denormals(|| self.run_alone(&mut take)),
        }
    }

    fn run_alone(&mut self, take: &mut impl RenderSink) {
        loop {
            let (strips, voices) = self.workers[0].next_block();
            if self.mixer.mix_from(strips, voices, take).is_break() {
                return;
            }
        }
    }

    fn run_together(&mut self, take: &mut (impl RenderSink + Send)) {
        let mut backlog = Backlog::default();
        while !backlog.has_ended {
            let mut buffers = backlog.spare.pop().unwrap_or_default();
            buffers.resize_with(self.workers.len(), BusBuffer::default);
            let (busy, mixer) =
                (AtomicUsize::new(buffers.len()), Mutex::new((&mut self.mixer, &mut backlog, &mut *take)));
            self.workers.par_iter_mut().zip(&mut buffers).with_max_len(1).for_each(|(worker, buffer)| {
                vector::without_denormals(|| {
                    worker.record(ROUND, buffer);
                    busy.fetch_sub(1, Relaxed);
                    if let Ok(mut mixer) = mixer.try_lock() {
                        let (mixer, backlog, take) = &mut *mixer;
                        backlog.mix_pending(mixer, take, || busy.load(Relaxed) > 0);
                    }
                })
            });
            backlog.rounds.push_back(buffers);
            self.frame.0 += (ROUND * BLOCK) as i64;
            self.assign_tracks(backlog.rounds.len());
        }
    }

    /// Assigns tracks to workers for the next round.
    fn assign_tracks(&mut self, backlog: usize) {
        let Some(load_estimator) = &mut self.load_estimator else { return };
        let (mut efforts, mut voices) = (vec![0; self.owners.len()], 0);
        for (unit, starting) in load_estimator.starts_before(Frame(self.frame.0 + (ROUND * BLOCK) as i64)) {
            efforts[unit] += COMING_EFFORT * starting;
            voices += starting as usize;
        }
        for (track, effort) in self.workers.iter().flat_map(RenderWorker::efforts) {
            efforts[load_estimator.unit_of(track)] += effort;
            voices += 1;
        }
        // Voice stealing is deterministic only if one worker has all the voices.
        let owners = if voices >= self.settings.polyphony {
            vec![0; efforts.len()]
        } else {
            balanced(
                &efforts,
                &self.owners,
                &Vec::from_iter(self.workers.iter().map(|own| own.pace)),
                backlog,
            )
        };
        if owners != self.owners {
            render_worker::move_tracks(&mut self.workers, |track| owners[load_estimator.unit_of(track)]);
            self.owners = owners;
        }
    }
}

/// Rounds that have been rendered but not yet mixed.
#[derive(Default)]
struct Backlog {
    rounds: VecDeque<Vec<BusBuffer>>,
    /// How many blocks of the oldest round have been mixed.
    mixed: usize,
    spare: Vec<Vec<BusBuffer>>,
    has_ended: bool,
}

impl Backlog {
    fn mix_pending(
        &mut self,
        mixer: &mut OfflineMixer,
        take: &mut impl RenderSink,
        has_time: impl Fn() -> bool,
    ) {
        while let Some(buffers) =
            self.rounds.front().filter(|_| !self.has_ended && (self.rounds.len() > BACKLOG || has_time()))
        {
            self.has_ended = mixer.mix(buffers, self.mixed, take).is_break();
            self.mixed = (self.mixed + 1) % ROUND;
            if self.mixed == 0 {
                self.spare.extend(self.rounds.pop_front());
            }
        }
    }
}

/// Assigns the units, heaviest first, each to the worker that would finish it soonest. The last worker gets less work
/// as the backlog grows, to leave time for mixing. Moving a unit makes its cache cold, so the current assignment is
/// kept unless the new one is clearly faster.
fn balanced(efforts: &[u32], owners: &[usize], paces: &[f32], backlog: usize) -> Vec<usize> {
    const SPARED_A_ROUND: u32 = 20;
    let (workers, time) = (paces.len(), |worker: usize, effort: u32| paces[worker] * effort as f32);
    let mut start = vec![0; workers];
    start[workers - 1] = SPARED_A_ROUND * backlog.saturating_sub(2).pow(2) as u32;
    let (mut before, mut after, mut dealt) = (start.clone(), start, owners.to_vec());
    let mut order: Vec<_> = (0..efforts.len()).filter(|&unit| efforts[unit] > 0).collect();
    order.sort_by_key(|&unit| std::cmp::Reverse(efforts[unit]));
    for unit in order {
        let done = |&worker: &usize| time(worker, after[worker] + efforts[unit]);
        dealt[unit] = (0..workers).min_by(|a, b| done(a).total_cmp(&done(b))).unwrap_or(0);
        after[dealt[unit]] += efforts[unit];
        before[owners[unit]] += efforts[unit];
    }
    let longest = |loads: &[u32]| (0..workers).map(|own| time(own, loads[own])).fold(0.0, f32::max);
    if longest(&after) < 0.93 * longest(&before) { dealt } else { owners.to_vec() }
}
