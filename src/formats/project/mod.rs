//! The `.pianola` project file: JSON with one event a line, as `docs/project-format.md` describes.

mod clips;
mod composing;
mod events;
mod instrument;
pub mod journal;
mod layout;
mod macros;
mod mixing;
pub mod plugin;
mod schema;

use crate::song::Song;
use serde::{Deserialize, Serialize};
use std::path::Path;

const NAME: &str = "pianola";
const VERSION: u32 = 5;

#[derive(Deserialize)]
struct ProjectHeader {
    format: String,
    version: u32,
}

/// Whether the bytes look like a project, in any encoding that a text editor may have saved it in.
pub fn is_project(bytes: &[u8]) -> bool {
    super::file::text(&bytes[..bytes.len().min(1024)]).trim_start().starts_with('{')
}

/// `folder` is the project file's folder, which relative paths are resolved against.
pub fn read(bytes: &[u8], folder: Option<&Path>) -> Result<Song, String> {
    let text = super::file::text(bytes);
    let bytes = text.as_bytes();
    let damaged = |cause: String| {
        format!("the project is damaged ({cause}); repair it in a text editor, or open a backup")
    };
    let claims_name = bytes.windows(NAME.len()).take(200).any(|word| word == NAME.as_bytes());
    match serde_json::from_slice::<ProjectHeader>(bytes) {
        Ok(ProjectHeader { format, version }) if format == NAME && version > VERSION => Err(format!(
            "the project has format version {version}, and this Pianola reads up to {VERSION}; update Pianola"
        )),
        Ok(ProjectHeader { format, .. }) if format == NAME => {
            let project: schema::StoredProject =
                serde_json::from_slice(bytes).map_err(|error| damaged(error.to_string()))?;
            project.into_song(folder).map_err(damaged)
        }
        Err(error) if claims_name => Err(damaged(error.to_string())),
        _ => {
            Err("this is not a song; Pianola opens MIDI files (.mid, .kar, .rmi) and .pianola projects"
                .into())
        }
    }
}

/// File paths are written relative to `folder`, or unchanged if there is no folder.
pub fn write(song: &Song, folder: Option<&Path>) -> Result<Vec<u8>, String> {
    clips::check_repeats(song).map_err(|cause| format!("{cause}; shorten a loop"))?;
    let mut bytes = Vec::new();
    let mut serializer = serde_json::Serializer::with_formatter(&mut bytes, layout::RowFormatter::default());
    schema::StoredProject::of(song, folder).serialize(&mut serializer).map_err(|error| error.to_string())?;
    bytes.push(b'\n');
    if bytes.len() as u64 > super::file::LARGEST_SONG {
        return Err(
            "as a project this song would exceed 256 MiB and not open again; export it as a MIDI file".into(),
        );
    }
    Ok(bytes)
}
