//! What other players get from an exported song.

use super::{nearest_program::nearest_program, *};
use crate::{
    formats::{self, patch, read_song},
    midi::Channel,
    notation::InitialProgram,
    song::{Compatibility, Document, Instrument, Multisample, Song, Tick, Timeline, TrackMix},
    testing::{self, DIVISION, Events},
};

const NOTE: Events = &[(0, "C0 05"), (0, "90 3C 40"), (100, "80 3C 00")];

fn exported(song: &Song) -> Song {
    read_song(&write(&portable(song)).unwrap()).unwrap().song
}

/// The name, channel and program of each track, counted from 0.
fn sounds(song: &Song) -> Vec<(String, u8, u8)> {
    let timeline = Timeline::of(song);
    let sound = |track| {
        let (name, initial) = (timeline.name_of(track).unwrap_or_default(), InitialProgram::of(track, song));
        (name, track.channel.map_or(99, Channel::get), initial.program.get())
    };
    song.instrument_tracks().map(sound).collect()
}

#[test]
fn tracks_that_were_made_or_given_a_sound_here_get_names_and_programs() {
    let imported = testing::song(&[NOTE; 4]);
    assert_eq!(write(&portable(&imported)), write(&imported));
    let ids = Vec::from_iter(imported.tracks.iter().map(|track| track.id));
    let mut document = Document::new(imported);
    document.edit("Test", |editor| {
        let synth = patch::read_synth("patch \"Mine\" \"Pads\"\nlayer subtractive").unwrap();
        let cello = Multisample { name: "Cello legato".into(), ..Multisample::default() };
        editor.set_instrument(ids[1], Instrument::Patch("Round Square".into()));
        editor.set_instrument(ids[2], Instrument::Synth(synth));
        editor.set_instrument(ids[3], Instrument::Sampler(cello.into()));
        editor.add_track();
    });
    let piano =
        formats::built_in_bank().name(crate::sound::Sound::Program(crate::midi::Program::PIANO)).to_owned();
    let expected =
        [("", 0, 5), ("Round Square", 2, 38), ("Mine", 3, 89), ("Cello legato", 4, 42), (&piano, 1, 0)];
    assert_eq!(
        sounds(&exported(document.song())),
        expected.map(|(name, channel, program)| (name.into(), channel, program))
    );
}

#[test]
fn a_name_or_a_category_finds_its_program() {
    for (name, category, track, program) in [
        ("Sine Bassoon", "Winds", "", 70),
        ("Singing Bell", "Pads", "", 89),
        ("Finger Bass", "Bass", "", 33),
        ("Ladder Solo", "Leads", "", 81),
        ("take_03", "", "Upright bass", 33),
        ("take_03", "", "", 0),
    ] {
        assert_eq!(nearest_program(name, category, track).get(), program, "{name}");
    }
}

#[test]
fn an_export_with_the_mix_follows_mute_and_solo() {
    let notes = |mixes: [(bool, bool); 3]| {
        let mut song = testing::song(&[NOTE; 3]);
        for (track, (mute, solo)) in song.tracks.iter_mut().zip(mixes) {
            std::sync::Arc::make_mut(track).mix = TrackMix { mute, solo, ..TrackMix::default() };
        }
        Vec::from_iter(exported(&formats::with_mix(&song)).tracks.iter().map(|track| track.note_count()))
    };
    assert_eq!(notes([(true, false), (false, false), (false, false)]), [0, 1, 1]);
    assert_eq!(notes([(false, false), (false, true), (false, false)]), [0, 1, 0]);
}

#[test]
fn a_far_end_of_track_is_reported_and_kept() {
    let bytes = testing::midi_file(1, DIVISION, &[&[NOTE, &[(600_000, "FF 2F")]].concat()]);
    let opened = read_song(&bytes).unwrap();
    assert!(opened.warnings[0].contains("the file at 10:00"), "{:?}", opened.warnings);
    assert_eq!(opened.song.early_end(&Timeline::of(&opened.song)), Some(Tick(100)));
    assert_eq!(write(&opened.song).unwrap(), bytes);
}

#[test]
fn a_song_names_its_system_and_what_is_not_obeyed() {
    let events = [
        "F0 7E 7F 09 01 F7",
        "F0 43 10 4C 02 01 40 06 00 F7",
        "B0 63 05",
        "B0 62 00",
        "B0 06 01",
        "F0 01 02 F7",
    ];
    let found = Compatibility::of(&testing::song(&[&events.map(|hex| (0, hex))]));
    assert_eq!(found.standard.map(|own| own.name()), Some("XG"));
    assert!(found.ignored.keys().eq([
        "SysEx for other devices",
        "XG variation effect",
        "other NRPNs with MSB 5"
    ]));
}
