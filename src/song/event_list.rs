//! A sorted list of events, stored in shared chunks. An edit copies only the chunks that it touches, and a
//! search skips the chunks whose summary rules them out.

use super::{Event, EventId, Note, Tick, event::EventSortKey};
use crate::midi::Key;
use std::{
    collections::BTreeSet,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    ops::Range,
    sync::Arc,
};

const MAX_CHUNK_LENGTH: usize = 256;

/// Consecutive events and a summary of them. A chunk is never empty.
#[derive(Debug)]
struct EventChunk {
    events: Vec<Event>,
    end: Tick,
    ids: (EventId, EventId),
    keys: Option<(Key, Key)>,
    /// A bit for each key that has a note.
    key_bits: u128,
    loudest: u8,
    longest: Tick,
    notes: usize,
    expression_points: usize,
    has_meta: bool,
    /// The sum of the hashes of all events except notes. A sum does not depend on the chunk boundaries.
    controls_fingerprint: u64,
}

/// 0 for a note.
fn control_hash(event: &Event) -> u64 {
    if event.body.note().is_some() {
        0
    } else {
        BuildHasherDefault::<DefaultHasher>::default().hash_one(event)
    }
}

impl EventChunk {
    fn new(events: &[Event]) -> Arc<Self> {
        let first = &events[0];
        let mut chunk = Self {
            events: events.to_vec(),
            end: first.tick,
            ids: (first.id, first.id),
            keys: None,
            key_bits: 0,
            loudest: 0,
            longest: Tick::ZERO,
            notes: 0,
            expression_points: 0,
            has_meta: false,
            controls_fingerprint: 0,
        };
        for event in events {
            chunk.end = chunk.end.max(event.end());
            chunk.ids = (chunk.ids.0.min(event.id), chunk.ids.1.max(event.id));
            chunk.has_meta |= event.body.meta().is_some();
            if let Some(&Note { key, velocity, length, ref expression, .. }) = event.body.note() {
                chunk.expression_points += expression.as_ref().map_or(0, |own| own.point_count());
                chunk.key_bits |= 1 << key.get();
                (chunk.loudest, chunk.longest) =
                    (chunk.loudest.max(velocity.get()), chunk.longest.max(length));
                chunk.notes += 1;
                chunk.keys = Some(chunk.keys.map_or((key, key), |(low, high)| (low.min(key), high.max(key))));
            } else {
                chunk.controls_fingerprint = chunk.controls_fingerprint.wrapping_add(control_hash(event));
            }
        }
        Arc::new(chunk)
    }

    fn last(&self) -> &Event {
        &self.events[self.events.len() - 1]
    }

    fn starting_within(&self, span: &Range<Tick>) -> &[Event] {
        let earlier = &self.events[..self.events.partition_point(|event| event.tick < span.end)];
        &earlier[earlier.partition_point(|event| event.tick < span.start)..]
    }
}

/// A note or a cluster of notes, for drawing a zoomed-out view.
pub enum NoteOverview<'a> {
    Note(&'a Event, &'a Note),
    /// Notes too dense to draw singly: their time range, a bit for each key, the highest velocity, and the
    /// lowest and highest id.
    Cluster(Range<Tick>, u128, u8, (EventId, EventId)),
}

/// A position in an event list. It is valid only until the list changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cursor {
    chunk: usize,
    index: usize,
}

#[derive(Clone, Debug, Default)]
pub struct EventList {
    chunks: Vec<Arc<EventChunk>>,
}

impl EventList {
    pub fn new(mut events: Vec<Event>) -> Self {
        events.sort_by_key(Event::place);
        let mut list = Self::default();
        list.append(&events);
        list
    }

    fn append(&mut self, events: &[Event]) {
        let length = events.len().div_ceil(events.len().div_ceil(MAX_CHUNK_LENGTH).max(1));
        self.chunks.extend(events.chunks(length.max(1)).map(EventChunk::new));
    }

