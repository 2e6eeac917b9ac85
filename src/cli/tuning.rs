//! The flags that retune a song, and `pianola info` for a tuning.

use crate::{
    Error,
    dsp::hertz_of_pitch,
    formats::scala,
    midi::Key,
    song::{Document, Song, tuning::Tuning},
};
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// A Scala scale (.scl) or keyboard map (.kbm) to replace the song's tuning; repeat the flag to use both
    #[arg(long = "tuning", value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl Arguments {
    pub fn open(&self) -> Result<Option<Tuning>, Error> {
        let tuning = self.files.iter().try_fold(Tuning::default(), |tuning, path| {
            let (before, after) = (parts(&tuning), scala::open_into(&tuning, path)?);
            let is_second = parts(&after) == before;
            if is_second {
                Err(Error::in_file(path, "--tuning takes one .scl file and one .kbm file"))
            } else {
                Ok(after)
            }
        })?;
        Ok(Some(tuning).filter(|_| !self.files.is_empty()))
    }
}

fn parts(tuning: &Tuning) -> [bool; 2] {
    [tuning.scale.is_some(), tuning.map.is_some()]
}

/// Opens a song in this tuning, and warns of the notes that it silences.
pub fn open_song(path: &Path, tuning: Option<&Tuning>) -> Result<Song, Error> {
    let song = super::open(path)?.song;
    let Some(tuning) = tuning else { return Ok(song) };
    // The tuning is applied as an edit, so that frozen tracks play their instruments again.
    let mut document = Document::new(song);
    document.edit("Tuning", |editor| editor.set_tuning(tuning.clone()));
    if let count @ 1.. = document.song().silenced_notes() {
        let cause =
            format!("the tuning silences {count} of its notes; a .kbm file can give their keys a pitch");
        super::print_diagnostic("warning", &Error::in_file(path, cause));
    }
    Ok(document.song().clone())
}

pub fn describe(path: &Path, as_json: bool) -> Result<(), Error> {
    let tuning = scala::open_into(&Tuning::default(), path)?;
    let hertz = |key: Key| tuning.pitch(key).map(hertz_of_pitch);
    let keys = || (0..128).map(Key::clamped);
    if as_json {
        let scale = tuning.scale.as_ref();
        return super::print_json(&json!({
            "kind": "tuning",
            "description": scale.map(|scale| &scale.description),
            "cents": scale.map(|scale| Vec::from_iter(scale.intervals.iter().map(|interval| interval.cents))),
            "hertz": Vec::from_iter(keys().map(hertz)),
        }));
    }
    let row = |key: Key| {
        format!(
            "{:<4} {:>12}",
            key.to_string(),
            hertz(key).map_or("silent".into(), |hertz| format!("{hertz:.2} Hz"))
        )
    };
    let rows = keys().skip(tuning.root().index()).take(tuning.keys_a_period() + 1).map(row);
    super::print([tuning.scale_name(), tuning.map_name()].into_iter().chain(rows))
}
