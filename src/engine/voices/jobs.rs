//! Shares the voices out among threads. A job gets whole tracks, with their voices in the pool's order, so the samples do
//! not depend on the jobs. Voices, buffers and channel state move into the jobs and back as pointers.

use super::{
    pool::{VoicePool, VoiceSlot},
    render::{self, VoiceContext, VoiceSpan},
};
use crate::{
    engine::{
        bus::Buffer,
        module::GmModule,
        strip::TrackStrip,
        workers::{SharedTasks, Tasks, WorkerPool},
    },
    sound::Batch,
};
use atomic_refcell::AtomicRefCell;
use std::{cmp::Reverse, collections::VecDeque, mem, ops::Range, sync::Arc};

/// Smaller jobs would leave too many vector lanes empty.
const VOICES_A_JOB: usize = 48;
/// With several jobs for each thread, a wrong estimate of their cost evens out.
const MOST_JOBS_A_THREAD: usize = 4;
/// Less work than this takes longer to hand over than to do.
const FEWEST_VOICE_BLOCKS: usize = 12;
/// The typical cost of the schedule, as a share of the voices' cost.
const SCHEDULE_PERCENT: u32 = 20;
const BLOCKS_BETWEEN_PLANS: usize = 32;

#[derive(Default)]
struct VoiceJob {
    batch: Box<Batch>,
    slots: VecDeque<VoiceSlot>,
    buffers: Vec<Buffer>,
    /// The strip that each buffer belongs to.
    strips: Vec<usize>,
    sounding_blocks: usize,
}

#[derive(Default)]
pub struct VoiceTasks {
    jobs: Vec<AtomicRefCell<VoiceJob>>,
    in_use: [Range<usize>; 1],
    modules: Vec<GmModule>,
    strips: Vec<TrackStrip>,
    span: VoiceSpan,
}

impl Tasks for VoiceTasks {
    fn stages(&self) -> &[Range<usize>] {
        &self.in_use
    }

    fn run(&self, task: usize) {
        let VoiceJob { batch, slots, buffers, sounding_blocks, .. } = &mut *self.jobs[task].borrow_mut();
        let context = VoiceContext { modules: &self.modules, strips: &self.strips, span: &self.span };
        *sounding_blocks = render::render(slots.make_contiguous(), batch, (buffers, true), context);
    }
}

/// What a span of voices is rendered with, and into.
pub struct VoiceTargets<'a> {
    pub modules: &'a mut Vec<GmModule>,
    pub strips: &'a mut Vec<TrackStrip>,
    pub buffers: &'a mut [Buffer],
}

pub struct VoiceJobs {
    pub tasks: Arc<SharedTasks<VoiceTasks>>,
    threads: usize,
    /// Whether one of the threads also runs the schedule.
    is_pipelined: bool,
    /// The number of jobs in the plan, and the number of voices and of blocks rendered since it was made.
    count: usize,
    planned_voices: usize,
    age: usize,
    total_effort: u32,
    /// Scratch space: the job of each voice, the strips that have voices, and the estimated cost of each job.
    order: Vec<usize>,
    sounding: Vec<usize>,
    efforts: Vec<u32>,
}

impl VoiceJobs {
    /// `room` is the most voices that there can be.
    pub fn new(threads: usize, is_pipelined: bool, room: usize) -> Self {
        let (tasks, most) = (Arc::<SharedTasks<VoiceTasks>>::default(), MOST_JOBS_A_THREAD * threads);
        let job = |_| VoiceJob {
            slots: VecDeque::with_capacity(room),
            buffers: Vec::with_capacity(room),
            strips: Vec::with_capacity(room),
            ..VoiceJob::default()
        };
        tasks.get_mut().jobs = (0..most).map(job).map(AtomicRefCell::new).collect();
        let [order, sounding] = [(); 2].map(|()| Vec::with_capacity(room));
        Self {
            tasks,
            threads,
            is_pipelined,
            count: 0,
            planned_voices: 0,
            age: 0,
            total_effort: 0,
            order,
            sounding,
            efforts: Vec::with_capacity(most),
        }
    }

    /// Makes the next span plan anew, since a new snapshot's strips have no jobs yet.
    pub fn forget_plan(&mut self) {
        self.planned_voices = 0;
    }

    /// Returns whether the voices are worth sharing out.
    pub fn plan(&mut self, pool: &VoicePool, strips: &mut [TrackStrip], blocks: usize) -> bool {
        self.age += blocks;
        if pool.len() * blocks < FEWEST_VOICE_BLOCKS {
            return false;
        }
        if self.age > BLOCKS_BETWEEN_PLANS
            || 4 * pool.len().abs_diff(self.planned_voices) > self.planned_voices
        {
            (self.age, self.planned_voices) = (0, pool.len());
            self.estimate(pool, strips);
            self.assign(strips);
        }
        self.count > 1
    }

