//! Edits of whole tracks.

use super::{
    Editor, EventBody, EventId, Format, Instrument, Meta, MetaKind, Port, PortAssignment, Role, Selection,
    Song, Tick, Track, TrackId, TrackMix,
};
use crate::midi::{
    Channel, Controller, Message, Program,
    parameter_number::{ChannelSelection, ParameterNumber},
};
use std::{collections::BTreeSet, sync::Arc};

/// The bank that General MIDI 2 keeps for melodic sounds, on any channel.
const MELODIC_BANK: u8 = 121;

/// Whether the track selects this program by its first note, and never another program or a bank.
fn plays_only(track: &Track, program: Program) -> bool {
    let start = track.first_note().map_or(Tick::ZERO, |(tick, ..)| tick);
    let choices = Vec::from_iter(track.controls().filter_map(|(tick, event)| match event.body {
        EventBody::Channel(_, Message::Program(own)) => Some((tick, Some(own))),
        EventBody::Channel(_, Message::Control { controller: Controller::BANK, .. }) => Some((tick, None)),
        _ => None,
    }));
    choices.iter().all(|own| own.1 == Some(program)) && choices.iter().any(|own| own.0 <= start)
}

impl Track {
    /// Each data entry that sets the bend range of the track's channel, with the semitones, in playing order.
    pub fn bend_ranges(&self) -> Vec<(Tick, EventId, u8)> {
        let controls = self.controls().filter_map(|(tick, event)| match event.body {
            EventBody::Channel(on, Message::Control { controller, value })
                if Some(on) == self.channel && matches!(controller.get(), 6 | 98..=101) =>
            {
                Some(((tick, event.order, event.id), controller, value))
            }
            _ => None,
        });
        let (mut controls, mut selection) = (Vec::from_iter(controls), ChannelSelection::default());
        controls.sort_by_key(|own| own.0);
        controls.retain(|&(_, controller, value)| {
            selection.follow(controller, value);
            controller == Controller::DATA && selection.selected() == ParameterNumber::Registered([0, 0])
        });
        controls.into_iter().map(|((tick, _, id), _, value)| (tick, id, value)).collect()
    }
}

impl Song {
    /// The earliest tick for a track's setup that no reset before its first note undoes.
    pub(super) fn tick_after_resets(&self, track: &Track) -> Tick {
        let start = track.first_note().map_or(Tick::ZERO, |note| note.0);
        let controls = self.tracks.iter().flat_map(|other| other.controls_within(Tick::ZERO..start, false));
        controls
            .filter(|(_, event)| matches!(event.body, EventBody::SysEx(_)))
            .map(|own| own.0 + Tick(1))
            .max()
            .unwrap_or_default()
    }
}

