//! The application without its window: the open song, the transport and the operations on them.

pub mod arrangement;
mod audio_tracks;
mod autosave;
pub mod backups;
pub mod bank_list;
pub mod banks;
#[cfg(feature = "bench")]
pub mod benchmark;
mod clipboard;
pub mod composing;
mod devices;
pub mod dial;
mod editing;
pub mod event_text;
pub mod export;
mod file_changes;
pub mod files;
#[cfg(any(test, feature = "fuzz"))]
pub mod fuzz;
pub mod generate;
pub mod groove;
mod groups;
mod harmony;
mod initial_sounds;
mod job;
pub mod knobs;
pub mod lanes;
mod latch;
mod library;
mod macros;
mod media;
pub mod mixdown;
pub mod note_expression;
mod notifications;
pub mod patch_knobs;
pub mod patch_parts;
pub mod player;
pub mod plugins;
pub mod points;
mod poller;
mod program_map;
mod recording;
pub mod recovery;
mod relocate;
mod saving;
pub mod scale;
pub mod settings;
mod song_file;
pub mod sounds;
pub mod steps;
pub mod sync;
pub mod synth;
#[cfg(test)]
pub mod tests;
mod track_selection;
mod tracks;
pub mod transform;
mod transport;
pub mod zones;

pub use editing::Reshape;
pub use notifications::UserNotification;

use crate::{
    engine::{self, EngineCommand, Snapshot},
    formats::OpenedSong,
    midi::PortId,
    song::{
        Division, Document, Editor, EventBody, Format, Meter, Selection, Song, Tempo, Tick, Timeline, TrackId,
    },
    sound::PatchBank,
};
use autosave::Autosave;
use clipboard::Clipboard;
use devices::Devices;
use initial_sounds::InitialSounds;
use job::Job;
use library::Library;
use notifications::Notifications;
use player::Player;
use recording::Recorder;
use settings::{UserPaths, UserSettings};
use song_file::SongFile;
use std::{path::Path, sync::Arc, time::Instant};
use track_selection::TrackSelection;

pub struct Workstation {
    document: Document,
    file: SongFile,
    autosave: Autosave,
    pub recorder: Recorder,
    pub devices: Devices,
    sync: sync::SyncSession,
    /// Replaces the system clock in tests.
    clock: Option<Instant>,
    library: Library,
    plugins: plugins::PluginHost,
    relocating: Option<Job<relocate::RelocationResult>>,
    background_tasks: Vec<audio_tracks::BackgroundTask>,
    pub automation_writer: latch::AutomationWriter,
    home: Option<UserPaths>,
    settings: UserSettings,
    notifications: Notifications,
    player: Player,
    selected_tracks: TrackSelection,
    initial_sounds: InitialSounds,
    clipboard: Clipboard,
    arrangement_selection: arrangement::ArrangementSelection,
    last_nudge: Option<arrangement::Nudge>,
    /// The groove that was last taken from a clip.
    pub groove: Option<groove::Groove>,
}

impl Workstation {
    /// Starts with a new song, and opens the audio device if there is one.
    pub fn new() -> Self {
        let mut station = Self::with(UserPaths::of_user(), Devices::default(), |settings| {
            Player::open(settings.audio.clone())
        });
        station.list_banks();
        station.scan_plugins(Vec::new());
        station.remove_stale_drafts();
        station.notifications.extend(station.recovery_file().map(|_| UserNotification::Recoverable));
        station
    }

    /// Prepares to record a song for `path` from the inputs whose names contain `port`. Messages keep their channels.
    pub fn for_one_take(port: String, path: &Path) -> Self {
        let mut station = Self::with(UserPaths::of_user(), Devices::with_only_inputs(port), |settings| {
            Player::open(settings.audio.clone())
        });
        // The overrides below apply only to this take and must not be saved.
        station.home = None;
        station.settings = UserSettings {
            count_in: false,
            click_in_takes: false,
            replace: false,
            sync: Default::default(),
            ..station.settings
        };
        let mut song = Song::empty(Division::DEFAULT, Format::Parallel);
        let timeline = Timeline::of(&song);
        let mut editor = Editor::new(&mut song, &timeline);
        editor.set_tempo(Tick::ZERO, Tempo::DEFAULT);
        editor.set_meter(Tick::ZERO, Meter::COMMON);
        let track = editor.add_bare_track();
        station.adopt(OpenedSong { song, is_project: false, checksum: None, warnings: Vec::new() }, path);
        station.recorder.keeps_channels = true;
        station.toggle_arm(track);
        station
    }

