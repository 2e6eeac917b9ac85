//! Carries sounding voices over to changed settings, after an edit or a jump in automation.

use super::{VoiceManager, pool::PooledVoice};
use crate::{
    engine::{
        instrument_automation::{InstrumentAutomation, Transition},
        module::GmModule,
    },
    sound::{MovedSettings, Patch, Voice, VoiceAutomation, link::LinkControllers},
};

/// Two versions of a track's patch.
pub struct PatchChange<'a> {
    pub track: usize,
    pub before: &'a Patch,
    pub after: &'a Patch,
    /// The automation of `after`.
    pub automation: Option<&'a InstrumentAutomation>,
    /// Whether the voices of unchanged layers start anew too, because their automation differs.
    pub rebuilds_all: bool,
}

impl VoiceManager {
    pub fn follow_patch(&mut self, change: &PatchChange, modules: &[GmModule]) {
        let &PatchChange { track, before, after, automation, rebuilds_all } = change;
        for index in 0..self.len() {
            let Some(PooledVoice { voice, voice_state }) = self.pool.get_mut(index) else { continue };
            let is_meant = !voice.is_leaving() && voice_state.track.is_none_or(|own| own == track);
            let Some(place) = voice.place_in(before).filter(|_| is_meant) else { continue };
            let kept = voice.place_in(after);
            if kept.is_some() && before.playing == after.playing && !rebuilds_all {
                continue;
            }
            let (place, unmoved) = (kept.unwrap_or(place), LinkControllers::default());
            let automated = automation
                .filter(|_| voice_state.track.is_some())
                .map_or(VoiceAutomation::None, |own| own.for_layer(after, place));
            let knobs = voice_state.knobs(modules).unwrap_or(&unmoved);
            match after
                .layers
                .get(place)
                .and_then(|layer| voice.successor((&after.playing, layer), automated, knobs))
            {
                Some(successor) => self.crossfade_to(index, successor),
                None => voice.leave(),
            }
        }
    }

    /// A ramp needs nothing here, since each voice follows it as it renders.
    pub fn follow_automation(
        &mut self,
        track: usize,
        automation: &InstrumentAutomation,
        transition: Transition,
        modules: &[GmModule],
    ) {
        match (transition, automation.stored_patch()) {
            (Transition::Ramp, _) => {}
            (Transition::Rebuild, Some(patch)) => {
                let automation = Some(automation);
                self.follow_patch(
                    &PatchChange { track, before: patch, after: patch, automation, rebuilds_all: true },
                    modules,
                );
            }
            _ => self.jump(track, Some(automation), modules),
        }
    }

    /// Crossfades each of the track's voices to a copy that has the values of `automation`, or else the stored ones.
    pub fn jump(&mut self, track: usize, automation: Option<&InstrumentAutomation>, modules: &[GmModule]) {
        for index in 0..self.len() {
            let Some(PooledVoice { voice, voice_state }) = self.pool.get_mut(index) else { continue };
            if voice_state.track == Some(track) && !voice.is_leaving() {
                let (mut copy, unmoved) = (voice.clone(), LinkControllers::default());
                let automated = automation.map_or(VoiceAutomation::None, |own| own.for_voice(voice));
                copy.follow(automated, MovedSettings::ALL, voice_state.knobs(modules).unwrap_or(&unmoved));
                self.crossfade_to(index, copy);
            }
        }
    }

    /// Crossfades each of the track's voices to a copy that has a low-pass filter for the quick controls.
    pub fn add_low_pass(&mut self, track: usize) {
        for index in 0..self.len() {
            let own = self
                .pool
                .get_mut(index)
                .filter(|own| own.voice_state.track == Some(track) && !own.voice.is_leaving());
            if let Some(copy) = own.and_then(|own| own.voice.with_low_pass()) {
                self.crossfade_to(index, copy);
            }
        }
    }

    fn crossfade_to(&mut self, index: usize, mut successor: Voice) {
        let has_room = !self.pool.is_full();
        let Some(PooledVoice { voice, voice_state }) = self.pool.get_mut(index) else { return };
        voice_state.invalidate();
        if !has_room || voice.is_arriving() || !voice_state.has_sounded() {
            *voice = successor;
        } else {
            voice.leave();
            successor.arrive();
            let voice_state = voice_state.clone();
            self.pool.push(successor, voice_state);
        }
    }
}
