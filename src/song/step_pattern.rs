//! The orders in which an arpeggio takes its keys, lengths and velocities. Nothing here allocates.

use crate::dsp::{
    noise::Noise,
    parameter::{choices, parameters},
};

/// The heap order tracks its items in a `u128`, one bit each.
pub const MOST_ITEMS: usize = u128::BITS as usize;

choices! {
    /// The examples use the items A, B and C.
    pub enum PatternOrder {
        /// ABC ABC
        Cycle = "cycle",
        /// ABCB ABCB
        Palindrome = "palindrome",
        /// Each once in a round, shuffled.
        Heap = "heap",
        Random = "weighted random",
        /// A AB ABC
        Accumulate = "accumulate",
        /// ABCCCC
        Line = "line",
        /// AB BC CA
        Window = "window",
    }
}

choices! {
    /// Which ends of a palindrome are played twice.
    pub enum RepeatedEnds {
        Neither = "neither end",
        First = "the first",
        Last = "the last",
        Both = "both ends",
    }
}

parameters! {
    pub struct StepPattern {
        /// Order
        order: PatternOrder = PatternOrder::Cycle;
        /// Repeat at
        twice: RepeatedEnds = RepeatedEnds::Neither;
        /// Repeats
        repeats: u8 = 1, 1..=8, "×";
        /// Max in a row
        longest: u8 = 1, 1..=8, "";
        /// Window
        window: u8 = 3, 2..=8, "";
    }
}

impl StepPattern {
    /// The number of items in one round, not counting repeats.
    fn period(&self, count: usize) -> usize {
        match self.order {
            PatternOrder::Palindrome => (2 * count - self.single_ends()).max(1),
            PatternOrder::Accumulate => count * (count + 1) / 2,
            PatternOrder::Window => self.window.into(),
            PatternOrder::Cycle | PatternOrder::Heap | PatternOrder::Random | PatternOrder::Line => count,
        }
    }

    fn single_ends(&self) -> usize {
        match self.twice {
            RepeatedEnds::Neither => 2,
            RepeatedEnds::First | RepeatedEnds::Last => 1,
            RepeatedEnds::Both => 0,
        }
    }
}

/// A seeded random number generator.
#[derive(Clone, Copy, Debug)]
pub struct SeededRandom(Noise);

impl SeededRandom {
    /// Each `stream` of a seed is independent of the others.
    pub fn new(seed: u8, stream: u32) -> Self {
        Self(Noise::new(crate::dsp::noise::scramble(stream) ^ u32::from(seed)))
    }

    /// From 0 to just below 1.
    pub fn share(&mut self) -> f64 {
        ((f64::from(self.0.next()) + 1.0) / 2.0).min(1.0 - f64::EPSILON)
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.share() * count as f64) as usize
    }

    /// Picks a random index by weight. Returns `None` if all weights are zero.
    pub fn weighted(&mut self, count: usize, weight: impl Fn(usize) -> usize) -> Option<usize> {
        let (drawn, mut sum) = (self.below((0..count).map(&weight).sum()), 0);
        (0..count).find(|&item| {
            sum += weight(item);
            sum > drawn
        })
    }
}

/// The current position in a pattern. The number of items may change from one step to the next.
#[derive(Clone, Copy, Debug)]
pub struct PatternCursor {
    random: SeededRandom,
    /// The rounds that were finished before the last item.
    pub rounds: usize,
    place: usize,
    last: Option<usize>,
    /// How many times the last item has played since it was chosen, and how many times in a row.
    copies: u8,
    run: u8,
    /// A bit for each item that the heap order has used in this round.
    dealt: u128,
}

impl PatternCursor {
    pub fn new(random: SeededRandom) -> Self {
        Self { random, rounds: 0, place: 0, last: None, copies: 0, run: 0, dealt: 0 }
    }

    /// The index of the next of `count` items. Only the random order uses `weight`.
    pub fn next(&mut self, pattern: &StepPattern, count: usize, weight: impl Fn(usize) -> usize) -> usize {
        let count = count.clamp(1, MOST_ITEMS);
        let item = match self.last.filter(|&last| last < count && self.copies < pattern.repeats) {
            Some(last) => last,
            None => self.choose(pattern, count, weight),
        };
        self.copies += 1;
        self.run = if self.last.replace(item) == Some(item) { self.run.saturating_add(1) } else { 1 };
        item
    }

    fn choose(&mut self, pattern: &StepPattern, count: usize, weight: impl Fn(usize) -> usize) -> usize {
        if self.place >= pattern.period(count) {
            (self.place, self.rounds, self.dealt) = (0, self.rounds + 1, 0);
        }
        let place = self.place;
        (self.place, self.copies) = (place + 1, 0);
        match pattern.order {
            PatternOrder::Palindrome if place >= count => {
                2 * count
                    - 1
                    - place
                    - usize::from(matches!(pattern.twice, RepeatedEnds::Neither | RepeatedEnds::First))
            }
            PatternOrder::Line if self.rounds > 0 => count - 1,
            PatternOrder::Cycle | PatternOrder::Palindrome | PatternOrder::Line => place,
            PatternOrder::Accumulate => (1..count).try_fold(place, step_over).unwrap_or_else(|within| within),
            PatternOrder::Window => (self.rounds + place) % count,
            PatternOrder::Random => self.draw(pattern, count, weight),
            PatternOrder::Heap => {
                let dealt = self.dealt;
                let item = self.draw(pattern, count, |item| usize::from(dealt >> item & 1 == 0));
                self.dealt |= 1 << item;
                item
            }
        }
    }

