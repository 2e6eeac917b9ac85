//! Assigns each note played in a bar to a staff and a quantized onset.

use super::{
    NotatedValue, Pulse, Quantization, ScoreBar, ScorePart, hands,
    rhythm::{BarRhythm, PlayedOnset},
};
use crate::{
    midi::Key,
    song::{EventId, Tick, Track, TrackId},
};

/// How far the analysis looks into the neighbouring bars.
const CONTEXT: Pulse = Pulse::note(2);

#[derive(Clone, Copy, Debug)]
pub struct PerformedNote {
    pub id: EventId,
    pub track: TrackId,
    pub key: Key,
    pub start: Tick,
    pub end: Tick,
}

#[derive(Clone, Copy, Debug)]
pub struct QuantizedNote {
    pub note: PerformedNote,
    pub staff: usize,
    /// The quantized onset. It may equal the bar's length, which means the start of the next bar.
    pub place: Pulse,
    /// Whether the note was drawn or quantized, so that its timing is taken literally.
    pub is_exact: bool,
}

pub struct BarOnsets {
    pub notes: Vec<QuantizedNote>,
    /// One rhythm per staff.
    pub rhythms: Vec<BarRhythm>,
}

/// Notes that were meant to begin together.
#[derive(Clone)]
struct OnsetGroup {
    notes: Vec<PerformedNote>,
    onset: PlayedOnset,
}

struct OnsetAnalyzer<'a> {
    bar: &'a ScoreBar,
    is_drums: bool,
    /// Whether most notes in and around the bar lie exactly on a grid.
    is_sequenced: bool,
}

impl BarOnsets {
    pub fn of(part: &ScorePart, bar: &ScoreBar, quantization: Quantization) -> Self {
        let tracks = Vec::from_iter(part.tracks.iter().map(|track| notes_around(track, bar)));
        let analyzer = OnsetAnalyzer::new(bar, part.is_drums(), tracks.iter().flatten());
        let mut staves = Vec::from_iter(tracks.iter().map(|notes| analyzer.chords(notes)));
        if staves.len() < part.clefs.len() {
            staves = share_between_hands(&staves[0], bar).into();
        }
        let mut hearing = Self { notes: Vec::new(), rhythms: Vec::new() };
        for (staff, chords) in staves.iter().enumerate() {
            let onsets = Vec::from_iter(chords.iter().map(|chord| chord.onset));
            let rhythm =
                BarRhythm::find(bar, &onsets, &analyzer.triplet_ends(chords, quantization), quantization);
            for chord in chords {
                let (place, is_exact) = (rhythm.nearest(chord.onset.at), chord.onset.is_exact);
                let own = chord.notes.iter().filter(|note| bar.ticks.contains(&note.start));
                hearing.notes.extend(own.map(|&note| QuantizedNote { note, staff, place, is_exact }));
            }
            hearing.rhythms.push(rhythm);
        }
        hearing
    }
}

fn notes_around(track: &Track, bar: &ScoreBar) -> Vec<PerformedNote> {
    let span = bar.tick(Pulse::ZERO - CONTEXT)..bar.tick(bar.length() + CONTEXT);
    let begun = track.notes(span.clone()).filter(|(start, ..)| span.contains(start));
    let mut notes = Vec::from_iter(begun.map(|(start, event, note)| PerformedNote {
        id: event.id,
        track: track.id,
        key: note.key,
        start,
        end: start + note.length,
    }));
    notes.sort_by_key(|note| (note.start, note.key, note.id));
    notes
}

fn share_between_hands(chords: &[OnsetGroup], bar: &ScoreBar) -> [Vec<OnsetGroup>; 2] {
    let bits = |keys: u128, note: &PerformedNote| keys | 1 << note.key.get();
    let reach = |(index, chord): (usize, &OnsetGroup)| {
        // A key that is about to be released does not constrain the hand.
        let stays = |note: &&PerformedNote| bar.pulses(note.end) > chord.onset.at + bar.milliseconds(120.0);
        let earlier = chords[index.saturating_sub(8)..index].iter().flat_map(|chord| &chord.notes);
        hands::KeysDown {
            struck: chord.notes.iter().fold(0, bits),
            held: earlier.filter(stays).fold(0, bits),
        }
    };
    let splits = hands::splits(&Vec::from_iter(chords.iter().enumerate().map(reach)));
    [true, false].map(|is_right| {
        let share = |(chord, &split): (&OnsetGroup, &Key)| OnsetGroup {
            notes: chord.notes.iter().filter(|note| (note.key >= split) == is_right).copied().collect(),
            onset: chord.onset,
        };
        chords.iter().zip(&splits).map(share).filter(|chord| !chord.notes.is_empty()).collect()
    })
}

