//! Auditions: preview notes that let the user hear a sound or a key.

use super::Performer;
use crate::{
    engine::{
        channel::ChannelState,
        note_owner::NoteOwner,
        port_sender::{ExternalNote, ExternalPart},
        rack::TrackRoute,
        snapshot::Snapshot,
        voices::{TrackPatch, VoiceState},
    },
    midi::{Channel, Key, Message, Velocity},
    sound::{AddedFilters, NoteOnParams, PresetNumber, Sound, link::LinkContext},
};

impl Performer {
    /// Plays a note outside any MIDI channel, so that the song's pedals and wheels do not affect it.
    pub fn audition(
        &mut self,
        snapshot: &Snapshot,
        track: Option<usize>,
        (sound, preset): (Sound, PresetNumber),
        key: Key,
        velocity: Velocity,
    ) {
        if let Some((index, channel)) =
            track.and_then(|index| Some((index, snapshot.song.tracks[index].channel?)))
            && let TrackRoute { track, port_sender: Some(port), .. } = snapshot.rack.routes[index]
        {
            let off = Message::NoteOff { key, velocity: 64 };
            return self.port_sender.strike(
                ExternalNote {
                    part: ExternalPart { track, port, channel },
                    key,
                    owner: NoteOwner::Audition,
                    off,
                    first_frame: 0,
                    expression: None,
                },
                velocity.get(),
                0,
            );
        }
        let Some(stored) = snapshot.bank.choose(sound, preset, key) else { return };
        let track = track.filter(|&track| snapshot.strips[track].is_heard);
        let patch = TrackPatch {
            stored,
            automation: track.and_then(|track| snapshot.strips[track].automation.as_deref()),
        };
        let Some(tuned) = snapshot.rack.tuning.get(key, sound.is_drums()) else { return };
        let state = ChannelState::new(Channel::FIRST);
        let mut voice_state =
            VoiceState::new(NoteOwner::Audition, key, &patch.current().playing, state.controls(), 0);
        self.serial += 1;
        (voice_state.track, voice_state.serial) = (track, self.serial);
        let quick = &snapshot.strips[voice_state.strip(&snapshot.strips)].quick;
        let strike = NoteOnParams {
            detune: tuned.detune,
            quick_stretch: quick.values.stretch(),
            added_filters: AddedFilters { low_pass: quick.needs_low_pass, shelf: false },
            context: self.auditioned.context(tuned.key),
            ..NoteOnParams::new(tuned.key, velocity)
        };
        let moment = LinkContext::new(&strike, &state.knobs);
        self.voices.start(patch, moment, &voice_state, |layer| {
            layer.trigger.takes_note(moment, &self.auditioned, 0)
        });
        self.auditioned.strike(tuned.key, velocity, 0);
    }

    pub fn end_auditions(&mut self) {
        self.port_sender.end(|note| note.owner == NoteOwner::Audition, |_| 0);
        self.voices
            .iter_mut()
            .filter(|(_, voice_state)| voice_state.owner == NoteOwner::Audition)
            .for_each(|(_, voice_state)| voice_state.force_release(0));
    }
}
