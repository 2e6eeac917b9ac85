//! The song's program map: General MIDI sounds that something else stands in for.

use super::Workstation;
use crate::{
    Error,
    formats::{self, patch},
    midi::Key,
    song::{Instrument, ProgramMap, Song},
    sound::{General, Sound},
};

impl Workstation {
    /// With no instrument, the General MIDI bank plays it again.
    pub fn map_program(&mut self, general: General, instrument: Option<Instrument>) {
        self.edit("Change program map", |editor| editor.map_program(general, instrument));
    }

    /// The map holds a copy, so that two programs can trade places.
    pub fn map_to_built_in(&mut self, general: General, sound: Sound) {
        let own = self.bank().patch(sound, Key::MIDDLE_C).filter(|_| General::of(sound) != Some(general));
        match own.map(patch::synth).transpose() {
            Ok(synth) => self.map_program(general, synth.map(Instrument::Synth)),
            Err(cause) => self.tell_trouble("Could not copy the sound", cause),
        }
    }

    /// New songs and MIDI files get this song's map from now on.
    pub fn keep_program_map(&self) -> Result<(), Error> {
        let path =
            &self.home.as_ref().ok_or_else(|| Error::new("there is no home folder to keep it in"))?.programs;
        let folder = formats::file::folder_of(path);
        std::fs::create_dir_all(folder).map_err(|error| formats::file::explain(folder, &error))?;
        formats::save_song(&Song { programs: self.song().programs.clone(), ..Song::default() }, path)
    }

    pub(super) fn kept_program_map(&mut self) -> ProgramMap {
        let path = self.home.as_ref().map(|home| &home.programs).filter(|path| path.exists());
        match path.map(|path| formats::open_song(path)) {
            Some(Ok(opened)) => return opened.song.programs,
            Some(Err(error)) => self.tell_trouble("Your program map could not be read", error),
            None => {}
        }
        ProgramMap::default()
    }
}
