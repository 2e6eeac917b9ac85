//! A mixdown that runs in the background while the song goes on being edited.

use super::{
    Workstation,
    job::Job,
    mixdown::{self, MixdownOptions, MixdownReport},
    sounds::Sounds,
};
use crate::Error;
use std::path::PathBuf;

/// Dropping an export cancels it and leaves no file.
pub struct Export {
    pub path: PathBuf,
    pub stems: Option<PathBuf>,
    /// Yields `None` if cancelled, otherwise the report and the errors of sounds that could not play.
    pub job: Job<Option<(MixdownReport, Vec<Error>)>>,
}

impl Export {
    pub fn start(station: &mut Workstation, options: MixdownOptions, path: PathBuf) -> Self {
        let sounds = station.sounds_for_mixdown();
        let (song, target) = (station.audible_song(), path.clone());
        let stems = options.stems.clone();
        let job = Job::start(move |progress| {
            // The window may not have loaded every sample yet.
            let sounds = sounds.at(options.engine.rate).refreshed().for_song(&song, None, progress)?;
            let report = mixdown::write(&song, &sounds, &options, &target, |share| progress.reach(share))?;
            Ok(report.map(|report| (report, sounds.faults)))
        });
        Self { path, stems, job }
    }
}

impl Workstation {
    /// Also brings the song up to date with its plug-ins, of which a mixdown runs its own copies.
    pub(super) fn sounds_for_mixdown(&mut self) -> Sounds {
        self.capture_plugin_states();
        let mut sounds = Sounds::clone(self.sounds());
        sounds.catalog = self.plugin_catalog().cloned();
        sounds
    }
}
