//! The progress of a slow job, shared between the worker threads and the thread that waits for them.

use std::{
    ops::ControlFlow,
    sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
};

#[derive(Debug, Default)]
pub struct JobProgress {
    done: AtomicU32,
    total: AtomicU32,
    is_cancelled: AtomicBool,
}

impl JobProgress {
    /// Adds steps to the total.
    pub fn expect(&self, steps: usize) {
        self.total.fetch_add(steps as u32, Relaxed);
    }

    /// Runs one of the expected steps, unless the job was cancelled.
    pub fn step<T>(&self, work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
        let result = if self.is_cancelled() { Err("was cancelled".into()) } else { work() };
        self.done.fetch_add(1, Relaxed);
        result
    }

    /// Sets the progress directly, from 0 to 1.
    pub fn set(&self, share: f32) {
        self.total.store(100, Relaxed);
        self.done.store((share * 100.0) as u32, Relaxed);
    }

    /// Like [`Self::set`], but returns `Break` if the job was cancelled.
    pub fn reach(&self, share: f32) -> ControlFlow<()> {
        self.set(share);
        if self.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// `None` while the total is still zero.
    pub fn percent(&self) -> Option<u32> {
        (100 * self.done.load(Relaxed)).checked_div(self.total.load(Relaxed))
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}
