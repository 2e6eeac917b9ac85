//! The workstation without a screen: the open song, its transport, and what can be done to them.

pub mod banks;
mod editing;
pub mod event_text;
pub mod export;
pub mod grid;
pub mod mixdown;
pub mod player;
#[cfg(test)]
mod tests;
mod tracks;
mod transport;

pub use editing::Reshape;

use crate::{
    Error,
    engine::{self, Command, Snapshot},
    formats::{self, Opened},
    song::{Body, Document, Editor, Selection, Song, Tick, Timeline, Track, TrackId},
    sound::{Bank, Sound},
};
use player::Player;
use std::{
    collections::HashMap,
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

pub struct Workstation {
    document: Document,
    /// The file that the song came from, or was last saved to.
    path: Option<PathBuf>,
    /// Whether saving may overwrite `path`, which it never does to a MIDI file.
    is_project: bool,
    bank: Arc<Bank>,
    player: Player,
    current: Option<TrackId>,
    sounds: HashMap<TrackId, Sound>,
    /// What `sounds` was worked out from: the controls, and each track's first note.
    sounds_basis: (u64, Vec<Option<Tick>>),
    clipboard: editing::Clipboard,
    play_start: Tick,
    loop_range: Option<Range<Tick>>,
}

impl Workstation {
    /// A new song, on the sound card if there is one.
    pub fn new() -> Self {
        Self::with_player(|snapshot| Player::open(snapshot))
    }

    #[cfg(test)]
    pub fn silent() -> Self {
        Self::with_player(|snapshot| Player::silent("this is a test", snapshot))
    }

    fn with_player(player: impl FnOnce(&dyn Fn() -> Box<Snapshot>) -> Player) -> Self {
        let (document, bank) = (Document::new(Song::default()), formats::built_in_bank());
        let mut station = Self {
            player: player(&|| snapshot(&document, &bank)),
            document,
            path: None,
            is_project: false,
            bank,
            current: None,
            sounds: HashMap::new(),
            sounds_basis: Default::default(),
            clipboard: Default::default(),
            play_start: Tick::ZERO,
            loop_range: None,
        };
        station.song_changed();
        station
    }

    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn song(&self) -> &Song {
        self.document.song()
    }

    pub fn timeline(&self) -> &Timeline {
        self.document.timeline()
    }

    pub fn bank(&self) -> &Arc<Bank> {
        &self.bank
    }

    pub fn player(&self) -> &Player {
        &self.player
    }

    pub fn selection(&self) -> &Selection {
        self.document.selection()
    }

    pub fn select(&mut self, selection: Selection) {
        self.document.select(selection);
    }

    /// The selected events, with their song times.
    pub fn selected(&self) -> impl Iterator<Item = (Tick, &Body)> {
        self.song().selected(self.selection()).map(|(_, tick, event)| (tick, &event.body))
    }

    /// Changes the song as one undo step. It is heard at once.
    pub fn edit<T>(&mut self, name: &'static str, change: impl FnOnce(&mut Editor) -> T) -> T {
        self.change_document(|document| document.edit(name, change))
    }

    pub fn undo(&mut self) {
        self.change_document(Document::undo);
    }

    pub fn redo(&mut self) {
        self.change_document(Document::redo);
    }

    fn change_document<T>(&mut self, change: impl FnOnce(&mut Document) -> T) -> T {
        let before = self.document.revision();
        let result = change(&mut self.document);
        if self.document.revision() != before {
            self.song_changed();
        }
        result
    }

    fn song_changed(&mut self) {
        self.player.send(Command::Load(snapshot(&self.document, &self.bank)));
        let song = self.document.song();
        if self.current.and_then(|id| song.track(id)).is_none() {
            // The track that begins first, so that the piano roll opens on notes.
            let entry = |track: &&Track| track.first_note().map_or(Tick::LAST, |(tick, ..)| tick);
            self.current = song.instrument_tracks().min_by_key(entry).map(|track| track.id);
        }
        let first_notes = song.tracks.iter().map(|track| track.first_note().map(|(tick, ..)| tick));
        let basis = (song.controls_fingerprint(), first_notes.collect());
        if basis != self.sounds_basis {
            let sounds = song.tracks.iter().zip(engine::opening_sounds(song, &self.bank));
            self.sounds = sounds.filter_map(|(track, sound)| Some((track.id, sound?))).collect();
            self.sounds_basis = basis;
        }
    }

    /// To be called now and then: frees what the audio thread is done with.
    pub fn tend(&mut self) {
        self.player.tend(|| snapshot(&self.document, &self.bank));
    }

    pub fn new_song(&mut self) {
        self.replace_song(Song::default(), None, false);
    }

    /// Replaces the open song, and gives the warnings that reading it raised.
    pub fn adopt(&mut self, opened: Opened, path: &Path) -> Vec<String> {
        self.replace_song(opened.song, Some(path.to_owned()), opened.is_project);
        let missing = self.song().tracks.iter().filter_map(|track| match &track.instrument {
            crate::song::Instrument::Patch(name) if self.bank.find(name).is_none() => {
                Some(format!("there is no sound called \"{name}\"; its track plays through General MIDI"))
            }
            _ => None,
        });
        opened.warnings.into_iter().chain(missing).collect()
    }

    fn replace_song(&mut self, song: Song, path: Option<PathBuf>, is_project: bool) {
        self.player.set_playing(false);
        self.player.set_loop(None);
        (self.document, self.path, self.is_project) = (Document::new(song), path, is_project);
        (self.current, self.loop_range) = (None, None);
        self.song_changed();
        self.seek(Tick::ZERO);
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Where Save writes without asking.
    pub fn project_path(&self) -> Option<&Path> {
        self.path().filter(|_| self.is_project)
    }

    pub fn title(&self) -> String {
        self.path()
            .and_then(Path::file_stem)
            .map_or("Untitled".into(), |stem| stem.to_string_lossy().into_owned())
    }

    pub fn save_project(&mut self, path: &Path) -> Result<(), Error> {
        formats::save_project(self.song(), path)?;
        self.document.mark_saved();
        (self.path, self.is_project) = (Some(path.to_owned()), true);
        Ok(())
    }
}

fn snapshot(document: &Document, bank: &Arc<Bank>) -> Box<Snapshot> {
    Snapshot::new(document.song(), document.timeline(), bank, None)
}
