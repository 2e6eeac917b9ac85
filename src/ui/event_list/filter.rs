//! Which events the list shows.

use super::EventListRow;
use crate::{
    app::{
        Workstation,
        event_text::{self, EventField},
    },
    midi::{Channel, Message},
    song::{EventBody, TrackId},
};
use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EventCategory {
    #[default]
    All,
    Notes,
    NotNotes,
    Controllers,
    Programs,
    Bend,
    Pressure,
    SysEx,
    Cues,
    TempoMap,
    Text,
}

impl EventCategory {
    pub const ALL: [Self; 11] = [
        Self::All,
        Self::Notes,
        Self::NotNotes,
        Self::Controllers,
        Self::Programs,
        Self::Bend,
        Self::Pressure,
        Self::SysEx,
        Self::Cues,
        Self::TempoMap,
        Self::Text,
    ];

    fn of(body: &EventBody) -> Self {
        match body {
            EventBody::Note(_) | EventBody::Channel(_, Message::NoteOn { .. } | Message::NoteOff { .. }) => {
                Self::Notes
            }
            EventBody::Channel(_, Message::Control { .. }) => Self::Controllers,
            EventBody::Channel(_, Message::Program(_)) => Self::Programs,
            EventBody::Channel(_, Message::Bend(_)) => Self::Bend,
            EventBody::Channel(..) => Self::Pressure,
            EventBody::SysEx(_) if event_text::cue(body).is_some() => Self::Cues,
            EventBody::SysEx(_) | EventBody::Escape(_) => Self::SysEx,
            EventBody::Meta(meta) if meta.kind.is_text() => Self::Text,
            EventBody::Meta(_) if body.is_song_wide() => Self::TempoMap,
            EventBody::Meta(_) => Self::NotNotes,
        }
    }
}

impl fmt::Display for EventCategory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::All => f.write_str("All types"),
            Self::NotNotes => f.write_str("All but notes"),
            Self::Bend => f.write_str("Pitch bend"),
            Self::Cues => f.write_str("Show cues"),
            Self::TempoMap => f.write_str("Tempo map"),
            Self::Text => f.write_str("Text and lyrics"),
            other => write!(f, "{other:?}"),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TrackFilter {
    /// The current track, plus the song's tempo, meter, key and markers.
    #[default]
    Current,
    All,
    One(TrackId),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct EventFilter {
    pub kind: EventCategory,
    pub channel: Option<Channel>,
    pub tracks: TrackFilter,
    pub search: String,
}

impl EventFilter {
    pub fn passes(&self, body: &EventBody) -> bool {
        let is_of_kind = match self.kind {
            EventCategory::All => true,
            EventCategory::NotNotes => EventCategory::of(body) != EventCategory::Notes,
            kind => EventCategory::of(body) == kind,
        };
        is_of_kind && self.channel.is_none_or(|channel| body.channel() == Some(channel))
    }

    /// Keeps the rows that match every search word: as a whole key or number, or as part of a name or text.
    pub(super) fn search(&self, rows: &mut Vec<EventListRow>, station: &Workstation) {
        let (search, timeline) = (self.search.to_lowercase(), station.timeline());
        let words: Vec<_> = search
            .split_whitespace()
            .map(|word| {
                (
                    word,
                    word.parse::<crate::midi::Key>().ok().filter(|_| word.parse::<u8>().is_err()),
                    word.parse::<i32>().ok(),
                )
            })
            .collect();
        let drums = Vec::from_iter(
            station
                .song()
                .tracks
                .iter()
                .filter(|track| station.sound_of(track.id).is_some_and(|sound| sound.is_drums()))
                .map(|track| track.id),
        );
        let holds = |row: &EventListRow, &(word, key, number): &(&str, Option<_>, Option<i32>)| {
            let (body, name) = (&row.event.body, || {
                row.meaning(drums.contains(&row.track)).unwrap_or_default().to_lowercase()
            });
            if let EventBody::Note(note) = body {
                return key == Some(note.key)
                    || number == Some(note.velocity.get().into())
                    || "note".starts_with(word)
                    || (drums.contains(&row.track) && name().contains(word));
            }
            let fields = [EventField::Subject, EventField::Value].map(|field| {
                event_text::text(field, row.tick, body, timeline).unwrap_or_default().to_lowercase()
            });
            let is_in =
                |field: &String| if body.channel().is_some() { field == word } else { field.contains(word) };
            fields.iter().any(is_in)
                || name().contains(word)
                || event_text::kind(body).to_lowercase().contains(word)
        };
        rows.retain(|row| words.iter().all(|word| holds(row, word)));
    }
}
