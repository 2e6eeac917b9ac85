//! Audio files as samples: their sound, and the loop, root key and ranges that they carry.

mod decode;
pub mod disk_reader;
mod footprint;
mod ima;
mod markers;
mod pcm;
mod resample;
mod scratch;

pub use decode::decode;
pub use footprint::{MemoryFootprint, TYPICAL_VALUES_PER_BYTE};
pub use markers::SampleMetadata;

use super::{
    file::{self, FileStamp},
    memory,
};
use crate::{
    Error,
    sound::{Patch, recording::RecordingData, sampler::SampleWave},
};
use std::{io::Read, path::Path, sync::Arc};

pub const EXTENSIONS: [&str; 9] = ["wav", "wave", "aif", "aiff", "aifc", "flac", "ogg", "oga", "mp3"];
const LARGEST_FILE: u64 = 1 << 30;

#[derive(Debug)]
pub struct Sample {
    /// One channel, or left and right.
    pub waves: Vec<Arc<SampleWave>>,
    pub markers: SampleMetadata,
    /// Whether the file is shorter than its header states.
    pub is_cut_off: bool,
}

impl Sample {
    pub fn len(&self) -> usize {
        self.waves[0].len()
    }

    pub fn rate(&self) -> u32 {
        self.waves[0].rate
    }
}

/// Loads the audio files of a synth patch's layers, and returns an error for each file that fails.
pub fn load_recordings(patch: &Patch) -> Vec<Error> {
    let take = |path: &Path| {
        open(path).map(|Sample { waves, markers, .. }| RecordingData {
            waves,
            root: markers.root,
            cycle: markers.cycle,
        })
    };
    let files =
        patch.layers.iter().filter_map(|layer| layer.recording.as_ref().zip(layer.source.about().file));
    files
        .filter_map(|(own, using)| {
            Some(Error::in_file(&own.path, own.load(using, FileStamp::of(&own.path), take).err()?))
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
    let (mut bytes, failed) = (Vec::new(), |error| file::cause_of(&error));
    let file = file::open_regular(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > LARGEST_FILE {
        return Err("is larger than 1 GiB, the limit for a sample".into());
    }
    bytes.try_reserve_exact(size as usize + 1).map_err(|_| "does not fit in the free memory")?;
    file.take(LARGEST_FILE).read_to_end(&mut bytes).map_err(failed)?;
    decode(bytes)
}
