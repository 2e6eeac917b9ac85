//! Round trips, and damaged files.

use super::*;
use crate::{
    formats::{project, read_song},
    midi::from_hex,
    song::{Format, Song, Tick, Timeline},
    testing::{DIVISION, Events, chunk, midi_file, seeded, track},
};
use proptest::prelude::*;

/// One of every kind of event, with the awkward orders that real files have.
const EVERYTHING: Events = &[
    (0, "FF 03 46 6C F6 74 65"),
    (0, "F0 7E 7F 09 01 F7"),
    (0, "B0 00 79"),
    (0, "C0 05"),
    (0, "FF 51 07 A1 20 99"),
    (0, "FF 58 03 02 18 08"),
    (0, "90 3C 40"),
    (10, "91 3C 41"),
    (20, "90 3C 42"),
    (30, "80 3C 11"),
    (30, "FF 60 01 02"),
    (40, "90 3C 43"),
    (40, "3C 00"),
    (40, "81 3C 00"),
    (50, "80 3C 7F"),
    (50, "82 10 00"),
    (50, "92 11 22"),
    (60, "93 12 01"),
    (60, "12 00"),
    (60, "F0 43 12"),
    (70, "F7 34 F7"),
    (70, "E0 01 7F"),
    (70, "D0 09"),
    (70, "A0 3C 09"),
    (70, "FF 7F"),
    (900, "FF 2F"),
];

fn through_project(bytes: &[u8]) -> Vec<u8> {
    let song = read(bytes).unwrap().song;
    let reopened = read_song(&project::write(&song, None).unwrap()).unwrap().song;
    assert_eq!(reopened, song);
    write(&reopened).unwrap()
}

#[test]
fn every_format_and_division_comes_back_byte_for_byte() {
    for division in [1, 96, 0x7FFF, 0xE728, 0xE350] {
        for (format, tracks) in [(0, 1), (1, 1), (1, 3), (2, 3)] {
            let file =
                [midi_file(format, division, &vec![EVERYTHING; tracks]), chunk(b"XFKM", b"words")].concat();
            // At one tick a quarter note, minutes of silence follow the last note.
            let warnings = read(&file).unwrap().warnings;
            assert_eq!(warnings.len(), usize::from(division == 1), "{warnings:?}");
            assert_eq!(through_project(&file), file, "format {format}, division {division}");
        }
    }
}

#[test]
fn format_0_shows_a_track_for_each_channel() {
    let mut song = read(&midi_file(0, DIVISION, &[EVERYTHING])).unwrap().song;
    let channels = |song: &Song| -> Vec<_> {
        song.tracks.iter().map(|track| track.channel.map(|channel| channel.get())).collect()
    };
    assert_eq!(channels(&song), [None, Some(0), Some(1), Some(2), Some(3)]);
    song.format = Format::Parallel;
    assert_eq!(channels(&read(&write(&song).unwrap()).unwrap().song), channels(&song));
}

#[test]
fn format_2_plays_its_tracks_in_turn() {
    let song = read(&midi_file(2, DIVISION, &[EVERYTHING, EVERYTHING])).unwrap().song;
    assert_eq!(song.tracks[1].first_note().unwrap().0, Tick(900));
    assert_eq!(song.end(), Tick(1800));
}

#[test]
fn tempo_and_meter_count_in_any_track() {
    let song =
        crate::testing::song(&[&[(1500, "FF 2F")], &[(500, "FF 51 0F 42 40"), (2000, "FF 58 03 02 18 08")]]);
    let timeline = Timeline::of(&song);
    assert_eq!(timeline.tempo.seconds(Tick(1500)), 2.5);
    assert_eq!(timeline.meter.position(Tick(3500)).to_string(), "3.1.000");
}

#[test]
fn wrappers_are_seen_through() {
    let file = midi_file(1, DIVISION, &[EVERYTHING]);
    let riff = [wrap_in_riff(file.clone()), b"LIST\x04\0\0\0INFO".to_vec()].concat();
    assert_eq!(read(&riff).unwrap().warnings, [""; 0]);
    assert_eq!(through_project(&riff), file);
    assert_eq!(through_project(&[&[0; 128], &file[..]].concat()), file);
}

