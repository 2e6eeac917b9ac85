//! The workstation without a screen: the open song, its transport, and what can be done to them.

pub mod banks;
mod editing;
pub mod event_text;
pub mod export;
pub mod grid;
mod job;
mod library;
pub mod mixdown;
pub mod player;
mod relocate;
pub mod settings;
pub mod shelf;
pub mod sounds;
#[cfg(test)]
pub mod tests;
mod tracks;
mod transport;
pub mod zones;

pub use editing::Reshape;

use crate::{
    Error,
    engine::{self, Command, Snapshot},
    formats::{self, Opened},
    song::{Body, Document, Editor, Selection, Song, Tick, Timeline, Track, TrackId},
    sound::{Bank, Preset, Sound},
};
use job::Job;
use library::Library;
use player::Player;
use settings::{Home, Settings};
use std::{
    collections::{HashMap, VecDeque},
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

/// What work in the background has to tell the user.
#[derive(Debug, PartialEq)]
pub enum News {
    Notice(String),
    /// The current track has a new sampled instrument.
    Loaded(String),
    Trouble {
        title: String,
        body: String,
    },
    Missing(Vec<Arc<Path>>),
}

pub struct Workstation {
    document: Document,
    /// The file that the song came from, or was last saved to.
    path: Option<PathBuf>,
    /// Whether saving may overwrite `path`, which it never does to a MIDI file.
    is_project: bool,
    library: Library,
    relocating: Option<Job<relocate::Relocated>>,
    home: Option<Home>,
    settings: Settings,
    news: VecDeque<News>,
    player: Player,
    current: Option<TrackId>,
    /// What each track plays at its first note.
    openings: HashMap<TrackId, (Sound, Preset)>,
    /// What `openings` was worked out from: the controls, and each track's first note.
    openings_basis: (u64, Vec<Option<Tick>>),
    clipboard: editing::Clipboard,
    play_start: Tick,
    loop_range: Option<Range<Tick>>,
}

impl Workstation {
    /// A new song, on the sound card if there is one.
    pub fn new() -> Self {
        Self::with_player(Home::of_user(), |snapshot| Player::open(snapshot))
    }

    #[cfg(test)]
    pub fn silent() -> Self {
        Self::silent_in(None)
    }

    #[cfg(test)]
    pub fn silent_in(home: Option<Home>) -> Self {
        Self::with_player(home, |snapshot| Player::silent("this is a test", snapshot))
    }

    fn with_player(home: Option<Home>, player: impl FnOnce(&dyn Fn() -> Box<Snapshot>) -> Player) -> Self {
        let (document, library) = (Document::new(Song::default()), Library::default());
        let settings = home.as_ref().map_or(Ok(Settings::default()), |home| Settings::load(&home.settings));
        let mut station = Self {
            player: player(&|| snapshot(&document, &library.sounds().bank)),
            document,
            path: None,
            is_project: false,
            library,
            relocating: None,
            home,
            settings: settings.clone().unwrap_or_default(),
            news: VecDeque::new(),
            current: None,
            openings: HashMap::new(),
            openings_basis: Default::default(),
            clipboard: Default::default(),
            play_start: Tick::ZERO,
            loop_range: None,
        };
        if let Err(error) = settings {
            station.tell_trouble("The settings could not be read", error);
        }
        station.list_banks();
        station.new_song();
        station
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Changes the settings, acts on them, and remembers them.
    pub fn change_settings(&mut self, change: impl FnOnce(&mut Settings)) {
        let before = self.settings.clone();
        change(&mut self.settings);
        if before.banks != self.settings.banks {
            self.list_banks();
        }
        if let Some(Err(error)) = self.home.as_ref().map(|home| self.settings.save(&home.settings)) {
            self.tell_trouble("The settings could not be saved", error);
        }
    }

    fn list_banks(&mut self) {
        self.scan_shelves(if cfg!(test) { Vec::new() } else { shelf::usual_folders() });
    }

    pub fn take_news(&mut self) -> Option<News> {
        self.news.pop_front()
    }

    fn tell_trouble(&mut self, title: &str, body: impl ToString) {
        self.news.push_back(News::Trouble { title: title.into(), body: body.to_string() });
    }

    /// Whether [`Self::tend`] has work to wait for.
    pub fn is_busy(&self) -> bool {
        self.is_loading() || self.is_scanning() || self.relocating.is_some()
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
        &self.sounds().bank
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

    /// Like [`Self::edit`], but changes of one name are one undo step until [`Self::finish_step`].
    fn amend<T>(&mut self, name: &'static str, change: impl FnOnce(&mut Editor) -> T) -> T {
        self.change_document(|document| document.amend(name, change))
    }

    pub fn finish_step(&mut self) {
        self.document.finish_step();
    }

    /// Takes back the adjustment that is under way.
    pub fn abandon_step(&mut self) {
        self.change_document(Document::abandon_step);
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

    fn update_engine(&mut self) {
        self.player.send(Command::Load(snapshot(&self.document, self.bank())));
    }

    fn song_changed(&mut self) {
        self.update_engine();
        self.library.song_changed();
        let song = self.document.song();
        if self.current.and_then(|id| song.track(id)).is_none() {
            // The track that begins first, so that the piano roll opens on notes.
            let entry = |track: &&Track| track.first_note().map_or(Tick::LAST, |(tick, ..)| tick);
            self.current = song.instrument_tracks().min_by_key(entry).map(|track| track.id);
        }
        let first_notes = song.tracks.iter().map(|track| track.first_note().map(|(tick, ..)| tick));
        let basis = (song.controls_fingerprint(), first_notes.collect());
        if basis != self.openings_basis {
            let sounds = song.tracks.iter().zip(engine::opening_sounds(song, self.bank()));
            self.openings = sounds.filter_map(|(track, sound)| Some((track.id, sound?))).collect();
            self.openings_basis = basis;
        }
    }

    /// To be called now and then: frees what the audio thread is done with, and takes in what
    /// was done in the background. Says whether anything that is shown has changed.
    pub fn tend(&mut self) -> bool {
        let before = (self.document.revision(), Arc::clone(self.sounds()));
        self.player.tend(|| snapshot(&self.document, &self.library.sounds().bank));
        self.tend_relocating();
        self.tend_library();
        before.0 != self.document.revision() || !Arc::ptr_eq(&before.1, self.sounds())
    }

    pub fn new_song(&mut self) {
        self.replace_song(Song::default(), None, false);
    }

    /// Replaces the open song, and gives the warnings that reading it raised.
    pub fn adopt(&mut self, opened: Opened, path: &Path) -> Vec<String> {
        self.replace_song(opened.song, Some(path.to_owned()), opened.is_project);
        let missing = self.song().tracks.iter().filter_map(|track| match &track.instrument {
            crate::song::Instrument::Patch(name) if self.bank().find(name).is_none() => {
                Some(format!("there is no sound called \"{name}\"; its track plays through General MIDI"))
            }
            _ => None,
        });
        opened.warnings.into_iter().chain(missing).collect()
    }

    fn replace_song(&mut self, mut song: Song, path: Option<PathBuf>, is_project: bool) {
        if !is_project {
            song.soundfont = self.settings.soundfont.as_deref().filter(|font| font.exists()).map(Arc::from);
        }
        self.library.song_replaced();
        self.relocating = None;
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
