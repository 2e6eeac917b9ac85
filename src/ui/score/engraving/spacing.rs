//! Horizontal spacing within a bar: by note length, and wider where notes would collide.

use super::{EngravedStaff, HEAD, mark::lyric_width, signs};
use crate::notation::{MOST_VERSES, Pulse, ScoreBar};
use std::collections::BTreeMap;

const QUARTER_ROOM: f32 = 3.7;
/// The exponent of the note length: a note twice as long takes about 1.5 times the room.
const GROWTH: f32 = 0.6;
const AFTER_BAR_LINE: f32 = 1.1;
const BEFORE_BAR_LINE: f32 = 0.7;
const CLEARANCE: f32 = 0.4;
/// The minimum width per quarter note, so that an empty bar has room to enter notes.
const LEAST_A_QUARTER: f32 = 3.5;
/// Lanes per staff: one for the notes and one for each verse.
const LANES: usize = 1 + MOST_VERSES;

/// Everything that starts at the same time, on all staves.
struct SpacingColumn {
    start: Pulse,
    room: f32,
    /// Each item's lane (a staff or a verse under it), and its extent to the left and right.
    reaches: Vec<(usize, f32, f32)>,
}

pub struct Spacing {
    columns: Vec<SpacingColumn>,
    lanes: usize,
    /// Extra width for a clef change or the final bar line.
    tail: f32,
}

impl Spacing {
    pub fn new(bar: &ScoreBar, staves: &[EngravedStaff], is_last: bool) -> Self {
        let mut reaches = BTreeMap::from([(Pulse::ZERO, Vec::new())]);
        for (index, staff) in staves.iter().enumerate() {
            for figure in staff.voices.iter().flatten().filter(|figure| !figure.entry.is_hidden) {
                let column = reaches.entry(figure.entry.span.start).or_default();
                // A tie needs some length to be seen.
                let tie = if figure.entry.heads.iter().any(|head| head.is_tied_to_next) { 1.3 } else { 0.0 };
                column.extend(
                    figure
                        .entry
                        .value
                        .map(|_| (LANES * index, figure.left, figure.right.max(figure.heads_end() + tie))),
                );
                column.extend(figure.entry.syllables.iter().map(|syllable| {
                    let (half, gap) =
                        (lyric_width(&syllable.text) / 2.0, if syllable.ends_word { 0.4 } else { 0.9 });
                    (LANES * index + 1 + syllable.verse, HEAD / 2.0 - half, HEAD / 2.0 + half + gap)
                }));
            }
        }
        let ends = Vec::from_iter(reaches.keys().skip(1).copied().chain([bar.length()]));
        let room = |length: Pulse| QUARTER_ROOM * (length.quarters() as f32).powf(GROWTH);
        let column = |((start, reaches), end)| SpacingColumn { start, room: room(end - start), reaches };
        let mut columns = Vec::from_iter(reaches.into_iter().zip(ends).map(column));
        let least = LEAST_A_QUARTER * bar.length().quarters().min(6.0) as f32;
        let widening = (least / columns.iter().map(|column| column.room).sum::<f32>()).max(1.0);
        columns.iter_mut().for_each(|column| column.room *= widening);
        let changes_clef = staves.iter().any(|staff| staff.neighbours[1].clef != staff.register.clef);
        let tail = f32::from(changes_clef) * signs::CLEF_CHANGE + f32::from(is_last) * signs::FINAL_LINE;
        Self { columns, lanes: LANES * staves.len(), tail }
    }

    pub fn starts(&self) -> impl Iterator<Item = Pulse> {
        self.columns.iter().map(|column| column.start)
    }

    /// The x of each column and then of the bar line. `lead` is the width reserved for signatures.
    pub fn places(&self, lead: f32, stretch: f32) -> Vec<f32> {
        let mut next = lead + AFTER_BAR_LINE + 0.3;
        let mut filled = vec![lead + AFTER_BAR_LINE - 2.0 * CLEARANCE; self.lanes];
        let mut places = Vec::from_iter(self.columns.iter().map(|column| {
            let x = column
                .reaches
                .iter()
                .map(|&(lane, left, _)| filled[lane] + CLEARANCE - left)
                .fold(next, f32::max);
            column.reaches.iter().for_each(|&(lane, _, right)| filled[lane] = filled[lane].max(x + right));
            next = x + column.room * stretch;
            x
        }));
        places.push(filled.iter().map(|end| end + BEFORE_BAR_LINE).fold(next, f32::max) + self.tail);
        places
    }
}
