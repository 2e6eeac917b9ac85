//! Duplicating, splitting, merging and importing tracks.

use super::{ClipCopier, Editor, Event, EventBody, Instrument, MetaKind, Song, Tick, Track, TrackId};
use crate::midi::Channel;
use std::{collections::BTreeMap, sync::Arc};

impl Editor<'_> {
    fn place_of(&self, id: TrackId) -> Option<usize> {
        self.song.tracks.iter().position(|track| track.id == id)
    }

    /// Inserts a copy of `model` at index `place`, with only the events that `takes` accepts.
    fn add_like(&mut self, model: &Track, place: usize, takes: impl Fn(&EventBody) -> bool) -> TrackId {
        let id = TrackId(self.song.fresh_id());
        let (mut copier, is_taken) =
            (ClipCopier::default(), |event: &mut Event| !event.body.is_song_wide() && takes(&event.body));
        let clips = model.clips.iter().map(|clip| copier.copy(clip.clone(), self.song, is_taken)).collect();
        self.song
            .tracks
            .insert(place, Arc::new(Track { id, clips, takes: Vec::new(), frozen: None, ..model.clone() }));
        id
    }

    /// The copy gets an unused channel, so that its sound can differ. Drum and external tracks keep their channel.
    pub fn duplicate_track(&mut self, id: TrackId, name: &str) -> Option<TrackId> {
        let place = self.place_of(id)?;
        let model = Arc::clone(&self.song.tracks[place]);
        let (port, channel) = self.free_channel();
        let copy = self
            .add_like(&model, place + 1, |body| body.meta().is_none_or(|meta| meta.kind != MetaKind::LYRIC));
        if model.channel != Some(Channel::DRUMS) && model.ports.output.is_none() {
            self.set_channel(copy, channel);
            self.set_port(copy, port);
        }
        self.rename_track(copy, name);
        Some(copy)
    }

    /// Moves each part except the first to a new track. `part_of` assigns events to parts, and events without
    /// a part stay. Returns every part with its track, the first being this track.
    pub fn split_track<P: Ord + Copy>(
        &mut self,
        id: TrackId,
        part_of: impl Fn(&EventBody) -> Option<P>,
    ) -> Vec<(TrackId, P)> {
        let Some(place) = self.place_of(id) else { return Vec::new() };
        let model = Arc::clone(&self.song.tracks[place]);
        let channels: BTreeMap<P, _> = model
            .events()
            .filter_map(|(_, event)| Some((part_of(&event.body)?, event.body.note()?.channel)))
            .collect();
        let mut parts = Vec::new();
        for (index, (&part, &channel)) in channels.iter().enumerate().skip(1) {
            // General MIDI tracks on one channel share its controllers. Other instruments need a copy of them.
            let is_shared = model.instrument == Instrument::GeneralMidi;
            let takes = |body: &EventBody| match (part_of(body), body.meta()) {
                (Some(own), _) => own == part,
                (_, Some(meta)) => matches!(meta.kind, MetaKind::PORT | MetaKind::DEVICE_NAME),
                _ => !is_shared && body.channel().is_some(),
            };
            let like = Track {
                channel: Some(channel),
                colour: model.colour.wrapping_add(index as u8),
                ..(*model).clone()
            };
            parts.push((self.add_like(&like, place + index, takes), part));
        }
        if let (Some(&first), Some(track)) =
            (channels.values().next(), self.track_mut(id).filter(|_| !parts.is_empty()))
        {
            let has_left =
                |body: &EventBody| part_of(body).is_some_and(|part| parts.iter().any(|own| own.1 == part));
            track.rewrite_patterns(|event| !has_left(&event.body));
            track.channel = Some(first);
        }
        channels.keys().next().map(|&first| (id, first)).into_iter().chain(parts).collect()
    }

    /// Moves the clips of `other` onto track `id`, where they use its sound, and removes `other`.
    pub fn merge_track(&mut self, id: TrackId, other: TrackId) {
        let Some(source) = self
            .song
            .track(other)
            .filter(|source| id != other && self.song.track(id).is_some_and(|own| own.role == source.role))
        else {
            return;
        };
        let (clips, channel) = (source.shown_clips().map(|clip| clip.id).collect(), source.channel);
        self.move_setup_to_fixed_clip(id);
        let mut copier = ClipCopier::default();
        for (_, clip) in self.take_clips(&clips) {
            let clip = self.adopt(id, clip, channel, &mut copier);
            self.put_clip(id, clip);
        }
        // If both tracks share a channel, the other track may hold the events that set up its sound.
        let is_shared = self
            .song
            .track(id)
            .zip(self.song.track(other))
            .is_some_and(|(a, b)| (a.channel, self.song.port_of(a)) == (b.channel, self.song.port_of(b)));
        let setup = self
            .song
            .track(other)
            .into_iter()
            .flat_map(Track::controls)
            .filter(|(_, event)| is_shared && event.body.channel().is_some());
        let setup: Vec<_> = setup.map(|(tick, event)| (tick, event.body.clone())).collect();
        self.insert(id, setup);
        self.remove_track(other);
    }

    /// Adds another song's tracks at `at`, converted to this song's resolution and moved to free channels.
    /// Its tempo map is imported only if `with_tempo` is set. Returns the new tracks.
    pub fn import(&mut self, other: &Song, at: Tick, with_tempo: bool) -> Vec<TrackId> {
        let ratio = self.song.division.quarter().0 as f64 / other.division.quarter().0 as f64;
        let (mut places, mut added) = (BTreeMap::new(), Vec::new());
        self.conductor();
        for mut track in other.tracks.iter().map(|track| Track::clone(track)) {
            for clip in &mut track.clips {
                clip.rescale(ratio);
                clip.shift(at.min(Tick::LAST - clip.end()));
            }
            for (tick, _, meta) in
                track.metas().filter(|(_, event, _)| with_tempo && event.body.is_song_wide())
            {
                self.put_meta(tick, meta.clone());
            }
            track.move_points(|tick| at + tick.scaled(ratio));
            // Groups, sends and side-chains refer to strips of the other song, so they are dropped.
            track.output = None;
            track.sends.clear();
            track
                .macros
                .iter_mut()
                .for_each(|own| own.targets.retain(|target| !matches!(target.knob, super::Knob::Send(_))));
            track.automation.retain(|lane| !matches!(lane.knob, super::Knob::Send(_)));
            track.inserts.iter_mut().for_each(|insert| insert.key = None);
            if track.channel.is_some() || track.is_audio() {
                added.push(self.import_track(track, &mut places));
            }
        }
        added
    }

    /// `places` maps the other song's ports and channels to this song's. SysEx is dropped, since a reset
    /// would affect the existing tracks.
    fn import_track(
        &mut self,
        mut track: Track,
        places: &mut BTreeMap<(super::Port, Channel), (super::Port, Channel)>,
    ) -> TrackId {
        let (port, own) = (self.song.port_of(&track), track.channel);
        let channels: std::collections::BTreeSet<_> =
            track.events().filter_map(|(_, event)| event.body.channel()).chain(own).collect();
        for channel in channels {
            let taken = Vec::from_iter(places.values().copied());
            places.entry((port, channel)).or_insert_with(|| {
                if channel == Channel::DRUMS {
                    (Default::default(), channel)
                } else {
                    self.free_channel_beside(&taken)
                }
            });
        }
        for clip in &mut track.clips {
            clip.is_fixed = false;
            clip.rewrite(|event| {
                event.body.channel().into_iter().for_each(|channel| {
                    event.body.set_channel(places.get(&(port, channel)).map_or(channel, |place| place.1))
                });
                !matches!(event.body, EventBody::SysEx(_) | EventBody::Escape(_))
            });
        }
        let place = own.map(|own| places[&(port, own)]);
        let colour = self.next_colour();
        let id = self.add_like(
            &Track { channel: place.map(|place| place.1), colour, ..track },
            self.song.tracks.len(),
            |_| true,
        );
        place.into_iter().for_each(|(port, _)| self.set_port(id, port));
        id
    }
}
