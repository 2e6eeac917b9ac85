//! Operations on tracks.

use super::{Workstation, track_selection::TrackSelection};
use crate::{
    midi::{Key, Program},
    song::{Instrument, Knob, Role, Selection, Track, TrackId, TrackMix},
    sound::{Patch, Sound},
};

impl Workstation {
    /// The track that the editors show.
    pub fn current_track(&self) -> Option<&Track> {
        self.song().track(self.selected_tracks.track()?)
    }

    pub fn selected_tracks(&self) -> &TrackSelection {
        &self.selected_tracks
    }

    /// The selected track, group, return or master.
    pub fn current_strip(&self) -> &Track {
        self.selected_tracks.strip().and_then(|id| self.song().track(id)).unwrap_or(&self.song().master)
    }

    /// The selected group, or else the current track.
    pub fn current_row(&self) -> Option<&Track> {
        Some(self.current_strip()).filter(|strip| strip.role == Role::Group).or(self.current_track())
    }

    /// Selects a track or any other strip. Selected clips and points elsewhere are deselected, so that commands act on
    /// what the editors show.
    pub fn choose_track(&mut self, id: TrackId) {
        self.choose_track_beside_clips(id);
        if !self.selected_in_arrangement().contains(&id) {
            self.arrangement_selection = Default::default();
        }
    }

    /// As [`Self::choose_track`], but the selection in the track view stays.
    pub fn choose_track_beside_clips(&mut self, id: TrackId) {
        let before = (self.selected_tracks.track(), self.edited_tracks().len());
        self.selected_tracks.choose(self.document.song(), id);
        if (self.selected_tracks.track(), self.edited_tracks().len()) != before {
            self.select(Selection::new());
            self.update_engine();
        }
    }

    /// The MIDI tracks that the piano roll edits together: the selected ones, and those in selected groups. The current
    /// track is last.
    pub fn edited_tracks(&self) -> Vec<&Track> {
        let (song, current) = (self.song(), self.selected_tracks.track());
        let mut ids = self.selected_tracks.all();
        let is_group = |id: &&TrackId| song.groups.iter().any(|group| group.id == **id);
        ids.extend(Vec::from_iter(ids.iter().filter(is_group).flat_map(|&id| song.tracks_in(id))));
        ids.retain(|&id| Some(id) != current);
        let others = song
            .instrument_tracks()
            .take_while(|_| !ids.is_empty())
            .filter(|track| !track.is_audio() && ids.contains(&track.id));
        others.chain(self.current_track()).collect()
    }

    /// Makes one of the edited tracks the one that is drawn in and played, and goes on editing the others.
    pub fn choose_edited_track(&mut self, id: TrackId) {
        if self.selected_tracks.track() != Some(id) {
            self.selected_tracks.make_current(id);
            self.update_engine();
        }
    }

    /// Selects these tracks beside the current one.
    pub fn add_selected_tracks(&mut self, ids: impl IntoIterator<Item = TrackId>) {
        let new = Vec::from_iter(ids.into_iter().filter(|&id| !self.selected_tracks.contains(id)));
        new.into_iter().for_each(|id| self.selected_tracks.toggle(id));
    }

    pub fn toggle_track_selected(&mut self, id: TrackId) {
        self.selected_tracks.toggle(id);
        let edited = Vec::from_iter(self.edited_tracks().iter().map(|track| track.id));
        let shown = self.song().selected(self.selection()).filter(|(track, ..)| edited.contains(&track.id));
        self.select(shown.map(|(.., event)| event.id).collect());
    }

    pub fn select_tracks_to(&mut self, id: TrackId) {
        self.selected_tracks.extend_to(self.document.song(), id);
    }

    /// What the track plays at its first note.
    pub fn sound_of(&self, id: TrackId) -> Option<Sound> {
        self.initial_sounds.get(&id).map(|&(sound, _)| sound)
    }

    pub fn current_sound(&self) -> Option<Sound> {
        self.sound_of(self.selected_tracks.track()?)
    }

    pub fn plays_drums(&self) -> bool {
        self.current_sound().is_some_and(Sound::is_drums)
    }

    /// A key in the middle of the range that the current track's sound is usually played in.
    pub fn typical_key(&self) -> Key {
        let is_bass_patch = |patch: &Patch| {
            [&patch.category, &patch.name]
                .iter()
                .any(|own| own.split(' ').any(|word| matches!(word, "Bass" | "Basses")))
        };
        let program = match (self.current_track().map(|track| &track.instrument), self.current_sound()) {
            (Some(Instrument::Preset(own)), _) => Some(own.preset.program),
            (_, Some(Sound::Program(program))) => Some(program),
            _ => None,
        };
        let is_bass = match program {
            Some(program) => matches!(program.get(), 32..=39 | 43 | 58),
            None => self.patch().is_some_and(is_bass_patch),
        };
        Key::clamped(if self.plays_drums() {
            44
        } else if is_bass {
            38
        } else {
            64
        })
    }

