//! DSP state that is passed from one version of a song to the next, so that effect tails survive an edit and moving a
//! fader does not reallocate a reverb.

use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hash, Hasher},
};

/// Tracks which state the engine will already hold when it receives the schedule that is being built.
#[derive(Default)]
pub struct StateCache {
    keys: HashSet<u64>,
    earlier_keys: HashSet<u64>,
}

impl StateCache {
    pub fn begin(&mut self) {
        self.earlier_keys = std::mem::take(&mut self.keys);
    }

    /// Calls `make` only if the previous schedule had no state with this `key`. State is reused only when the keys
    /// match.
    pub fn keep<T>(&mut self, key: impl Hash, make: impl FnOnce() -> T) -> Retained<T> {
        let key = hash(key);
        self.keys.insert(key);
        Retained { key, item: (!self.earlier_keys.contains(&key)).then(|| Box::new(make())) }
    }

    /// Makes [`Self::had`] true for `key` while the next schedule is built.
    pub fn remember(&mut self, key: impl Hash) {
        self.keys.insert(hash(key));
    }

    pub fn had(&self, key: impl Hash) -> bool {
        self.earlier_keys.contains(&hash(key))
    }
}

fn hash(key: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    hasher.finish()
}

/// State that is either newly allocated, or empty until [`Self::take_over`] takes it from the previous schedule.
pub struct Retained<T> {
    key: u64,
    item: Option<Box<T>>,
}

impl<T> Retained<T> {
    pub fn get(&mut self) -> Option<&mut T> {
        self.item.as_deref_mut()
    }

    pub fn take_over(&mut self, old: &mut Self) {
        if self.item.is_none() && self.key == old.key {
            self.item = old.item.take();
        }
    }
}
