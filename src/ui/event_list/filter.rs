//! Which events the list shows.

use super::Row;
use crate::{
    app::{
        Workstation,
        event_text::{self, Field},
    },
    midi::{Channel, Message},
    song::{Body, TrackId},
};
use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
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

impl Kind {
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

    fn of(body: &Body) -> Self {
        match body {
            Body::Note(_) | Body::Channel(_, Message::NoteOn { .. } | Message::NoteOff { .. }) => Self::Notes,
            Body::Channel(_, Message::Control { .. }) => Self::Controllers,
            Body::Channel(_, Message::Program(_)) => Self::Programs,
            Body::Channel(_, Message::Bend(_)) => Self::Bend,
            Body::Channel(..) => Self::Pressure,
            Body::SysEx(_) if event_text::cue(body).is_some() => Self::Cues,
            Body::SysEx(_) | Body::Escape(_) => Self::SysEx,
            Body::Meta(meta) if meta.kind.is_text() => Self::Text,
            Body::Meta(_) if body.is_song_wide() => Self::TempoMap,
            Body::Meta(_) => Self::NotNotes,
        }
    }
}

impl fmt::Display for Kind {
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
pub enum Tracks {
    /// The current track, plus the song's tempo, meter, key and markers.
    #[default]
    Current,
    All,
    One(TrackId),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Filter {
    pub kind: Kind,
    pub channel: Option<Channel>,
    pub tracks: Tracks,
    pub search: String,
}

impl Filter {
    pub fn passes(&self, body: &Body) -> bool {
        let is_of_kind = match self.kind {
            Kind::All => true,
            Kind::NotNotes => Kind::of(body) != Kind::Notes,
            kind => Kind::of(body) == kind,
        };
        is_of_kind && self.channel.is_none_or(|channel| body.channel() == Some(channel))
    }

    /// Keeps the rows that match every search word: as a whole key or number, or as part of a name or text.
    pub(super) fn search(&self, rows: &mut Vec<Row>, station: &Workstation) {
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
        let holds = |row: &Row, &(word, key, number): &(&str, Option<_>, Option<i32>)| {
            let (body, name) = (&row.event.body, || {
                row.meaning(drums.contains(&row.track)).unwrap_or_default().to_lowercase()
            });
            if let Body::Note(note) = body {
                return key == Some(note.key)
                    || number == Some(note.velocity.get().into())
                    || "note".starts_with(word)
                    || (drums.contains(&row.track) && name().contains(word));
            }
            let fields = [Field::Subject, Field::Value].map(|field| {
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
