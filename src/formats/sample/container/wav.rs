//! WAV in all its forms: RIFF, big-endian RIFX, RF64, BW64 and Wave64.

use super::{Codec, Container, chunks::ChunkLayout, damaged, shape, unsupported};
use crate::formats::{
    riff::{ByteOrder, u16_at, u32_at},
    sample::{
        adpcm::{Adpcm, AdpcmKind},
        markers::WAV_CHUNKS,
        pcm::{Pcm, PcmEncoding},
        source::ByteSource,
    },
};

const EXTENSIBLE: u16 = 0xFFFE;
const ALIGNMENT_TEST_BYTES: u64 = 4 << 20;

pub fn read(source: &mut ByteSource, start: u64) -> Result<Container, String> {
    let (order, header_bytes, first) = match source.bytes(start, 4) {
        b"riff" => (ByteOrder::Little, 24, 40),
        b"RIFX" => (ByteOrder::Big, 8, 12),
        _ => (ByteOrder::Little, 8, 12),
    };
    let chunks = ChunkLayout { order, header_bytes, audio: (b"data", 0) }.read(source, start + first);
    let frames = u32_at(&chunks.bytes(source, b"fact"), 0, order);
    let mut codec = codec(&chunks.bytes(source, b"fmt "), order, frames)?;
    let data = chunks.range(b"data").ok_or_else(|| damaged("it has no data chunk"))?;
    if let Codec::Pcm(pcm @ Pcm { encoding: PcmEncoding::Signed, width: 4, bits: 24, .. }) = &mut codec {
        let bytes = source.bytes(data.start, (data.end - data.start).min(ALIGNMENT_TEST_BYTES) as usize);
        if order == ByteOrder::Little && bytes.iter().step_by(4).any(|&low| low != 0) {
            pcm.encoding = PcmEncoding::LowAligned;
        }
    }
    let mut container = chunks.container(codec, data);
    for name in WAV_CHUNKS {
        container.markers.take_wav(name, &chunks.bytes(source, name), order);
    }
    Ok(container)
}

fn codec(format: &[u8], order: ByteOrder, frames: Option<u32>) -> Result<Codec, String> {
    let short = |at| u16_at(format, at, order).unwrap_or(0);
    let (channels, rate) = shape(u16_at(format, 2, order).map(u32::from), u32_at(format, 4, order))?;
    let (tag, bits) = match short(0) {
        // Big-endian writers disagree on which half of the GUID's first field holds the tag.
        EXTENSIBLE => (short(24).max(short(26)), if short(18) > 0 { short(18) } else { short(14) }),
        tag => (tag, short(14)),
    };
    let block_bytes = usize::from(short(12));
    let width = (block_bytes / channels).max(usize::from(short(14)).div_ceil(8));
    let pcm = |encoding, width| Pcm::new(encoding, width, order, (channels, rate));
    let adpcm = |kind| Adpcm::new(kind, block_bytes, (channels, rate), frames).map(Codec::Adpcm);
    let codec = match tag {
        1 if width == 1 => pcm(PcmEncoding::Unsigned, 1).map(Codec::Pcm),
        1 => pcm(PcmEncoding::Signed, width).map(|mut pcm| {
            pcm.bits = if bits == 0 { pcm.bits } else { pcm.bits.min(bits.into()) };
            Codec::Pcm(pcm)
        }),
        2 => adpcm(AdpcmKind::Microsoft),
        3 => pcm(PcmEncoding::Float, width).map(Codec::Pcm),
        6 => pcm(PcmEncoding::ALaw, 1).map(Codec::Pcm),
        7 => pcm(PcmEncoding::MuLaw, 1).map(Codec::Pcm),
        0x11 if short(14) == 4 => adpcm(AdpcmKind::Ima),
        0x50 | 0x55 => Some(Codec::Mpeg),
        0x674F..=0x6751 | 0x676F..=0x6771 => Some(Codec::Ogg),
        0xF1AC => Some(Codec::Flac),
        _ => None,
    };
    codec.ok_or_else(|| unsupported::wav_format(tag, short(14)))
}
