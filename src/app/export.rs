//! A mixdown that runs in the background while the song goes on being edited.

use super::mixdown::{self, Options, Report};
use crate::{Error, song::Song, sound::Bank};
use std::{
    ops::ControlFlow,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    thread::{self, JoinHandle},
};

/// `None` if it was cancelled.
pub type Outcome = Result<Option<Report>, Error>;

#[derive(Default)]
struct Progress {
    percent: AtomicU32,
    cancel: AtomicBool,
}

/// Dropping it cancels it, and leaves no file.
pub struct Export {
    pub path: PathBuf,
    progress: Arc<Progress>,
    thread: Option<JoinHandle<Outcome>>,
}

impl Export {
    pub fn start(song: Song, bank: Arc<Bank>, options: Options, path: PathBuf) -> Self {
        let progress = Arc::<Progress>::default();
        let (shared, target) = (Arc::clone(&progress), path.clone());
        let thread = thread::spawn(move || {
            mixdown::write(&song, &bank, &options, &target, |share| {
                shared.percent.store((share * 100.0) as u32, Relaxed);
                if shared.cancel.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
        });
        Self { path, progress, thread: Some(thread) }
    }

    pub fn percent(&self) -> u32 {
        self.progress.percent.load(Relaxed)
    }

    pub fn cancel(&self) {
        self.progress.cancel.store(true, Relaxed);
    }

    /// How it ended, once it has.
    pub fn outcome(&mut self) -> Option<Outcome> {
        let ended = self.thread.take_if(|thread| thread.is_finished())?.join();
        Some(ended.unwrap_or_else(|_| Err(Error::in_file(&self.path, "the export failed unexpectedly"))))
    }
}

impl Drop for Export {
    fn drop(&mut self) {
        self.cancel();
        // Waiting lets the thread remove its draft.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
