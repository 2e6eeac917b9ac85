//! Transposes the whole song.

use super::{Editor, EventBody, KeySignature, MetaKind, Tick, Track};
use crate::midi::{Channel, Key, Message};
use std::sync::Arc;

impl KeySignature {
    /// The key this many semitones higher, spelled with the fewest sharps or flats. An octave changes nothing.
    pub fn transposed(self, semitones: i32) -> Self {
        let sharps = (i32::from(self.sharps) + 7 * semitones + 5).rem_euclid(12) - 5;
        if semitones % 12 == 0 { self } else { Self { sharps: sharps as i8, ..self } }
    }
}

impl Editor<'_> {
    /// Moves the key signatures, and every key for which `is_pitched` holds. Muted clips and other takes move too.
    pub fn transpose_song(&mut self, semitones: i32, is_pitched: impl Fn(&Track, Channel, Key) -> bool) {
        if self.timeline.keys.is_empty() && semitones % 12 != 0 {
            self.put_meta(Tick::ZERO, KeySignature::default().into());
        }
        for track in self.song.tracks.iter_mut().filter(|track| !track.is_audio()) {
            let before = Arc::clone(track);
            let transpose = |body: &mut EventBody| match body {
                EventBody::Note(super::Note { channel, key, .. })
                | EventBody::Channel(
                    channel,
                    Message::NoteOn { key, .. }
                    | Message::NoteOff { key, .. }
                    | Message::KeyPressure { key, .. },
                ) if is_pitched(&before, *channel, *key) => *key = within_range(*key, semitones),
                EventBody::Meta(meta) if meta.kind == MetaKind::KEY => {
                    *meta = meta.key().map_or(meta.clone(), |key| key.transposed(semitones).into())
                }
                _ => {}
            };
            let track = Arc::make_mut(track);
            track.rewrite_patterns(|event| {
                transpose(&mut event.body);
                true
            });
            for pass in track.takes.iter_mut().flat_map(|takes| &mut takes.passes) {
                let mut events = Vec::from_iter(pass.iter().cloned());
                events.iter_mut().for_each(|event| transpose(&mut event.body));
                *pass = super::EventList::new(events);
            }
        }
    }
}

/// A key that would leave MIDI's range moves by octaves until it fits.
fn within_range(key: Key, semitones: i32) -> Key {
    Key::clamped(match i32::from(key.get()) + semitones {
        number @ ..0 => number.rem_euclid(12),
        number @ 128.. => 116 + (number - 116) % 12,
        number => number,
    })
}
