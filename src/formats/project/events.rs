//! Events as rows of a project file.

use crate::{
    midi::{Message, from_hex, to_hex},
    song::{Event, EventBody, EventId, EventList, EventOrder, Meta, MetaKind, Note, NoteEnd, Tick},
};
use serde::{Deserialize, Serialize};

/// Tick, length, channel, key, velocity, note-off velocity, id, order, note-off order.
pub type NoteRow = (i64, i64, u8, u8, u8, Option<u8>, u32, u32, u32);
/// Tick, bytes, id, order.
pub type EventRow = (i64, String, u32, u32);

#[derive(Default, Serialize, Deserialize)]
pub struct StoredEvents {
    pub notes: Vec<NoteRow>,
    pub events: Vec<EventRow>,
}

impl StoredEvents {
    pub fn of(list: &EventList) -> Self {
        let (mut notes, mut events) = (Vec::new(), Vec::new());
        for Event { id: EventId(id), order: EventOrder(order), tick: Tick(tick), body } in
            list.iter().cloned()
        {
            let bytes = match body {
                EventBody::Note(Note { channel, key, velocity, length, release }) => {
                    notes.push((
                        tick,
                        length.0,
                        channel.get(),
                        key.get(),
                        velocity.get(),
                        release.velocity,
                        id,
                        order,
                        release.order.0,
                    ));
                    continue;
                }
                EventBody::Channel(channel, message) => message.to_bytes(channel),
                EventBody::SysEx(data) => [&[0xF0], &*data].concat(),
                EventBody::Escape(data) => [&[0xF7], &*data].concat(),
                EventBody::Meta(meta) => [&[0xFF, meta.kind.0], &*meta.data].concat(),
            };
            events.push((tick, to_hex(&bytes), id, order));
        }
        Self { notes, events }
    }

    pub fn into_events(self) -> Result<EventList, String> {
        let notes = self.notes.into_iter().map(note_of);
        Ok(EventList::new(notes.chain(self.events.into_iter().map(event_of)).collect::<Result<_, _>>()?))
    }
}

pub fn ticks(count: i64) -> Result<Tick, String> {
    (-Tick::LAST.0..=Tick::LAST.0)
        .contains(&count)
        .then_some(Tick(count))
        .ok_or_else(|| format!("tick {count} is out of range"))
}

fn note_of(
    (tick, length, channel, key, velocity, off_velocity, id, order, off_order): NoteRow,
) -> Result<Event, String> {
    // A note without length must not end before it starts.
    let off_order = if length <= 0 { off_order.max(order) } else { off_order };
    let note = Note {
        channel: channel.try_into()?,
        key: key.try_into()?,
        velocity: velocity.try_into()?,
        length: ticks(length.max(0))?,
        release: NoteEnd {
            order: EventOrder(off_order),
            velocity: off_velocity.map(|velocity| velocity.min(127)),
        },
    };
    Ok(Event { id: EventId(id), order: EventOrder(order), tick: ticks(tick)?, body: EventBody::Note(note) })
}

fn event_of((tick, hex, id, order): EventRow) -> Result<Event, String> {
    let body = match &from_hex(&hex)?[..] {
        [0xF0, data @ ..] => EventBody::SysEx(data.into()),
        [0xF7, data @ ..] => EventBody::Escape(data.into()),
        [0xFF, kind, data @ ..] if MetaKind(*kind) != MetaKind::END_OF_TRACK => {
            EventBody::Meta(Meta::new(MetaKind(*kind), data))
        }
        bytes => {
            let (channel, message) =
                Message::parse(bytes).ok_or_else(|| format!("\"{hex}\" is not a MIDI event"))?;
            EventBody::Channel(channel, message)
        }
    };
    Ok(Event { id: EventId(id), order: EventOrder(order), tick: ticks(tick)?, body })
}
