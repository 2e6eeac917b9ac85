//! What the bridge needs from the operating system: shared memory, and waiting on a word of it.
#![expect(unsafe_code, reason = "memory that another process shares, and system calls in C")]

use std::{
    fs::File,
    io::{self, Write},
    sync::atomic::AtomicU32,
};

/// A file in memory, as words that two processes may change at any time.
pub struct SharedMemory(memmap2::MmapRaw);

impl SharedMemory {
    /// Returns the memory, and its file. The file can be removed once the other process has opened it.
    pub fn create(words: usize) -> io::Result<(Self, tempfile::TempPath)> {
        let builder = tempfile::Builder::new().prefix("pianola-").clone();
        let mut file = builder.tempfile_in("/dev/shm").or_else(|_| builder.tempfile())?;
        // Writing the zeros makes a full disk an error here, and not a crash at the first use.
        file.write_all(&vec![0; 4 * words])?;
        Ok((Self::of(file.as_file())?, file.into_temp_path()))
    }

    pub fn of(file: &File) -> io::Result<Self> {
        let memory = Self(memmap2::MmapRaw::map_raw(file)?);
        // Touching each page now spares the audio thread the page faults.
        memory
            .words()
            .iter()
            .step_by(1024)
            .for_each(|word| _ = word.fetch_add(0, std::sync::atomic::Ordering::Relaxed));
        Ok(memory)
    }

    pub fn words(&self) -> &[AtomicU32] {
        // SAFETY: the mapping is aligned to a page and lives as long as `self`, and it is only ever used through atomics.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), self.0.len() / 4) }
    }
}

pub use platform::*;

#[cfg(target_os = "linux")]
mod platform {
    use std::{fs::File, io, os::fd::AsFd, sync::atomic::AtomicU32, time::Duration};

    /// Sleeps while `word` holds `value`, for at most `limit`. It may return early.
    pub fn wait(word: &AtomicU32, value: u32, limit: Duration) {
        let limit = libc::timespec { tv_sec: limit.as_secs() as _, tv_nsec: limit.subsec_nanos() as _ };
        // SAFETY: both pointers are valid during the call.
        unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), libc::FUTEX_WAIT, value, &limit) };
    }

    pub fn wake(word: &AtomicU32) {
        // SAFETY: the pointer is valid during the call.
        unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), libc::FUTEX_WAKE, 1) };
    }

    /// Takes the standard output for messages. What a plug-in prints goes to the standard error instead.
    pub fn take_stdout() -> io::Result<File> {
        let own = io::stdout().as_fd().try_clone_to_owned()?;
        // SAFETY: both descriptors stay open.
        unsafe { libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO) };
        Ok(own.into())
    }

    /// Ends the process without running the exit handlers of a plug-in, which may hang.
    pub fn exit_now() -> ! {
        // SAFETY: the call takes no pointer and does not return.
        unsafe { libc::_exit(0) }
    }

    /// Whether a descriptor can be read, can be written, and has failed.
    pub fn readiness(fd: i32) -> [bool; 3] {
        let mut own = libc::pollfd { fd, events: libc::POLLIN | libc::POLLOUT, revents: 0 };
        // SAFETY: the pointer is to one local value.
        unsafe { libc::poll(&mut own, 1, 0) };
        [libc::POLLIN, libc::POLLOUT, libc::POLLERR | libc::POLLHUP].map(|bits| own.revents & bits != 0)
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use std::{io, sync::atomic::AtomicU32, time::Duration};

    pub fn wait(_: &AtomicU32, _: u32, limit: Duration) {
        std::thread::sleep(limit.min(Duration::from_micros(200)));
    }

    pub fn wake(_: &AtomicU32) {}

    pub fn take_stdout() -> io::Result<io::Stdout> {
        Ok(io::stdout())
    }

    pub fn exit_now() -> ! {
        std::process::exit(0)
    }
}
