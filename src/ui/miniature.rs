//! Draws zoomed-out notes as plain strokes. Strokes that touch on screen are merged, so a million notes cost no more
//! than a few thousand.

use super::time_axis::TimeAxis;
use crate::{
    midi::Key,
    song::{Clip, NoteOverview, Selection, Tick},
};

/// Hundreds of notes within this many pixels are drawn as a block on each of their keys.
const BLUR: f64 = 20.0;
const WIDEST_BRIDGE: usize = 32;

pub struct NoteStroke {
    pub row: usize,
    pub left: f32,
    pub right: f32,
    pub is_selected: bool,
}

/// For each row, the first pixel of each stroke and the pixel after its last, from left to right.
struct StrokeRows([Vec<(u32, u32)>; 128]);

impl StrokeRows {
    fn add(&mut self, row: usize, (left, right): (u32, u32)) {
        match self.0[row].last_mut() {
            Some((_, end)) if left <= *end => *end = right.max(*end),
            _ => self.0[row].push((left, right)),
        }
    }

    /// The smallest gap width to close so that at most `density` strokes per pixel remain.
    fn bridge(&self, density: f32) -> u32 {
        let (mut gaps, mut count, mut extent) = ([0; WIDEST_BRIDGE + 2], 0, (u32::MAX, 0));
        for line in self.0.iter().filter(|line| !line.is_empty()) {
            line.windows(2)
                .for_each(|pair| gaps[((pair[1].0 - pair[0].1) as usize).min(WIDEST_BRIDGE + 1)] += 1);
            (count, extent) =
                (count + line.len(), (extent.0.min(line[0].0), extent.1.max(line[line.len() - 1].1)));
        }
        let most = (density * extent.1.saturating_sub(extent.0) as f32) as usize;
        let is_enough = |&gap: &usize| {
            count -= gaps[gap];
            count <= most
        };
        (0..WIDEST_BRIDGE).find(is_enough).unwrap_or(WIDEST_BRIDGE) as u32
    }
}

/// `row_of` gives a key's row, below 128. Gaps are bridged where there would be more than `most`
/// strokes across the view. Selected strokes come last.
pub fn strokes(
    clip: &Clip,
    axis: &TimeAxis,
    selection: &Selection,
    most: usize,
    row_of: impl Fn(Key) -> Option<usize>,
    mut draw: impl FnMut(NoteStroke),
) {
    let (visible, rows): (_, [_; 128]) =
        (axis.visible(), std::array::from_fn(|key| row_of(Key::clamped(key as i32))));
    let mut lines = [(); 2].map(|()| StrokeRows(std::array::from_fn(|_| Vec::new())));
    let pixels = |start: Tick, end: Tick| {
        let left = axis.x(start) as u32;
        (left, ((axis.x(end).min(axis.width) - 0.5) as u32).max(left + 1))
    };
    // The last dense block's pixel range, whether it is selected, and the keys already drawn there.
    let mut drawn = ((0, 0), false, 0u128);
    clip.sketch(visible, axis.ticks(BLUR), |origin, sketch| match sketch {
        NoteOverview::Note(event, note) => {
            if let Some(row) = rows[note.key.index()] {
                lines[usize::from(selection.contains(&event.id))]
                    .add(row, pixels(origin + event.tick, origin + event.end()));
            }
        }
        NoteOverview::Cluster(span, keys, _, (first, last)) => {
            let (place, is_selected) = (
                pixels(origin + span.start, origin + span.end),
                selection.range(first..=last).nth(16).is_some(),
            );
            let known = if (drawn.0, drawn.1) == (place, is_selected) { drawn.2 } else { 0 };
            drawn = (place, is_selected, known | keys);
            let rest = std::iter::successors(Some(keys & !known), |bits| Some(bits & bits.wrapping_sub(1)));
            let new =
                rest.take_while(|&bits| bits != 0).filter_map(|bits| rows[bits.trailing_zeros() as usize]);
            new.for_each(|row| lines[usize::from(is_selected)].add(row, place));
        }
    });
    for (is_selected, lines) in [false, true].into_iter().zip(&lines) {
        let bridge = lines.bridge(most as f32 / axis.width);
        for (row, line) in lines.0.iter().enumerate() {
            for joined in line.chunk_by(|a, b| b.0 - a.1 <= bridge) {
                draw(NoteStroke {
                    row,
                    left: joined[0].0 as f32,
                    right: joined[joined.len() - 1].1 as f32,
                    is_selected,
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_as_many_gaps_are_closed_as_have_to_be() {
        let mut lines = StrokeRows(std::array::from_fn(|_| Vec::new()));
        [(0, 2), (1, 4), (6, 8), (10, 12), (20, 30), (90, 100)]
            .into_iter()
            .for_each(|stroke| lines.add(3, stroke));
        assert_eq!([0.055, 0.035, 0.025, 0.0].map(|density| lines.bridge(density)), [0, 2, 8, 32]);
    }
}
