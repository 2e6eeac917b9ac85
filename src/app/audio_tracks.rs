//! Background tasks: importing audio files, freezing tracks and sending a clip to the sampler.

use super::{
    Workstation,
    arrangement::ArrangementSelection,
    job::{self, Job},
    media, mixdown,
};
use crate::{
    Error,
    formats::{
        JobProgress,
        audio::wav,
        file,
        sample::disk_reader::{self, DiskAudioReader},
    },
    song::{AudioRegion, InsertId, Song, SongVersions, Tick, Timeline, TrackId, Zone},
    sound::{AudioFileReader, Patch, recording::LayerRecording},
};
use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

type Opened = (Arc<Path>, Result<Arc<DiskAudioReader>, String>);

pub enum TaskOutcome {
    /// Files for the given audio track. With `None`, each file gets a new track.
    OpenedAudio(Option<TrackId>, Tick, Vec<Opened>),
    Response(TrackId, InsertId, Arc<Path>),
    /// Includes the song that was rendered, to detect edits made in the meantime.
    Frozen(TrackId, Arc<Path>, Box<Song>),
    Excerpt(PathBuf),
    /// With the warnings about the file.
    LayerFile(TrackId, usize, Arc<LayerRecording>, Vec<Error>),
    /// Pairs of an original zone and the zone that a sample tool made from it.
    Reworked(TrackId, &'static str, Vec<(Arc<Zone>, Zone)>),
    Resynthesised(Box<Patch>),
    Cancelled,
}

/// A background job and the label shown while it runs.
pub type BackgroundTask = (&'static str, Option<Job<TaskOutcome>>);

pub(super) fn real(path: &Path) -> Arc<Path> {
    path.canonicalize().unwrap_or_else(|_| path.to_owned()).into()
}

pub(super) fn audio_folder_of(project: &Path) -> PathBuf {
    file::real_folder_of(project).join(format!("{} audio", super::files::title_of(Some(project))))
}

impl Workstation {
    pub fn background_task(&self) -> Option<(&'static str, u32)> {
        self.background_tasks
            .first()
            .and_then(|(name, job)| Some((*name, job.as_ref()?.progress.percent().unwrap_or(0))))
    }

    pub fn cancel_background_tasks(&mut self) {
        self.background_tasks.clear();
    }

    pub(super) fn start_background_task(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&JobProgress) -> Result<TaskOutcome, Error> + Send + 'static,
    ) {
        self.background_tasks.push((name, Some(Job::start(work))));
    }

    /// The audio folder beside the project, or the user's audio folder if the song has no project file yet.
    pub(super) fn audio_folder(&self) -> Result<PathBuf, Error> {
        let folder = self
            .file
            .project_path()
            .map(audio_folder_of)
            .or(self.home.as_ref().map(|home| home.audio.clone()))
            .ok_or_else(|| Error::new("save the project first, so that it has an audio folder"))?;
        std::fs::create_dir_all(&folder).map_err(|error| file::explain(&folder, &error))?;
        Ok(real(&folder).to_path_buf())
    }

    pub fn add_audio_track(&mut self) {
        let name =
            format!("Audio {}", self.song().tracks.iter().filter(|track| track.is_audio()).count() + 1);
        let id = self.edit("Add audio track", |editor| editor.add_audio_track(&name));
        self.choose_track(id);
    }

    /// Imports files at the playhead: end to end on the current track if it is an audio track, otherwise each on a new
    /// track.
    pub fn import_audio(&mut self, files: Vec<PathBuf>) {
        let (track, at, rate) = (
            self.current_track().filter(|track| track.is_audio()).map(|track| track.id),
            self.position(),
            self.player.output().rate,
        );
        self.start_background_task("Reading audio", move |progress| {
            let open = |path: &PathBuf| (real(path), disk_reader::open(path, rate, progress).map(Arc::new));
            Ok(TaskOutcome::OpenedAudio(track, at, files.iter().map(open).collect()))
        });
    }

    pub fn load_response(&mut self, strip: TrackId, insert: InsertId, path: &Path) {
        let (path, rate) = (real(path), self.player.output().rate);
        self.start_background_task("Loading impulse response", move |progress| {
            let failed = |cause| Error::in_file(&path, cause);
            let reader = disk_reader::open(&path, rate, progress).map_err(failed)?;
            media::response(&reader, rate).map_err(failed)?;
            Ok(TaskOutcome::Response(strip, insert, path))
        });
    }

    pub fn can_freeze(&self) -> bool {
        self.current_track().is_some_and(|track| {
            let has_one_output = self.song().used_plugin_outputs(track.id).next().is_none()
                && !matches!(track.instrument, crate::song::Instrument::PluginOutput { .. });
            track.frozen.is_some()
                || (track.note_count() > 0 && track.ports.output.is_none() && has_one_output)
        })
    }

    pub fn toggle_freeze(&mut self) {
        let Some((id, name, is_frozen)) =
            self.current_track().map(|track| (track.id, self.track_name(track), track.frozen.is_some()))
        else {
            return;
        };
        if is_frozen {
            return self.edit("Unfreeze", |editor| editor.set_frozen(id, None));
        }
        let sounds = self.sounds_for_mixdown().at(self.player.output().rate);
        let (song, folder) = (self.song().clone(), self.audio_folder());
        self.start_background_task("Freezing", move |progress| {
            let sounds = sounds.refreshed().for_song(&song, None, progress)?;
            let Some(draft) =
                mixdown::write_bus(&song, &sounds, id, &folder?, |share| progress.reach(share))?
            else {
                return Ok(TaskOutcome::Cancelled);
            };
            Ok(TaskOutcome::Frozen(
                id,
                draft.publish_numbered(&format!("{name} frozen"))?.into(),
                Box::new(song),
            ))
        });
    }

    /// The first selected audio clip, with its name.
    pub fn selected_audio(&self) -> Option<(AudioRegion, String)> {
        self.song().clips(&self.selected_clips()).find_map(|(track, clip)| {
            Some((clip.audio.clone()?, clip.name.clone().unwrap_or_else(|| self.track_name(track))))
        })
    }

    /// Changes with the same name merge into one undo step until [`Self::finish_step`].
    pub fn adjust_selected_audio(&mut self, name: &'static str, change: impl Fn(&mut AudioRegion)) {
        let clips = self.selected_clips();
        self.amend(name, |editor| {
            editor.change_clips(&clips, |clip, _| clip.audio.iter_mut().for_each(&change))
        });
    }

    /// Renders the selected clip with its gain and fades to a file, which becomes a sampler zone on a new track.
    pub fn send_to_sampler(&mut self) {
        const LONGEST_SECONDS: f64 = 600.0;
        let Some((audio, name)) = self.selected_audio() else { return };
        let (folder, media) = (self.audio_folder(), Arc::clone(&self.sounds().media));
        self.start_background_task("Sending to sampler", move |_| {
            let reader = media
                .readers
                .get(&audio.file)
                .ok_or_else(|| Error::in_file(&audio.file, "is missing, or still loading"))?;
            if audio.length() > LONGEST_SECONDS {
                return Err(Error::new("a zone can be at most ten minutes long; trim the clip first"));
            }
            let mut values = vec![0.0; media.rate.frames(audio.length()).0 as usize * reader.channels()];
            reader.read(media.rate.frames(audio.part.start).0, &mut values);
            reader.fault().map_or(Ok(()), |cause| Err(Error::in_file(&audio.file, cause)))?;
            for (frame, index) in values.chunks_exact_mut(reader.channels()).zip(0..) {
                let gain = audio.fade_at(f64::from(index) / f64::from(media.rate.0))
                    * crate::song::TrackMix::gain(audio.decibels);
                frame.iter_mut().for_each(|value| *value *= gain);
            }
            let draft = wav::draft_of_floats(&folder?, media.rate, reader.channels(), &values)?;
            draft.publish_numbered(&format!("{name} zone")).map(TaskOutcome::Excerpt)
        });
    }

    pub(super) fn poll_background_tasks(&mut self) {
        let Some((name, outcome)) =
            self.background_tasks.first_mut().and_then(|(name, job)| Some((*name, job::finished(job)?)))
        else {
            return;
        };
        self.background_tasks.remove(0);
        match outcome {
            Ok(TaskOutcome::OpenedAudio(track, at, files)) => self.lay_audio(track, at, files),
            Ok(TaskOutcome::Response(strip, id, path)) => self.edit("Load response", |editor| {
                editor.change_insert(strip, id, |insert| insert.response = Some(path))
            }),
            Ok(TaskOutcome::Frozen(id, path, rendered)) => self.take_frozen(id, path, &rendered),
            Ok(TaskOutcome::Excerpt(path)) => {
                self.add_track();
                self.add_samples(vec![path]);
            }
            Ok(TaskOutcome::LayerFile(track, layer, recording, warnings)) => {
                if !warnings.is_empty() {
                    self.notifications
                        .problem("The file was not read whole", crate::printable::bulleted(warnings));
                }
                self.take_layer_file(track, layer, recording)
            }
            Ok(TaskOutcome::Reworked(track, name, zones)) => self.take_reworked(track, name, &zones),
            Ok(TaskOutcome::Resynthesised(patch)) => self.take_resynthesised(&patch),
            Ok(TaskOutcome::Cancelled) => {}
            Err(error) => self.notifications.problem(&format!("{name} failed"), error),
        }
    }

    fn take_frozen(&mut self, id: TrackId, path: Arc<Path>, rendered: &Song) {
        let then = Timeline::of(rendered);
        let versions = SongVersions([(rendered, &then), (self.song(), self.timeline())]);
        if rendered
            .track(id)
            .zip(self.song().track(id))
            .is_some_and(|(old, new)| versions.sound_alike()(old, new))
        {
            return self.edit("Freeze", |editor| editor.set_frozen(id, Some(path)));
        }
        let _ = std::fs::remove_file(path);
        self.notifications.notice("The track changed during freezing, so it was not frozen");
    }

    fn lay_audio(&mut self, track: Option<TrackId>, mut at: Tick, files: Vec<Opened>) {
        let (mut faults, mut laid, rate) = (Vec::new(), Vec::new(), self.player.output().rate);
        let readers: Vec<_> = files
            .into_iter()
            .filter_map(|(path, reader)| {
                Some((
                    Arc::clone(&path),
                    reader.map_err(|cause| faults.push(Error::in_file(&path, cause).to_string())).ok()?,
                ))
            })
            .collect();
        let track = track.filter(|&id| self.song().track(id).is_some());
        // A file with warnings is read again with the song, which reports them now and at each export.
        let intact = readers.iter().filter(|(_, reader)| reader.warnings.is_empty());
        self.library.offer(
            rate,
            &Vec::from_iter(intact.map(|(path, reader)| (Arc::clone(path), Arc::clone(reader) as _))),
        );
        self.edit("Import audio", |editor| {
            for (path, reader) in &readers {
                let id = track.unwrap_or_else(|| editor.add_audio_track(&super::files::title_of(Some(path))));
                let (seconds, tempo) = (reader.frames() as f64 / f64::from(rate.0), &editor.timeline().tempo);
                laid.push((id, editor.add_audio_clip(id, at, AudioRegion::of(Arc::clone(path), seconds))));
                at = track.map_or(at, |_| tempo.tick(tempo.seconds(at) + seconds));
            }
        });
        laid.last().into_iter().for_each(|&(id, _)| self.choose_track(id));
        self.select_in_arrangement(ArrangementSelection::Clips(
            laid.into_iter().map(|(_, clip)| clip).collect(),
        ));
        if !faults.is_empty() {
            self.notifications.problem("Could not import", faults.join("\n"));
        }
    }
}
