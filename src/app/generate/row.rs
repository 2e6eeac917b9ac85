//! Tone rows and their forms. A row is a list of indices into its pitch classes.

use super::{Generator, RowForms, RowSource};
use crate::{
    midi::Key,
    song::step_pattern::{PatternCursor, PatternOrder, SeededRandom, StepPattern},
};

pub fn retrograde(row: &[usize]) -> Vec<usize> {
    row.iter().rev().copied().collect()
}

/// Mirrors the row around its first tone.
pub fn inversion(row: &[usize]) -> Vec<usize> {
    row.iter().map(|tone| (2 * row[0] + row.len() - tone) % row.len()).collect()
}

impl Generator {
    /// Each tone is in the octave that is nearest to the one before.
    pub(super) fn row_keys(&self, model: &[Key], mut chance: SeededRandom) -> impl Iterator<Item = Key> {
        let ((classes, prime), forms) = (self.prime_row(model, chance), self.recipe.forms);
        let statement = move |turn: usize| {
            let (form, by) = match forms {
                RowForms::InTurn => (turn % 4, 0),
                RowForms::Any if turn > 0 => (chance.below(4), chance.below(prime.len())),
                _ => (0, 0),
            };
            let row = if form >= 2 { inversion(&prime) } else { prime.clone() };
            let row = if form % 2 == 1 { retrograde(&row) } else { row };
            Vec::from_iter(row.into_iter().map(|tone| classes[(tone + by) % classes.len()]))
        };
        // Every pitch class needs a key, so the range is at least an octave.
        let (low, high) = self.recipe.keys().into_inner();
        let (low, high) = (i32::from(low.get()).min(116), i32::from(high.max(low.transposed(11)).get()));
        let rows = (0..).map(statement).take_while(|row| !row.is_empty());
        rows.flatten().scan((low + high) / 2, move |last, class| {
            *last =
                (low..=high).filter(|key| key % 12 == class as i32).min_by_key(|key| key.abs_diff(*last))?;
            Some(Key::clamped(*last))
        })
    }

    /// Returns the row's pitch classes from C up, and the row as indices into them.
    fn prime_row(&self, model: &[Key], chance: SeededRandom) -> (Vec<usize>, Vec<usize>) {
        let is_used = |&class: &usize| match self.recipe.row {
            RowSource::Twelve => true,
            RowSource::Scale => self.scale.is_none_or(|scale| scale.contains(Key::clamped(class as i32))),
            RowSource::Selection => model.iter().any(|key| key.pitch_class() == class),
        };
        let classes = Vec::from_iter((0..12).filter(is_used));
        let mut row = Vec::from_iter(0..classes.len());
        if self.recipe.row == RowSource::Selection {
            row.sort_by_key(|&tone| model.iter().position(|key| key.pitch_class() == classes[tone]));
        } else {
            let (heap, mut walk) = (
                StepPattern { order: PatternOrder::Heap, ..StepPattern::default() },
                PatternCursor::new(chance),
            );
            row.fill_with(|| walk.next(&heap, classes.len(), |_| 1));
        }
        (classes, row)
    }
}
