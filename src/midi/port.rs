//! Names a MIDI port where no text may be kept: on the audio thread.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// The same name always gives the same id, so a keyboard that comes back is the one that left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PortId(u64);

impl PortId {
    /// The computer's keys and the piano in the window.
    pub const WINDOW: Self = Self(0);

    pub fn named(name: &str) -> Self {
        Self(BuildHasherDefault::<DefaultHasher>::default().hash_one(name))
    }
}
