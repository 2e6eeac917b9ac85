//! An audio file that a layer's source plays. The patch holds the path, and the audio is loaded later.

use super::{Layer, Patch, sampler::SampleWave};
use std::{
    any::Any,
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
    path::Path,
    sync::{Arc, OnceLock},
};

/// A file's audio in the form that a source has prepared for playing.
pub type PreparedRecording = Box<dyn Any + Send + Sync>;

/// The decoded audio and metadata of a file.
pub struct RecordingData {
    /// One channel, or left and right.
    pub waves: Vec<Arc<SampleWave>>,
    /// A key number, if the file names one.
    pub root: Option<f32>,
    /// The length of one cycle in frames, if the file is marked as a wavetable.
    pub cycle: Option<usize>,
}

/// How a source uses a file.
#[derive(Clone, Copy)]
pub struct FileUse {
    /// The name of this kind of file in the window.
    pub noun: &'static str,
    /// The section, parameter and value that select the file for playing.
    pub switch: [&'static str; 3],
    pub prepare: fn(RecordingData) -> Result<PreparedRecording, String>,
}

pub struct LayerRecording {
    pub path: Arc<Path>,
    first: OnceLock<Box<RecordingVersion>>,
}

/// One loaded version of the file. Older versions are kept, since the audio thread may be reading one.
struct RecordingVersion {
    stamp: u64,
    content: PreparedRecording,
    next: OnceLock<Box<RecordingVersion>>,
}

impl LayerRecording {
    pub fn at(path: impl Into<Arc<Path>>) -> Arc<Self> {
        Arc::new(Self { path: path.into(), first: OnceLock::new() })
    }

    fn newest(&self) -> Option<&RecordingVersion> {
        std::iter::successors(self.first.get(), |version| version.next.get()).last().map(Box::as_ref)
    }

    /// Reads the file, unless the loaded version has the same `stamp`. A missing file has no stamp, and its loaded
    /// version is kept.
    pub fn load(
        &self,
        using: FileUse,
        stamp: Option<impl Hash>,
        open: impl FnOnce(&Path) -> Result<RecordingData, String>,
    ) -> Result<(), String> {
        let (newest, mut hasher) = (self.newest(), DefaultHasher::new());
        stamp.hash(&mut hasher);
        if newest.is_none_or(|newest| stamp.is_some() && newest.stamp != hasher.finish()) {
            let content = (using.prepare)(open(&self.path)?)?;
            let version =
                Box::new(RecordingVersion { stamp: hasher.finish(), content, next: OnceLock::new() });
            _ = newest.map_or(&self.first, |newest| &newest.next).set(version);
        }
        Ok(())
    }
}

impl fmt::Debug for LayerRecording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}

impl Layer {
    /// The prepared content of the layer's file, if it is loaded. Never blocks.
    pub fn content<T: Any>(&self) -> Option<&T> {
        self.recording.as_ref()?.newest()?.content.downcast_ref()
    }

    /// The file's name, or the reason why there is nothing to play.
    pub fn file_caption(&self) -> String {
        let Some(recording) = &self.recording else { return "No file is loaded yet".into() };
        let name = recording.path.file_name().unwrap_or_default().to_string_lossy();
        if recording.newest().is_some() { name.into() } else { format!("{name} is not loaded") }
    }
}

impl Patch {
    /// The path of each layer's file, with the layer's index.
    pub fn files(&self) -> impl Iterator<Item = (usize, &Arc<Path>)> {
        self.layers
            .iter()
            .enumerate()
            .filter_map(|(place, layer)| Some((place, &layer.recording.as_ref()?.path)))
    }

    /// Gives a layer a file, if there is such a layer and its source takes one.
    pub fn attach(&mut self, layer: usize, recording: Arc<LayerRecording>) -> Result<(), String> {
        let own = self.layers.get_mut(layer).filter(|own| own.source.about().file.is_some());
        Arc::make_mut(own.ok_or("this layer cannot load a file")?).recording = Some(recording);
        Ok(())
    }

    pub fn relink(&mut self, mut relink: impl FnMut(&mut Arc<Path>)) {
        for layer in &mut self.layers {
            let Some(old) = layer.recording.as_ref().map(|own| Arc::clone(&own.path)) else { continue };
            let mut new = Arc::clone(&old);
            relink(&mut new);
            if new != old {
                Arc::make_mut(layer).recording = Some(LayerRecording::at(new));
            }
        }
    }
}
