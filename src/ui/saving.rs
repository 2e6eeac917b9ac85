//! Saving the project, opening its backups and recovering it, with the prompts that prevent losing a version.

use super::{
    dialogs::Dialog,
    files::{self, CloseAction, file_name},
    purpose::FilePurpose,
    window::{self, Window},
};
use crate::{Error, app::backups::Backup};
use iced::Task;
use std::path::Path;

impl Window {
    /// Saves, and then closes the song if closing prompted the save.
    pub(super) fn save_to(&mut self, path: &Path, then: Option<CloseAction>) -> Task<window::Message> {
        if !self.station.file().is_changed_on_disk(path) {
            return self.overwrite(path, then);
        }
        self.ask_about_conflict(path, then);
        Task::none()
    }

    pub(super) fn overwrite(&mut self, path: &Path, then: Option<CloseAction>) -> Task<window::Message> {
        if then.is_some() {
            self.station.end_take();
        }
        if let Err(error) = self.station.save_project(path) {
            self.report(FilePurpose::Save(then), &error);
            if let Some(Dialog::Question { answers, .. }) = &mut self.dialog {
                answers.insert(0, ("Save as…", Some(files::Message::Ask(FilePurpose::Save(then)).into())));
            }
            return Task::none();
        }
        const COLLECT: &str =
            ". Its first recordings are not beside it; use File > Collect samples and audio";
        let advice = if self.station.has_audio_in_home() { COLLECT } else { "" };
        self.notice = Some(format!("Saved {}{advice}", file_name(path)));
        then.map_or(Task::none(), |leave| self.update_files(files::Message::Leave(leave)))
    }

    pub(super) fn ask_about_conflict(&mut self, path: &Path, then: Option<CloseAction>) {
        const QUESTION: &str = "Another window or program has saved this project since you opened or saved it here.\n\n\
            Reload opens that version, and Overwrite replaces it with yours. Either way, the version that \
            is replaced is kept under File > Backups.";
        self.dialog = Some(Dialog::Question {
            title: format!("{} has changed on the disk", file_name(path)),
            body: QUESTION.into(),
            answers: vec![
                ("Cancel", None),
                ("Reload", Some(files::Message::Reload.into())),
                ("Overwrite", Some(files::Message::Overwrite(path.into(), then).into())),
                ("Save a copy", Some(files::Message::Ask(FilePurpose::Save(then)).into())),
            ],
        });
    }

    pub(super) fn reload(&mut self) {
        match self.station.reload_project() {
            Ok(warnings) => {
                log::info!("Reloaded the project");
                self.show_new_song();
                self.notice = Some("Reloaded. Your changes are under File > Backups".into());
                let path = self.station.file().path().map(Path::to_owned).unwrap_or_default();
                self.report_warnings(&path, &warnings);
            }
            Err(error) => self.dialog = Some(Dialog::notice("Could not reload", error)),
        }
    }

    pub(super) fn open_backup(&mut self, backup: &Backup) {
        if let Err(error) = self.station.open_backup(backup) {
            return self.report(FilePurpose::Open, &error);
        }
        self.show_new_song();
        self.notice = Some(format!(
            "{}. Save replaces {} with this version",
            backup.name(),
            file_name(&backup.project)
        ));
    }

    pub(super) fn offer_recovery(&mut self) {
        let Some(recovery_file) = self.station.recovery_file() else { return };
        let age = match recovery_file.written.elapsed().unwrap_or_default().as_secs() / 60 {
            0..2 => "a moment".into(),
            minutes @ 2..120 => format!("{minutes} minutes"),
            minutes @ 120..2880 => format!("{} hours", minutes / 60),
            minutes => format!("{} days", minutes / 1440),
        };
        self.dialog = Some(Dialog::Question {
            title: format!("Recover {}?", crate::app::files::title_of(recovery_file.origin.path.as_deref())),
            body: format!(
                "Pianola closed {age} ago with unsaved changes to this song. They are kept until you save or discard them."
            ),
            answers: vec![
                ("Discard", Some(files::Message::DiscardRecovery.into())),
                ("Later", None),
                ("Recover", Some(files::Message::ConfirmClose(CloseAction::Recover).into())),
            ],
        });
    }

    /// A project that is damaged or gone may still have a backup.
    pub(super) fn report_unopened(&mut self, path: &Path, error: &Error) {
        self.report(FilePurpose::Open, error);
        if let (Some(Dialog::Question { body, answers, .. }), Some(backup)) =
            (&mut self.dialog, self.station.file().last_backup_of(path))
        {
            *body += &format!("\n\nThere is a backup: {}.", backup.name());
            answers.insert(0, ("Open the last backup", Some(files::Message::OpenBackup(backup).into())));
        }
    }
}
