//! Threads that help with rendering. Handing out a task allocates nothing and takes no lock.

use crate::dsp::vector;
use atomic_refcell::{AtomicRefCell, AtomicRefMut};
use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{
            AtomicBool, AtomicU64, AtomicUsize,
            Ordering::{AcqRel, Acquire, Relaxed, Release},
        },
    },
    thread::{self, Thread},
    time::{Duration, Instant},
};

/// A thread without work spins this long before it sleeps. Waking it takes about as long.
const SPIN: Duration = Duration::from_micros(100);
/// A thread in [`WorkerPool::help_until`] is not woken, so it spins this many times as long.
const ROUNDS_BEFORE_SLEEP: usize = 10;

/// Numbered tasks in stages. The tasks of one stage do not depend on each other.
pub trait Tasks: Send + Sync + 'static {
    fn stages(&self) -> &[Range<usize>];
    fn run(&self, task: usize);
}

/// Tasks that one thread owns, and that workers can help with during [`Self::run`].
#[derive(Default)]
pub struct SharedTasks<T> {
    tasks: AtomicRefCell<T>,
    progress: StageProgress,
}

/// It has a cache line to itself, since idle workers poll it.
#[derive(Default)]
#[repr(align(128))]
struct StageProgress {
    /// The start and the end of the unclaimed tasks, in the low and the high half.
    unclaimed: AtomicU64,
    unfinished: AtomicUsize,
    has_panicked: AtomicBool,
}

/// Marks a task as finished even if it panics, so that the owner does not wait for ever.
struct ClaimedTask<'a>(&'a StageProgress);

impl Drop for ClaimedTask<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.has_panicked.store(true, Relaxed);
        }
        self.0.unfinished.fetch_sub(1, Release);
    }
}

impl<T: Tasks> SharedTasks<T> {
    /// For the owner alone, between runs. No worker holds a borrow then.
    pub fn get_mut(&self) -> AtomicRefMut<'_, T> {
        self.tasks.borrow_mut()
    }

    /// Runs all tasks. The caller takes those that no worker has claimed, so a late worker delays nothing.
    pub fn run(&self, workers: &WorkerPool) {
        let (tasks, progress) = (self.tasks.borrow(), &self.progress);
        for stage in tasks.stages() {
            if stage.len() < 2 || !workers.can_help() {
                stage.clone().for_each(|task| tasks.run(task));
                continue;
            }
            progress.offer(stage, 1, workers);
            let mut next = Some(stage.start);
            while let Some(task) = next {
                tasks.run(task);
                progress.unfinished.fetch_sub(1, Release);
                next = progress.claim(true);
            }
            progress.wait(workers);
        }
    }

    /// Runs all tasks with a low priority: the caller first helps with the pool's earlier sources.
    pub fn run_in_background(&self, workers: &WorkerPool) {
        for stage in self.tasks.borrow().stages() {
            self.progress.offer(stage, 0, workers);
            self.progress.wait(workers);
        }
    }
}

impl StageProgress {
    /// Lets workers claim the tasks of a stage, apart from the first `kept`.
    fn offer(&self, stage: &Range<usize>, kept: usize, workers: &WorkerPool) {
        self.unfinished.store(stage.len(), Relaxed);
        self.unclaimed.store((stage.start + kept) as u64 | (stage.end as u64) << 32, Release);
        workers.wake(stage.len() - kept);
    }

    fn wait(&self, workers: &WorkerPool) {
        let is_finished = || self.unfinished.load(Acquire) == 0;
        if workers.is_pipelined {
            workers.help_until(|| is_finished().then_some(()));
        }
        while !spin_until(is_finished) {
            thread::yield_now();
        }
        assert!(!self.has_panicked.load(Relaxed), "a render worker has panicked");
    }

    /// The owner claims from the front and the workers from the back, so a task tends to stay in one core's cache.
    fn claim(&self, is_owner: bool) -> Option<usize> {
        let bounds = |packed: u64| (packed as u32 as usize, (packed >> 32) as usize);
        let take = |packed| {
            let (start, end) = bounds(packed);
            (start < end).then(|| if is_owner { packed + 1 } else { packed - (1 << 32) })
        };
        let (start, end) = bounds(self.unclaimed.fetch_update(AcqRel, Relaxed, take).ok()?);
        Some(if is_owner { start } else { end - 1 })
    }
}

/// [`SharedTasks`] of any type, as a worker sees them.
pub trait TaskSource: Send + Sync {
    /// Runs one task, and returns whether there was one.
    fn help(&self) -> bool;
}

