//! Edits made by recording: clearing a time range, and keeping the passes of a loop as takes.

use super::{Editor, Event, EventBody, EventList, Selection, Tick, Track, TrackId};
use crate::midi::ControllerState;
use std::ops::Range;

/// Alternative takes of one time range. The current take is in the track's clips, and its entry here is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Takes {
    pub span: Range<Tick>,
    /// In song time.
    pub passes: Vec<EventList>,
    pub current: usize,
}

impl Track {
    /// The performance events that start within `span`, in song time.
    fn played(&self, span: Range<Tick>) -> impl Iterator<Item = Event> {
        let events = self.clips.iter().flat_map(move |clip| clip.events_within(span.clone()));
        events
            .filter(|(_, event)| event.body.is_played())
            .map(|(tick, event)| Event { tick, ..event.clone() })
    }

    /// The index of the takes at `tick`, or else of the nearest takes.
    pub fn takes_near(&self, tick: Tick) -> Option<usize> {
        let distance =
            |span: &Range<Tick>| (span.start - tick).max(tick + Tick(1) - span.end).max(Tick::ZERO);
        (0..self.takes.len()).rev().min_by_key(|&index| distance(&self.takes[index].span))
    }
}

impl Editor<'_> {
    /// Removes the performance events within `span` whose id is below `older_than`.
    pub fn clear(&mut self, id: TrackId, span: Range<Tick>, older_than: u32) {
        let played = self.song.track(id).into_iter().flat_map(|track| track.played(span.clone()));
        self.remove(&played.map(|event| event.id).filter(|id| id.0 < older_than).collect());
    }

    /// Releases the pedals and wheels held at `tick`, because recording will replace the events that released them.
    pub fn release_controllers_at(&mut self, id: TrackId, tick: Tick) {
        let Some((track, channel)) = self.song.track(id).and_then(|track| Some((track, track.channel?)))
        else {
            return;
        };
        let mut hand = ControllerState::default();
        for (_, event) in
            track.controls().filter(|(at, event)| *at < tick && event.body.channel() == Some(channel))
        {
            if let EventBody::Channel(_, message) = event.body {
                hand.follow(message);
            }
        }
        self.insert(id, hand.release_messages().map(|message| (tick, EventBody::Channel(channel, message))));
    }

    fn take_events(&mut self, id: TrackId, span: Range<Tick>) -> EventList {
        let events: Vec<_> =
            self.song.track(id).into_iter().flat_map(|track| track.played(span.clone())).collect();
        self.remove(&events.iter().map(|event| event.id).collect::<Selection>());
        EventList::new(events)
    }

    /// Clears `span` for a new take, and keeps its content as an earlier take.
    pub fn begin_take(&mut self, id: TrackId, span: Range<Tick>) {
        let old = self.take_events(id, span.clone());
        let Some(track) = self.track_mut(id).filter(|_| old.len() > 0) else { return };
        if !track.takes.iter().any(|takes| takes.span == span) {
            track.takes.push(Takes { span: span.clone(), passes: vec![EventList::default()], current: 0 });
        }
        if let Some(takes) = track.takes.iter_mut().find(|takes| takes.span == span) {
            takes.passes[takes.current] = old;
            takes.current = takes.passes.len();
            takes.passes.push(EventList::default());
        }
    }

    /// Moves `by` takes forward, wrapping around. The outgoing take keeps its edits.
    pub fn switch_take(&mut self, id: TrackId, index: usize, by: isize) {
        let Some(span) = self.song.track(id).and_then(|track| Some(track.takes.get(index)?.span.clone()))
        else {
            return;
        };
        let old = self.take_events(id, span);
        let Some(takes) = self.track_mut(id).map(|track| &mut track.takes[index]) else { return };
        takes.passes[takes.current] = old;
        takes.current = (takes.current as isize + by).rem_euclid(takes.passes.len() as isize) as usize;
        let new = std::mem::take(&mut takes.passes[takes.current]);
        // The track's channel may have changed since the take was recorded.
        let channel = self.song.track(id).and_then(|track| track.channel);
        let mut events: Vec<_> = new.iter().map(|event| (event.tick, event.body.clone())).collect();
        events
            .iter_mut()
            .for_each(|(_, body)| channel.into_iter().for_each(|channel| body.set_channel(channel)));
        self.insert(id, events);
    }

    pub fn drop_other_takes(&mut self, id: TrackId, index: usize) {
        if let Some(track) = self.track_mut(id).filter(|track| index < track.takes.len()) {
            track.takes.remove(index);
        }
    }
}
