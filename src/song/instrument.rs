//! What a track plays through, and the files that this takes.

use super::{Editor, Multisample, Song};
use crate::sound::Preset;
use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{Hash, Hasher},
    path::Path,
    sync::Arc,
};

/// All but General MIDI have channel state that no other track can touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Instrument {
    /// Programs and banks choose the sound. Tracks on one port and channel share its state.
    #[default]
    GeneralMidi,
    /// A built-in patch, by name.
    Patch(String),
    Preset(FontPreset),
    Sampler(Arc<Multisample>),
}

/// One sound of a SoundFont.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FontPreset {
    pub font: Arc<Path>,
    pub preset: Preset,
    /// So that the track can say what it lacks while the file is missing.
    pub name: String,
}

impl Instrument {
    pub fn multisample(&self) -> Option<&Arc<Multisample>> {
        if let Self::Sampler(multisample) = self { Some(multisample) } else { None }
    }

    /// The name of a sampled instrument.
    pub fn sampled_name(&self) -> Option<&str> {
        match self {
            Self::Preset(preset) => Some(&preset.name),
            _ => Some(&self.multisample()?.name),
        }
    }

    pub fn is_kit(&self) -> bool {
        match self {
            Self::Preset(own) => own.preset.bank == Preset::DRUM_BANK,
            _ => self.multisample().is_some_and(|multisample| multisample.is_kit()),
        }
    }

    pub fn files(&self) -> impl Iterator<Item = &Arc<Path>> {
        let font = if let Self::Preset(preset) = self { Some(&preset.font) } else { None };
        font.into_iter().chain(self.multisample().into_iter().flat_map(|multisample| multisample.files()))
    }
}

/// Only what decides how a track is routed: hashing every zone would make each edit slow.
impl Hash for Instrument {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (std::mem::discriminant(self), self.is_kit()).hash(hasher);
        if let Self::Patch(name) = self {
            name.hash(hasher);
        }
    }
}

/// Files, each with the one that takes its place.
pub type Moves = BTreeMap<Arc<Path>, Arc<Path>>;

impl Song {
    /// The samples and SoundFonts that the song refers to.
    pub fn files(&self) -> BTreeSet<&Arc<Path>> {
        self.tracks.iter().flat_map(|track| track.instrument.files()).chain(&self.soundfont).collect()
    }

    pub fn relink(&mut self, moves: &Moves) {
        let relink = |file: &mut Arc<Path>| *file = Arc::clone(moves.get(file).unwrap_or(file));
        self.soundfont.iter_mut().for_each(relink);
        for track in &mut self.tracks {
            if !track.instrument.files().any(|file| moves.contains_key(file)) {
                continue;
            }
            match &mut Arc::make_mut(track).instrument {
                Instrument::Preset(preset) => relink(&mut preset.font),
                Instrument::Sampler(multisample) => {
                    let zones = Arc::make_mut(multisample).zones.iter_mut();
                    zones.flat_map(|zone| &mut Arc::make_mut(zone).file).for_each(relink);
                }
                _ => {}
            }
        }
    }
}

impl Editor<'_> {
    pub fn set_soundfont(&mut self, font: Option<Arc<Path>>) {
        self.song.soundfont = font;
    }

    pub fn relink(&mut self, moves: &Moves) {
        self.song.relink(moves);
    }
}
