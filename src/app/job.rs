//! Runs slow work on a separate thread.

use crate::{Error, formats::JobProgress};
use std::{
    sync::Arc,
    thread::{self, JoinHandle},
};

/// Dropping a job cancels it and waits for its thread to finish.
pub struct Job<T> {
    pub progress: Arc<JobProgress>,
    thread: Option<JoinHandle<Result<T, Error>>>,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(work: impl FnOnce(&JobProgress) -> Result<T, Error> + Send + 'static) -> Self {
        let progress = Arc::<JobProgress>::default();
        let shared = Arc::clone(&progress);
        Self { progress, thread: Some(thread::spawn(move || work(&shared))) }
    }

    /// The job's result, once it has finished.
    pub fn outcome(&mut self) -> Option<Result<T, Error>> {
        let ended = self.thread.take_if(|thread| thread.is_finished())?.join();
        Some(ended.unwrap_or_else(|_| Err(Error::new("the work failed unexpectedly"))))
    }
}

/// Empties the slot once its job has finished, and returns the result.
pub fn finished<T: Send + 'static>(slot: &mut Option<Job<T>>) -> Option<Result<T, Error>> {
    let outcome = slot.as_mut()?.outcome()?;
    *slot = None;
    Some(outcome)
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.progress.cancel();
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
