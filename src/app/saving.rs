//! Saves the project, without losing the version that it replaces.

use super::{Workstation, backups::Backup, song_file::checksum_of};
use crate::{
    Error,
    formats::{self, file, project::journal::SongOrigin},
    song::Document,
};
use std::path::{Path, PathBuf};

const MOST_EXPORT_FOLDERS: usize = 10;

impl Workstation {
    /// Overwrites `path`. Check `SongFile::is_changed_on_disk` first.
    pub fn save_project(&mut self, path: &Path) -> Result<(), Error> {
        self.write_holds();
        self.capture_plugin_states();
        if let Some(error) = self.file.save(self.document.song(), path)?.backup_error {
            self.notifications.problem("The song is saved, but a backup could not be written", error);
        }
        self.document.mark_saved();
        self.update_journal();
        self.remember_file(self.file.path().map(Path::to_owned));
        Ok(())
    }

    /// Whether the song plays recordings that were made before it had a project, and so are not beside it.
    pub fn has_audio_in_home(&self) -> bool {
        let folder = self.home.as_ref().map(|home| super::audio_tracks::real(&home.audio));
        folder.is_some_and(|folder| self.song().files().iter().any(|file| file.starts_with(&folder)))
    }

    /// Opens the project as it is on the disk now. Unsaved changes are kept as a backup.
    pub fn reload_project(&mut self) -> Result<Vec<String>, Error> {
        let Some(path) = self.file.project_path().map(Path::to_owned) else { return Ok(Vec::new()) };
        let opened = formats::open_song(&path)?;
        self.end_take();
        if self.document.is_dirty() {
            self.file.back_up_unsaved(self.song())?;
        }
        Ok(self.adopt(opened, &path))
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
