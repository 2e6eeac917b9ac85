//! Edits of events. They keep clips around their events, and events of one tick in a sound order.

use super::{
    Body, Clip, Event, EventId, EventList, Meta, Meter, Note, Order, Song, Tempo, Tick, Timeline, Track,
    TrackId, event::Place,
};
use std::{collections::BTreeSet, sync::Arc};

pub type Selection = BTreeSet<EventId>;

impl Song {
    /// The selected events with their tracks and song times, track by track.
    pub fn selected<'a>(&'a self, ids: &'a Selection) -> impl Iterator<Item = (&'a Track, Tick, &'a Event)> {
        self.tracks.iter().flat_map(move |track| {
            let of_clip = move |clip: &'a Clip| {
                clip.events.with_ids(ids).map(move |event| (&**track, clip.origin + event.tick, event))
            };
            track.clips.iter().flat_map(of_clip)
        })
    }
}

/// The hands on a song during one edit.
pub struct Editor<'a> {
    pub(super) song: &'a mut Song,
    /// As it was before the edit.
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
        self.song.tracks.iter_mut().find(|track| track.id == id).map(Arc::make_mut)
    }

    /// Adds events at song times. Each goes to the last clip that starts by then.
    pub fn insert(&mut self, track: TrackId, events: impl IntoIterator<Item = (Tick, Body)>) -> Selection {
        let Some(index) = self.song.tracks.iter().position(|other| other.id == track) else {
            return Selection::new();
        };
        if self.song.tracks[index].clips.is_empty() {
            let clip =
                Clip { origin: Tick::ZERO, span: Tick::ZERO..Tick::ZERO, events: EventList::default() };
            Arc::make_mut(&mut self.song.tracks[index]).clips.push(clip);
        }
        let mut added = vec![Vec::new(); self.song.tracks[index].clips.len()];
        let mut ids = Selection::new();
        for (tick, body) in events {
            let clip =
                self.song.tracks[index].clips.iter().rposition(|clip| clip.span.start <= tick).unwrap_or(0);
            let id = EventId(self.song.fresh_id());
            added[clip].push(self.placed((index, clip), id, tick, body));
            ids.insert(id);
        }
        for (clip, added) in added.into_iter().enumerate() {
            self.splice((index, clip), Vec::new(), added);
        }
        ids
    }

    /// Adds an event after all others of its tick, as one that is being played comes.
    pub fn append(&mut self, track: TrackId, tick: Tick, body: Body) -> Option<EventId> {
        let id = self.insert(track, [(tick, body)]).pop_first()?;
        let order = Order(self.song.fresh_id());
        self.rewrite(&[id].into(), |_, event| {
            event.order = order;
            true
        });
        Some(id)
    }

    /// Lets `change`, which gets the note's song time, alter a note without moving it among the events of its tick.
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
        if let Body::Note(note) = &mut event.body {
            change(origin + event.tick, note);
        }
        self.splice(place, vec![event.place()], vec![event]);
    }

    pub fn remove(&mut self, ids: &Selection) {
        self.rewrite(ids, |_, _| false);
    }

    /// Lets `change` alter the song time and the body of each selected event.
    pub fn change(&mut self, ids: &Selection, mut change: impl FnMut(&mut Tick, &mut Body)) {
        self.rewrite(ids, |tick, event| {
            change(tick, &mut event.body);
            true
        });
    }

    /// Like [`Self::change`], for changes that differ from event to event.
    pub fn change_each(&mut self, ids: &Selection, mut change: impl FnMut(EventId, &mut Body)) {
        self.rewrite(ids, |_, event| {
            change(event.id, &mut event.body);
            true
        });
    }

    fn rewrite(&mut self, ids: &Selection, mut keep: impl FnMut(&mut Tick, &mut Event) -> bool) {
        for (track, before) in self.song.tracks.clone().iter().enumerate() {
            for (index, clip) in before.clips.iter().enumerate() {
                let (mut removed, mut added) = (Vec::new(), Vec::new());
                for old in clip.events.with_ids(ids) {
                    let (mut tick, mut event) = (clip.origin + old.tick, old.clone());
                    if keep(&mut tick, &mut event) {
                        let stays =
                            tick == clip.origin + old.tick && footprint(&event.body) == footprint(&old.body);
                        added.push(if stays {
                            event
                        } else {
                            self.placed((track, index), old.id, tick, event.body)
                        });
                    }
                    removed.push(old.place());
                }
                self.splice((track, index), removed, added);
            }
        }
    }

    /// Gives an event its order. A note starts after all else on its tick and ends before all
    /// else, so no player cuts its neighbour short. Other events go just before the notes.
    fn placed(&mut self, (track, clip): (usize, usize), id: EventId, tick: Tick, mut body: Body) -> Event {
        let mut order = Order(self.song.fresh_id());
        let clip = &self.song.tracks[track].clips[clip];
        let tick = tick.clamp(Tick::ZERO, Tick::LAST - Tick(1));
        if let Body::Note(note) = &mut body {
            note.length = note.length.clamp(Tick::ZERO, Tick::LAST - tick);
            note.release.order = if note.length == Tick::ZERO { order } else { Order::FIRST };
        } else if let Some(note) =
            clip.events.starting_at(tick - clip.origin).find(|event| event.body.note().is_some())
        {
            order = Order(note.order.0.saturating_sub(1));
        }
        Event { id, order, tick: tick - clip.origin, body }
    }

    fn splice(&mut self, (track, clip): (usize, usize), removed: Vec<Place>, added: Vec<Event>) {
        if removed.is_empty() && added.is_empty() {
            return;
        }
        let clip = &mut Arc::make_mut(&mut self.song.tracks[track]).clips[clip];
        clip.events.splice(removed, added);
        let Some(span) = clip.events.span() else { return };
        let (start, end) = (clip.origin + span.start, clip.origin + span.end);
        if start < clip.span.start {
            clip.span.start = self.timeline.meter.bar_at(start).span.start;
        }
        if end > clip.span.end {
            clip.span.end = self.timeline.meter.bar_line_from(end).min(Tick::LAST);
        }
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
            Some((_, _, id)) => self.change(&[id].into(), |_, body| *body = Body::Meta(meta.clone())),
            None => {
                let conductor = self.conductor();
                self.insert(conductor, [(Tick::ZERO, Body::Meta(meta))]);
            }
        }
    }

    /// The first track, where other programs look for tempo and meter.
    pub fn conductor(&mut self) -> TrackId {
        if self.song.tracks.is_empty() {
            let id = TrackId(self.song.fresh_id());
            self.song.tracks.push(Arc::new(Track::new(id, None)));
        }
        self.song.tracks[0].id
    }
}

/// What decides whether a note can meet another.
fn footprint(body: &Body) -> Option<impl PartialEq> {
    body.note().map(|note| (note.channel, note.key, note.length))
}
