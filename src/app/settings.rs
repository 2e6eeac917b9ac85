//! What Pianola remembers between runs.

use super::{lanes::ControllerLane, sync};
use crate::{Error, devices::audio, formats::file};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::path::{Path, PathBuf};

/// The largest recording offset in milliseconds, positive or negative.
pub const LONGEST_OFFSET: f32 = 500.0;
pub const SMALLEST_WINDOW: (f32, f32) = (1240.0, 640.0);

/// Where one user's files are kept.
#[derive(Clone, Debug)]
pub struct UserPaths {
    pub settings: PathBuf,
    pub recovery: PathBuf,
    pub backups: PathBuf,
    pub patches: PathBuf,
    /// Holds the recordings and frozen tracks of a song that has no project file yet.
    pub audio: PathBuf,
    /// A project that holds the program map of new songs and MIDI files.
    pub programs: PathBuf,
    /// Holds a folder of presets for each plug-in.
    pub presets: PathBuf,
    pub plugin_cache: PathBuf,
}

impl UserPaths {
    pub fn of_user() -> Option<Self> {
        let folders = directories::ProjectDirs::from("", "", "pianola")?;
        Some(Self {
            settings: folders.config_dir().join("settings.json"),
            recovery: folders.data_local_dir().join("recovery"),
            backups: folders.data_local_dir().join("backups"),
            patches: folders.data_dir().join("patches"),
            audio: folders.data_dir().join("audio"),
            programs: folders.config_dir().join("programs.pianola"),
            presets: folders.data_dir().join("presets"),
            plugin_cache: folders.cache_dir().join("plugins.json"),
        })
    }

    #[cfg(test)]
    pub fn within(folder: &Path) -> Self {
        Self {
            settings: folder.join("settings.json"),
            recovery: folder.join("recovery"),
            backups: folder.join("backups"),
            patches: folder.join("patches"),
            audio: folder.join("audio"),
            programs: folder.join("programs.pianola"),
            presets: folder.join("presets"),
            plugin_cache: folder.join("plugins.json"),
        }
    }
}

/// A field that is missing has its default, so older files keep opening.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct UserSettings {
    /// Banks, and folders of them, that the browser lists.
    pub banks: Vec<PathBuf>,
    /// Where plug-ins are looked for, beside the standard folders.
    pub plugin_folders: Vec<PathBuf>,
    /// The General MIDI bank of new songs and MIDI files.
    pub soundfont: Option<PathBuf>,
    pub audio: audio::OutputChoice,
    pub input: audio::input::InputChoice,
    /// MIDI inputs, by name.
    pub ignored_inputs: Vec<String>,
    /// Recorded material is moved earlier by this many milliseconds.
    pub recording_offset: f32,
    /// Whether a take replaces existing material instead of overdubbing.
    pub replace: bool,
    /// Whether pausing returns the playhead to where playing began.
    pub pause_returns: bool,
    /// Whether MIDI input is read as MPE.
    pub mpe_keyboard: bool,
    pub click: bool,
    pub click_in_takes: bool,
    pub click_decibels: f32,
    pub count_in: bool,
    pub count_in_bars: u8,
    pub sync: sync::SyncSettings,
    /// Recently opened songs, newest first.
    pub recent: Vec<PathBuf>,
    /// Recent export folders. At startup they are searched for temporary files from interrupted exports.
    pub export_folders: Vec<PathBuf>,
    pub layout: WindowLayout,
}

/// The window layout, restored at the next start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WindowLayout {
    pub size: (f32, f32),
    /// The browser's share of the width, and the tracks' share of the height.
    pub splits: (f32, f32),
    pub is_light: bool,
    pub lanes: Vec<ControllerLane>,
    pub shows_tempo: bool,
    pub shows_ghosts: bool,
    pub shows_lyrics: bool,
    pub follows: bool,
}

impl Default for WindowLayout {
    fn default() -> Self {
        Self {
            size: (1440.0, 900.0),
            splits: (0.152, 0.435),
            is_light: false,
            lanes: vec![ControllerLane::Velocity],
            shows_tempo: false,
            shows_ghosts: true,
            shows_lyrics: true,
            follows: true,
        }
    }
}