    #[cfg(any(test, feature = "bench"))]
    pub fn silent() -> Self {
        Self::silent_in(None)
    }

    #[cfg(any(test, feature = "bench"))]
    pub fn silent_in(home: Option<UserPaths>) -> Self {
        let mut station = Self::with(home, Devices::default(), |_| Player::silent());
        station.list_banks();
        station
    }

    fn with(home: Option<UserPaths>, devices: Devices, player: impl FnOnce(&UserSettings) -> Player) -> Self {
        let loaded =
            home.as_ref().map_or(Ok(UserSettings::default()), |home| UserSettings::load(&home.settings));
        let settings = loaded.clone().unwrap_or_default();
        let player = player(&settings);
        let mut station = Self {
            document: Document::new(Song::default()),
            file: SongFile::new(home.as_ref().map(|home| home.backups.clone())),
            autosave: home.as_ref().map(|home| Autosave::start(&home.recovery)).unwrap_or_default(),
            recorder: Recorder::new(player.ports.input_hub.parser_of(PortId::WINDOW)),
            devices,
            sync: Default::default(),
            clock: None,
            library: Library::default(),
            plugins: Default::default(),
            relocating: None,
            background_tasks: Vec::new(),
            automation_writer: Default::default(),
            home,
            settings,
            notifications: Notifications::default(),
            player,
            selected_tracks: TrackSelection::default(),
            initial_sounds: InitialSounds::default(),
            clipboard: Clipboard::default(),
            arrangement_selection: Default::default(),
            last_nudge: None,
            groove: None,
        };
        if let Err(error) = loaded {
            station.notifications.problem("The settings could not be read", error);
        }
        station.recorder.mpe = station.settings.mpe_keyboard.then(Default::default);
        station.new_song();
        station.update_sync();
        station.update_click();
        station
    }

    pub fn settings(&self) -> &UserSettings {
        &self.settings
    }

    /// Changes the settings, applies them and saves them.
    pub fn change_settings(&mut self, change: impl FnOnce(&mut UserSettings)) {
        let before = self.settings.clone();
        change(&mut self.settings);
        if before.banks != self.settings.banks {
            self.list_banks();
        }
        if before.plugin_folders != self.settings.plugin_folders {
            self.scan_plugins(Vec::new());
        }
        if before.audio != self.settings.audio {
            self.player.choose(self.settings.audio.clone(), self.snapshot());
        }
        self.devices.update_ports(self.song(), &self.settings, &self.player.ports);
        self.update_sync();
        self.update_click();
        if let Some(Err(error)) = self.home.as_ref().map(|home| self.settings.save(&home.settings)) {
            self.notifications.problem("The settings could not be saved", error);
        }
    }

    fn list_banks(&mut self) {
        let usual = if cfg!(test) { Vec::new() } else { bank_list::usual_folders() };
        self.scan_banks(usual, self.patch_folder().map(Into::into));
    }

    pub fn take_notification(&mut self) -> Option<UserNotification> {
        self.notifications.take(self.is_recording())
    }

    /// Whether background work is pending, so that [`Self::poll`] needs to be called again.
    pub fn is_busy(&self) -> bool {
        self.is_loading()
            || self.is_scanning()
            || self.plugins.is_busy()
            || self.library.files.has_changes()
            || self.relocating.is_some()
            || !self.background_tasks.is_empty()
            || self.devices.is_surveying()
            || self.player.has_news()
            || self.has_recent_sync_input()
    }

    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn file(&self) -> &SongFile {
        &self.file
    }

    pub fn song(&self) -> &Song {
        self.document.song()
    }

    pub fn timeline(&self) -> &Timeline {
        self.document.timeline()
    }

