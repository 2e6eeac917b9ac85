//! Writes the expression of single notes as MIDI Polyphonic Expression: each such track becomes a zone, with a
//! channel for each sounding note.

use super::{
    Clip, ClipId, Dimension, Editor, Event, EventBody, EventId, EventList, EventOrder, Note, NoteEnd, Port,
    Song, Tick, Timeline, Track, TrackId,
};
use crate::midi::{Channel, Controller, Message};
use std::collections::BTreeSet;

/// How many times per quarter note a moving value is sent.
const STEPS_A_QUARTER: i64 = 96;
/// Bounds the messages for one ramp, however long it is.
const MOST_STEPS: i64 = 2048;
const BEND_RANGE_PARAMETER: u8 = 0;
const ZONE_PARAMETER: u8 = 6;

struct MpeZone {
    port: Port,
    manager: Channel,
    members: Vec<Channel>,
}

impl Track {
    pub fn has_note_expression(&self) -> bool {
        self.distinct_notes().any(|(.., note)| note.expression.is_some())
    }

    /// The most notes that sound at once.
    fn polyphony(&self) -> usize {
        let notes = self.notes(Tick::ZERO..Tick::LAST);
        let mut changes =
            Vec::from_iter(notes.flat_map(|(tick, _, note)| [(tick, 1), (tick + note.length, -1)]));
        changes.sort_unstable();
        changes
            .iter()
            .scan(0isize, |count, change| {
                *count += change.1;
                Some(*count)
            })
            .max()
            .unwrap_or(0) as usize
    }
}

impl Song {
    /// The song with each note's expression as messages on a channel of its own.
    pub fn with_expression_as_mpe(mut self, timeline: &Timeline) -> Self {
        let mut zones = Vec::<MpeZone>::new();
        let expressive = self.tracks.iter().filter(|track| track.has_note_expression());
        let expressive = Vec::from_iter(expressive.map(|track| track.id));
        for &id in &expressive {
            let Some(track) = self.track(id).cloned() else { continue };
            let zone = self.free_zone(&track, &expressive, &zones);
            let events = self.in_playing_order(zone.events(
                &track,
                self.tick_after_resets(&track),
                self.division.quarter(),
            ));
            let clip = Clip::new(ClipId(self.fresh_id()), Tick::ZERO, Tick::ZERO..track.end(), events);
            let mut editor = Editor::new(&mut self, timeline);
            editor.track_mut(id).into_iter().for_each(|track| track.clips = vec![clip.clone()]);
            editor.set_port(id, zone.port);
            zones.push(zone);
        }
        self
    }

    /// The lower zone of the track's port, or else its upper zone, if one has room for all notes beside the other
    /// tracks. Otherwise the lower zone of an unused port.
    fn free_zone(&self, track: &Track, expressive: &[TrackId], zones: &[MpeZone]) -> MpeZone {
        let others = self.instrument_tracks().filter(|other| !expressive.contains(&other.id));
        let mut used = BTreeSet::new();
        for other in others {
            let port = self.port_of(other);
            used.extend(other.events().filter_map(|(_, event)| Some((port, event.body.channel()?))));
        }
        used.extend(
            zones
                .iter()
                .flat_map(|zone| zone.members.iter().chain([&zone.manager]).map(|&own| (zone.port, own))),
        );
        let zone = |port, is_upper: bool| {
            let channels = (0..16).map(|place| Channel::clamped(if is_upper { 15 - place } else { place }));
            // A player that knows no MPE would play drums on channel 10.
            let mut free =
                channels.take_while(|&channel| channel != Channel::DRUMS && !used.contains(&(port, channel)));
            Some(MpeZone { port, manager: free.next()?, members: free.collect() })
        };
        let (port, needed) = (self.port_of(track), track.polyphony());
        let beside = [false, true]
            .into_iter()
            .filter_map(|is_upper| zone(port, is_upper))
            .find(|own| own.members.len() >= needed);
        beside.unwrap_or_else(|| {
            let port = (0..=127).map(Port).find(|&port| used.iter().all(|own| own.0 != port)).unwrap_or(port);
            let members =
                Channel::all().skip(1).filter(|&channel| needed > 8 || channel < Channel::DRUMS).collect();
            MpeZone { port, manager: Channel::FIRST, members }
        })
    }

