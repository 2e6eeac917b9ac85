//! Splits one track between the staves of a grand staff, as two hands would play it.

use crate::midi::Key;

const LOWEST_SPLIT: usize = 40;
const SPLITS: usize = 41;
/// Cost per semitone that the split point moves between two chords.
const SPLIT_MOVE_COST: f64 = 0.12;
/// Cost of splitting a chord that one hand could play across both staves.
const SPLIT_CHORD_COST: f64 = 0.5;

/// The keys that are down at one moment, as bit masks.
pub struct KeysDown {
    pub struck: u128,
    pub held: u128,
}

/// Returns the right hand's lowest key for each chord. The split point follows the gap between the hands, and
/// dynamic programming minimises the total cost over all chords.
pub fn splits(chords: &[KeysDown]) -> Vec<Key> {
    let mut totals: Vec<[f64; SPLITS]> = Vec::with_capacity(chords.len());
    for keys_down in chords {
        let mut total = totals.last().copied().unwrap_or([0.0; SPLITS]);
        for place in 1..SPLITS {
            total[place] = total[place].min(total[place - 1] + SPLIT_MOVE_COST);
        }
        for place in (1..SPLITS).rev() {
            total[place - 1] = total[place - 1].min(total[place] + SPLIT_MOVE_COST);
        }
        totals.push(std::array::from_fn(|place| total[place] + keys_down.cost(LOWEST_SPLIT + place)));
    }
    let mut later: Option<usize> = None;
    let mut splits = Vec::from_iter(totals.iter().rev().map(|total| {
        let cost =
            |place: usize| total[place] + SPLIT_MOVE_COST * later.map_or(0, |own| own.abs_diff(place)) as f64;
        later = (0..SPLITS).min_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        Key::clamped((LOWEST_SPLIT + later.unwrap_or(0)) as i32)
    }));
    splits.reverse();
    splits
}

impl KeysDown {
    fn cost(&self, split: usize) -> f64 {
        let (below, down) = ((1u128 << split) - 1, self.struck | self.held);
        let (left, right) = (range_of(self.struck & below), range_of(self.struck & !below));
        let middle = Key::MIDDLE_C.index();
        let ledger = left.map_or(0, |(_, high)| (high + 1).saturating_sub(middle))
            + right.map_or(0, |(low, _)| middle.saturating_sub(low));
        // A split point close to a melody would make its notes jump between the staves.
        let clearance = [left.map(|(_, high)| split - 1 - high), right.map(|(low, _)| low - split)];
        let closeness =
            clearance.into_iter().flatten().map(|room| 3usize.saturating_sub(room)).sum::<usize>();
        let is_handful = (3..=4).contains(&down.count_ones())
            && range_of(down).is_some_and(|(low, high)| high - low <= 12);
        let split_chord_cost =
            if is_handful && left.is_some() && right.is_some() { SPLIT_CHORD_COST } else { 0.0 };
        split_chord_cost
            + stretch(down & below)
            + stretch(down & !below)
            + 0.08 * ledger as f64
            + 0.2 * closeness as f64
    }
}

fn range_of(keys: u128) -> Option<(usize, usize)> {
    (keys != 0).then(|| (keys.trailing_zeros() as usize, keys.ilog2() as usize))
}

/// The cost of playing `keys` with one hand.
fn stretch(keys: u128) -> f64 {
    let width = range_of(keys).map_or(0, |(low, high)| high - low);
    let (beyond_octave, fingers) = (width.saturating_sub(12) as f64, keys.count_ones());
    0.6 * beyond_octave + 0.02 * width as f64 + 1.5 * f64::from(fingers.saturating_sub(4))
}