impl Editor<'_> {
    /// Adds a piano track on an unused channel.
    pub fn add_track(&mut self) -> TrackId {
        self.conductor();
        let (port, channel) = self.free_channel();
        let id = TrackId(self.song.fresh_id());
        let colour = self.next_colour();
        self.song.tracks.push(Arc::new(Track { colour, ..Track::new(id, Some(channel)) }));
        self.set_port(id, port);
        self.insert(id, [(Tick::ZERO, EventBody::Channel(channel, Message::Program(Program::PIANO)))]);
        id
    }

    pub(super) fn next_colour(&self) -> u8 {
        self.song.instrument_tracks().last().map_or(0, |track| track.colour.wrapping_add(1))
    }

    /// Adds a track on channel 1, without a program change.
    pub fn add_bare_track(&mut self) -> TrackId {
        let id = TrackId(self.song.fresh_id());
        self.song.tracks.push(Arc::new(Track::new(id, Some(Channel::FIRST))));
        id
    }

    /// Removes a track. Tempo, meter, key and markers belong to the whole song, so they stay.
    pub fn remove_track(&mut self, id: TrackId) {
        let Some(index) = self.song.tracks.iter().position(|track| track.id == id) else { return };
        let track = self.song.tracks.remove(index);
        self.song.forget_strip(id);
        let kept = track.metas().filter(|(_, event, _)| event.body.is_song_wide());
        let kept: Vec<_> = kept.map(|(tick, event, _)| (tick, event.body.clone())).collect();
        if !kept.is_empty() {
            let conductor = self.conductor();
            self.insert(conductor, kept);
        }
    }

    pub fn rename_track(&mut self, id: TrackId, name: &str) {
        let merged = self.song.format == Format::Merged
            || self.song.track(id).is_some_and(|track| track.role != Role::Midi);
        if let Some(track) = self.track_mut(id) {
            track.label = merged.then(|| name.to_owned());
        }
        if !merged {
            self.set_first_meta(id, Meta::new(MetaKind::TRACK_NAME, name.as_bytes()));
        }
    }

    pub fn set_colour(&mut self, id: TrackId, colour: u8) {
        if let Some(track) = self.track_mut(id) {
            track.colour = colour;
        }
    }

    pub fn set_mix(&mut self, id: TrackId, mix: TrackMix) {
        if let Some(track) = self.track_mut(id) {
            track.mix = mix;
        }
    }

    pub fn set_ports(&mut self, id: TrackId, ports: PortAssignment) {
        if let Some(track) = self.track_mut(id) {
            track.ports = ports;
        }
    }

    pub fn set_instrument(&mut self, id: TrackId, instrument: Instrument) {
        if let Some(track) = self.track_mut(id).filter(|track| !track.is_audio()) {
            track.instrument = instrument;
        }
    }

    /// Gives a track a General MIDI program, or drums for `None`, using events that any MIDI player
    /// understands. `was_drums` says whether its channel plays drums now.
    pub fn set_program(&mut self, id: TrackId, program: Option<Program>, was_drums: bool) {
        self.set_instrument(id, Instrument::GeneralMidi);
        match (program, was_drums) {
            (None, false) => self.move_track(id, (self.port_for_drums(), Channel::DRUMS)),
            (Some(_), true) => self.move_track(id, self.free_channel()),
            _ => {}
        }
        if let Some(program) = program {
            self.replace_program(id, program);
        }
    }

    /// Replaces the program of the track's first note, in every program change that selects it on that channel.
    pub fn replace_program(&mut self, id: TrackId, program: Program) {
        let Some(track) = self.song.track(id) else { return };
        let Some(channel) = track.channel else { return };
        let first_note = track.first_note().map(|(tick, event, _)| (tick, event.order));
        let sharing = self.song.tracks.iter().filter(|other| {
            self.song.port_of(other) == self.song.port_of(track)
                && other.instrument == Instrument::GeneralMidi
        });
        let changes: Vec<_> = sharing
            .flat_map(|other| other.controls())
            .filter_map(|(tick, event)| match event.body {
                EventBody::Channel(on, Message::Program(old)) if on == channel => {
                    Some(((tick, event.order), event.id, old))
                }
                _ => None,
            })
            .collect();
        let in_force = changes
            .iter()
            .filter(|(place, ..)| first_note.map_or(place.0 == Tick::ZERO, |note| *place < note))
            .max();
        let body = EventBody::Channel(channel, Message::Program(program));
        let Some(&(_, _, old)) = in_force else {
            self.insert(id, [(Tick::ZERO, body)]);
            return;
        };
        let ids = changes.iter().filter(|change| change.2 == old).map(|change| change.1).collect();
        self.change(&ids, |_, event| *event = body.clone());
    }

    /// Replaces a track's own instrument with a General MIDI program or kit. The track had channel state of its own, so a
    /// melodic one leaves a channel that it would have to share.
    pub fn replace_instrument(&mut self, id: TrackId, program: Program) {
        let Some(track) = self.song.track(id) else { return };
        let Some(channel) = track.channel else { return };
        let (own, tick) = ((self.song.port_of(track), channel), self.song.tick_after_resets(track));
        let shares = |other: &Track| {
            other.id != id && (self.song.port_of(other), other.channel) == (own.0, Some(channel))
        };
        let place = match track.instrument.is_kit() {
            true => (self.port_for_drums(), Channel::DRUMS),
            false if channel == Channel::DRUMS || self.song.instrument_tracks().any(shares) => {
                self.free_channel()
            }
            false => own,
        };
        let is_ready = place == own && plays_only(track, program);
        self.set_instrument(id, Instrument::GeneralMidi);
        if is_ready {
            return;
        }
        self.move_track(id, place);
        if place.1 != Channel::DRUMS || program != Program::PIANO {
            self.insert(id, [(tick, EventBody::Channel(place.1, Message::Program(program)))]);
        }
    }

    /// Sets the bend range with registered parameter 0, in each place where the track sets it, or else before its
    /// first note.
    pub fn set_bend_range(&mut self, id: TrackId, semitones: u8) {
        use Controller as C;
        let Some((track, channel)) = self.song.track(id).and_then(|track| Some((track, track.channel?)))
        else {
            return;
        };
        let control = |controller, value| EventBody::Channel(channel, Message::Control { controller, value });
        let entries = Selection::from_iter(track.bend_ranges().into_iter().map(|(_, id, _)| id));
        if !entries.is_empty() {
            return self.change(&entries, |_, body| *body = control(C::DATA, semitones));
        }
        let start = self.song.tick_after_resets(track);
        let messages =
            [(C::RPN, 0), (C::RPN_FINE, 0), (C::DATA, semitones), (C::RPN, 127), (C::RPN_FINE, 127)];
        self.insert(id, messages.map(|(controller, value)| (start, control(controller, value))));
    }

    /// Moves a track to another channel of its port, with its sound.
    pub fn set_channel(&mut self, id: TrackId, channel: Channel) {
        let Some(track) = self.track_mut(id).filter(|track| !track.is_audio()) else { return };
        let old = track.channel.replace(channel);
        track.rewrite_patterns(|event| {
            if event.body.channel() == old {
                event.body.set_channel(channel);
            }
            true
        });
    }

    /// Moves the track to another port and channel, and deletes its program and bank changes.
    fn move_track(&mut self, id: TrackId, (port, channel): (Port, Channel)) {
        let Some(old) = self.song.track(id).and_then(|track| track.channel) else { return };
        let choices = self.events_where(id, |body| match *body {
            EventBody::Channel(on, Message::Program(_)) => on == old,
            EventBody::Channel(
                on,
                Message::Control { controller: Controller::BANK | Controller::BANK_FINE, .. },
            ) => on == old,
            _ => false,
        });
        self.remove(&choices);
        self.set_channel(id, channel);
        self.set_port(id, port);
    }

    fn events_where(&self, id: TrackId, wanted: impl Fn(&EventBody) -> bool) -> Selection {
        let events = self.song.track(id).into_iter().flat_map(Track::events);
        events.filter(|(_, event)| wanted(&event.body)).map(|(_, event)| event.id).collect()
    }

    pub(super) fn set_port(&mut self, id: TrackId, port: Port) {
        if self.song.track(id).is_some_and(|track| self.song.port_of(track) != port) {
            self.set_first_meta(id, Meta::new(MetaKind::PORT, &[port.0]));
        }
    }

    fn set_first_meta(&mut self, id: TrackId, meta: Meta) {
        let Some(track) = self.song.track(id) else { return };
        match track.first_meta(meta.kind) {
            Some((event, _)) => {
                self.change(&[event.id].into(), |_, body| *body = EventBody::Meta(meta.clone()))
            }
            None => {
                // Other programs look for it at the start of the track, which is tick 0 unless the tracks play in turn.
                let first = track.clips.first().filter(|_| self.song.format == Format::Sequential);
                let start = first.map_or(Tick::ZERO, |clip| clip.span.start);
                self.insert(id, [(start, EventBody::Meta(meta))]);
            }
        }
    }

    /// The first port whose drum channel has not been given a melodic sound.
    fn port_for_drums(&self) -> Port {
        let melodic = EventBody::Channel(
            Channel::DRUMS,
            Message::Control { controller: Controller::BANK, value: MELODIC_BANK },
        );
        let spoiled =
            self.song.tracks.iter().filter(|track| track.controls().any(|(_, event)| event.body == melodic));
        let spoiled: BTreeSet<Port> = spoiled.map(|track| self.song.port_of(track)).collect();
        (0..=127).map(Port).find(|port| !spoiled.contains(port)).unwrap_or_default()
    }

    /// The first melodic channel on which nothing plays.
    pub(super) fn free_channel(&self) -> (Port, Channel) {
        self.free_channel_beside(&[])
    }

    pub(super) fn free_channel_beside(&self, taken: &[(Port, Channel)]) -> (Port, Channel) {
        let mut used = BTreeSet::from_iter(taken.iter().copied());
        for track in &self.song.tracks {
            let port = self.song.port_of(track);
            let notes = track.notes(Tick::ZERO..Tick::LAST).map(|(_, _, note)| note.channel);
            used.extend(notes.chain(track.channel).map(|channel| (port, channel)));
        }
        let melodic = |port| {
            Channel::all()
                .filter(|&channel| channel != Channel::DRUMS)
                .map(move |channel| (Port(port), channel))
        };
        (0..=127).flat_map(melodic).find(|place| !used.contains(place)).unwrap_or((Port(127), Channel::FIRST))
    }
}
