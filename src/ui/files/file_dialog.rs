//! Asks for a file with the desktop's dialog, and proposes a folder and a name.

use super::{Message, file_name};
use crate::{
    formats::file,
    printable,
    ui::{
        dialogs::Dialog,
        purpose::{FilePurpose, PickerMode},
        window::{self, Window},
    },
};
use iced::Task;
use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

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
    pub(super) fn folder(&self, purpose: FilePurpose) -> PathBuf {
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
            FilePurpose::SavePreset(address) | FilePurpose::OpenPreset(address) => self
                .station
                .plugin_preset_folder(address)
                .filter(|folder| std::fs::create_dir_all(folder).is_ok()),
            FilePurpose::OpenTuning => self.files.tuning_folder.clone(),
            _ => None,
        };
        let folder =
            own.or(self.station.file().path().map(|path| file::folder_of(path).to_owned())).or_else(music);
        folder.and_then(|folder| folder.canonicalize().ok()).unwrap_or_else(|| ".".into())
    }

    pub(super) fn proposed_name(&self, purpose: FilePurpose) -> String {
        let instrument = match purpose {
            FilePurpose::SaveSfz => self.station.multisample().map(|own| own.name.clone()),
            FilePurpose::SavePreset(_) => Some("My preset".into()),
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

    pub(in crate::ui) fn ask(&mut self, purpose: FilePurpose) -> Task<window::Message> {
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

    pub(super) fn picked(&mut self, purpose: FilePurpose, paths: Vec<PathBuf>) -> Task<window::Message> {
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
}
