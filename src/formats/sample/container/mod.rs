//! Finds the codec and the audio data of a file. Real files have wrong sizes and padding that the libraries reject.

mod aiff;
mod au;
mod caf;
mod chunks;
pub mod unsupported;
mod wav;

use super::{SampleMetadata, adpcm::Adpcm, flac, losses::DecodeLosses, mpeg, pcm::Pcm, source::ByteSource};
use std::ops::Range;

/// How far into a file a stream is looked for.
const SEARCH_BYTES: u64 = 1 << 20;
/// Each try decodes a whole FLAC frame.
const MOST_FLAC_TRIES: usize = 64;

#[derive(Clone, Copy)]
pub enum Codec {
    Pcm(Pcm),
    Adpcm(Adpcm),
    Flac,
    Mpeg,
    Ogg,
}

pub struct Container {
    pub codec: Codec,
    pub data: Range<u64>,
    pub markers: SampleMetadata,
    pub losses: DecodeLosses,
}

type Reader = fn(&mut ByteSource, u64) -> Result<Container, String>;

fn reader_for(head: &[u8]) -> Option<Reader> {
    Some(match (head.first_chunk()?, head.get(8..12)?) {
        (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", b"WAVE") | (b"riff", [0xA5, 0xD6, 0x28, 0xDB]) => wav::read,
        (b"FORM", b"AIFF" | b"AIFC") => aiff::read,
        (b"caff", b"desc") => caf::read,
        (b".snd", _) => au::read,
        (b"fLaC", _) => |source, start| Ok(Container::new(Codec::Flac, start..source.end)),
        (b"OggS", _) => |source, start| Ok(Container::new(Codec::Ogg, start..source.end)),
        _ => return None,
    })
}

/// Whether a file begins like an audio file. That includes the kinds that are refused by name.
pub fn has_signature(head: &[u8]) -> bool {
    reader_for(head).is_some() || unsupported::container_name(head).is_some()
}

impl Container {
    fn new(codec: Codec, data: Range<u64>) -> Self {
        Self { codec, data, markers: SampleMetadata::default(), losses: DecodeLosses::default() }
    }

    /// Also limits `source` to the end of the audio data.
    pub fn read(source: &mut ByteSource) -> Result<Self, String> {
        let start = source.skip_id3(0);
        let head = source.bytes(start, 64);
        let container = match (reader_for(head), unsupported::container_name(head)) {
            (Some(reader), _) => reader(source, start),
            (_, Some(name)) => Err(unsupported::refusal(name)),
            // The size of a tag may be wrong, so the tag is searched too if nothing follows it.
            _ => Self::find_stream(source, start)
                .or_else(|| Self::find_stream(source, 0))
                .ok_or_else(|| unsupported::refusal(unsupported::stream_name(source.bytes(start, 4)))),
        };
        let container = source.check().and(container)?;
        source.end = container.data.end;
        Ok(container)
    }

    /// Finds a stream that has no header, or that follows bytes of another kind.
    fn find_stream(source: &mut ByteSource, start: u64) -> Option<Self> {
        let (mut at, mut flac_tries) = (start, 0..MOST_FLAC_TRIES);
        let codec = loop {
            at = source.find(at, |bytes| matches!(bytes, [0xFF, 0xE0..=0xFF, ..] | b"fLaC" | b"OggS"))?;
            match source.bytes(at, flac::LONGEST_HEADER) {
                _ if at > start + SEARCH_BYTES => return None,
                [b'f', _, _, _, 0 | 0x80, 0, 0, 34, ..] => {
                    return Some(Self::new(Codec::Flac, at..source.end));
                }
                [b'O', _, _, _, 0, 2, ..] => return Some(Self::new(Codec::Ogg, at..source.end)),
                head if flac::is_header(head) => {
                    if flac_tries.next().is_some() && flac::is_frame(source, at) {
                        break Codec::Flac;
                    }
                }
                _ => {
                    if mpeg::is_stream(source, at) {
                        break Codec::Mpeg;
                    }
                }
            }
            at += 1;
        };
        let mut container = Self::new(codec, at..source.end);
        if source.bytes(start, at.saturating_sub(start) as usize).iter().any(|&byte| byte != 0) {
            container.losses.leading_bytes = at - start;
        }
        Some(container)
    }
}

fn damaged(what: &str) -> String {
    format!("is damaged ({what}); get an intact copy")
}

/// Checks a header's channel count and rate, so that nothing later divides by zero.
fn shape(channels: Option<u32>, rate: Option<u32>) -> Result<(usize, u32), String> {
    match channels.zip(rate) {
        Some((channels @ 1..=0xFFFF, rate @ 1..)) => Ok((channels as usize, rate)),
        Some((channels, rate)) => Err(damaged(&format!("it states {channels} channels at {rate} Hz"))),
        None => Err(damaged("its header is incomplete")),
    }
}
