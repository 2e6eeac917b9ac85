//! Saves the project, without losing the version that it replaces.

use super::{
    Workstation,
    backups::{Backup, BackupKind, Backups},
};
use crate::{
    Error,
    formats::{self, file, project::journal::SongOrigin},
    song::Document,
};
use std::path::{Path, PathBuf};

const MOST_EXPORT_FOLDERS: usize = 10;

impl Workstation {
    /// Whether `path` is the song's project, and another program has changed it since it was opened or saved.
    pub fn is_changed_on_disk(&self, path: &Path) -> bool {
        let is_own =
            self.project_path().is_some_and(|own| own.canonicalize().ok() == path.canonicalize().ok());
        // Sync programs touch files without changing them, so the content decides.
        is_own && checksum_of(path).is_some_and(|checksum| Some(checksum) != self.origin.checksum)
    }

    /// Overwrites `path` and keeps the old file as a backup. Check [`Self::is_changed_on_disk`] first.
    pub fn save_project(&mut self, path: &Path) -> Result<(), Error> {
        self.write_holds();
        let bytes = formats::project_bytes(self.song(), path)?;
        let old = path.is_file().then(|| file::read(path).ok()).flatten().filter(|old| *old != bytes);
        let backups = self.backups_of(path);
        let old_kept = old.zip(backups.as_ref()).map(|(old, backups)| backups.add(&old, self.kind_of(&old)));
        file::write(path, &bytes)?;
        log::info!("Saved {}", path.display());
        let new_kept = backups.map(|backups| backups.add(&bytes, BackupKind::Saved));
        if let Some(error) = [old_kept, new_kept].into_iter().flatten().find_map(Result::err) {
            self.report_problem("The song is saved, but a backup could not be written", error);
        }
        self.document.mark_saved();
        self.origin = SongOrigin::of_project(path, Some(crc32fast::hash(&bytes)));
        self.update_journal();
        self.remember_file(self.origin.path.clone());
        Ok(())
    }

    fn kind_of(&self, replaced: &[u8]) -> BackupKind {
        let was_opened = self.origin.checksum == Some(crc32fast::hash(replaced));
        if was_opened || formats::project::read(replaced, None).is_ok() {
            BackupKind::Replaced
        } else {
            BackupKind::Damaged
        }
    }

    /// Whether the song plays recordings that were made before it had a project, and so are not beside it.
    pub fn has_audio_in_home(&self) -> bool {
        let folder = self.home.as_ref().map(|home| super::audio_tracks::real(&home.audio));
        folder.is_some_and(|folder| self.song().files().iter().any(|file| file.starts_with(&folder)))
    }

    /// Opens the project as it is on the disk now. Unsaved changes are kept as a backup.
    pub fn reload_project(&mut self) -> Result<Vec<String>, Error> {
        let Some(path) = self.project_path().map(Path::to_owned) else { return Ok(Vec::new()) };
        let opened = formats::open_song(&path)?;
        self.end_take();
        if let Some(backups) = self.backups_of(&path).filter(|_| self.document.is_dirty()) {
            backups.add(&formats::project_bytes(self.song(), &path)?, BackupKind::Unsaved)?;
        }
        Ok(self.adopt(opened, &path))
    }

    fn backups_of<'a>(&self, project: &'a Path) -> Option<Backups<'a>> {
        Some(Backups::of(project, &self.home.as_ref()?.backups))
    }

    /// Lists the project's backups, newest first.
    pub fn backups(&self, project: Option<&Path>) -> Vec<Backup> {
        project.and_then(|project| self.backups_of(project)).map(|backups| backups.list()).unwrap_or_default()
    }

    pub fn last_backup(&self, project: &Path) -> Option<Backup> {
        self.backups_of(project)?.last()
    }

    /// Opens a backup as unsaved changes to its project.
    pub fn open_backup(&mut self, backup: &Backup) -> Result<(), Error> {
        let mut document = Document::new(backup.read()?);
        document.mark_unsaved();
        self.replace_song(document, SongOrigin::of_project(&backup.project, checksum_of(&backup.project)));
        Ok(())
    }

    /// Remembers an export folder, so that the next start can clean up if the program is killed during the export.
    pub fn remember_export_folder(&mut self, folder: &Path) {
        let Some(folder) = std::path::absolute(folder).ok().filter(|folder| folder.to_str().is_some()) else {
            return;
        };
        if !self.settings.export_folders.contains(&folder) {
            self.change_settings(|settings| {
                settings.export_folders.insert(0, folder);
                settings.export_folders.truncate(MOST_EXPORT_FOLDERS);
            });
        }
    }

    /// Removes temporary files left by interrupted saves and exports. Runs on a thread, since a folder may be on a slow
    /// network.
    pub(super) fn remove_stale_drafts(&self) {
        let of_song =
            |song: &PathBuf| [file::real_folder_of(song), super::audio_tracks::audio_folder_of(song)];
        let (recent, mut folders) = (self.settings.recent.clone(), self.settings.export_folders.clone());
        folders.extend(self.home.as_ref().map(|home| home.audio.clone()));
        std::thread::spawn(move || {
            folders.extend(recent.iter().flat_map(of_song));
            folders.iter().for_each(|folder| file::remove_stale_drafts(folder));
        });
    }
}

pub(super) fn checksum_of(path: &Path) -> Option<u32> {
    path.is_file().then(|| file::read(path).ok())?.map(|bytes| crc32fast::hash(&bytes))
}
