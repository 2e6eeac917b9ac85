//! Polls the audio device or files on a background thread, so that an idle window needs no timer.

use super::job::Job;
use crate::devices::midi::InputHub;
use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

pub struct Poller<T> {
    job: Job<Option<T>>,
    has_found: Arc<AtomicBool>,
}

impl<T: Send + 'static> Poller<T> {
    /// Calls `look` at this interval until it returns a value, then wakes the window through `inlet`.
    pub fn start(
        every: Duration,
        input_hub: InputHub,
        mut look: impl FnMut() -> Option<T> + Send + 'static,
    ) -> Self {
        let has_found = Arc::<AtomicBool>::default();
        let shared = Arc::clone(&has_found);
        let job = Job::start(move |progress| {
            loop {
                thread::park_timeout(every);
                if progress.is_cancelled() {
                    return Ok(None);
                }
                if let Some(found) = look() {
                    shared.store(true, Relaxed);
                    input_hub.wake();
                    return Ok(Some(found));
                }
            }
        });
        Self { job, has_found }
    }

    /// Whether [`Self::take`] is about to return a value.
    pub fn has_found(&self) -> bool {
        self.has_found.load(Relaxed)
    }

    pub fn take(&mut self) -> Option<T> {
        self.job.outcome()?.ok()?
    }
}
