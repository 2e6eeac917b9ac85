//! Lists the frames of an MPEG audio stream, and works out how many are lost where headers are damaged.

use super::header::{MpegHeader, StreamKind, StreamSummary};
use crate::formats::sample::source::ByteSource;

/// Any data may look like one header, so a stream has to show this many in a row.
const CONFIRMING_HEADERS: usize = 3;
/// At one bit rate, frames differ by at most this many bytes.
const LARGEST_PADDING: u64 = 4;

pub struct IndexedFrame {
    pub at: u64,
    pub size: u64,
    /// The unreadable bytes before this frame, and the number of frames that they held.
    pub gap_bytes: u64,
    pub lost: u64,
}

pub struct StreamIndex {
    pub kind: StreamKind,
    pub summary: StreamSummary,
    pub frames: Vec<IndexedFrame>,
    pub is_cut_off: bool,
    /// The start of the next stream, in files that were joined end to end.
    pub next: Option<u64>,
}

pub fn header_at(source: &mut ByteSource, at: u64) -> Option<MpegHeader> {
    MpegHeader::read(source.bytes(at, 4))
}

pub fn is_stream(source: &mut ByteSource, start: u64) -> bool {
    let Some(first) = header_at(source, start) else { return false };
    let mut at = start + first.size;
    for _ in 1..CONFIRMING_HEADERS {
        match header_at(source, at) {
            Some(header) if header.kind == first.kind => at += header.size,
            _ => return source.skip_id3(at) == source.end,
        }
    }
    true
}

pub fn find_stream(source: &mut ByteSource, mut at: u64) -> Option<u64> {
    loop {
        at = source.find(at, |bytes| matches!(bytes, [0xFF, 0xE0..=0xFF, ..]))?;
        if is_stream(source, at) {
            return Some(at);
        }
        at += 1;
    }
}

pub fn summary_at(source: &mut ByteSource, at: u64, header: MpegHeader) -> Option<StreamSummary> {
    StreamSummary::read(source.bytes(at, header.size as usize), header.kind)
}

impl StreamIndex {
    pub fn read(source: &mut ByteSource, start: u64) -> Option<Self> {
        let index = Self::read_pass(source, start, false)?;
        if index.may_hide_frames() { Self::read_pass(source, start, true) } else { Some(index) }
    }

    /// A false bit rate can make a frame end exactly where a later one begins. The signs are too few frames, or a rare
    /// long frame at a constant bit rate. Searching every long frame would find false headers in intact files.
    fn may_hide_frames(&self) -> bool {
        let long =
            self.frames.windows(2).filter(|pair| pair[1].size > pair[0].size + LARGEST_PADDING).count();
        let count = self.count();
        long > 0 && self.summary.count.map_or(10 * long <= self.frames.len(), |stated| stated > count)
    }

    fn read_pass(source: &mut ByteSource, start: u64, searches_long_frames: bool) -> Option<Self> {
        let first = header_at(source, start)?;
        let summary = summary_at(source, start, first);
        let mut index = Self {
            kind: first.kind,
            summary: summary.unwrap_or_default(),
            frames: Vec::new(),
            is_cut_off: false,
            next: None,
        };
        index.list_frames(source, start + summary.map_or(0, |_| first.size), searches_long_frames);
        index.count_lost_frames();
        Some(index)
    }

    fn list_frames(&mut self, source: &mut ByteSource, mut expected: u64, searches_long_frames: bool) {
        while let Some(at) = searches_long_frames
            .then(|| self.hidden_frame(source))
            .flatten()
            .or_else(|| self.next_frame(source, &mut expected))
            && let Some(header) = header_at(source, at)
        {
            if header.kind != self.kind || summary_at(source, at, header).is_some() {
                self.next = Some(at);
                return;
            } else if at + header.size > source.end {
                self.is_cut_off = true;
                return;
            }
            let mut gap_bytes = at.saturating_sub(expected);
            if (at < expected || self.is_last_too_short(gap_bytes))
                && let Some(damaged) = self.frames.pop()
            {
                gap_bytes = damaged.gap_bytes + (at - damaged.at);
            }
            self.frames.push(IndexedFrame { at, size: header.size, gap_bytes, lost: 0 });
            expected = at + header.size;
        }
    }

    /// Whether the gap is only the rest of a frame whose header states too low a bit rate.
    fn is_last_too_short(&self, gap_bytes: u64) -> bool {
        let Some([before, last]) = self.frames.last_chunk() else { return false };
        gap_bytes > LARGEST_PADDING && (last.size + gap_bytes).abs_diff(before.size) <= LARGEST_PADDING
    }

    /// Finds a frame inside the last one, if that is longer than the one before it.
    fn hidden_frame(&self, source: &mut ByteSource) -> Option<u64> {
        let [_, last] =
            self.frames.last_chunk().filter(|[before, last]| last.size > before.size + LARGEST_PADDING)?;
        (last.at + 1..last.at + last.size).find(|&at| {
            header_at(source, at).is_some_and(|header| header.kind == self.kind) && is_stream(source, at)
        })
    }

    /// Moves `expected` past any tags. If no frame is there, the size of the last one may be false, so the search starts
    /// inside that frame.
    fn next_frame(&self, source: &mut ByteSource, expected: &mut u64) -> Option<u64> {
        let after_tags = source.skip_id3(*expected);
        let inside = self.frames.last().filter(|_| after_tags == *expected).map(|last| last.at + 1);
        *expected = after_tags;
        match header_at(source, after_tags) {
            Some(header) if header.kind == self.kind => Some(after_tags),
            _ if after_tags >= source.end => None,
            _ => find_stream(source, inside.unwrap_or(after_tags)),
        }
    }

    /// MPEG frames have no numbers. The stated count tells how many are lost; otherwise the mean size has to.
    fn count_lost_frames(&mut self) {
        let found = self.frames.len() as u64;
        let mean = self.frames.iter().map(|frame| frame.size).sum::<u64>() as f64 / found.max(1) as f64;
        let gap_bytes = self.frames.iter().map(|frame| frame.gap_bytes).sum::<u64>() as f64;
        let missing = self.summary.count.and_then(|count| count.checked_sub(found));
        // Frames of a variable bit rate may be far smaller than the mean, but beyond that the end is missing.
        let stated = missing.map(|count| count as f64).filter(|&count| count <= 10.0 * gap_bytes / mean);
        let per_byte = stated.map_or(1.0 / mean, |count| count / gap_bytes.max(1.0));
        let (mut exact, mut lost) = (0.0, 0);
        for frame in &mut self.frames {
            exact += frame.gap_bytes as f64 * per_byte;
            frame.lost = exact.round() as u64 - lost;
            lost += frame.lost;
        }
        // Some encoders count the summary frame too.
        self.is_cut_off |= missing.is_some_and(|missing| missing > lost + 1);
    }

    fn count(&self) -> u64 {
        self.frames.iter().map(|frame| 1 + frame.lost).sum()
    }

    /// The frames of audio that are left once the encoder's delay and padding are dropped.
    pub fn length(&self) -> u64 {
        let count = self.count();
        let padding = if self.summary.count == Some(count) { self.summary.padding } else { 0 };
        (count * self.kind.block_frames()).saturating_sub(self.summary.delay + padding)
    }
}
