//! The header of an MPEG audio frame, and the Xing or VBRI frame that describes a whole stream.

use crate::formats::{
    riff::{ByteOrder, u32_at},
    sample::output::BlockFormat,
};

/// Bit rates in kbit/s for the codes 1 to 14: layers I, II and III of MPEG-1, then layer I and the others of MPEG-2.
const BIT_RATES: [[u16; 14]; 5] = [
    [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
/// The delay of the decoder's filter banks, in frames of audio.
const DECODER_DELAY: u64 = 529;

/// What stays the same throughout a stream.
#[derive(Clone, Copy, PartialEq)]
pub struct StreamKind {
    pub layer: u8,
    pub format: BlockFormat,
}

impl StreamKind {
    pub fn is_mpeg1(self) -> bool {
        self.format.rate >= 32_000
    }

    /// The frames of audio in each MPEG frame.
    pub fn block_frames(self) -> u64 {
        match self.layer {
            1 => 384,
            3 if !self.is_mpeg1() => 576,
            _ => 1152,
        }
    }

    /// The size of layer III's side information.
    pub fn side_bytes(self) -> usize {
        [[9, 17], [17, 32]][usize::from(self.is_mpeg1())][self.format.channels - 1]
    }
}

#[derive(Clone, Copy)]
pub struct MpegHeader {
    pub kind: StreamKind,
    /// The size of the whole frame in bytes.
    pub size: u64,
}

impl MpegHeader {
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let [0xFF, identity @ 0xE0..=0xFF, rates, mode, ..] = *bytes else { return None };
        let divisor = [Some(4), None, Some(2), Some(1)][usize::from(identity >> 3 & 3)]?;
        let layer = Some(4 - (identity >> 1 & 3)).filter(|&layer| layer < 4)?;
        let rate = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))? / divisor;
        let table = if divisor == 1 { layer - 1 } else { 2 + layer.min(2) };
        let bit_rate = *BIT_RATES[usize::from(table)].get(usize::from(rates >> 4).checked_sub(1)?)?;
        let format = BlockFormat { channels: if mode >> 6 == 3 { 1 } else { 2 }, rate, bits: None };
        let (kind, slot_bytes) = (StreamKind { layer, format }, if layer == 1 { 4 } else { 1 });
        let slots = kind.block_frames() * 125 * u64::from(bit_rate) / u64::from(rate) / slot_bytes;
        Some(Self { kind, size: (slots + u64::from(rates >> 1 & 1)) * slot_bytes })
    }
}

#[derive(Clone, Copy, Default)]
pub struct StreamSummary {
    /// The number of MPEG frames after this one.
    pub count: Option<u64>,
    /// The frames of audio to drop at the start and at the end.
    pub delay: u64,
    pub padding: u64,
}

impl StreamSummary {
    pub fn read(frame: &[u8], kind: StreamKind) -> Option<Self> {
        let word = |at| u32_at(frame, at, ByteOrder::Big).map(u64::from);
        let at = 4 + kind.side_bytes();
        if kind.layer != 3 || frame.get(6..at)?.iter().any(|&byte| byte != 0) {
            return None;
        } else if frame.get(36..40) == Some(b"VBRI") {
            return Some(Self::default());
        }
        let flags = word(at + 4).filter(|_| matches!(frame.get(at..at + 4), Some(b"Xing" | b"Info")))?;
        let sizes = [4, 4, 100, 4].into_iter().enumerate().filter(|(bit, _)| flags >> bit & 1 == 1);
        let encoder = at + 8 + sizes.map(|(_, size)| size).sum::<usize>();
        let has_gaps = matches!(frame.get(encoder..encoder + 4), Some(b"LAME" | b"Lavf" | b"Lavc"));
        let gaps = word(encoder + 20).filter(|_| has_gaps);
        Some(Self {
            count: word(at + 8).filter(|&count| flags & 1 == 1 && count > 0),
            delay: gaps.map_or(0, |gaps| (gaps >> 12 & 0xFFF) + DECODER_DELAY),
            padding: gaps.map_or(0, |gaps| (gaps & 0xFFF).saturating_sub(DECODER_DELAY)),
        })
    }
}
