//! Runs the transcription steps for one part, a bar at a time.

use super::{
    BarCache, HeadShape, Notehead, Pitch, Pulse, PulseSpan, Quantization, Register, ScoreBar, ScoreBars,
    ScorePart, Staff, accidentals,
    bar_onsets::{BarOnsets, QuantizedNote},
    beams, drums,
    ends::{self, EndQuantizer},
    entries, lyrics, spelling,
    time::ScorePlace,
    voices::{self, NoteInBar, VoiceChord},
};
use crate::song::{EventId, Tick};
use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap, HashSet},
    rc::Rc,
};

/// A note with its staff, spelling, and notated start and end.
#[derive(Clone, Copy)]
struct NotatedNote {
    head: Notehead,
    staff: usize,
    start: ScorePlace,
    end: ScorePlace,
    is_exact: bool,
    is_end_quantized: bool,
}

/// One bar's notes, assigned to voices. The notes held over from earlier bars include some that an earlier bar
/// has cut short. Removing those here would make each bar depend on all previous bars.
struct VoicedBar {
    staves: Vec<[Vec<VoiceChord>; 2]>,
    /// For each staff, the step of every note.
    steps: Vec<Vec<i32>>,
    /// The bar in which each note that is held into this one begins.
    held_from: HashMap<EventId, i64>,
    tied_on: HashSet<EventId>,
}

pub struct Transcriber {
    pub part: ScorePart,
    bars: ScoreBars,
    quantization: Quantization,
    onset_cache: BarCache<BarOnsets>,
    written: BarCache<Vec<NotatedNote>>,
    voiced: BarCache<VoicedBar>,
    /// The last bar that each long note is known to be tied into.
    reached: RefCell<HashMap<EventId, i64>>,
}

impl Transcriber {
    pub fn new(part: ScorePart, bars: ScoreBars, quantization: Quantization) -> Self {
        let (onset_cache, written, voiced, reached) = Default::default();
        Self { part, bars, quantization, onset_cache, written, voiced, reached }
    }

    /// The part's staves in the bar with this number.
    pub fn measure(&self, number: i64) -> Vec<Staff> {
        let bar = self.bars.bar(number);
        (0..self.part.clefs.len()).map(|staff| self.staff(&bar, staff)).collect()
    }

    pub fn has_notes_in(&self, number: i64) -> bool {
        (0..self.part.clefs.len()).any(|staff| !self.voices(number, staff).is_empty())
    }

    #[cfg(test)]
    pub fn bars_analyzed(&self) -> Vec<i64> {
        self.onset_cache.bars()
    }

    fn staff(&self, bar: &ScoreBar, staff: usize) -> Staff {
        let (hearing, mut chords) = (self.hearing(bar.number), self.voices(bar.number, staff));
        chords.resize(chords.len().max(1), Vec::new());
        let tuplets = &hearing.rhythms[staff].tuplets;
        let mut voices = Vec::from_iter(chords.iter().map(|chords| entries::write(chords, bar, tuplets)));
        let [before, register, after] = [-1, 0, 1].map(|by| self.register((bar.number + by).max(1), staff));
        entries::hide_idle_rests(&mut voices, bar);
        voices.iter_mut().for_each(|voice| beams::join(voice, bar));
        beams::set_stem_directions(&mut voices, register);
        if !self.part.is_drums() {
            accidentals::mark(&mut voices, bar.key, self.pitches_before(bar, staff).into_iter());
        }
        if staff == 0 {
            lyrics::underlay(&mut voices, &self.part.lyrics, [bar, &self.bars.bar(bar.number + 1)]);
        }
        Staff { register, neighbours: [before, after], voices }
    }

    /// The previous bar's pitches, for courtesy accidentals. Empty after a change of key signature, which makes
    /// those unnecessary.
    fn pitches_before(&self, bar: &ScoreBar, staff: usize) -> Vec<Pitch> {
        let Some(before) = self.bars.before(bar).filter(|before| before.key.sharps == bar.key.sharps) else {
            return Vec::new();
        };
        self.written(before.number)
            .iter()
            .filter(|own| own.staff == staff)
            .map(|own| own.head.pitch)
            .collect()
    }

