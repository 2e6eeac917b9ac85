//! Edits of whole clips.

use super::{
    Clip, ClipCopier, ClipId, Editor, Event, EventBody, EventList, MOST_LAPS, MetaKind, Song, Tick, Track,
    TrackId,
};
use crate::midi::Channel;
use std::{collections::BTreeSet, ops::Range, sync::Arc};

pub type ClipSet = BTreeSet<ClipId>;

impl Track {
    /// All clips except the invisible setup clip.
    pub fn shown_clips(&self) -> impl DoubleEndedIterator<Item = &Clip> {
        self.clips.iter().filter(|clip| !clip.is_fixed)
    }

    /// The shown clips from the bottom to the top. A muted clip never hides one that plays.
    pub fn stacked_clips(&self) -> impl DoubleEndedIterator<Item = &Clip> {
        let muted = self.shown_clips().filter(|clip| clip.is_muted);
        muted.chain(self.shown_clips().filter(|clip| !clip.is_muted))
    }

    /// Whether an event sets up the track or the song, and so must not move with its clip.
    pub(super) fn is_setup(&self, tick: Tick, body: &EventBody) -> bool {
        match body {
            EventBody::Meta(meta) => meta.kind != MetaKind::LYRIC,
            _ => {
                !body.is_played() && self.first_note().map_or(tick == Tick::ZERO, |(first, ..)| tick <= first)
            }
        }
    }
}

impl Song {
    pub fn clips<'a>(&'a self, ids: &'a ClipSet) -> impl Iterator<Item = (&'a Track, &'a Clip)> {
        self.tracks.iter().flat_map(move |track| {
            track.clips.iter().filter(|clip| ids.contains(&clip.id)).map(move |clip| (&**track, clip))
        })
    }
}