impl Default for UserSettings {
    fn default() -> Self {
        Self {
            banks: Vec::new(),
            plugin_folders: Vec::new(),
            soundfont: None,
            audio: audio::OutputChoice::default(),
            input: Default::default(),
            ignored_inputs: Vec::new(),
            recording_offset: 0.0,
            replace: false,
            pause_returns: false,
            mpe_keyboard: false,
            click: false,
            click_in_takes: true,
            click_decibels: -6.0,
            count_in: true,
            count_in_bars: 1,
            sync: sync::SyncSettings::default(),
            recent: Vec::new(),
            export_folders: Vec::new(),
            layout: WindowLayout::default(),
        }
    }
}

impl UserSettings {
    /// The user's settings, or the defaults if they cannot be read. Unlike [`Self::load`], never renames a broken file.
    pub fn peek() -> Self {
        UserPaths::of_user().and_then(|home| Self::read(&home.settings).ok()).unwrap_or_default()
    }

    /// A file that cannot be parsed is renamed, so that saving does not overwrite it.
    pub fn load(path: &Path) -> Result<Self, Error> {
        if !path.exists() {
            return Ok(Self::default());
        }
        Self::read(path).map_err(|error| {
            let numbered = (2..).map(|number| format!("broken-{number}"));
            let mut names =
                std::iter::once("broken".into()).chain(numbered).map(|name| path.with_added_extension(name));
            let kept = names.find(|name| !name.exists()).filter(|name| std::fs::rename(path, name).is_ok());
            let place = kept.as_deref().unwrap_or(path).display();
            Error::new(format!("{error}. The defaults are in use, and the file is kept as {place}"))
        })
    }

    fn read(path: &Path) -> Result<Self, Error> {
        let broken = |error: serde_json::Error| Error::in_file(path, format!("cannot be read ({error})"));
        let mut value = serde_json::from_str(&file::text(&file::read(path)?)).map_err(broken)?;
        respell(&mut value, &serde_json::to_value(Self::default()).map_err(broken)?);
        serde_json::from_value(value).map(Self::within_limits).map_err(broken)
    }

    /// Clamps the values, since a hand-edited file can exceed the ranges that the window offers.
    fn within_limits(mut self) -> Self {
        self.recording_offset = self.recording_offset.clamp(-LONGEST_OFFSET, LONGEST_OFFSET);
        self.click_decibels = self.click_decibels.clamp(-60.0, 6.0);
        self.count_in_bars = self.count_in_bars.clamp(1, 8);
        let WindowLayout { splits: (across, down), size: (width, height), .. } = self.layout;
        self.layout.splits = (across.clamp(0.02, 0.9), down.clamp(0.02, 0.95));
        self.layout.size = (width.clamp(SMALLEST_WINDOW.0, 8000.0), height.clamp(SMALLEST_WINDOW.1, 5000.0));
        self
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        // JSON cannot hold a path that is not UTF-8. Drop such paths so that the other settings are still saved.
        let mut kept = self.clone();
        kept.banks.retain(|bank| bank.to_str().is_some());
        kept.soundfont.take_if(|font| font.to_str().is_none());
        let text = serde_json::to_string_pretty(&kept).map_err(|error| Error::in_file(path, error))?;
        std::fs::create_dir_all(file::folder_of(path)).map_err(|error| file::explain(path, &error))?;
        file::write(path, text.as_bytes())
    }
}

/// Lowercases the field names that `model` has in lowercase. Other keys, such as port names, are unchanged.
fn respell(value: &mut Value, model: &Value) {
    let Value::Object(fields) = value else { return };
    for (name, mut field) in std::mem::take(fields) {
        let name = Some(name.to_lowercase()).filter(|lower| model.get(lower).is_some()).unwrap_or(name);
        respell(&mut field, &model[&name]);
        fields.insert(name, field);
    }
}
