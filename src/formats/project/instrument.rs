//! Instruments in a project file, and the paths of their files.

use super::plugin::StoredPlugin;
use crate::{
    formats::{built_in_bank, file, patch},
    song::{self, Instrument, Multisample, OpcodeMap},
    sound::{self, Layer, ModTarget, recording::LayerRecording},
};
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

/// A track's instrument. If no field is set, the instrument is General MIDI.
#[derive(Default, Serialize, Deserialize)]
pub struct StoredInstrument {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    patch: Option<String>,
    /// The lines of a patch file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    synth: Option<Vec<String>>,
    /// The audio files of the synth's layers, each with its layer number, from 1.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    layer_files: Vec<(usize, StoredPath)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    preset: Option<StoredPreset>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sampler: Option<StoredSampler>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    plugin: Option<StoredPlugin>,
    /// The id of the track whose plug-in plays, and the number of the output, from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    plugin_output: Option<(u32, usize)>,
}

impl StoredInstrument {
    pub fn of(instrument: &Instrument, folder: Option<&Path>) -> Self {
        let mut stored = Self::default();
        match instrument {
            Instrument::GeneralMidi => {}
            Instrument::Patch(name) => stored.patch = Some(name.clone()),
            Instrument::Synth(own) => {
                stored.synth = Some(own.text.lines().map(Into::into).collect());
                stored.layer_files = own
                    .patch
                    .files()
                    .map(|(place, path)| (place + 1, StoredPath::of(path, folder)))
                    .collect();
            }
            Instrument::Unknown(own) => {
                stored.synth = Some(own.lines.clone());
                stored.layer_files =
                    own.files.iter().map(|(layer, path)| (*layer, StoredPath::of(path, folder))).collect();
            }
            Instrument::Plugin(own) => stored.plugin = Some(StoredPlugin::of(own)),
            Instrument::PluginOutput { track, port } => stored.plugin_output = Some((track.0, *port)),
            Instrument::Preset(own) => stored.preset = Some(StoredPreset::of(own, folder)),
            Instrument::Sampler(own) => stored.sampler = Some(StoredSampler::of(own, folder)),
        }
        stored
    }

    pub fn into_instrument(self, folders: &SearchFolders) -> Result<Instrument, String> {
        Ok(match self {
            Self { patch: Some(name), .. } => Instrument::Patch(name),
            Self { synth: Some(lines), layer_files, .. } => {
                if let Some(source) = patch::unknown_source(&lines) {
                    let files =
                        layer_files.into_iter().map(|(layer, path)| (layer, folders.find(path))).collect();
                    return Ok(Instrument::Unknown(Arc::new(song::UnknownSynth { source, lines, files })));
                }
                let mut synth = patch::read_synth(&(lines.join("\n") + "\n"))
                    .map_err(|cause| format!("its patch, {cause}"))?;
                for (number, path) in layer_files {
                    let attached = Arc::make_mut(&mut synth.patch)
                        .attach(number.wrapping_sub(1), LayerRecording::at(folders.find(path)));
                    attached.map_err(|cause| format!("its patch, layer {number}: {cause}"))?;
                }
                Instrument::Synth(synth)
            }
            Self { preset: Some(preset), .. } => Instrument::Preset(preset.into_preset(folders)?),
            Self { sampler: Some(own), .. } => Instrument::Sampler(Arc::new(own.into_multisample(folders))),
            Self { plugin: Some(own), .. } => Instrument::Plugin(Arc::new(own.into_setup()?)),
            Self { plugin_output: Some((track, port)), .. } => {
                Instrument::PluginOutput { track: song::TrackId(track), port }
            }
            _ => Instrument::GeneralMidi,
        })
    }
}

