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
        self.outlet.follow_edit(new, now);
        for (voice, held) in self.voices.iter_mut() {
            let Some(before) = held.track else { continue };
            held.look_again();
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
            held.beneath.forget(|finger, key| new.finger_after_edit(track, finger, key, now) != Some(finger));
            match new.finger_after_edit(track, held.finger, held.key, now) {
                Some(finger) => held.finger = finger,
                None => held.let_go(0),
            }
        }
        self.look_for_ends();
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
    pub fn turn(&mut self, Snapshot { turned, rack, .. }: &mut Snapshot, now: Tick, rate: SampleRate) {
        for turned in turned {
            let track = Some(turned.track);
            if let Some((before, after)) = turned.advance(now, rate) {
                self.voices.follow_patch(track, before, after, &rack.modules);
            }
        }
    }
}
