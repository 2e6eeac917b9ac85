//! Notation display settings. They do not change the song.

use super::Pulse;
use crate::song::TrackId;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Style {
    pub quantization: Quantization,
    /// Staff choices that override the automatic choice, keyed by each part's first track.
    pub staves: BTreeMap<TrackId, Staves>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quantization {
    /// The shortest note value, such as 16 for a sixteenth. With `None`, each beat gets the simplest rhythm
    /// that keeps its notes apart.
    pub shortest: Option<i64>,
    pub has_tuplets: bool,
}

impl Default for Quantization {
    fn default() -> Self {
        Self { shortest: None, has_tuplets: true }
    }
}

impl Quantization {
    pub fn shortest_note(self) -> Pulse {
        Pulse::note(self.shortest.unwrap_or(64))
    }

    pub fn shortest_rest(self) -> Pulse {
        Pulse::note(self.shortest.unwrap_or(16))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Staves {
    #[default]
    Automatic,
    Treble,
    Bass,
    Grand,
    Drums,
}
