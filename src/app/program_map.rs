//! The song's program map, which replaces General MIDI sounds with other instruments.

use super::Workstation;
use crate::{
    Error,
    formats::{self, patch},
    midi::Key,
    song::{Instrument, ProgramMap, Song},
    sound::{GeneralMidiSound, Sound},
};

impl Workstation {
    /// With `None`, the General MIDI bank plays the program again.
    pub fn map_program(&mut self, general: GeneralMidiSound, instrument: Option<Instrument>) {
        self.edit("Change program map", |editor| editor.map_program(general, instrument));
    }

    /// The map holds a copy, so that two programs can trade places.
    pub fn map_to_built_in(&mut self, general: GeneralMidiSound, sound: Sound) {
        let own =
            self.bank().patch(sound, Key::MIDDLE_C).filter(|_| GeneralMidiSound::of(sound) != Some(general));
        match own.map(patch::synth).transpose() {
            Ok(synth) => self.map_program(general, synth.map(Instrument::Synth)),
            Err(cause) => self.notifications.problem("Could not copy the sound", cause),
        }
    }

    /// Saves this song's map as the default for new songs and MIDI files.
    pub fn keep_program_map(&self) -> Result<(), Error> {
        let path =
            &self.home.as_ref().ok_or_else(|| Error::new("there is no home folder to save it in"))?.programs;
        let folder = formats::file::folder_of(path);
        std::fs::create_dir_all(folder).map_err(|error| formats::file::explain(folder, &error))?;
        formats::save_song(&Song { programs: self.song().programs.clone(), ..Song::default() }, path)
    }

    pub(super) fn kept_program_map(&mut self) -> ProgramMap {
        let path = self.home.as_ref().map(|home| &home.programs).filter(|path| path.exists());
        match path.map(|path| formats::open_song(path)) {
            Some(Ok(opened)) => return opened.song.programs,
            Some(Err(error)) => self.notifications.problem("Your program map could not be read", error),
            None => {}
        }
        ProgramMap::default()
    }
}
