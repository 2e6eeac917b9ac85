//! Turns the chunks of a MIDI file into tracks of paired notes.

use super::track;
use crate::{
    midi::{Channel, Key, Message, Velocity},
    song::{
        Clip, ClipId, Event, EventBody, EventId, EventList, EventOrder, Format, Note, NoteEnd, Song, Tick,
        Track, TrackId,
    },
};
use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    sync::Arc,
};

pub fn into_tracks(song: &mut Song, chunks: Vec<track::TrackChunk>) {
    let mut origin = Tick::ZERO;
    for chunk in chunks {
        let events = pair_notes(song, chunk.events);
        if song.format == Format::Merged {
            split_by_channel(song, events, chunk.end);
        } else {
            origin = origin.min(Tick::LAST - chunk.end);
            add_track(song, events, origin, chunk.end);
        }
        if song.format == Format::Sequential {
            origin = origin + chunk.end;
        }
    }
}

/// Each note-off ends the earliest open note of its key.
fn pair_notes(song: &mut Song, unpaired: Vec<(Tick, EventBody)>) -> Vec<Event> {
    let mut events: Vec<Event> = Vec::new();
    let mut open: HashMap<(Channel, Key), VecDeque<(usize, Velocity)>> = HashMap::new();
    for (tick, body) in unpaired {
        let id = song.fresh_id();
        let ending = match body {
            EventBody::Channel(channel, Message::NoteOn { key, velocity: 0 }) => Some((channel, key, None)),
            EventBody::Channel(channel, Message::NoteOff { key, velocity }) => {
                Some((channel, key, Some(velocity)))
            }
            EventBody::Channel(channel, Message::NoteOn { key, velocity }) => {
                open.entry((channel, key))
                    .or_default()
                    .push_back((events.len(), Velocity::clamped(velocity.into())));
                None
            }
            _ => None,
        };
        if let Some((channel, key, off_velocity)) = ending
            && let Some((index, velocity)) = open.get_mut(&(channel, key)).and_then(VecDeque::pop_front)
        {
            let (start, release) =
                (&mut events[index], NoteEnd { order: EventOrder(id), velocity: off_velocity });
            start.body = EventBody::Note(Note { channel, key, velocity, length: tick - start.tick, release });
        } else {
            events.push(Event { id: EventId(id), order: EventOrder(id), tick, body });
        }
    }
    events
}

/// Adds one track for the events that have no channel, then one track per channel.
fn split_by_channel(song: &mut Song, events: Vec<Event>, end: Tick) {
    let mut parts: BTreeMap<Option<Channel>, Vec<Event>> = [(None, Vec::new())].into();
    for event in events {
        parts.entry(event.body.channel()).or_default().push(event);
    }
    for (channel, events) in parts {
        let own_end = events.iter().map(Event::end).max().filter(|_| channel.is_some());
        add_track(song, events, Tick::ZERO, own_end.unwrap_or(end));
    }
}

fn add_track(song: &mut Song, events: Vec<Event>, origin: Tick, length: Tick) {
    let first_note = events.iter().find_map(|event| event.body.note());
    let channel =
        first_note.map(|note| note.channel).or_else(|| events.iter().find_map(|event| event.body.channel()));
    let colour = song.tracks.last().map_or(0, |last| last.colour.wrapping_add(last.channel.is_some().into()));
    let clip = Clip::new(ClipId(song.fresh_id()), origin, origin..origin + length, EventList::new(events));
    let track = Track { colour, clips: vec![clip], ..Track::new(TrackId(song.fresh_id()), channel) };
    song.tracks.push(Arc::new(track));
}
