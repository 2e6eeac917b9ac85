//! Edits of whole clips.

use super::{
    Clip, ClipId, Editor, Event, EventBody, EventId, EventList, EventOrder, MetaKind, Song, Tick, Track,
    TrackId,
};
use crate::midi::Channel;
use std::{collections::BTreeSet, ops::Range};

pub type ClipSet = BTreeSet<ClipId>;

/// Limits how far a loop can be extended, so that it cannot exhaust memory.
pub const MOST_LOOPED_EVENTS: i64 = 2_000_000;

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

    /// Gives the clip and its events new ids, and keeps the events in the same order.
    pub(super) fn renewed(&mut self, mut clip: Clip) -> Clip {
        let events = || clip.events.iter().chain(clip.hidden.iter());
        let ends = events().filter_map(|event| Some(event.body.note()?.release.order));
        let orders = Vec::from_iter(events().map(|event| event.order).chain(ends).collect::<BTreeSet<_>>());
        let first = self.next_id;
        self.next_id += orders.len() as u32;
        let renewed = |old: EventOrder| {
            if old == EventOrder::FIRST {
                old
            } else {
                EventOrder(first + orders.partition_point(|&other| other < old) as u32)
            }
        };
        clip.rewrite(|event| {
            (event.id, event.order) = (EventId(self.fresh_id()), renewed(event.order));
            if let EventBody::Note(note) = &mut event.body {
                note.release.order =
                    if note.length == Tick::ZERO { event.order } else { renewed(note.release.order) };
            }
            true
        });
        Clip { id: ClipId(self.fresh_id()), ..clip }
    }
}

