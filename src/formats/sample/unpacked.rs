//! Writes a clip's decoded audio to scratch space, as little-endian floats.

use super::scratch::ScratchBuffer;
use std::io::{self, Write};

const BUFFER_BYTES: usize = 1 << 16;

/// The number of channels to keep. Four channels are a frozen track or a true-stereo impulse response; other files are
/// limited to their first two.
pub fn kept_channels(channels: usize) -> usize {
    if channels == 4 { 4 } else { channels.min(2) }
}

pub struct UnpackedAudio {
    pub scratch: ScratchBuffer,
    /// Zero until the first block has come.
    pub channels: usize,
    buffer: Vec<[u8; 4]>,
}

impl UnpackedAudio {
    pub fn new() -> io::Result<Self> {
        Ok(Self { scratch: ScratchBuffer::new()?, channels: 0, buffer: Vec::new() })
    }

    /// A stream that is mono only in part gets that part on both sides.
    pub fn push(&mut self, channels: usize, values: &[f32]) -> io::Result<()> {
        match (self.channels, channels) {
            (0, _) => self.channels = kept_channels(channels),
            (1, 2..) => self.widen()?,
            _ => {}
        }
        if channels == self.channels {
            self.buffer.extend(values.iter().map(|value| value.to_le_bytes()));
        } else {
            let kept =
                values.chunks_exact(channels).flat_map(|frame| frame.iter().cycle().take(self.channels));
            self.buffer.extend(kept.map(|value| value.to_le_bytes()));
        }
        if 4 * self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.scratch.write_all(self.buffer.as_flattened()).map(|()| self.buffer.clear())
    }

    fn widen(&mut self) -> io::Result<()> {
        self.flush()?;
        let mono = std::mem::replace(&mut self.scratch, ScratchBuffer::new()?);
        self.channels = 2;
        (0..mono.length).step_by(BUFFER_BYTES).try_for_each(|at| {
            let mut bytes = vec![0; (mono.length - at).min(BUFFER_BYTES as u64) as usize];
            mono.read_exact_at(&mut bytes, at)?;
            self.buffer.extend(bytes.as_chunks().0.iter().flat_map(|&value| [value; 2]));
            self.flush()
        })
    }
}
