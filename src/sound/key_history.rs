//! The keys that have been played on a channel, which key switches, round robins and legato depend on.

use super::NoteContext;
use crate::midi::{Key, Velocity};
use std::ops::RangeInclusive;

/// A bit for each key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct KeySet(u128);

impl KeySet {
    pub fn of(keys: RangeInclusive<Key>) -> Self {
        Self((u128::MAX << keys.start().get()) & (u128::MAX >> (127 - keys.end().get())))
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn contains(self, key: Key) -> bool {
        self.0 >> key.get() & 1 == 1
    }

    fn indexes(self) -> impl Iterator<Item = usize> {
        let rest = |bits: &u128| Some(bits & (bits - 1)).filter(|&rest| rest != 0);
        std::iter::successors(Some(self.0).filter(|&bits| bits != 0), rest)
            .map(|bits| bits.trailing_zeros() as usize)
    }
}

/// Time is in any monotonic unit.
#[derive(Clone, Debug)]
pub struct KeyHistory {
    down_until: [i64; 128],
    /// For each key, the value of `count` at its last note-on, and its own number of note-ons.
    strikes: [(u32, u32); 128],
    count: u32,
    previous: Option<(Key, Velocity)>,
    /// How often each controller has triggered layers, in the lower and in the upper half of its range.
    controller_triggers: [[u16; 2]; 128],
}

impl Default for KeyHistory {
    fn default() -> Self {
        Self {
            down_until: [i64::MIN; 128],
            strikes: [(0, 0); 128],
            count: 0,
            previous: None,
            controller_triggers: [[0; 2]; 128],
        }
    }
}

impl KeyHistory {
    pub fn strike(&mut self, key: Key, velocity: Velocity, until: i64) {
        self.strike_repeatedly(key, velocity, until, 1);
    }

    /// Adds `times` notes on one key, of which the last has this velocity and end.
    pub fn strike_repeatedly(&mut self, key: Key, velocity: Velocity, until: i64, times: u32) {
        self.count = self.count.wrapping_add(times);
        self.strikes[key.index()] = (self.count, self.strikes[key.index()].1.wrapping_add(times));
        (self.down_until[key.index()], self.previous) = (until, Some((key, velocity)));
    }

    pub fn lift(&mut self, key: Key) {
        self.down_until[key.index()] = i64::MIN;
    }

    /// Counts a trigger by a controller, and returns the number of earlier ones. The halves of the range count apart,
    /// so that pressing and lifting a pedal each have their own round robin.
    pub fn count_trigger(&mut self, controller: u8, value: u8) -> u32 {
        let count = &mut self.controller_triggers[usize::from(controller % 128)][usize::from(value >= 64)];
        std::mem::replace(count, count.wrapping_add(1)).into()
    }

    /// What a new note on `key` knows about the notes before it.
    pub fn context(&self, key: Key) -> NoteContext {
        NoteContext {
            interval: self.previous.map_or(0, |(previous, _)| key.get() as i8 - previous.get() as i8),
            previous_velocity: self.previous.map(|(_, velocity)| velocity),
            is_alternate: self.count % 2 == 1,
            ..NoteContext::default()
        }
    }

    pub fn is_down(&self, key: Key, now: i64) -> bool {
        self.down_until[key.index()] > now
    }

    pub fn is_any_down(&self, now: i64) -> bool {
        self.down_until.iter().any(|&until| until > now)
    }

    pub fn previous_key(&self) -> Option<Key> {
        self.previous.map(|(key, _)| key)
    }

    pub fn last_among(&self, keys: KeySet) -> Option<Key> {
        let struck = keys.indexes().filter(|&index| self.strikes[index].1 > 0);
        struck.max_by_key(|&index| self.strikes[index].0).map(|index| Key::clamped(index as i32))
    }

    pub fn strikes_among(&self, keys: KeySet) -> u32 {
        keys.indexes().fold(0, |sum, index| sum.wrapping_add(self.strikes[index].1))
    }
}
