//! The events that a clip plays, in song time.

use super::{Clip, Event, Meta, Note, NoteOverview, Tick};
use std::{
    hash::{Hash, Hasher},
    ops::Range,
};

/// Bounds the work of reading one looped clip.
pub const MOST_LAPS: i64 = 4096;
const ALL_TICKS: Range<Tick> = Tick(-4 * Tick::LAST.0)..Tick(4 * Tick::LAST.0);

/// One pass of a clip through its pattern. A clip without a loop has one lap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lap {
    /// The song time that the pattern's ticks count from in this lap.
    pub origin: Tick,
    /// The events that start within these ticks of the pattern play.
    pub window: Range<Tick>,
}

impl Lap {
    /// The part of the window that lies within a span of the song.
    pub fn window_within(&self, span: &Range<Tick>) -> Range<Tick> {
        self.window.start.max(span.start - self.origin)..self.window.end.min(span.end - self.origin)
    }
}

impl Clip {
    /// The number of the lap that would play at `tick`. It can be negative.
    pub(super) fn lap_number(&self, tick: Tick) -> i64 {
        let number = |looped: &Range<Tick>| {
            (tick - self.origin - looped.start).0.div_euclid((looped.end - looped.start).0)
        };
        self.looped.as_ref().map_or(0, number)
    }

    fn lap_numbers(&self) -> Range<i64> {
        self.lap_number(self.span.start)..self.lap_number(self.span.end - Tick(1)) + 1
    }

    pub fn lap_count(&self) -> i64 {
        self.lap_numbers().end - self.lap_numbers().start
    }

    /// The window is empty if the lap lies outside the clip.
    pub(super) fn lap(&self, number: i64) -> Lap {
        let whole = match &self.looped {
            Some(looped) => Lap {
                origin: self.origin + Tick(number * (looped.end - looped.start).0),
                window: looped.clone(),
            },
            None => Lap { origin: self.origin, window: ALL_TICKS },
        };
        if self.is_cropped { Lap { window: whole.window_within(&self.span), ..whole } } else { whole }
    }

    pub(super) fn only_lap(&self) -> Option<Lap> {
        (self.lap_count() <= 1).then(|| self.lap(self.lap_numbers().start))
    }

    /// The tick of the pattern that would play at this song time.
    pub fn pattern_tick(&self, tick: Tick) -> Tick {
        tick - self.lap(self.lap_number(tick)).origin
    }

    /// The laps in which an event that touches `span` can start, even if the clip is muted.
    pub fn laps_touching(&self, span: Range<Tick>) -> impl DoubleEndedIterator<Item = Lap> {
        let overhang = self.looped.as_ref().map_or(Tick::ZERO, |looped| {
            self.pattern.end_within(looped.clone()).map_or(Tick::ZERO, |end| end - looped.end).max(Tick::ZERO)
        });
        let (all, first) = (self.lap_numbers(), self.lap_number(span.start - overhang - Tick(1)));
        (all.start.max(first)..all.end.min(self.lap_number(span.end) + 1)).map(|number| self.lap(number))
    }

    /// As [`Self::laps_touching`], but a muted clip has none.
    pub fn laps(&self, span: Range<Tick>) -> impl DoubleEndedIterator<Item = Lap> {
        (!self.is_muted).then(|| self.laps_touching(span)).into_iter().flatten()
    }

    pub fn events(&self) -> impl Iterator<Item = (Tick, &Event)> {
        self.events_within(ALL_TICKS)
    }

    /// The events that start within `span`.
    pub fn events_within(&self, span: Range<Tick>) -> impl Iterator<Item = (Tick, &Event)> {
        self.laps(span.clone()).flat_map(move |lap| {
            self.pattern
                .starting_within(lap.window_within(&span))
                .map(move |event| (lap.origin + event.tick, event))
        })
    }

    /// The events other than notes within `span`. `only_metas` speeds this up by skipping chunks without meta events.
    pub fn controls_within(
        &self,
        span: Range<Tick>,
        only_metas: bool,
    ) -> impl Iterator<Item = (Tick, &Event)> {
        let has_any =
            self.looped.is_none() || self.pattern.controls_within(ALL_TICKS, only_metas).next().is_some();
        self.laps(span.clone()).take_while(move |_| has_any).flat_map(move |lap| {
            let events = self.pattern.controls_within(lap.window_within(&span), only_metas);
            events.map(move |event| (lap.origin + event.tick, event))
        })
    }