impl Editor<'_> {
    /// Moves a track's setup events into its setup clip.
    pub(super) fn move_setup_to_fixed_clip(&mut self, id: TrackId) {
        let Some(track) = self.song.track(id) else { return };
        let setup: Vec<Vec<_>> = track
            .clips
            .iter()
            .map(|clip| {
                clip.events
                    .controls()
                    .filter(|event| !clip.is_fixed && track.is_setup(clip.origin + event.tick, &event.body))
                    .cloned()
                    .collect()
            })
            .collect();
        if setup.iter().all(Vec::is_empty) {
            return;
        }
        let (fresh, mut moved) = (ClipId(self.song.fresh_id()), Vec::new());
        let Some(track) = self.track_mut(id) else { return };
        for (clip, events) in track.clips.iter_mut().zip(setup) {
            clip.events.splice(events.iter().map(Event::place).collect(), Vec::new());
            moved.extend(events.into_iter().map(|event| Event { tick: clip.origin + event.tick, ..event }));
        }
        if !track.clips[0].is_fixed {
            track.clips.insert(
                0,
                Clip {
                    is_fixed: true,
                    ..Clip::new(fresh, Tick::ZERO, Tick::ZERO..Tick::ZERO, EventList::default())
                },
            );
        }
        let fixed = &mut track.clips[0];
        fixed.events.splice(Vec::new(), moved);
        fixed.span.end = fixed.end();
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

    /// Puts a clip on a track. Its events on `channel` move to the track's channel.
    pub fn put_clip(&mut self, id: TrackId, mut clip: Clip, channel: Option<Channel>) -> ClipId {
        let (clip_id, id) = (clip.id, self.track_for_clip(&clip, id));
        let Some(track) = self.track_mut(id) else { return clip_id };
        if let Some(own) = track.channel.filter(|&own| channel.is_some_and(|other| other != own)) {
            clip.rewrite(|event| {
                if event.body.channel() == channel {
                    event.body.set_channel(own);
                }
                true
            });
        }
        let place =
            track.clips.partition_point(|other| other.is_fixed || other.span.start <= clip.span.start);
        track.clips.insert(place, clip);
        clip_id
    }

    /// Returns `wanted`, or a new track if `wanted` is of the wrong kind (audio or MIDI) for the clip.
    fn track_for_clip(&mut self, clip: &Clip, wanted: TrackId) -> TrackId {
        match (self.song.track(wanted).map(Track::is_audio), &clip.audio) {
            (Some(false), Some(_)) => self.add_audio_track(clip.name.as_deref().unwrap_or("Audio")),
            (Some(true), None) => self.add_track(),
            _ => wanted,
        }
    }

    pub fn put_clip_copy(&mut self, id: TrackId, clip: Clip, channel: Option<Channel>) -> ClipId {
        let copy = self.song.renewed(clip);
        self.put_clip(id, copy, channel)
    }

    pub fn add_clip(&mut self, id: TrackId, span: Range<Tick>) -> ClipId {
        let clip = Clip::new(ClipId(self.song.fresh_id()), span.start, span, EventList::default());
        self.put_clip(id, clip, None)
    }

    pub fn change_clips(&mut self, ids: &ClipSet, mut change: impl FnMut(&mut Clip, &mut Song)) {
        for (track, mut clip) in self.take_clips(ids) {
            change(&mut clip, self.song);
            self.put_clip(track, clip, None);
        }
    }

    /// Turns the looped clips that overlap `span` into plain clips, so that each repeat can be edited separately.
    pub fn end_loops(&mut self, track: TrackId, span: Range<Tick>) {
        let clips = self.track_mut(track).into_iter().flat_map(|track| &mut track.clips);
        clips
            .filter(|clip| clip.span.start < span.end && span.start < clip.span.end)
            .for_each(|clip| clip.period = None);
    }

    /// Moves clips in time, and to the tracks that `destination` gives; or copies them there.
    pub fn move_clips(
        &mut self,
        ids: &ClipSet,
        by: Tick,
        destination: impl Fn(TrackId) -> TrackId,
        copies: bool,
    ) -> ClipSet {
        let mut moved = ClipSet::new();
        for (track, mut clip) in self.take_clips(ids) {
            if copies {
                let copy = self.song.renewed(clip.clone());
                self.put_clip(track, std::mem::replace(&mut clip, copy), None);
            }
            clip.shift(by.max(Tick::ZERO - clip.span.start).min(Tick::LAST - clip.end()));
            let channel = self.song.track(track).and_then(|track| track.channel);
            let fits =
                |id: &TrackId| self.song.track(*id).is_some_and(|own| own.is_audio() == clip.audio.is_some());
            moved.insert(self.put_clip(
                Some(destination(track)).filter(fits).unwrap_or(track),
                clip,
                channel,
            ));
        }
        moved
    }

    /// Moves the clips' edges. Moving a loop's end changes its repeats. Moving its start makes it a plain clip.
    pub fn trim_clips(&mut self, ids: &ClipSet, start: Tick, end: Tick) {
        let timeline = self.timeline;
        self.change_clips(ids, |clip, song| {
            let from = (clip.span.start + start).min(clip.span.end - Tick(1)).max(Tick::ZERO);
            let to = (clip.span.end + end).max(from + Tick(1)).min(Tick::LAST);
            if clip.audio.is_some() {
                clip.trim_audio(from..to, timeline);
            } else if clip.period.is_some() && start == Tick::ZERO {
                repeat(clip, to, song);
            } else {
                clip.period = None;
                clip.show(from..to);
            }
        });
    }

    /// Moves each MIDI clip's end by `by`, and fills the clip by looping its current content.
    pub fn loop_clips(&mut self, ids: &ClipSet, by: Tick) {
        self.change_clips(ids, |clip, song| {
            if clip.audio.is_none() {
                repeat(clip, (clip.span.end + by).max(clip.span.start + Tick(1)).min(Tick::LAST), song)
            }
        });
    }

    pub fn mute_clips(&mut self, ids: &ClipSet, is_muted: bool) {
        self.change_clips(ids, |clip, _| {
            clip.is_muted = is_muted;
            clip.show(clip.span.clone());
        });
    }

    /// Returns the ids of the right halves.
    pub fn split_clips(&mut self, ids: &ClipSet, at: Tick) -> ClipSet {
        let crossing = self
            .song
            .clips(ids)
            .filter(|(_, clip)| clip.span.start < at && at < clip.span.end)
            .map(|(_, clip)| clip.id)
            .collect();
        let mut halves = ClipSet::new();
        for (track, mut early) in self.take_clips(&crossing) {
            let (mut late, cut) =
                (Clip { id: ClipId(self.song.fresh_id()), period: None, ..early.clone() }, at - early.origin);
            early.rewrite(|event| event.tick < cut);
            late.rewrite(|event| event.tick >= cut);
            early.trim_audio(early.span.start..at, self.timeline);
            late.trim_audio(at..late.span.end, self.timeline);
            if let (Some(early), Some(late)) = (&mut early.audio, &mut late.audio) {
                (early.fades[1], late.fades[0]) = (0.0, 0.0);
            }
            (early.span.end, late.span.start) = (at, at);
            early.period = early.period.filter(|&period| period < early.length());
            self.put_clip(track, early, None);
            halves.insert(self.put_clip(track, late, None));
        }
        halves
    }

    /// Joins the given clips into one per track, without changing the sound. Muted and audio clips are skipped.
    pub fn join_clips(&mut self, ids: &ClipSet) -> ClipSet {
        let heard = self
            .song
            .clips(ids)
            .filter(|(_, clip)| !clip.is_muted && clip.audio.is_none())
            .map(|(_, clip)| clip.id)
            .collect();
        let mut joined = ClipSet::new();
        for parts in self.take_clips(&heard).chunk_by(|a, b| a.0 == b.0) {
            let (track, first) = &parts[0];
            let span =
                first.span.start..parts.iter().map(|(_, clip)| clip.span.end).max().unwrap_or_default();
            let gathered = |list: fn(&Clip) -> &EventList| {
                let all = parts.iter().flat_map(|(_, clip)| {
                    list(clip).iter().map(|event| Event { tick: clip.origin + event.tick, ..event.clone() })
                });
                all.collect::<Vec<_>>()
            };
            let mut hidden = gathered(|clip| &clip.hidden);
            hidden.retain(|event| !span.contains(&event.tick));
            let (events, hidden) = (EventList::new(gathered(|clip| &clip.events)), EventList::new(hidden));
            joined.insert(self.put_clip(
                *track,
                Clip { origin: Tick::ZERO, span, events, hidden, period: None, ..first.clone() },
                None,
            ));
        }
        joined
    }

    /// Splits the tracks' clips at both ends of `span`, and returns the clips in between.
    pub fn isolate(&mut self, tracks: &[TrackId], span: Range<Tick>) -> ClipSet {
        let touched = |song: &Song| {
            let clips = tracks.iter().filter_map(|&id| song.track(id)).flat_map(Track::shown_clips);
            clips
                .filter(|clip| clip.span.start < span.end && span.start < clip.span.end)
                .map(|clip| clip.id)
                .collect()
        };
        for edge in [span.start, span.end] {
            self.split_clips(&touched(self.song), edge);
        }
        touched(self.song)
    }
}

