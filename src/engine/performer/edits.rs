//! Carries sounding notes through edits of the song and of their patches.

use super::Performer;
use crate::{
    engine::{
        note_owner::NoteOwner,
        snapshot::Snapshot,
        voices::{PatchChange, QUICK_FADE_SECONDS},
    },
    song::Tick,
};

impl Performer {
    /// Carries the voices over to a new version of the song. `now` is the next tick to be played.
    pub fn follow_edit(&mut self, old: &Snapshot, new: &Snapshot, now: Tick) {
        self.port_sender.follow_edit(new, now);
        self.voices.forget_jobs();
        for (voice, voice_state) in self.voices.iter_mut() {
            // The old snapshot is freed elsewhere, so no voice may go on holding its expression.
            voice_state.note_controls.curves = None;
            let Some(before) = voice_state.track else { continue };
            voice_state.invalidate();
            let Some(track) = new.index_of(old.song.tracks[before].id) else {
                voice_state.leave_track(&old.strips[before]);
                voice.fade_out(QUICK_FADE_SECONDS);
                continue;
            };
            voice_state.track = Some(track);
            if let NoteOwner::Note { start, .. } = voice_state.owner
                && voice_state.part.is_some()
            {
                let curves = new.note_of(track, voice_state.owner).and_then(|note| note.expression.clone());
                self.has_note_expression |= curves.is_some();
                voice_state.note_controls.curves = curves.map(|curves| (start, curves));
            }
            let [then, tuned] =
                [old, new].map(|snapshot| snapshot.rack.tuning.get(voice_state.key, voice_state.is_drum));
            if let Some((then, tuned)) = then.zip(tuned) {
                voice_state.tuned = voice_state.tuned.bent(then, tuned);
            }
            voice_state.part = voice_state.part.map(|(_, channel)| (new.rack.routes[track].module, channel));
            if !new.strips[track].has_voices {
                voice.fade_out(QUICK_FADE_SECONDS);
            }
            voice_state
                .note_stack
                .forget(|owner, key| new.owner_after_edit(track, owner, key, now) != Some(owner));
            match new.owner_after_edit(track, voice_state.owner, voice_state.key, now) {
                Some(owner) => voice_state.owner = owner,
                None => voice_state.force_release(0),
            }
        }
        self.rescan_note_ends();
    }

    /// Applies edits of the tracks' patches and of their automation to the sounding notes.
    pub fn follow_instruments(&mut self, old: &Snapshot, new: &mut Snapshot, now: Tick) {
        let Snapshot { song, strips, rack, .. } = new;
        for (track, (own, strip)) in song.tracks.iter().zip(strips).enumerate() {
            let old_index = old.index_of(own.id);
            strip.quick.advance(now);
            if strip.quick.needs_low_pass
                && old_index.is_some_and(|index| !old.strips[index].quick.needs_low_pass)
            {
                self.voices.add_low_pass(track);
            }
            let old_automation = old_index.and_then(|index| old.strips[index].automation.as_deref());
            let has_same_lanes = match (&mut strip.automation, old_automation) {
                (Some(new), Some(old)) => new.inherit(old),
                (new, old) => new.is_none() && old.is_none(),
            };
            if let Some(automation) = strip.automation.as_mut().filter(|_| !has_same_lanes) {
                automation.advance(now, 0.0);
            }
            let automation = strip.automation.as_deref();
            let Some(before) = old_index.and_then(|index| old.song.tracks[index].instrument.synth()) else {
                if !has_same_lanes {
                    self.voices.jump(track, automation, &rack.modules);
                }
                continue;
            };
            // If the track has another kind of instrument now, its notes finish with the patch that they had.
            let (before, after) = (&*before.patch, &*own.instrument.synth().unwrap_or(before).patch);
            if !has_same_lanes || !std::ptr::eq(before, after) {
                let change = PatchChange { track, before, after, automation, rebuilds_all: !has_same_lanes };
                self.voices.follow_patch(&change, &rack.modules);
            }
        }
    }

    /// Moves the instruments' automation to `share` of the way from `tick` to the next tick.
    pub fn automate(
        &mut self,
        Snapshot { automated_tracks, strips, rack, .. }: &mut Snapshot,
        tick: Tick,
        share: f32,
    ) {
        for &track in &*automated_tracks {
            strips[track].quick.advance(tick);
            if let Some(automation) = &mut strips[track].automation
                && let Some(transition) = automation.advance(tick, share)
            {
                self.voices.follow_automation(track, automation, transition, &rack.modules);
            }
        }
    }
}
