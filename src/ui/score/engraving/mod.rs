//! Engraving: turns notation into shapes on staves. Lengths are in staff spaces, so they are independent of the zoom.

mod figure;
mod glyph;
mod mark;
mod signs;
mod spacing;
mod stems;
mod system;
mod ties;

pub use figure::{HEAD, ledger_lines};
pub use glyph::Glyph;
pub use mark::{LYRIC_SIZE, ScoreMark};
pub use system::{INDENT, PlacedBar, PlacedHead, System};

use crate::notation::{BarCache, Register, Score, ScoreBar, ScorePart};
use figure::EngravedFigure;
use spacing::Spacing;
use std::rc::Rc;

/// The distance from the edge of a system to the middle line of its first or last staff.
const MARGIN: f32 = 8.0;
/// The distance between the middle lines of adjacent staves.
const WITHIN_PART: f32 = 13.0;
const BETWEEN_PARTS: f32 = 14.0;
/// The distance between lyric verses.
const VERSE: f32 = 2.0;

/// A staff, which is repeated in every system.
pub struct StaffRow {
    /// `part` indexes the score's parts, and `staff` that part's staves.
    pub part: usize,
    pub staff: usize,
    /// The distance from the top of the system to the staff's middle line.
    pub y: f32,
}

/// One staff of a [`EngravedBar`].
pub struct EngravedStaff {
    pub register: Register,
    neighbours: [Register; 2],
    pub voices: Vec<Vec<EngravedFigure>>,
}

/// The parts of a bar's layout that do not depend on its drawn width.
pub struct EngravedBar {
    pub bar: ScoreBar,
    pub before: Option<ScoreBar>,
    /// One staff for each [`StaffRow`].
    pub staves: Vec<EngravedStaff>,
    spacing: Spacing,
}

pub struct Engraver {
    pub score: Score,
    pub rows: Vec<StaffRow>,
    pub height: f32,
    pub last_bar: i64,
    set: BarCache<EngravedBar>,
}

impl Engraver {
    /// Staff positions do not depend on the bars' contents, so nothing jumps while the music scrolls.
    pub fn new(score: Score, is_shown: impl Fn(&ScorePart) -> bool) -> Self {
        let (mut rows, mut y) = (Vec::new(), MARGIN);
        for (part, own) in score.parts.iter().enumerate().filter(|(_, own)| is_shown(&own.part)) {
            for staff in 0..own.part.clefs.len() {
                rows.push(StaffRow { part, staff, y });
                y += if staff + 1 < own.part.clefs.len() { WITHIN_PART } else { BETWEEN_PARTS };
                y += if staff == 0 { VERSE * own.part.verses() as f32 } else { 0.0 };
            }
        }
        Self {
            last_bar: score.last_bar(),
            score,
            rows,
            height: y - BETWEEN_PARTS + MARGIN,
            set: BarCache::default(),
        }
    }

    pub fn part(&self, row: &StaffRow) -> &ScorePart {
        &self.score.parts[row.part].part
    }

    pub fn bar(&self, number: i64) -> Rc<EngravedBar> {
        self.set.get(number, || {
            let parts = self.rows.iter().filter(|row| row.staff == 0).map(|row| &self.score.parts[row.part]);
            let staves =
                Vec::from_iter(parts.flat_map(|part| part.measure(number)).map(|staff| EngravedStaff {
                    register: staff.register,
                    neighbours: staff.neighbours,
                    voices: figure::of_staff(staff),
                }));
            let bar = self.score.bars.bar(number);
            EngravedBar {
                spacing: Spacing::new(&bar, &staves, number == self.last_bar),
                before: self.score.bars.before(&bar),
                bar,
                staves,
            }
        })
    }

    #[cfg(test)]
    pub fn bars_set(&self) -> Vec<i64> {
        self.set.bars()
    }
}

impl EngravedBar {
    /// The width between bar lines. `shows_changes` is false at the start of a system, whose header shows new
    /// signatures.
    pub fn width(&self, shows_changes: bool, stretch: f32) -> f32 {
        self.places(shows_changes, stretch).last().copied().unwrap_or_default()
    }

    /// The x of each column and then of the closing bar line, relative to the opening bar line.
    fn places(&self, shows_changes: bool, stretch: f32) -> Vec<f32> {
        self.spacing.places(if shows_changes { signs::width_of_changes(self) } else { 0.0 }, stretch)
    }
}
