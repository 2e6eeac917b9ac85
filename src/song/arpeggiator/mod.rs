//! The arpeggiator. Live input and notes in clips both go through [`Arpeggio`], so they sound the same.

mod arpeggio;
#[cfg(test)]
mod tests;
mod written;

pub use arpeggio::{Arpeggio, grace};

use super::{
    Editor, Tick, Timeline, TrackId,
    grid::{Grid, Snap},
    step_pattern::{PatternOrder, StepPattern},
};
use crate::dsp::parameter::{choices, parameters};
use arrayvec::ArrayVec;

pub const MOST_STEPS: usize = 16;

choices! {
    pub enum Rate {
        Half = "1/2",
        Quarter = "1/4",
        Eighth = "1/8",
        Sixteenth = "1/16",
        ThirtySecond = "1/32",
        SixtyFourth = "1/64",
        QuarterTriplet = "1/4 T",
        EighthTriplet = "1/8 T",
        SixteenthTriplet = "1/16 T",
        DottedQuarter = "1/4 dot",
        DottedEighth = "1/8 dot",
        DottedSixteenth = "1/16 dot",
    }
}

impl Rate {
    pub fn grid(self, swing: u8, timeline: &Timeline, quarter: Tick) -> Grid<'_> {
        let snap = match self {
            Self::Half => Snap::Note(2),
            Self::Quarter => Snap::Note(4),
            Self::Eighth => Snap::Note(8),
            Self::Sixteenth => Snap::Note(16),
            Self::ThirtySecond => Snap::Note(32),
            Self::SixtyFourth => Snap::Note(64),
            Self::QuarterTriplet => Snap::Note(6),
            Self::EighthTriplet => Snap::Note(12),
            Self::SixteenthTriplet => Snap::Note(24),
            Self::DottedQuarter => Snap::Dotted(4),
            Self::DottedEighth => Snap::Dotted(8),
            Self::DottedSixteenth => Snap::Dotted(16),
        };
        Grid { snap, swing: swing.into(), timeline, quarter }
    }

    /// Whether swing applies. Triplet and dotted rates do not swing.
    pub fn swings(self) -> bool {
        self as u8 <= Self::SixtyFourth as u8
    }
}

choices! {
    pub enum ArpeggioDirection {
        Up = "up",
        Down = "down",
        Played = "as played",
    }
}

choices! {
    /// How the arpeggio moves through its octaves.
    pub enum OctaveMode {
        /// The pattern treats the keys of all octaves as one chord.
        Together = "as one chord",
        /// The pattern finishes a round in one octave before it moves to the next.
        Rounds = "after each round",
        Groups = "after some notes",
    }
}

choices! {
    pub enum Restart {
        Chord = "at each chord",
        Rest = "after a rest",
    }
}

parameters! {
    pub struct ArpeggioSettings {
        /// Direction
        direction: ArpeggioDirection = ArpeggioDirection::Up;
        /// Rate
        rate: Rate = Rate::Sixteenth;
        /// Swing
        swing: u8 = 50, 50..=75, "%";
        /// Restart
        restart: Restart = Restart::Chord;
/// Latch
latch: bool = false;
        /// Octaves
        octaves: u8 = 1, 1..=4, "";
        /// Interval
        interval: u8 = 12, 1..=72, "";
        /// Octave mode
        climb: OctaveMode = OctaveMode::Together;
        /// Notes
        group: u8 = 4, 1..=16, "";
        /// Seed
        seed: u8 = 1, 1..=250, "";
    }
}

/// A non-empty row of percentages, and the order in which they are read.
#[derive(Clone, Debug, PartialEq)]
pub struct StepValues {
    pub order: PatternOrder,
    values: ArrayVec<u8, MOST_STEPS>,
}

impl StepValues {
    pub const HIGHEST: u8 = 200;

    pub fn new(order: PatternOrder, values: &[u8]) -> Result<Self, String> {
        let is_sound = |values: &ArrayVec<u8, MOST_STEPS>| {
            !values.is_empty() && values.iter().all(|&value| value <= Self::HIGHEST)
        };
        let values = ArrayVec::try_from(values).ok().filter(is_sound);
        let advice = || format!("use 1 to {MOST_STEPS} steps of 0 to {}", Self::HIGHEST);
        Ok(Self { order, values: values.ok_or_else(advice)? })
    }

    fn cycle<const COUNT: usize>(values: [u8; COUNT]) -> Self {
        Self { order: PatternOrder::Cycle, values: values.into_iter().collect() }
    }

    pub fn values(&self) -> &[u8] {
        &self.values
    }

    pub fn set(&mut self, step: usize, value: u8) {
        self.values.get_mut(step).into_iter().for_each(|own| *own = value.min(Self::HIGHEST));
    }

    /// New steps copy the value of the last one.
    pub fn resize(&mut self, count: usize) {
        let last = self.values.last().copied().unwrap_or(100);
        let values = self.values.iter().copied().chain(std::iter::repeat(last));
        self.values = values.take(count.clamp(1, MOST_STEPS)).collect();
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arpeggiator {
    pub pattern: StepPattern,
    pub motion: ArpeggioSettings,
    /// Note lengths, in percent of a step. 0 is a rest.
    pub lengths: StepValues,
    /// In percent of the velocity that the key was played with. 0 is a rest.
    pub velocities: StepValues,
    /// The weight of each key of the chord in the random order. The list repeats for larger chords.
    pub weights: StepValues,
}

impl Default for Arpeggiator {
    fn default() -> Self {
        Self {
            pattern: StepPattern::default(),
            motion: ArpeggioSettings::default(),
            lengths: StepValues::cycle([80; 4]),
            velocities: StepValues::cycle([100; 4]),
            weights: StepValues::cycle([100; 4]),
        }
    }
}

impl Arpeggiator {
    pub fn grid<'a>(&self, timeline: &'a Timeline, quarter: Tick) -> Grid<'a> {
        self.motion.rate.grid(self.motion.swing, timeline, quarter)
    }
}

impl Editor<'_> {
    pub fn set_arpeggiator(&mut self, id: TrackId, arpeggiator: Option<Arpeggiator>) {
        if let Some(track) = self.track_mut(id).filter(|track| track.channel.is_some()) {
            track.arpeggiator = arpeggiator;
        }
    }
}
