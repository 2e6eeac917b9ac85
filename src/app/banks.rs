//! Banks of recorded sounds that take the place of the built-in one.

use crate::{
    Error, engine,
    formats::{
        self, file, folder, sample,
        sf2::{self, SoundFont},
        sfz::{self, Instrument},
    },
    song::Song,
    sound::{Bank, Sampled, Sound},
};
use std::{collections::BTreeSet, path::Path, sync::Arc};

pub enum Recorded {
    Font(SoundFont),
    Instrument(Instrument),
}

/// Whether `path` is for [`open`], and not a song.
pub fn is_recorded(path: &Path) -> bool {
    let extension = file::extension(path);
    path.is_dir()
        || extension == "sfz"
        || sample::EXTENSIONS.contains(&extension.as_str())
        || sf2::is_soundfont(path)
}

/// Opens a SoundFont, an SFZ instrument, a folder of samples or one sample.
pub fn open(path: &Path) -> Result<Recorded, Error> {
    std::fs::metadata(path).map_err(|error| file::explain(path, &error))?;
    let opened = match file::extension(path).as_str() {
        _ if sf2::is_soundfont(path) => SoundFont::open(path).map(Recorded::Font),
        "sfz" if path.is_file() => sfz::open(path).map(Recorded::Instrument),
        _ if is_recorded(path) => folder::open(path).map(Recorded::Instrument),
        _ => Err("this is no bank; use a SoundFont, an .sfz file or a folder of samples".into()),
    };
    opened.map_err(|cause| Error::in_file(path, cause))
}

/// The bank that plays these songs from `path`, with what there is to warn of. Of a SoundFont,
/// only the presets that they use are loaded.
pub fn load(
    path: &Path,
    songs: impl Iterator<Item = Song>,
    melodic: Option<Sound>,
) -> Result<(Arc<Bank>, Vec<Error>), Error> {
    let (built_in, mut warnings) = (formats::built_in_bank(), Vec::new());
    let sampled = match open(path)? {
        Recorded::Font(font) => {
            let presets: BTreeSet<_> =
                songs.flat_map(|song| engine::presets_in_use(&song, &built_in, melodic)).collect();
            Sampled::Presets(font.load(&presets, &mut warnings).map_err(|cause| Error::in_file(path, cause))?)
        }
        Recorded::Instrument(instrument) => {
            warnings = instrument.warnings;
            Sampled::Everything(instrument.patch)
        }
    };
    Ok((
        Arc::new(built_in.with(sampled)),
        warnings.into_iter().map(|warning| Error::in_file(path, warning)).collect(),
    ))
}