impl<T: Tasks> TaskSource for SharedTasks<T> {
    fn help(&self) -> bool {
        let Some(task) = self.progress.claim(false) else { return false };
        let _claimed = ClaimedTask(&self.progress);
        let tasks = self.tasks.borrow();
        tasks.run(task);
        true
    }
}

/// Returns whether the condition came true within [`SPIN`].
fn spin_until(mut condition: impl FnMut() -> bool) -> bool {
    let mut start = None;
    loop {
        for _ in 0..64 {
            if condition() {
                return true;
            }
            std::hint::spin_loop();
        }
        if start.get_or_insert_with(Instant::now).elapsed() > SPIN {
            return false;
        }
    }
}

/// The workers end when this is dropped.
#[derive(Default)]
pub struct WorkerPool {
    sources: Vec<Arc<dyn TaskSource>>,
    threads: Vec<Thread>,
    is_closed: Arc<AtomicBool>,
    /// While this is set, the workers get no tasks.
    pub is_paused: AtomicBool,
    /// Whether each source has an owner thread of its own, which helps the other sources while it waits.
    pub is_pipelined: bool,
}

impl WorkerPool {
    /// Each worker first calls `on_start`. If the system refuses a thread, the pool has fewer.
    pub fn start(
        count: usize,
        is_pipelined: bool,
        sources: Vec<Arc<dyn TaskSource>>,
        on_start: impl Fn() + Clone + Send + 'static,
    ) -> Self {
        let is_closed = Arc::<AtomicBool>::default();
        let spawn = |_| {
            let (sources, is_closed, on_start) = (sources.clone(), Arc::clone(&is_closed), on_start.clone());
            let work = move || {
                on_start();
                vector::without_denormals(|| {
                    while !is_closed.load(Acquire) {
                        if !spin_until(|| sources.iter().any(|source| source.help())) {
                            thread::park();
                        }
                    }
                });
            };
            Some(thread::Builder::new().name("render worker".into()).spawn(work).ok()?.thread().clone())
        };
        let threads = (0..count).filter_map(spawn).collect();
        Self { sources, threads, is_closed, is_paused: false.into(), is_pipelined }
    }

    pub fn len(&self) -> usize {
        self.threads.len()
    }

    pub fn can_help(&self) -> bool {
        !self.is_paused.load(Relaxed) && (!self.threads.is_empty() || self.is_pipelined)
    }

    fn wake(&self, count: usize) {
        self.threads.iter().take(count).for_each(Thread::unpark);
    }

    /// Works as one of the workers until `poll` gives a value. It may sleep, so it is not for the audio thread.
    pub fn help_until<T>(&self, mut poll: impl FnMut() -> Option<T>) -> T {
        let (mut value, mut idle_rounds) = (None, 0);
        loop {
            let is_active = spin_until(|| {
                value = poll();
                value.is_some() || self.sources.iter().any(|source| source.help())
            });
            if let Some(value) = value {
                return value;
            }
            idle_rounds = if is_active { 0 } else { idle_rounds + 1 };
            if idle_rounds > ROUNDS_BEFORE_SLEEP {
                thread::sleep(SPIN)
            } else if !is_active {
                thread::yield_now()
            }
        }
    }
}

impl Drop for WorkerPool {
    fn drop(&mut self) {
        self.is_closed.store(true, Release);
        self.wake(self.threads.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each task of the second stage adds up the first stage, which must have finished.
    struct Sums {
        stages: [Range<usize>; 2],
        values: Vec<AtomicRefCell<u64>>,
    }

    impl Tasks for Sums {
        fn stages(&self) -> &[Range<usize>] {
            &self.stages
        }

        fn run(&self, task: usize) {
            let first = self.values[..8].iter().map(|value| *value.borrow());
            let amount = if task < 8 { 1 } else { first.sum() };
            *self.values[task].borrow_mut() += amount;
        }
    }

    #[test]
    fn every_task_runs_once_and_after_the_earlier_stages() {
        let sums = Sums { stages: [0..8, 8..11], values: (0..11).map(|_| 0.into()).collect() };
        let shared = Arc::new(SharedTasks { tasks: sums.into(), progress: StageProgress::default() });
        let pool = WorkerPool::start(3, false, vec![shared.clone()], || {});
        for _ in 0..2000 {
            assert_no_alloc::assert_no_alloc(|| shared.run(&pool));
            drop(shared.get_mut());
        }
        let values = Vec::from_iter(shared.get_mut().values.iter_mut().map(|value| *value.get_mut()));
        assert_eq!(values, [vec![2000; 8], vec![8 * 2000 * 2001 / 2; 3]].concat());
        assert_eq!(assert_no_alloc::violation_count(), 0);
    }
}
