//! Starting and ending the take of the armed audio tracks.

use super::{ActiveRecording, audio_take::AudioTake};
use crate::{
    app::Workstation,
    devices::audio::input::AudioInput,
    formats::file,
    song::{Tick, TrackId},
};
use std::{fs::File, time::Instant};

impl Workstation {
    /// The armed audio tracks. If nothing is armed, the current track if it is an audio track.
    fn audio_tracks_to_record(&self) -> Vec<TrackId> {
        let is_meant = |id| {
            if self.recorder.armed.iter().any(|&id| self.song().track(id).is_some()) {
                self.recorder.is_armed(id)
            } else {
                self.selected_tracks.track() == Some(id)
            }
        };
        self.song()
            .tracks
            .iter()
            .filter(|track| track.is_audio() && is_meant(track.id))
            .map(|track| track.id)
            .collect()
    }

    fn open_input(&mut self, out: File) -> Result<AudioInput, String> {
        #[cfg(test)]
        if let Some(input_sinks) = &mut self.recorder.input_sinks {
            let (input, input_sink) = AudioInput::without_device(
                out,
                self.player.output().rate,
                self.settings.input.input_channels,
            )
            .unwrap();
            input_sinks.push(input_sink);
            return Ok(input);
        }
        AudioInput::open(self.player.output(), &self.settings.input, out)
    }

    /// The error is a message for the user.
    pub(super) fn begin_audio_take(&mut self, here: Tick) -> Result<Option<AudioTake>, String> {
        let tracks = self.audio_tracks_to_record();
        let Some(first) = tracks.first().and_then(|&id| self.song().track(id)) else { return Ok(None) };
        let created =
            self.audio_folder().and_then(|folder| file::create_numbered(&folder, &self.track_name(first)));
        let (path, out) = created.map_err(|error| error.to_string())?;
        let input = self.open_input(out).map_err(|cause| {
            let _ = std::fs::remove_file(&path);
            format!("Recording did not start because {cause}. Choose an input in the settings.")
        })?;
        let looped = self.player.looped().filter(|looped| here < looped.end);
        let window = self
            .punch_range()
            .cloned()
            .unwrap_or(looped.map_or(here, |looped| looped.start.min(here))..Tick::LAST);
        Ok(Some(AudioTake::new(input, path.into(), tracks, window, here, self.settings.replace)))
    }

    pub(super) fn show_audio_take(&mut self, is_last: bool) {
        let Some(take) = self.recorder.recording.as_mut().and_then(|recording| recording.audio.as_mut())
        else {
            return;
        };
        let (looped, offset) = (self.player.looped().cloned(), self.settings.recording_offset);
        if is_last {
            // With an offset, what was played just now reaches the input that much later.
            take.input.finish(super::corrected(Instant::now(), -offset));
        }
        let dropouts = self.player.output().health.dropouts();
        self.write_takes(|ActiveRecording { audio, first_run, .. }, capture_buffer, editor| {
            let timeline = editor.timeline();
            let place = |at| {
                Some(capture_buffer.place(super::corrected(at, offset), timeline))
                    .filter(|place| place.is_rolling && place.run >= *first_run)
            };
            audio.iter_mut().for_each(|take| take.show(place, dropouts, looped.as_ref(), is_last, editor));
        });
    }
}
