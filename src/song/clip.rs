//! A clip: a section of a track that places a pattern of events, with an offset, a length and a loop.

use super::{AudioRegion, Event, EventBody, EventList, EventOrder, Tick};
use crate::midi::Message;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClipId(pub u32);

/// Names a pattern that several clips of one track share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u32);

#[derive(Clone, Debug, PartialEq)]
pub struct Clip {
    pub id: ClipId,
    /// The song time that the pattern's ticks count from.
    pub origin: Tick,
    /// In song time.
    pub span: Range<Tick>,
    /// All events, whether or not they play.
    pub pattern: EventList,
    /// Whether only the events that start within the span play. Otherwise the span holds the whole pattern, and events
    /// on its very end play too, as those on the last tick of a MIDI file do.
    pub is_cropped: bool,
    /// The part of the pattern that repeats to fill the span.
    pub looped: Option<Range<Tick>>,
    /// Clips with the same link have the same pattern, and an edit of one is an edit of all.
    pub link: Option<LinkId>,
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
    pub fn new(id: ClipId, origin: Tick, span: Range<Tick>, pattern: EventList) -> Self {
        Self {
            id,
            origin,
            span,
            pattern,
            is_cropped: false,
            looped: None,
            link: None,
            is_muted: false,
            name: None,
            colour: None,
            is_fixed: false,
            audio: None,
        }
    }

    pub fn length(&self) -> Tick {
        self.span.end - self.span.start
    }

    pub fn overlaps(&self, span: &Range<Tick>) -> bool {
        self.span.start < span.end && span.start < self.span.end
    }

    /// Whether an event of the pattern can play at several places in the song.
    pub fn repeats(&self) -> bool {
        self.looped.is_some() || self.link.is_some()
    }

    pub fn shift(&mut self, by: Tick) {
        (self.origin, self.span) = (self.origin + by, self.span.start + by..self.span.end + by);
    }

    /// Applies `change` to every event of the pattern, and removes those for which it returns false. Clips that are
    /// linked to this one do not follow.
    pub fn rewrite(&mut self, mut change: impl FnMut(&mut Event) -> bool) {
        let events = self.pattern.iter().cloned();
        self.pattern =
            EventList::new(events.filter_map(|mut event| change(&mut event).then_some(event)).collect());
    }

    /// Moves the clip's edges, and keeps the events that no longer play. A loop that no longer wraps ends.
    pub fn crop(&mut self, mut span: Range<Tick>) {
        if span.end == self.span.end && self.plays_last_tick() {
            if self.pattern.starts().is_some_and(|(first, _)| self.origin + first >= span.start) {
                return self.span = span;
            }
            span.end = span.end + Tick(1);
        }
        self.span = span;
        if let Some(lap) = self.only_lap() {
            (self.origin, self.looped) = (lap.origin, None);
        }
        let is_outside = |tick| !self.span.contains(&(self.origin + tick));
        self.is_cropped = self.repeats()
            || self.pattern.starts().is_some_and(|(first, last)| is_outside(first) || is_outside(last));
    }

    fn plays_last_tick(&self) -> bool {
        !self.is_cropped && self.pattern.starting_at(self.span.end - self.origin).next().is_some()
    }

    /// Makes the pattern safe to play back to back: nothing lies on the clip's very end, and each note ends before
    /// the next lap can strike its key again.
    pub fn prepare_to_repeat(&mut self) {
        if !self.repeats() {
            let end = Some(self.span.end - self.origin).filter(|_| !self.is_cropped);
            self.rewrite(|event| {
                event.tick = event.tick - Tick((Some(event.tick) == end).into());
                if let EventBody::Note(note) = &mut event.body
                    && note.length > Tick::ZERO
                {
                    note.release.order = EventOrder::FIRST;
                }
                true
            });
            self.is_cropped = true;
        }
    }

    /// Multiplies all times by `ratio`, for a song with another resolution. Linked clips stay alike.
    pub fn rescale(&mut self, ratio: f64) {
        if ratio == 1.0 {
            return;
        }
        self.rewrite(|event| {
            let end = event.end().scaled(ratio);
            event.tick = event.tick.scaled(ratio);
            if let EventBody::Note(note) = &mut event.body {
                note.stretch_to((end - event.tick).max(note.length.min(Tick(1))));
            }
            true
        });
        let [start, end] = [self.span.start, self.span.end].map(|tick| (tick - self.origin).scaled(ratio));
        self.origin = self.span.start.scaled(ratio) - start;
        self.span = self.origin + start..(self.origin + end).min(Tick::LAST);
        self.looped = self.looped.as_ref().map(|looped| {
            let start = looped.start.scaled(ratio);
            start..looped.end.scaled(ratio).max(start + Tick(1))
        });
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
