//! What Pianola remembers between runs.

use crate::{Error, formats::file};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// Where one user's files are kept.
#[derive(Clone, Debug)]
pub struct Home {
    pub settings: PathBuf,
}

impl Home {
    pub fn of_user() -> Option<Self> {
        let folders = directories::ProjectDirs::from("", "", "pianola")?;
        Some(Self { settings: folders.config_dir().join("settings.json") })
    }

    #[cfg(test)]
    pub fn within(folder: &Path) -> Self {
        Self { settings: folder.join("settings.json") }
    }
}

/// A field that is missing has its default, so older files keep opening.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// Banks, and folders of them, that the browser lists.
    pub banks: Vec<PathBuf>,
    /// The General MIDI bank of new songs and MIDI files.
    pub soundfont: Option<PathBuf>,
}

impl Settings {
    /// A file that cannot be understood is set aside, so that saving does not destroy it.
    pub fn load(path: &Path) -> Result<Self, Error> {
        if !path.exists() {
            return Ok(Self::default());
        }
        serde_json::from_str(&file::text(&file::read(path)?)).map_err(|error| {
            let kept = path.with_added_extension("broken");
            let _ = std::fs::rename(path, &kept);
            Error::in_file(
                path,
                format!(
                    "cannot be read ({error}). The defaults are in use, and the file is kept as {}",
                    kept.display()
                ),
            )
        })
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        let text = serde_json::to_string_pretty(self).map_err(|error| Error::in_file(path, error))?;
        std::fs::create_dir_all(file::folder_of(path)).map_err(|error| file::explain(path, &error))?;
        file::write(path, text.as_bytes())
    }
}
