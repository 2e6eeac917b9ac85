//! Prepares a song for other players, which know only General MIDI.

use super::nearest_program::nearest_program;
use crate::{
    formats::built_in_bank,
    midi::{Key, Message, Program},
    notation::InitialProgram,
    song::{Editor, EventBody, Instrument, Song, Timeline, Track},
    sound::{PatchBank, PresetNumber, Sound},
};

/// Gives each track with an instrument of its own the nearest General MIDI sound, and each unnamed track that was made
/// here the name that the window shows. An imported song stays as it is.
pub fn portable(original: &Song) -> Song {
    let (mut song, timeline, bank) = (original.clone(), Timeline::of(original), built_in_bank());
    let mut editor = Editor::new(&mut song, &timeline);
    for track in original.instrument_tracks().filter(|track| !track.is_audio() && !is_as_imported(track)) {
        let name = timeline.name_of(track);
        if let Some(shown) = shown_name(track, original, &bank).filter(|_| name.is_none()) {
            editor.rename_track(track.id, shown);
        }
        if track.instrument != Instrument::GeneralMidi {
            editor
                .replace_instrument(track.id, program_for(track, name.as_deref().unwrap_or_default(), &bank));
        }
    }
    song
}

/// A file's tracks get their ids after their events, and a track that is made here before them.
fn is_as_imported(track: &Track) -> bool {
    track.instrument == Instrument::GeneralMidi
        && !track.clips.iter().any(|clip| clip.is_fixed)
        && track.events().any(|(_, event)| event.id.0 < track.id.0)
}

/// `None` for a track that never chooses a sound, such as a recording from the command line.
fn shown_name<'a>(track: &'a Track, song: &'a Song, bank: &'a PatchBank) -> Option<&'a str> {
    if let Instrument::Patch(name) = &track.instrument {
        return Some(name);
    }
    let InitialProgram { program, is_drums } = InitialProgram::of(track, song);
    let sound = if is_drums { Sound::Drums } else { Sound::Program(program) };
    let has_sound = is_drums
        || track.instrument != Instrument::GeneralMidi
        || track
            .controls()
            .any(|(_, event)| matches!(event.body, EventBody::Channel(_, Message::Program(_))));
    has_sound.then(|| song.sound_name(track, (sound, PresetNumber { bank: 0, program }), bank))
}

fn program_for(track: &Track, track_name: &str, bank: &PatchBank) -> Program {
    let patch = match &track.instrument {
        Instrument::Preset(own) => return own.preset.program,
        kit if kit.is_kit() => return Program::PIANO,
        Instrument::Patch(name) => bank.find(name).and_then(|sound| bank.patch(sound, Key::MIDDLE_C)),
        other => other.synth().map(|synth| &*synth.patch),
    };
    let Some(patch) = patch else {
        return nearest_program(track.instrument.own_name().unwrap_or_default(), "", track_name);
    };
    let is_same = |program: &Program| bank.name(Sound::Program(*program)).eq_ignore_ascii_case(&patch.name);
    Program::all().find(is_same).unwrap_or_else(|| nearest_program(&patch.name, &patch.category, track_name))
}
