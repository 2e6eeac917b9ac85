//! Plays a song once, as fast as it goes, with the same samples on any number of threads.
//!
//! Each thread has a [`Section`] of the tracks, and records their buses for a round of blocks. A
//! thread that has finished mixes earlier rounds at the [`Desk`] until the others have too, which
//! evens out their loads. Between rounds, tracks and their voices may move to another section.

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

/// Blocks between two meetings of the threads.
const ROUND: usize = 128;

/// Rounds that may wait for the desk.
const BACKLOG: usize = 4;
/// Each thread has a copy of all strips, which for more would take too much memory.
const MOST_SHARED_TRACKS: usize = 1024;
/// A voice that is yet to start, in the units of `Voice::effort`.
const COMING_EFFORT: u32 = 3;

/// Whether to go on.
pub type Flow = ControlFlow<()>;

/// The part of a song that is played.
#[derive(Clone, Copy, Debug, Default)]
pub struct Passage {
    pub from: Frame,
    /// Where its notes are let go and no more start.
    pub until: Option<Frame>,
}

/// The outputs of a mixdown.
pub enum Taps {
    /// The mix, and then each of these strips by itself. `None` is General MIDI's reverb and chorus.
    Stems(Vec<Option<TrackId>>),
    /// What a track's instrument gives: left and right, and then its two sends.
    Bus(TrackId),
}

pub struct Offline {
    sections: Vec<Section>,
    desk: Desk,
    /// Without one, the first section keeps all tracks.
    scout: Option<Scout>,
    /// The section of each of the scout's units.
    owners: Vec<usize>,
    settings: Settings,
    frame: Frame,
}

impl Offline {
    /// `snapshot` makes the same one each time. More threads than the song can keep busy stay unused.
    pub fn new(
        settings: Settings,
        snapshot: impl Fn() -> Box<Snapshot>,
        passage: Passage,
        taps: &Taps,
        threads: usize,
    ) -> Self {
        let (from, first) = (passage.from, snapshot());
        // The voices of an automated patch play copies that only their own section has.
        let mut scout = (threads > 1 && first.turned.is_empty() && first.strips.len() <= MOST_SHARED_TRACKS)
            .then(|| Scout::new(snapshot(), settings.rate));
        // The first round is all the first section's, for it starts the notes that are held across `from`.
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

    /// Hands `take` the outputs block by block, until it breaks.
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

    /// Gives each section its tracks for the coming round.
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
        // Only a section that has all voices can tell which one to steal.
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

/// Rounds that are recorded and not yet mixed.
#[derive(Default)]
struct Backlog {
    rounds: VecDeque<Vec<Tape>>,
    /// Blocks of the first that are done.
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

/// Deals the units out, the heaviest first and each to the section that is done with it soonest. The last section is
/// spared for the desk, the more the further that is behind. Moving costs a cold cache, so what is
/// nearly as good stays.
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
