//! What depends on telling pitched notes from drums: transposing, and naming the chord that sounds.

use super::Workstation;
use crate::{
    midi::{Channel, Key},
    notation::chord::Chord,
    song::{Dimension, Instrument, Selection, Tick, Track},
};
use std::collections::BTreeSet;

/// A chord is named from no more notes of a track than this.
const MOST_CHORD_NOTES: usize = 64;

impl Workstation {
    /// Whether a track's notes on this channel play drums.
    pub fn is_drum_channel(&self, track: &Track, channel: Channel) -> bool {
        match track.channel == Some(channel) || track.instrument != Instrument::GeneralMidi {
            true => self.sound_of(track.id).is_some_and(|sound| sound.is_drums()),
            false => channel == Channel::DRUMS,
        }
    }

    /// The selected drum notes, if pitched notes are selected too. Transposing such a selection leaves them alone.
    pub fn drums_among_pitched_notes(&self) -> Selection {
        let (mut drums, mut has_pitched) = (Selection::new(), false);
        let has_drums = |track: &Track| self.sound_of(track.id).is_some_and(|sound| sound.is_drums());
        if self.song().instrument_tracks().any(has_drums) {
            for (track, _, event) in self.song().selected(self.selection()) {
                match event.body.note().map(|note| self.is_drum_channel(track, note.channel)) {
                    Some(true) => _ = drums.insert(event.id),
                    Some(false) => has_pitched = true,
                    None => {}
                }
            }
        }
        if has_pitched { drums } else { Selection::new() }
    }

    /// Transposes all but drums and key switches. It is one undo step until [`Self::finish_step`].
    pub fn transpose_song(&mut self, semitones: i32) {
        let (mut drums, mut switches) = (BTreeSet::new(), BTreeSet::new());
        for track in self.song().instrument_tracks() {
            drums.extend(
                Channel::all().filter(|&own| self.is_drum_channel(track, own)).map(|own| (track.id, own)),
            );
            switches.extend(key_switches(track).map(|key| (track.id, key)));
        }
        self.amend("Transpose song", |editor| {
            editor.transpose_song(semitones, |track, channel, key| {
                !drums.contains(&(track.id, channel)) && !switches.contains(&(track.id, key))
            })
        });
    }

    /// The chord of the pitched notes that sound at `tick`. If those make none, the other notes of that beat count too,
    /// as the notes of a broken chord do.
    pub fn chord_at(&self, tick: Tick) -> Option<Chord> {
        let bar = self.timeline().meter.bar_at(tick);
        let beat = tick - Tick((tick - bar.span.start).0 % bar.beat.0);
        [tick..tick + Tick(1), beat..beat + bar.beat].into_iter().find_map(|span| {
            let tracks = self.song().instrument_tracks().filter(|track| !track.mix.mute);
            let notes = tracks.flat_map(|track| {
                let sounding = track
                    .notes(span.clone())
                    .take(MOST_CHORD_NOTES)
                    .filter(|(start, _, note)| *start + note.length > span.start);
                sounding.filter(|(.., note)| !self.is_drum_channel(track, note.channel)).map(
                    |(start, _, note)| {
                        let cents = note.expression_at(Dimension::Pitch, (tick - start).max(Tick::ZERO));
                        Key::clamped(i32::from(note.key.get()) + (cents / 100.0).round() as i32)
                    },
                )
            });
            Chord::of(&Vec::from_iter(notes))
        })
    }
}

/// The keys of a sampler that choose an articulation, and play no zone.
fn key_switches(track: &Track) -> impl Iterator<Item = Key> {
    let zones = track.instrument.multisample().map_or(&[][..], |own| &own.zones);
    let switches = BTreeSet::from_iter(
        zones
            .iter()
            .filter_map(|zone| zone.switch_keys())
            .flat_map(|keys| keys.start().get()..=keys.end().get()),
    );
    let is_silent = move |&key: &u8| !zones.iter().any(|zone| zone.keys().contains(&key.into()));
    switches.into_iter().filter(is_silent).map(|key| Key::clamped(key.into()))
}
