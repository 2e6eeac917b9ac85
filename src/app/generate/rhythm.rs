//! Chooses the start times of generated notes.

use super::{Generator, GeneratorContext, MOST_NOTES, RandomStream, RhythmSource, chain::chain};
use crate::song::{Tick, step_pattern::SeededRandom};

impl Generator {
    /// Which steps sound, or `None` if the rhythm is not a step pattern.
    pub fn steps(&self) -> Option<Vec<bool>> {
        let (recipe, mut chance) = (&self.recipe, self.recipe.chance(RandomStream::Times));
        let (count, pulses) = (usize::from(recipe.steps), usize::from(recipe.pulses));
        let mut steps: Vec<_> = match recipe.rhythm {
            RhythmSource::Euclidean => (0..count).map(|step| step * pulses % count < pulses).collect(),
            RhythmSource::Repeated => {
                (0..count).map(|_| 100.0 * chance.share() < recipe.density.into()).collect()
            }
            RhythmSource::Drawn => return Some((0..count).map(|step| self.drawn >> step & 1 == 1).collect()),
            RhythmSource::Poisson | RhythmSource::Markov => return None,
        };
        steps[0] |= !steps.contains(&true);
        steps.rotate_right(usize::from(recipe.shift) % count);
        Some(steps)
    }

    /// Makes these steps the drawn rhythm.
    pub fn draw_steps(&mut self, steps: &[bool]) {
        self.drawn = steps.iter().rev().fold(0, |bits, &sounds| bits << 1 | u32::from(sounds));
        (self.recipe.rhythm, self.recipe.steps) = (RhythmSource::Drawn, steps.len().clamp(1, 32) as u8);
    }

    pub(super) fn times(&self, setting: &GeneratorContext) -> Vec<Tick> {
        let (recipe, span, mut chance) =
            (&self.recipe, &setting.span, self.recipe.chance(RandomStream::Times));
        let grid = recipe.rate.grid(recipe.swing, setting.timeline, setting.quarter);
        let mut times = if let Some(steps) = self.steps() {
            let lines =
                std::iter::successors(Some(grid.line_from(span.start)), |&line| Some(grid.next(line)));
            let lines = lines.take_while(|&line| line < span.end).take(MOST_NOTES).zip(steps.iter().cycle());
            lines.filter_map(|(line, &sounds)| sounds.then_some(line)).collect()
        } else if recipe.rhythm == RhythmSource::Poisson {
            let mean = 4.0 * setting.quarter.0 as f64 / f64::from(recipe.often);
            after_gaps(std::iter::repeat_with(|| poisson_gap(&mut chance, mean)), setting)
        } else {
            after_gaps(
                chain(&model_gaps(setting), recipe.memory.into(), chance).map(|gap| gap.0 as f64),
                setting,
            )
        };
        if recipe.snaps {
            times.iter_mut().for_each(|tick| *tick = grid.nearest(*tick));
            times.retain(|tick| span.contains(tick));
        }
        times.dedup();
        times
    }
}

fn poisson_gap(chance: &mut SeededRandom, mean: f64) -> f64 {
    -(1.0 - chance.share()).ln() * mean
}

/// Converts gaps to start times. The first note is at the start of the span.
fn after_gaps(
    gaps: impl Iterator<Item = f64>,
    GeneratorContext { span, .. }: &GeneratorContext,
) -> Vec<Tick> {
    let passed = gaps.scan(0.0, |sum: &mut f64, gap| Some(std::mem::replace(sum, *sum + gap)));
    let times = passed.map(|ticks| span.start + Tick(ticks.round() as i64));
    times.take_while(|&tick| tick < span.end).take(MOST_NOTES).collect()
}

/// The gaps between the model's notes. The last gap runs to the first beat at or after the last note's end.
fn model_gaps(GeneratorContext { model, quarter, .. }: &GeneratorContext) -> Vec<Tick> {
    let beat_from = |tick: Tick| Tick((tick.0 + quarter.0 - 1) / quarter.0 * quarter.0);
    let end = model.last().map(|(tick, note)| beat_from(*tick + note.length.max(Tick(1))));
    let nexts = model.iter().skip(1).map(|(tick, _)| *tick).chain(end);
    model.iter().zip(nexts).map(|((tick, _), next)| next - *tick).collect()
}
