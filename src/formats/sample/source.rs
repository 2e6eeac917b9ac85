//! Buffered random access to the bytes of an audio file, on disk or in memory.

use crate::formats::file::{self, FileStamp};
use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::Path,
};

/// Reading starts small, since often only the header is wanted, and grows with each read.
const READ_AHEAD: std::ops::Range<usize> = 1 << 12..1 << 20;
const SEARCH_BYTES: usize = 1 << 12;

pub struct ByteSource {
    file: Option<File>,
    buffer: Vec<u8>,
    /// The file offset of the buffer.
    start: u64,
    read_ahead: usize,
    /// Nothing is read from here on. It is lowered to the end of the audio data within a container.
    pub end: u64,
    fault: Option<io::Error>,
}

impl ByteSource {
    pub fn open(path: &Path) -> Result<(Self, FileStamp), String> {
        let failed = |error| file::cause_of(&error);
        let file = file::open_regular(path).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        Ok((
            Self { file: Some(file), end: metadata.len(), ..Self::of_bytes(Vec::new()) },
            FileStamp::from(&metadata),
        ))
    }

    pub fn of_bytes(buffer: Vec<u8>) -> Self {
        let end = buffer.len() as u64;
        Self { file: None, buffer, start: 0, read_ahead: READ_AHEAD.start, end, fault: None }
    }

    /// Returns `wanted` bytes, or fewer at the end. A failed read ends the file, and [`Self::check`] reports it.
    pub fn bytes(&mut self, at: u64, wanted: usize) -> &[u8] {
        let count = self.end.saturating_sub(at).min(wanted as u64) as usize;
        let is_buffered = |own: &Self| at >= own.start && at + count as u64 <= own.buffered_end();
        if count == 0 {
            return &[];
        }
        if !is_buffered(self)
            && let Err(error) = self.fill(at, count)
        {
            (self.fault, self.end) = (Some(error), 0);
            return &[];
        }
        &self.buffer[(at - self.start) as usize..][..count]
    }

    fn buffered_end(&self) -> u64 {
        self.start + self.buffer.len() as u64
    }

    fn fill(&mut self, at: u64, count: usize) -> io::Result<()> {
        let stale = at.checked_sub(self.start).unwrap_or(u64::MAX).min(self.buffer.len() as u64);
        self.buffer.drain(..stale as usize);
        self.start = at;
        let from = self.buffered_end();
        let more = (at + (count + self.read_ahead) as u64).min(self.end) - from;
        self.read_ahead = (2 * self.read_ahead).min(READ_AHEAD.end);
        self.buffer.try_reserve_exact(more as usize).map_err(|_| io::ErrorKind::OutOfMemory)?;
        let mut file = self.file.as_ref().ok_or(io::ErrorKind::UnexpectedEof)?;
        file.seek(SeekFrom::Start(from))?;
        file.take(more).read_to_end(&mut self.buffer)?;
        if self.buffer.len() < count { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
    }

    pub fn check(&self) -> Result<(), String> {
        self.fault.as_ref().map_or(Ok(()), |error| Err(file::cause_of(error)))
    }

    /// Finds the first four bytes from `at` on that match.
    pub fn find(&mut self, mut at: u64, matches: impl Fn(&[u8]) -> bool) -> Option<u64> {
        if matches(self.bytes(at, 4).get(..4)?) {
            return Some(at);
        }
        loop {
            let bytes = self.bytes(at, SEARCH_BYTES + 3);
            match bytes.windows(4).position(&matches) {
                Some(place) => return Some(at + place as u64),
                None if bytes.len() < SEARCH_BYTES => return None,
                None => at += SEARCH_BYTES as u64,
            }
        }
    }

    /// Returns the offset after any ID3 tags that begin at `at`.
    pub fn skip_id3(&mut self, mut at: u64) -> u64 {
        loop {
            at += match *self.bytes(at, 10) {
                [b'I', b'D', b'3', 2..=4, _, flags, a, b, c, d] => {
                    let size = [a, b, c, d].iter().fold(0, |size, byte| size << 7 | u64::from(byte & 127));
                    size + if flags & 0x10 == 0 { 10 } else { 20 }
                }
                [b'T', b'A', b'G', ..] => 128,
                _ => return at,
            }
        }
    }

    /// Whether the bytes from `at` on are absent, a tag, or zero padding, and so cannot be lost audio.
    pub fn is_tag_or_padding(&mut self, at: u64) -> bool {
        let tags: [&[u8]; 4] = [b"ID3", b"TAG", b"APETAGEX", b"LYRICS"];
        tags.iter().any(|tag| self.bytes(at, 8).starts_with(tag))
            || self.find(at, |bytes| bytes != [0; 4]).is_none()
    }
}
