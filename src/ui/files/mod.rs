//! Opening, saving and exporting, with the prompts that prevent losing work.

mod drops;
mod file_dialog;

use super::{
    dialogs::{Dialog, export_options::ExportOptions, file_picker::FilePicker},
    purpose::FilePurpose,
    window::{self, Window},
};
use crate::{
    Error,
    app::{backups::Backup, export::Export, files::StartupContent},
    formats::{self, FileKind, OpenedSong, file},
    printable::bulleted,
};
use iced::Task;
use std::{
    path::{Path, PathBuf},
    time::Instant,
};

/// An action that closes the current song.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CloseAction {
    New,
    Demo,
    Open,
    OpenDropped,
    OpenBackup,
    Recover,
    Quit,
}

#[derive(Clone, Debug)]
pub enum Message {
    /// Closes the song once unsaved changes have been saved or discarded.
    ConfirmClose(CloseAction),
    Leave(CloseAction),
    Save(Option<CloseAction>),
    /// `Overwrite` and `Reload` answer the prompt about a project that has changed on disk.
    Overwrite(PathBuf, Option<CloseAction>),
    Reload,
    OpenBackup(Backup),
    Ask(FilePurpose),
    AskInWindow(FilePurpose),
    /// The system file dialog has closed with these paths.
    Picked(FilePurpose, Vec<PathBuf>),
    Use(FilePurpose, PathBuf),
    AddSamples(Vec<PathBuf>),
    ImportAudio(Vec<PathBuf>),
    Dropped(PathBuf),
    DiscardRecovery,
    OpenPath(PathBuf),
    /// Cancels the task whose progress the status bar shows.
    Cancel,
}

#[derive(Default)]
pub struct Files {
    pub export: Option<Export>,
    pub export_options: ExportOptions,
    dropped: Option<PathBuf>,
    /// The backup to open once the current song is closed.
    backup: Option<Backup>,
    dropped_samples: Option<(Instant, Vec<PathBuf>)>,
    /// The folder that samples were last loaded from.
    sample_folder: Option<PathBuf>,
    tuning_folder: Option<PathBuf>,
    /// When the system file dialog opened, or `None` if it is not open.
    asking_since: Option<Instant>,
}

impl Files {
    pub fn has_dropped_samples(&self) -> bool {
        self.dropped_samples.is_some()
    }
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

impl Window {
    pub(super) fn start_on(&mut self, start: StartupContent) -> Task<window::Message> {
        if !super::display::accepts_drops() {
            self.notice = Some("Files cannot be dropped on a native Wayland window; use the menus".into());
        }
        match start {
            StartupContent::NewSong => {}
            StartupContent::Demo => return self.update_files(Message::Leave(CloseAction::Demo)),
            StartupContent::Song(opened, path) => self.adopt(*opened, &path),
            StartupContent::Unopened(error, path) => self.report_unopened(&path, &error),
            StartupContent::Using(path) => return self.handle_drop(path),
        }
        Task::none()
    }

