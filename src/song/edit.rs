//! Edits of events. Clips grow or are created to hold new events, and events on one tick stay in a safe order.

use super::{
    Clip, ClipId, Event, EventBody, EventId, EventOrder, LinkId, Meta, Meter, Note, Song, Tempo, Tick,
    Timeline, Track, TrackId, event::EventSortKey,
};
use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    sync::Arc,
};

/// A clip is extended across a gap of up to this many bars to hold a new note.
const BARS_BRIDGED: i64 = 4;

pub type Selection = BTreeSet<EventId>;

impl Song {
    /// The selected events with their tracks, track by track. Each comes once, with the first time that it plays.
    pub fn selected<'a>(&'a self, ids: &'a Selection) -> impl Iterator<Item = (&'a Track, Tick, &'a Event)> {
        self.tracks.iter().flat_map(move |track| {
            track
                .first_plays(|pattern| pattern.with_ids(ids))
                .map(move |(_, tick, event)| (&**track, tick, event))
        })
    }
}

/// Mutable access to a song for the duration of one edit.
pub struct Editor<'a> {
    pub(super) song: &'a mut Song,
    /// The timeline from before the edit.
    pub(super) timeline: &'a Timeline,
}

impl<'a> Editor<'a> {
    pub fn new(song: &'a mut Song, timeline: &'a Timeline) -> Self {
        Self { song, timeline }
    }

