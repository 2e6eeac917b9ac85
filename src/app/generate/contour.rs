//! Chooses the pitches of generated notes.

use super::{Generator, GeneratorContext, MelodyContour, RandomStream, chain::chain};
use crate::{
    midi::Key,
    song::{Tick, step_pattern::SeededRandom},
};

impl Generator {
    /// A key for each time, or `None` where no key is allowed.
    pub(super) fn keys(&self, times: &[Tick], setting: &GeneratorContext) -> Vec<Option<Key>> {
        let (recipe, count, ladder) = (&self.recipe, times.len(), self.ladder());
        let (mut chance, top) = (recipe.chance(RandomStream::Keys), ladder.len().saturating_sub(1));
        let model = Vec::from_iter(setting.model.iter().map(|(_, note)| note.key));
        let on_ladder = |rung: usize| ladder.get(rung).copied();
        match recipe.contour {
            MelodyContour::Walk => walk(top, recipe.leap.into(), chance).map(on_ladder).take(count).collect(),
            MelodyContour::Fractal => fractal(chance)
                .map(|share| on_ladder((share * top as f64).round() as usize))
                .take(count)
                .collect(),
            MelodyContour::Markov => {
                let held = |key| Some(self.scale.map_or(key, |scale| scale.nearest(key)));
                chain(&model, recipe.memory.into(), chance).map(held).take(count).collect()
            }
            MelodyContour::Mask => {
                let (span, length) = (&setting.span, (setting.span.end - setting.span.start).0 as f32);
                let within_mask = |&tick: &Tick| {
                    let [low, high] = self.mask.bounds((tick - span.start).0 as f32 / length, recipe.keys());
                    let is_inside = |key: &&Key| (low..=high).contains(&f32::from(key.get()));
                    let inside = Vec::from_iter(ladder.iter().filter(is_inside).copied());
                    inside.get(chance.below(inside.len())).copied()
                };
                times.iter().map(within_mask).collect()
            }
            MelodyContour::Row => self.row_keys(&model, chance).map(Some).take(count).collect(),
        }
    }

    /// The keys of the scale, from the lowest to the highest.
    fn ladder(&self) -> Vec<Key> {
        let is_allowed = |key: &Key| {
            self.recipe.keys().contains(key) && self.scale.is_none_or(|scale| scale.contains(*key))
        };
        (0..128).map(Key::clamped).filter(is_allowed).collect()
    }
}

/// A random walk over `0..=top`. It starts in the middle and moves by 1 to `leap` at each step.
fn walk(top: usize, leap: usize, mut chance: SeededRandom) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(top / 2), move |&rung| {
        let lowest = rung.saturating_sub(leap);
        let drawn = lowest + chance.below((rung + leap).min(top) - lowest);
        Some((drawn + usize::from(drawn >= rung)).min(top))
    })
}

/// Voss's 1/f noise, from 0 to 1. Each die is thrown half as often as the one before, so that their sum has the same
/// power in every octave.
pub(super) fn fractal(mut chance: SeededRandom) -> impl Iterator<Item = f64> {
    const DICE: usize = 7;
    /// The sum stays within this distance of its mean 95% of the time.
    const REACH: f64 = 1.6;
    let mut dice: [f64; DICE] = std::array::from_fn(|_| chance.share());
    (1usize..).map(move |step| {
        dice[(step.trailing_zeros() as usize).min(DICE - 1)] = chance.share();
        let sum = dice.iter().sum::<f64>() + chance.share() - (DICE + 1) as f64 / 2.0;
        (0.5 + 0.5 * sum / REACH).clamp(0.0, 1.0)
    })
}
