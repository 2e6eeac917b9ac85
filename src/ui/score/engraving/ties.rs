//! Ties, which cross bar lines and so are drawn for a whole system.

use super::{PlacedHead, ScoreMark, figure::EngravedFigure, mark::sign};
use crate::notation::StemDirection;
use iced::Point;
use std::collections::BTreeMap;

/// The length of a tie whose other end is out of sight.
const LOOSE_END: f32 = 1.8;

/// The direction in which a tie curves: away from the other voice, or else outwards from a chord's middle, or else away
/// from the stem.
pub fn side(figure: &EngravedFigure, head: usize) -> StemDirection {
    match (2 * head + 1).cmp(&figure.heads.len()) {
        _ if figure.entry.overlaps_other_voice => figure.entry.stem,
        std::cmp::Ordering::Less => StemDirection::Down,
        std::cmp::Ordering::Equal => figure.entry.stem.opposite(),
        std::cmp::Ordering::Greater => StemDirection::Up,
    }
}

/// The heads of each note must be in time order. A tie that leaves the system ends at `end`.
pub fn draw(placed_heads: &[PlacedHead], end: f32) -> Vec<ScoreMark> {
    let (mut open, mut marks) = (BTreeMap::new(), Vec::new());
    let beside = |placed_head: &PlacedHead, x: f32, side| Point::new(x, placed_head.at.y + 0.4 * sign(side));
    let start = |placed_head: &PlacedHead| beside(placed_head, placed_head.tie_start, placed_head.tie_side);
    for placed_head in placed_heads {
        if placed_head.head.is_tied_from {
            let before: Option<&PlacedHead> = open.remove(&placed_head.head.id);
            let side = before.unwrap_or(placed_head).tie_side;
            let to = beside(placed_head, placed_head.at.x - 0.1, side);
            marks.push(ScoreMark::Tie(before.map_or(Point { x: to.x - LOOSE_END, ..to }, start), to, side));
        }
        if placed_head.head.is_tied_to_next {
            open.insert(placed_head.head.id, placed_head);
        }
    }
    marks.extend(open.values().map(|placed_head| {
        ScoreMark::Tie(
            start(placed_head),
            beside(placed_head, end, placed_head.tie_side),
            placed_head.tie_side,
        )
    }));
    marks
}
