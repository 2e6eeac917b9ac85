//! Staff positions and noteheads for the General MIDI drum kit.

use super::{Clef, Pitch, Register};
use crate::midi::Key;
use HeadShape::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum HeadShape {
    Round,
    Cross,
    CircledCross,
    Diamond,
    Square,
}

/// Each drum's key, steps above the middle line, and notehead. The default drum for a position comes first.
const KIT: [(u8, i32, HeadShape); 23] = [
    (44, -5, Cross),
    (35, -4, Round),
    (36, -3, Round),
    (41, -2, Round),
    (43, -1, Round),
    (45, 0, Round),
    (38, 1, Round),
    (47, 2, Round),
    (48, 3, Round),
    (51, 4, Cross),
    (42, 5, Cross),
    (49, 6, Cross),
    (57, 7, Cross),
    (55, 8, Cross),
    (37, 1, Cross),
    (39, 2, Cross),
    (40, 1, Round),
    (46, 5, CircledCross),
    (50, 4, Round),
    (52, 7, CircledCross),
    (53, 4, Diamond),
    (56, 3, Square),
    (59, 3, Cross),
];

/// The position and notehead of a drum. Percussion outside the kit is spread over the staff, with square or
/// diamond noteheads.
pub fn place_of(key: Key) -> (Pitch, HeadShape) {
    let spread =
        (i32::from(key.get()) % 7 - 2, if (key.get() / 7).is_multiple_of(2) { Square } else { Diamond });
    let own = KIT.iter().find(|drum| drum.0 == key.get()).map(|drum| (drum.1, drum.2));
    let (line, shape) = own.unwrap_or(spread);
    (Pitch { step: Register::from(Clef::Percussion).middle() + line, alter: 0 }, shape)
}

/// The default drum at `line` steps above the middle line, or at the nearest position that has one.
pub fn drum_on(line: i32) -> Key {
    Key::clamped(KIT.iter().min_by_key(|drum| drum.1.abs_diff(line)).map_or(0, |drum| drum.0.into()))
}

/// Whether the drum is played with a pedal. Such drums are written in a separate voice with stems down.
pub fn is_pedal_drum(key: Key) -> bool {
    matches!(key.get(), 35 | 36 | 44)
}
