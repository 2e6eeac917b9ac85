//! Audio files as samples: their sound, and the loop, root key and ranges that they carry.

mod adpcm;
mod container;
mod decode;
pub mod disk_reader;
mod flac;
mod footprint;
mod losses;
mod markers;
mod mpeg;
mod ogg;
mod output;
mod packet_decoder;
mod pcm;
mod resample;
mod scratch;
mod source;
#[cfg(test)]
mod tests;
mod unpacked;

pub use container::has_signature;
pub use decode::decode;
pub use footprint::{MemoryFootprint, TYPICAL_VALUES_PER_BYTE};
pub use markers::SampleMetadata;

use super::{file::FileStamp, memory};
use crate::{
    Error,
    sound::{Patch, recording::RecordingData, sampler::SampleWave},
};
use source::ByteSource;
use std::{path::Path, sync::Arc};

pub const EXTENSIONS: [&str; 15] = [
    "wav", "wave", "bwf", "rf64", "w64", "aif", "aiff", "aifc", "caf", "au", "flac", "ogg", "oga", "mp3",
    "mp2",
];
const LARGEST_FILE: u64 = 1 << 30;

#[derive(Debug)]
pub struct Sample {
    /// One channel, or left and right.
    pub waves: Vec<Arc<SampleWave>>,
    pub markers: SampleMetadata,
    /// What was lost in reading the file. Each is worded to follow the file's name.
    pub warnings: Vec<String>,
}

impl Sample {
    pub fn len(&self) -> usize {
        self.waves[0].len()
    }

    pub fn rate(&self) -> u32 {
        self.waves[0].rate
    }
}

/// Loads the audio files of a synth patch's layers, and returns an error for each file that fails. What a file
/// loses is added to `warnings` when it is read.
pub fn load_recordings(patch: &Patch, warnings: &mut Vec<Error>) -> Vec<Error> {
    let mut take = |path: &Path| {
        let Sample { waves, markers, warnings: lost } = open(path)?;
        warnings.extend(lost.iter().map(|cause| Error::in_file(path, cause)));
        Ok(RecordingData { waves, root: markers.root, cycle: markers.cycle })
    };
    let files =
        patch.layers.iter().filter_map(|layer| layer.recording.as_ref().zip(layer.source.about().file));
    files
        .filter_map(|(own, using)| {
            Some(Error::in_file(&own.path, own.load(using, FileStamp::of(&own.path), &mut take).err()?))
        })
        .collect()
}

/// The error message does not include the file's name.
pub fn open(path: &Path) -> Result<Sample, String> {
    memory::ensure(MemoryFootprint::peak(&[MemoryFootprint::of(path)], 1))?;
    open_unchecked(path)
}

/// Like [`open`], for callers that have already checked the available memory.
pub(super) fn open_unchecked(path: &Path) -> Result<Sample, String> {
    let (source, _) = ByteSource::open(path)?;
    if source.end > LARGEST_FILE {
        return Err("is larger than 1 GiB, the limit for a sample".into());
    }
    decode::sample_of(source)
}
