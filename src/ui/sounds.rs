//! Selecting and previewing sounds, and reporting the results of loading them.

use super::{
    browser::BrowserAction,
    commands::Command,
    dialogs::Dialog,
    files,
    purpose::FilePurpose,
    window::{Message, Request, Tab, Window},
};
use crate::{
    app::UserNotification,
    midi::{Key, Velocity},
    printable::bulleted,
};
use iced::Task;
use std::{
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

const BRIEF_NOTE: Duration = Duration::from_millis(350);
const MOST_NAMED: usize = 200;

/// The state of the short note that previews a sound or an edit.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Preview {
    #[default]
    None,
    /// The note plays once the sound has loaded.
    Due,
    Until(Instant),
}

impl Window {
    pub(super) fn choose(&mut self, choice: BrowserAction) -> Option<Request> {
        let station = &mut self.station;
        match choice {
            BrowserAction::Sound(sound) => station.choose_sound(sound),
            BrowserAction::Kit(program) => station.choose_kit(program),
            BrowserAction::Own(instrument) => station.choose_instrument(instrument),
            BrowserAction::Plugin(info) => station.choose_plugin(&info),
            BrowserAction::SongBank(font) => station.set_soundfont(font),
            BrowserAction::Instrument(path) => {
                station.choose_bank(path);
                return None;
            }
            BrowserAction::DefaultBank(font) => {
                station.change_settings(|settings| settings.soundfont = font);
                self.notice =
                    Some("The default is for new songs and for MIDI files opened from now on".into());
                return None;
            }
            BrowserAction::Unlist(path) => {
                station.change_settings(|settings| settings.banks.retain(|added| !path.starts_with(added)));
                return None;
            }
            BrowserAction::Run(command) => return Some(Request::Run(command)),
        }
        self.preview = Preview::Due;
        None
    }

    pub(super) fn run_synth(&mut self, command: Command) -> Task<Message> {
        match command {
            Command::OpenPatches => return self.ask(FilePurpose::OpenPatches),
            Command::SavePatch => return self.ask(FilePurpose::SavePatch),
            Command::SaveVoice => return self.ask(FilePurpose::SaveVoice),
            Command::SaveDx7Bank => return self.ask(FilePurpose::SaveDx7Bank),
            Command::NewFm => self.station.new_patch("fm"),
            _ => self.station.new_patch("subtractive"),
        }
        self.tab = Tab::Instrument;
        Task::none()
    }

    pub(super) fn play_preview_note(&mut self, key: Key, velocity: Velocity) {
        self.station.audition(key, velocity);
        self.preview = Preview::Until(Instant::now() + BRIEF_NOTE);
    }

    pub(super) fn advance_preview(&mut self) {
        match self.preview {
            Preview::Due if self.station.player().is_playing() => self.preview = Preview::None,
            Preview::Due if !self.station.is_loading() => {
                self.play_preview_note(self.preview_key(), Velocity::DEFAULT)
            }
            Preview::Until(end) if end <= Instant::now() => {
                self.preview = Preview::None;
                if !self.piano_roll.is_dragging() {
                    self.station.end_audition();
                }
            }
            _ => {}
        }
    }

    /// The track's first note, or middle C, or the snare on a drum track. A sampler uses the nearest key that has a
    /// zone.
    fn preview_key(&self) -> Key {
        let own =
            self.station.current_track().and_then(|track| track.first_note()).map(|(_, _, note)| note.key);
        let wanted = if self.station.plays_drums() { Key::clamped(38) } else { own.unwrap_or(Key::MIDDLE_C) };
        let keys =
            self.station.multisample().into_iter().flat_map(|own| &own.zones).flat_map(|zone| zone.keys());
        keys.min_by_key(|key| key.abs_diff(wanted.get().into())).map_or(wanted, Key::clamped)
    }

    /// Shows pending notifications, one dialog at a time.
    pub(super) fn show_notifications(&mut self) {
        while let Some(notification) =
            self.dialog.is_none().then(|| self.station.take_notification()).flatten()
        {
            log::info!("{notification}");
            match notification {
                UserNotification::Notice(words) => self.notice = Some(words),
                UserNotification::Loaded(words) => (self.notice, self.preview) = (Some(words), Preview::Due),
                UserNotification::Problem { title, body } => self.dialog = Some(Dialog::notice(&title, body)),
                UserNotification::Recoverable => self.offer_recovery(),
                UserNotification::SaveConflict(path) => self.ask_about_conflict(&path, None),
                UserNotification::Missing(files) => self.dialog = Some(ask_to_locate(&files)),
            }
        }
    }
}

fn ask_to_locate(files: &[Arc<Path>]) -> Dialog {
    let names = bulleted(files.iter().take(MOST_NAMED).map(|file| file.display()));
    let more = if files.len() > MOST_NAMED {
        format!("\nand {} more", files.len() - MOST_NAMED)
    } else {
        String::new()
    };
    Dialog::Question {
        title: if files.len() == 1 {
            "A file is missing".into()
        } else {
            format!("{} files are missing", files.len())
        },
        body: format!(
            "The rest of the song plays, and saving loses nothing. Pianola can search a folder for what is missing.\n\n{names}{more}"
        ),
        answers: vec![("Not now", None), ("Locate…", Some(files::Message::Ask(FilePurpose::Locate).into()))],
    }
}
