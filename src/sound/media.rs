//! The recordings that a song's clips and effects use, at one sample rate.

use super::inserts::ImpulseResponse;
use crate::dsp::SampleRate;
use std::{collections::BTreeMap, path::Path, sync::Arc};

/// An audio file that is too long to keep in memory. Reading blocks on the disk.
pub trait AudioFileReader: Send + Sync {
    /// One, two or four.
    fn channels(&self) -> usize;
    fn frames(&self) -> i64;
    /// Fills `out` with whole frames from `start` on. A failed read gives silence and sets the fault.
    fn read(&self, start: i64, out: &mut [f32]);
    /// The error message, once a read has failed.
    fn fault(&self) -> Option<&str>;
    /// The peak magnitude in approximately this range of frames. Does not access the disk.
    fn peak(&self, frames: std::ops::Range<i64>) -> f32;
}

#[derive(Clone)]
pub struct Media {
    pub rate: SampleRate,
    pub readers: BTreeMap<Arc<Path>, Arc<dyn AudioFileReader>>,
    pub responses: BTreeMap<Arc<Path>, Arc<ImpulseResponse>>,
}

impl Media {
    pub fn none(rate: SampleRate) -> Self {
        Self { rate, readers: BTreeMap::new(), responses: BTreeMap::new() }
    }

    /// The length of a recording, if it is loaded.
    pub fn seconds_of(&self, file: &Path) -> Option<f64> {
        Some(self.readers.get(file)?.frames() as f64 / f64::from(self.rate.0))
    }

    /// The first recording that could not be read, with the cause.
    pub fn fault(&self) -> Option<(&Path, &str)> {
        self.readers.iter().find_map(|(file, reader)| Some((&**file, reader.fault()?)))
    }
}
