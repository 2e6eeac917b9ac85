//! The file behind the open song: its path, its version on the disk, and its backups.

use super::backups::{Backup, BackupKind, Backups};
use crate::{
    Error,
    formats::{self, file, project::journal::SongOrigin},
    song::Song,
};
use std::path::{Path, PathBuf};

pub struct SongFile {
    origin: SongOrigin,
    /// The folder for the backups of all projects. It is `None` if the user has no home folder.
    backup_folder: Option<PathBuf>,
}

/// The result of a save that wrote the project.
pub struct SaveReport {
    pub backup_error: Option<Error>,
}

impl SongFile {
    pub fn new(backup_folder: Option<PathBuf>) -> Self {
        Self { origin: SongOrigin::default(), backup_folder }
    }

    pub fn origin(&self) -> &SongOrigin {
        &self.origin
    }

    pub fn set_origin(&mut self, origin: SongOrigin) {
        self.origin = origin;
    }

    /// The file that the song came from, or was last saved to.
    pub fn path(&self) -> Option<&Path> {
        self.origin.path.as_deref()
    }

    /// The path that Save writes to without asking. It is never a MIDI file.
    pub fn project_path(&self) -> Option<&Path> {
        self.path().filter(|_| self.origin.is_project)
    }

    pub fn title(&self) -> String {
        super::files::title_of(self.path())
    }

    /// Whether `path` is the song's project, and another program has changed it since it was opened or saved.
    pub fn is_changed_on_disk(&self, path: &Path) -> bool {
        let is_own =
            self.project_path().is_some_and(|own| own.canonicalize().ok() == path.canonicalize().ok());
        // Sync programs touch files without changing them, so the content decides.
        is_own && checksum_of(path).is_some_and(|checksum| Some(checksum) != self.origin.checksum)
    }

    /// Overwrites `path`, and keeps both the old and the new version as backups.
    pub fn save(&mut self, song: &Song, path: &Path) -> Result<SaveReport, Error> {
        let bytes = formats::project_bytes(song, path)?;
        let old = path.is_file().then(|| file::read(path).ok()).flatten().filter(|old| *old != bytes);
        let backups = self.backups_of(path);
        let old_kept = old.zip(backups.as_ref()).map(|(old, backups)| backups.add(&old, self.kind_of(&old)));
        file::write(path, &bytes)?;
        log::info!("Saved {}", path.display());
        let new_kept = backups.map(|backups| backups.add(&bytes, BackupKind::Saved));
        self.origin = SongOrigin::of_project(path, Some(crc32fast::hash(&bytes)));
        Ok(SaveReport { backup_error: [old_kept, new_kept].into_iter().flatten().find_map(Result::err) })
    }

    fn kind_of(&self, replaced: &[u8]) -> BackupKind {
        let was_opened = self.origin.checksum == Some(crc32fast::hash(replaced));
        if was_opened || formats::project::read(replaced, None).is_ok() {
            BackupKind::Replaced
        } else {
            BackupKind::Damaged
        }
    }

    /// Keeps changes that are about to be discarded as a backup of the project.
    pub fn back_up_unsaved(&self, song: &Song) -> Result<(), Error> {
        let Some(path) = self.project_path() else { return Ok(()) };
        let Some(backups) = self.backups_of(path) else { return Ok(()) };
        backups.add(&formats::project_bytes(song, path)?, BackupKind::Unsaved)
    }

    fn backups_of<'a>(&self, project: &'a Path) -> Option<Backups<'a>> {
        Some(Backups::of(project, self.backup_folder.as_ref()?))
    }

    /// Lists the backups of the song's project, newest first.
    pub fn backups(&self) -> Vec<Backup> {
        let backups = self.project_path().and_then(|project| self.backups_of(project));
        backups.map(|backups| backups.list()).unwrap_or_default()
    }

    pub fn last_backup_of(&self, project: &Path) -> Option<Backup> {
        self.backups_of(project)?.last()
    }
}

pub fn checksum_of(path: &Path) -> Option<u32> {
    path.is_file().then(|| file::read(path).ok())?.map(|bytes| crc32fast::hash(&bytes))
}
