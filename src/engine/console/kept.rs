//! Working memory that passes from one version of a song to the next, so that a tail rings on
//! through an edit and a fader's move allocates no reverb.

use super::clip_index::ClipIndexes;
use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hash, Hasher},
};

/// What the engine will have by the time that it gets the console being built.
#[derive(Default)]
pub struct Stock {
    keys: HashSet<u64>,
    earlier_keys: HashSet<u64>,
    pub clips: ClipIndexes,
}

impl Stock {
    pub fn begin(&mut self) {
        self.earlier_keys = std::mem::take(&mut self.keys);
    }

    /// What differs in `key` cannot take each other's place.
    pub fn keep<T>(&mut self, key: impl Hash, make: impl FnOnce() -> T) -> Kept<T> {
        let mut hasher = DefaultHasher::new();
        key.hash(&mut hasher);
        let key = hasher.finish();
        self.keys.insert(key);
        Kept { key, item: (!self.earlier_keys.contains(&key)).then(|| Box::new(make())) }
    }
}

/// Empty until it has inherited, unless it is new.
pub struct Kept<T> {
    key: u64,
    item: Option<Box<T>>,
}

impl<T> Kept<T> {
    pub fn get(&mut self) -> Option<&mut T> {
        self.item.as_deref_mut()
    }

    pub fn inherit(&mut self, old: &mut Self) {
        if self.item.is_none() && self.key == old.key {
            self.item = old.item.take();
        }
    }
}
