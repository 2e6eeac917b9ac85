//! Pairs the note-ons of a track with their note-offs.

use crate::{
    midi::{Channel, Controller, Key, Message, Velocity},
    song::{Event, EventBody, EventId, EventOrder, Note, NoteEnd, Song, Tick},
};
use std::collections::{HashMap, HashSet, VecDeque};

enum NoteEdge {
    On(Velocity),
    /// With its velocity, unless it is a note-on of velocity 0.
    Off(Option<u8>),
}

fn edge_of(body: &EventBody) -> Option<((Channel, Key), NoteEdge)> {
    Some(match *body {
        EventBody::Channel(channel, Message::NoteOn { key, velocity: 0 }) => {
            ((channel, key), NoteEdge::Off(None))
        }
        EventBody::Channel(channel, Message::NoteOff { key, velocity }) => {
            ((channel, key), NoteEdge::Off(Some(velocity)))
        }
        EventBody::Channel(channel, Message::NoteOn { key, velocity }) => {
            ((channel, key), NoteEdge::On(Velocity::clamped(velocity.into())))
        }
        _ => return None,
    })
}

/// Each note-off ends the earliest open note of its key. Surplus note-ons stay plain events, so that they do not take the
/// note-offs of later notes.
pub fn pair_notes(song: &mut Song, unpaired: Vec<(Tick, EventBody)>) -> Vec<Event> {
    let surplus = surplus_note_ons(&unpaired);
    let mut events: Vec<Event> = Vec::new();
    let mut open: HashMap<(Channel, Key), VecDeque<(usize, Velocity)>> = HashMap::new();
    for (place, (tick, body)) in unpaired.into_iter().enumerate() {
        let id = song.fresh_id();
        match edge_of(&body) {
            Some((note, NoteEdge::On(velocity))) if !surplus.contains(&place) => {
                open.entry(note).or_default().push_back((events.len(), velocity))
            }
            Some((note @ (channel, key), NoteEdge::Off(off_velocity))) => {
                if let Some((index, velocity)) = open.get_mut(&note).and_then(VecDeque::pop_front) {
                    let (start, release) =
                        (&mut events[index], NoteEnd { order: EventOrder(id), velocity: off_velocity });
                    start.body = EventBody::Note(Note {
                        release,
                        ..Note::new(channel, key, velocity, tick - start.tick)
                    });
                    continue;
                }
            }
            _ => {}
        }
        events.push(Event { id: EventId(id), order: EventOrder(id), tick, body });
    }
    events
}

/// The places of the note-ons that are left over if each note-off takes the latest open one, and of those whose key is
/// struck again after a message that ends all notes.
fn surplus_note_ons(events: &[(Tick, EventBody)]) -> HashSet<usize> {
    let (mut open, mut surplus, mut last_all_off) = (vec![Vec::new(); 16 * 128], HashSet::new(), [0; 16]);
    for (place, (_, body)) in events.iter().enumerate() {
        if let Some(((channel, key), edge)) = edge_of(body) {
            let stack = &mut open[128 * channel.index() + key.index()];
            if let NoteEdge::Off(_) = edge {
                stack.pop();
                continue;
            } else if stack.last().is_some_and(|&latest| latest < last_all_off[channel.index()]) {
                surplus.extend(stack.drain(..));
            }
            stack.push(place);
        } else if let EventBody::Channel(channel, Message::Control { controller, .. }) = *body
            && (controller == Controller::ALL_SOUND_OFF || controller >= Controller::ALL_NOTES_OFF)
        {
            last_all_off[channel.index()] = place;
        }
    }
    surplus.extend(open.into_iter().flatten());
    surplus
}
