//! Generates a line of notes: a rhythm gives their times, and a contour their keys.

mod chain;
mod contour;
mod mask;
mod rhythm;
mod row;
#[cfg(test)]
mod tests;

pub use mask::{Mask, MaskEdge};

use super::scale::Scale;
use crate::{
    dsp::parameter::{choices, parameters},
    midi::{Channel, Key, Velocity},
    song::{Note, Tick, Timeline, arpeggiator::Rate, step_pattern::SeededRandom},
};
use std::ops::{Range, RangeInclusive};

const MOST_NOTES: usize = 100_000;

choices! {
    pub enum MelodyContour {
        Walk = "random walk",
        Fractal = "1/f contour",
        Markov = "Markov chain",
        Mask = "tendency mask",
        Row = "tone row",
    }
}

choices! {
    pub enum RhythmSource {
        Euclidean = "Euclidean",
        Poisson = "Poisson",
        Repeated = "repeated random",
        Drawn = "drawn",
        Markov = "Markov chain",
    }
}

choices! {
    pub enum RowSource {
        Twelve = "twelve tones",
        Scale = "the scale's tones",
        Selection = "the selection's tones",
    }
}

choices! {
    /// The forms of a tone row: prime, retrograde, inversion and retrograde inversion.
    pub enum RowForms {
        Prime = "prime only",
        InTurn = "P, R, I, RI in turn",
        Any = "any, transposed",
    }
}

choices! {
    pub enum OldNotes {
        Replace = "replace",
        Keep = "keep",
    }
}

parameters! {
    pub struct GeneratorSettings {
        /// Keys
        contour: MelodyContour = MelodyContour::Walk;
        /// Lowest
        lowest: u8 = 57, 0..=127, "key";
        /// Highest
        highest: u8 = 79, 0..=127, "key";
        /// Largest step
        leap: u8 = 2, 1..=12, "";
        /// Markov order
        memory: u8 = 1, 1..=4, "";
        /// Row of
        row: RowSource = RowSource::Twelve;
        /// Forms
        forms: RowForms = RowForms::InTurn;
        /// Rhythm
        rhythm: RhythmSource = RhythmSource::Euclidean;
        /// On the grid
        snaps: bool = true;
        /// Rate
        rate: Rate = Rate::Sixteenth;
        /// Swing
        swing: u8 = 50, 50..=75, "%";
        /// Steps
        steps: u8 = 16, 1..=32, "";
        /// Pulses
        pulses: u8 = 9, 1..=32, "";
        /// Shift
        shift: u8 = 0, 0..=31, "";
        /// Density
        density: u8 = 55, 5..=100, "%";
        /// Per 4 beats
        often: u8 = 8, 1..=64, "";
        /// Length
        length: u8 = 90, 5..=100, "%";
        /// Velocity
        velocity: u8 = 92, 1..=127, "";
        /// Vel. spread
        spread: u8 = 12, 0..=60, "";
        /// Old notes
        old: OldNotes = OldNotes::Replace;
        /// Seed
        seed: u8 = 1, 1..=250, "";
    }
}

/// Separate random streams, so that changing the rhythm keeps the melody.
enum RandomStream {
    Times,
    Keys,
    Velocities,
}

impl GeneratorSettings {
    fn chance(&self, stream: RandomStream) -> SeededRandom {
        SeededRandom::new(self.seed, stream as u32)
    }

    pub fn keys(&self) -> RangeInclusive<Key> {
        Key::clamped(self.lowest.min(self.highest).into())
            ..=Key::clamped(self.lowest.max(self.highest).into())
    }

    /// Whether these settings need existing notes to learn from.
    pub fn learns(&self) -> bool {
        self.contour == MelodyContour::Markov
            || self.rhythm == RhythmSource::Markov
            || (self.contour == MelodyContour::Row && self.row == RowSource::Selection)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Generator {
    pub recipe: GeneratorSettings,
    /// With `None`, every key is allowed.
    pub scale: Option<Scale>,
    pub mask: Mask,
    /// A bit for each step of a drawn rhythm.
    drawn: u32,
}

/// Where the notes go, and what they may learn from.
pub struct GeneratorContext<'a> {
    pub span: Range<Tick>,
    pub timeline: &'a Timeline,
    pub quarter: Tick,
    pub channel: Channel,
    /// A monophonic line, sorted by time.
    pub model: &'a [(Tick, Note)],
}

impl Generator {
    pub fn notes(&self, setting: &GeneratorContext) -> Vec<(Tick, Note)> {
        let (recipe, times) = (&self.recipe, self.times(setting));
        let (mut chance, ends) =
            (recipe.chance(RandomStream::Velocities), times.iter().skip(1).chain([&setting.span.end]));
        let note = |((&tick, &next), key): ((&Tick, &Tick), Option<Key>)| {
            let spread = f64::from(recipe.spread) * (2.0 * chance.share() - 1.0);
            let velocity = Velocity::clamped(i32::from(recipe.velocity) + spread.round() as i32);
            let length = Tick(((next - tick).0 * i64::from(recipe.length) / 100).max(1));
            Some((tick, Note::new(setting.channel, key?, velocity, length)))
        };
        times.iter().zip(ends).zip(self.keys(&times, setting)).filter_map(note).collect()
    }
}
