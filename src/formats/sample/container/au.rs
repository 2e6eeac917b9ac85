//! The AU format of Sun and NeXT.

use super::{Codec, Container, chunks::is_placeholder, shape, unsupported};
use crate::formats::{
    riff::{ByteOrder, u32_at},
    sample::{
        pcm::{Pcm, PcmEncoding},
        source::ByteSource,
    },
};

pub fn read(source: &mut ByteSource, start: u64) -> Result<Container, String> {
    let head = source.bytes(start, 24);
    let [offset, size, kind, rate, channels] = [4, 8, 12, 16, 20].map(|at| u32_at(head, at, ByteOrder::Big));
    let (shape, kind) = (shape(channels, rate)?, kind.unwrap_or(0) as usize);
    let pcm = |encoding, width| Pcm::new(encoding, width, ByteOrder::Big, shape);
    let pcm = match kind {
        1 => pcm(PcmEncoding::MuLaw, 1),
        2..=5 => pcm(PcmEncoding::Signed, kind - 1),
        6 | 7 => pcm(PcmEncoding::Float, 4 * (kind - 5)),
        27 => pcm(PcmEncoding::ALaw, 1),
        _ => None,
    };
    let name = if (23..=26).contains(&kind) { "G.72x ADPCM audio" } else { "audio" };
    let pcm = pcm.ok_or_else(|| unsupported::refusal(&format!("{name} of AU encoding {kind}")))?;
    let first = (start + u64::from(offset.unwrap_or(0))).min(source.end);
    let end = size.map(u64::from).filter(|&size| size > 0 && !is_placeholder(size)).map(|size| first + size);
    let mut container = Container::new(Codec::Pcm(pcm), first..end.unwrap_or(u64::MAX).min(source.end));
    container.losses.is_cut_off = end > Some(source.end);
    Ok(container)
}
