//! Turns the chunks of a MIDI file into tracks of paired notes.

use super::{pairing::pair_notes, track};
use crate::{
    midi::Channel,
    song::{Clip, ClipId, Event, EventList, Format, Song, Tick, Track, TrackId},
};
use std::{collections::BTreeMap, sync::Arc};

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
