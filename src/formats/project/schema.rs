//! The project file's own types. They stand apart from the song's, so that the song can change
//! without changing what is stored.

use super::instrument::{Folders, Preset, Sampler, StoredPath};
use crate::{
    midi::{Message, from_hex, to_hex},
    song::{
        self, Body, Division, Event, EventId, EventList, ForeignChunk, Format, Instrument, Meta, MetaKind,
        Mix, Note, Order, Release, Song, Tick, TrackId,
    },
};
use serde::{Deserialize, Serialize};
use std::{path::Path, sync::Arc};

/// Leaves room for more edits than anyone can make.
const HIGHEST_ID: u32 = u32::MAX / 2;

#[derive(Serialize, Deserialize)]
pub struct Project {
    format: String,
    version: u32,
    midi_format: u16,
    division: u16,
    next_id: u32,
    /// Lets a project that was moved by itself find samples that lie outside its folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    saved_in: Option<StoredPath>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    soundfont: Option<StoredPath>,
    tracks: Vec<Track>,
    /// Name and data, in hexadecimal.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    foreign_chunks: Vec<(String, String)>,
}

#[derive(Serialize, Deserialize)]
struct Track {
    id: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    channel: Option<u8>,
    colour: u8,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    patch: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    preset: Option<Preset>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sampler: Option<Sampler>,
    decibels: f32,
    pan: f32,
    mute: bool,
    solo: bool,
    clips: Vec<Clip>,
}

#[derive(Serialize, Deserialize)]
struct Clip {
    origin: i64,
    start: i64,
    end: i64,
    notes: Vec<NoteRow>,
    events: Vec<EventRow>,
}

/// Tick, length, channel, key, velocity, note-off velocity, id, order, note-off order.
type NoteRow = (i64, i64, u8, u8, u8, Option<u8>, u32, u32, u32);
/// Tick, bytes, id, order.
type EventRow = (i64, String, u32, u32);

impl Project {
    pub fn of(song: &Song, folder: Option<&Path>) -> Self {
        let is_left = |folder: &&Path| song.files().iter().any(|file| !file.starts_with(folder));
        Self {
            format: super::NAME.into(),
            version: super::VERSION,
            midi_format: song.format as u16,
            division: song.division.word(),
            next_id: song.next_id,
            saved_in: folder.filter(is_left).map(|folder| StoredPath::of(folder, None)),
            soundfont: song.soundfont.as_ref().map(|font| StoredPath::of(font, folder)),
            tracks: song.tracks.iter().map(|track| Track::of(track, folder)).collect(),
            foreign_chunks: song
                .foreign_chunks
                .iter()
                .map(|chunk| (to_hex(&chunk.name), to_hex(&chunk.data)))
                .collect(),
        }
    }

    pub fn into_song(self, folder: Option<&Path>) -> Result<Song, String> {
        let folders = Folders(
            folder.map(Into::into).into_iter().chain(self.saved_in.map(StoredPath::into_path)).collect(),
        );
        let division = Division::from_word(self.division).ok_or("the division is impossible")?;
        let mut song = Song::empty(
            division,
            Format::numbered(self.midi_format).ok_or("the MIDI format is not 0, 1 or 2")?,
        );
        song.soundfont = self.soundfont.map(|font| folders.find(font));
        for (index, track) in self.tracks.into_iter().enumerate() {
            song.tracks.push(Arc::new(
                track.into_track(&folders).map_err(|cause| format!("track {}: {cause}", index + 1))?,
            ));
        }
        for (name, data) in self.foreign_chunks {
            let name = from_hex(&name)?.try_into().map_err(|_| "a chunk's name is not four bytes")?;
            song.foreign_chunks.push(ForeignChunk { name, data: from_hex(&data)?.into() });
        }
        song.next_id = self.next_id.max(above_all_ids(&song)?);
        if song.next_id > HIGHEST_ID {
            return Err(format!("an id is above {HIGHEST_ID}"));
        }
        Ok(song)
    }
}

fn above_all_ids(song: &Song) -> Result<u32, String> {
    let events = || song.tracks.iter().flat_map(|track| track.events()).map(|(_, event)| event);
    let mut ids: Vec<u32> =
        events().map(|event| event.id.0).chain(song.tracks.iter().map(|track| track.id.0)).collect();
    ids.sort_unstable();
    if let Some(pair) = ids.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(format!("id {} is used twice", pair[0]));
    }
    Ok(events().map(|event| event.order.0).chain(ids.pop()).fold(1, u32::max).saturating_add(1))
}