    /// Removes the events with the sort keys in `removed`, and inserts `added`.
    pub fn splice(&mut self, mut removed: Vec<EventSortKey>, mut added: Vec<Event>) {
        removed.sort_unstable();
        added.sort_by_key(Event::place);
        let (mut removed, mut added) = (&removed[..], &added[..]);
        let chunks = std::mem::take(&mut self.chunks);
        let count = chunks.len();
        for (index, chunk) in chunks.into_iter().enumerate() {
            let belongs = |place: EventSortKey| index + 1 == count || place <= chunk.last().place();
            let (going, coming);
            (going, removed) = removed.split_at(removed.partition_point(|&place| belongs(place)));
            (coming, added) = added.split_at(added.partition_point(|event| belongs(event.place())));
            if going.is_empty() && coming.is_empty() {
                self.chunks.push(chunk);
                continue;
            }
            let staying = chunk.events.iter().filter(|event| going.binary_search(&event.place()).is_err());
            let mut events: Vec<Event> = staying.chain(coming).cloned().collect();
            events.sort_by_key(Event::place);
            self.append(&events);
        }
        self.append(added);
    }

    fn within(&self, wanted: impl Fn(&EventChunk) -> bool) -> impl Iterator<Item = &Event> {
        self.chunks.iter().filter(move |chunk| wanted(chunk)).flat_map(|chunk| &chunk.events)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Event> {
        self.within(|_| true)
    }

    /// The chunks that can have events which start within `span`.
    fn chunks_within(&self, span: &Range<Tick>) -> &[Arc<EventChunk>] {
        let end = self.chunks.partition_point(|chunk| chunk.events[0].tick < span.end);
        &self.chunks[self.chunks[..end].partition_point(|chunk| chunk.last().tick < span.start)..end]
    }

    pub fn starting_within(&self, span: Range<Tick>) -> impl Iterator<Item = &Event> {
        self.chunks_within(&span).iter().flat_map(move |chunk| chunk.starting_within(&span))
    }

    /// One value for each chunk that lies wholly within `span`, and one for each other event that starts there.
    fn summaries<T>(
        &self,
        span: Range<Tick>,
        of_chunk: fn(&EventChunk) -> T,
        of_event: fn(&Event) -> T,
    ) -> impl Iterator<Item = T> {
        let chunks = self.chunks_within(&span);
        chunks.iter().enumerate().flat_map(move |(index, chunk)| {
            // The events of the inner chunks are not read, since each read would miss the cache.
            let is_inner = (1..chunks.len() - 1).contains(&index);
            let is_whole =
                is_inner || (span.contains(&chunk.events[0].tick) && span.contains(&chunk.last().tick));
            let events = if is_whole { &[] } else { chunk.starting_within(&span) };
            is_whole.then(|| of_chunk(chunk)).into_iter().chain(events.iter().map(of_event))
        })
    }

    /// Everything but notes.
    pub fn controls(&self) -> impl Iterator<Item = &Event> {
        self.within(|chunk| chunk.notes < chunk.events.len()).filter(|event| event.body.note().is_none())
    }

    /// The events that begin before the end of `span`, and end at or after its start.
    pub fn touching(&self, span: Range<Tick>) -> impl Iterator<Item = &Event> {
        let Range { start, end } = span;
        let chunks = &self.chunks[..self.chunks.partition_point(|chunk| chunk.events[0].tick < end)];
        let events = chunks.iter().filter(move |chunk| chunk.end >= start).flat_map(|chunk| &chunk.events);
        events.filter(move |event| event.tick < end && event.end() >= start)
    }

    /// Calls `draw` for the notes that start within `window` and touch `span`. A chunk that lies within `blur` ticks
    /// is passed as one cluster, so the work depends on the width of the view and not on the number of notes.
    pub fn sketch<'a>(
        &'a self,
        window: &Range<Tick>,
        span: Range<Tick>,
        blur: Tick,
        mut draw: impl FnMut(NoteOverview<'a>),
    ) {
        let window = window.start..window.end.min(span.end);
        for chunk in
            self.chunks_within(&window).iter().filter(|chunk| chunk.end >= span.start && chunk.notes > 0)
        {
            let starts = chunk.events[0].tick..chunk.last().tick;
            let is_crowd = chunk.notes > MAX_CHUNK_LENGTH / 4 && starts.end - starts.start <= blur;
            if is_crowd {
                draw(NoteOverview::Cluster(
                    starts.start..chunk.end.min(starts.end + blur),
                    chunk.key_bits,
                    chunk.loudest,
                    chunk.ids,
                ));
            }
            if is_crowd && chunk.longest <= blur {
                continue;
            }
            for event in chunk.starting_within(&window).iter().filter(|event| event.end() >= span.start) {
                event
                    .body
                    .note()
                    .filter(|note| !is_crowd || note.length > blur)
                    .into_iter()
                    .for_each(|note| draw(NoteOverview::Note(event, note)));
            }
        }
    }

    /// A quick upper bound on the number of notes that touch `span`.
    pub fn note_count_bound(&self, span: Range<Tick>) -> usize {
        self.chunks
            .iter()
            .filter(|chunk| chunk.events[0].tick < span.end && chunk.end >= span.start)
            .map(|chunk| chunk.notes)
            .sum()
    }

    pub fn first_note_within(&self, span: Range<Tick>) -> Option<(&Event, &Note)> {
        let chunks = self.chunks_within(&span).iter().filter(|chunk| chunk.notes > 0);
        chunks
            .flat_map(|chunk| chunk.starting_within(&span))
            .find_map(|event| Some((event, event.body.note()?)))
    }

    pub fn controls_within(&self, span: Range<Tick>, only_metas: bool) -> impl Iterator<Item = &Event> {
        self.chunks_within(&span)
            .iter()
            .filter(move |chunk| chunk.notes < chunk.events.len() && (chunk.has_meta || !only_metas))
            .flat_map(move |chunk| chunk.starting_within(&span))
            .filter(|event| event.body.note().is_none())
    }

    pub fn last_control_within(&self, span: Range<Tick>, wanted: impl Fn(&Event) -> bool) -> Option<&Event> {
        let chunks = self.chunks_within(&span).iter().filter(|chunk| chunk.notes < chunk.events.len());
        chunks.flat_map(|chunk| chunk.starting_within(&span)).rfind(|event| wanted(event))
    }

    pub fn with_ids<'a>(&'a self, ids: &'a BTreeSet<EventId>) -> impl Iterator<Item = &'a Event> {
        self.within(|chunk| ids.range(chunk.ids.0..=chunk.ids.1).next().is_some())
            .filter(|event| ids.contains(&event.id))
    }

    pub fn starting_at(&self, tick: Tick) -> impl Iterator<Item = &Event> {
        self.starting_within(tick..tick + Tick(1))
    }

    /// The first event at or after `tick`.
    pub fn cursor_at(&self, tick: Tick) -> Cursor {
        let chunk = self.chunks.partition_point(|chunk| chunk.last().tick < tick);
        let index =
            self.chunks.get(chunk).map_or(0, |chunk| chunk.events.partition_point(|event| event.tick < tick));
        Cursor { chunk, index }
    }

    /// Moves `cursor` to the first event at or after it, skipping notes unless `notes` is set, and returns that event.
    pub fn settle(&self, cursor: &mut Cursor, notes: bool) -> Option<&Event> {
        loop {
            let chunk = self.chunks.get(cursor.chunk)?;
            match chunk.events.get(cursor.index) {
                Some(event) if notes || event.body.note().is_none() => return Some(event),
                Some(_) if chunk.notes < chunk.events.len() => cursor.index += 1,
                _ => *cursor = Cursor { chunk: cursor.chunk + 1, index: 0 },
            }
        }
    }

    /// Returns the event at `cursor` and advances the cursor. Call [`Self::settle`] first.
    pub fn take(&self, cursor: &mut Cursor) -> Option<&Event> {
        cursor.index += 1;
        self.chunks.get(cursor.chunk)?.events.get(cursor.index - 1)
    }

    /// Each chunk as a list, with a key that is unique for as long as that list is held. Versions of a list
    /// share the chunks that no edit has touched, so the key can be used for caching.
    pub fn pieces(&self) -> impl Iterator<Item = (usize, Self)> {
        self.chunks.iter().map(|chunk| (Arc::as_ptr(chunk).addr(), Self { chunks: vec![Arc::clone(chunk)] }))
    }

    /// The address and the size in bytes of each chunk.
    pub(super) fn chunk_sizes(&self) -> impl Iterator<Item = (usize, usize)> {
        let bytes = |chunk: &EventChunk| {
            size_of_val(chunk)
                + size_of_val(&chunk.events[..])
                + chunk.expression_points * size_of::<(Tick, i16)>()
        };
        self.chunks.iter().map(move |chunk| (Arc::as_ptr(chunk).addr(), bytes(chunk)))
    }

    pub fn len(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.events.len()).sum()
    }