impl Editor<'_> {
    /// The index of the track's setup clip, which is created if there is none.
    pub(super) fn fixed_clip(&mut self, track: usize) -> usize {
        if !self.song.tracks[track].clips.first().is_some_and(|first| first.is_fixed) {
            let clip = Clip::new(
                ClipId(self.song.fresh_id()),
                Tick::ZERO,
                Tick::ZERO..Tick::ZERO,
                EventList::default(),
            );
            Arc::make_mut(&mut self.song.tracks[track]).clips.insert(0, Clip { is_fixed: true, ..clip });
        }
        0
    }

    /// Moves a track's setup events into its setup clip.
    pub(super) fn move_setup_to_fixed_clip(&mut self, id: TrackId) {
        let Some(index) = self.song.tracks.iter().position(|track| track.id == id) else { return };
        let track = Arc::clone(&self.song.tracks[index]);
        let mut moved = Vec::new();
        for (place, clip) in
            track.event_clips().iter().enumerate().filter(|(_, clip)| !clip.is_fixed && !clip.repeats())
        {
            let setup =
                Vec::from_iter(clip.controls().filter(|(tick, event)| track.is_setup(*tick, &event.body)));
            if !setup.is_empty() {
                let pattern = &mut Arc::make_mut(&mut self.song.tracks[index]).clips[place].pattern;
                pattern.splice(setup.iter().map(|(_, event)| event.place()).collect(), Vec::new());
                moved.extend(setup.into_iter().map(|(tick, event)| Event { tick, ..event.clone() }));
            }
        }
        self.add_to_fixed_clip(index, moved);
    }

    /// The events are in song time.
    pub fn add_to_fixed_clip(&mut self, track: usize, events: Vec<Event>) {
        if !events.is_empty() {
            let place = self.fixed_clip(track);
            let fixed = &mut Arc::make_mut(&mut self.song.tracks[track]).clips[place];
            fixed.pattern.splice(Vec::new(), events);
            fixed.span.end = fixed.end();
        }
    }

    /// Removes clips from their tracks and returns them.
    pub fn take_clips(&mut self, ids: &ClipSet) -> Vec<(TrackId, Clip)> {
        let mut lifted = Vec::new();
        for id in BTreeSet::from_iter(self.song.clips(ids).map(|(track, _)| track.id)) {
            self.move_setup_to_fixed_clip(id);
            let clips = self
                .track_mut(id)
                .into_iter()
                .flat_map(|track| track.clips.extract_if(.., |clip| ids.contains(&clip.id)));
            lifted.extend(clips.map(|clip| (id, clip)));
        }
        lifted
    }

    /// Puts a clip on a track, on top of any that are there.
    pub fn put_clip(&mut self, id: TrackId, clip: Clip) -> ClipId {
        let (clip_id, id) = (clip.id, self.track_for_clip(&clip, id));
        let Some(track) = self.track_mut(id) else { return clip_id };
        let place =
            track.clips.partition_point(|other| other.is_fixed || other.span.start <= clip.span.start);
        track.clips.insert(place, clip);
        clip_id
    }

    /// The clip with a pattern of its own for track `id`. Its events on `channel` move to that track's channel.
    pub(super) fn adopt(
        &mut self,
        id: TrackId,
        clip: Clip,
        channel: Option<Channel>,
        copier: &mut ClipCopier,
    ) -> Clip {
        let own = self.song.track(id).and_then(|track| track.channel);
        copier.detach(clip, self.song, |event| {
            own.filter(|_| event.body.channel() == channel)
                .into_iter()
                .for_each(|own| event.body.set_channel(own));
            true
        })
    }

    /// Returns `wanted`, or a new track if `wanted` is of the wrong kind (audio or MIDI) for the clip.
    pub(super) fn track_for_clip(&mut self, clip: &Clip, wanted: TrackId) -> TrackId {
        match (self.song.track(wanted).map(Track::is_audio), &clip.audio) {
            (Some(false), Some(_)) => self.add_audio_track(clip.name.as_deref().unwrap_or("Audio")),
            (Some(true), None) => self.add_track(),
            _ => wanted,
        }
    }

    pub fn add_clip(&mut self, id: TrackId, span: Range<Tick>) -> ClipId {
        let clip = Clip::new(ClipId(self.song.fresh_id()), span.start, span, EventList::default());
        self.put_clip(id, clip)
    }

    pub fn change_clips(&mut self, ids: &ClipSet, mut change: impl FnMut(&mut Clip, &mut Song)) {
        for (track, mut clip) in self.take_clips(ids) {
            change(&mut clip, self.song);
            self.put_clip(track, clip);
        }
    }

    /// Moves the clips' edges. A clip that grows replaces what it covers.
    pub fn trim_clips(&mut self, ids: &ClipSet, start: Tick, end: Tick) {
        let timeline = self.timeline;
        self.resize_clips(ids, |clip| {
            let from = (clip.span.start + start).min(clip.span.end - Tick(1)).max(Tick::ZERO);
            let to = (clip.span.end + end).max(from + Tick(1)).min(Tick::LAST);
            clip.set_edges(from..to, timeline);
        });
    }

    /// Moves each MIDI clip's end by `by`, and fills the clip by looping its current content.
    pub fn loop_clips(&mut self, ids: &ClipSet, by: Tick) {
        let timeline = self.timeline;
        self.resize_clips(ids, |clip| {
            if clip.audio.is_none() && !clip.span.is_empty() {
                clip.prepare_to_repeat();
                clip.looped.get_or_insert(clip.span.start - clip.origin..clip.span.end - clip.origin);
                let end = (clip.span.end + by).max(clip.span.start + Tick(1)).min(Tick::LAST);
                clip.set_edges(clip.span.start..end, timeline);
            }
        });
    }

    fn resize_clips(&mut self, ids: &ClipSet, resize: impl Fn(&mut Clip)) {
        for (track, mut clip) in self.take_clips(ids) {
            let before = clip.span.clone();
            resize(&mut clip);
            if !clip.is_muted {
                self.clear_clips(track, clip.span.start..before.start);
                self.clear_clips(track, before.end..clip.span.end);
            }
            self.put_clip(track, clip);
        }
    }

    pub fn mute_clips(&mut self, ids: &ClipSet, is_muted: bool) {
        self.change_clips(ids, |clip, _| clip.is_muted = is_muted);
    }

    /// Returns the ids of the right halves.
    pub fn split_clips(&mut self, ids: &ClipSet, at: Tick) -> ClipSet {
        let crossing = self.song.clips(ids).filter(|(_, clip)| clip.overlaps(&(at..at)));
        let mut halves = ClipSet::new();
        for (track, clip) in self.take_clips(&crossing.map(|(_, clip)| clip.id).collect()) {
            let [early, late] = self.halves(clip, at);
            self.put_clip(track, early);
            halves.insert(self.put_clip(track, late));
        }
        halves
    }

    /// The halves of a linked clip stay linked. The right half of a loop goes on where the left one ends.
    fn halves(&mut self, mut early: Clip, at: Tick) -> [Clip; 2] {
        let mut late = Clip { id: ClipId(self.song.fresh_id()), ..early.clone() };
        if !early.repeats() {
            let cut = at - early.origin;
            early.rewrite(|event| event.tick < cut);
            late.rewrite(|event| event.tick >= cut);
        } else if early.link.is_none() {
            late = ClipCopier::default().detach(late, self.song, |_| true);
        }
        let span = early.span.clone();
        [early.excerpt(&(span.start..at), self.timeline), late.excerpt(&(at..span.end), self.timeline)]
    }

    /// Joins the given clips into one per track, without changing the sound. Muted and audio clips are skipped.
    pub fn join_clips(&mut self, ids: &ClipSet) -> ClipSet {
        let heard = self
            .song
            .clips(ids)
            .filter(|(_, clip)| !clip.is_muted && clip.audio.is_none())
            .map(|(_, clip)| clip.id)
            .collect();
        self.flatten_clips(&heard);
        let mut joined = ClipSet::new();
        for parts in self.take_clips(&heard).chunk_by(|a, b| a.0 == b.0) {
            let (track, first) = &parts[0];
            let span =
                first.span.start..parts.iter().map(|(_, clip)| clip.span.end).max().unwrap_or_default();
            let is_cropped = parts.iter().any(|(_, clip)| clip.is_cropped);
            // What was trimmed off stays only if it lies outside the joined clip.
            let events = parts.iter().flat_map(|(_, clip)| {
                let is_kept = |event: &&Event| {
                    clip.first_play_of(event.tick).is_some() || !span.contains(&(clip.origin + event.tick))
                };
                Vec::from_iter(
                    clip.pattern
                        .iter()
                        .filter(is_kept)
                        .map(|event| Event { tick: clip.origin + event.tick, ..event.clone() }),
                )
            });
            let pattern = EventList::new(events.collect());
            let mut clip =
                Clip { origin: Tick::ZERO, span: span.clone(), pattern, is_cropped, ..first.clone() };
            clip.crop(span);
            joined.insert(self.put_clip(*track, clip));
        }
        joined
    }

    /// Splits the tracks' clips at both ends of `span`, and returns the clips in between.
    pub fn isolate(&mut self, tracks: &[TrackId], span: Range<Tick>) -> ClipSet {
        self.isolate_where(tracks, span, |_| true)
    }

    pub(super) fn isolate_where(
        &mut self,
        tracks: &[TrackId],
        span: Range<Tick>,
        is_meant: fn(&Clip) -> bool,
    ) -> ClipSet {
        let touched = |song: &Song| {
            let clips = tracks.iter().filter_map(|&id| song.track(id)).flat_map(Track::shown_clips);
            clips.filter(|clip| clip.overlaps(&span) && is_meant(clip)).map(|clip| clip.id).collect()
        };
        for edge in [span.start, span.end] {
            self.split_clips(&touched(self.song), edge);
        }
        touched(self.song)
    }

    /// Removes this stretch of the track's clips. Muted clips stay, since they are alternatives that do not sound.
    pub(super) fn clear_clips(&mut self, track: TrackId, span: Range<Tick>) {
        if !span.is_empty() {
            let covered = self.isolate_where(&[track], span, |clip| !clip.is_muted);
            self.take_clips(&covered);
        }
    }
}

impl Clip {
    fn set_edges(&mut self, span: Range<Tick>, timeline: &super::Timeline) {
        let longest = self
            .looped
            .as_ref()
            .map_or(Tick::LAST, |looped| (looped.end - looped.start).scaled((MOST_LAPS - 1) as f64));
        match self.audio {
            Some(_) => self.trim_audio(span, timeline),
            None if span.start < self.span.start => self.crop(span.start.max(span.end - longest)..span.end),
            None => self.crop(span.start..span.end.min(span.start + longest)),
        }
    }

    /// The part of the clip that lies within `span`. An audio clip has no fade where it is cut.
    pub(super) fn excerpt(mut self, span: &Range<Tick>, timeline: &super::Timeline) -> Self {
        let part = self.span.start.max(span.start)..self.span.end.min(span.end);
        if let Some(audio) = &mut self.audio {
            let is_cut = [part.start != self.span.start, part.end != self.span.end];
            audio.fades = [0, 1].map(|edge| if is_cut[edge] { 0.0 } else { audio.fades[edge] });
        }
        self.set_edges(part.clone(), timeline);
        if self.audio.is_some() {
            self.span = part;
        }
        self
    }
}
