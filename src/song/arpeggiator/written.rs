//! Arpeggiates the notes in clips. The engine and MIDI export get a copy of the song with the arpeggio in
//! place of those notes, so seeking, looping and mixdown need no special handling.

use super::{Arpeggiator, Arpeggio, grace};
use crate::{
    dsp::noise::scramble,
    song::{
        Clip, ClipId, Event, EventBody, EventId, EventList, EventOrder, Note, Song, Tick, Timeline, Track,
        grid::Grid,
    },
};
use std::{collections::HashMap, ops::Range, sync::Arc};

/// Over four hours of sixty-fourths at 120 bpm.
const LONGEST_ARPEGGIO: usize = 500_000;

impl Song {
    /// A copy of the song with each arpeggiator's output in place of its input, and with lanes in place of macros. Do
    /// not call this on the result again.
    pub fn as_played(&self, timeline: &Timeline) -> Self {
        let mut song = self.with_macros_as_lanes();
        for track in &mut song.tracks {
            if let Some(notes) = self.arpeggio_of(track, timeline) {
                Arc::make_mut(track).play_instead(notes);
            }
        }
        song
    }

    /// The output of the track's arpeggiator, if it has one.
    pub fn arpeggio_of(&self, track: &Track, timeline: &Timeline) -> Option<Vec<(Tick, Note)>> {
        let arpeggiator = track.arpeggiator.as_ref()?;
        Some(track.arpeggiate(arpeggiator, arpeggiator.grid(timeline, self.division.quarter()), |_| true))
    }
}

impl Track {
    /// Arpeggiates the notes that `is_included` accepts. The result stays within the range of the track's clips.
    pub fn arpeggiate(
        &self,
        arpeggiator: &Arpeggiator,
        grid: Grid,
        is_included: impl Fn(EventId) -> bool,
    ) -> Vec<(Tick, Note)> {
        let (mut moves, reach) = (self.key_moves(is_included).into_iter().peekable(), self.reach());
        let (mut arpeggio, mut notes) = (Arpeggio::default(), Vec::new());
        let mut line = grid.line_from(reach.start);
        for _ in 0..LONGEST_ARPEGGIO {
            if !arpeggio.is_running() {
                line = moves.peek().map_or(reach.end, |(tick, ..)| grid.floor(*tick).max(line));
            }
            if line >= reach.end {
                break;
            }
            let step = line..grid.next(line);
            // A latched chord ends where the track has no clip.
            arpeggio.set_latch(
                arpeggiator.motion.latch
                    && self
                        .clips
                        .iter()
                        .any(|clip| !clip.is_fixed && !clip.is_muted && clip.span.contains(&line)),
            );
            while let Some((_, is_press, note)) = moves.next_if(|(tick, ..)| *tick <= line + grace(&step)) {
                match is_press {
                    true => arpeggio.press(note.channel, note.key, note.velocity),
                    false => arpeggio.lift(note.channel, note.key),
                }
            }
            let within = |note: Note| (line, Note { length: note.length.min(reach.end - line), ..note });
            notes.extend(arpeggio.step(arpeggiator, &step).map(within));
            line = step.end;
        }
        end_before_restrikes(&mut notes);
        notes
    }

    /// Every note start and end, in time order. Within a tick, ends come first.
    fn key_moves(&self, is_included: impl Fn(EventId) -> bool) -> Vec<(Tick, bool, &Note)> {
        let notes = self
            .notes(Tick::ZERO..Tick::LAST)
            .filter(|(tick, event, note)| is_included(event.id) && note.plays_at(*tick));
        let mut moves = Vec::from_iter(notes.flat_map(|(tick, _, note)| {
            [(tick, true, note), (tick + note.length.max(Tick(1)), false, note)]
        }));
        moves.sort_by_key(|&(tick, is_press, _)| (tick, is_press));
        moves
    }

    fn reach(&self) -> Range<Tick> {
        self.clips.iter().map(|clip| clip.span.start).min().unwrap_or_default()..self.end()
    }

    fn play_instead(&mut self, notes: Vec<(Tick, Note)>) {
        // The id is the same in every revision of the song, so a note keeps sounding through an edit.
        let event = |(tick, note): (Tick, Note)| Event {
            id: EventId(scramble(self.id.0) ^ tick.0 as u32),
            order: EventOrder::LAST,
            tick,
            body: EventBody::Note(note),
        };
        let events = EventList::new(notes.into_iter().map(event).collect());
        let arpeggio = Clip::new(ClipId(0), Tick::ZERO, self.reach(), events);
        for clip in &mut self.clips {
            clip.pattern = EventList::new(clip.pattern.controls().cloned().collect());
        }
        self.clips.push(arpeggio);
    }
}

/// Shortens notes that overlap on one key, since MIDI cannot tell them apart.
fn end_before_restrikes(notes: &mut [(Tick, Note)]) {
    let mut next_starts = HashMap::new();
    for (tick, note) in notes.iter_mut().rev() {
        if let Some(next) = next_starts.insert((note.channel, note.key), *tick) {
            note.length = note.length.min(next - *tick);
        }
    }
}
