//! Lets hundreds of files be written concurrently within a small limit on file descriptors.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    path::PathBuf,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

/// macOS allows a program 256 descriptors by default.
const MOST_KEPT_OPEN: usize = 24;
static KEPT_OPEN: AtomicUsize = AtomicUsize::new(0);

/// A handle to an existing file. Up to [`MOST_KEPT_OPEN`] handles keep their file open; the others reopen it for each
/// call.
pub struct LazyFileHandle {
    path: PathBuf,
    position: u64,
    kept: Option<File>,
}

impl LazyFileHandle {
    pub(super) fn new(path: PathBuf) -> Self {
        Self { path, position: 0, kept: None }
    }

    /// The open file, if this handle keeps it open.
    pub fn kept_open(&self) -> Option<&File> {
        self.kept.as_ref()
    }

    fn with_file<T>(&mut self, act: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        if let Some(file) = &mut self.kept {
            return act(file);
        }
        let mut file = File::options().read(true).write(true).open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        let outcome = act(&mut file)?;
        self.position = file.stream_position()?;
        let has_room =
            KEPT_OPEN.fetch_update(Relaxed, Relaxed, |open| (open < MOST_KEPT_OPEN).then_some(open + 1));
        self.kept = has_room.is_ok().then_some(file);
        Ok(outcome)
    }
}

impl Drop for LazyFileHandle {
    fn drop(&mut self) {
        KEPT_OPEN.fetch_sub(self.kept.is_some().into(), Relaxed);
    }
}

impl Read for LazyFileHandle {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.with_file(|file| file.read(bytes))
    }
}

impl Write for LazyFileHandle {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with_file(|file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for LazyFileHandle {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.with_file(|file| file.seek(to))
    }
}