    pub(super) fn update_files(&mut self, message: Message) -> Task<window::Message> {
        self.menu = None;
        // A composing aid's preview must not be saved, or end up under another edit in the undo history.
        if matches!(&message, Message::ConfirmClose(_))
            || matches!(&message, Message::Dropped(path) if !FileKind::of(path).is_tuning())
        {
            self.cancel_aid();
        }
        match message {
            Message::ConfirmClose(leave) => return self.confirm_close(leave),
            Message::Leave(CloseAction::New) => {
                self.station.new_song();
                self.show_new_song();
            }
            Message::Leave(CloseAction::Demo) => {
                self.dialog =
                    self.station.open_demo().err().map(|error| Dialog::notice("Could not open", error));
                self.show_new_song();
            }
            Message::Leave(CloseAction::Open) => return self.ask(FilePurpose::Open),
            Message::Leave(CloseAction::OpenDropped) => {
                return self
                    .files
                    .dropped
                    .take()
                    .map_or(Task::none(), |path| self.use_file(FilePurpose::Open, &path));
            }
            Message::Leave(CloseAction::OpenBackup) => {
                self.files.backup.take().iter().for_each(|backup| self.open_backup(backup))
            }
            Message::OpenBackup(backup) => {
                self.files.backup = Some(backup);
                return self.update_files(Message::ConfirmClose(CloseAction::OpenBackup));
            }
            Message::Overwrite(path, then) => return self.overwrite(&path, then),
            Message::Reload => self.reload(),
            Message::Leave(CloseAction::Recover) => {
                self.dialog =
                    self.station.recover().err().map(|error| Dialog::notice("Could not recover", error));
                self.show_new_song();
            }
            Message::DiscardRecovery => {
                self.station.discard_recovery_file();
                self.offer_recovery();
            }
            Message::Leave(CloseAction::Quit) => return self.quit(),
            Message::Save(then) => {
                return match self.station.file().project_path().map(Path::to_owned) {
                    Some(path) => self.use_file(FilePurpose::Save(then), &path),
                    None => self.ask(FilePurpose::Save(then)),
                };
            }
            Message::Ask(purpose) => return self.ask(purpose),
            Message::AskInWindow(purpose) => {
                self.dialog = Some(Dialog::Picker(FilePicker::new(
                    purpose,
                    &self.folder(purpose),
                    self.proposed_name(purpose),
                )));
                return super::keys::focus_text_field();
            }
            Message::Picked(purpose, path) => return self.picked(purpose, path),
            Message::Use(purpose, path) => return self.use_file(purpose, &path),
            Message::AddSamples(paths) => self.add_samples(paths),
            Message::ImportAudio(paths) => self.station.import_audio(paths),
            Message::Dropped(path) => return self.handle_drop(path),
            Message::OpenPath(path) => {
                self.files.dropped = Some(path);
                return self.confirm_close(CloseAction::OpenDropped);
            }
            Message::Cancel => match &self.files.export {
                Some(export) => export.job.progress.cancel(),
                None => {
                    self.station.cancel_import();
                    self.station.cancel_background_tasks();
                    self.station.cancel_relocating();
                }
            },
        }
        Task::none()
    }

    fn confirm_close(&mut self, leave: CloseAction) -> Task<window::Message> {
        self.station.end_writing();
        if !self.station.document().is_dirty() {
            return self.update_files(Message::Leave(leave));
        }
        self.dialog = Some(Dialog::Question {
            title: format!("Save the changes to {}?", self.station.file().title()),
            body: "Your changes will be lost unless you save them.".into(),
            answers: vec![
                ("Don't save", Some(Message::Leave(leave).into())),
                ("Cancel", None),
                ("Save", Some(Message::Save(Some(leave)).into())),
            ],
        });
        Task::none()
    }

    fn quit(&mut self) -> Task<window::Message> {
        let Some(export) = &self.files.export else { return self.update(window::Message::Exit) };
        self.dialog = Some(Dialog::Question {
            title: "An export is still running".into(),
            body: format!("If you quit now, {} will not be written.", file_name(&export.path)),
            answers: vec![("Quit anyway", Some(window::Message::Exit)), ("Keep exporting", None)],
        });
        Task::none()
    }

    fn use_file(&mut self, purpose: FilePurpose, path: &Path) -> Task<window::Message> {
        self.station.write_holds();
        self.try_file(purpose, path).unwrap_or_else(|error| {
            match purpose {
                FilePurpose::Open => self.report_unopened(path, &error),
                _ => self.report(purpose, &error),
            }
            Task::none()
        })
    }

