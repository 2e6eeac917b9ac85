//! Decodes MPEG audio of layers I to III. A damaged frame becomes silence of the same length.

mod header;
mod index;

pub use index::is_stream;

use super::{
    container::unsupported, output::DecoderOutput, packet_decoder::PacketDecoder, source::ByteSource,
};
use header::StreamKind;
use index::{IndexedFrame, StreamIndex};
use symphonia::core::codecs::audio::{
    AudioCodecParameters,
    well_known::{CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3},
};

/// The bit reservoir holds 511 bytes, which is this many of the smallest usual frames.
const RESERVOIR_FRAMES: usize = 10;

/// The number of samples that the first frame states or, at a constant bit rate, implies.
pub fn stated_values(source: &mut ByteSource, start: u64) -> Option<u64> {
    let header = index::header_at(source, start)?;
    let count = index::summary_at(source, start, header).and_then(|summary| summary.count);
    let count = count.unwrap_or(source.end.saturating_sub(start) / header.size);
    Some(count * header.kind.block_frames() * header.kind.format.channels as u64)
}

pub fn decode(source: &mut ByteSource, start: u64, out: &mut DecoderOutput) -> Result<(), String> {
    let start = source.skip_id3(start);
    let mut next = index::find_stream(source, start);
    if next.is_none() {
        return Err(unsupported::refusal("MPEG audio that is damaged or has a free-format bit rate"));
    }
    while let Some(index) = next.and_then(|at| StreamIndex::read(source, at)) {
        out.losses.is_cut_off |= index.is_cut_off;
        MpegStream::new(&index)?.decode(source, &index.frames, out)?;
        next = index.next;
    }
    Ok(())
}

struct MpegStream {
    kind: StreamKind,
    decoder: PacketDecoder,
    gapless: GaplessTrim,
    silence: Vec<f32>,
}

/// Drops the encoder's delay and padding. Both counts are in samples over all channels.
struct GaplessTrim {
    skip: u64,
    left: u64,
}

impl GaplessTrim {
    fn apply<'a>(&mut self, values: &'a [f32]) -> &'a [f32] {
        let skipped = self.skip.min(values.len() as u64);
        let kept = self.left.min(values.len() as u64 - skipped);
        (self.skip, self.left) = (self.skip - skipped, self.left - kept);
        &values[skipped as usize..][..kept as usize]
    }
}

impl MpegStream {
    fn new(index: &StreamIndex) -> Result<Self, String> {
        let (kind, mut parameters) = (index.kind, AudioCodecParameters::new());
        parameters.codec = [CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3][usize::from(kind.layer) - 1];
        let channels = kind.format.channels as u64;
        Ok(Self {
            kind,
            decoder: PacketDecoder::new(&parameters)?,
            gapless: GaplessTrim { skip: index.summary.delay * channels, left: index.length() * channels },
            silence: vec![0.0; (kind.block_frames() * channels) as usize],
        })
    }

    fn decode(
        mut self,
        source: &mut ByteSource,
        frames: &[IndexedFrame],
        out: &mut DecoderOutput,
    ) -> Result<(), String> {
        let mut unbroken_from = 0;
        for (number, frame) in frames.iter().enumerate() {
            if frame.gap_bytes > 0 {
                self.write_silence(frame.lost, out)?;
            }
            if frame.lost > 0 {
                unbroken_from = number;
                self.decoder.reset();
            }
            match self.decoder.decode(source.bytes(frame.at, frame.size as usize), 0) {
                Some(values) => out.push(self.kind.format, self.gapless.apply(values))?,
                None => {
                    self.write_silence(1, out)?;
                    let first = number.saturating_sub(RESERVOIR_FRAMES).max(unbroken_from);
                    self.refill_reservoir(source, &frames[first..=number]);
                }
            }
        }
        Ok(())
    }

    fn write_silence(&mut self, count: u64, out: &mut DecoderOutput) -> Result<(), String> {
        out.note_damage(self.kind.format, count * self.kind.block_frames());
        (0..count).try_for_each(|_| out.push(self.kind.format, self.gapless.apply(&self.silence)))
    }

    /// Layer III frames keep some of their data in earlier frames, which the decoder forgets on an error. Feeding those
    /// frames again, with side information that uses none of the data, lets the next frame decode in full.
    fn refill_reservoir(&mut self, source: &mut ByteSource, frames: &[IndexedFrame]) {
        for frame in frames.iter().filter(|_| self.kind.layer == 3) {
            let mut bytes = source.bytes(frame.at, frame.size as usize).to_vec();
            let start = if bytes.get(1).is_some_and(|flags| flags & 1 == 0) { 6 } else { 4 };
            let Some(side) = bytes.get_mut(start..start + self.kind.side_bytes()) else { continue };
            side.fill(0);
            // The highest `main_data_begin` keeps the whole reservoir.
            side[..2].copy_from_slice(&[0xFF, if self.kind.is_mpeg1() { 0x80 } else { 0 }]);
            self.decoder.decode(&bytes, 0);
        }
    }
}
