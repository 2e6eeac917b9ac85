//! The reasons for which a file dialog can be opened.

use super::{dialogs::export_options::ExportOptions, files::CloseAction};
use crate::{
    app::banks,
    formats::{self, dx7, file, patch, sample, scala, sfz},
    song::{InsertId, PluginAddress, TrackId},
};
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FilePurpose {
    Open,
    Import,
    /// Holds the action that closes the song afterwards, if that action prompted the save.
    Save(Option<CloseAction>),
    /// Samples are collected next to the project file, so a song without one is saved first.
    SaveAndCollect,
    ImportAudio,
    Response(TrackId, InsertId),
    /// A sample or wavetable for this layer of the current patch.
    LayerFile(usize),
    ExportMidi,
    ExportMidiWithMix,
    ExportScore,
    ExportAudio(ExportOptions),
    AddSamples,
    AddBank,
    AddFolder,
    Locate,
    SaveSfz,
    OpenPatches,
    OpenTuning,
    SavePatch,
    SaveVoice,
    SaveDx7Bank,
    SavePreset(PluginAddress),
    OpenPreset(PluginAddress),
    AddPluginFolder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PickerMode {
    File,
    Files,
    Folder,
    NewName,
}

impl FilePurpose {
    pub fn title(self) -> &'static str {
        match self {
            Self::Open => "Open a song",
            Self::Import => "Import a song's tracks",
            Self::Save(_) | Self::SaveAndCollect => "Save the project",
            Self::ImportAudio => "Import audio",
            Self::Response(..) => "Open an impulse response",
            Self::LayerFile(_) => "Open a sample or a wavetable",
            Self::ExportMidi | Self::ExportMidiWithMix => "Export MIDI",
            Self::ExportScore => "Export MusicXML",
            Self::ExportAudio(_) => "Export audio",
            Self::AddSamples => "Add samples",
            Self::AddBank => "Add an SFZ file or a SoundFont",
            Self::AddFolder => "Add a folder of samples or banks",
            Self::Locate => "Search a folder for the missing files",
            Self::SaveSfz => "Save the instrument as SFZ",
            Self::OpenPatches => "Open a DX7 bank or a patch",
            Self::OpenTuning => "Open a Scala scale or keyboard map",
            Self::SavePatch => "Save the patch",
            Self::SaveVoice => "Save the patch as a DX7 voice",
            Self::SaveDx7Bank => "Save a DX7 bank",
            Self::SavePreset(_) => "Save a preset",
            Self::OpenPreset(_) => "Open a preset",
            Self::AddPluginFolder => "Add a folder of plug-ins",
        }
    }

    pub fn verb(self) -> &'static str {
        self.title().split(' ').next().unwrap_or_default()
    }

    pub fn wants(self) -> PickerMode {
        match self {
            Self::Open
            | Self::Import
            | Self::AddBank
            | Self::OpenPatches
            | Self::OpenTuning
            | Self::OpenPreset(_)
            | Self::ImportAudio
            | Self::LayerFile(_)
            | Self::Response(..) => PickerMode::File,
            Self::AddSamples => PickerMode::Files,
            Self::AddFolder | Self::Locate | Self::AddPluginFolder => PickerMode::Folder,
            _ => PickerMode::NewName,
        }
    }

    /// The accepted extensions. The first is appended to a new name that has none of them.
    pub fn extensions(self) -> Vec<&'static str> {
        match self {
            Self::Open | Self::Import => {
                [&[formats::PROJECT_EXTENSION][..], &formats::MIDI_EXTENSIONS].concat()
            }
            Self::Save(_) | Self::SaveAndCollect => vec![formats::PROJECT_EXTENSION],
            Self::ExportMidi | Self::ExportMidiWithMix => formats::MIDI_EXTENSIONS.into(),
            Self::ExportScore => vec![formats::musicxml::EXTENSION],
            Self::ExportAudio(options) if options.is_flac => vec!["flac", "wav"],
            Self::ExportAudio(_) => vec!["wav", "flac"],
            Self::AddSamples | Self::ImportAudio | Self::LayerFile(_) | Self::Response(..) => {
                sample::EXTENSIONS.into()
            }
            Self::AddBank => banks::EXTENSIONS.into(),
            Self::AddFolder | Self::Locate => [&banks::EXTENSIONS[..], &sample::EXTENSIONS].concat(),
            Self::SavePreset(_) | Self::OpenPreset(_) => vec![formats::project::plugin::PRESET_EXTENSION],
            Self::AddPluginFolder => vec!["clap"],
            Self::SaveSfz => vec![sfz::EXTENSION],
            Self::OpenPatches => [&dx7::EXTENSIONS[..], &["bin", patch::EXTENSION]].concat(),
            Self::OpenTuning => vec![scala::SCALE_EXTENSION, scala::MAP_EXTENSION],
            Self::SavePatch => vec![patch::EXTENSION],
            Self::SaveVoice | Self::SaveDx7Bank => dx7::EXTENSIONS.into(),
        }
    }

    pub fn complete(self, mut path: PathBuf) -> PathBuf {
        if self.wants() == PickerMode::NewName
            && !self.extensions().contains(&file::extension(&path).as_str())
        {
            path.add_extension(self.extensions()[0]);
        }
        path
    }
}