    pub fn timeline(&self) -> &'a Timeline {
        self.timeline
    }

    pub(super) fn track_mut(&mut self, id: TrackId) -> Option<&mut Track> {
        self.song.strips_mut().find(|track| track.id == id).map(Arc::make_mut)
    }

    /// Adds events at song times, each to the clip that is there or to a new one.
    pub fn insert(
        &mut self,
        track: TrackId,
        events: impl IntoIterator<Item = (Tick, EventBody)>,
    ) -> Selection {
        let Some(index) = self.song.tracks.iter().position(|other| other.id == track && !other.is_audio())
        else {
            return Selection::new();
        };
        let events: Vec<_> =
            events.into_iter().map(|(tick, body)| (EventId(self.song.fresh_id()), tick, body)).collect();
        let ids = events.iter().map(|&(id, ..)| id).collect();
        self.add_to_clips(index, events);
        ids
    }

    fn add_to_clips(&mut self, index: usize, mut events: Vec<(EventId, Tick, EventBody)>) {
        // Each pattern's new events, with one of its clips.
        let mut added = BTreeMap::<Result<LinkId, ClipId>, (ClipId, Vec<Event>)>::new();
        let mut repeated = HashSet::new();
        // Sorting by time lets one clip grow to hold all the events.
        events.sort_by_key(|&(_, tick, _)| tick);
        for (id, tick, body) in events {
            let tick = tick.clamp(Tick::ZERO, Tick::LAST - Tick(1));
            let place = self.clip_for(index, tick, &body);
            let clip = &self.song.tracks[index].clips[place];
            let (clip_id, pattern, tick) = (clip.id, clip.link.ok_or(clip.id), clip.pattern_tick(tick));
            // The same event in several laps is one event of the pattern.
            if !clip.repeats() || repeated.insert((pattern, tick, body.clone())) {
                let event = self.placed((index, place), id, tick, body);
                added.entry(pattern).or_insert((clip_id, Vec::new())).1.push(event);
            }
        }
        let mut added = BTreeMap::from_iter(added.into_values());
        for clip in 0..self.song.tracks[index].clips.len() {
            let added = added.remove(&self.song.tracks[index].clips[clip].id);
            self.splice((index, clip), Vec::new(), added.unwrap_or_default());
        }
    }

    /// The index of the clip that should hold an event. If no clip is at `tick`, the previous one is
    /// extended. A new clip is created instead if the previous one is too far away or is cropped.
    fn clip_for(&mut self, index: usize, tick: Tick, body: &EventBody) -> usize {
        let (track, bar) = (&self.song.tracks[index], self.timeline.meter.bar_at(tick));
        if track.clips.first().is_some_and(|first| first.is_fixed) && track.is_setup(tick, body) {
            return 0;
        }
        let is_open = |clip: &Clip| !clip.is_fixed && !clip.is_muted && clip.span.start <= tick;
        if let Some(place) = track.clips.iter().rposition(|clip| is_open(clip) && tick < clip.span.end) {
            let clip = &track.clips[place];
            // A volume fade or a lyric belongs to one place in the song, and must not repeat with the pattern.
            return if clip.repeats() && !body.is_played() { self.fixed_clip(index) } else { place };
        }
        let near = if track.channel.is_some() {
            self.timeline.meter.bar((bar.number - BARS_BRIDGED).max(1)).span.start
        } else {
            Tick::ZERO
        };
        let before = track.clips.iter().rposition(|clip| !clip.is_fixed && clip.span.start <= tick);
        let can_grow = |clip: &Clip| is_open(clip) && clip.span.end >= near && !clip.is_cropped;
        let (id, start) = (
            track.id,
            before
                .map(|place| track.clips[place].span.end)
                .filter(|&end| end <= tick)
                .map_or(bar.span.start, |end| end.max(bar.span.start)),
        );
        let end = track
            .shown_clips()
            .map(|clip| clip.span.start)
            .find(|&next| next > tick)
            .map_or(bar.span.end, |next| next.min(bar.span.end))
            .min(Tick::LAST);
        let span = if track.channel.is_some() { start..end } else { Tick::ZERO..tick };
        if let Some(place) = before.filter(|&place| can_grow(&track.clips[place])) {
            Arc::make_mut(&mut self.song.tracks[index]).clips[place].span.end = span.end;
            return place;
        }
        let new = self.add_clip(id, span);
        self.song.tracks[index].clips.iter().position(|clip| clip.id == new).unwrap_or(0)
    }

    /// Adds an event after all others on its tick, which keeps recorded events in their order of arrival.
    pub fn append(&mut self, track: TrackId, tick: Tick, body: EventBody) -> Option<EventId> {
        let id = self.insert(track, [(tick, body)]).pop_first()?;
        let order = EventOrder(self.song.fresh_id());
        self.rewrite(&[id].into(), |_, event| {
            event.order = order;
            true
        });
        Some(id)
    }

    /// Alters a note without changing its order within its tick.
    pub fn change_note(&mut self, id: EventId, change: impl FnOnce(&mut Note)) {
        let ids = Selection::from([id]);
        let mut clips = self.song.tracks.iter().enumerate().flat_map(|(track, own)| {
            own.clips.iter().enumerate().map(move |(index, clip)| ((track, index), clip))
        });
        let found =
            clips.find_map(|(place, clip)| Some((place, clip.pattern.with_ids(&ids).next()?.clone())));
        let Some((place, mut event)) = found else { return };
        let old = event.place();
        if let EventBody::Note(note) = &mut event.body {
            change(note);
        }
        self.splice(place, vec![old], vec![event]);
    }

    pub fn remove(&mut self, ids: &Selection) {
        self.rewrite(ids, |_, _| false);
    }

    /// Lets `change` alter the song time and the body of each selected event.
    pub fn change(&mut self, ids: &Selection, mut change: impl FnMut(&mut Tick, &mut EventBody)) {
        self.rewrite(ids, |tick, event| {
            change(tick, &mut event.body);
            true
        });
    }

    /// Like [`Self::change`], for changes that differ from event to event.
    pub fn change_each(
        &mut self,
        ids: &Selection,
        mut change: impl FnMut(EventId, &mut Tick, &mut EventBody),
    ) {
        self.rewrite(ids, |tick, event| {
            change(event.id, tick, &mut event.body);
            true
        });
    }

    /// `keep` gets each event once, with the first time that it plays.
    fn rewrite(&mut self, ids: &Selection, mut keep: impl FnMut(&mut Tick, &mut Event) -> bool) {
        for (track, before) in self.song.tracks.clone().iter().enumerate() {
            let (mut changes, mut leaving) = (BTreeMap::<usize, (Vec<_>, Vec<_>)>::new(), Vec::new());
            for (index, start, old) in before.first_plays(|pattern| pattern.with_ids(ids)) {
                let (clip, (removed, added)) = (&before.clips[index], changes.entry(index).or_default());
                let (mut tick, mut event) = (start, old.clone());
                removed.push(old.place());
                if !keep(&mut tick, &mut event) {
                    continue;
                }
                if tick == start && footprint(&event.body) == footprint(&old.body) {
                    added.push(event);
                } else if let Some(tick) = pattern_tick_after_move(before, clip, tick) {
                    added.push(self.placed((track, index), old.id, tick, event.body));
                } else {
                    leaving.push((old.id, tick, event.body));
                }
            }
            changes
                .into_iter()
                .for_each(|(index, (removed, added))| self.splice((track, index), removed, added));
            self.add_to_clips(track, leaving);
        }
    }

    /// Gives an event its order within its tick of the pattern. Note-ons come last and note-offs first, so that no MIDI
    /// player cuts an adjacent note short. Other events go just before the notes.
    fn placed(
        &mut self,
        (track, clip): (usize, usize),
        id: EventId,
        tick: Tick,
        mut body: EventBody,
    ) -> Event {
        let mut order = EventOrder(self.song.fresh_id());
        let clip = &self.song.tracks[track].clips[clip];
        if let EventBody::Note(note) = &mut body {
            note.length = note.length.min(Tick::LAST - (clip.origin + tick)).max(Tick::ZERO);
            note.release.order = if note.length == Tick::ZERO { order } else { EventOrder::FIRST };
        } else if let Some(note) = clip.pattern.starting_at(tick).find(|event| event.body.note().is_some()) {
            order = EventOrder(note.order.0.saturating_sub(1));
        }
        Event { id, order, tick, body }
    }

    fn splice(&mut self, (track, index): (usize, usize), removed: Vec<EventSortKey>, added: Vec<Event>) {
        if removed.is_empty() && added.is_empty() {
            return;
        }
        let track = Arc::make_mut(&mut self.song.tracks[track]);
        let next = track.clips.get(index + 1).map_or(Tick::LAST, |next| next.span.start);
        let clip = &mut track.clips[index];
        let end = added.iter().map(|event| clip.origin + event.end()).max().unwrap_or_default();
        if end > clip.span.end && !clip.is_cropped {
            clip.span.end = if clip.is_fixed {
                end
            } else {
                self.timeline.meter.bar_line_from(end).min(next).max(clip.span.end)
            };
        }
        clip.pattern.splice(removed, added);
        track.share_pattern(index);
    }

    /// Changes the tempo that is in force at `tick`.
    pub fn set_tempo(&mut self, tick: Tick, tempo: Tempo) {
        self.set_in_force(tick, tempo.into(), |meta| meta.tempo().is_some());
    }

    /// Changes the time signature that is in force at `tick`.
    pub fn set_meter(&mut self, tick: Tick, meter: Meter) {
        self.set_in_force(tick, meter.into(), |meta| meta.meter().is_some());
    }

    fn set_in_force(&mut self, at: Tick, meta: Meta, counts: impl Fn(&Meta) -> bool) {
        let metas = self.song.tracks.iter().flat_map(|track| track.metas());
        let earlier = metas.filter(|&(tick, _, meta)| tick <= at && counts(meta));
        match earlier.map(|(tick, event, _)| (tick, event.order, event.id)).max() {
            Some((_, _, id)) => self.change(&[id].into(), |_, body| *body = EventBody::Meta(meta.clone())),
            None => {
                let conductor = self.conductor();
                self.insert(conductor, [(Tick::ZERO, EventBody::Meta(meta))]);
            }
        }
    }

    /// The first track, where other programs look for tempo and meter.
    pub fn conductor(&mut self) -> TrackId {
        if self.song.tracks.first().is_none_or(|first| first.is_audio()) {
            let id = TrackId(self.song.fresh_id());
            self.song.tracks.insert(0, Arc::new(Track::new(id, None)));
        }
        self.song.tracks[0].id
    }
}

/// The properties, apart from its start, that decide whether a note can collide with another.
fn footprint(body: &EventBody) -> Option<impl PartialEq> {
    body.note().map(|note| (note.channel, note.key, note.length))
}

/// Where in the clip's pattern an event lies after a move to the song time `tick`, or `None` if it leaves the clip. An
/// event of a looped or linked clip stays in its pattern, and wraps round at the ends.
fn pattern_tick_after_move(track: &Track, clip: &Clip, tick: Tick) -> Option<Tick> {
    if clip.is_fixed {
        return Some(tick.clamp(Tick::ZERO, Tick::LAST - Tick(1)));
    } else if clip.span.contains(&tick) || clip.looped.is_some() {
        return Some(clip.pattern_tick(tick));
    }
    clip.link?;
    let wrapped = clip.span.start + Tick((tick - clip.span.start).0.rem_euclid(clip.length().0.max(1)));
    let other = track.clips_sharing(clip).find(|other| other.span.contains(&tick));
    Some(other.map_or(clip.pattern_tick(wrapped), |other| other.pattern_tick(tick)))
}