/// Whether the instrument uses a source, a route or a patch that format versions 1 and 2 do not have.
pub fn needs_version_3(instrument: &Instrument) -> bool {
    let is_classic = |layer: &Arc<Layer>| {
        layer.source.is_classic()
            || layer.routes.iter().any(|route| route.to as u8 >= ModTarget::Hardness as u8)
    };
    match instrument {
        Instrument::Synth(own) => own.patch.layers.iter().any(is_classic),
        Instrument::Patch(name) => built_in_bank().patches().iter().any(|(slot, patch)| {
            slot.is_none() && patch.name == *name && patch.layers.iter().any(is_classic)
        }),
        Instrument::Unknown(_) => true,
        _ => false,
    }
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum StoredPath {
    Text(String),
    /// For a name that is not UTF-8, as from an old archive.
    Bytes(Vec<u8>),
}

impl StoredPath {
    /// Stores the path relative to `folder`, or unchanged if there is no folder.
    pub fn of(path: &Path, folder: Option<&Path>) -> Self {
        let path = folder.map_or(path.to_owned(), |folder| file::relative(path, folder));
        match path.to_str() {
            Some(text) => Self::Text(text.into()),
            None => Self::Bytes(path.as_os_str().as_encoded_bytes().into()),
        }
    }

    pub fn into_path(self) -> PathBuf {
        match self {
            Self::Text(text) => text.into(),
            #[cfg(unix)]
            Self::Bytes(bytes) => {
                <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
            }
            #[cfg(not(unix))]
            Self::Bytes(bytes) => String::from_utf8_lossy(&bytes).into_owned().into(),
        }
    }
}

/// The base folders to try for a project's relative paths, the likeliest first.
pub struct SearchFolders(pub Vec<PathBuf>);

impl SearchFolders {
    pub fn find(&self, stored: StoredPath) -> Arc<Path> {
        let path = stored.into_path();
        let places = || self.0.iter().map(|folder| file::resolved(folder, &path));
        places()
            .find(|place| place.exists())
            .or_else(|| places().next())
            .unwrap_or_else(|| path.clone())
            .into()
    }
}

#[derive(Serialize, Deserialize)]
pub struct StoredPreset {
    soundfont: StoredPath,
    bank: u16,
    program: u8,
    name: String,
}

impl StoredPreset {
    pub fn of(own: &song::FontPreset, folder: Option<&Path>) -> Self {
        let (bank, program) = (own.preset.bank, own.preset.program.get());
        Self { soundfont: StoredPath::of(&own.font, folder), bank, program, name: own.name.clone() }
    }

    pub fn into_preset(self, folders: &SearchFolders) -> Result<song::FontPreset, String> {
        let preset = sound::PresetNumber { bank: self.bank, program: self.program.try_into()? };
        Ok(song::FontPreset { font: folders.find(self.soundfont), preset, name: self.name })
    }
}

#[derive(Serialize, Deserialize)]
pub struct StoredSampler {
    name: String,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    control: OpcodeMap,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    curves: BTreeMap<CurveNumber, OpcodeMap>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    spellings: OpcodeMap,
    groups: Vec<StoredZoneGroup>,
}

#[derive(Serialize, Deserialize)]
struct StoredZoneGroup {
    opcodes: OpcodeMap,
    /// Each zone's file and its own opcodes.
    zones: Vec<(Option<StoredPath>, OpcodeMap)>,
}

/// JSON keys are text, and inside a flattened field serde does not turn them back into numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
struct CurveNumber(u32);

impl TryFrom<String> for CurveNumber {
    type Error = std::num::ParseIntError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse().map(Self)
    }
}

impl StoredSampler {
    pub fn of(multisample: &Multisample, folder: Option<&Path>) -> Self {
        let row = |zone: &Arc<song::Zone>| {
            (zone.file.as_ref().map(|file| StoredPath::of(file, folder)), zone.own.clone())
        };
        let group = |zones: &[Arc<song::Zone>]| StoredZoneGroup {
            opcodes: (*zones[0].group).clone(),
            zones: zones.iter().map(row).collect(),
        };
        let Multisample { name, zones, curves, control, spellings } = multisample.clone();
        let spellings = Arc::unwrap_or_clone(spellings);
        let curves = curves.into_iter().map(|(number, points)| (CurveNumber(number), points)).collect();
        Self {
            name,
            control,
            curves,
            spellings,
            groups: zones.chunk_by(|a, b| a.group == b.group).map(group).collect(),
        }
    }

    pub fn into_multisample(self, folders: &SearchFolders) -> Multisample {
        let zones = self.groups.into_iter().flat_map(|StoredZoneGroup { opcodes, zones }| {
            let group = Arc::new(opcodes);
            zones.into_iter().map(move |(file, own)| {
                Arc::new(song::Zone {
                    file: file.map(|file| folders.find(file)),
                    group: Arc::clone(&group),
                    own,
                })
            })
        });
        let curves = self.curves.into_iter().map(|(number, points)| (number.0, points)).collect();
        Multisample {
            name: self.name,
            zones: zones.collect(),
            curves,
            control: self.control,
            spellings: Arc::new(self.spellings),
        }
    }
}
