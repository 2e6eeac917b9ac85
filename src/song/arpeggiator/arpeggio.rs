//! A running arpeggio, which takes key presses and returns a note at each step. It never allocates.

use super::{Arpeggiator, ArpeggioDirection, OctaveMode, Restart, StepValues};
use crate::{
    midi::{Channel, Key, Velocity},
    song::{
        Note, Tick,
        step_pattern::{MOST_ITEMS, PatternCursor, SeededRandom, StepPattern},
    },
};
use arrayvec::ArrayVec;
use std::ops::Range;

/// Spread over four octaves, this many keys fill the largest pattern.
const MOST_KEYS: usize = MOST_ITEMS / 4;

/// How late a key may be pressed and still count for this step.
pub fn grace(step: &Range<Tick>) -> Tick {
    Tick((step.end - step.start).0 / 4)
}

#[derive(Clone, Copy)]
struct ArpeggioKey {
    channel: Channel,
    key: Key,
    velocity: Velocity,
    /// The number of overlapping notes that hold this key.
    hold_count: u32,
    /// Whether the key was pressed since the last step. If so, it counts for the next step even if already released.
    is_new: bool,
}

#[derive(Default)]
pub struct Arpeggio {
    /// In the order in which they were pressed.
    keys: ArrayVec<ArpeggioKey, MOST_KEYS>,
    phrase: Option<Phrase>,
    /// Whether released keys go on playing until the next chord begins.
    is_latched: bool,
}

struct Phrase {
    keys: PatternCursor,
    lengths: PatternCursor,
    velocities: PatternCursor,
    notes: usize,
}

impl Arpeggio {
    /// Switching the latch off ends the keys that it holds.
    pub fn set_latch(&mut self, is_latched: bool) {
        self.is_latched = is_latched;
        self.keys.retain(|held| is_latched || held.hold_count > 0 || held.is_new);
    }

    pub fn press(&mut self, channel: Channel, key: Key, velocity: Velocity) {
        if self.is_latched && self.keys.iter().all(|held| held.hold_count == 0) {
            self.keys.retain(|held| held.is_new);
        }
        let known = self.keys.iter().position(|held| (held.channel, held.key) == (channel, key));
        let hold_count = known.map_or(0, |index| self.keys.remove(index).hold_count) + 1;
        // Keys beyond `MOST_KEYS` are ignored.
        let _ = self.keys.try_push(ArpeggioKey { channel, key, velocity, hold_count, is_new: true });
    }

    pub fn lift(&mut self, channel: Channel, key: Key) {
        self.keys.retain(|held| {
            held.hold_count =
                held.hold_count.saturating_sub(((held.channel, held.key) == (channel, key)).into());
            held.hold_count > 0 || held.is_new || self.is_latched
        });
    }

    /// Whether any key was held at the last step.
    pub fn is_running(&self) -> bool {
        self.phrase.is_some()
    }

    pub fn is_over(&self) -> bool {
        self.keys.is_empty() && !self.is_running()
    }

    /// The note that plays during `step`, or `None` for a rest.
    pub fn step(&mut self, arpeggiator: &Arpeggiator, step: &Range<Tick>) -> Option<Note> {
        let mut chord = self.keys.clone();
        self.keys.retain(|held| {
            held.is_new = false;
            held.hold_count > 0 || self.is_latched
        });
        let is_new = arpeggiator.motion.restart == Restart::Chord && chord.iter().all(|held| held.is_new);
        self.phrase.take_if(|_| is_new || chord.is_empty());
        chord.first()?;
        match arpeggiator.motion.direction {
            ArpeggioDirection::Up => chord.sort_unstable_by_key(|held| (held.key, held.channel)),
            ArpeggioDirection::Down => {
                chord.sort_unstable_by_key(|held| std::cmp::Reverse((held.key, held.channel)))
            }
            ArpeggioDirection::Played => {}
        }
        let phrase = self.phrase.get_or_insert_with(|| Phrase::new(arpeggiator.motion.seed, step.start));
        phrase.next_note(arpeggiator, &chord, step.end - step.start)
    }
}

impl Phrase {
    /// The start time is part of the seed, so each chord gets a different sequence that is the same on every playback.
    fn new(seed: u8, start: Tick) -> Self {
        let [keys, lengths, velocities] = [0, 1, 2].map(|lane| {
            PatternCursor::new(SeededRandom::new(seed, (start.0 as u32).wrapping_mul(3).wrapping_add(lane)))
        });
        Self { keys, lengths, velocities, notes: 0 }
    }

    /// A rest does not advance the key pattern.
    fn next_note(&mut self, arpeggiator: &Arpeggiator, chord: &[ArpeggioKey], step: Tick) -> Option<Note> {
        let length = next_share(&mut self.lengths, &arpeggiator.lengths);
        let loudness = next_share(&mut self.velocities, &arpeggiator.velocities);
        if length == 0.0 || loudness == 0.0 {
            return None;
        }
        let (held, octave) = self.next_key(arpeggiator, chord);
        let interval = i32::from(arpeggiator.motion.interval);
        // If the octave would go above key 127, the highest octave that fits is used.
        let key =
            held.key.transposed(interval * (octave as i32).min((127 - i32::from(held.key.get())) / interval));
        let velocity = Velocity::clamped((f64::from(held.velocity.get()) * loudness).round() as i32);
        Some(Note::new(held.channel, key, velocity, Tick(((step.0 as f64 * length).round() as i64).max(1))))
    }

    fn next_key(&mut self, arpeggiator: &Arpeggiator, chord: &[ArpeggioKey]) -> (ArpeggioKey, usize) {
        let Arpeggiator { pattern, motion, weights, .. } = arpeggiator;
        let (octaves, weights) = (usize::from(motion.octaves), weights.values());
        let count = chord.len() * if motion.climb == OctaveMode::Together { octaves } else { 1 };
        let item = self.keys.next(pattern, count, |item| weights[item % chord.len() % weights.len()].into());
        let turn = match motion.climb {
            OctaveMode::Together => item / chord.len(),
            OctaveMode::Rounds => self.keys.rounds % octaves,
            OctaveMode::Groups => self.notes / usize::from(motion.group) % octaves,
        };
        self.notes += 1;
        (
            chord[item % chord.len()],
            if motion.direction == ArpeggioDirection::Down { octaves - 1 - turn } else { turn },
        )
    }
}

fn next_share(walk: &mut PatternCursor, steps: &StepValues) -> f64 {
    let pattern = StepPattern { order: steps.order, longest: u8::MAX, ..StepPattern::default() };
    f64::from(steps.values()[walk.next(&pattern, steps.values().len(), |_| 1)]) / 100.0
}
