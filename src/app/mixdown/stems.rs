//! Which stems a song has, and the names of their files.

use crate::{
    engine, printable,
    song::{EventBody, Song, Tick, Timeline, Track, TrackId},
    sound::PatchBank,
};
use std::{collections::HashMap, path::PathBuf};

fn holds_sound(track: &Track) -> bool {
    let is_unpaired_note =
        |body: &EventBody| matches!(body, EventBody::Channel(_, message) if message.is_note());
    track.note_count() > 0
        || track.instrument.is_from_plugin()
        || track.audio_files().next().is_some()
        || track
            .controls_within(Tick::ZERO..Tick::LAST, false)
            .any(|(_, event)| is_unpaired_note(&event.body))
}

/// Lists the stems: each audible track with content, each group around one, each audible return, and with `has_ambience`
/// the General MIDI reverb and chorus. The members of a group go into a folder of the group's name, so that the files
/// outside those folders add up to the mix. A number prefix keeps the names unique, ordered and clear of Windows'
/// reserved names.
pub fn of(
    song: &Song,
    timeline: &Timeline,
    bank: &PatchBank,
    has_ambience: bool,
) -> Vec<(Option<TrackId>, PathBuf)> {
    let (routing, mut names) = (song.routing(), HashMap::new());
    for (track, sound) in song.tracks.iter().zip(engine::opening_sounds(song, bank)) {
        if routing.is_heard(track) && track.ports.output.is_none() && holds_sound(track) {
            names.extend(routing.path(track).map(|strip| (strip.id, timeline.name_of(strip))));
            let sound = sound.map(|sound| song.sound_name(track, sound, bank).into());
            names.insert(track.id, timeline.name_of(track).or(sound));
        }
    }
    let (mut stems, mut folders) = (Vec::new(), HashMap::from([(None, (PathBuf::new(), 0))]));
    let mut add = |id: Option<TrackId>, group: Option<TrackId>, name: Option<String>| {
        let (folder, count) = folders.entry(group).or_default();
        *count += 1;
        let path =
            folder.join(format!("{count:02} {}", printable::file_name(&name.unwrap_or_default())).trim_end());
        folders.extend(id.map(|id| (Some(id), (path.clone(), 0))));
        stems.push((id, path));
    };
    for strip in routing.outline(false) {
        if let Some(name) =
            names.remove(&strip.id).filter(|_| routing.path(strip).all(|own| routing.feeds_output(own)))
        {
            add(Some(strip.id), strip.output, name);
        }
    }
    let returns = song.returns.iter().filter(|bus| routing.is_heard(bus));
    returns.for_each(|bus| add(Some(bus.id), None, timeline.name_of(bus)));
    if has_ambience {
        add(None, None, Some("Reverb and chorus".into()));
    }
    stems
}
