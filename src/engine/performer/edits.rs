//! Carries sounding notes through edits of the song and of their patches.

use super::Performer;
use crate::{
    dsp::SampleRate,
    engine::{snapshot::Snapshot, voices::QUICK_FADE_SECONDS},
    song::Tick,
};

impl Performer {
    /// Carries the voices over to a new version of the song. `now` is the next tick to be played.
    pub fn follow_edit(&mut self, old: &Snapshot, new: &Snapshot, now: Tick) {
        self.port_sender.follow_edit(new, now);
        for (voice, held) in self.voices.iter_mut() {
            let Some(before) = held.track else { continue };
            held.invalidate();
            let Some(track) = new.index_of(old.song.tracks[before].id) else {
                held.leave_track(&old.strips[before]);
                voice.fade_out(QUICK_FADE_SECONDS);
                continue;
            };
            held.track = Some(track);
            let [then, tuned] = [old, new].map(|snapshot| snapshot.rack.tuning.get(held.key, held.is_drum));
            if let Some(tuned) = tuned.filter(|_| tuned != then) {
                held.tuned = held.tuned.bent_to(tuned);
            }
            held.part = held.part.map(|(_, channel)| (new.rack.routes[track].module, channel));
            if !new.strips[track].has_voices {
                voice.fade_out(QUICK_FADE_SECONDS);
            }
            held.note_stack.forget(|owner, key| new.owner_after_edit(track, owner, key, now) != Some(owner));
            match new.owner_after_edit(track, held.owner, held.key, now) {
                Some(owner) => held.owner = owner,
                None => held.force_release(0),
            }
        }
        self.rescan_note_ends();
    }

    /// Applies edits of the tracks' patches to the sounding notes.
    pub fn follow_patches(&mut self, old: &Snapshot, new: &Snapshot) {
        for (index, track) in new.song.tracks.iter().enumerate() {
            let patches = old
                .index_of(track.id)
                .and_then(|old_index| old.own_patch(old_index))
                .zip(new.own_patch(index));
            if let Some((before, after)) = patches.filter(|(before, after)| !std::ptr::eq(*before, *after)) {
                self.voices.follow_patch(Some(index), before, after, &new.rack.modules);
            }
        }
    }

    /// Applies patch automation to the sounding notes.
    pub fn apply_automation(
        &mut self,
        Snapshot { automated, rack, .. }: &mut Snapshot,
        now: Tick,
        rate: SampleRate,
    ) {
        for automated in automated {
            let track = Some(automated.track);
            if let Some((before, after)) = automated.advance(now, rate) {
                self.voices.follow_patch(track, before, after, &rack.modules);
            }
        }
    }
}