impl Track {
    fn of(track: &song::Track, folder: Option<&Path>) -> Self {
        let Mix { decibels, pan, mute, solo } = track.mix;
        let (mut patch, mut preset, mut sampler) = (None, None, None);
        match &track.instrument {
            Instrument::GeneralMidi => {}
            Instrument::Patch(name) => patch = Some(name.clone()),
            Instrument::Preset(own) => preset = Some(Preset::of(own, folder)),
            Instrument::Sampler(own) => sampler = Some(Sampler::of(own, folder)),
        }
        let (label, channel) = (track.label.clone(), track.channel.map(|channel| channel.get()));
        let clips = track.clips.iter().map(Clip::of).collect();
        Self {
            id: track.id.0,
            label,
            channel,
            colour: track.colour,
            patch,
            preset,
            sampler,
            decibels,
            pan,
            mute,
            solo,
            clips,
        }
    }

    fn into_track(self, folders: &Folders) -> Result<song::Track, String> {
        let instrument = match (self.patch, self.preset, self.sampler) {
            (Some(name), ..) => Instrument::Patch(name),
            (_, Some(preset), _) => Instrument::Preset(preset.into_preset(folders)?),
            (.., Some(sampler)) => Instrument::Sampler(Arc::new(sampler.into_multisample(folders))),
            _ => Instrument::GeneralMidi,
        };
        let decibels = self.decibels.clamp(*Mix::DECIBELS.start(), *Mix::DECIBELS.end());
        Ok(song::Track {
            id: TrackId(self.id),
            label: self.label,
            channel: self.channel.map(TryInto::try_into).transpose()?,
            colour: self.colour,
            instrument,
            mix: Mix { decibels, pan: self.pan.clamp(-1.0, 1.0), mute: self.mute, solo: self.solo },
            clips: self.clips.into_iter().map(Clip::into_clip).collect::<Result<_, _>>()?,
        })
    }
}

impl Clip {
    fn of(clip: &song::Clip) -> Self {
        let (mut notes, mut events) = (Vec::new(), Vec::new());
        for Event { id: EventId(id), order: Order(order), tick: Tick(tick), body } in
            clip.events.iter().cloned()
        {
            let bytes = match body {
                Body::Note(Note { channel, key, velocity, length, release }) => {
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
                Body::Channel(channel, message) => message.to_bytes(channel),
                Body::SysEx(data) => [&[0xF0], &*data].concat(),
                Body::Escape(data) => [&[0xF7], &*data].concat(),
                Body::Meta(meta) => [&[0xFF, meta.kind.0], &*meta.data].concat(),
            };
            events.push((tick, to_hex(&bytes), id, order));
        }
        Self { origin: clip.origin.0, start: clip.span.start.0, end: clip.span.end.0, notes, events }
    }

    fn into_clip(self) -> Result<song::Clip, String> {
        let notes = self.notes.into_iter().map(note_of);
        let events =
            EventList::new(notes.chain(self.events.into_iter().map(event_of)).collect::<Result<_, _>>()?);
        let origin = ticks(self.origin)?;
        let mut span = ticks(self.start)?..ticks(self.end)?;
        if let Some(used) = events.span() {
            span = span.start.min(origin + used.start)..span.end.max(origin + used.end);
        }
        if span.start < Tick::ZERO || span.end < span.start || span.end > Tick::LAST {
            return Err(format!("a clip runs from tick {} to {}", span.start.0, span.end.0));
        }
        Ok(song::Clip { origin, span, events })
    }
}

fn ticks(count: i64) -> Result<Tick, String> {
    (-Tick::LAST.0..=Tick::LAST.0)
        .contains(&count)
        .then_some(Tick(count))
        .ok_or_else(|| format!("tick {count} is out of reach"))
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
        release: Release {
            order: Order(off_order),
            velocity: off_velocity.map(|velocity| velocity.min(127)),
        },
    };
    Ok(Event { id: EventId(id), order: Order(order), tick: ticks(tick)?, body: Body::Note(note) })
}

fn event_of((tick, hex, id, order): EventRow) -> Result<Event, String> {
    let body = match &from_hex(&hex)?[..] {
        [0xF0, data @ ..] => Body::SysEx(data.into()),
        [0xF7, data @ ..] => Body::Escape(data.into()),
        [0xFF, kind, data @ ..] if MetaKind(*kind) != MetaKind::END_OF_TRACK => {
            Body::Meta(Meta::new(MetaKind(*kind), data))
        }
        bytes => {
            let (channel, message) =
                Message::parse(bytes).ok_or_else(|| format!("\"{hex}\" is no MIDI event"))?;
            Body::Channel(channel, message)
        }
    };
    Ok(Event { id: EventId(id), order: Order(order), tick: ticks(tick)?, body })
}
