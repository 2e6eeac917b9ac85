//! Splits the notes of one staff in one bar into two voices, by beam search.

use super::{Notehead, Pulse, PulseSpan, drums};
use std::{cmp::Reverse, collections::HashSet};

/// Beam width: the number of candidate assignments that are kept.
const BEAM_WIDTH: usize = 12;
/// Limit on the split points that are tried in a large chord.
const MOST_SPLITS: usize = 12;
/// The most notes that may be tied through a voice's chords to show a third line.
const MOST_TIED: usize = 2;
/// Cost of moving a line to the other voice while nothing else is sounding.
const HANDOVER: f64 = 1.2;

/// The part of a note that lies within the bar. `head` records ties to the neighbouring bars.
#[derive(Clone, Copy, Debug)]
pub struct NoteInBar {
    pub head: Notehead,
    pub span: PulseSpan,
    pub is_exact: bool,
    /// Whether the note's end was quantized, which makes its length unreliable.
    pub is_end_quantized: bool,
}

#[derive(Clone, Debug)]
pub struct VoiceChord {
    pub span: PulseSpan,
    pub heads: Vec<Notehead>,
}

/// A summary of the most recent chord in a voice.
#[derive(Clone, Copy, PartialEq)]
struct LastChord {
    end: Pulse,
    low: f64,
    high: f64,
    is_exact: bool,
    is_end_quantized: bool,
}

#[derive(Clone, Default)]
struct VoiceAssignment {
    cost: f64,
    voices: [Option<LastChord>; 2],
    /// For each onset so far, how many notes from the top the upper voice takes.
    splits: Vec<usize>,
}

/// Returns the upper and the lower voice. Either can be empty.
pub fn share(mut sounds: Vec<NoteInBar>, is_drums: bool) -> [Vec<VoiceChord>; 2] {
    sounds.sort_by_key(|sound| (sound.span.start, Reverse(sound.head.key), sound.span.end, sound.head.id));
    let (upper, lower): (Vec<NoteInBar>, _) = if is_drums {
        sounds.iter().partition(|sound| !drums::is_pedal_drum(sound.head.key))
    } else {
        by_line(&mut sounds)
    };
    [chords(&upper, &lower, is_drums), chords(&lower, &upper, is_drums)]
}

fn begin_together(a: &NoteInBar, b: &NoteInBar) -> bool {
    a.span.start == b.span.start
}

fn by_line(sounds: &mut [NoteInBar]) -> (Vec<NoteInBar>, Vec<NoteInBar>) {
    order_unisons(sounds);
    let mut candidates = vec![VoiceAssignment::default()];
    for onset in sounds.chunk_by(begin_together) {
        let splits = (0..onset.len()).step_by(onset.len().div_ceil(MOST_SPLITS)).chain([onset.len()]);
        let mut next = Vec::from_iter(
            splits
                .rev()
                .flat_map(|split| candidates.iter().map(move |candidate| (candidate, split)))
                .map(|(candidate, split)| (candidate.after(onset, split), candidate, split)),
        );
        next.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let mut kept: Vec<VoiceAssignment> = Vec::new();
        for ((cost, voices), candidate, split) in next {
            if kept.len() < BEAM_WIDTH && kept.iter().all(|other| other.voices != voices) {
                kept.push(VoiceAssignment {
                    cost,
                    voices,
                    splits: [&candidate.splits[..], &[split]].concat(),
                });
            }
        }
        candidates = kept;
    }
    let (mut upper, mut lower) = (Vec::new(), Vec::new());
    for (onset, &split) in sounds.chunk_by(begin_together).zip(&candidates[0].splits) {
        upper.extend(&onset[..split]);
        lower.extend(&onset[split..]);
    }
    (upper, lower)
}

/// Orders the notes of each unison so that the shorter is on the side where the moving line continues.
fn order_unisons(sounds: &mut [NoteInBar]) {
    for index in 1..sounds.len() {
        let (short, long) = (sounds[index - 1], sounds[index]);
        if begin_together(&short, &long) && short.head.key == long.head.key {
            let next = sounds.get(sounds.partition_point(|other| other.span.start <= long.span.start));
            if next.is_some_and(|next| next.head.key < long.head.key) {
                sounds.swap(index - 1, index);
            }
        }
    }
}