    fn register(&self, number: i64, staff: usize) -> Register {
        let around = [-1, 0, 1].map(|by| (number + by >= 1).then(|| self.voiced(number + by)));
        let steps = around.each_ref().map(|bar| bar.as_ref().map_or(&[][..], |bar| &bar.steps[staff]));
        Register::from(self.part.clefs[staff]).for_bar(steps, self.part.changes_clef)
    }

    /// The voices that have notes.
    fn voices(&self, number: i64, staff: usize) -> Vec<Vec<VoiceChord>> {
        let voiced = self.voiced(number);
        let arrives = |head: &Notehead| {
            voiced.held_from.get(&head.id).is_none_or(|&from| self.is_tied(head.id, from, number))
        };
        let mut voices = voiced.staves[staff].to_vec();
        for chords in &mut voices {
            chords.iter_mut().for_each(|chord| chord.heads.retain(arrives));
            chords.retain(|chord| !chord.heads.is_empty());
        }
        voices.retain(|chords| !chords.is_empty());
        voices
    }

    /// Whether a note is tied over every bar line between these bars.
    fn is_tied(&self, id: EventId, from: i64, to: i64) -> bool {
        let known = self.reached.borrow().get(&id).copied().unwrap_or(from);
        let reached = (known..to).find(|&number| !self.voiced(number).tied_on.contains(&id)).unwrap_or(to);
        self.reached.borrow_mut().insert(id, reached.max(known));
        reached == to
    }

    fn voiced(&self, number: i64) -> Rc<VoicedBar> {
        self.voiced.get(number, || {
            let (bar, held) = (self.bars.bar(number), self.held_into(number));
            let notes = [&held[..], &self.written(number)].concat();
            let on = |staff| notes.iter().filter(move |note| note.staff == staff);
            let share = |staff| {
                voices::share(on(staff).map(|note| note.within(&bar)).collect(), self.part.is_drums())
            };
            let staves = Vec::from_iter((0..self.part.clefs.len()).map(share));
            let closing =
                staves.iter().flatten().filter_map(|voice| voice.last()).flat_map(|last| &last.heads);
            VoicedBar {
                tied_on: closing.filter(|head| head.is_tied_to_next).map(|head| head.id).collect(),
                steps: (0..staves.len())
                    .map(|staff| on(staff).map(|own| own.head.pitch.step).collect())
                    .collect(),
                held_from: held.iter().map(|note| (note.head.id, note.start.bar)).collect(),
                staves,
            }
        })
    }

    /// The notes that are held into a bar. A note is never notated beyond the bar in which it, or another note
    /// of its chord, is released.
    fn held_into(&self, number: i64) -> Vec<NotatedNote> {
        let line = self.bars.bar(number).ticks.start;
        let sounding = self.part.tracks.iter().flat_map(|track| track.notes(line + Tick(1)..line));
        let begun = sounding.map(|(start, ..)| self.bars.number_at(start));
        let bars = BTreeSet::from_iter(begun.flat_map(|played| [played, played + 1]));
        let line = ScorePlace { bar: number, pulse: Pulse::ZERO };
        let held =
            |&from: &i64| Vec::from_iter(self.written(from).iter().filter(|note| note.end > line).copied());
        bars.range(..number).flat_map(held).collect()
    }