    /// Numbers the events, which keep their order within a tick. Notes end before all else.
    fn in_playing_order(&mut self, events: Vec<(Tick, EventBody)>) -> EventList {
        let event = |(tick, mut body): (Tick, EventBody)| {
            let id = self.fresh_id();
            if let EventBody::Note(note) = &mut body {
                let order = if note.length == Tick::ZERO { EventOrder(id) } else { EventOrder::FIRST };
                note.release = NoteEnd { order, ..note.release };
            }
            Event { id: EventId(id), order: EventOrder(id), tick, body }
        };
        EventList::new(events.into_iter().map(event).collect())
    }
}

impl MpeZone {
    fn events(&self, track: &Track, start: Tick, quarter: Tick) -> Vec<(Tick, EventBody)> {
        let mut own = Vec::from_iter(track.events());
        own.sort_by_key(|(tick, event)| (*tick, event.order));
        let mut events = Vec::from_iter(self.opening().map(|body| (start, body)));
        // The tick from which each member is free.
        let mut free_from = vec![Tick(-1); self.members.len()];
        for (tick, event) in own {
            match &event.body {
                EventBody::Note(note) if note.plays_at(tick) => {
                    // The channel that has rested longest is the least likely to have a note that still rings.
                    let member = (0..free_from.len()).min_by_key(|&member| free_from[member]).unwrap_or(0);
                    free_from[member] = tick + note.length;
                    events.extend(note_events(tick, note, self.members[member], quarter));
                }
                EventBody::Note(_) => {}
                &EventBody::Channel(_, message) => {
                    let members = self.members.iter().filter(|_| is_for_all_channels(message));
                    events.extend(
                        [&self.manager]
                            .into_iter()
                            .chain(members)
                            .map(|&channel| (tick, EventBody::Channel(channel, message))),
                    );
                }
                other => events.push((tick, other.clone())),
            }
        }
        events
    }

    /// Opens the zone. The bend range is stated too, for players that know no MPE.
    fn opening(&self) -> impl Iterator<Item = EventBody> {
        let ranges =
            self.members.iter().map(|&channel| (channel, BEND_RANGE_PARAMETER, Dimension::BEND_RANGE));
        [(self.manager, ZONE_PARAMETER, self.members.len() as u8)].into_iter().chain(ranges).flat_map(
            |(channel, number, value)| {
                use Controller as C;
                [(C::RPN, 0), (C::RPN_FINE, number), (C::DATA, value), (C::RPN, 127), (C::RPN_FINE, 127)].map(
                    |(controller, value)| EventBody::Channel(channel, Message::Control { controller, value }),
                )
            },
        )
    }
}

/// Whether the members get a copy of the message, so that a player that knows no MPE has the right sound and mix.
fn is_for_all_channels(message: Message) -> bool {
    match message {
        Message::Control { controller, .. } => {
            matches!(controller.get(), 0 | 7 | 10 | 11 | 32 | 64 | 91 | 93)
        }
        other => matches!(other, Message::Program(_)),
    }
}

/// The note's initial values, the note itself, and each later change of a value.
fn note_events(start: Tick, note: &Note, channel: Channel, quarter: Tick) -> Vec<(Tick, EventBody)> {
    let mut events = Vec::new();
    for dimension in Dimension::ALL {
        let points = note.expression.as_ref().map_or(&[][..], |own| own.points(dimension));
        let ramps = points.windows(2).flat_map(|pair| {
            let step = (quarter.0 / STEPS_A_QUARTER).max((pair[1].0 - pair[0].0).0 / MOST_STEPS).max(1);
            (pair[0].0.0..pair[1].0.0).step_by(step as usize).map(Tick).chain([pair[1].0])
        });
        // The last tick stands for the note's end, where a slide arrives.
        let last = (note.length - Tick(1)).max(Tick::ZERO);
        let ticks = [Tick::ZERO].into_iter().chain(ramps.take_while(|&tick| tick <= note.length));
        let mut messages = Vec::from_iter(
            ticks.map(|tick| (tick.min(last), dimension.message(note.expression_at(dimension, tick)))),
        );
        messages.dedup_by_key(|own| own.1);
        events.extend(
            messages.into_iter().map(|(tick, message)| (start + tick, EventBody::Channel(channel, message))),
        );
    }
    events.push((start, EventBody::Note(Note { channel, expression: None, ..note.clone() })));
    events
}
