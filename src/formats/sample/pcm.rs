//! Samples that each have a fixed number of bytes: integers, floats, µ-law and A-law.

use super::{
    output::{BlockFormat, DecoderOutput},
    source::ByteSource,
};
use crate::{formats::riff::ByteOrder, sound::sampler::SampleWave};
use std::sync::Arc;

const BLOCK_BYTES: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
pub enum PcmEncoding {
    Signed,
    /// 24 bits in the low end of 32, as ALSA's tools write them.
    LowAligned,
    Unsigned,
    Float,
    MuLaw,
    ALaw,
}

#[derive(Clone, Copy)]
pub struct Pcm {
    pub channels: usize,
    /// Bytes per sample. `bits` is the number of significant bits.
    pub width: usize,
    pub bits: u32,
    pub encoding: PcmEncoding,
    order: ByteOrder,
    pub rate: u32,
}

impl Pcm {
    /// Returns `None` for a width that the encoding does not have.
    pub fn new(
        encoding: PcmEncoding,
        width: usize,
        order: ByteOrder,
        (channels, rate): (usize, u32),
    ) -> Option<Self> {
        let bits = match (encoding, width) {
            (PcmEncoding::Signed, 1..=4) | (PcmEncoding::Unsigned, 1) => 8 * width as u32,
            (PcmEncoding::Float, 4 | 8) => 32,
            (PcmEncoding::MuLaw | PcmEncoding::ALaw, 1) => 16,
            _ => return None,
        };
        Some(Self { channels, width, bits, encoding, order, rate })
    }

    /// Little-endian floats.
    pub fn floats(channels: usize, rate: u32) -> Self {
        Self { channels, width: 4, bits: 32, encoding: PcmEncoding::Float, order: ByteOrder::Little, rate }
    }

    pub fn frame_bytes(&self) -> usize {
        self.channels * self.width
    }

    /// Channels beyond the second are left out.
    pub fn waves(&self, data: &[u8]) -> Vec<Arc<SampleWave>> {
        // The two usual formats get loops of their own, in which the format is constant.
        let (encoding, order) = (PcmEncoding::Signed, ByteOrder::Little);
        let usual = |width, bytes: &[u8]| Self { encoding, order, width, ..*self }.value(&bytes[..width]);
        match (self.encoding == encoding && self.order == order, self.width) {
            (true, 2) => self.waves_with(data, move |bytes| usual(2, bytes)),
            (true, 3) => self.waves_with(data, move |bytes| usual(3, bytes)),
            _ => self.waves_with(data, |bytes| self.value(&bytes[..self.width])),
        }
    }

    fn waves_with(&self, data: &[u8], value: impl Fn(&[u8]) -> f32) -> Vec<Arc<SampleWave>> {
        let wave = |channel: usize| {
            let values =
                data.chunks_exact(self.frame_bytes()).map(|frame| value(&frame[channel * self.width..]));
            Arc::new(SampleWave::pack(values, self.bits, self.rate))
        };
        (0..self.channels.min(2)).map(wave).collect()
    }

    /// Decodes the first `channels` channels, from `start` to the end of the source.
    pub fn decode(
        &self,
        channels: usize,
        source: &mut ByteSource,
        start: u64,
        out: &mut DecoderOutput,
    ) -> Result<(), String> {
        let (format, mut values) =
            (BlockFormat { channels, rate: self.rate, bits: Some(self.bits) }, Vec::new());
        let size = BLOCK_BYTES.next_multiple_of(self.frame_bytes());
        (start..source.end).step_by(size).try_for_each(|at| {
            let bytes = source.bytes(at, size);
            values.resize(bytes.len() / self.frame_bytes() * channels, 0.0);
            self.read_frames(bytes, channels, &mut values);
            out.push(format, &values)
        })
    }

    /// Reads the first `channels` channels. Values are clamped and non-finite ones zeroed, since one NaN would silence a
    /// reverb permanently.
    pub fn read_frames(&self, bytes: &[u8], channels: usize, out: &mut [f32]) {
        for (out, frame) in out.chunks_exact_mut(channels).zip(bytes.chunks_exact(self.frame_bytes())) {
            for (out, bytes) in out.iter_mut().zip(frame.chunks_exact(self.width)) {
                let value = self.value(bytes);
                *out = if value.is_finite() { value.clamp(-1e3, 1e3) } else { 0.0 };
            }
        }
    }

    #[inline]
    fn value(&self, bytes: &[u8]) -> f32 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.order == ByteOrder::Big {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rfold(0, push)
        };
        let integer = |shift: usize| ((bits as u32) << shift) as i32 as f32 / 2_147_483_648.0;
        match (self.encoding, self.width) {
            (PcmEncoding::Signed, width) => integer(32 - 8 * width),
            (PcmEncoding::LowAligned, _) => integer(8),
            (PcmEncoding::Float, 8) => f64::from_bits(bits) as f32,
            (PcmEncoding::Float, _) => f32::from_bits(bits as u32),
            (PcmEncoding::Unsigned, _) => bits as f32 / 128.0 - 1.0,
            (PcmEncoding::MuLaw, _) => mu_law(bits as u8),
            (PcmEncoding::ALaw, _) => a_law(bits as u8),
        }
    }
}

/// G.711 codes have a sign, three bits of exponent and four of mantissa. µ-law stores them inverted.
fn mu_law(code: u8) -> f32 {
    let (exponent, mantissa) = (!code >> 4 & 7, i32::from(!code & 15));
    let size = ((8 * mantissa + 132) << exponent) - 132;
    (if code < 128 { -size } else { size }) as f32 / 32_768.0
}

/// A-law stores every other bit inverted.
fn a_law(code: u8) -> f32 {
    let (exponent, mantissa) = ((code ^ 0x55) >> 4 & 7, i32::from((code ^ 0x55) & 15));
    let size = if exponent == 0 { 16 * mantissa + 8 } else { (16 * mantissa + 264) << (exponent - 1) };
    (if code < 128 { -size } else { size }) as f32 / 32_768.0
}
