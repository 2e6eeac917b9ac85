//! Writes the expression of single notes as MIDI Polyphonic Expression: each such track becomes a zone, with a
//! channel for each sounding note.

use super::{
    Clip, ClipId, Dimension, Editor, Event, EventBody, EventId, EventList, EventOrder, Note, NoteEnd, Port,
    Song, Tick, Timeline, Track, TrackId,
};
use crate::midi::{Channel, Controller, Message};
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

/// How many times per quarter note a moving value is sent.
const STEPS_A_QUARTER: i64 = 96;
/// Bounds the messages for one ramp, however long it is.
const MOST_STEPS: i64 = 2048;
const BEND_RANGE_PARAMETER: u8 = 0;
const ZONE_PARAMETER: u8 = 6;

type UsedChannels = BTreeSet<(Port, Channel)>;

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
            let zone = self.place_zone(&track, &expressive, &zones);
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

    /// Many players ignore ports, so a zone gets a port of its own only if it cannot stay on the track's.
    fn place_zone(&mut self, track: &Track, expressive: &[TrackId], zones: &[MpeZone]) -> MpeZone {
        let (port, needed) = (self.port_of(track), track.polyphony());
        let used = self.used_channels(expressive, zones);
        let beside =
            [false, true].into_iter().find_map(|is_upper| MpeZone::beside(&used, port, is_upper, needed));
        let has_lower_zone = zones.iter().any(|zone| (zone.port, zone.manager) == (port, Channel::FIRST));
        let after_moving = || {
            let moves = moves_out_of_lower_zone(&used, port, needed).filter(|_| !has_lower_zone)?;
            self.move_channels(port, &moves, expressive)?;
            MpeZone::beside(&self.used_channels(expressive, zones), port, false, needed)
        };
        beside.or_else(after_moving).unwrap_or_else(|| {
            let port = (0..=127).map(Port).find(|&port| used.iter().all(|own| own.0 != port)).unwrap_or(port);
            let members =
                Channel::all().skip(1).filter(|&channel| needed > 8 || channel < Channel::DRUMS).collect();
            MpeZone { port, manager: Channel::FIRST, members }
        })
    }

    /// The channels of the zones, and of the tracks that will not become zones.
    fn used_channels(&self, expressive: &[TrackId], zones: &[MpeZone]) -> UsedChannels {
        let mut used = BTreeSet::new();
        for other in self.instrument_tracks().filter(|other| !expressive.contains(&other.id)) {
            let port = self.port_of(other);
            used.extend(other.events().filter_map(|(_, event)| Some((port, event.body.channel()?))));
        }
        for zone in zones {
            used.extend(zone.members.iter().chain([&zone.manager]).map(|&own| (zone.port, own)));
        }
        used
    }

    /// Does nothing and returns `None` if the song has SysEx, which may address the channels by number.
    fn move_channels(
        &mut self,
        port: Port,
        moves: &BTreeMap<Channel, Channel>,
        expressive: &[TrackId],
    ) -> Option<()> {
        let has_sysex =
            |track: &Arc<Track>| track.controls().any(|(_, event)| matches!(event.body, EventBody::SysEx(_)));
        if self.tracks.iter().any(has_sysex) {
            return None;
        }

        for index in 0..self.tracks.len() {
            if self.port_of(&self.tracks[index]) == port && !expressive.contains(&self.tracks[index].id) {
                Arc::make_mut(&mut self.tracks[index]).rewrite_patterns(|event| {
                    if let Some(&to) = event.body.channel().and_then(|from| moves.get(&from)) {
                        event.body.set_channel(to);
                    }
                    true
                });
            }
        }
        Some(())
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

/// A free channel for each used one that lies where a lower zone for `needed` notes would.
fn moves_out_of_lower_zone(
    used: &UsedChannels,
    port: Port,
    needed: usize,
) -> Option<BTreeMap<Channel, Channel>> {
    let channels = Vec::from_iter(Channel::all());
    let (zone, rest) =
        channels.split_at_checked(needed + 1).filter(|(zone, _)| !zone.contains(&Channel::DRUMS))?;
    let mut free = rest.iter().rev().filter(|&&own| own != Channel::DRUMS && !used.contains(&(port, own)));
    zone.iter().filter(|&&own| used.contains(&(port, own))).map(|&from| Some((from, *free.next()?))).collect()
}

impl MpeZone {
    /// The lower or the upper zone of a port, as far as the first channel that is used, if it has room for `needed` notes.
    fn beside(used: &UsedChannels, port: Port, is_upper: bool, needed: usize) -> Option<Self> {
        let channels = (0..16).map(|place| Channel::clamped(if is_upper { 15 - place } else { place }));
        // A player that knows no MPE would play drums on channel 10.
        let mut free =
            channels.take_while(|&channel| channel != Channel::DRUMS && !used.contains(&(port, channel)));
        Some(Self { port, manager: free.next()?, members: free.collect() })
            .filter(|zone| zone.members.len() >= needed)
    }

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
