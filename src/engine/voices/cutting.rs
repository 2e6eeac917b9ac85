//! Ends voices for the sake of other notes and of controllers: choke groups, polyphony limits and a layer's own pedals.

use super::{VoiceManager, VoiceState, pool::PooledVoice};
use crate::{
    engine::module::GmModule,
    midi::{Channel, Velocity},
    sound::{
        Voice,
        link::LinkControllers,
        trigger::{PolyphonyLimit, Trigger},
    },
};
use std::sync::Arc;

impl VoiceManager {
    /// Cuts off the voices that a layer's group and limits end when the note `by` makes it sound.
    pub(super) fn cut_others(&mut self, trigger: &Trigger, velocity: Velocity, by: &VoiceState) {
        if trigger.group != 0 {
            self.choke(trigger.group, by);
        }
        trigger.limits.iter().for_each(|limit| self.enforce_limit(limit, trigger, velocity, by));
    }

    /// A release sample has a voice from note-on, but cuts off others only when it begins to sound.
    pub(super) fn cut_by_release_samples(&mut self, modules: &[GmModule]) {
        self.watches_releases = false;
        for index in 0..self.len() {
            let Some(PooledVoice { voice, voice_state }) = self.pool.get_mut(index) else { continue };
            if voice_state.cuts_at_release && voice_state.is_release_due() {
                voice_state.cuts_at_release = false;
                if voice
                    .would_sound_at_release(voice_state.knobs(modules).unwrap_or(&LinkControllers::default()))
                {
                    // The voice holds the layer too, so dropping this never frees it.
                    let (layer, velocity, by) =
                        (Arc::clone(voice.layer()), voice.velocity(), voice_state.clone());
                    self.cut_others(&layer.trigger, velocity, &by);
                }
            } else {
                self.watches_releases |= voice_state.cuts_at_release;
            }
        }
    }

    fn choke(&mut self, group: i64, by: &VoiceState) {
        for (voice, voice_state) in self.iter_mut().filter(|(_, voice_state)| voice_state.part == by.part) {
            if let Some((_, fade)) =
                voice_state.off_by.take_if(|(off_by, _)| *off_by == group && !voice.awaits_release())
            {
                voice.cut_off(fade);
            }
        }
    }

    /// Ends the oldest notes, until one more fits the limit. Release samples count apart from the notes themselves.
    fn enforce_limit(
        &mut self,
        limit: &PolyphonyLimit,
        trigger: &Trigger,
        velocity: Velocity,
        by: &VoiceState,
    ) {
        let counts = |(voice, voice_state): &(&mut Voice, &mut VoiceState)| {
            voice_state.part == by.part
                && !voice_state.is_cut_off
                && (!limit.is_for_each_key || voice_state.key == by.key)
                && (!limit.spares_louder || voice.velocity().get() <= velocity.get())
                && voice.trigger().group == trigger.group
                && voice.trigger().limits.contains(limit)
                && voice.trigger().is_release() == trigger.is_release()
                && !voice.awaits_release()
        };
        if self.iter_mut().filter(counts).count() < limit.notes {
            return;
        }
        let mut oldest_kept = u64::MAX;
        for _ in 1..limit.notes {
            let serials = self.iter_mut().filter(counts).map(|(_, voice_state)| voice_state.serial);
            let Some(older) = serials.filter(|&serial| serial < oldest_kept).max() else { return };
            oldest_kept = older;
        }
        for (voice, voice_state) in
            self.iter_mut().filter(counts).filter(|(_, voice_state)| voice_state.serial < oldest_kept)
        {
            voice_state.is_cut_off = true;
            voice.cut_off(limit.fade);
        }
    }

    /// Applies a controller to the layers that use it as a pedal or that it stops. `before` is the channel's earlier state.
    pub fn follow_controller(
        &mut self,
        part: (usize, Channel),
        [controller, value]: [u8; 2],
        before: &LinkControllers,
        modules: &[GmModule],
        frame: usize,
    ) {
        if !self.watches_controllers {
            return;
        }
        for (voice, voice_state) in self.iter_mut().filter(|(_, voice_state)| voice_state.part == Some(part))
        {
            voice_state.follow_pedals(before, modules, frame);
            let mut stops = voice.trigger().stops.iter();
            let fade = stops
                .find(|stop| stop.controller == controller && stop.values.contains(&value))
                .map(|stop| stop.fade);
            if let Some(fade) = fade.filter(|_| !voice_state.is_cut_off && !voice.awaits_release()) {
                voice_state.is_cut_off = true;
                voice.cut_off(fade);
            }
        }
    }
}
