//! Writes a voice as notes and rests whose values show the beat, with ties where a single value is not enough.

use super::{NotatedValue, Notehead, Pulse, PulseSpan, ScoreBar, StaffEntry, Tuplet, voices::VoiceChord};

struct EntryWriter<'a> {
    bar: &'a ScoreBar,
    /// The staff's tuplets that this voice uses.
    tuplets: Vec<Tuplet>,
    entries: Vec<StaffEntry>,
}

/// Converts one voice's chords to notes and rests that fill the bar.
pub fn write(chords: &[VoiceChord], bar: &ScoreBar, tuplets: &[Tuplet]) -> Vec<StaffEntry> {
    if chords.is_empty() {
        return vec![StaffEntry::rest(bar.span(), None, None)];
    }
    let edges = || chords.iter().flat_map(|chord| [chord.span.start, chord.span.end]);
    let is_needed = |tuplet: &&Tuplet| {
        edges().any(|edge| tuplet.span.surrounds(edge) && !edge.is_multiple_of(Pulse::SHORTEST))
    };
    let tuplets = tuplets.iter().filter(is_needed).copied().collect();
    let (mut writer, mut reached) = (EntryWriter { bar, tuplets, entries: Vec::new() }, Pulse::ZERO);
    for chord in chords {
        writer.rest(PulseSpan::new(reached, chord.span.start));
        writer.chord(chord);
        reached = chord.span.end;
    }
    writer.rest(PulseSpan::new(reached, bar.length()));
    writer.entries
}

/// Hides the rests of the less active voice that cover a whole beat or duplicate a rest in the other voice.
pub fn hide_idle_rests(voices: &mut [Vec<StaffEntry>], bar: &ScoreBar) {
    let [upper, lower] = voices else { return };
    let sounding = |voice: &[StaffEntry]| {
        voice.iter().filter(|entry| !entry.is_rest()).map(|entry| entry.span.length().0).sum::<i64>()
    };
    let (main, lesser) = if sounding(upper) >= sounding(lower) { (upper, lower) } else { (lower, upper) };
    let beats = bar.beats();
    for rest in lesser.iter_mut().filter(|entry| entry.is_rest() && entry.tuplet.is_none()) {
        rest.is_hidden = beats.iter().any(|&beat| rest.span.holds(beat))
            || main.iter().any(|other| other.is_rest() && other.span == rest.span);
    }
}

impl EntryWriter<'_> {
    fn rest(&mut self, span: PulseSpan) {
        if span.start < span.end {
            self.cut(span, self.bar.span(), None, true);
        }
    }

    fn chord(&mut self, chord: &VoiceChord) {
        let first = self.entries.len();
        self.cut(chord.span, self.bar.span(), None, false);
        for entry in &mut self.entries[first..] {
            entry.heads.extend(chord.heads.iter().map(|&head| Notehead {
                is_tied_from: head.is_tied_from || entry.span.start > chord.span.start,
                is_tied_to_next: head.is_tied_to_next || entry.span.end < chord.span.end,
                ..head
            }));
            entry.heads.sort_by_key(|head| (head.pitch, head.shape, head.id));
        }
    }

    /// Writes `piece`, which lies within `level`. `level` is a subdivision of the meter, or of the tuplet `within`.
    fn cut(&mut self, piece: PulseSpan, level: PulseSpan, within: Option<Tuplet>, is_rest: bool) {
        let begun = self.tuplets.iter().copied().find(|tuplet| tuplet.span == level);
        let tuplet = within.or(begun);
        let parts = match (within, begun) {
            (Some(_), _) if begun.is_none() => level.split(2),
            (_, Some(begun)) => level.split(begun.count),
            _ => self.bar.divide(level),
        };
        let is_single = |piece: PulseSpan| {
            let value = self.value(piece, tuplet)?;
            let is_clear = if is_rest { rest_shows_beat } else { note_shows_beat };
            (piece == level || is_clear(piece, &parts)).then_some(value)
        };
        if let Some(&part) = parts.iter().find(|part| part.holds(piece) && part.length() < level.length()) {
            self.cut(piece, part, tuplet, is_rest);
        } else if let Some(value) = is_single(piece) {
            self.entries.push(StaffEntry::rest(piece, Some(value), tuplet));
        } else {
            // If the piece starts between subdivisions, split at the first one. Otherwise split after the
            // longest single value.
            let mut inner = parts.iter().map(|part| part.end).filter(|&edge| piece.surrounds(edge));
            let is_aligned = parts.iter().any(|part| part.start == piece.start);
            let longest = inner
                .clone()
                .rfind(|&edge| is_aligned && is_single(PulseSpan::new(piece.start, edge)).is_some());
            let Some(edge) = longest.or(inner.next()) else {
                return self.entries.push(StaffEntry::rest(piece, NotatedValue::of(Pulse::SHORTEST), tuplet));
            };
            self.cut(PulseSpan::new(piece.start, edge), level, tuplet, is_rest);
            self.cut(PulseSpan::new(edge, piece.end), level, tuplet, is_rest);
        }
    }

    /// The single note value for `piece`, if there is one. A value cannot cross the boundary of a tuplet.
    fn value(&self, piece: PulseSpan, within: Option<Tuplet>) -> Option<NotatedValue> {
        match within {
            Some(tuplet) => NotatedValue::of(tuplet.written(piece.length())),
            None if self.tuplets.iter().any(|tuplet| tuplet.span.meets(piece)) => None,
            None => NotatedValue::of(piece.length()),
        }
    }
}

fn is_on_divisions(piece: PulseSpan, parts: &[PulseSpan]) -> bool {
    parts.iter().any(|part| part.start == piece.start) && parts.iter().any(|part| part.end == piece.end)
}

/// A single note may cover whole subdivisions, or be dotted or syncopated across two undotted ones.
fn note_shows_beat(piece: PulseSpan, parts: &[PulseSpan]) -> bool {
    let (part, offset) = (parts[0].length(), piece.start - parts[0].start);
    let are_even = parts.iter().all(|other| other.length() == part)
        && NotatedValue::of(part).is_none_or(|own| !own.is_dotted);
    let is_on_halves = offset.is_multiple_of(part / 2) && piece.length().is_multiple_of(part / 2);
    // A dotted quarter in the second half of 3/4 would look like 6/8.
    let misleads =
        parts.len() == 3 && part >= Pulse::QUARTER && offset == part * 3 / 2 && piece.length() > part;
    is_on_divisions(piece, parts) || (are_even && is_on_halves && piece.length() <= part * 3 / 2 && !misleads)
}

/// Rests are never syncopated, and merge only at the start of a beat.
fn rest_shows_beat(piece: PulseSpan, parts: &[PulseSpan]) -> bool {
    let is_within_beat = piece.start == parts[0].start && parts[0].length() < Pulse::QUARTER;
    let is_dotted = parts.len() == 2 && piece.length() == parts[0].length() * 3 / 2;
    is_within_beat && (is_on_divisions(piece, parts) || is_dotted)
}
