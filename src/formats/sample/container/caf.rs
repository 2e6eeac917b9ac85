//! Apple's Core Audio Format.

use super::{Codec, Container, chunks::ChunkLayout, damaged, shape, unsupported};
use crate::formats::{
    riff::{ByteOrder, u32_at, u64_at},
    sample::{
        adpcm::Adpcm,
        pcm::{Pcm, PcmEncoding},
        source::ByteSource,
    },
};

const EDIT_COUNT_BYTES: u64 = 4;
const LAYOUT: ChunkLayout =
    ChunkLayout { order: ByteOrder::Big, header_bytes: 12, audio: (b"data", EDIT_COUNT_BYTES) };
const IS_FLOAT: u32 = 1;
const IS_LITTLE_ENDIAN: u32 = 2;

pub fn read(source: &mut ByteSource, start: u64) -> Result<Container, String> {
    let chunks = LAYOUT.read(source, start + 8);
    let frames =
        u64_at(&chunks.bytes(source, b"pakt"), 8, ByteOrder::Big).and_then(|all| all.try_into().ok());
    let codec = codec(&chunks.bytes(source, b"desc"), frames)?;
    let data = chunks.range(b"data").ok_or_else(|| damaged("it has no data chunk"))?;
    Ok(chunks.container(codec, data.start + EDIT_COUNT_BYTES..data.end))
}

fn codec(description: &[u8], frames: Option<u32>) -> Result<Codec, String> {
    let word = |at| u32_at(description, at, ByteOrder::Big);
    let rate = u64_at(description, 0, ByteOrder::Big).map(|bits| f64::from_bits(bits).round() as u32);
    let (shape, flags) = (shape(word(24), rate)?, word(12).unwrap_or(0));
    let order = if flags & IS_LITTLE_ENDIAN == 0 { ByteOrder::Big } else { ByteOrder::Little };
    let width = word(16).unwrap_or(0) as usize / shape.0;
    let pcm = |encoding| Pcm::new(encoding, width, order, shape).map(Codec::Pcm);
    let kind = description.get(8..12).unwrap_or_default();
    let codec = match kind {
        b"lpcm" => pcm(if flags & IS_FLOAT == 0 { PcmEncoding::Signed } else { PcmEncoding::Float }),
        b"ulaw" => pcm(PcmEncoding::MuLaw),
        b"alaw" => pcm(PcmEncoding::ALaw),
        b"ima4" => Adpcm::apple(shape, frames).map(Codec::Adpcm),
        b".mp1" | b".mp2" | b".mp3" => Some(Codec::Mpeg),
        _ => None,
    };
    codec.ok_or_else(|| unsupported::apple_type(kind))
}