    pub fn sound_name<'a>(&'a self, track: &'a Track) -> &'a str {
        self.initial_sounds
            .get(&track.id)
            .map_or(if track.is_audio() { "Audio" } else { "Song" }, |&opening| {
                self.song().sound_name(track, opening, self.bank())
            })
    }

    /// The program that chooses the current track's General MIDI kit.
    pub fn current_kit(&self) -> Option<Program> {
        self.initial_sounds
            .get(&self.selected_tracks.track()?)
            .filter(|(sound, _)| *sound == Sound::Drums)
            .map(|(_, preset)| preset.program)
    }

    /// An unnamed track shows the name of its sound.
    pub fn track_name(&self, track: &Track) -> String {
        self.timeline().name_of(track).unwrap_or_else(|| self.sound_name(track).into())
    }

    pub fn add_track(&mut self) {
        let id = self.edit("Add track", |editor| editor.add_track());
        self.choose_track(id);
    }

    pub fn remove_track(&mut self) {
        let Some(id) = self.selected_tracks.track() else { return };
        let ids: Vec<_> = self.song().instrument_tracks().map(|track| track.id).collect();
        let neighbour = ids.iter().skip_while(|&&other| other != id).nth(1).or(ids.iter().nth_back(1));
        self.edit("Remove track", |editor| editor.remove_track(id));
        if let Some(&neighbour) = neighbour {
            self.choose_track(neighbour);
        }
    }

    /// Changes a track's mix. Changes with the same name merge into one undo step until [`Self::finish_step`].
    pub fn adjust_mix(&mut self, name: &'static str, id: TrackId, change: impl FnOnce(&mut TrackMix)) {
        let Some(before) = self.song().track(id).map(|track| self.mix_of(track)) else { return };
        let mut mix = before;
        change(&mut mix);
        for (knob, old, new) in
            [(Knob::Volume, before.decibels, mix.decibels), (Knob::Pan, before.pan, mix.pan)]
        {
            if old != new {
                self.turn_knob(name, &(id, knob), new);
            }
        }
        let Some(resting) = self.song().track(id).map(|track| track.mix) else { return };
        self.amend(name, |editor| editor.set_mix(id, TrackMix { mute: mix.mute, solo: mix.solo, ..resting }));
    }

    /// The current track, or a new one if that cannot take an instrument.
    pub(super) fn track_for_instrument(&mut self, step: &'static str) -> TrackId {
        let current = self.current_track().filter(|track| !track.is_audio()).map(|track| track.id);
        let id = current.unwrap_or_else(|| self.amend(step, |editor| editor.add_track()));
        self.choose_track(id);
        id
    }

    pub fn toggle_mute(&mut self, id: TrackId) {
        self.adjust_mix("Mute", id, |mix| mix.mute ^= true);
        self.finish_step();
    }

    /// Flips a switch of a strip, and gives the other selected strips the same setting.
    pub fn toggle_selected(
        &mut self,
        name: &'static str,
        id: TrackId,
        switch: fn(&mut TrackMix) -> &mut bool,
    ) {
        let Some(is_on) = self.song().track(id).map(|strip| *switch(&mut { strip.mix })) else { return };
        self.selected_tracks
            .with(id)
            .into_iter()
            .for_each(|strip| self.adjust_mix(name, strip, |mix| *switch(mix) = !is_on));
        self.finish_step();
    }

    pub fn toggle_solo(&mut self, id: TrackId) {
        self.adjust_mix("Solo", id, |mix| mix.solo ^= true);
        self.finish_step();
    }

    /// Sets the current track's sound, adding a track if necessary.
    pub fn choose_sound(&mut self, sound: Sound) {
        self.choose_sound_as_step(sound);
        self.finish_step();
    }

    fn choose_sound_as_step(&mut self, sound: Sound) {
        let (id, name) = (self.track_for_instrument("Change sound"), self.bank().name(sound).to_owned());
        self.cancel_import();
        let was_drums = crate::engine::is_on_drum_channel(self.song(), self.bank(), id);
        self.amend("Change sound", |editor| match sound {
            Sound::Program(program) => editor.set_program(id, Some(program), was_drums),
            Sound::Drums => editor.set_program(id, None, was_drums),
            Sound::Patch(_) => editor.set_instrument(id, Instrument::Patch(name)),
            Sound::Own { .. } => {}
        });
    }

    pub fn choose_kit(&mut self, program: Program) {
        if self.current_kit().is_none() {
            self.choose_sound_as_step(Sound::Drums);
        }
        if let Some(id) = self.selected_tracks.track().filter(|_| self.current_kit() != Some(program)) {
            self.amend("Change sound", |editor| editor.replace_program(id, program));
        }
        self.finish_step();
    }

    pub fn choose_instrument(&mut self, instrument: Instrument) {
        self.finish_step();
        let id = self.track_for_instrument("Change sound");
        self.cancel_import();
        self.amend("Change sound", |editor| editor.set_instrument(id, instrument));
        self.finish_step();
    }
}
