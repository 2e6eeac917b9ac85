//! The undo stack, which is limited by the memory that it holds.

use super::{Selection, Song, Timeline, document::Revision, memory};
use std::{collections::VecDeque, sync::Arc};

/// This holds tens of thousands of ordinary edits, or about ten edits of a million notes each.
pub const UNDO_MEMORY_BYTES: usize = 500_000_000;

#[derive(Clone)]
pub struct DocumentState {
    pub song: Song,
    pub timeline: Arc<Timeline>,
    pub selection: Arc<Selection>,
    pub revision: Revision,
    /// The revision after the last edit, before any `Document::extend_last_step`.
    pub edited: Revision,
}

impl DocumentState {
    fn bytes_not_shared_with(&self, next: &Self) -> usize {
        size_of::<UndoStep>()
            + memory::of_song(&self.song, &next.song)
            + memory::unless_shared(&self.timeline, &next.timeline, memory::of_timeline)
            + memory::unless_shared(&self.selection, &next.selection, memory::of_selection)
    }
}

struct UndoStep {
    name: &'static str,
    before: DocumentState,
    /// The memory that dropping this step frees. It is 0 for the newest step, whose result can still change.
    bytes: usize,
}

pub struct UndoStack {
    steps: VecDeque<UndoStep>,
    bytes: usize,
    limit: usize,
    has_dropped_steps: bool,
}

impl UndoStack {
    pub fn with_limit(limit: usize) -> Self {
        Self { steps: VecDeque::new(), bytes: 0, limit, has_dropped_steps: false }
    }

    /// Drops the oldest steps if the stack is over its limit. The newest step is kept whatever its size.
    pub fn push(&mut self, name: &'static str, before: DocumentState) {
        if let Some(last) = self.steps.back_mut() {
            last.bytes = last.before.bytes_not_shared_with(&before);
            self.bytes += last.bytes;
        }
        self.steps.push_back(UndoStep { name, before, bytes: 0 });
        while self.bytes > self.limit
            && let Some(oldest) = self.steps.pop_front()
        {
            self.bytes -= oldest.bytes;
            self.has_dropped_steps = true;
        }
    }

    pub fn pop(&mut self) -> Option<(&'static str, DocumentState)> {
        let step = self.steps.pop_back()?;
        if let Some(last) = self.steps.back_mut() {
            self.bytes -= std::mem::take(&mut last.bytes);
        }
        Some((step.name, step.before))
    }

    pub fn last_name(&self) -> Option<&'static str> {
        self.steps.back().map(|step| step.name)
    }

    pub fn has_dropped_steps(&self) -> bool {
        self.has_dropped_steps
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::song::{Clip, ClipId, Event, EventBody, EventId, EventList, EventOrder, Meta, MetaKind, Tick};

    const EVENTS: u32 = 10_000;
    const ALL_EVENTS_BYTES: usize = EVENTS as usize * size_of::<Event>();

    fn event(id: u32, tick: i64) -> Event {
        let body = EventBody::Meta(Meta::new(MetaKind::LYRIC, b"la"));
        Event { id: EventId(id), tick: Tick(tick), order: EventOrder(id), body }
    }

    fn state_with(events: EventList) -> DocumentState {
        let mut song = Song::default();
        let timeline = Arc::new(Timeline::of(&song));
        let clip = Clip::new(ClipId(1), Tick::ZERO, Tick::ZERO..Tick(20_000), events);
        Arc::make_mut(&mut song.tracks[0]).clips = vec![clip];
        DocumentState { song, timeline, selection: Arc::default(), revision: 0, edited: 0 }
    }

    fn all_new_events() -> EventList {
        EventList::new((0..EVENTS).map(|id| event(id, id.into())).collect())
    }

    fn revisions_in(mut stack: UndoStack) -> Vec<Revision> {
        let revisions = std::iter::from_fn(|| stack.pop()).map(|(_, state)| state.revision).collect();
        assert_eq!(stack.bytes, 0);
        revisions
    }

    #[test]
    fn large_edits_push_out_the_oldest_steps() {
        for (limit, kept) in [(ALL_EVENTS_BYTES * 7 / 2, vec![9, 8, 7, 6]), (0, vec![9])] {
            let mut stack = UndoStack::with_limit(limit);
            for revision in 0..10 {
                stack.push("Move", DocumentState { revision, ..state_with(all_new_events()) });
            }
            assert!(stack.has_dropped_steps());
            assert_eq!(revisions_in(stack), kept);
        }
    }

    #[test]
    fn small_edits_are_not_charged_for_the_events_that_they_share() {
        let (mut stack, mut events) = (UndoStack::with_limit(ALL_EVENTS_BYTES * 7 / 2), all_new_events());
        for step in 0..50 {
            events.splice(Vec::new(), vec![event(EVENTS + step, (step * 199).into())]);
            stack.push("Draw", state_with(events.clone()));
        }
        assert!(!stack.has_dropped_steps());
        assert_eq!(revisions_in(stack).len(), 50);
    }
}