/// Fills the clip up to `end` with copies of the loop's first pass.
fn repeat(clip: &mut Clip, end: Tick, song: &mut Song) {
    let (period, start, was_muted) = (
        clip.period.unwrap_or(clip.length()).max(Tick(1)),
        clip.span.start,
        std::mem::take(&mut clip.is_muted),
    );
    let first_lap = start - clip.origin..start + period - clip.origin;
    if clip.period.is_some() {
        let repeats = first_lap.end..clip.span.end - clip.origin;
        clip.rewrite(|event| !repeats.contains(&event.tick));
    }
    clip.show(start..end.min(start + period));
    let pattern: Vec<_> = clip
        .events
        .iter()
        .filter(|event| first_lap.contains(&event.tick) && event.body.is_played())
        .cloned()
        .collect();
    let end = end.min(
        start
            + Tick(
                period
                    .0
                    .saturating_mul(MOST_LOOPED_EVENTS / (pattern.len() as i64).max(1))
                    .clamp(period.0, Tick::LAST.0),
            ),
    );
    let laps =
        (1..).map(|lap| Tick(lap * period.0)).take_while(|&by| !pattern.is_empty() && start + by < end);
    let copies =
        laps.flat_map(|by| pattern.iter().map(move |event| Event { tick: event.tick + by, ..event.clone() }));
    let copies =
        copies.filter(|event| clip.origin + event.tick < end).map(|event| song.fresh_copy(event)).collect();
    // Hidden events in the range of the repeats are dropped, or they would reappear among the copies.
    let covered = first_lap.end..end - clip.origin;
    clip.hidden =
        EventList::new(clip.hidden.iter().filter(|event| !covered.contains(&event.tick)).cloned().collect());
    clip.events.splice(Vec::new(), copies);
    (clip.span.end, clip.period, clip.is_muted) =
        (end, Some(period).filter(|&period| start + period < end), was_muted);
    clip.show(clip.span.clone());
}

impl Song {
    pub(super) fn fresh_copy(&mut self, mut event: Event) -> Event {
        (event.id, event.order) = (EventId(self.fresh_id()), EventOrder(self.fresh_id()));
        if let EventBody::Note(note) = &mut event.body {
            note.release.order = if note.length == Tick::ZERO { event.order } else { EventOrder::FIRST };
        }
        event
    }

    /// Extends an edit of a looped clip to every repeat.
    pub(super) fn apply_to_repeats(&mut self, clip: &Clip, removed: &mut Vec<Event>, added: &mut Vec<Event>) {
        let Some(period) = clip.period else { return };
        let span = clip.span.start - clip.origin..clip.span.end - clip.origin;
        let is_looped = |event: &Event| span.contains(&event.tick) && event.body.is_played();
        let laps = |tick: Tick| {
            (0..)
                .map(move |lap| span.start + Tick((tick - span.start).0 % period.0 + lap * period.0))
                .take_while(move |&tick| tick < span.end)
        };
        let twins = removed.iter().filter(|event| is_looped(event)).flat_map(|event| {
            laps(event.tick).filter_map(|tick| {
                clip.events
                    .starting_at(tick)
                    .find(|other| comparable_body(other) == comparable_body(event))
                    .cloned()
            })
        });
        let mut places = std::collections::HashSet::new();
        *removed = removed.iter().cloned().chain(twins).filter(|event| places.insert(event.id)).collect();
        let mut taken: std::collections::HashSet<_> =
            added.iter().map(|event| (event.tick, comparable_body(event))).collect();
        for event in added.clone().into_iter().filter(is_looped) {
            let free = laps(event.tick).filter(|&tick| taken.insert((tick, comparable_body(&event))));
            added.extend(free.map(|tick| self.fresh_copy(Event { tick, ..event.clone() })));
        }
    }
}

/// The event's body without its note-off order, which differs between repeats.
fn comparable_body(event: &Event) -> EventBody {
    let mut body = event.body.clone();
    if let EventBody::Note(note) = &mut body {
        note.release.order = EventOrder::FIRST;
    }
    body
}
