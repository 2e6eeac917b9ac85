//! Operations on tracks.

use super::{Workstation, track_selection::TrackSelection};
use crate::{
    midi::Program,
    song::{Instrument, Knob, Role, Selection, Track, TrackId, TrackMix},
    sound::Sound,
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

    /// Selects a track or any other strip.
    pub fn choose_track(&mut self, id: TrackId) {
        let before = self.selected_tracks.track();
        self.selected_tracks.choose(self.document.song(), id);
        if self.selected_tracks.track() != before {
            self.select(Selection::new());
            self.update_engine();
        }
    }

    pub fn toggle_track_selected(&mut self, id: TrackId) {
        self.selected_tracks.toggle(id);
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
        let strips = if self.selected_tracks.contains(id) { self.selected_tracks.all() } else { vec![id] };
        strips.into_iter().for_each(|strip| self.adjust_mix(name, strip, |mix| *switch(mix) = !is_on));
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
