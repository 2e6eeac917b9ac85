//! Files that are dropped on the window.

use super::{Message, file_name};
use crate::{
    formats::{self, FileKind, file},
    ui::{
        dialogs::Dialog,
        purpose::FilePurpose,
        window::{self, Tab, Window},
    },
};
use iced::Task;
use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

/// The files of one drop arrive one by one. They are handled together once none has arrived for this long.
const DROP_GAP: Duration = Duration::from_millis(150);

impl Window {
    pub(super) fn handle_drop(&mut self, path: PathBuf) -> Task<window::Message> {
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

    pub(super) fn add_samples(&mut self, paths: Vec<PathBuf>) {
        self.files.sample_folder = paths.first().map(|path| file::folder_of(path).into());
        self.station.add_samples(paths);
        self.tab = Tab::Instrument;
    }

    pub(in crate::ui) fn add_dropped_samples(&mut self) {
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
}