    fn try_file(&mut self, purpose: FilePurpose, path: &Path) -> Result<Task<window::Message>, Error> {
        match purpose {
            FilePurpose::Open => self.adopt(formats::open_song(path)?, path),
            FilePurpose::Import => {
                let warnings = self.station.import_song(path)?;
                self.report_warnings(path, &warnings);
                self.notice = Some(format!("Imported {}", file_name(path)));
            }
            FilePurpose::Save(then) => return Ok(self.save_to(path, then)),
            FilePurpose::SaveAndCollect => {
                self.station.save_project(path)?;
                self.station.collect_samples();
            }
            FilePurpose::AddSamples => self.add_samples(vec![path.into()]),
            FilePurpose::AddBank | FilePurpose::AddFolder | FilePurpose::OpenPatches => {
                self.files.sample_folder = Some(file::folder_of(path).into());
                if FileKind::of(path).is_synthesized() {
                    self.browser.show_bank(path);
                }
                self.station.add_to_browser(path);
                self.station.choose_bank(path.into());
            }
            FilePurpose::OpenTuning => {
                self.files.tuning_folder = Some(file::folder_of(path).into());
                self.try_tuning(path)?;
            }
            FilePurpose::Locate => self.station.locate_samples(path.into()),
            FilePurpose::SaveSfz => {
                self.station.save_sfz(path)?;
                self.notice = Some(format!("Saved {}", file_name(path)));
            }
            FilePurpose::SavePatch | FilePurpose::SaveVoice => {
                self.station.save_patch(path)?;
                self.notice = Some(format!("Saved {}; it is under Banks in the browser", file_name(path)));
            }
            FilePurpose::SaveDx7Bank => {
                self.station.save_dx7_bank(path)?;
                self.notice = Some(format!("Saved {}", file_name(path)));
            }
            FilePurpose::ExportMidi => {
                formats::save_song(self.station.song(), path)?;
                self.notice = Some(format!("Exported {}", file_name(path)));
            }
            FilePurpose::ExportMidiWithMix => {
                formats::save_song(&formats::with_mix(self.station.song()), path)?;
                self.notice = Some(format!("Exported {}, with the mixer's volume and pan", file_name(path)));
            }
            FilePurpose::ExportScore => {
                formats::musicxml::save(self.station.song(), &self.score.style, path)?;
                self.notice = Some(format!("Exported {}", file_name(path)));
            }
            FilePurpose::SavePreset(address) => {
                self.station.save_plugin_preset(address, path)?;
                self.notice = Some(format!("Saved {}", file_name(path)));
            }
            FilePurpose::OpenPreset(address) => {
                self.station.load_plugin_preset(address, path)?;
                self.notice = Some(format!("Loaded {}", file_name(path)));
            }
            FilePurpose::AddPluginFolder => {
                self.station.add_plugin_folder(path);
                self.dialog = Some(Dialog::Plugins);
            }
            FilePurpose::ImportAudio => self.station.import_audio(vec![path.into()]),
            FilePurpose::LayerFile(layer) => self.station.load_layer_file(layer, path),
            FilePurpose::Response(strip, insert) => self.station.load_response(strip, insert, path),
            FilePurpose::ExportAudio(chosen) => {
                let options = chosen.for_file(path, &self.station);
                let folders = [file::folder_of(path)].into_iter().chain(options.stems.as_deref());
                folders.for_each(|folder| self.station.remember_export_folder(folder));
                self.files.export = Some(Export::start(&mut self.station, options, path.to_owned()));
                self.files.export_options = chosen;
            }
        }
        Ok(Task::none())
    }

    pub(super) fn report(&mut self, purpose: FilePurpose, error: &Error) {
        log::warn!("{}: {error}", purpose.title());
        self.dialog = Some(Dialog::notice(&format!("Could not {}", purpose.verb().to_lowercase()), error));
    }

    pub(super) fn adopt(&mut self, opened: OpenedSong, path: &Path) {
        let warnings = self.station.adopt(opened, path);
        self.show_new_song();
        self.report_warnings(path, &warnings);
    }

    pub(super) fn report_warnings(&mut self, path: &Path, warnings: &[String]) {
        if !warnings.is_empty() {
            let body = format!("Everything that could be read is open.\n\n{}", bulleted(warnings));
            self.dialog = Some(Dialog::notice(&format!("{} has problems", file_name(path)), body));
        }
    }

    /// Reports an export that has ended.
    pub(super) fn check_export(&mut self) {
        let Some(export) = self.files.export.as_mut().filter(|_| self.dialog.is_none()) else { return };
        let (Some(outcome), name) = (export.job.outcome(), file_name(&export.path)) else { return };
        let stems = export.stems.as_ref().map(|folder| format!(", with stems in \"{}\"", file_name(folder)));
        self.files.export = None;
        match outcome {
            Ok(Some((report, faults))) => {
                log::info!("Exported {name}: {report}");
                self.notice = Some(format!("Exported {name}{}: {report}", stems.unwrap_or_default()));
                if !faults.is_empty() {
                    let faults = bulleted(faults);
                    let body = format!(
                        "The following could not be played. Everything else was exported.\n\n{faults}"
                    );
                    self.dialog = Some(Dialog::notice(&format!("{name} is not complete"), body));
                }
            }
            Ok(None) => self.notice = Some("The export was cancelled, and left no file".into()),
            Err(error) => self.report(FilePurpose::ExportAudio(self.files.export_options), &error),
        }
    }
}

impl From<Message> for window::Message {
    fn from(message: Message) -> Self {
        Self::Files(message)
    }
}
