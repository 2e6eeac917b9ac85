//! Identifies a MIDI port without a string, for use on the audio thread.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// A hash of the port's name, so a device that is reconnected gets the same id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PortId(u64);

impl PortId {
    /// The computer keyboard and the on-screen piano.
    pub const WINDOW: Self = Self(0);
    /// Stands for the plug-in that is a track's instrument, which is played as a port is.
    pub const PLUGIN: Self = Self(1);

    pub fn named(name: &str) -> Self {
        Self(BuildHasherDefault::<DefaultHasher>::default().hash_one(name))
    }
}
