//! Has the disk take a long file in while it is still being made, so that little is left to wait for at the end.

use crate::formats::file::Handle;
use crossbeam_channel::{Sender, bounded};
use std::{
    io,
    thread::{self, JoinHandle},
};

const FRAMES_A_SYNC: usize = 1 << 20;

#[derive(Default)]
pub struct WriteBack {
    frames: usize,
    waiter: Option<(Sender<()>, JoinHandle<io::Result<()>>)>,
}

impl WriteBack {
    /// It takes a thread and a descriptor, so only the files that stay open get this help.
    pub fn count(&mut self, frames: usize, handle: &Handle) -> io::Result<()> {
        self.frames += frames;
        let Some(file) = handle.kept_open().filter(|_| self.frames >= FRAMES_A_SYNC) else { return Ok(()) };
        if self.waiter.is_none() {
            let ((bell, rings), file) = (bounded(1), file.try_clone()?);
            self.waiter =
                Some((bell, thread::spawn(move || rings.iter().try_for_each(|()| file.sync_data()))));
        }
        self.frames = 0;
        self.waiter.iter().for_each(|(bell, _)| _ = bell.try_send(()));
        Ok(())
    }

    /// The system reports a failed write only once, so it may be here alone.
    pub fn finish(self) -> io::Result<()> {
        self.waiter.map(|(_, thread)| thread).and_then(|thread| thread.join().ok()).unwrap_or(Ok(()))
    }
}
