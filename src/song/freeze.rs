//! Decides when a frozen track's audio file is out of date.

use super::{EventBody, Instrument, Knob, Song, Tick, Timeline, Track};
use std::sync::Arc;

impl Track {
    /// Whether both tracks' instruments would produce the same audio.
    pub fn plays_like(&self, other: &Self) -> bool {
        let lanes = |track: &Self| {
            let mut lanes = track.lanes_with_macros();
            lanes.retain(|lane| {
                matches!(lane.knob, Knob::Patch(_) | Knob::Zones(_) | Knob::Quick(_) | Knob::Plugin(None, _))
            });
            lanes
        };
        (&self.clips, &self.instrument, &self.arpeggiator, &self.ports.output, self.quick, lanes(self))
            == (
                &other.clips,
                &other.instrument,
                &other.arpeggiator,
                &other.ports.output,
                other.quick,
                lanes(other),
            )
    }

    /// Whether the track plays through its port's General MIDI module, whose channels it shares with other tracks.
    fn shares_channels(&self) -> bool {
        self.instrument == Instrument::GeneralMidi && self.ports.output.is_none() && !self.is_audio()
    }
}

impl Song {
    /// The controllers, programs and SysEx of other tracks that reach this track's channels, in playing order.
    fn controls_reaching(&self, track: &Track) -> Vec<(Tick, &EventBody)> {
        if !track.shares_channels() {
            return Vec::new();
        }
        let channels = track.events().filter_map(|(_, event)| event.body.channel());
        let channels = channels.fold(0u16, |all, channel| all | 1 << channel.get());
        let reaches = |body: &EventBody| match body {
            EventBody::Channel(channel, _) => channels >> channel.get() & 1 == 1,
            body => matches!(body, EventBody::SysEx(_)),
        };
        let port = self.port_of(track);
        let others = self
            .tracks
            .iter()
            .filter(|other| other.id != track.id && other.shares_channels() && self.port_of(other) == port);
        let mut controls: Vec<_> =
            others.flat_map(|other| other.controls()).filter(|(_, event)| reaches(&event.body)).collect();
        controls.sort_by_key(|&(tick, event)| (tick, event.order));
        controls.into_iter().map(|(tick, event)| (tick, &event.body)).collect()
    }
}

/// Two versions of a song, each with its timeline.
pub struct SongVersions<'a>(pub [(&'a Song, &'a Timeline); 2]);

impl SongVersions<'_> {
    /// Returns a predicate: whether a track of the first version sounds the same as a track of the second.
    pub fn sound_alike(&self) -> impl Fn(&Track, &Track) -> bool {
        let [(before, then), (after, now)] = self.0;
        let has_same_basis = then.tempo == now.tempo
            && (&before.soundfont, &before.programs, &before.tuning)
                == (&after.soundfont, &after.programs, &after.tuning);
        // A track's port is a meta event, which the fingerprint covers too.
        let has_same_controls = before.controls_fingerprint() == after.controls_fingerprint();
        move |old, new| {
            has_same_basis
                && (then.meters == now.meters
                    || (new.arpeggiator.is_none() && new.instrument.plugin().is_none()))
                && (std::ptr::eq(old, new) || old.plays_like(new))
                && (has_same_controls || before.controls_reaching(old) == after.controls_reaching(new))
        }
    }
}

impl Song {
    /// Unfreezes the tracks whose frozen audio an edit has made out of date.
    pub(super) fn unfreeze_outdated(&mut self, before: &Self, [then, now]: [&Timeline; 2]) {
        if self.tracks.iter().all(|track| track.frozen.is_none()) {
            return;
        }
        let after = self.clone();
        let versions = SongVersions([(before, then), (&after, now)]);
        let sound_alike = versions.sound_alike();
        for track in self.tracks.iter_mut().filter(|track| track.frozen.is_some()) {
            let old = before.track(track.id).filter(|old| old.frozen == track.frozen);
            if old.is_some_and(|old| !sound_alike(old, track)) {
                Arc::make_mut(track).frozen = None;
            }
        }
    }
}
