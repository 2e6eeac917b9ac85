//! A clip: a section of a track that is moved, trimmed and looped as a unit.

use super::{AudioRegion, Event, EventBody, EventList, Tick};
use crate::midi::Message;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClipId(pub u32);

#[derive(Clone, Debug, PartialEq)]
pub struct Clip {
    pub id: ClipId,
    /// The song time that the events' ticks count from.
    pub origin: Tick,
    /// In song time. Every event that plays starts within it, or at its very end.
    pub span: Range<Tick>,
    /// The audible events, with loop repeats expanded. The engine and the exports read only these.
    pub events: EventList,
    /// The events that are trimmed off or muted.
    pub hidden: EventList,
    /// The loop length, if the clip loops.
    pub period: Option<Tick>,
    pub is_muted: bool,
    pub name: Option<String>,
    pub colour: Option<u8>,
    /// Marks the track's invisible setup clip. When another clip is first edited, the track's name, initial
    /// sound and tempo events move here, so that they stay put when clips are moved or deleted.
    pub is_fixed: bool,
    /// The content of a clip on an audio track, which has no events.
    pub audio: Option<AudioRegion>,
}

impl Clip {
    pub fn new(id: ClipId, origin: Tick, span: Range<Tick>, events: EventList) -> Self {
        Self {
            id,
            origin,
            span,
            events,
            hidden: EventList::default(),
            period: None,
            is_muted: false,
            name: None,
            colour: None,
            is_fixed: false,
            audio: None,
        }
    }

    /// The end of the span or of the last note, whichever is later.
    pub fn end(&self) -> Tick {
        self.events.span().map_or(self.span.end, |used| self.span.end.max(self.origin + used.end))
    }

    pub fn length(&self) -> Tick {
        self.span.end - self.span.start
    }

    pub fn shift(&mut self, by: Tick) {
        (self.origin, self.span) = (self.origin + by, self.span.start + by..self.span.end + by);
    }

    /// Applies `change` to every event, hidden or not, and removes those for which it returns false.
    pub fn rewrite(&mut self, mut change: impl FnMut(&mut Event) -> bool) {
        for list in [&mut self.events, &mut self.hidden] {
            *list = EventList::new(
                list.iter().cloned().filter_map(|mut event| change(&mut event).then_some(event)).collect(),
            );
        }
    }

    /// Sets the span, and hides the events that start outside it, or all events if the clip is muted.
    pub fn show(&mut self, span: Range<Tick>) {
        // An imported clip can have events on its last tick.
        let end = if span.end == self.span.end
            && self.events.starting_at(span.end - self.origin).next().is_some()
        {
            span.end + Tick(1)
        } else {
            span.end
        };
        let plays = |event: &Event| !self.is_muted && (span.start..end).contains(&(self.origin + event.tick));
        let (events, hidden) = self.events.iter().chain(self.hidden.iter()).cloned().partition(plays);
        (self.events, self.hidden, self.span) = (EventList::new(events), EventList::new(hidden), span);
    }

    /// Multiplies all times by `ratio`, for a song with another resolution.
    pub fn rescale(&mut self, ratio: f64) {
        let scaled = |ticks: Tick| Tick((ticks.0 as f64 * ratio).round() as i64).min(Tick::LAST);
        let origin = std::mem::take(&mut self.origin);
        self.rewrite(|event| {
            let end = scaled(origin + event.end());
            event.tick = scaled(origin + event.tick);
            if let EventBody::Note(note) = &mut event.body {
                note.length = (end - event.tick).max(note.length.min(Tick(1)));
            }
            true
        });
        (self.span, self.period) = (
            scaled(self.span.start)..scaled(self.span.end),
            self.period.map(|period| scaled(period).max(Tick(1))),
        );
    }
}

impl EventBody {
    /// Whether the event is part of the performance, rather than the setup of a sound or its mix.
    pub fn is_played(&self) -> bool {
        match self {
            Self::Channel(_, Message::Control { controller, .. }) => {
                !matches!(controller.get(), 0 | 6 | 7 | 10 | 32 | 38 | 91 | 93 | 96..=101 | 120..)
            }
            Self::Channel(_, Message::Program(_)) => false,
            _ => self.channel().is_some(),
        }
    }
}
