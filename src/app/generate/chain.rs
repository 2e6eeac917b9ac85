//! A Markov chain, learnt from a sequence.

use crate::song::step_pattern::SeededRandom;
use std::{collections::HashMap, hash::Hash};

/// Begins as the model does, and then draws each item from those that follow the last `memory` items
/// there. The model's end leads to its start, so the chain never runs out.
pub fn chain<T: Copy + Eq + Hash>(
    model: &[T],
    memory: usize,
    mut chance: SeededRandom,
) -> impl Iterator<Item = T> {
    let count = model.len();
    let past = move |place: usize| {
        Vec::from_iter((0..memory).map(|back| model[(place + count - back % count) % count]))
    };
    let mut alike = HashMap::<_, Vec<usize>>::new();
    (0..count).for_each(|place| alike.entry(past(place)).or_default().push(place));
    let next = move |&place: &usize| {
        let places = alike.get(&past(place))?;
        Some((places[chance.below(places.len())] + 1) % count)
    };
    std::iter::successors((count > 0).then_some(0), next).map(|place| model[place])
}