#[test]
fn running_status_survives_meta_and_sysex() {
    let opened = read(&midi_file(
        1,
        DIVISION,
        &[&[(0, "90 3C 40"), (1, "FF 01 61"), (2, "3E 40"), (3, "F0 7D F7"), (4, "3C 00"), (4, "3E 00")]],
    ))
    .unwrap();
    assert_eq!((opened.song.note_count(), opened.warnings.len()), (2, 0));
}

#[test]
fn damage_costs_no_more_than_it_must_and_is_located() {
    let notes: Events = &[(0, "90 3C 40"), (10, "80 3C 40"), (10, "90 3E 40"), (20, "80 3E 40")];
    let whole = midi_file(1, DIVISION, &[notes, notes]);
    let with_length = |length: u32| [&whole[..18], &length.to_be_bytes(), &whole[22..]].concat();
    let with_event = |hex| midi_file(1, DIVISION, &[&[&[(0, hex)], notes].concat(), notes]);
    let cases = [
        (whole[..whole.len() - 1].to_vec(), 4, "track 2 announces 20 bytes, but has 19"),
        (whole[..whole.len() - 6].to_vec(), 3, "track 2, tick 10, byte 62: skipped an event that is cut off"),
        ([&whole[..], &[0x2A]].concat(), 4, "skipped 1 byte at byte 70"),
        ([&whole[..42], &[0, 0], &whole[42..]].concat(), 4, "skipped 2 bytes at byte 42"),
        ([whole.clone(), track(notes)].concat(), 6, "announces 2 tracks, but the file holds 3"),
        (with_length(0), 4, "track 1 announces 0 bytes"),
        (with_length(7), 4, "track 1 announces 7 bytes"),
        (with_length(48), 4, "track 1 announces 48 bytes"),
        (with_length(u32::MAX), 4, "track 1 announces 4294967295 bytes"),
        (with_event("FF 59 20 07"), 4, "track 1, tick 0, byte 22: ignored an impossible key signature"),
        (with_event("FF 51 00 00 00"), 4, "impossible tempo"),
        (with_event("FF 58 00 FF"), 4, "impossible time signature"),
        (with_event("F2 01 02"), 4, "system message F2"),
        (with_event("B0 07 FF"), 4, "message B0 07 FF"),
        (with_event("07 07"), 4, "without a status"),
        (with_event("FF 2F"), 4, "goes on after an end-of-track"),
        (midi_file(1, 0, &[notes]), 2, "time division"),
    ];
    for (file, note_count, warning) in cases {
        let opened = read(&file).unwrap();
        assert!(
            opened.warnings.iter().any(|line| line.contains(warning)),
            "{warning}: {:?}",
            opened.warnings
        );
        assert_eq!(opened.song.note_count(), note_count, "{warning}");
    }
}

#[test]
fn what_is_no_song_is_refused_for_what_it_is() {
    let cases: [(&[u8], &str); 6] = [
        (b"", "empty"),
        (b"RIFF\0\0\0\0WAVEfmt ", "audio recording"),
        (b"MThd\0\0", "ends inside its header"),
        (b"{\"name\": 1}", "not a song"),
        (b"{\"format\": \"pianola\", \"version\": 99}", "update Pianola"),
        (b"{\"format\": \"pianola\",\n\"vers", "line 2"),
    ];
    for (bytes, cause) in cases {
        assert!(read_song(bytes).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn text_that_names_a_chunk_is_only_text() {
    let file = midi_file(1, DIVISION, &[&[(0, "FF 01 4D 54 72 6B"), (0, "C0 01")]]);
    assert_eq!(through_project(&file), file);
    assert!(file.ends_with(&from_hex("FF 2F 00").unwrap()));
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn any_damage_gives_an_error_or_a_song_that_round_trips(
        format in 0..3u16,
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6),
        kept in 0.3..3.0f32,
        as_project: bool,
    ) {
        let mut file = midi_file(format, DIVISION, &[EVERYTHING, EVERYTHING]);
        if as_project {
            file = project::write(&read(&file).unwrap().song, None).unwrap();
        }
        for (place, byte) in damage {
            let place = place.get_mut(&mut file);
            *place = if !as_project { byte } else if place.is_ascii_digit() { b"-0123456789"[usize::from(byte) % 11] } else { *place };
        }
        file.truncate((file.len() as f32 * kept) as usize);
        if let Ok(opened) = read_song(&file) {
            Timeline::of(&opened.song).meter.position(opened.song.end());
            if let Ok(once) = write(&opened.song) {
                prop_assert_eq!(through_project(&once), once);
            }
        }
    }
}