    /// Picks a random item. It exceeds `pattern.longest` in a row only if no other item is available.
    fn draw(&mut self, pattern: &StepPattern, count: usize, weight: impl Fn(usize) -> usize) -> usize {
        let spent = self.last.filter(|_| self.run.saturating_add(pattern.repeats) > pattern.longest);
        self.random
            .weighted(count, |item| if Some(item) == spent { 0 } else { weight(item) })
            .or_else(|| self.random.weighted(count, &weight))
            .unwrap_or_else(|| self.random.below(count))
    }
}

/// Subtracts a group of `length` from `place`. If `place` is inside the group, returns it as `Err`.
fn step_over(place: usize, length: usize) -> Result<usize, usize> {
    place.checked_sub(length).ok_or(place)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::parameter::Parameters;

    fn spelled(settings: &str, weights: &[usize], length: usize) -> String {
        let (mut pattern, mut walk) = (StepPattern::default(), PatternCursor::new(SeededRandom::new(1, 0)));
        for (name, value) in settings.split(',').filter_map(|setting| setting.split_once('=')) {
            pattern.set(name, value).unwrap();
        }
        let mut letter = || char::from(b'A' + walk.next(&pattern, weights.len(), |item| weights[item]) as u8);
        (0..length).map(|_| letter()).collect()
    }

    fn runs(letters: &str) -> Vec<usize> {
        letters.as_bytes().chunk_by(|a, b| a == b).map(<[u8]>::len).collect()
    }

    #[test]
    fn each_fixed_order_spells_its_word() {
        for (settings, word) in [
            ("order=cycle", "ABCABC"),
            ("order=line", "ABCCCCCC"),
            ("order=accumulate", "AABABCAABABC"),
            ("order=palindrome,twice=both ends", "ABCCBAABCCBA"),
            ("order=palindrome,twice=neither end", "ABCBABCB"),
            ("order=palindrome,twice=the last", "ABCCBABCCB"),
            ("order=palindrome,twice=the first", "ABCBAABCBA"),
            ("repeats=2", "AABBCCAABBCC"),
        ] {
            assert_eq!(spelled(settings, &[1; 3], word.len()), word, "{settings}");
            assert_eq!(spelled(settings, &[1], 4), "AAAA");
        }
        assert_eq!(spelled("order=window,window=3", &[1; 4], 9), "ABCBCDCDA");
    }

    #[test]
    fn a_heap_permutes_each_round_and_repeats_at_a_seam_only_if_it_may() {
        for (longest, seen) in [(1, 1), (2, 2)] {
            let letters = spelled(&format!("order=heap,longest={longest}"), &[1; 3], 600);
            let rounds = std::collections::BTreeSet::from_iter(letters.as_bytes().chunks(3));
            assert_eq!(rounds.len(), 6);
            assert!(rounds.iter().all(|round| b"ABC".iter().all(|letter| round.contains(letter))));
            assert_eq!(runs(&letters).into_iter().max(), Some(seen));
        }
    }

    #[test]
    fn weighted_random_honours_its_weights_and_its_shortest_and_longest_run() {
        let letters = spelled("order=weighted random,longest=8", &[5, 3, 0, 2], 20_000);
        for (letter, share) in [('A', 0.5), ('B', 0.3), ('C', 0.0), ('D', 0.2)] {
            assert!((letters.matches(letter).count() as f64 / 20_000.0 - share).abs() < 0.015, "{letter}");
        }
        let runs = runs(&spelled("order=weighted random,repeats=2,longest=5", &[9, 1, 1], 2000));
        assert_eq!((runs.iter().min(), runs.iter().max()), (Some(&2), Some(&4)));
        assert_eq!(spelled("order=weighted random", &[0, 7, 0], 4), "BBBB");
    }

    proptest::proptest! {
        #![proptest_config(crate::testing::seeded(200))]
        #[test]
        fn any_order_stays_among_items_that_come_and_go(
            numbers in proptest::array::uniform5(2..=6u8),
            order in 0..7u8,
            counts in proptest::collection::vec(1..=MOST_ITEMS, 1..200),
        ) {
            let (mut pattern, mut walk) = (StepPattern::default(), PatternCursor::new(SeededRandom::new(numbers[0], 0)));
            (1..5).for_each(|index| pattern.set_number(index, f32::from(numbers[index] - u8::from(index < 4))));
            pattern.set_number(0, order.into());
            for count in counts.into_iter().map(|count| if count % 3 == 0 { count } else { count % 5 + 1 }) {
                proptest::prop_assert!(walk.next(&pattern, count, |item| item % 2) < count);
            }
        }
    }
}