    pub fn bank(&self) -> &Arc<PatchBank> {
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
    pub fn selected(&self) -> impl Iterator<Item = (Tick, &EventBody)> {
        self.song().selected(self.selection()).map(|(_, tick, event)| (tick, &event.body))
    }

    /// Changes the song as one undo step, and sends the result to the engine at once.
    pub fn edit<T>(&mut self, name: &'static str, change: impl FnOnce(&mut Editor) -> T) -> T {
        self.change_document(|document| document.edit(name, change))
    }

    /// Like [`Self::edit`], but changes with the same name merge into one undo step until [`Self::finish_step`].
    pub fn amend<T>(&mut self, name: &'static str, change: impl FnOnce(&mut Editor) -> T) -> T {
        self.change_document(|document| document.amend(name, change))
    }

    pub fn finish_step(&mut self) {
        self.document.finish_step();
    }

    /// Reverts the undo step in progress.
    pub fn abandon_step(&mut self) {
        self.change_document(Document::abandon_step);
    }

    /// Replaces the undo step in progress with another adjustment. The engine never gets the reverted song in between,
    /// which would make it release the notes that both versions share.
    pub fn replace_adjustment<T>(&mut self, adjust: impl FnOnce(&mut Self) -> T) -> T {
        let tried = self.document.revision();
        self.document.abandon_step();
        let (plain, result) = (self.document.revision(), adjust(self));
        if self.document.revision() == plain && plain != tried {
            self.song_changed();
        }
        result
    }

    pub fn undo(&mut self) {
        self.end_take();
        self.change_document(Document::undo);
    }

    pub fn redo(&mut self) {
        self.end_take();
        self.change_document(Document::redo);
    }

    fn change_document<T>(&mut self, change: impl FnOnce(&mut Document) -> T) -> T {
        let (before, frozen) = (
            self.document.revision(),
            Vec::from_iter(
                self.song().tracks.iter().filter(|track| track.frozen.is_some()).map(|track| track.id),
            ),
        );
        let had_dropped_steps = self.document.has_dropped_steps();
        let result = change(&mut self.document);
        if self.document.has_dropped_steps() && !had_dropped_steps {
            self.notifications
                .notice("The undo history is full, so its oldest steps are dropped from now on");
        }
        let unfrozen =
            frozen.iter().filter_map(|&id| self.song().track(id)).find(|track| track.frozen.is_none());
        if let Some(name) = unfrozen.map(|track| self.track_name(track)) {
            self.notifications.notice(format!("{name} is unfrozen, and plays its instrument again"));
        }
        if self.document.revision() != before {
            self.song_changed();
        }
        result
    }

    fn snapshot(&self) -> Box<Snapshot> {
        snapshot(
            &self.document,
            &self.library,
            &self.recorder,
            &self.automation_writer,
            &self.sync,
            self.selected_tracks.track(),
        )
        .with_plugins(&self.plugins.running)
    }

    fn update_engine(&mut self) {
        self.devices.update_ports(self.song(), &self.settings, &self.player.ports);
        self.player.send(EngineCommand::Load(self.snapshot()));
    }

    fn song_changed(&mut self) {
        self.update_derived_state();
        self.update_engine();
    }

    /// Updates all state that depends on the song, except the engine.
    fn update_derived_state(&mut self) {
        self.update_journal();
        self.library.song_changed();
        self.follow_plugins();
        let song = self.document.song();
        self.selected_tracks.follow(song);
        self.initial_sounds.update(song, &self.library.sounds().bank);
    }

    /// Call this regularly. It frees what the audio thread has finished with and collects the results of background
    /// work. Returns whether the window needs a redraw.
    pub fn poll(&mut self) -> bool {
        let before = (self.document.revision(), Arc::clone(self.sounds()));
        let notice = self.player.poll(|| {
            snapshot(
                &self.document,
                &self.library,
                &self.recorder,
                &self.automation_writer,
                &self.sync,
                self.selected_tracks.track(),
            )
            .with_plugins(&self.plugins.running)
        });
        self.notifications.extend(notice.map(UserNotification::Notice));
        if let Some(error) = self.autosave.fault() {
            self.notifications.problem(
                "Unsaved work is not being protected",
                format!("The recovery file cannot be written. Save the song soon.\n\n{error}"),
            );
        }
        self.notifications
            .extend(self.devices.poll(&self.player.ports).into_iter().map(UserNotification::Notice));
        let has_input = self.take_input();
        self.poll_sync();
        self.poll_automation_writer();
        if self.recorder.audio_fault().is_some() {
            self.end_take();
        }
        self.poll_background_tasks();
        self.poll_relocation();
        self.poll_library();
        self.poll_plugins() | has_input
            || before.0 != self.document.revision()
            || !Arc::ptr_eq(&before.1, self.sounds())
    }
}

/// Takes the parts one by one, so that it can be called while the player is borrowed.
fn snapshot(
    document: &Document,
    library: &Library,
    recorder: &Recorder,
    automation_writer: &latch::AutomationWriter,
    sync: &sync::SyncSession,
    current: Option<TrackId>,
) -> Box<Snapshot> {
    let mut song = recorder.audible(document.song(), document.timeline());
    automation_writer.hold_in(&mut song, document.timeline());
    let mut snapshot = Snapshot::new(&song, document.timeline(), &library.sounds().bank, None)
        .with_media(&library.sounds().media);
    snapshot.listeners = recorder.listeners(&song, current);
    snapshot.sync = engine::sync::SyncSetup { is_recording: recorder.is_recording(), ..sync.setup.clone() };
    snapshot
}
