//! Ties, which cross bar lines and so are drawn for a whole system.

use super::{Mark, Spot, figure::Figure, mark::sign};
use crate::notation::Direction;
use iced::Point;
use std::collections::BTreeMap;

/// The length of a tie whose other end is out of sight.
const LOOSE_END: f32 = 1.8;

/// The direction in which a tie curves: away from the other voice, or else outwards from a chord's middle, or else away
/// from the stem.
pub fn side(figure: &Figure, head: usize) -> Direction {
    match (2 * head + 1).cmp(&figure.heads.len()) {
        _ if figure.entry.has_company => figure.entry.stem,
        std::cmp::Ordering::Less => Direction::Down,
        std::cmp::Ordering::Equal => figure.entry.stem.opposite(),
        std::cmp::Ordering::Greater => Direction::Up,
    }
}

/// The heads of each note must be in time order. A tie that leaves the system ends at `end`.
pub fn draw(spots: &[Spot], end: f32) -> Vec<Mark> {
    let (mut open, mut marks) = (BTreeMap::new(), Vec::new());
    let beside = |spot: &Spot, x: f32, side| Point::new(x, spot.at.y + 0.4 * sign(side));
    let start = |spot: &Spot| beside(spot, spot.tie_start, spot.tie_side);
    for spot in spots {
        if spot.head.is_tied_from {
            let before: Option<&Spot> = open.remove(&spot.head.id);
            let side = before.unwrap_or(spot).tie_side;
            let to = beside(spot, spot.at.x - 0.1, side);
            marks.push(Mark::Tie(before.map_or(Point { x: to.x - LOOSE_END, ..to }, start), to, side));
        }
        if spot.head.is_tied_on {
            open.insert(spot.head.id, spot);
        }
    }
    marks.extend(
        open.values().map(|spot| Mark::Tie(start(spot), beside(spot, end, spot.tie_side), spot.tie_side)),
    );
    marks
}