    fn estimate(&mut self, pool: &VoicePool, strips: &mut [TrackStrip]) {
        self.sounding.clear();
        strips.iter_mut().for_each(|strip| strip.share.effort = 0);
        for own in pool.iter() {
            let strip = own.voice_state.strip(strips);
            self.sounding.extend((strips[strip].share.effort == 0).then_some(strip));
            strips[strip].share.effort += own.voice.effort();
        }
        self.total_effort = self.sounding.iter().map(|&strip| strips[strip].share.effort).sum();
        self.sounding.sort_unstable_by_key(|&strip| Reverse(strips[strip].share.effort));
    }

    /// Gives each track, heaviest first, to the job with the least work. A track that moves to another core finds its
    /// cache cold, so the current plan stays unless the new one is clearly better.
    fn assign(&mut self, strips: &mut [TrackStrip]) {
        let wanted =
            (self.planned_voices / VOICES_A_JOB / self.threads).clamp(1, MOST_JOBS_A_THREAD) * self.threads;
        self.count = wanted.min(self.sounding.len());
        let now = self.longest_job(strips, |strip, efforts| strip.share.job % efforts.len());
        let lightest = |efforts: &[u32]| (0..efforts.len()).min_by_key(|&job| efforts[job]).unwrap_or(0);
        if 100 * self.longest_job(strips, |_, efforts| lightest(efforts)) < 90 * now {
            self.longest_job(strips, |strip, efforts| {
                strip.share.job = lightest(efforts);
                strip.share.job
            });
        }
    }

    /// The cost of the dearest job, if `choose` picks each track's job from the costs so far.
    fn longest_job(
        &mut self,
        strips: &mut [TrackStrip],
        choose: impl Fn(&mut TrackStrip, &[u32]) -> usize,
    ) -> u32 {
        self.efforts.clear();
        self.efforts.resize(self.count, 0);
        let reserve = if self.is_pipelined && self.count == self.threads {
            self.total_effort * SCHEDULE_PERCENT / 100
        } else {
            0
        };
        self.efforts[self.count - 1] = reserve;
        for &strip in &self.sounding {
            let job = choose(&mut strips[strip], &self.efforts);
            self.efforts[job] += strips[strip].share.effort;
        }
        self.efforts.iter().copied().max().unwrap_or(0)
    }

    /// As [`render::render`].
    pub fn render(
        &mut self,
        pool: &mut VoicePool,
        mut targets: VoiceTargets,
        span: VoiceSpan,
        workers: &WorkerPool,
    ) -> usize {
        self.hand_out(pool, &mut targets, span);
        self.tasks.run(workers);
        let tasks = &mut *self.tasks.get_mut();
        tasks.swap_context(&mut targets);
        pool.extend(self.order.drain(..).filter_map(|job| tasks.jobs[job].get_mut().slots.pop_front()));
        let mut sounding_blocks = 0;
        for job in tasks.jobs[..self.count].iter_mut().map(AtomicRefCell::get_mut) {
            job.strips
                .drain(..)
                .zip(job.buffers.drain(..))
                .for_each(|(strip, buffer)| targets.buffers[strip] = buffer);
            job.slots.clear();
            sounding_blocks = sounding_blocks.max(job.sounding_blocks);
        }
        sounding_blocks
    }

    fn hand_out(&mut self, pool: &mut VoicePool, targets: &mut VoiceTargets, span: VoiceSpan) {
        let tasks = &mut *self.tasks.get_mut();
        for slot in pool.drain() {
            let strip = slot.get().map_or(0, |own| own.voice_state.strip(targets.strips));
            let share = &mut targets.strips[strip].share;
            share.job = if share.job < self.count { share.job } else { share.job % self.count };
            let job = tasks.jobs[share.job].get_mut();
            if !targets.buffers[strip].is_empty() {
                share.buffer = job.buffers.len();
                job.buffers.push(mem::take(&mut targets.buffers[strip]));
                job.strips.push(strip);
            }
            job.slots.push_back(slot);
            self.order.push(share.job);
        }
        (tasks.in_use[0], tasks.span) = (0..self.count, span);
        tasks.swap_context(targets);
    }
}

impl VoiceTasks {
    fn swap_context(&mut self, targets: &mut VoiceTargets) {
        mem::swap(&mut self.modules, targets.modules);
        mem::swap(&mut self.strips, targets.strips);
    }
}