impl<'a> OnsetAnalyzer<'a> {
    fn new<'b>(bar: &'a ScoreBar, is_drums: bool, notes: impl Iterator<Item = &'b PerformedNote>) -> Self {
        let mut analyzer = Self { bar, is_drums, is_sequenced: false };
        let lead = notes.map(|note| if analyzer.is_on(note.start, [32, 24]) { 2 } else { -3 }).sum::<i64>();
        analyzer.is_sequenced = lead > 0;
        analyzer
    }

    /// Whether `tick` is on the grid of either note value, to within the tick resolution.
    fn is_on(&self, tick: Tick, fractions: [i64; 2]) -> bool {
        let (at, slack) = (self.bar.pulses(tick), (0.7 * self.bar.pulses_a_tick()).max(7.5));
        fractions.iter().any(|&own| (Pulse::note(own).nearest_multiple(at).real() - at).abs() <= slack)
    }

    fn is_exact(&self, tick: Tick) -> bool {
        self.is_sequenced && self.is_on(tick, [64, 48])
    }

    fn chords(&self, notes: &[PerformedNote]) -> Vec<OnsetGroup> {
        let mut groups: Vec<Vec<PerformedNote>> = Vec::new();
        for &note in notes {
            match groups.last_mut().filter(|group| self.joins(group, note)) {
                Some(group) => group.push(note),
                None => groups.push(vec![note]),
            }
        }
        groups.into_iter().map(|notes| OnsetGroup { onset: self.onset(&notes), notes }).collect()
    }

    /// Whether `note` belongs to `chord`. Chord notes start almost together, or in quick succession if the
    /// chord is rolled. A fast run differs from a rolled chord in that its notes are not held.
    fn joins(&self, chord: &[PerformedNote], note: PerformedNote) -> bool {
        let (Some(first), Some(last)) = (chord.first(), chord.last()) else { return false };
        if note.start == last.start {
            return true;
        }
        let is_apart = self.is_exact(note.start) && self.is_exact(first.start);
        if is_apart || chord.iter().any(|other| other.key == note.key) {
            return false;
        }
        let milliseconds =
            |ticks: Tick| ticks.0 as f64 * self.bar.pulses_a_tick() / self.bar.milliseconds(1.0);
        let [gap, spread, held] =
            [note.start - last.start, note.start - first.start, last.end - last.start].map(milliseconds);
        let is_together = spread <= 50.0 && (gap <= 20.0 || held > 1.5 * gap || self.is_drums);
        let is_rolled = gap <= 75.0 && held >= 3.0 * gap && spread <= 150.0 && !self.is_drums;
        is_together || (is_rolled && self.bar.milliseconds(spread) < Pulse::SIXTEENTH.real())
    }

    fn onset(&self, chord: &[PerformedNote]) -> PlayedOnset {
        let exact = chord.iter().find(|note| self.is_exact(note.start));
        let mean = || chord.iter().map(|note| self.bar.pulses(note.start)).sum::<f64>() / chord.len() as f64;
        PlayedOnset {
            at: exact.map_or_else(mean, |note| self.bar.pulses(note.start)),
            is_exact: exact.is_some(),
        }
    }

    /// The ends of notes drawn with a triplet length. These are notated as triplets even if only a rest follows.
    fn triplet_ends(&self, chords: &[OnsetGroup], quantization: Quantization) -> Vec<f64> {
        let mut ends = Vec::new();
        for (index, chord) in chords.iter().enumerate().filter(|(_, chord)| chord.onset.is_exact) {
            let note = chord.notes[0];
            let end = self.bar.pulses(note.end);
            let length = Pulse::note(48).nearest_multiple(end - chord.onset.at);
            let rest = chords.get(index + 1).map_or(f64::MAX, |next| next.onset.at - end);
            let is_triplet = self.is_on(note.end, [48, 48]) && NotatedValue::is_plain(length * 3 / 2);
            if is_triplet && !self.is_drums && rest >= quantization.shortest_rest().real() {
                ends.push(end);
            }
        }
        ends
    }
}