impl VoiceAssignment {
    /// The total cost and the voices' last chords after the top `split` notes of `onset` go to the upper voice.
    fn after(&self, onset: &[NoteInBar], split: usize) -> (f64, [Option<LastChord>; 2]) {
        let (mut cost, mut voices, now) = (self.cost, self.voices, onset[0].span.start);
        let shares = [&onset[..split], &onset[split..]];
        for (voice, chord) in voices.iter_mut().zip(shares).filter(|(_, chord)| !chord.is_empty()) {
            let last = LastChord::of(chord);
            cost +=
                0.2 + chord_cost(chord, last) + voice.map_or(0.0, |before| before.transition_cost(last, now));
            *voice = Some(last);
        }
        if let Some(alone) = shares.iter().position(|share| share.len() == onset.len()) {
            let [own, other] = [alone, 1 - alone].map(|voice| self.voices[voice].map(|last| last.end));
            cost += if own < other && other <= Some(now) { HANDOVER } else { 0.0 };
        }
        if let [Some(upper), Some(lower)] = voices {
            // Notes with quantized ends often overlap by accident, so starting a second voice costs more for them.
            let opening = if onset[0].is_end_quantized { 2.2 } else { 1.0 };
            cost += if self.voices.contains(&None) { opening } else { 0.0 };
            let crossing = if upper.end > now && lower.end > now { 3.0 } else { 0.5 };
            cost += if upper.low < lower.high { crossing + 0.1 * (lower.high - upper.low) } else { 0.0 };
        }
        (cost, voices)
    }
}

impl LastChord {
    fn of(chord: &[NoteInBar]) -> Self {
        let key = |index: usize| f64::from(chord[index].head.key.get());
        let end = chord.iter().map(|sound| sound.span.end).max().unwrap_or_default();
        Self {
            end,
            low: key(chord.len() - 1),
            high: key(0),
            is_exact: chord[0].is_exact,
            is_end_quantized: chord[0].is_end_quantized,
        }
    }

    /// The cost of continuing with `next` at `now`: the leap, plus any rest or truncated note.
    fn transition_cost(self, next: Self, now: Pulse) -> f64 {
        let leap = 0.02 * (self.low + self.high - next.low - next.high).abs();
        // The notes of a broken chord overlap, but still form one line.
        let longest_overlap = if self.end < next.end { Pulse::QUARTER } else { Pulse::EIGHTH };
        let rings_on = self.is_end_quantized && self.end <= next.end && self.end - now <= longest_overlap;
        let cutting = if rings_on {
            0.3 * length_error_cost(self.end - now, false)
        } else {
            length_error_cost(self.end - now, self.is_exact)
        };
        leap + if self.end < now { 0.5 } else { cutting }
    }
}

/// The cost of writing a note this much longer or shorter than it is.
fn length_error_cost(length: Pulse, is_exact: bool) -> f64 {
    let quarters = length.quarters().min(2.0);
    if is_exact && quarters > 0.0 { 2.0 + 3.0 * quarters } else { 2.0 * quarters }
}

/// The cost of unequal lengths and of unisons in a chord, which can show only one value and each key once.
fn chord_cost(chord: &[NoteInBar], last: LastChord) -> f64 {
    let shortest = chord.iter().map(|sound| sound.span.end).min().unwrap_or_default();
    let has_unison = chord.windows(2).any(|pair| pair[0].head.key == pair[1].head.key);
    0.6 * length_error_cost(last.end - shortest, last.is_exact) + if has_unison { 1.0 } else { 0.0 }
}

/// Builds one voice's chords. A note that still sounds at the next chord is either tied into that chord or cut off.
fn chords(sounds: &[NoteInBar], other_voice: &[NoteInBar], is_drums: bool) -> Vec<VoiceChord> {
    // A note that the other voice doubles, as in a broken chord, already shows as held. Ties would only add clutter.
    let doubled =
        HashSet::<_>::from_iter(other_voice.iter().map(|sound| (sound.span.start, sound.head.key.get())));
    let may_tie = |sound: &NoteInBar| {
        !sound.is_end_quantized && !is_drums && !doubled.contains(&(sound.span.start, sound.head.key.get()))
    };
    let onsets = Vec::from_iter(sounds.chunk_by(begin_together));
    let end_of = |index: usize, sounding: &[NoteInBar]| {
        let end = LastChord::of(sounding).end;
        onsets.get(index + 1).map_or(end, |next| next[0].span.start.min(end))
    };
    let (mut chords, mut tied) = (Vec::new(), Vec::<NoteInBar>::new());
    for (index, &onset) in onsets.iter().enumerate() {
        let sounding = [onset, &tied].concat();
        let span = PulseSpan::new(onset[0].span.start, end_of(index, &sounding));
        let goes_on = |sound: &&NoteInBar| {
            onsets.get(index + 1).is_some_and(|next| {
                let is_struck_again = next.iter().any(|other| other.head.key == sound.head.key);
                may_tie(sound) && sound.span.end >= end_of(index + 1, next) && !is_struck_again
            })
        };
        tied = sounding.iter().filter(goes_on).copied().collect();
        if tied.len() > MOST_TIED {
            tied.clear();
        }
        let head = |sound: &NoteInBar| Notehead {
            is_tied_to_next: tied.iter().any(|own| own.head.id == sound.head.id)
                || (sound.head.is_tied_to_next && sound.span.end == span.end),
            ..sound.head
        };
        chords.push(VoiceChord { span, heads: sounding.iter().map(head).collect() });
        tied.iter_mut().for_each(|sound| sound.head.is_tied_from = true);
    }
    chords
}
