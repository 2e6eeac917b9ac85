//! Writes 16-bit WAV files, with a root key and a loop where a sample has them.

use crate::Outcome;
use std::{fs, io::Cursor, ops::Range, path::Path};

pub struct Sustain {
    pub root: u8,
    pub frames: Range<usize>,
}

pub fn write(path: &Path, rate: u32, channels: &[Vec<f64>], sustain: Option<Sustain>) -> Outcome {
    let spec = hound::WavSpec {
        channels: channels.len() as u16,
        sample_rate: rate,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut bytes = Vec::new();
    let mut writer = hound::WavWriter::new(Cursor::new(&mut bytes), spec)?;
    for frame in 0..channels[0].len() {
        for channel in channels {
            // A value that would clip is an error here, not a flaw in the bank.
            writer.write_sample(i16::try_from((channel[frame] * 32_767.0).round() as i32)?)?;
        }
    }
    writer.finalize()?;
    bytes.extend(sustain.map(|sustain| sampler_chunk(rate, &sustain)).unwrap_or_default());
    let size = bytes.len() as u32 - 8;
    bytes[4..8].copy_from_slice(&size.to_le_bytes());
    Ok(fs::write(path, bytes)?)
}

fn sampler_chunk(rate: u32, Sustain { root, frames }: &Sustain) -> Vec<u8> {
    let header = [0, 0, 1_000_000_000 / rate, u32::from(*root), 0, 0, 0, 1, 0];
    // The loop's last frame belongs to it.
    let forward_loop = [0, 0, frames.start as u32, frames.end as u32 - 1, 0, 0];
    let body: Vec<u8> = header.into_iter().chain(forward_loop).flat_map(u32::to_le_bytes).collect();
    [b"smpl", &(body.len() as u32).to_le_bytes()[..], &body].concat()
}
