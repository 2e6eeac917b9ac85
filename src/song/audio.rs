//! Audio clips and frozen tracks. Their audio stays in its files, and keeps its duration at any tempo.

use super::{Clip, ClipId, Editor, EventList, Role, Song, Tick, Timeline, Track, TrackId};
use std::{
    collections::{BTreeMap, BTreeSet},
    ops::{Range, RangeInclusive},
    path::Path,
    sync::Arc,
};

/// The part of an audio file that a clip plays. Times are in seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct AudioRegion {
    pub file: Arc<Path>,
    /// The duration of the whole file.
    pub whole: f64,
    pub part: Range<f64>,
    pub decibels: f32,
    /// The durations of the fade-in and the fade-out.
    pub fades: [f64; 2],
}

impl AudioRegion {
    pub const DECIBELS: RangeInclusive<f32> = -60.0..=24.0;
    const SHORTEST: f64 = 0.001;

    pub fn of(file: Arc<Path>, whole: f64) -> Self {
        Self { file, whole, part: 0.0..whole, decibels: 0.0, fades: [0.0; 2] }
    }

    pub fn length(&self) -> f64 {
        self.part.end - self.part.start
    }

    /// The gain of the fades at `seconds` into the region. They are equal-power fades.
    pub fn fade_at(&self, seconds: f64) -> f32 {
        let share = |into: f64, fade: f64| {
            if into < fade { (into.max(0.0) / fade * std::f64::consts::FRAC_PI_2).sin() } else { 1.0 }
        };
        (share(seconds, self.fades[0]) * share(self.length() - seconds, self.fades[1])) as f32
    }
}

impl Clip {
    /// Moves an audio clip's edges, within the limits of its file. The audio keeps its position in the song.
    pub(super) fn trim_audio(&mut self, to: Range<Tick>, timeline: &Timeline) {
        let (Some(audio), tempo) = (&mut self.audio, &timeline.tempo) else { return };
        let file_start = tempo.seconds(self.span.start) - audio.part.start;
        if to.start != self.span.start {
            let earliest = tempo.tick(file_start);
            let earliest = earliest + Tick((tempo.seconds(earliest) < file_start - 1e-9).into());
            self.span.start = to.start.max(earliest);
            audio.part.start = (tempo.seconds(self.span.start) - file_start).max(0.0);
        }
        if to.end != self.span.end {
            audio.part.end = (tempo.seconds(to.end) - file_start).min(audio.whole);
        }
        audio.part.end = audio.part.end.max(audio.part.start + AudioRegion::SHORTEST);
        (self.origin, self.span.end) = (self.span.start, self.audio_end(timeline));
    }

    fn audio_end(&self, timeline: &Timeline) -> Tick {
        let end = |audio: &AudioRegion| {
            timeline.tempo.tick(timeline.tempo.seconds(self.span.start) + audio.length())
        };
        self.audio.as_ref().map_or(self.span.end, |audio| end(audio).max(self.span.start + Tick(1)))
    }
}

impl Track {
    pub fn is_audio(&self) -> bool {
        self.role == Role::Audio
    }

    pub fn audio_files(&self) -> impl Iterator<Item = &Arc<Path>> {
        self.clips.iter().filter_map(|clip| Some(&clip.audio.as_ref()?.file)).chain(&self.frozen)
    }
}

impl Song {
    pub fn audio_files(&self) -> BTreeSet<&Arc<Path>> {
        self.tracks.iter().flat_map(|track| track.audio_files()).collect()
    }

    pub fn response_files(&self) -> BTreeSet<&Arc<Path>> {
        self.inserts().flat_map(|insert| &insert.response).collect()
    }

    /// Sets each audio clip's end tick from its duration. Tracks in `fitted` are already correct and are skipped.
    pub fn fit_audio(&mut self, timeline: &Timeline, fitted: &[Arc<Track>]) {
        let fitted = BTreeSet::from_iter(fitted.iter().filter(|track| track.is_audio()).map(Arc::as_ptr));
        let is_off = |track: &&mut Arc<Track>| {
            track.is_audio()
                && !fitted.contains(&Arc::as_ptr(track))
                && track.clips.iter().any(|clip| clip.span.end != clip.audio_end(timeline))
        };
        for clip in self.tracks.iter_mut().filter(is_off).flat_map(|track| &mut Arc::make_mut(track).clips) {
            clip.span.end = clip.audio_end(timeline);
        }
    }
}

impl Editor<'_> {
    pub fn add_audio_track(&mut self, name: &str) -> TrackId {
        self.conductor();
        let (id, colour) = (TrackId(self.song.fresh_id()), self.next_colour());
        self.song.tracks.push(Arc::new(Track {
            label: Some(name.into()),
            role: Role::Audio,
            colour,
            ..Track::new(id, None)
        }));
        id
    }

    pub fn add_audio_clip(&mut self, track: TrackId, at: Tick, audio: AudioRegion) -> ClipId {
        let name = audio.file.file_stem().map(|stem| stem.to_string_lossy().into());
        let mut clip = Clip {
            name,
            audio: Some(audio),
            ..Clip::new(ClipId(self.song.fresh_id()), at, at..at, EventList::default())
        };
        clip.span.end = clip.audio_end(self.timeline);
        self.put_clip(track, clip)
    }

    /// Updates the duration of files that have grown, so that their clips can be extended over the new audio.
    pub fn lengthen_files(&mut self, seconds: &BTreeMap<&Arc<Path>, f64>) {
        let longer = |audio: &AudioRegion| {
            seconds.get(&audio.file).copied().filter(|&new| new > audio.whole + AudioRegion::SHORTEST)
        };
        let has_any = |track: &&mut Arc<Track>| {
            track.clips.iter().flat_map(|clip| &clip.audio).any(|own| longer(own).is_some())
        };
        let clips =
            self.song.tracks.iter_mut().filter(has_any).flat_map(|track| &mut Arc::make_mut(track).clips);
        clips
            .flat_map(|clip| &mut clip.audio)
            .for_each(|audio| audio.whole = longer(audio).unwrap_or(audio.whole));
    }

    pub fn set_frozen(&mut self, id: TrackId, file: Option<Arc<Path>>) {
        if let Some(track) = self.track_mut(id) {
            track.frozen = file;
        }
    }
}
