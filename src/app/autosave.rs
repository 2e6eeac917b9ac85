//! Crash protection: the journal of the open song, and the recovery files that earlier runs left.

use super::{
    recovery::{Journal, RecoveryFile},
    song_file::checksum_of,
};
use crate::{Error, formats::project::journal::SongOrigin, song::Document};
use std::path::Path;

/// The default protects nothing, for a user without a home folder.
#[derive(Default)]
pub struct Autosave {
    journal: Option<Journal>,
    /// The oldest comes first.
    recovery_files: Vec<RecoveryFile>,
}

/// An unsaved song, read from a recovery file.
pub struct RecoveredSong {
    pub document: Document,
    pub origin: SongOrigin,
    pub file: RecoveryFile,
}

impl Autosave {
    pub fn start(folder: &Path) -> Self {
        Self { journal: Some(Journal::start(folder.into())), recovery_files: RecoveryFile::all(folder) }
    }

    /// Sends the song to the journal if it has unsaved changes, and clears the journal otherwise.
    pub fn update(&self, document: &Document, origin: &SongOrigin) {
        if let Some(journal) = &self.journal {
            journal.keep(document.is_dirty().then(|| (document.song().clone(), origin.clone())));
        }
    }

    /// Waits until the journal is written.
    pub fn flush(&self) {
        self.journal.iter().for_each(Journal::flush);
    }

    pub fn fault(&self) -> Option<Error> {
        self.journal.as_ref().and_then(Journal::fault)
    }

    pub fn newest_recovery_file(&self) -> Option<&RecoveryFile> {
        self.recovery_files.last()
    }

    pub fn discard_newest(&mut self) {
        self.recovery_files.pop().into_iter().for_each(RecoveryFile::discard);
    }

    /// An unreadable file stays on the disk.
    pub fn recover_newest(&mut self) -> Result<Option<RecoveredSong>, Error> {
        let Some(file) = self.recovery_files.pop() else { return Ok(None) };
        let mut document = Document::new(file.read()?);
        log::info!("Recovered {}", file.path().display());
        document.mark_unsaved();
        // A journal from an earlier release has no checksum. A project older than the journal counts as unchanged.
        let is_older = |path: &&Path| {
            path.metadata().and_then(|project| project.modified()).is_ok_and(|time| time <= file.written)
        };
        let checksum =
            file.origin.checksum.or_else(|| checksum_of(file.origin.path.as_deref().filter(is_older)?));
        Ok(Some(RecoveredSong { document, origin: SongOrigin { checksum, ..file.origin.clone() }, file }))
    }

    /// Hands over a recovery file whose song is open, to be deleted once the journal holds that song.
    pub fn supersede(&self, file: RecoveryFile) {
        if let Some(journal) = &self.journal {
            journal.flush();
            journal.supersede(file);
        }
    }
}
