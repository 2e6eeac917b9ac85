//! The composing aids, as edits of the current track. Each is one undo step until [`Workstation::finish_step`], so that
//! it can be previewed and reverted.

use super::{
    Workstation,
    generate::{Generator, GeneratorContext, OldNotes},
    scale::Scale,
};
use crate::{
    midi::Channel,
    song::{
        Editor, EventBody, EventId, Note, Selection, Tick, Track, arpeggiator::Arpeggiator, tuning::Tuning,
    },
};
use std::ops::Range;

/// Notes that start within a quarter note divided by this number count as one chord.
const CHORD: i64 = 16;

/// The scale is detected from the notes within this many quarter notes.
const NEIGHBOURHOOD: i64 = 32;

/// The transport state to restore after a range has been previewed.
pub struct SavedTransport {
    position: Tick,
    looped: Option<Range<Tick>>,
}

impl Workstation {
    pub fn set_tuning(&mut self, tuning: Tuning) {
        self.amend("Tuning", |editor| editor.set_tuning(tuning));
    }

    pub fn set_arpeggiator(&mut self, arpeggiator: Option<Arpeggiator>) {
        if let Some(id) = self.selected_tracks.track() {
            self.amend("Arpeggiator", |editor| editor.set_arpeggiator(id, arpeggiator));
        }
    }

    /// The track's selected notes, or all its notes if none is selected.
    fn target_notes(&self, track: &Track) -> Selection {
        let all: Selection = track.notes(Tick::ZERO..Tick::LAST).map(|(_, event, _)| event.id).collect();
        Some(&all & self.selection()).filter(|selected| !selected.is_empty()).unwrap_or(all)
    }

    /// Replaces the selection with its arpeggio and returns the note count. If the track has a live arpeggiator, the
    /// whole track is converted and the arpeggiator is switched off.
    pub fn write_arpeggio(&mut self, arpeggiator: &Arpeggiator) -> usize {
        let Some(track) = self.current_track().cloned() else { return 0 };
        let chords = match track.arpeggiator {
            Some(_) => notes_within(&track, &(Tick::ZERO..Tick::LAST)).collect(),
            None => self.target_notes(&track),
        };
        let grid = arpeggiator.grid(self.timeline(), self.song().division.quarter());
        let mut notes = track.arpeggiate(arpeggiator, grid, |id| chords.contains(&id));
        // The arpeggio is written once into each pattern, and repeats with it.
        notes.retain(|(tick, _)| !track.is_repeat_at(*tick, Tick::ZERO));
        self.replace_notes("Arpeggiate", &track, &chords, &notes, |editor| {
            editor.set_arpeggiator(track.id, None)
        });
        notes.len()
    }

    /// Generates notes in `span`. Returns their count, or the reason why there are none.
    pub fn generate(&mut self, generator: &Generator, span: Range<Tick>) -> Result<usize, &'static str> {
        let track = self.current_track().cloned().ok_or("Select a track first")?;
        let channel = track.channel.ok_or("This track cannot hold notes")?;
        let model = if generator.recipe.learns() { self.top_line(&track) } else { Vec::new() };
        if generator.recipe.learns() && model.is_empty() {
            return Err("There is nothing to learn from: draw or record some notes first");
        }
        self.amend("Generate", |editor| editor.flatten_repeats_within(track.id, span.clone()));
        let track = self.current_track().cloned().unwrap_or(track);
        let old = notes_within(&track, &span).filter(|_| generator.recipe.old == OldNotes::Replace).collect();
        let (timeline, quarter) = (self.timeline(), self.song().division.quarter());
        let notes = generator.notes(&GeneratorContext { span, timeline, quarter, channel, model: &model });
        if notes.is_empty() {
            return Err("No notes generated: turn on a rhythm step, or widen the key range");
        }
        self.replace_notes("Generate", &track, &old, &notes, |_| {});
        Ok(notes.len())
    }

    /// The scale of the music around `span`. Many files have no key signature, or C major for any key.
    pub fn scale_around(&self, span: &Range<Tick>) -> Scale {
        let reach = Tick(NEIGHBOURHOOD * self.song().division.quarter().0);
        let (around, mut weights) = (span.start - reach..span.end + reach, [0; 12]);
        let notes = self.song().tracks.iter().flat_map(|track| track.notes(around.clone()));
        for (.., note) in notes.filter(|(.., note)| note.channel != Channel::DRUMS) {
            weights[note.key.pitch_class()] += note.length.min(reach).0;
        }
        Scale::from(self.timeline().key_at(span.start).unwrap_or_default()).fitted_to(weights)
    }

    /// The highest note of each chord among the target notes.
    fn top_line(&self, track: &Track) -> Vec<(Tick, Note)> {
        let (meant, reach) = (self.target_notes(track), Tick(self.song().division.quarter().0 / CHORD));
        let notes = track.notes(Tick::ZERO..Tick::LAST).filter(|(_, event, _)| meant.contains(&event.id));
        let mut line = Vec::from_iter(notes.map(|(tick, _, note)| (tick, note.clone())));
        line.sort_by_key(|&(tick, _)| tick);
        line.dedup_by(|(tick, note), (start, top)| {
            let is_same_chord = *tick - *start <= reach;
            if is_same_chord && note.key > top.key {
                *top = note.clone();
            }
            is_same_chord
        });
        line
    }

    /// Replaces `old` with `new` and selects the new notes.
    fn replace_notes(
        &mut self,
        step: &'static str,
        track: &Track,
        old: &Selection,
        new: &[(Tick, Note)],
        also: impl FnOnce(&mut Editor),
    ) {
        let before = self.document.revision();
        let added = self.amend(step, |editor| {
            also(editor);
            editor.remove(old);
            editor.insert(track.id, new.iter().map(|(tick, note)| (*tick, EventBody::Note(note.clone()))))
        });
        if self.document.revision() != before {
            self.select(added);
        }
    }

    /// Loops `span` until [`Self::end_listening`].
    pub fn listen(&mut self, span: Range<Tick>) -> SavedTransport {
        let before = SavedTransport { position: self.position(), looped: self.player.looped().cloned() };
        self.player.seek(span.start);
        self.player.set_loop(Some(span));
        self.player.set_playing(true);
        before
    }

    pub fn end_listening(&mut self, SavedTransport { position, looped }: SavedTransport) {
        self.player.set_playing(false);
        self.player.set_loop(looped);
        self.player.seek(position);
    }
}

/// The notes that start within `span`.
fn notes_within<'a>(track: &'a Track, span: &'a Range<Tick>) -> impl Iterator<Item = EventId> + 'a {
    track.notes(span.clone()).filter(|(tick, ..)| span.contains(tick)).map(|(_, event, _)| event.id)
}
