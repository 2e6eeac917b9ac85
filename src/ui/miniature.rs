//! Notes from afar, as plain strokes. Those that meet on the screen are joined, so a million cost
//! no more than a few thousand.

use super::time_axis::TimeAxis;
use crate::{
    midi::Key,
    song::{EventList, Selection, Sketch, Tick},
};

/// Hundreds of notes within this many pixels are drawn as a block on each of their keys.
const BLUR: f64 = 20.0;
/// With more notes in view than this, gaps between them are bridged.
const MOST_STROKES: usize = 600;
const WIDEST_BRIDGE: f32 = 24.0;

pub struct Stroke {
    pub row: usize,
    pub left: f32,
    pub right: f32,
    pub is_selected: bool,
}

/// `row_of` gives a key's row, below 128. Selected strokes of a row may come before or after the others.
pub fn strokes(
    events: &EventList,
    origin: Tick,
    axis: &TimeAxis,
    selection: &Selection,
    row_of: impl Fn(Key) -> Option<usize>,
    mut draw: impl FnMut(Stroke),
) {
    let (visible, rows) = (axis.visible(), Vec::from_iter((0..128).map(|key| row_of(Key::clamped(key)))));
    let span = visible.start - origin..visible.end - origin;
    let bridge = (3.0 * (events.notes_about(span.clone()) / MOST_STROKES) as f32).min(WIDEST_BRIDGE);
    let mut open = [[None::<(f32, f32)>; 128]; 2];
    let mut add = |key: usize, start: Tick, end: Tick, is_selected: bool| {
        let Some(row) = rows[key] else { return };
        let left = axis.x(origin + start).max(0.0).floor();
        let right = (axis.x(origin + end).min(axis.width) - 0.5).floor().max(left + 1.0);
        match &mut open[usize::from(is_selected)][row] {
            Some((_, end)) if left <= *end + bridge => *end = end.max(right),
            stroke => stroke
                .replace((left, right))
                .into_iter()
                .for_each(|(left, right)| draw(Stroke { row, left, right, is_selected })),
        }
    };
    events.sketch(span, axis.ticks(BLUR), |sketch| match sketch {
        Sketch::Note(event, note) => {
            add(note.key.index(), event.tick, event.end(), selection.contains(&event.id))
        }
        Sketch::Crowd(span, keys, _, (first, last)) => {
            let is_selected = selection.range(first..=last).nth(16).is_some();
            (0..128)
                .filter(|key| keys >> key & 1 == 1)
                .for_each(|key| add(key, span.start, span.end, is_selected));
        }
    });
    for (is_selected, rows) in [false, true].into_iter().zip(open) {
        let rest = rows.into_iter().enumerate().filter_map(|(row, stroke)| Some((row, stroke?)));
        rest.for_each(|(row, (left, right))| draw(Stroke { row, left, right, is_selected }));
    }
}
