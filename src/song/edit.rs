//! Edits of events. Clips grow or are created to hold new events, and events on one tick stay in a safe order.

use super::{
    Clip, ClipId, Event, EventBody, EventId, EventOrder, Meta, Meter, Note, Song, Tempo, Tick, Timeline,
    Track, TrackId,
};
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

/// A clip is extended across a gap of up to this many bars to hold a new note.
const BARS_BRIDGED: i64 = 4;

pub type Selection = BTreeSet<EventId>;

impl Song {
    /// The selected events with their tracks and song times, track by track.
    pub fn selected<'a>(&'a self, ids: &'a Selection) -> impl Iterator<Item = (&'a Track, Tick, &'a Event)> {
        self.tracks.iter().flat_map(move |track| {
            let of_clip = move |clip: &'a Clip| {
                clip.events.with_ids(ids).map(move |event| (&**track, clip.origin + event.tick, event))
            };
            track.event_clips().iter().flat_map(of_clip)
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
        let mut added = BTreeMap::<ClipId, Vec<Event>>::new();
        // Sorting by time lets one clip grow to hold all the events.
        events.sort_by_key(|&(_, tick, _)| tick);
        for (id, tick, body) in events {
            let tick = tick.clamp(Tick::ZERO, Tick::LAST - Tick(1));
            let clip = self.clip_for(index, tick, &body);
            let event = self.placed((index, clip), id, tick, body);
            added.entry(self.song.tracks[index].clips[clip].id).or_default().push(event);
        }
        for clip in 0..self.song.tracks[index].clips.len() {
            let added = added.remove(&self.song.tracks[index].clips[clip].id);
            self.splice((index, clip), Vec::new(), added.unwrap_or_default());
        }
    }

    /// The index of the clip that should hold an event. If no clip is at `tick`, the previous one is
    /// extended. A new clip is created instead if the previous one is too far away, loops, or has hidden
    /// events.
    fn clip_for(&mut self, index: usize, tick: Tick, body: &EventBody) -> usize {
        let (track, bar) = (&self.song.tracks[index], self.timeline.meter.bar_at(tick));
        if track.clips.first().is_some_and(|first| first.is_fixed) && track.is_setup(tick, body) {
            return 0;
        }
        let is_open = |clip: &Clip| !clip.is_fixed && !clip.is_muted && clip.span.start <= tick;
        if let Some(place) = track.clips.iter().rposition(|clip| is_open(clip) && tick < clip.span.end) {
            return place;
        }
        let near = if track.channel.is_some() {
            self.timeline.meter.bar((bar.number - BARS_BRIDGED).max(1)).span.start
        } else {
            Tick::ZERO
        };
        let before = track.clips.iter().rposition(|clip| !clip.is_fixed && clip.span.start <= tick);
        let can_grow = |clip: &Clip| {
            is_open(clip) && clip.span.end >= near && clip.period.is_none() && clip.hidden.len() == 0
        };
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

    /// Alters a note without changing its order within its tick. `change` also gets the note's song time.
    pub fn change_note(&mut self, id: EventId, change: impl FnOnce(Tick, &mut Note)) {
        let ids = Selection::from([id]);
        let mut clips = self.song.tracks.iter().enumerate().flat_map(|(track, own)| {
            own.clips.iter().enumerate().map(move |(index, clip)| ((track, index), clip))
        });
        let Some((place, origin, mut event)) = clips
            .find_map(|(place, clip)| Some((place, clip.origin, clip.events.with_ids(&ids).next()?.clone())))
        else {
            return;
        };
        let old = event.clone();
        if let EventBody::Note(note) = &mut event.body {
            change(origin + event.tick, note);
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

    fn rewrite(&mut self, ids: &Selection, mut keep: impl FnMut(&mut Tick, &mut Event) -> bool) {
        for (track, before) in self.song.tracks.clone().iter().enumerate() {
            let mut leaving = Vec::new();
            for (index, clip) in before.event_clips().iter().enumerate() {
                let (mut removed, mut added) = (Vec::new(), Vec::new());
                for old in clip.events.with_ids(ids) {
                    let (mut tick, mut event) = (clip.origin + old.tick, old.clone());
                    removed.push(old.clone());
                    if !keep(&mut tick, &mut event) {
                        continue;
                    }
                    if tick == clip.origin + old.tick && footprint(&event.body) == footprint(&old.body) {
                        added.push(event);
                    } else if clip.is_fixed || clip.span.contains(&tick) {
                        added.push(self.placed((track, index), old.id, tick, event.body));
                    } else {
                        leaving.push((old.id, tick, event.body));
                    }
                }
                self.splice((track, index), removed, added);
            }
            self.add_to_clips(track, leaving);
        }
    }

    /// Gives an event its order within the tick. Note-ons come last and note-offs first, so that no MIDI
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
        let tick = tick.clamp(Tick::ZERO, Tick::LAST - Tick(1));
        if let EventBody::Note(note) = &mut body {
            note.length = note.length.clamp(Tick::ZERO, Tick::LAST - tick);
            note.release.order = if note.length == Tick::ZERO { order } else { EventOrder::FIRST };
        } else if let Some(note) =
            clip.events.starting_at(tick - clip.origin).find(|event| event.body.note().is_some())
        {
            order = EventOrder(note.order.0.saturating_sub(1));
        }
        Event { id, order, tick: tick - clip.origin, body }
    }

    fn splice(&mut self, (track, index): (usize, usize), mut removed: Vec<Event>, mut added: Vec<Event>) {
        if removed.is_empty() && added.is_empty() {
            return;
        }
        if self.song.tracks[track].clips[index].period.is_some() {
            let clip = self.song.tracks[track].clips[index].clone();
            self.song.apply_to_repeats(&clip, &mut removed, &mut added);
        }
        let clips = &mut Arc::make_mut(&mut self.song.tracks[track]).clips;
        let next = clips
            .get(index + 1)
            .filter(|_| !clips[index].is_fixed)
            .map_or(Tick::LAST, |next| next.span.start);
        let clip = &mut clips[index];
        let end = added.iter().map(|event| clip.origin + event.end()).max().unwrap_or_default();
        if end > clip.span.end && clip.period.is_none() && clip.hidden.len() == 0 {
            clip.span.end = if clip.is_fixed {
                end
            } else {
                self.timeline.meter.bar_line_from(end).min(next).max(clip.span.end)
            };
        }
        clip.events.splice(removed.iter().map(Event::place).collect(), added);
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
