//! The owner of a sounding note.

use crate::song::{EventId, EventOrder, Tick};

/// What started a voice, and therefore what will release it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NoteOwner {
    /// A note of the song, which is released at `end`.
    Note {
        id: EventId,
        start: Tick,
        end: (Tick, EventOrder),
    },
    /// A note-on with no matching note-off in its track. Any note-off for the same key releases it.
    Unpaired,
    Audition,
    /// A key that is being played live.
    Live,
}

impl NoteOwner {
    pub fn is_of_song(self) -> bool {
        !matches!(self, Self::Audition | Self::Live)
    }
}
