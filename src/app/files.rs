//! Creating, opening and recovering the song.

use super::{
    Workstation, autosave::RecoveredSong, backups::Backups, recovery::RecoveryFile, settings::UserPaths,
};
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
        self.plugins.close_all();
        self.recorder.reset();
        self.cancel_background_tasks();
        self.arrangement_selection = Default::default();
        self.remember_file(origin.path.clone());
        self.file.set_origin(origin);
        self.document = document;
        (self.selected_tracks, self.player.loop_range, self.relocating) = Default::default();
        self.song_changed();
        self.seek(Tick::ZERO);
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
        self.autosave.update(&self.document, self.file.origin());
    }

    /// Closes the song after the user has chosen to discard unsaved changes.
    pub fn close(&mut self) {
        self.end_take();
        self.document.mark_saved();
        self.update_journal();
        self.autosave.flush();
    }

    /// The newest unsaved song that a crash has left behind.
    pub fn recovery_file(&self) -> Option<&RecoveryFile> {
        self.autosave.newest_recovery_file()
    }

    /// Opens the newest recovery file as an unsaved song.
    pub fn recover(&mut self) -> Result<(), Error> {
        let Some(RecoveredSong { document, origin, file }) = self.autosave.recover_newest()? else {
            return Ok(());
        };
        self.replace_song(document, origin);
        self.autosave.supersede(file);
        self.update_journal();
        Ok(())
    }

    pub fn discard_recovery_file(&mut self) {
        self.autosave.discard_newest();
    }
}
