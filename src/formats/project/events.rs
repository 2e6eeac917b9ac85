//! Events as rows of a project file.

use crate::{
    midi::{Message, from_hex, to_hex},
    song::{
        Chance, Dimension, Event, EventBody, EventId, EventList, EventOrder, Meta, MetaKind, Note, NoteEnd,
        Tick,
    },
};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

/// Tick, length, channel, key, velocity, note-off velocity, id, order, note-off order.
pub type NoteRow = (i64, i64, u8, u8, u8, Option<u8>, u32, u32, u32);
/// Tick, bytes, id, order.
pub type EventRow = (i64, String, u32, u32);

/// The note's id, the percentage and the seed.
pub type ChanceRow = (u32, u8, u8);
/// The note's id, and the points of its pitch, its pressure and its brightness.
pub type ExpressionRow = (u32, [Vec<(i64, i16)>; 3]);

#[derive(Default, Serialize, Deserialize)]
pub struct StoredEvents {
    pub notes: Vec<NoteRow>,
    pub events: Vec<EventRow>,

    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub chances: Vec<ChanceRow>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub expression: Vec<ExpressionRow>,
}

impl StoredEvents {
    pub fn of<'a>(list: impl Iterator<Item = &'a Event>) -> Self {
        let (mut notes, mut events, mut chances, mut expression) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for Event { id: EventId(id), order: EventOrder(order), tick: Tick(tick), body } in list.cloned() {
            let bytes = match body {
                EventBody::Note(Note {
                    channel,
                    key,
                    velocity,
                    length,
                    release,
                    chance,
                    expression: curves,
                }) => {
                    chances.extend((chance != Chance::CERTAIN).then_some((id, chance.percent, chance.seed)));
                    expression.extend(curves.map(|own| {
                        (
                            id,
                            Dimension::ALL.map(|dimension| {
                                own.points(dimension).iter().map(|point| (point.0.0, point.1)).collect()
                            }),
                        )
                    }));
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
        Self { notes, events, chances, expression }
    }

    pub fn is_empty(&self) -> bool {
        self.notes.is_empty() && self.events.is_empty()
    }

    pub fn needs_version_5(&self) -> bool {
        !self.chances.is_empty() || !self.expression.is_empty()
    }

    pub fn append(&mut self, other: Self) {
        self.notes.extend(other.notes);
        self.events.extend(other.events);
        self.chances.extend(other.chances);
        self.expression.extend(other.expression);
    }

    pub fn into_events(self) -> Result<EventList, String> {
        let chances = HashMap::<_, _>::from_iter(
            self.chances
                .into_iter()
                .map(|(id, percent, seed)| (id, Chance { percent: percent.min(100), seed })),
        );
        let mut expression = HashMap::<_, _>::from_iter(self.expression);
        let notes = self.notes.into_iter().map(|row| {
            let mut event = note_of(row)?;
            if let EventBody::Note(note) = &mut event.body {
                note.chance = chances.get(&event.id.0).copied().unwrap_or(Chance::CERTAIN);
                for (dimension, points) in
                    Dimension::ALL.into_iter().zip(expression.remove(&event.id.0).into_iter().flatten())
                {
                    note.set_expression(
                        dimension,
                        ..,
                        points.into_iter().map(|(tick, value)| (Tick(tick), value.into())),
                    );
                }
            }
            Ok(event)
        });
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
        chance: Chance::CERTAIN,
        expression: None,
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
