//! Plain PCM in WAV and AIFF files.

use super::decode::{aiff_rate, chunk, is_short};
use crate::{
    formats::riff::{ByteOrder, u16_at, u32_at},
    sound::sampler::SampleWave,
};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
enum PcmEncoding {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy)]
pub struct Pcm<'a> {
    pub data: &'a [u8],
    pub channels: usize,
    /// Bytes per sample. `bits` is the number of significant bits.
    pub width: usize,
    bits: u32,
    /// Whether the significant bits are the low ones, as when ALSA's tools write 24 bits in 32.
    is_low_aligned: bool,
    number: PcmEncoding,
    order: ByteOrder,
    pub rate: u32,
    pub is_cut_off: bool,
}

impl<'a> Pcm<'a> {
    pub fn of(file: &'a [u8]) -> Option<Self> {
        Self::of_wav(file).or_else(|| Self::of_aiff(file)).filter(|pcm| pcm.channels > 0)
    }

    /// Little-endian floats.
    pub fn floats(channels: usize, rate: u32) -> Self {
        Self {
            data: &[],
            channels,
            width: 4,
            bits: 32,
            is_low_aligned: false,
            number: PcmEncoding::Float,
            order: ByteOrder::Little,
            rate,
            is_cut_off: false,
        }
    }

    /// Returns the format and the byte range of the audio data in the file. `self` must have been parsed from `head`,
    /// the start of that file. If the size was never filled in, as after a crash, the data runs to the end of the file.
    pub fn locate_data(self, head: &[u8], file_size: u64) -> (Pcm<'static>, std::ops::Range<u64>) {
        let offset = |part: &[u8]| part.as_ptr().addr().wrapping_sub(head.as_ptr().addr());
        let (name, order) =
            if head.starts_with(b"RIFF") { (b"data", ByteOrder::Little) } else { (b"SSND", ByteOrder::Big) };
        let stated = chunk(head, name, order)
            .map(offset)
            .and_then(|at| Some((at as u64, u32_at(head, at - 4, order)?)));
        let end = match stated {
            Some((at, size)) if size > 0 && (size < 0x7FFF_0000 || at + u64::from(size) <= file_size) => {
                file_size.min(at + u64::from(size))
            }
            _ => file_size,
        };
        (Pcm { data: &[], ..self }, (offset(self.data) as u64).min(end)..end)
    }

    fn of_wav(file: &'a [u8]) -> Option<Self> {
        let order = Some(ByteOrder::Little).filter(|_| file.starts_with(b"RIFF"))?;
        let (format, data) = (chunk(file, b"fmt ", order)?, chunk(file, b"data", order)?);
        let short = |at| u16_at(format, at, order);
        let (channels, is_extensible) = (usize::from(short(2)?), short(0)? == 0xFFFE);
        let width = usize::from(short(12)?).checked_div(channels)?;
        let bits = short(18).filter(|&bits| is_extensible && bits > 0).or(short(14))?.into();
        let number = match (short(if is_extensible { 24 } else { 0 })?, width) {
            (1, 1) => PcmEncoding::Unsigned,
            (1, 2..=4) => PcmEncoding::Signed,
            (3, 4 | 8) => PcmEncoding::Float,
            _ => return None,
        };
        let is_low_aligned = number == PcmEncoding::Signed
            && (width, bits) == (4, 24)
            && data.iter().step_by(4).any(|&low| low != 0);
        let is_cut_off = is_short(file, data, order);
        Some(Self {
            data,
            channels,
            width,
            bits,
            is_low_aligned,
            number,
            order,
            rate: u32_at(format, 4, order)?,
            is_cut_off,
        })
    }

    fn of_aiff(file: &'a [u8]) -> Option<Self> {
        let common = chunk(file, b"COMM", ByteOrder::Big).filter(|_| file.starts_with(b"FORM"))?;
        let sound = chunk(file, b"SSND", ByteOrder::Big).unwrap_or(&[0; 8]);
        let (short, word) =
            (|at| u16_at(common, at, ByteOrder::Big), |at| u32_at(common, at, ByteOrder::Big));
        let (channels, stated) = (usize::from(short(0)?), u32::from(short(6)?));
        let (number, order, bits) =
            match common.get(18..22).filter(|_| file[8..12] == *b"AIFC").unwrap_or(b"NONE") {
                b"NONE" | b"twos" | b"in24" | b"in32" if (1..=32).contains(&stated) => {
                    (PcmEncoding::Signed, ByteOrder::Big, stated)
                }
                b"sowt" | b"42ni" | b"23ni" if (1..=32).contains(&stated) => {
                    (PcmEncoding::Signed, ByteOrder::Little, stated)
                }
                b"raw " => (PcmEncoding::Unsigned, ByteOrder::Big, 8),
                b"fl32" | b"FL32" => (PcmEncoding::Float, ByteOrder::Big, 32),
                b"fl64" | b"FL64" => (PcmEncoding::Float, ByteOrder::Big, 64),
                _ => return None,
            };
        let rate = aiff_rate(common)?;
        let (data, width) =
            (sound.get(8 + u32_at(sound, 0, ByteOrder::Big)? as usize..)?, bits.div_ceil(8) as usize);
        let is_cut_off = (data.len() as u64) < u64::from(word(2)?) * (channels * width) as u64;
        Some(Self {
            data,
            channels,
            width,
            bits: bits.next_multiple_of(8),
            is_low_aligned: false,
            number,
            order,
            rate,
            is_cut_off,
        })
    }

    /// Channels beyond the second are left out.
    pub fn waves(&self) -> Vec<Arc<SampleWave>> {
        let wave = |channel: usize| {
            let frames = self.data.chunks_exact(self.channels * self.width);
            let values = frames.map(|frame| self.value(&frame[channel * self.width..][..self.width]));
            Arc::new(SampleWave::pack(
                values,
                if self.number == PcmEncoding::Float || self.bits == 0 { 32 } else { self.bits },
                self.rate,
            ))
        };
        (0..self.channels.min(2)).map(wave).collect()
    }

    #[inline]
    pub fn value(&self, bytes: &[u8]) -> f32 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.order == ByteOrder::Big {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rfold(0, push)
        };
        match (self.number, self.width) {
            (PcmEncoding::Float, 8) => f64::from_bits(bits) as f32,
            (PcmEncoding::Float, _) => f32::from_bits(bits as u32),
            (PcmEncoding::Unsigned, _) => bits as f32 / 128.0 - 1.0,
            (_, width) => {
                ((bits as u32) << if self.is_low_aligned { 8 } else { 32 - 8 * width }) as i32 as f32
                    / 2_147_483_648.0
            }
        }
    }
}
