//! An audio file that a layer's source plays from. A patch knows its path at once, and its sound
//! once that has been loaded.

use super::{Layer, Patch, sampler::Wave};
use std::{
    any::Any,
    fmt,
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
    content: OnceLock<Content>,
}

impl Recording {
    pub fn at(path: impl Into<Arc<Path>>) -> Arc<Self> {
        Arc::new(Self { path: path.into(), content: OnceLock::new() })
    }

    /// Does nothing if it is loaded already.
    pub fn load(
        &self,
        using: FileUse,
        open: impl FnOnce(&Path) -> Result<Take, String>,
    ) -> Result<(), String> {
        if self.content.get().is_none() {
            _ = self.content.set((using.prepare)(open(&self.path)?)?);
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
        self.recording.as_ref()?.content.get()?.downcast_ref()
    }

    /// Its file's name, or why there is nothing to play.
    pub fn file_caption(&self) -> String {
        let Some(recording) = &self.recording else { return "No file is loaded yet".into() };
        let name = recording.path.file_name().unwrap_or_default().to_string_lossy();
        if recording.content.get().is_some() { name.into() } else { format!("{name} is not loaded") }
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
