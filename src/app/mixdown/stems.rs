//! Which stems a song has, and the names of their files.

use crate::{
    engine, printable,
    song::{EventBody, Song, Tick, Timeline, Track, TrackId},
    sound::PatchBank,
};

fn holds_sound(track: &Track) -> bool {
    let is_unpaired_note =
        |body: &EventBody| matches!(body, EventBody::Channel(_, message) if message.is_note());
    track.note_count() > 0
        || track.audio_files().next().is_some()
        || track
            .controls_within(Tick::ZERO..Tick::LAST, false)
            .any(|(_, event)| is_unpaired_note(&event.body))
}

/// Lists the stems: each audible track with content, each unmuted return, and with `has_ambience` the General MIDI
/// reverb and chorus. A number prefix keeps the names unique, ordered and clear of Windows' reserved names.
pub fn of(
    song: &Song,
    timeline: &Timeline,
    bank: &PatchBank,
    has_ambience: bool,
) -> Vec<(Option<TrackId>, String)> {
    let any_solo = song.tracks.iter().any(|track| track.mix.solo);
    let tracks = song.tracks.iter().zip(engine::opening_sounds(song, bank)).filter(|(track, _)| {
        track.mix.is_heard(any_solo) && track.ports.output.is_none() && holds_sound(track)
    });
    let tracks = tracks.map(|(track, sound)| {
        (
            Some(track.id),
            timeline.name_of(track).or(sound.map(|sound| song.sound_name(track, sound, bank).into())),
        )
    });
    let returns =
        song.returns.iter().filter(|bus| !bus.mix.mute).map(|bus| (Some(bus.id), timeline.name_of(bus)));
    let all = tracks.chain(returns).chain(has_ambience.then(|| (None, Some("Reverb and chorus".into()))));
    all.zip(1..)
        .map(|((id, name), number)| {
            (id, format!("{number:02} {}", printable::file_name(&name.unwrap_or_default())).trim_end().into())
        })
        .collect()
}
