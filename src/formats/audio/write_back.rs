//! Syncs a long file to disk in the background while it is written, so that the final sync is quick.

use crate::formats::file::LazyFileHandle;
use crossbeam_channel::{Sender, bounded};
use std::{
    io,
    thread::{self, JoinHandle},
};

const FRAMES_PER_SYNC: usize = 1 << 20;

#[derive(Default)]
pub struct WriteBack {
    frames: usize,
    waiter: Option<(Sender<()>, JoinHandle<io::Result<()>>)>,
}

impl WriteBack {
    /// Counts written frames and periodically requests a sync. Syncing needs a thread and a descriptor, so it is done
    /// only for files that stay open.
    pub fn count(&mut self, frames: usize, handle: &LazyFileHandle) -> io::Result<()> {
        self.frames += frames;
        let Some(file) = handle.kept_open().filter(|_| self.frames >= FRAMES_PER_SYNC) else { return Ok(()) };
        if self.waiter.is_none() {
            let ((sync_sender, sync_requests), file) = (bounded(1), file.try_clone()?);
            self.waiter = Some((
                sync_sender,
                thread::spawn(move || sync_requests.iter().try_for_each(|()| file.sync_data())),
            ));
        }
        self.frames = 0;
        self.waiter.iter().for_each(|(sync_sender, _)| _ = sync_sender.try_send(()));
        Ok(())
    }

    /// Returns any background sync error. The OS reports a failed write only once, so the final sync may miss it.
    pub fn finish(self) -> io::Result<()> {
        self.waiter.map(|(_, thread)| thread).and_then(|thread| thread.join().ok()).unwrap_or(Ok(()))
    }
}
