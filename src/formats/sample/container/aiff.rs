//! AIFF and AIFF-C.

use super::{Codec, Container, chunks::ChunkLayout, shape, unsupported};
use crate::formats::{
    riff::{ByteOrder, u16_at, u32_at},
    sample::{
        adpcm::Adpcm,
        pcm::{Pcm, PcmEncoding},
        source::ByteSource,
    },
};

const LAYOUT: ChunkLayout = ChunkLayout { order: ByteOrder::Big, header_bytes: 8, audio: (b"SSND", 8) };

pub fn read(source: &mut ByteSource, start: u64) -> Result<Container, String> {
    let chunks = LAYOUT.read(source, start + 12);
    let common = chunks.bytes(source, b"COMM");
    let kind = common.get(18..22).filter(|_| source.bytes(start + 8, 4) == b"AIFC").unwrap_or(b"NONE");
    let codec = codec(&common, kind)?;
    // A file without frames may leave the sound chunk out.
    let sound = chunks.range(b"SSND").unwrap_or_default();
    let offset = u32_at(source.bytes(sound.start, 4), 0, ByteOrder::Big).unwrap_or(0);
    let mut container = chunks.container(codec, sound.start + 8 + u64::from(offset)..sound.end);
    if let (Codec::Pcm(pcm), false) = (codec, chunks.is_unfinished) {
        let frames = (container.data.end - container.data.start) / pcm.frame_bytes() as u64;
        container.losses.is_cut_off =
            u32_at(&common, 2, ByteOrder::Big).is_some_and(|all| frames < all.into());
    }
    container.markers.take_aiff(&chunks.bytes(source, b"INST"), &chunks.bytes(source, b"MARK"));
    Ok(container)
}

fn codec(common: &[u8], kind: &[u8]) -> Result<Codec, String> {
    let short = |at| u16_at(common, at, ByteOrder::Big);
    let (shape, width) = (shape(short(0).map(u32::from), rate(common))?, short(6).unwrap_or(0).div_ceil(8));
    let pcm = |encoding, width: u16, order| Pcm::new(encoding, width.into(), order, shape).map(Codec::Pcm);
    let codec = match kind {
        b"NONE" | b"twos" | b"in24" | b"in32" => pcm(PcmEncoding::Signed, width, ByteOrder::Big),
        b"sowt" | b"42ni" | b"42n1" | b"23ni" => pcm(PcmEncoding::Signed, width, ByteOrder::Little),
        b"raw " => pcm(PcmEncoding::Unsigned, 1, ByteOrder::Big),
        b"fl32" | b"FL32" => pcm(PcmEncoding::Float, 4, ByteOrder::Big),
        b"fl64" | b"FL64" => pcm(PcmEncoding::Float, 8, ByteOrder::Big),
        b"ulaw" | b"ULAW" => pcm(PcmEncoding::MuLaw, 1, ByteOrder::Big),
        b"alaw" | b"ALAW" => pcm(PcmEncoding::ALaw, 1, ByteOrder::Big),
        b"ima4" => Adpcm::apple(shape, None).map(Codec::Adpcm),
        _ => None,
    };
    codec.ok_or_else(|| unsupported::apple_type(kind))
}

/// The rate is an 80-bit float.
fn rate(common: &[u8]) -> Option<u32> {
    let (exponent, digits) = (u16_at(common, 8, ByteOrder::Big)?, u32_at(common, 10, ByteOrder::Big)?);
    Some((f64::from(digits) * 2f64.powi(i32::from(exponent) - 16_383 - 31)).round() as u32)
}
