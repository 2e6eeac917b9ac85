//! Writes WAV data in bulk. hound supplies only the header for integers, since its writer needs a call per sample.

use super::Depth;
use crate::{Error, dsp::SampleRate, formats::file::DraftFile};
use std::{
    io::{self, Seek, Write},
    path::Path,
};

/// Writes interleaved samples to a draft in `folder`, to be published with [`DraftFile::publish_numbered`].
pub fn draft_of_floats(
    folder: &Path,
    rate: SampleRate,
    channels: usize,
    values: &[f32],
) -> Result<DraftFile, Error> {
    let draft = DraftFile::unnamed(folder)?;
    BulkWavWriter::new(draft.handle(), rate, Depth::Float32, channels as u16)
        .and_then(|mut writer| writer.write_floats(values).and_then(|()| writer.finish()))
        .map_err(|error| draft.explain(error))?;
    Ok(draft)
}

pub struct BulkWavWriter<W> {
    pub out: W,
    header: Vec<u8>,
    data: u64,
    bytes: Vec<u8>,
    rate: SampleRate,
    /// Only a file of floats has a `fact` chunk, whose frame count depends on the channels.
    float_channels: Option<u16>,
}

/// Uses the plain IEEE float format. hound's extensible header makes sox warn, and assigns speakers in order, which
/// marks a mono file as front left.
fn float_header(rate: SampleRate, channels: u16) -> Vec<u8> {
    const IEEE_FLOAT: u16 = 3;
    const UNKNOWN: &[u8] = &[0xFF; 4];
    let format = [
        [IEEE_FLOAT, channels].map(u16::to_le_bytes).as_flattened(),
        [rate.0, rate.0 * 4 * u32::from(channels)].map(u32::to_le_bytes).as_flattened(),
        [4 * channels, 32, 0].map(u16::to_le_bytes).as_flattened(),
    ]
    .concat();
    let size = (format.len() as u32).to_le_bytes();
    [b"RIFF", UNKNOWN, b"WAVEfmt ", &size, &format, b"fact\x04\0\0\0", UNKNOWN, b"data", UNKNOWN].concat()
}

impl<W: Write + Seek> BulkWavWriter<W> {
    /// Until [`Self::finish`] is called, the header says that the audio runs to the end of the file.
    pub fn new(mut out: W, rate: SampleRate, depth: Depth, channels: u16) -> io::Result<Self> {
        let header = if depth == Depth::Float32 {
            float_header(rate, channels)
        } else {
            let (sample_rate, bits_per_sample, sample_format) =
                (rate.0, depth.bits(), hound::SampleFormat::Int);
            hound::WavSpec { channels, sample_rate, bits_per_sample, sample_format }
                .into_header_for_infinite_file()
        };
        out.write_all(&header)?;
        let float_channels = (depth == Depth::Float32).then_some(channels);
        Ok(Self { out, header, data: 0, bytes: Vec::new(), rate, float_channels })
    }

    /// Keeps the lowest `WIDTH` bytes of each word.
    pub fn write<const WIDTH: usize>(&mut self, words: impl ExactSizeIterator<Item = u32>) -> io::Result<()> {
        self.bytes.resize(WIDTH * words.len(), 0);
        for (bytes, word) in self.bytes.as_chunks_mut::<WIDTH>().0.iter_mut().zip(words) {
            bytes.copy_from_slice(&word.to_le_bytes()[..WIDTH]);
        }
        self.data += self.bytes.len() as u64;
        self.out.write_all(&self.bytes)
    }

    pub fn write_floats(&mut self, values: &[f32]) -> io::Result<()> {
        self.write::<4>(values.iter().map(|value| value.to_bits()))
    }

    /// Adds a `smpl` chunk with one endless loop over this many frames from the start.
    pub fn mark_loop(&mut self, frames: u32) -> io::Result<()> {
        const MIDDLE_C: u32 = 60;
        let (nanoseconds, last) = (1_000_000_000 / self.rate.0, frames.saturating_sub(1));
        let words = [
            u32::from_le_bytes(*b"smpl"),
            60,
            0,
            0,
            nanoseconds,
            MIDDLE_C,
            0,
            0,
            0,
            1,
            0,
            0,
            0,
            0,
            last,
            0,
            0,
        ];
        self.out.write_all(words.map(u32::to_le_bytes).as_flattened())
    }

    pub fn finish(mut self) -> io::Result<()> {
        let size =
            |bytes: u64| u32::try_from(bytes).map(u32::to_le_bytes).map_err(|_| io::ErrorKind::FileTooLarge);
        let length = self.header.len();
        self.header[4..8].copy_from_slice(&size(self.out.stream_position()? - 8)?);
        self.header[length - 4..].copy_from_slice(&size(self.data)?);
        if let Some(channels) = self.float_channels {
            self.header[length - 12..length - 8]
                .copy_from_slice(&size(self.data / (4 * u64::from(channels)))?);
        }
        self.out.rewind()?;
        self.out.write_all(&self.header)
    }
}
