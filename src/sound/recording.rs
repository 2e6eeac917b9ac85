//! An audio file that a layer's source plays from. A patch knows its path at once, and its sound
//! once that has been loaded.

use super::{Layer, Patch, sampler::Wave};
use std::{
    any::Any,
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
    path::Path,
    sync::{Arc, OnceLock},
};

/// What a source has made of a file.
pub type Content = Box<dyn Any + Send + Sync>;

/// What an audio file holds.
pub struct Take {
    /// One channel, or left and right.
    pub waves: Vec<Arc<Wave>>,
    /// A key number, if the file names one.
    pub root: Option<f32>,
    /// The frames of one cycle, if the file says that it is a wavetable.
    pub cycle: Option<usize>,
}

/// What a source does with a file.
#[derive(Clone, Copy)]
pub struct FileUse {
    /// What a musician calls such a file.
    pub noun: &'static str,
    /// The section, parameter and word that make it play.
    pub switch: [&'static str; 3],
    pub prepare: fn(Take) -> Result<Content, String>,
}

pub struct Recording {
    pub path: Arc<Path>,
    first: OnceLock<Box<Version>>,
}

/// What the file held at some time. Older versions stay, since the audio thread may be reading one.
struct Version {
    stamp: u64,
    content: Content,
    next: OnceLock<Box<Version>>,
}

impl Recording {
    pub fn at(path: impl Into<Arc<Path>>) -> Arc<Self> {
        Arc::new(Self { path: path.into(), first: OnceLock::new() })
    }

    fn newest(&self) -> Option<&Version> {
        std::iter::successors(self.first.get(), |version| version.next.get()).last().map(Box::as_ref)
    }

    /// Reads the file, unless that was done while it had this `stamp`. A file that has gone, and so has
    /// none, keeps its sound.
    pub fn load(
        &self,
        using: FileUse,
        stamp: Option<impl Hash>,
        open: impl FnOnce(&Path) -> Result<Take, String>,
    ) -> Result<(), String> {
        let (newest, mut hasher) = (self.newest(), DefaultHasher::new());
        stamp.hash(&mut hasher);
        if newest.is_none_or(|newest| stamp.is_some() && newest.stamp != hasher.finish()) {
            let content = (using.prepare)(open(&self.path)?)?;
            let version = Box::new(Version { stamp: hasher.finish(), content, next: OnceLock::new() });
            _ = newest.map_or(&self.first, |newest| &newest.next).set(version);
        }
        Ok(())
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}

impl Layer {
    /// What its source has made of its file. It never waits.
    pub fn content<T: Any>(&self) -> Option<&T> {
        self.recording.as_ref()?.newest()?.content.downcast_ref()
    }

    /// Its file's name, or why there is nothing to play.
    pub fn file_caption(&self) -> String {
        let Some(recording) = &self.recording else { return "No file is loaded yet".into() };
        let name = recording.path.file_name().unwrap_or_default().to_string_lossy();
        if recording.newest().is_some() { name.into() } else { format!("{name} is not loaded") }
    }
}

impl Patch {
    /// Each with the place of its layer.
    pub fn files(&self) -> impl Iterator<Item = (usize, &Arc<Path>)> {
        self.layers
            .iter()
            .enumerate()
            .filter_map(|(place, layer)| Some((place, &layer.recording.as_ref()?.path)))
    }

    /// Gives a layer a file, if there is such a layer and its source takes one.
    pub fn attach(&mut self, layer: usize, recording: Arc<Recording>) -> Result<(), String> {
        let own = self.layers.get_mut(layer).filter(|own| own.source.about().file.is_some());
        Arc::make_mut(own.ok_or("this layer takes no file")?).recording = Some(recording);
        Ok(())
    }

    pub fn relink(&mut self, mut relink: impl FnMut(&mut Arc<Path>)) {
        for layer in &mut self.layers {
            let Some(old) = layer.recording.as_ref().map(|own| Arc::clone(&own.path)) else { continue };
            let mut new = Arc::clone(&old);
            relink(&mut new);
            if new != old {
                Arc::make_mut(layer).recording = Some(Recording::at(new));
            }
        }
    }
}
