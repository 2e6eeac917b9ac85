//! A mixdown that runs in the background while the song goes on being edited.

use super::{
    Workstation,
    job::Job,
    mixdown::{self, MixdownOptions, MixdownReport},
};
use crate::Error;
use std::{path::PathBuf, sync::Arc};

/// Dropping an export cancels it and leaves no file.
pub struct Export {
    pub path: PathBuf,
    pub stems: Option<PathBuf>,
    /// Yields `None` if cancelled, otherwise the report and the errors of sounds that could not play.
    pub job: Job<Option<(MixdownReport, Vec<Error>)>>,
}

impl Export {
    pub fn start(station: &Workstation, options: MixdownOptions, path: PathBuf) -> Self {
        let (song, sounds, target) = (station.audible_song(), Arc::clone(station.sounds()), path.clone());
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
