//! Decodes FLAC streams (RFC 9639). symphonia's decoder has no 33-bit side channel, and its reader drops the frames that
//! differ from the stream's header.

mod bits;
mod frame;
mod subframe;

use super::{SampleMetadata, markers::FlacMarkers, output::DecoderOutput, source::ByteSource};
use crate::formats::riff::{ByteOrder, u16_at, u64_at};
use frame::{FrameError, FrameHeader};

pub const LONGEST_HEADER: usize = 16;
/// The largest block of eight 32-bit channels takes 2 MiB uncompressed.
const LONGEST_FRAME: usize = 3 << 20;
/// Bounds the work on false frame headers, in bytes and samples per byte of the file.
const MOST_WASTE_PER_BYTE: u64 = 64;
const STREAMINFO: u8 = 0;
const FORBIDDEN_BLOCK: u8 = 127;

pub struct StreamInfo {
    block_sizes: [u16; 2],
    rate: u32,
    channels: u64,
    pub bits: u32,
    /// Zero if the length is unknown.
    frames: u64,
}

impl StreamInfo {
    fn read(block: &[u8]) -> Option<Self> {
        let fields = u64_at(block, 10, ByteOrder::Big)?;
        Some(Self {
            block_sizes: [u16_at(block, 0, ByteOrder::Big)?, u16_at(block, 2, ByteOrder::Big)?],
            rate: (fields >> 44) as u32,
            channels: (fields >> 41 & 7) + 1,
            bits: (fields >> 36 & 31) as u32 + 1,
            frames: fields & ((1 << 36) - 1),
        })
    }

    pub fn at(source: &mut ByteSource, start: u64) -> Option<Self> {
        Self::read(source.bytes(start, 42).strip_prefix(b"fLaC")?.get(4..)?)
    }

    /// The number of samples in the first two channels, if it is stated.
    pub fn values(&self) -> Option<u64> {
        (self.frames > 0).then(|| self.frames * self.channels.min(2))
    }
}

pub fn is_header(bytes: &[u8]) -> bool {
    FrameHeader::read(bytes, None).is_some()
}

pub fn is_frame(source: &mut ByteSource, at: u64) -> bool {
    let bytes = source.bytes(at, LONGEST_FRAME);
    FrameHeader::read(bytes, None).is_some_and(|header| header.decode(bytes, &mut Vec::new()).is_ok())
}

/// Decodes a native stream, or several that were joined end to end.
pub fn decode(
    source: &mut ByteSource,
    start: u64,
    markers: &mut SampleMetadata,
    out: &mut DecoderOutput,
) -> Result<(), String> {
    let mut next = Some(start);
    while let Some(at) = next {
        let mut stream = FlacStream::default();
        let first_frame = stream.read_metadata(source, at);
        next = stream.read_frames(source, first_frame, out)?;
        stream.finish((at == start).then_some(&mut *markers), out)?;
    }
    if out.is_empty() {
        Err("is damaged (it has no readable FLAC frame); get an intact copy".into())
    } else {
        Ok(())
    }
}

#[derive(Default)]
pub struct FlacStream {
    info: Option<StreamInfo>,
    markers: FlacMarkers,
    last: Option<FrameHeader>,
    /// The number of frames of audio so far, including gaps.
    position: u64,
    /// The first failure since the last good frame.
    failure: Option<FrameError>,
    waste: u64,
    planes: Vec<i64>,
    values: Vec<f32>,
}

impl FlacStream {
    /// Takes a metadata block with its header.
    pub fn take_metadata(&mut self, block: &[u8]) {
        let Some((&[kind, ..], body)) = block.split_first_chunk::<4>() else { return };
        match kind & 127 {
            STREAMINFO => self.info = self.info.take().or_else(|| StreamInfo::read(body)),
            kind => self.markers.take_block(kind, body),
        }
    }

    /// Returns where the frames begin.
    fn read_metadata(&mut self, source: &mut ByteSource, start: u64) -> u64 {
        if source.bytes(start, 4) != b"fLaC" {
            return start;
        }
        let mut at = start + 4;
        while let [kind, a, b, c] = *source.bytes(at, 4) {
            let size = 4 + u32::from_be_bytes([0, a, b, c]) as usize;
            if kind & 127 == FORBIDDEN_BLOCK || at + size as u64 > source.end {
                break;
            }
            self.take_metadata(source.bytes(at, size));
            at += size as u64;
            if kind & 128 != 0 {
                break;
            }
        }
        // A block with a false length can end among the frames, so they are searched for from the start.
        let is_found = FrameHeader::read(source.bytes(at, LONGEST_HEADER), self.info.as_ref()).is_some();
        if is_found { at } else { start + 4 }
    }

