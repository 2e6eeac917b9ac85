//! Works out from a file's header how much memory it will take as a sample.

use super::{LARGEST_FILE, decode, pcm::Pcm};
use crate::formats::file;
use std::{
    io::{self, Read, Seek},
    path::Path,
};

const HEAD_BYTES: u64 = 1 << 14;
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

    fn read(path: &Path) -> io::Result<Self> {
        let (mut file, mut head) = (file::open_regular(path)?, Vec::new());
        let size = file.metadata()?.len();
        file.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        file.rewind()?;
        if size > LARGEST_FILE {
            return Ok(Self::default());
        } else if let Some(pcm) = Pcm::of(&head) {
            let frames = size / (pcm.channels * pcm.width) as u64;
            return Ok(Self {
                kept: frames * (pcm.channels.min(2) * pcm.width.min(4)) as u64,
                decoding: size,
            });
        }
        let (values, bits) = decode::stated_size(file).unwrap_or((size * TYPICAL_VALUES_PER_BYTE, 16));
        let values = values.min(decode::most_values(size as usize) as u64);
        // The values are decoded to floats, in a list that doubles as it grows.
        Ok(Self { kept: values * u64::from(bits.clamp(16, 32).div_ceil(8)), decoding: size + 8 * values })
    }

    /// The peak memory use of these files when `at_a_time` of them are decoded in parallel.
    pub fn peak(all: &[Self], at_a_time: usize) -> u64 {
        let mut decoding = Vec::from_iter(all.iter().map(|own| own.decoding));
        decoding.sort_unstable();
        all.iter().map(|own| own.kept).chain(decoding.into_iter().rev().take(at_a_time)).sum()
    }
}
