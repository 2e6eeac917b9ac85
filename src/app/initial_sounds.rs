//! A cache of the sound that each track plays at its first note.

use crate::{
    engine,
    song::{Song, Tick, TrackId},
    sound::{PatchBank, PresetNumber, Sound},
};
use std::collections::HashMap;

#[derive(Default)]
pub struct InitialSounds {
    sounds: HashMap<TrackId, (Sound, PresetNumber)>,
    /// What `sounds` was computed from: the controls' fingerprint and the time of each track's first note.
    inputs: (u64, Vec<Option<Tick>>),
}

impl InitialSounds {
    pub fn update(&mut self, song: &Song, bank: &PatchBank) {
        let first_notes = song.tracks.iter().map(|track| track.first_note().map(|(tick, ..)| tick));
        let inputs = (song.controls_fingerprint(), first_notes.collect());
        if inputs != self.inputs {
            let sounds = song.tracks.iter().zip(engine::opening_sounds(song, bank));
            self.sounds = sounds.filter_map(|(track, sound)| Some((track.id, sound?))).collect();
            self.inputs = inputs;
        }
    }

    pub fn get(&self, track: &TrackId) -> Option<&(Sound, PresetNumber)> {
        self.sounds.get(track)
    }
}
