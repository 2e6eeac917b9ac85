//! Reads all of a song's clips as one stream in playing order, without allocating.

use super::{Event, Lap, Song, Tick, event::EventSortKey, event_list::Cursor};
use std::{cmp::Reverse, collections::BinaryHeap};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ClipCursor {
    /// In song time.
    place: EventSortKey,
    track: usize,
    clip: usize,
    lap: i64,
    cursor: Cursor,
}

/// A reader is valid only for the song that it was created from.
pub struct EventReader {
    heads: BinaryHeap<Reverse<ClipCursor>>,
    notes: bool,
}

impl EventReader {
    pub fn of_everything(song: &Song) -> Self {
        let clips = song.tracks.iter().map(|track| track.event_clips().len()).sum();
        let mut reader = Self { heads: BinaryHeap::with_capacity(clips), notes: true };
        reader.seek(song, Tick::ZERO);
        reader
    }

    /// A reader that skips notes.
    pub fn of_controls(song: &Song) -> Self {
        let mut reader = Self { notes: false, ..Self::of_everything(song) };
        reader.seek(song, Tick::ZERO);
        reader
    }

    pub fn seek(&mut self, song: &Song, tick: Tick) {
        self.heads.clear();
        for (track, clips) in song.tracks.iter().map(|track| track.event_clips()).enumerate() {
            for (index, clip) in clips.iter().enumerate() {
                if !clip.is_muted {
                    let number = clip.lap_number(tick.max(clip.span.start));
                    let Lap { origin, window } = clip.lap(number);
                    self.queue(
                        song,
                        (track, index),
                        number,
                        clip.pattern.cursor_at((tick - origin).max(window.start)),
                    );
                }
            }
        }
    }

    /// Queues the clip's next event, from this lap or else the next. If both have none, no later lap has one.
    fn queue(&mut self, song: &Song, (track, index): (usize, usize), first_lap: i64, mut cursor: Cursor) {
        let clip = &song.tracks[track].clips[index];
        for lap in first_lap..=first_lap + i64::from(clip.looped.is_some()) {
            let Lap { origin, window } = clip.lap(lap);
            if lap > first_lap {
                cursor = clip.pattern.cursor_at(window.start);
            }
            if let Some(event) =
                clip.pattern.settle(&mut cursor, self.notes).filter(|event| event.tick < window.end)
            {
                let place = (origin + event.tick, event.order, event.id);
                return self.heads.push(Reverse(ClipCursor { place, track, clip: index, lap, cursor }));
            }
        }
    }

    /// The song time of the next event.
    pub fn next_tick(&self) -> Option<Tick> {
        self.heads.peek().map(|Reverse(head)| head.place.0)
    }

    /// The next event if it is before `limit`, with its track's index and its song time.
    pub fn next_before<'a>(&mut self, song: &'a Song, limit: Tick) -> Option<(usize, Tick, &'a Event)> {
        self.heads.peek().filter(|Reverse(head)| head.place.0 < limit)?;
        let Reverse(ClipCursor { place, track, clip, lap, mut cursor }) = self.heads.pop()?;
        let event = song.tracks[track].clips[clip].pattern.take(&mut cursor)?;
        self.queue(song, (track, clip), lap, cursor);
        Some((track, place.0, event))
    }
}