    /// The notes that are written as beginning in a bar, in order.
    fn written(&self, number: i64) -> Rc<Vec<NotatedNote>> {
        self.written.get(number, || {
            let bar = self.bars.bar(number);
            let mut struck = self.struck(&bar);
            let together = |a: &QuantizedNote, b: &QuantizedNote| {
                (a.place, a.staff, a.is_exact) == (b.place, b.staff, b.is_exact)
            };
            struck.chunk_by_mut(together).for_each(|chord| ends::release_together(chord, &bar));
            let keys = Vec::from_iter(struck.iter().map(|own| (own.place, own.note.key)));
            let names: Vec<_> = if self.part.is_drums() {
                keys.iter().map(|&(_, key)| drums::place_of(key)).collect()
            } else {
                spelling::spell(&keys, bar.key).into_iter().map(|pitch| (pitch, HeadShape::Round)).collect()
            };
            struck.iter().zip(names).map(|(struck, name)| self.write(struck, name, &bar)).collect()
        })
    }

    fn struck(&self, bar: &ScoreBar) -> Vec<QuantizedNote> {
        let hearing = self.hearing(bar.number);
        let mut struck = Vec::from_iter(hearing.notes.iter().filter(|own| own.place < bar.length()).copied());
        if let Some(before) = self.bars.before(bar) {
            let hearing = self.hearing(before.number);
            let early = hearing.notes.iter().filter(|own| own.place == before.length());
            struck.extend(early.map(|&own| QuantizedNote { place: Pulse::ZERO, ..own }));
        }
        struck.sort_by_key(|own| (own.place, own.staff, own.is_exact));
        struck
    }

    fn write(
        &self,
        struck: &QuantizedNote,
        (pitch, shape): (Pitch, HeadShape),
        bar: &ScoreBar,
    ) -> NotatedNote {
        let QuantizedNote { note, staff, place, is_exact } = *struck;
        let (id, track, key) = (note.id, note.track, note.key);
        let head = Notehead {
            id,
            track,
            key,
            pitch,
            shape,
            accidental: None,
            is_tied_from: false,
            is_tied_to_next: false,
        };
        let end = self.end(struck, bar);
        // Many programs end each note a tick early.
        let is_end_quantized = !is_exact || self.bars.bar(end.bar).tick(end.pulse).0.abs_diff(note.end.0) > 1;
        NotatedNote {
            head,
            staff,
            start: ScorePlace { bar: bar.number, pulse: place },
            end,
            is_exact,
            is_end_quantized,
        }
    }

    fn end(&self, struck: &QuantizedNote, first: &ScoreBar) -> ScorePlace {
        // The played length of a drum note is ignored.
        let released = if self.part.is_drums() { first.ticks.start } else { struck.note.end };
        let last = &self.bars.bar(self.bars.number_at(released - Tick(1)).max(first.number));
        let hearing = self.hearing(last.number);
        let end_quantizer = EndQuantizer {
            bar: last,
            rhythm: &hearing.rhythms[struck.staff],
            quantization: self.quantization,
        };
        let pulse = if self.part.is_drums() {
            end_quantizer.next_beat(struck.place)
        } else if last.number == first.number {
            end_quantizer.end(struck.place, released, struck.is_exact)
        } else {
            let start = Pulse(last.pulses(first.tick(struck.place)).round() as i64).min(Pulse(-1));
            end_quantizer.end(start, released, struck.is_exact)
        };
        ScorePlace { bar: last.number, pulse }
    }

    fn hearing(&self, number: i64) -> Rc<BarOnsets> {
        self.onset_cache.get(number, || BarOnsets::of(&self.part, &self.bars.bar(number), self.quantization))
    }
}

impl NotatedNote {
    fn within(&self, bar: &ScoreBar) -> NoteInBar {
        let is_tied_from = self.start.bar < bar.number;
        let is_tied_to_next = self.end > ScorePlace { bar: bar.number + 1, pulse: Pulse::ZERO };
        let start = if is_tied_from { Pulse::ZERO } else { self.start.pulse };
        let end = if self.end.bar > bar.number { bar.length() } else { self.end.pulse };
        NoteInBar {
            head: Notehead { is_tied_from, is_tied_to_next, ..self.head },
            span: PulseSpan::new(start, end),
            is_exact: self.is_exact,
            is_end_quantized: self.is_end_quantized,
        }
    }
}
