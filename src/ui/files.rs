//! Opening, saving and exporting, with the prompts that prevent losing work.

use super::{
    dialogs::{Dialog, export_options::ExportOptions, file_picker::FilePicker},
    purpose::{FilePurpose, PickerMode},
    window::{self, Tab, Window},
};
use crate::{
    Error,
    app::{backups::Backup, export::Export, files::StartupContent},
    formats::{self, FileKind, OpenedSong, file},
    printable,
};
use iced::Task;
use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

/// The files of one drop arrive one by one. They are handled together once none has arrived for this long.
const DROP_GAP: Duration = Duration::from_millis(150);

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

/// Whether there may be a portal or zenity for rfd to use.
fn desktop_may_have_dialogs() -> bool {
    let has_bus = std::env::var_os("DBUS_SESSION_BUS_ADDRESS").is_some();
    let has_zenity = || {
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .any(|folder| folder.join("zenity").exists())
    };
    let is_wanted = !cfg!(test) && std::env::var_os("PIANOLA_OWN_DIALOGS").is_none();
    is_wanted && (!cfg!(target_os = "linux") || has_bus || has_zenity())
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
                return FilePicker::focus();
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

    fn handle_drop(&mut self, path: PathBuf) -> Task<window::Message> {
        match FileKind::of(&path) {
            FileKind::Scale | FileKind::KeyMap => {
                self.close_dialog();
                return self.use_file(FilePurpose::OpenTuning, &path);
            }
            FileKind::Sample => {
                let (last, paths) = self.files.dropped_samples.get_or_insert((Instant::now(), Vec::new()));
                *last = Instant::now();
                paths.push(path);
            }
            FileKind::Song
                if self.station.song().note_count() > 0
                    && file::extension(&path) != formats::PROJECT_EXTENSION =>
            {
                const QUESTION: &str =
                    "Add its tracks to this song, at the playhead's bar, or open it in place of this song?";
                let (title, open) = (file_name(&path), Message::OpenPath(path.clone()).into());
                let import = Message::Use(FilePurpose::Import, path).into();
                let answers = vec![("Cancel", None), ("Open", Some(open)), ("Import", Some(import))];
                self.dialog = Some(Dialog::Question { title, body: QUESTION.into(), answers });
            }
            FileKind::Song => return self.update_files(Message::OpenPath(path)),
            _ => return self.use_file(FilePurpose::AddBank, &path),
        }
        Task::none()
    }

    fn add_samples(&mut self, paths: Vec<PathBuf>) {
        self.files.sample_folder = paths.first().map(|path| file::folder_of(path).into());
        self.station.add_samples(paths);
        self.tab = Tab::Instrument;
    }

    pub(super) fn add_dropped_samples(&mut self) {
        let Some((_, paths)) = self.files.dropped_samples.take_if(|(last, _)| last.elapsed() > DROP_GAP)
        else {
            return;
        };
        if self.station.current_track().is_some_and(|track| track.is_audio()) {
            return self.station.import_audio(paths);
        } else if self.tab == Tab::Instrument || paths.len() > 1 {
            return self.add_samples(paths);
        }
        const QUESTION: &str = "Put on an audio track at the playhead, or play from the keyboard in the current track's sampler?";
        let title = paths.first().map(|only| file_name(only)).unwrap_or_default();
        let [audio, sampler] =
            [Message::ImportAudio(paths.clone()), Message::AddSamples(paths)].map(Into::into);
        let answers = vec![("Cancel", None), ("Audio track", Some(audio)), ("Sampler", Some(sampler))];
        self.dialog = Some(Dialog::Question { title, body: QUESTION.into(), answers });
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

    fn folder(&self, purpose: FilePurpose) -> PathBuf {
        let music = || {
            directories::UserDirs::new().map(|user| user.audio_dir().unwrap_or(user.home_dir()).to_owned())
        };
        let own = match purpose {
            FilePurpose::SaveSfz => self
                .station
                .multisample()
                .and_then(|own| own.files().next())
                .map(|sample| file::folder_of(sample).into()),
            FilePurpose::SavePatch | FilePurpose::SaveVoice | FilePurpose::SaveDx7Bank => self
                .station
                .patch_folder()
                .filter(|folder| std::fs::create_dir_all(folder).is_ok())
                .map(Into::into),
            FilePurpose::AddSamples
            | FilePurpose::AddBank
            | FilePurpose::AddFolder
            | FilePurpose::OpenPatches => self.files.sample_folder.clone(),
            FilePurpose::OpenTuning => self.files.tuning_folder.clone(),
            _ => None,
        };
        let folder =
            own.or(self.station.file().path().map(|path| file::folder_of(path).to_owned())).or_else(music);
        folder.and_then(|folder| folder.canonicalize().ok()).unwrap_or_else(|| ".".into())
    }

    fn proposed_name(&self, purpose: FilePurpose) -> String {
        let instrument = match purpose {
            FilePurpose::SaveSfz => self.station.multisample().map(|own| own.name.clone()),
            FilePurpose::SavePatch | FilePurpose::SaveVoice => {
                self.station.patch().map(|own| own.name.clone())
            }
            FilePurpose::Save(_)
                if self
                    .station
                    .file()
                    .project_path()
                    .is_some_and(|own| self.station.file().is_changed_on_disk(own)) =>
            {
                Some(format!("{} copy", self.station.file().title()))
            }
            _ => None,
        };
        match purpose.wants() {
            PickerMode::NewName => {
                let name = instrument.map_or(self.station.file().title(), |name| printable::file_name(&name));
                format!("{name}.{}", purpose.extensions()[0])
            }
            _ => String::new(),
        }
    }

    pub(super) fn ask(&mut self, purpose: FilePurpose) -> Task<window::Message> {
        if !desktop_may_have_dialogs() {
            return self.update_files(Message::AskInWindow(purpose));
        }
        if self.files.asking_since.is_some() {
            return Task::none();
        }
        self.files.asking_since = Some(Instant::now());
        let dialog =
            rfd::AsyncFileDialog::new().set_title(purpose.title()).set_directory(self.folder(purpose));
        let extensions: Vec<_> = purpose
            .extensions()
            .into_iter()
            .flat_map(|extension| [extension.into(), extension.to_uppercase()])
            .collect();
        let (dialog, name) =
            (dialog.add_filter(purpose.extensions().join(", "), &extensions), self.proposed_name(purpose));
        let answer = async move {
            match purpose.wants() {
                PickerMode::File => Vec::from_iter(dialog.pick_file().await),
                PickerMode::Files => dialog.pick_files().await.unwrap_or_default(),
                PickerMode::Folder => Vec::from_iter(dialog.pick_folder().await),
                PickerMode::NewName => Vec::from_iter(dialog.set_file_name(name).save_file().await),
            }
        };
        Task::perform(answer, move |files| {
            Message::Picked(purpose, files.iter().map(|file| file.path().to_owned()).collect()).into()
        })
    }

    fn picked(&mut self, purpose: FilePurpose, paths: Vec<PathBuf>) -> Task<window::Message> {
        // rfd returns the same result for "cancelled" and "no dialog available", so the elapsed time tells them apart.
        let was_never_shown =
            self.files.asking_since.take().is_some_and(|since| since.elapsed() < Duration::from_millis(700));
        let Some(chosen) = paths.first().cloned() else {
            return if was_never_shown {
                self.update_files(Message::AskInWindow(purpose))
            } else {
                Task::none()
            };
        };
        if purpose == FilePurpose::AddSamples {
            return self.update_files(Message::AddSamples(paths));
        }
        let path = purpose.complete(chosen.clone());
        // The system dialog confirmed overwriting the name as typed, not the name with the extension added.
        if path != chosen && path.exists() {
            let (title, body) =
                (format!("Replace {}?", file_name(&path)), "A file of that name exists.".into());
            self.dialog = Some(Dialog::Question {
                title,
                body,
                answers: vec![("Replace", Some(Message::Use(purpose, path).into())), ("Cancel", None)],
            });
            return Task::none();
        }
        self.use_file(purpose, &path)
    }

    fn use_file(&mut self, purpose: FilePurpose, path: &Path) -> Task<window::Message> {
        if let FilePurpose::Save(then) = purpose {
            return self.save_to(path, then);
        }
        self.station.write_holds();
        match (self.try_file(purpose, path), purpose) {
            (Ok(()), _) => {}
            (Err(error), FilePurpose::Open) => self.report_unopened(path, &error),
            (Err(error), _) => self.report(purpose, &error),
        }
        Task::none()
    }

    fn try_file(&mut self, purpose: FilePurpose, path: &Path) -> Result<(), Error> {
        match purpose {
            FilePurpose::Open => self.adopt(formats::open_song(path)?, path),
            FilePurpose::Import => {
                let warnings = self.station.import_song(path)?;
                self.report_warnings(path, &warnings);
                self.notice = Some(format!("Imported {}", file_name(path)));
            }
            FilePurpose::Save(_) => self.station.save_project(path)?,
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
                formats::save_song(&self.station.song().with_mix_as_controllers(), path)?;
                self.notice = Some(format!("Exported {}, with the mixer's volume and pan", file_name(path)));
            }
            FilePurpose::ExportScore => {
                formats::musicxml::save(self.station.song(), &self.score.style, path)?;
                self.notice = Some(format!("Exported {}", file_name(path)));
            }
            FilePurpose::ImportAudio => self.station.import_audio(vec![path.into()]),
            FilePurpose::LayerFile(layer) => self.station.load_layer_file(layer, path),
            FilePurpose::Response(strip, insert) => self.station.load_response(strip, insert, path),
            FilePurpose::ExportAudio(chosen) => {
                let options = chosen.for_file(path, &self.station);
                let folders = [file::folder_of(path)].into_iter().chain(options.stems.as_deref());
                folders.for_each(|folder| self.station.remember_export_folder(folder));
                self.files.export = Some(Export::start(&self.station, options, path.to_owned()));
                self.files.export_options = chosen;
            }
        }
        Ok(())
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
            let body = format!("Everything that could be read is open.\n\n• {}", warnings.join("\n• "));
            self.dialog = Some(Dialog::notice(&format!("{} has problems", file_name(path)), body));
        }
    }

    /// Reports an export that has ended.
    pub(super) fn check_export(&mut self) {
        let Some(export) = self.files.export.as_mut().filter(|_| self.dialog.is_none()) else { return };
        let (Some(outcome), name) = (export.job.outcome(), file_name(&export.path)) else { return };
        self.files.export = None;
        match outcome {
            Ok(Some((report, faults))) => {
                log::info!("Exported {name}: {report}");
                self.notice = Some(format!("Exported {name}: {report}"));
                if !faults.is_empty() {
                    let faults: String = faults.iter().map(|fault| format!("\n• {fault}")).collect();
                    let body =
                        format!("The following could not be played. Everything else was exported.\n{faults}");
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