    /// Returns the start of the next stream, if there is one.
    fn read_frames(
        &mut self,
        source: &mut ByteSource,
        mut at: u64,
        out: &mut DecoderOutput,
    ) -> Result<Option<u64>, String> {
        let most_waste = source.end.saturating_mul(MOST_WASTE_PER_BYTE).max(1 << 24);
        while self.waste < most_waste {
            let was_in_step = self.failure.is_none();
            let bytes = source.bytes(at, LONGEST_FRAME);
            if let [b'f', b'L', b'a', b'C', 0 | 0x80, 0, 0, 34, ..] = bytes {
                return Ok(Some(at));
            } else if let Some(size) = self.take_frame(bytes, out)? {
                at += size as u64;
                continue;
            }
            let is_tag = was_in_step && source.is_tag_or_padding(at);
            let next = source.find(at + 1, |bytes| matches!(bytes, [0xFF, 0xF8 | 0xF9, ..] | b"fLaC"));
            if is_tag && self.info.as_ref().is_none_or(|info| self.position >= info.frames) {
                self.failure = None;
                return Ok(source.find(at, |bytes| bytes == b"fLaC").filter(|&next| next > at));
            }
            let Some(next) = next else { break };
            at = next;
        }
        Ok(None)
    }

    /// Decodes the frame at the start of `bytes`, and returns its size unless it is damaged.
    pub fn take_frame(&mut self, bytes: &[u8], out: &mut DecoderOutput) -> Result<Option<usize>, String> {
        let Some(header) = FrameHeader::read(bytes, self.info.as_ref()) else {
            self.note_damage(if bytes.len() < LONGEST_HEADER {
                FrameError::CutOff
            } else {
                FrameError::Damaged(0)
            });
            return Ok(None);
        };
        let size = match header.decode(bytes, &mut self.planes) {
            Ok(size) => size,
            Err(error) => {
                let read = if let FrameError::Damaged(size) = error { size } else { bytes.len() };
                self.waste += (read + self.planes.len()) as u64;
                self.note_damage(error);
                return Ok(None);
            }
        };
        let gap = self.gap_before(&header);
        if gap > 0 {
            out.fill_gap(header.format, gap)?;
        }
        (self.last, self.failure) = (Some(header), None);
        self.position = self.position.saturating_add(gap + header.frames);
        header.interleave(&self.planes, &mut self.values);
        out.push(header.format, &self.values).map(|()| Some(size))
    }

    fn note_damage(&mut self, error: FrameError) {
        self.failure.get_or_insert(error);
    }

    /// Tells the stream that its container has lost data here.
    pub fn note_lost_data(&mut self) {
        self.note_damage(FrameError::Damaged(0));
    }

    /// Works out from the frame numbers how much audio is missing.
    fn gap_before(&self, header: &FrameHeader) -> u64 {
        // Before 2007, only the unequal block sizes in STREAMINFO showed that frames carry sample numbers.
        let sizes = self.info.as_ref().map(|info| info.block_sizes);
        let counts_samples = header.is_variable || sizes.is_some_and(|[least, most]| least != most);
        match self.last {
            // A stream that was recorded from a broadcast begins with any number.
            None if self.failure.is_none() || sizes.is_none() => 0,
            None if counts_samples => header.number,
            None => header.number * sizes.map_or(0, |[_, most]| most.into()),
            // A step smaller than a block counts frames, whatever STREAMINFO says.
            Some(last)
                if header.is_variable || (counts_samples && header.number >= last.number + last.frames) =>
            {
                header.number.saturating_sub(last.number + last.frames)
            }
            Some(last) if header.number == last.number + last.frames => 0,
            Some(last) => header.number.saturating_sub(last.number + 1) * last.frames,
        }
    }

    /// Accounts for a damaged or missing end, and hands over the loop and the root key.
    pub fn finish(self, markers: Option<&mut SampleMetadata>, out: &mut DecoderOutput) -> Result<(), String> {
        let (stated, block) = self.info.map_or((0, 0), |info| (info.frames, info.block_sizes[1].into()));
        let missing = stated.saturating_sub(self.position);
        if let Some((markers, last)) = markers.zip(self.last) {
            self.markers.apply(markers, last.format.rate);
        }
        match (self.failure, self.last) {
            (Some(FrameError::Damaged(_)), Some(last)) if (1..=block).contains(&missing) => {
                return out.fill_gap(last.format, missing);
            }
            (failure, _) => out.losses.is_cut_off |= missing > 0 || (stated == 0 && failure.is_some()),
        }
        Ok(())
    }
}
