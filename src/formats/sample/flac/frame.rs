//! Decodes one FLAC frame (RFC 9639, section 9).

use super::{StreamInfo, bits::BitReader, subframe};
use crate::formats::sample::output::BlockFormat;
use symphonia::core::{
    checksum::{Crc8Ccitt, Crc16Ansi},
    io::Monitor,
};

const RATES: [u32; 11] =
    [88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000];
const LEFT_SIDE: u64 = 8;
const SIDE_RIGHT: u64 = 9;
const MID_SIDE: u64 = 10;

#[derive(Clone, Copy)]
pub struct FrameHeader {
    pub format: BlockFormat,
    pub frames: u64,
    /// The number of the FLAC frame, or of its first sample if the block size is variable.
    pub number: u64,
    pub is_variable: bool,
    channel_code: u64,
    length: usize,
}

pub enum FrameError {
    CutOff,
    /// Holds the number of bytes that were read in vain.
    Damaged(usize),
}

impl FrameHeader {
    /// `info` supplies the rate and the depth if the header leaves them out.
    pub fn read(bytes: &[u8], info: Option<&StreamInfo>) -> Option<Self> {
        let [0xFF, strategy @ (0xF8 | 0xF9), ..] = *bytes else { return None };
        let mut bits = BitReader::new(bytes, 2);
        let [size_code, rate_code, channel_code, depth_code, _] =
            [4, 4, 4, 3, 1].map(|count| bits.unsigned(count));
        let number = coded_number(&mut bits)?;
        let frames = block_size(size_code, &mut bits)?;
        let rate = rate(rate_code, &mut bits, info)?;
        let depth = match depth_code {
            0 => info?.bits,
            3 => return None,
            code => [0, 8, 12, 0, 16, 20, 24, 32][code as usize],
        };
        let channels = match channel_code {
            ..LEFT_SIDE => channel_code as usize + 1,
            LEFT_SIDE..=MID_SIDE => 2,
            _ => return None,
        };
        let (length, mut crc) = (bits.bytes_read() + 1, Crc8Ccitt::new(0));
        crc.process_buf_bytes(bytes.get(..length)?);
        let (format, is_variable) = (BlockFormat { channels, rate, bits: Some(depth) }, strategy == 0xF9);
        (crc.crc() == 0 && rate > 0).then_some(Self {
            format,
            frames,
            number,
            is_variable,
            channel_code,
            length,
        })
    }

    /// Decodes the frame at the start of `bytes` into `planes`, one channel after another, and returns its size.
    pub fn decode(&self, bytes: &[u8], planes: &mut Vec<i64>) -> Result<usize, FrameError> {
        let mut bits = BitReader::new(bytes, self.length);
        planes.resize(self.frames as usize * self.format.channels, 0);
        let is_valid = planes.chunks_exact_mut(self.frames as usize).enumerate().all(|(channel, plane)| {
            let is_side = matches!((self.channel_code, channel), (LEFT_SIDE | MID_SIDE, 1) | (SIDE_RIGHT, 0));
            subframe::decode(&mut bits, self.depth() + u32::from(is_side), plane).is_some()
        });
        let (size, mut crc) = (bits.bytes_read() + 2, Crc16Ansi::new(0));
        crc.process_buf_bytes(bytes.get(..size).ok_or(FrameError::CutOff)?);
        if !is_valid || crc.crc() != 0 {
            return Err(FrameError::Damaged(size));
        }
        self.restore_stereo(planes);
        Ok(size)
    }

    fn depth(&self) -> u32 {
        self.format.bits.unwrap_or(16)
    }

    fn restore_stereo(&self, planes: &mut [i64]) {
        let (first, second) = planes.split_at_mut(self.frames as usize);
        let pairs = first.iter_mut().zip(second);
        match self.channel_code {
            LEFT_SIDE => pairs.for_each(|(left, side)| *side = left.wrapping_sub(*side)),
            SIDE_RIGHT => pairs.for_each(|(side, right)| *side = side.wrapping_add(*right)),
            MID_SIDE => pairs.for_each(|(mid, side)| {
                let right = mid.wrapping_sub(*side >> 1);
                (*mid, *side) = (right.wrapping_add(*side), right);
            }),
            _ => {}
        }
    }

    pub fn interleave(&self, planes: &[i64], out: &mut Vec<f32>) {
        let scale = 1.0 / (1u64 << (self.depth() - 1)) as f32;
        out.resize(planes.len(), 0.0);
        for (channel, plane) in planes.chunks_exact(self.frames as usize).enumerate() {
            for (frame, &value) in out.chunks_exact_mut(self.format.channels).zip(plane) {
                frame[channel] = value as i32 as f32 * scale;
            }
        }
    }
}

/// Reads a number of up to 36 bits, which is coded like a character in UTF-8.
fn coded_number(bits: &mut BitReader) -> Option<u64> {
    let first = bits.unsigned(8);
    match (first as u8).leading_ones() {
        0 => Some(first),
        1 | 8 => None,
        length => (1..length).try_fold(first & 0x7F >> length, |number, _| {
            (bits.unsigned(2) == 2).then(|| number << 6 | bits.unsigned(6))
        }),
    }
}

fn block_size(code: u64, bits: &mut BitReader) -> Option<u64> {
    Some(match code {
        0 => return None,
        1 => 192,
        2..=5 => 144 << code,
        6 => bits.unsigned(8) + 1,
        7 => bits.unsigned(16) + 1,
        _ => 1 << code,
    })
}

fn rate(code: u64, bits: &mut BitReader, info: Option<&StreamInfo>) -> Option<u32> {
    match code {
        0 => Some(info?.rate),
        12 => Some(bits.unsigned(8) as u32 * 1000),
        13 => Some(bits.unsigned(16) as u32),
        14 => Some(bits.unsigned(16) as u32 * 10),
        _ => RATES.get(code as usize - 1).copied(),
    }
}
