//! Detects a file's type from its content, falling back on its name.

use super::{dx7, file, patch, project, sample, scala, sf2, sfz, smf};
use std::{io::Read, path::Path};

/// The number of bytes examined, which allows for long comments, such as a licence, at the top of a text file.
const HEAD_BYTES: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// Also any unrecognized file, since the song readers give the best error messages.
    Song,
    Folder,
    Sample,
    Font,
    Sfz,
    Dx7,
    Patches,
    Scale,
    KeyMap,
}

impl FileKind {
    /// Pipes are not read; they are classified by name.
    pub fn of(path: &Path) -> Self {
        let (named, mut head) = (Self::by_name(path), Vec::new());
        match file::open_regular(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)) {
            Ok(_) => Self::by_signature(&head, named).or_else(|| Self::by_text(&file::text(&head), named)),
            Err(_) => None,
        }
        .unwrap_or(named)
    }

    /// Classifies a file without opening it, for scanning folders in which most files are irrelevant.
    pub fn by_name(path: &Path) -> Self {
        match file::extension(path).as_str() {
            _ if path.is_dir() => Self::Folder,
            sfz::EXTENSION => Self::Sfz,
            patch::EXTENSION => Self::Patches,
            scala::SCALE_EXTENSION => Self::Scale,
            scala::MAP_EXTENSION => Self::KeyMap,
            own if sf2::EXTENSIONS.contains(&own) => Self::Font,
            own if sample::EXTENSIONS.contains(&own) => Self::Sample,
            _ if dx7::has_dx7_name(path) => Self::Dx7,
            _ => Self::Song,
        }
    }

    fn by_signature(head: &[u8], named: Self) -> Option<Self> {
        Some(match (head.first_chunk()?, head.get(8..12).unwrap_or_default()) {
            (b"MThd", _) | (b"RIFF", b"RMID") => Self::Song,
            (b"RIFF", b"sfbk") => Self::Font,
            _ if sample::has_signature(head) => Self::Sample,
            // A wrapped MIDI file and a bare dump can begin with anything.
            _ if named == Self::Song && smf::has_header(head) => Self::Song,
            _ if named == Self::Dx7 && head.contains(&0) => return None,
            // An ID3 tag or a Layer III frame. Other layers are excluded, since a UTF-16 byte order mark looks like
            // one.
            ([b'I', b'D', b'3', 2..=4] | [0xFF, 0xFA | 0xFB | 0xF2 | 0xF3 | 0xE2 | 0xE3, ..], _) => {
                Self::Sample
            }
            ([0xF0, 0x43, 0..=15, _], _) => Self::Dx7,
            _ if project::is_project(head) && named != Self::Scale => Self::Song,
            _ => return None,
        })
    }

    /// Classifies a text file. The kind that the file name suggests is tried first.
    fn by_text(text: &str, named: Self) -> Option<Self> {
        let fits = |kind: &Self| match kind {
            Self::Sfz => sfz::has_headers(text),
            Self::Patches => patch::begins_with_a_patch(text),
            Self::KeyMap => scala::map::read(text).is_ok(),
            // A map's first numbers can be read as a scale's description and its count.
            Self::Scale => scala::scale::read(text).is_ok_and(|scale| {
                let is_plain = scale.description.parse::<u32>().is_err() && !scale.intervals.is_empty();
                is_plain || (named == Self::Scale && scala::map::read(text).is_err())
            }),
            _ => false,
        };
        [named, Self::Sfz, Self::KeyMap, Self::Scale, Self::Patches].into_iter().find(fits)
    }

    pub fn is_tuning(self) -> bool {
        matches!(self, Self::Scale | Self::KeyMap)
    }

    pub fn is_synthesized(self) -> bool {
        matches!(self, Self::Dx7 | Self::Patches)
    }
}