    pub fn controls(&self) -> impl Iterator<Item = (Tick, &Event)> {
        self.controls_within(ALL_TICKS, false)
    }

    pub fn metas(&self) -> impl Iterator<Item = (Tick, &Event, &Meta)> {
        self.controls_within(ALL_TICKS, true)
            .filter_map(|(tick, event)| Some((tick, event, event.body.meta()?)))
    }

    /// The last event before `tick` that is no note and is `wanted`.
    pub fn last_control_before(&self, tick: Tick, wanted: impl Fn(&Event) -> bool) -> Option<(Tick, &Event)> {
        // The lap before the last is a whole one, so the earlier laps have nothing new.
        self.laps(ALL_TICKS.start..tick).rev().take(2).find_map(|lap| {
            let event =
                self.pattern.last_control_within(lap.window_within(&(ALL_TICKS.start..tick)), &wanted)?;
            Some((lap.origin + event.tick, event))
        })
    }

    /// The notes that begin before the end of `span`, and end at or after its start.
    pub fn notes(&self, span: Range<Tick>) -> impl Iterator<Item = (Tick, &Event, &Note)> {
        self.laps(span.clone()).flat_map(move |lap| {
            let events =
                self.pattern.touching(span.start - lap.origin..lap.window.end.min(span.end - lap.origin));
            events
                .filter(move |event| event.tick >= lap.window.start)
                .filter_map(move |event| Some((lap.origin + event.tick, event, event.body.note()?)))
        })
    }

    /// As [`super::EventList::sketch`], for each lap that touches `span`, even if the clip is muted. `draw` also gets
    /// the lap's origin.
    pub fn sketch<'a>(&'a self, span: Range<Tick>, blur: Tick, mut draw: impl FnMut(Tick, NoteOverview<'a>)) {
        for Lap { origin, window } in self.laps_touching(span.clone()) {
            self.pattern.sketch(&window, span.start - origin..span.end - origin, blur, |overview| {
                draw(origin, overview)
            });
        }
    }

    pub fn first_note(&self) -> Option<(Tick, &Event, &Note)> {
        self.laps(ALL_TICKS).take(2).find_map(|lap| {
            let (event, note) = self.pattern.first_note_within(lap.window)?;
            Some((lap.origin + event.tick, event, note))
        })
    }

    /// The first song time at which the clip plays this tick of its pattern.
    pub fn first_play_of(&self, tick: Tick) -> Option<Tick> {
        let first = self.lap_numbers().start;
        let lap = [first, first + 1]
            .map(|number| self.lap(number))
            .into_iter()
            .find(|lap| lap.window.contains(&tick));
        lap.filter(|_| !self.is_muted).map(|lap| lap.origin + tick)
    }

    pub fn note_count(&self) -> usize {
        self.laps(ALL_TICKS).map(|lap| self.pattern.note_count_within(lap.window)).sum()
    }

    /// A quick upper bound on the number of notes that touch `span`.
    pub fn note_count_bound(&self, span: Range<Tick>) -> usize {
        let count = |lap: Lap| self.pattern.note_count_bound(span.start - lap.origin..span.end - lap.origin);
        self.laps(span.clone()).map(count).sum()
    }

    /// The end of the span or of the last note, whichever is later.
    pub fn end(&self) -> Tick {
        let ends = self
            .laps(ALL_TICKS)
            .rev()
            .take(2)
            .filter_map(|lap| Some(lap.origin + self.pattern.end_within(lap.window)?));
        ends.fold(self.span.end, Tick::max)
    }

    /// Hashes the events other than notes, and where they play.
    pub(super) fn hash_controls(&self, hasher: &mut impl Hasher) {
        let has_any = self.looped.is_none() || self.pattern.controls_fingerprint(ALL_TICKS) != 0;
        for lap in self.laps(ALL_TICKS).take_while(|_| has_any) {
            let fingerprint = self.pattern.controls_fingerprint(lap.window);
            if fingerprint != 0 {
                (lap.origin, fingerprint).hash(hasher);
            }
        }
    }
}
