//! The note stack of a mono or legato patch: earlier keys that are still held while the newest key sounds.

use crate::{
    engine::{note_owner::NoteOwner, tuned::TunedKey},
    midi::Key,
    song::Tick,
};

/// More keys than one hand can hold. When the stack is full, the oldest key is dropped.
const DEPTH: usize = 6;

#[derive(Clone, Copy, Debug, Default)]
pub struct NoteStack {
    /// The newest first.
    keys: [Option<(NoteOwner, Key, TunedKey)>; DEPTH],
    /// The glide time in seconds for returning to an earlier key.
    pub glide: f32,
}

impl NoteStack {
    /// Returns the stack with this key pushed on top.
    pub fn and(mut self, owner: NoteOwner, key: Key, tuned: TunedKey) -> Self {
        let gap = self.keys.iter().position(Option::is_none).unwrap_or(DEPTH - 1);
        self.keys[..=gap].rotate_right(1);
        self.keys[0] = Some((owner, key, tuned));
        self
    }

    pub fn forget(&mut self, is_up: impl Fn(NoteOwner, Key) -> bool) {
        for entry in &mut self.keys {
            entry.take_if(|(owner, key, _)| is_up(*owner, *key));
        }
    }

    /// Takes the newest key that is still down after `now`.
    pub fn take(&mut self, now: Tick) -> Option<(NoteOwner, Key, TunedKey)> {
        self.forget(|owner, _| matches!(owner, NoteOwner::Note { end, .. } if end.0 <= now));
        self.keys.iter_mut().find_map(Option::take)
    }
}
