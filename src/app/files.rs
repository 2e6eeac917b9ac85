//! Creating, opening and recovering the song.

use super::{Workstation, backups::Backups, recovery::RecoveryFile, saving, settings::UserPaths};
use crate::{
    Error,
    formats::{self, FileKind, OpenedSong, project::journal::SongOrigin},
    printable,
    song::{Document, Instrument, Song, Tick},
};
use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

const MOST_RECENT: usize = 10;
const DEMO: &str = "Night Ferry";

/// What the window loads at startup.
#[derive(Default)]
pub enum StartupContent {
    #[default]
    NewSong,
    Demo,
    Song(Box<OpenedSong>, PathBuf),
    /// A new song, since this project cannot be opened. It has a backup to offer.
    Unopened(Error, PathBuf),
    /// A new song, with a bank, a sample or a tuning.
    Using(PathBuf),
}

impl StartupContent {
    /// Reads a song file at once, so that errors are reported before the window opens.
    pub fn on(path: Option<PathBuf>) -> Result<Self, Error> {
        Ok(match path {
            None => Self::NewSong,
            Some(path) if path.exists() && FileKind::of(&path) != FileKind::Song => Self::Using(path),
            Some(path) => match formats::open_song(&path) {
                Ok(opened) => Self::Song(Box::new(opened), path),
                Err(error) if has_backup(&path) => Self::Unopened(error, path),
                Err(error) => return Err(error),
            },
        })
    }
}

fn has_backup(project: &Path) -> bool {
    UserPaths::of_user().is_some_and(|home| Backups::of(project, &home.backups).last().is_some())
}

pub fn title_of(path: Option<&Path>) -> String {
    path.and_then(Path::file_stem)
        .map_or("Untitled".into(), |stem| stem.to_string_lossy().replace(printable::is_control, "_"))
}

impl Workstation {
    pub fn new_song(&mut self) {
        let song = self.with_default_bank(Song::default());
        self.replace_song(Document::new(song), SongOrigin::default());
    }

    /// The demo has no project file, so Save asks for a name.
    pub fn open_demo(&mut self) -> Result<(), Error> {
        let song = formats::demo_song().map_err(Error::new)?;
        self.replace_song(
            Document::new(song),
            SongOrigin { path: Some(DEMO.into()), ..SongOrigin::default() },
        );
        Ok(())
    }

    /// Replaces the open song and returns the warnings from reading it.
    pub fn adopt(
        &mut self,
        OpenedSong { song, is_project, checksum, warnings }: OpenedSong,
        path: &Path,
    ) -> Vec<String> {
        let song = if is_project { song } else { self.with_default_bank(song) };
        self.replace_song(
            Document::new(song),
            SongOrigin { path: std::path::absolute(path).ok(), is_project, checksum },
        );
        let missing = self.song().tracks.iter().filter_map(|track| match &track.instrument {
            Instrument::Patch(name) if self.bank().find(name).is_none() => {
                Some(format!("there is no sound called \"{name}\"; its track plays through General MIDI"))
            }
            _ => None,
        });
        warnings.into_iter().chain(missing).collect()
    }

    fn with_default_bank(&mut self, song: Song) -> Song {
        Song {
            programs: self.kept_program_map(),
            soundfont: self.settings.soundfont.as_deref().filter(|font| font.exists()).map(Arc::from),
            ..song
        }
    }

    pub(super) fn replace_song(&mut self, document: Document, origin: SongOrigin) {
        self.end_take();
        self.player.set_playing(false);
        self.player.set_loop(None);
        self.library.song_replaced();
        self.recorder.armed.clear();
        self.stop_learning();
        self.cancel_background_tasks();
        self.arrangement_selection = Default::default();
        self.remember_file(origin.path.clone());
        (self.document, self.origin, self.recorder.punches) = (document, origin, false);
        (self.current, self.loop_range, self.relocating) = (None, None, None);
        self.song_changed();
        self.seek(Tick::ZERO);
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
        title_of(self.path())
    }

    pub(super) fn remember_file(&mut self, path: Option<PathBuf>) {
        let Some(path) = path.filter(|path| {
            path.to_str().is_some() && path.exists() && self.settings.recent.first() != Some(path)
        }) else {
            return;
        };
        self.change_settings(|settings| {
            settings.recent.retain(|other| *other != path);
            settings.recent.insert(0, path);
            settings.recent.truncate(MOST_RECENT);
        });
    }

    pub(super) fn update_journal(&self) {
        let unsaved = self.document.is_dirty().then(|| (self.song().clone(), self.origin.clone()));
        self.journal.iter().for_each(|journal| journal.keep(unsaved.clone()));
    }

    /// Closes the song after the user has chosen to discard unsaved changes.
    pub fn close(&mut self) {
        self.end_take();
        self.document.mark_saved();
        self.update_journal();
        self.journal.iter().for_each(|journal| journal.flush());
    }

    /// The newest unsaved song that a crash has left behind.
    pub fn recovery_file(&self) -> Option<&RecoveryFile> {
        self.recovery_files.last()
    }

    /// Opens the newest recovery file as an unsaved song. An unreadable file stays on disk.
    pub fn recover(&mut self) -> Result<(), Error> {
        let Some(recovery_file) = self.recovery_files.pop() else { return Ok(()) };
        let mut document = Document::new(recovery_file.read()?);
        log::info!("Recovered {}", recovery_file.path().display());
        document.mark_unsaved();
        // A journal from an earlier release has no checksum. A project older than the journal counts as unchanged.
        let is_older = |path: &&Path| {
            path.metadata().and_then(|file| file.modified()).is_ok_and(|time| time <= recovery_file.written)
        };
        let checksum = recovery_file
            .origin
            .checksum
            .or_else(|| saving::checksum_of(recovery_file.origin.path.as_deref().filter(is_older)?));
        self.replace_song(document, SongOrigin { checksum, ..recovery_file.origin.clone() });
        if let Some(journal) = &self.journal {
            // The song must be in the new journal before the old recovery file is deleted.
            journal.flush();
            journal.supersede(recovery_file);
        }
        self.update_journal();
        Ok(())
    }

    pub fn discard_recovery_file(&mut self) {
        self.recovery_files.pop().into_iter().for_each(RecoveryFile::discard);
    }
}
