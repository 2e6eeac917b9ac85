//! Renders a song as fast as possible. The samples are the same for any number of threads.
//!
//! Each thread has a [`RenderWorker`], which renders the buses of some of the tracks for a round of blocks. A thread
//! that finishes early mixes earlier rounds in the [`OfflineMixer`] until the other threads finish, which evens out the
//! load. Between rounds, tracks and their voices may move to another worker.

mod desk;
mod scout;
mod section;

use super::{Settings, Snapshot};
use crate::{
    dsp::{BLOCK, Frame, vector},
    song::TrackId,
};
use desk::{Desk, Take};
use rayon::prelude::*;
use scout::Scout;
use section::{Section, Tape};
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
pub type Flow = ControlFlow<()>;

/// The part of a song to render.
#[derive(Clone, Copy, Debug, Default)]
pub struct Passage {
    pub from: Frame,
    /// At this frame the sounding notes are released and no more notes start.
    pub until: Option<Frame>,
}

/// The outputs of a mixdown.
pub enum Taps {
    /// The mix, and then each of these strips by itself. `None` is General MIDI's reverb and chorus.
    Stems(Vec<Option<TrackId>>),
    /// The raw output of a track's instrument: left and right, then the reverb and chorus sends.
    Bus(TrackId),
}

pub struct Offline {
    sections: Vec<Section>,
    desk: Desk,
    /// With `None`, the first worker keeps all tracks.
    scout: Option<Scout>,
    /// For each of the load estimator's units, the index of the worker that renders it.
    owners: Vec<usize>,
    settings: Settings,
    frame: Frame,
}

impl Offline {
    /// `snapshot` must return an identical snapshot on each call. Threads that the song cannot keep busy are not used.
    pub fn new(
        settings: Settings,
        snapshot: impl Fn() -> Box<Snapshot>,
        passage: Passage,
        taps: &Taps,
        threads: usize,
    ) -> Self {
        let (from, first) = (passage.from, snapshot());
        // The voices of an automated patch play patch copies that belong to one worker, so they cannot move.
        let mut scout = (threads > 1 && first.turned.is_empty() && first.strips.len() <= MOST_SHARED_TRACKS)
            .then(|| Scout::new(snapshot(), settings.rate));
        // The first worker renders the whole first round, because it starts the notes that are held across `from`.
        scout
            .iter_mut()
            .for_each(|scout| scout.starts_before(Frame(from.0 + (ROUND * BLOCK) as i64)).for_each(drop));
        let units = scout.as_ref().map_or(1, Scout::units);
        let count = threads.clamp(1, units + 1);
        let sections =
            (0..count).map(|index| Section::new(settings, snapshot(), passage, index == 0)).collect();
        Self {
            sections,
            desk: Desk::new(settings, first, passage, taps),
            scout,
            owners: vec![0; units],
            settings,
            frame: from,
        }
    }

    /// Passes the outputs to `take` block by block, until `take` returns `Break`.
    pub fn run(mut self, mut take: impl Take + Send) {
        let pool = (self.sections.len() > 1)
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(self.sections.len()).build());
        match pool {
            Some(Ok(pool)) => pool.install(|| self.run_together(&mut take)),
            _ => vector::without_denormals(|| self.run_alone(&mut take)),
        }
    }

    fn run_alone(&mut self, take: &mut impl Take) {
        loop {
            let (strips, voices) = self.sections[0].next_block();
            if self.desk.mix_from(strips, voices, take).is_break() {
                return;
            }
        }
    }

    fn run_together(&mut self, take: &mut (impl Take + Send)) {
        let mut backlog = Backlog::default();
        while !backlog.has_ended {
            let mut tapes = backlog.spare.pop().unwrap_or_default();
            tapes.resize_with(self.sections.len(), Tape::default);
            let (busy, desk) =
                (AtomicUsize::new(tapes.len()), Mutex::new((&mut self.desk, &mut backlog, &mut *take)));
            self.sections.par_iter_mut().zip(&mut tapes).with_max_len(1).for_each(|(section, tape)| {
                vector::without_denormals(|| {
                    section.record(ROUND, tape);
                    busy.fetch_sub(1, Relaxed);
                    if let Ok(mut desk) = desk.try_lock() {
                        let (desk, backlog, take) = &mut *desk;
                        backlog.work_off(desk, take, || busy.load(Relaxed) > 0);
                    }
                })
            });
            backlog.rounds.push_back(tapes);
            self.frame.0 += (ROUND * BLOCK) as i64;
            self.share_out(backlog.rounds.len());
        }
    }

    /// Assigns tracks to workers for the next round.
    fn share_out(&mut self, backlog: usize) {
        let Some(scout) = &mut self.scout else { return };
        let (mut efforts, mut voices) = (vec![0; self.owners.len()], 0);
        for (unit, starting) in scout.starts_before(Frame(self.frame.0 + (ROUND * BLOCK) as i64)) {
            efforts[unit] += COMING_EFFORT * starting;
            voices += starting as usize;
        }
        for (track, effort) in self.sections.iter().flat_map(Section::efforts) {
            efforts[scout.unit_of(track)] += effort;
            voices += 1;
        }
        // Voice stealing is deterministic only if one worker has all the voices.
        let owners = if voices >= self.settings.polyphony {
            vec![0; efforts.len()]
        } else {
            balanced(
                &efforts,
                &self.owners,
                &Vec::from_iter(self.sections.iter().map(|own| own.pace)),
                backlog,
            )
        };
        if owners != self.owners {
            section::reseat(&mut self.sections, |track| owners[scout.unit_of(track)]);
            self.owners = owners;
        }
    }
}

/// Rounds that have been rendered but not yet mixed.
#[derive(Default)]
struct Backlog {
    rounds: VecDeque<Vec<Tape>>,
    /// How many blocks of the oldest round have been mixed.
    mixed: usize,
    spare: Vec<Vec<Tape>>,
    has_ended: bool,
}

impl Backlog {
    fn work_off(&mut self, desk: &mut Desk, take: &mut impl Take, has_time: impl Fn() -> bool) {
        while let Some(tapes) =
            self.rounds.front().filter(|_| !self.has_ended && (self.rounds.len() > BACKLOG || has_time()))
        {
            self.has_ended = desk.mix(tapes, self.mixed, take).is_break();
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
    let (sections, time) = (paces.len(), |section: usize, effort: u32| paces[section] * effort as f32);
    let mut start = vec![0; sections];
    start[sections - 1] = SPARED_A_ROUND * backlog.saturating_sub(2).pow(2) as u32;
    let (mut before, mut after, mut dealt) = (start.clone(), start, owners.to_vec());
    let mut order: Vec<_> = (0..efforts.len()).filter(|&unit| efforts[unit] > 0).collect();
    order.sort_by_key(|&unit| std::cmp::Reverse(efforts[unit]));
    for unit in order {
        let done = |&section: &usize| time(section, after[section] + efforts[unit]);
        dealt[unit] = (0..sections).min_by(|a, b| done(a).total_cmp(&done(b))).unwrap_or(0);
        after[dealt[unit]] += efforts[unit];
        before[owners[unit]] += efforts[unit];
    }
    let longest = |loads: &[u32]| (0..sections).map(|own| time(own, loads[own])).fold(0.0, f32::max);
    if longest(&after) < 0.93 * longest(&before) { dealt } else { owners.to_vec() }
}
