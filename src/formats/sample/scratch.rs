//! Disk space for decoded or resampled audio. All of it shares one anonymous temporary file, so thousands of clips need
//! one descriptor, and nothing is left behind however the program ends.

use crate::mutex::lock;
use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    sync::{Arc, Mutex, Weak},
};

const BLOCK_BYTES: u64 = 1 << 18;

/// The shared file is closed, and its space freed, when the last buffer in it is dropped.
static SHARED: Mutex<Weak<Mutex<ScratchFile>>> = Mutex::new(Weak::new());

struct ScratchFile {
    file: File,
    blocks: u64,
    free: Vec<u64>,
}

impl ScratchFile {
    fn create() -> io::Result<Self> {
        // The cache folder is preferred, since the temporary folder may be a RAM disk.
        let cache = directories::ProjectDirs::from("", "", "pianola").filter(|_| !cfg!(test));
        let cached = cache.and_then(|folders| {
            let folder = folders.cache_dir();
            std::fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder)).ok()
        });
        Ok(Self { file: cached.map_or_else(tempfile::tempfile, Ok)?, blocks: 0, free: Vec::new() })
    }

    fn allocate(&mut self) -> u64 {
        self.free.pop().unwrap_or_else(|| {
            self.blocks += 1;
            self.blocks - 1
        })
    }
}

/// An append-only byte buffer in the shared file.
pub struct ScratchBuffer {
    shared: Arc<Mutex<ScratchFile>>,
    blocks: Vec<u64>,
    pub length: u64,
}

impl ScratchBuffer {
    pub fn new() -> io::Result<Self> {
        let mut known = lock(&SHARED);
        let create = || ScratchFile::create().map(|file| Arc::new(Mutex::new(file)));
        let shared = known.upgrade().map_or_else(create, Ok)?;
        *known = Arc::downgrade(&shared);
        Ok(Self { shared, blocks: Vec::new(), length: 0 })
    }

    /// Seeks to `offset`, and returns how many of the `wanted` bytes lie in the same block.
    fn seek(&self, file: &mut File, offset: u64, wanted: usize) -> io::Result<usize> {
        let block = self.blocks.get((offset / BLOCK_BYTES) as usize).ok_or(io::ErrorKind::UnexpectedEof)?;
        file.seek(SeekFrom::Start(block * BLOCK_BYTES + offset % BLOCK_BYTES))?;
        Ok(wanted.min((BLOCK_BYTES - offset % BLOCK_BYTES) as usize))
    }

    pub fn read_exact_at(&self, out: &mut [u8], offset: u64) -> io::Result<()> {
        let (file, mut done) = (&mut lock(&self.shared).file, 0);
        while done < out.len() {
            let count = self.seek(file, offset + done as u64, out.len() - done)?;
            file.read_exact(&mut out[done..][..count])?;
            done += count;
        }
        Ok(())
    }
}

impl Write for ScratchBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut shared = lock(&self.shared);
        if self.length == self.blocks.len() as u64 * BLOCK_BYTES {
            self.blocks.push(shared.allocate());
        }
        let count = self.seek(&mut shared.file, self.length, bytes.len())?;
        shared.file.write(&bytes[..count]).inspect(|&written| self.length += written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for ScratchBuffer {
    fn drop(&mut self) {
        lock(&self.shared).free.extend(self.blocks.drain(..).rev());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_that_is_written_in_turns_or_into_freed_blocks_reads_back() {
        let bytes = |seed: u32| Vec::from_iter((0..700_000).map(|place| (place * seed % 251) as u8));
        let mut all = [1, 2].map(|seed| (ScratchBuffer::new().unwrap(), bytes(seed)));
        for start in (0..700_000).step_by(100_000) {
            all.iter_mut()
                .for_each(|(scratch, bytes)| scratch.write_all(&bytes[start..][..100_000]).unwrap());
        }
        all[0] = (ScratchBuffer::new().unwrap(), bytes(3));
        all[0].0.write_all(&bytes(3)).unwrap();
        for (scratch, bytes) in all {
            let mut read = vec![0; 600_000];
            scratch.read_exact_at(&mut read, 99_999).unwrap();
            assert!(read == bytes[99_999..][..600_000]);
        }
    }
}
