//! Works out from a file's header how much memory it will take as a sample.

use super::{
    LARGEST_FILE,
    container::{Codec, Container},
    decode, flac, mpeg, ogg,
    source::ByteSource,
};
use std::path::Path;

/// The estimate for a file that does not state its length. MP3 at 128 kbit/s has 5.5 samples per byte.
pub const TYPICAL_VALUES_PER_BYTE: u64 = 6;

/// The memory that a sample needs, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct MemoryFootprint {
    pub kept: u64,
    /// The additional memory that is needed only while decoding.
    pub decoding: u64,
}

impl MemoryFootprint {
    /// An unreadable file has a footprint of zero.
    pub fn of(path: &Path) -> Self {
        Self::read(path).unwrap_or_default()
    }

    fn read(path: &Path) -> Option<Self> {
        let (mut source, _) = ByteSource::open(path).ok().filter(|(source, _)| source.end <= LARGEST_FILE)?;
        let Container { codec, data, .. } = Container::read(&mut source).ok()?;
        let size = data.end - data.start;
        let (values, bits) = match codec {
            Codec::Pcm(pcm) => {
                let values = size / pcm.frame_bytes() as u64 * pcm.channels.min(2) as u64;
                return Some(Self { kept: values * u64::from(pcm.bits.div_ceil(8)), decoding: size });
            }
            Codec::Adpcm(_) => (Some(2 * size), 16),
            Codec::Flac => flac::StreamInfo::at(&mut source, data.start)
                .map_or((None, 16), |info| (info.values(), info.bits)),
            Codec::Mpeg => (mpeg::stated_values(&mut source, data.start), 16),
            Codec::Ogg => (ogg::stated_values(&mut source, data.start), 16),
        };
        let values = values.unwrap_or(size * TYPICAL_VALUES_PER_BYTE).min(decode::most_values(size));
        // The values are decoded to floats, in a list that doubles as it grows.
        Some(Self { kept: values * u64::from(bits.clamp(16, 32).div_ceil(8)), decoding: size + 8 * values })
    }

    /// The peak memory use of these files when `at_a_time` of them are decoded in parallel.
    pub fn peak(all: &[Self], at_a_time: usize) -> u64 {
        let mut decoding = Vec::from_iter(all.iter().map(|own| own.decoding));
        decoding.sort_unstable();
        all.iter().map(|own| own.kept).chain(decoding.into_iter().rev().take(at_a_time)).sum()
    }
}
