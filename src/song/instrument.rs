//! A track's instrument, and the files that instruments refer to.

use super::{Editor, Multisample, Song, Track};
use crate::sound::{GeneralMidiSound, Patch, PatchBank, PresetNumber, Sound};
use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{Hash, Hasher},
    path::Path,
    sync::Arc,
};

/// Every kind except General MIDI has its own channel state, which other tracks cannot affect.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Instrument {
    /// Programs and banks choose the sound. Tracks on one port and channel share its state.
    #[default]
    GeneralMidi,
    /// A built-in patch, by name.
    Patch(String),
    Synth(Synth),
    Preset(FontPreset),
    Sampler(Arc<Multisample>),
    Plugin(Arc<super::PluginSetup>),
    /// A further output, counted from 0, of the plug-in that is another track's instrument.
    PluginOutput {
        track: super::TrackId,
        port: usize,
    },
    Unknown(Arc<super::UnknownSynth>),
}

/// The instruments that replace General MIDI sounds.
pub type ProgramMap = BTreeMap<GeneralMidiSound, Instrument>;

/// A patch that is stored in the song, with its source text. The text defines everything except the file paths.
#[derive(Clone, Debug)]
pub struct Synth {
    pub text: Arc<str>,
    pub patch: Arc<Patch>,
}

impl PartialEq for Synth {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text && self.patch.files().eq(other.patch.files())
    }
}

impl Eq for Synth {}

/// One sound of a SoundFont.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FontPreset {
    pub font: Arc<Path>,
    pub preset: PresetNumber,
    /// Stored so that the track can name the preset while the file is missing.
    pub name: String,
}

impl Instrument {
    pub fn multisample(&self) -> Option<&Arc<Multisample>> {
        if let Self::Sampler(multisample) = self { Some(multisample) } else { None }
    }

    pub fn synth(&self) -> Option<&Synth> {
        if let Self::Synth(synth) = self { Some(synth) } else { None }
    }

    pub fn is_sampled(&self) -> bool {
        matches!(self, Self::Preset(_) | Self::Sampler(_))
    }

    /// The name of an instrument that is not in the built-in bank.
    pub fn own_name(&self) -> Option<&str> {
        match self {
            Self::Synth(synth) => Some(&synth.patch.name),
            Self::Preset(preset) => Some(&preset.name),
            Self::Plugin(setup) => Some(&setup.name),
            Self::PluginOutput { .. } => Some("Plug-in output"),
            Self::Unknown(_) => Some("Unknown source"),
            _ => Some(&self.multisample()?.name),
        }
    }

    pub fn is_kit(&self) -> bool {
        match self {
            Self::Preset(own) => own.preset.bank == PresetNumber::DRUM_BANK,
            _ => self.multisample().is_some_and(|multisample| multisample.is_kit()),
        }
    }

    fn relink(&mut self, relink: impl Fn(&mut Arc<Path>)) {
        match self {
            Self::Preset(preset) => relink(&mut preset.font),
            Self::Synth(synth) => Arc::make_mut(&mut synth.patch).relink(relink),
            Self::Sampler(multisample) => {
                let zones = Arc::make_mut(multisample).zones.iter_mut();
                zones.flat_map(|zone| &mut Arc::make_mut(zone).file).for_each(relink);
            }
            Self::Unknown(synth) => Arc::make_mut(synth).files.iter_mut().for_each(|(_, file)| relink(file)),
            _ => {}
        }
    }

    pub fn files(&self) -> impl Iterator<Item = &Arc<Path>> {
        let font = if let Self::Preset(preset) = self { Some(&preset.font) } else { None };
        let recordings = self.synth().into_iter().flat_map(|synth| synth.patch.files()).map(|(_, path)| path);
        let unknown = if let Self::Unknown(synth) = self { &synth.files[..] } else { &[] };
        font.into_iter()
            .chain(recordings)
            .chain(unknown.iter().map(|(_, file)| file))
            .chain(self.multisample().into_iter().flat_map(|multisample| multisample.files()))
    }
}

/// Hashes only what affects a track's routing, since hashing every zone would make each edit slow.
impl Hash for Instrument {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (std::mem::discriminant(self), self.is_kit()).hash(hasher);
        if let Self::Patch(name) = self {
            name.hash(hasher);
        }
    }
}

/// Maps old file paths to new ones.
pub type RelinkMap = BTreeMap<Arc<Path>, Arc<Path>>;

impl Song {
    /// The instruments in use: those of unfrozen tracks and those in the program map.
    pub fn instruments(&self) -> impl Iterator<Item = &Instrument> {
        self.tracks
            .iter()
            .filter(|track| track.frozen.is_none())
            .map(|track| &track.instrument)
            .chain(self.programs.values())
    }

    /// The name of the sound that a track plays when its channel has selected `sound` and `preset`.
    pub fn sound_name<'a>(
        &'a self,
        track: &'a Track,
        (sound, preset): (Sound, PresetNumber),
        bank: &'a PatchBank,
    ) -> &'a str {
        let mapped = || self.programs.get(&GeneralMidiSound::of(sound)?)?.own_name();
        let built_in =
            || if sound == Sound::Drums { bank.kit_name(preset.program) } else { bank.name(sound) };
        track.instrument.own_name().or_else(mapped).unwrap_or_else(built_in)
    }

    fn mentioned_files(&self) -> impl Iterator<Item = &Arc<Path>> {
        let instruments = self.tracks.iter().map(|track| &track.instrument).chain(self.programs.values());
        let audio = self.tracks.iter().flat_map(|track| track.audio_files());
        instruments
            .flat_map(Instrument::files)
            .chain(&self.soundfont)
            .chain(audio)
            .chain(self.response_files())
    }

    /// The samples, SoundFonts and recordings that the song refers to.
    pub fn files(&self) -> BTreeSet<&Arc<Path>> {
        self.mentioned_files().collect()
    }

    pub fn has_files(&self) -> bool {
        self.mentioned_files().next().is_some()
    }

    pub fn relink(&mut self, moves: &RelinkMap) {
        let relink = |file: &mut Arc<Path>| *file = Arc::clone(moves.get(file).unwrap_or(file));
        self.soundfont.iter_mut().for_each(relink);
        for Track { clips, inserts, frozen, .. } in self.strips_mut().map(Arc::make_mut) {
            let clips = clips.iter_mut().filter_map(|clip| Some(&mut clip.audio.as_mut()?.file));
            clips
                .chain(inserts.iter_mut().flat_map(|insert| &mut insert.response))
                .chain(frozen)
                .for_each(relink);
        }
        let is_moved = |own: &Instrument| own.files().any(|file| moves.contains_key(file));
        let tracks = self.tracks.iter_mut().filter(|track| is_moved(&track.instrument));
        let own = tracks.map(|track| &mut Arc::make_mut(track).instrument);
        own.chain(self.programs.values_mut().filter(|own| is_moved(own))).for_each(|own| own.relink(relink));
    }
}

impl Editor<'_> {
    pub fn map_program(&mut self, general: GeneralMidiSound, instrument: Option<Instrument>) {
        self.song.programs.remove(&general);
        self.song.programs.extend(instrument.map(|instrument| (general, instrument)));
    }

    pub fn set_soundfont(&mut self, font: Option<Arc<Path>>) {
        self.song.soundfont = font;
    }

    pub fn relink(&mut self, moves: &RelinkMap) {
        self.song.relink(moves);
    }
}