    pub fn count_within(&self, span: Range<Tick>) -> usize {
        self.summaries(span, |chunk| chunk.events.len(), |_| 1).sum()
    }

    pub fn note_count_within(&self, span: Range<Tick>) -> usize {
        self.summaries(span, |chunk| chunk.notes, |event| event.body.note().is_some().into()).sum()
    }

    /// The first and the last start.
    pub fn starts(&self) -> Option<(Tick, Tick)> {
        Some((self.chunks.first()?.events[0].tick, self.chunks.last()?.last().tick))
    }

    /// The last end of the events that start within `span`.
    pub fn end_within(&self, span: Range<Tick>) -> Option<Tick> {
        self.summaries(span, |chunk| chunk.end, Event::end).max()
    }

    /// A bit for each key that has a note.
    pub fn key_bits(&self) -> u128 {
        self.chunks.iter().fold(0, |bits, chunk| bits | chunk.key_bits)
    }

    /// The lowest and the highest note.
    pub fn keys(&self) -> Option<(Key, Key)> {
        self.chunks.iter().filter_map(|chunk| chunk.keys).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    pub fn controls_fingerprint(&self, span: Range<Tick>) -> u64 {
        self.summaries(span, |chunk| chunk.controls_fingerprint, control_hash).fold(0, u64::wrapping_add)
    }
}

impl PartialEq for EventList {
    fn eq(&self, other: &Self) -> bool {
        let shared = self.chunks.iter().zip(&other.chunks).take_while(|(a, b)| Arc::ptr_eq(a, b)).count();
        let [mine, theirs] =
            [self, other].map(|list| list.chunks[shared..].iter().flat_map(|chunk| &chunk.events));
        mine.eq(theirs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        midi::{Channel, Velocity},
        song::{EventBody, EventOrder},
    };

    fn note(id: u32, tick: i64) -> Event {
        let note = Note::new(Channel::FIRST, Key::MIDDLE_C, Velocity::DEFAULT, Tick(10));
        Event { id: EventId(id), order: EventOrder(id), tick: Tick(tick), body: EventBody::Note(note) }
    }

    #[test]
    fn an_edit_copies_only_the_runs_it_touches() {
        let before = EventList::new((0..100_000).map(|id| note(id, id.into())).collect());
        let mut after = before.clone();
        after.splice(vec![note(7, 7).place()], vec![note(7, 50_000)]);
        let shared = |chunk| before.chunks.iter().any(|old| Arc::ptr_eq(old, chunk));
        assert!(after.chunks.iter().filter(|chunk| !shared(chunk)).count() <= 3);
        assert!(after.iter().is_sorted_by_key(Event::place));
        assert_eq!(after.len(), 100_000);
        let ids: Vec<_> = after.starting_at(Tick(50_000)).map(|event| event.id.0).collect();
        assert_eq!(ids, [7, 50_000]);
        assert_eq!(after.touching(Tick(1000)..Tick(1001)).count(), 11);
    }
}
