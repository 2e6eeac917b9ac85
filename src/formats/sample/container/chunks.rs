//! Lists the chunks of a WAV, Wave64, AIFF or CAF file without reading its audio.

use super::{Codec, Container};
use crate::formats::{
    riff::{self, ByteOrder, u32_at, u64_at},
    sample::source::ByteSource,
};
use std::ops::Range;

const MOST_CHUNKS: usize = 10_000;
const LARGEST_METADATA: u64 = 1 << 20;
/// Fewer bytes than this after the audio are taken for padding.
const LEAST_TRAILING_BYTES: u64 = 4096;

#[derive(Clone, Copy)]
pub struct ChunkLayout {
    pub order: ByteOrder,
    /// 8 in RIFF and AIFF. CAF has 12, with a 64-bit size. Wave64 has 24, with a GUID and a size that counts the header.
    pub header_bytes: u64,
    /// The name of the audio chunk, and the size of the fields that precede its audio.
    pub audio: (&'static [u8; 4], u64),
}

pub struct Chunks {
    list: Vec<([u8; 4], Range<u64>)>,
    is_cut_off: bool,
    /// Whether the writer never filled in the size of the audio.
    pub is_unfinished: bool,
    trailing_bytes: u64,
}

/// A program that writes to a pipe cannot know the size, and writes a value near the signed or unsigned maximum.
pub fn is_placeholder(size: u64) -> bool {
    matches!(size, 0x7E00_0000..=0x8000_FFFF | 0xFFFF_0000..=0xFFFF_FFFF | 0x7FFF_FFFF_FFFF_0000..)
}

impl ChunkLayout {
    fn header(self, source: &mut ByteSource, at: u64) -> Option<([u8; 4], u64)> {
        let bytes = source.bytes(at, self.header_bytes as usize);
        let size = match self.header_bytes {
            8 => u32_at(bytes, 4, self.order)?.into(),
            12 => u64_at(bytes, 4, self.order)?,
            _ => u64_at(bytes, 16, self.order)?.saturating_sub(self.header_bytes),
        };
        Some((*bytes.first_chunk()?, size))
    }

    /// Whether a whole chunk begins at `at`, or after at most `slack` stray bytes.
    fn has_chunk_near(self, source: &mut ByteSource, at: u64, slack: u64) -> bool {
        let end = source.end;
        (at..=at + slack).any(|at| {
            self.header(source, at)
                .is_some_and(|(name, size)| riff::is_name(&name) && size <= end - at - self.header_bytes)
        })
    }

    /// Pad bytes may be missing, and stray bytes between chunks are skipped.
    pub fn read(self, source: &mut ByteSource, mut at: u64) -> Chunks {
        let mut chunks =
            Chunks { list: Vec::new(), is_cut_off: false, is_unfinished: false, trailing_bytes: 0 };
        while chunks.list.len() < MOST_CHUNKS
            && let Some(start) = source.find(at, riff::is_name)
            && let Some((name, mut size)) = self.header(source, start)
        {
            let body = start + self.header_bytes;
            if name == *self.audio.0 && chunks.range(&name).is_none() {
                size = self.audio_size(source, body, size, &mut chunks);
            }
            at = body.saturating_add(size).min(source.end).max(body);
            chunks.list.push((name, body..at));
        }
        chunks
    }

    fn audio_size(self, source: &mut ByteSource, body: u64, stated: u64, chunks: &mut Chunks) -> u64 {
        // RF64 and BW64 keep the real size in `ds64`.
        let long = u64_at(&chunks.bytes(source, b"ds64"), 8, self.order);
        let size = long.filter(|_| stated == u64::from(u32::MAX) || stated == 0).unwrap_or(stated);
        let left = source.end.saturating_sub(body);
        chunks.is_unfinished = match size {
            _ if size <= self.audio.1 => !self.has_chunk_near(source, body + self.audio.1, 0),
            _ => size == u64::from(u32::MAX) || (size > left && is_placeholder(size)),
        };
        if chunks.is_unfinished {
            return left;
        }
        chunks.is_cut_off = size > left;
        if left.saturating_sub(size) >= LEAST_TRAILING_BYTES
            && !self.has_chunk_near(source, body + size, 16)
            && !source.is_tag_or_padding(body + size.next_multiple_of(2))
        {
            chunks.trailing_bytes = left - size;
        }
        size
    }
}

impl Chunks {
    pub fn range(&self, wanted: &[u8; 4]) -> Option<Range<u64>> {
        self.list.iter().find(|(name, _)| name == wanted).map(|(_, range)| range.clone())
    }

    /// The content of a chunk that is not audio. It is empty if there is no such chunk.
    pub fn bytes(&self, source: &mut ByteSource, name: &[u8; 4]) -> Vec<u8> {
        let range = self.range(name).unwrap_or_default();
        source.bytes(range.start, (range.end - range.start).min(LARGEST_METADATA) as usize).to_vec()
    }

    pub fn container(&self, codec: Codec, data: Range<u64>) -> Container {
        let mut container = Container::new(codec, data.start.min(data.end)..data.end);
        (container.losses.is_cut_off, container.losses.trailing_bytes) =
            (self.is_cut_off, self.trailing_bytes);
        container
    }
}
