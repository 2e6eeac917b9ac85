//! File readers and writers, with one module per format.

pub mod audio;
mod built_in;
pub mod dx7;
pub mod file;
pub mod folder;
mod kind;
mod memory;
pub mod musicxml;
pub mod patch;
pub mod paths;
mod progress;
pub mod project;
mod riff;
pub mod sample;
mod samples;
pub mod scala;
pub mod sf2;
pub mod sfz;
pub mod smf;

pub use built_in::built_in_bank;
pub use kind::FileKind;
pub use progress::JobProgress;
pub use samples::Samples;

use crate::{Error, song::Song};
use std::path::Path;

pub const PROJECT_EXTENSION: &str = "pianola";
pub const MIDI_EXTENSIONS: [&str; 5] = ["mid", "midi", "smf", "kar", "rmi"];

/// A song that was read from a file, with warnings about any damage.
#[derive(Debug)]
pub struct OpenedSong {
    pub song: Song,
    pub is_project: bool,
    /// The CRC-32 of a project's file, which tells whether another program has changed it since.
    pub checksum: Option<u32>,
    /// What was skipped or repaired, and where.
    pub warnings: Vec<String>,
}

/// Opens a project or a MIDI file, telling them apart by content.
pub fn open_song(path: &Path) -> Result<OpenedSong, Error> {
    let explain = |cause| match FileKind::of(path) {
        FileKind::Sfz => "this is an SFZ instrument, not a song; load it with --bank, or on a track".into(),
        FileKind::Scale | FileKind::KeyMap => {
            "this is a Scala tuning, not a song; load it with --tuning, or in File > Tuning".into()
        }
        _ => cause,
    };
    read_song_in(&file::read(path)?, Some(&file::real_folder_of(path)))
        .map_err(|cause| Error::in_file(path, explain(cause)))
}

/// The song that shows a new user what Pianola does.
pub fn demo_song() -> Result<Song, String> {
    project::read(include_bytes!("../../projects/night-ferry.pianola"), None)
}

#[cfg(test)]
pub fn read_song(bytes: &[u8]) -> Result<OpenedSong, String> {
    read_song_in(bytes, None)
}

fn read_song_in(bytes: &[u8], folder: Option<&Path>) -> Result<OpenedSong, String> {
    if project::journal::is_journal(bytes) {
        Ok(OpenedSong {
            song: project::journal::read(bytes)?,
            is_project: false,
            checksum: None,
            warnings: Vec::new(),
        })
    } else if project::is_project(bytes) {
        let song = project::read(bytes, folder)?;
        let warnings = song.unknown_device_warnings();
        Ok(OpenedSong { song, is_project: true, checksum: Some(crc32fast::hash(bytes)), warnings })
    } else if musicxml::is_musicxml(bytes) {
        Err("is a MusicXML score, which Pianola writes but does not read; save it as MIDI first".into())
    } else {
        smf::read(bytes)
    }
}

/// Saves a project, a MIDI file or a score, by the extension of `path`.
pub fn save_song(song: &Song, path: &Path) -> Result<(), Error> {
    if file::extension(path) == musicxml::EXTENSION {
        return musicxml::save(song, &Default::default(), path);
    }
    check_song_name(path).map_err(|error| Error::new(format!("{error}, or in .musicxml for a score")))?;
    let bytes = match file::extension(path).as_str() {
        PROJECT_EXTENSION => return save_project(song, path),
        "rmi" => smf::write(&smf::portable(song)).map(smf::wrap_in_riff),
        _ => smf::write(&smf::portable(song)),
    };
    file::write(path, &bytes.map_err(|cause| Error::in_file(path, cause))?)
}

/// The song as a MIDI file would hold it, with the mixer's settings as controllers.
pub fn with_mix(song: &Song) -> Song {
    smf::portable(song).with_mix_as_controllers()
}

/// Checks that `path` names a project or a MIDI file, the formats that preserve a whole performance.
pub fn check_song_name(path: &Path) -> Result<(), Error> {
    match file::extension(path).as_str() {
        extension if extension == PROJECT_EXTENSION || MIDI_EXTENSIONS.contains(&extension) => Ok(()),
        _ => Err(Error::in_file(path, "cannot tell what to write: end the name in .mid or .pianola")),
    }
}

pub fn save_project(song: &Song, path: &Path) -> Result<(), Error> {
    file::write(path, &project_bytes(song, path)?)
}

/// Serializes the song as a project, with file references relative to the folder of `path`.
pub fn project_bytes(song: &Song, path: &Path) -> Result<Vec<u8>, Error> {
    project::write(song, Some(&file::real_folder_of(path))).map_err(|cause| Error::in_file(path, cause))
}
