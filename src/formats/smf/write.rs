//! Flattens clips into the tracks of a MIDI file.

use crate::song::{EventBody, EventId, EventOrder, Format, MetaKind, Song, Tick, Timeline, Track};
use midly::{Header, MetaMessage, Timing, TrackEvent, TrackEventKind, num::u28};

/// An event with its sort key. The `bool` sorts a note-off after its note-on when all else is equal.
type TimedTrackEvent<'a> = ((Tick, EventOrder, EventId, bool), TrackEventKind<'a>);

pub fn write(song: &Song) -> Result<Vec<u8>, String> {
    let timeline = Timeline::of(song);
    let song = &song.as_played(&timeline).with_expression_as_mpe(&timeline);
    let format = format_for(song);
    let tracks: Vec<Vec<TrackEvent>> = if format == Format::Merged {
        let events = song.tracks.iter().flat_map(|track| flatten(track));
        vec![with_deltas(events.collect(), Tick::ZERO, song.end())?]
    } else {
        song.tracks
            .iter()
            .filter(|track| !track.is_audio())
            .map(|track| one_track(track, format))
            .collect::<Result<_, _>>()?
    };
    // midly cannot express every division, so the format and division fields are patched in afterwards.
    let header = Header::new(midly::Format::Parallel, Timing::Metrical(1.into()));
    let mut bytes = Vec::new();
    midly::write_std(&header, &tracks, &mut bytes).map_err(|error| error.to_string())?;
    bytes[8..10].copy_from_slice(&(format as u16).to_be_bytes());
    bytes[12..14].copy_from_slice(&song.division.word().to_be_bytes());
    for chunk in &song.foreign_chunks {
        bytes.extend([&chunk.name[..], &(chunk.data.len() as u32).to_be_bytes(), &chunk.data].concat());
    }
    Ok(bytes)
}

/// The `.rmi` form of a MIDI file.
pub fn wrap_in_riff(midi: Vec<u8>) -> Vec<u8> {
    let padding = &[0][..midi.len() % 2];
    let [whole, data] = [12 + midi.len() + padding.len(), midi.len()].map(|size| (size as u32).to_le_bytes());
    [b"RIFF", &whole[..], b"RMIDdata", &data, &midi, padding].concat()
}

/// One track cannot hold two ports, so a song that has outgrown format 0 becomes format 1.
fn format_for(song: &Song) -> Format {
    if song.format == Format::Merged && song.port_count() > 1 { Format::Parallel } else { song.format }
}

fn one_track(track: &Track, format: Format) -> Result<Vec<TrackEvent<'_>>, String> {
    let first_clip = track.clips.iter().map(|clip| clip.span.start).min();
    let start = first_clip.filter(|_| format == Format::Sequential).unwrap_or_default();
    let name =
        track.label.as_ref().map(|label| TrackEventKind::Meta(MetaMessage::TrackName(label.as_bytes())));
    let name = name.map(|name| ((start, EventOrder::FIRST, EventId(0), false), name));
    with_deltas(name.into_iter().chain(flatten(track)).collect(), start, track.end())
}

fn flatten(track: &Track) -> impl Iterator<Item = TimedTrackEvent<'_>> {
    let played =
        track.events().filter(|(tick, event)| event.body.note().is_none_or(|note| note.plays_at(*tick)));
    played.flat_map(|(tick, event)| {
        let midi = |channel: crate::midi::Channel, message: crate::midi::Message| TrackEventKind::Midi {
            channel: channel.get().into(),
            message: message.into(),
        };
        let first = match &event.body {
            EventBody::Note(note) => midi(note.channel, note.on()),
            EventBody::Channel(channel, message) => midi(*channel, *message),
            EventBody::SysEx(bytes) => TrackEventKind::SysEx(bytes),
            EventBody::Escape(bytes) => TrackEventKind::Escape(bytes),
            EventBody::Meta(meta) => TrackEventKind::Meta(MetaMessage::Unknown(meta.kind.0, &meta.data)),
        };
        let off = event.body.note().map(|note| {
            ((tick + note.length, note.release.order, event.id, true), midi(note.channel, note.off()))
        });
        std::iter::once(((tick, event.order, event.id, false), first)).chain(off)
    })
}

fn with_deltas(
    mut events: Vec<TimedTrackEvent<'_>>,
    start: Tick,
    end: Tick,
) -> Result<Vec<TrackEvent<'_>>, String> {
    events.sort_by_key(|&(place, _)| place);
    let ending = (end, TrackEventKind::Meta(MetaMessage::Unknown(MetaKind::END_OF_TRACK.0, &[])));
    let mut now = start;
    let timed = events.into_iter().map(|((tick, ..), kind)| (tick, kind)).chain([ending]);
    timed
        .map(|(tick, kind)| {
            let gap = (tick - std::mem::replace(&mut now, tick)).0;
            let delta = u32::try_from(gap).ok().and_then(u28::try_from);
            let delta = delta
                .ok_or_else(|| format!("the silence before tick {} is too long for a MIDI file", tick.0))?;
            Ok(TrackEvent { delta, kind })
        })
        .collect()
}
