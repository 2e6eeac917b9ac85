//! Drives flacenc a frame at a time, since its own entry point keeps the whole file in memory.

use crate::{dsp::SampleRate, formats::file::LazyFileHandle};
use flacenc::{
    bitsink::ByteSink,
    component::{BitRepr, Stream},
    config,
    error::{Verified, Verify},
    source::{Context, Fill, FrameBuf},
};
use std::{
    fmt::Display,
    io::{self, BufWriter, Seek, Write},
};

const FRAMES: usize = 4096;
/// flacenc rejects rates above 96 kHz. FLAC frames have no code for this placeholder rate and defer to the stream
/// header, where the true rate is then written.
const RATE_WITHOUT_CODE: u32 = 95_999;
/// The byte offset of the header's 20-bit sample rate.
const RATE_FIELD: usize = 18;

pub struct FlacWriter {
    pub out: BufWriter<LazyFileHandle>,
    config: Verified<config::Encoder>,
    /// Holds only the header; frames are written straight to `out`.
    stream: Stream,
    block: (FrameBuf, Context),
    rate: SampleRate,
    blocks_written: usize,
    waiting: Vec<i32>,
}

fn refused(error: impl Display) -> io::Error {
    io::Error::other(format!("the FLAC encoder refused ({error}); write a .wav file instead"))
}

impl FlacWriter {
    pub fn new(out: LazyFileHandle, rate: SampleRate, bits: usize) -> io::Result<Self> {
        let mut writer = Self {
            out: BufWriter::with_capacity(1 << 16, out),
            config: config::Encoder::default().into_verified().map_err(|(_, error)| refused(error))?,
            stream: Stream::new(if rate.0 > 96_000 { RATE_WITHOUT_CODE } else { rate.0 } as usize, 2, bits)
                .map_err(refused)?,
            block: (FrameBuf::with_size(2, FRAMES).map_err(refused)?, Context::new(bits, 2)),
            rate,
            blocks_written: 0,
            waiting: Vec::new(),
        };
        writer.write_header()?;
        Ok(writer)
    }

    pub fn write(&mut self, interleaved: &[i32]) -> io::Result<()> {
        self.waiting.extend(interleaved);
        while self.waiting.len() >= 2 * FRAMES {
            self.encode(2 * FRAMES)?;
        }
        Ok(())
    }

    fn encode(&mut self, samples: usize) -> io::Result<()> {
        self.block.fill_interleaved(&self.waiting[..samples]).map_err(refused)?;
        self.waiting.drain(..samples);
        let frame = flacenc::encode_fixed_size_frame(
            &self.config,
            &self.block.0,
            self.blocks_written,
            self.stream.stream_info(),
        );
        let frame = frame.map_err(refused)?;
        self.stream.stream_info_mut().update_frame_info(&frame);
        self.blocks_written += 1;
        self.out.write_all(bytes_of(&frame)?.as_slice())
    }

    fn write_header(&mut self) -> io::Result<()> {
        let info = self.stream.stream_info_mut();
        // FLAC's minimum block size excludes a short last block.
        info.set_block_sizes(FRAMES, FRAMES).map_err(refused)?;
        info.set_md5_digest(&self.block.1.md5_digest());
        info.set_total_samples(self.block.1.total_samples());
        let mut header = bytes_of(&self.stream)?.as_slice().to_vec();
        let field = self.rate.0 << 4 | u32::from(header[RATE_FIELD + 2] & 0x0F);
        header[RATE_FIELD..][..3].copy_from_slice(&field.to_be_bytes()[1..]);
        self.out.rewind()?;
        self.out.write_all(&header)
    }

    pub fn finish(mut self) -> io::Result<()> {
        if !self.waiting.is_empty() {
            self.encode(self.waiting.len())?;
        }
        self.write_header()?;
        self.out.flush()
    }
}

fn bytes_of(part: &impl BitRepr) -> io::Result<ByteSink> {
    let mut sink = ByteSink::new();
    part.write(&mut sink).map_err(refused)?;
    Ok(sink)
}
