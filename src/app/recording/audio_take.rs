//! A take from the audio input. Its clip is added to the song from the start, so that the journal protects it.

use super::{
    alignment::{AlignedSegment, Alignment},
    capture_buffer::HeardPosition,
};
use crate::{
    app::UserNotification,
    devices::audio::input::AudioInput,
    song::{AudioRegion, ClipId, ClipSet, Editor, TempoMap, Tick, TrackId},
};
use std::{ops::Range, path::Path, sync::Arc, time::Instant};

/// The clip grows in steps of this many seconds, so after a crash it is at most this much too short.
const STEP_SECONDS: f64 = 0.25;

/// One pass of the recording. Each lap of a loop is a new pass.
struct AudioPass {
    lap: u32,
    alignment: Alignment,
    start: Tick,
    clips: Vec<ClipId>,
    shown: f64,
    span: Option<Range<Tick>>,
}

impl AudioPass {
    /// The start of each of the pass's clips, and the part of the file that it plays. `whole` is the file's length and
    /// `end` is a song time, both in seconds.
    fn parts(&self, tempo: &TempoMap, whole: f64, end: f64) -> Vec<(Tick, Range<f64>)> {
        let segments = self.alignment.segments();
        let start_of = |segment: &AlignedSegment| {
            if tempo.seconds(self.start) < segment.start {
                tempo.tick(segment.start) + Tick(1)
            } else {
                self.start
            }
        };
        let part = |(index, segment): (usize, &AlignedSegment)| {
            let end = segments.get(index + 1).map_or(end, |next| end.min(tempo.seconds(start_of(next))));
            let first = (tempo.seconds(start_of(segment)) - segment.origin).max(0.0);
            (start_of(segment), first..whole.min(end - segment.origin))
        };
        segments.iter().enumerate().map(part).filter(|(_, part)| !part.is_empty()).collect()
    }
}

pub struct AudioTake {
    pub input: AudioInput,
    pub file: Arc<Path>,
    pub tracks: Vec<TrackId>,
    pub window: Range<Tick>,
    /// Whether the take replaces the clips that it overlaps.
    pub replaces: bool,
    /// Where the first pass begins.
    pub here: Tick,
    passes: Vec<AudioPass>,
    /// The file's length in seconds at the last update.
    seen: f64,
}

impl AudioTake {
    pub fn new(
        input: AudioInput,
        file: Arc<Path>,
        tracks: Vec<TrackId>,
        window: Range<Tick>,
        here: Tick,
        replaces: bool,
    ) -> Self {
        Self { replaces, input, file, tracks, window, here, passes: Vec::new(), seen: 0.0 }
    }

    /// In replace mode, removes all other material within `span` from the take's tracks.
    pub fn clear(&self, span: Range<Tick>, editor: &mut Editor) {
        if self.replaces {
            let own = self.clips();
            let lifted = editor.take_clips(&own);
            let covered = editor.isolate(&self.tracks, span);
            editor.take_clips(&covered);
            lifted.into_iter().for_each(|(track, clip)| _ = editor.put_clip(track, clip));
        }
    }

    fn clips(&self) -> ClipSet {
        self.passes.iter().flat_map(|pass| &pass.clips).copied().collect()
    }

    pub fn has_clips(&self) -> bool {
        !self.clips().is_empty()
    }

    /// A report of the dropouts in a finished take, if there were any.
    pub fn faults(&self) -> Option<UserNotification> {
        let (written, is_split) =
            (self.input.written(), self.passes.iter().any(|pass| pass.clips.len() > self.tracks.len()));
        let places =
            if written.overruns == 1 { "one place".into() } else { format!("{} places", written.overruns) };
        let lost = format!(
            "The input lost {:.0} ms of sound in {places}. Silence was inserted, so the rest is in time.",
            1000.0 * written.filled
        );
        let split = "The song dropped out while you played. The take is split there, so the rest is in time.";
        let faults = [(written.overruns > 0, &*lost), (is_split, split)].into_iter();
        let faults =
            Vec::from_iter(faults.filter_map(|(applies, fault)| applies.then_some(fault))).join("\n\n");
        (!faults.is_empty()).then(|| UserNotification::Problem {
            title: "The take has dropouts".into(),
            body: format!(
                "{faults}\n\nA larger buffer in the settings helps, and so does closing other programs."
            ),
        })
    }

    /// Updates the clips with the audio written so far. `place` maps an instant to the song position heard then.
    pub fn show(
        &mut self,
        place: impl Fn(Instant) -> Option<HeardPosition>,
        dropouts: u32,
        looped: Option<&Range<Tick>>,
        is_last: bool,
        editor: &mut Editor,
    ) {
        let written = self.input.written();
        let Some((whole, heard)) = written.end else { return };
        let has_grown = std::mem::replace(&mut self.seen, whole) < whole;
        if let Some(place) = place(heard).filter(|_| has_grown) {
            if self.passes.last().is_none_or(|pass| pass.lap != place.lap) {
                self.lay(whole, looped, editor);
                let start = looped
                    .filter(|_| !self.passes.is_empty())
                    .map_or(self.here, |looped| looped.start)
                    .max(self.window.start);
                self.passes.push(AudioPass {
                    lap: place.lap,
                    alignment: Alignment::default(),
                    start,
                    clips: Vec::new(),
                    shown: 0.0,
                    span: None,
                });
            }
            if let Some(pass) = self.passes.last_mut() {
                pass.alignment.add_stamp(whole, place.seconds, [dropouts, written.overruns, place.run]);
            }
        }
        if is_last || self.passes.last().is_some_and(|pass| whole > pass.shown + STEP_SECONDS) {
            self.lay(whole, looped, editor);
        }
        let covered = self
            .passes
            .iter()
            .filter_map(|pass| pass.span.clone())
            .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        covered.filter(|_| is_last).into_iter().for_each(|span| self.clear(span, editor));
    }

    /// In loop recording, the last pass that got halfway is audible, and the other passes are muted.
    fn lay(&mut self, whole: f64, looped: Option<&Range<Tick>>, editor: &mut Editor) {
        let (tempo, Some((pass, earlier))) = (&editor.timeline().tempo, self.passes.split_last_mut()) else {
            return;
        };
        let end = tempo.seconds(looped.map_or(self.window.end, |looped| looped.end.min(self.window.end)));
        let parts = pass.parts(tempo, whole, end);
        let Some(((start, _), (last_start, last))) = parts.first().zip(parts.last()) else { return };
        let reached = tempo.seconds(*last_start) + last.end - last.start;
        pass.span = Some(*start..tempo.tick(reached));
        let is_heard = earlier.is_empty() || reached > (tempo.seconds(*start) + end) / 2.0;
        editor.take_clips(&std::mem::take(&mut pass.clips).into_iter().collect());
        for (start, part) in parts {
            let audio = AudioRegion { part, ..AudioRegion::of(Arc::clone(&self.file), whole) };
            pass.clips
                .extend(self.tracks.iter().map(|&track| editor.add_audio_clip(track, start, audio.clone())));
        }
        pass.shown = whole;
        let muted = if is_heard { &*earlier } else { std::slice::from_ref(&*pass) };
        editor.mute_clips(&muted.iter().flat_map(|pass| &pass.clips).copied().collect(), true);
        editor.change_clips(&earlier.iter().flat_map(|pass| &pass.clips).copied().collect(), |clip, _| {
            clip.audio.iter_mut().for_each(|audio| audio.whole = whole)
        });
    }
}
