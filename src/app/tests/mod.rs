//! Edits, undo and saving, through the workstation.

mod arpeggios;
mod audio;
mod crashes;
mod damage;
mod feel;
mod lanes;
mod linked_clips;
mod live;
mod mixing;
mod mpe;
mod ordinary;
mod plugins;
mod recording;
mod sample_tools;
pub mod samples;
mod soak;
mod studio;
mod sync;

use super::{
    mixdown::MixdownOptions,
    transform::{NoteTransform, TransformOption},
    *,
};
use crate::{
    formats::{self, project, read_song, smf},
    midi::{Channel, Key, Message, Program, Velocity},
    song::{EventReader, Knob, Tempo, Transfer},
    sound::Sound,
    testing::{self, DIVISION, Events, midi_file, seeded},
};
use proptest::prelude::*;
use std::ops::ControlFlow;

fn station_with(format: u16, tracks: &[Events]) -> Workstation {
    let mut station = Workstation::silent();
    station.adopt(read_song(&midi_file(format, DIVISION, tracks)).unwrap(), Path::new("song.mid"));
    station
}

/// The start and the key of each of the current track's notes.
fn starts_and_keys(station: &Workstation) -> Vec<(i64, u8)> {
    let notes = station.current_track().unwrap().notes(Tick::ZERO..Tick::LAST);
    let mut notes = Vec::from_iter(notes.map(|(tick, _, note)| (tick.0, note.key.get())));
    notes.sort_unstable();
    notes
}

/// A bar of a new song.
const BAR: i64 = 3840;

/// A new song whose first bar has a sixteenth on each of these ticks and keys. Its clip is selected.
fn station_with_bar(notes: &[(i64, i32)]) -> Workstation {
    let mut station = Workstation::silent();
    notes.iter().for_each(|&(tick, key)| {
        station.draw_note(Tick(tick), Key::clamped(key), Velocity::DEFAULT, Tick(240))
    });
    station.select(Selection::new());
    station.select_all_clips();
    station
}

fn select_range(station: &mut Workstation, start: i64, end: i64) {
    station.select_in_arrangement(arrangement::ArrangementSelection::Stretch(
        Tick(start)..Tick(end),
        station.rows(),
    ));
}

fn reopened(station: &Workstation) -> Song {
    read_song(&project::write(station.song(), None).unwrap()).unwrap().song
}

fn exported(station: &Workstation) -> Song {
    read_song(&smf::write(station.song()).unwrap()).unwrap().song
}

#[test]
fn a_moved_note_is_not_cut_by_the_neighbour_that_it_now_meets() {
    let mut station =
        station_with(1, &[&[(0, "90 3C 40"), (100, "80 3C 40"), (200, "90 3C 41"), (300, "80 3C 40")]]);
    station.select([station.current_track().unwrap().first_note().unwrap().1.id].into());
    station.nudge(Tick(300), 0);
    let expected: Events =
        &[(200, "90 3C 41"), (300, "80 3C 40"), (300, "90 3C 40"), (400, "80 3C 40"), (2000, "FF 2F")];
    assert_eq!(smf::write(station.song()).unwrap(), midi_file(1, DIVISION, &[expected]));
}

#[test]
fn a_new_program_goes_after_the_reset_and_before_the_first_note() {
    let mut station = station_with(1, &[&[(0, "F0 7E 7F 09 01 F7"), (0, "90 3C 40"), (9, "80 3C 40")]]);
    station.choose_sound(Sound::Program(Program::clamped(5)));
    let expected: Events = &[(0, "F0 7E 7F 09 01 F7"), (0, "C0 05"), (0, "90 3C 40"), (9, "80 3C 40")];
    assert_eq!(smf::write(station.song()).unwrap(), midi_file(1, DIVISION, &[expected]));
}

#[test]
fn choosing_drums_and_back_moves_the_track_between_channels() {
    let mut station = Workstation::silent();
    station.draw_note(Tick::ZERO, Key::MIDDLE_C, Velocity::DEFAULT, Tick(100));
    for (sound, channel) in
        [(Sound::Drums, Channel::DRUMS), (Sound::Program(Program::clamped(40)), Channel::FIRST)]
    {
        station.choose_sound(sound);
        assert_eq!(station.current_sound(), Some(sound));
        assert_eq!(exported(&station).tracks[1].first_note().unwrap().2.channel, channel);
    }
}

#[test]
fn every_new_track_has_a_channel_of_its_own() {
    let mut station = Workstation::silent();
    (0..20).for_each(|_| station.add_track());
    let song = exported(&station);
    let places: std::collections::BTreeSet<_> =
        song.instrument_tracks().map(|track| (song.port_of(track), track.channel)).collect();
    assert_eq!(places.len(), 21);
    assert!(places.iter().all(|place| place.1 != Some(Channel::DRUMS)));
}

#[test]
fn removing_a_track_keeps_the_songs_tempo() {
    let mut station =
        station_with(1, &[&[(0, "90 3C 40"), (9, "80 3C 40"), (500, "FF 51 0F 42 40")], &[(0, "C1 01")]]);
    station.remove_track();
    assert_eq!(station.timeline().tempo.at(Tick(500)), Tempo(1_000_000));
    assert_eq!(station.song().note_count(), 0);
}

#[test]
fn undoing_to_the_saved_state_is_clean_again() {
    let (folder, mut station) = (tempfile::tempdir().unwrap(), Workstation::silent());
    station.add_track();
    assert!(station.save_project(&folder.path().join("no/such.pianola")).is_err());
    assert!(station.document().is_dirty());
    station.save_project(&folder.path().join("song.pianola")).unwrap();
    station.add_track();
    assert!(station.document().is_dirty());
    station.undo();
    assert!(!station.document().is_dirty());
}

#[test]
fn a_cancelled_mixdown_leaves_nothing_and_a_tail_has_a_limit() {
    let (folder, song) =
        (tempfile::tempdir().unwrap(), testing::song(&[&[(0, "90 3C 7F"), (1000, "80 3C 00")]]));
    let path = folder.path().join("mix.wav");
    let mut undying = sounds::Sounds::built_in();
    undying.bank =
        Arc::new(PatchBank::new(formats::patch::read("program 1\nlayer fm\nop1 level=99 l4=99").unwrap()));
    assert_eq!(
        mixdown::write(&song, &undying, &MixdownOptions::default(), &path, |_| ControlFlow::Break(())),
        Ok(None)
    );
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
    let report =
        mixdown::write(&song, &undying, &MixdownOptions::default(), &path, |_| ControlFlow::Continue(()));
    assert_eq!(report.unwrap().unwrap().seconds, 11.0);
    let last = hound::WavReader::open(path).unwrap().samples::<i32>().last();
    assert_eq!(last.unwrap().unwrap(), 0);
}

fn perform(station: &mut Workstation, (kind, a, b): (u8, i32, i32)) {
    let (tick, key) = (Tick(i64::from(a) * 25), Key::clamped(58 + b % 4));
    let id = station.current_track().map(|track| track.id);
    match (kind, id) {
        (0..=2, _) => station.draw_note(tick, key, Velocity::clamped(b - 9), Tick(i64::from(b % 7) * 25)),
        (3, _) => station.select(
            station
                .current_track()
                .into_iter()
                .flat_map(crate::song::Track::events)
                .map(|(_, event)| event.id)
                .step_by(1 + b as usize % 3)
                .collect(),
        ),
        (4, _) => station.nudge(tick - Tick(500), b - 30),
        (5, _) => station.reshape_selection(Reshape {
            start: tick - Tick(500),
            shortest: Tick(1),
            ..Default::default()
        }),
        (6, _) => station.reshape_selection(Reshape {
            end: tick - Tick(500),
            shortest: Tick(1),
            ..Default::default()
        }),
        (7, _) => station.delete_selection(),
        (8, _) => station.copy(),
        (9, _) => station.paste(tick),
        (10, _) => station.add_track(),
        (11, _) => station.remove_track(),
        (12, _) => station.choose_sound(
            [Sound::Drums, Sound::Patch(3), Sound::Program(Program::clamped(a))][b as usize % 3],
        ),
        (13, Some(id)) => station.edit("Rename", |editor| editor.rename_track(id, &format!("Flöte {b}"))),
        (14, Some(id)) => station.toggle_mute(id),
        (15, _) => station.edit("Tempo", |editor| editor.set_tempo(tick, Tempo(300_000 + b as u32))),
        (16, _) => station
            .insert("Insert", vec![(tick, EventBody::Channel(Channel::FIRST, Message::Bend(b as i16)))]),
        (17, _) => station.undo(),
        (18, _) => station.redo(),
        (19..=40, _) => arrange(station, kind, tick, b),
        _ => {
            let transform = TRANSFORMS[a as usize % TRANSFORMS.len()];
            let value = |dial: &TransformOption| match *dial {
                TransformOption::Number(_, low, high, ..) => low + (high - low) * b / 59,
                TransformOption::Choice(_, words, _) => b % words.len() as i32,
            };
            station.transform(
                transform,
                &Vec::from_iter(transform.dials().iter().map(value)),
                (crate::song::grid::Snap::Note(16), 60),
                scale::Scale { root: 2, mode: 1 },
            );
            station.finish_step();
        }
    }
}

const TRANSFORMS: [NoteTransform; 16] = {
    use NoteTransform::*;
    [
        Quantize, Humanize, Transpose, Velocity, Legato, Split, Glue, Strum, Roll, Stretch, Reverse, Invert,
        Pedal, Thin, Tidy, Chance,
    ]
};

fn arrange(station: &mut Workstation, kind: u8, tick: Tick, b: i32) {
    let (clips, by) = (station.selected_clips(), tick - Tick(500));
    match kind {
        19 | 20 => station.select_all_clips(),
        21 => station.select_in_arrangement(arrangement::ArrangementSelection::Stretch(
            tick..tick + Tick(1 + 10 * i64::from(b)),
            station.rows(),
        )),
        22 => station.move_selected_clips(
            by,
            b as isize % 3 - 1,
            [Transfer::Move, Transfer::Copy, Transfer::Link][b as usize / 3 % 3],
        ),
        23 => station.edit("Trim", |editor| {
            editor.trim_clips(
                &clips,
                if b % 2 == 0 { by } else { Tick::ZERO },
                Tick(i64::from(b) * 40 - 2000),
            )
        }),
        24 => station.edit("Loop", |editor| editor.loop_clips(&clips, by)),
        25 => station.edit("Split", |editor| _ = editor.split_clips(&clips, tick)),
        26 => station.edit("Join", |editor| _ = editor.join_clips(&clips)),
        27 => station.toggle_selected_clips_mute(),
        28 => {
            station.copy_selected_clips();
            if station.can_paste_clips() {
                station.paste_clips(tick);
            }
        }
        29 => station.insert_bars(),
        30 => station.delete_bars(),
        31 => station.duplicate_track(),
        32 => _ = station.split_track_by_key(Some(Key::MIDDLE_C)),
        33 => station.merge_tracks(),
        34 | 35 => station.duplicate_selected_clips(Transfer::Link),
        36 => station.edit("Unique", |editor| editor.make_clips_unique(&clips)),
        37 => station.edit("Flatten", |editor| editor.flatten_clips(&clips)),
        38 => station.nudge_selected_clips(by, 0),
        39 => station.delete_selected_clips(),
        _ => {
            let Some(id) = station.selected_tracks().track() else { return };
            station.edit("Automate", |editor| {
                editor.set_points(id, &Knob::Pan, tick..tick, [(tick, b as f32 / 60.0)])
            });
        }
    }
}

/// All note starts and ends. A MIDI file cannot say which end belongs to which of two overlapping notes.
fn edges(song: &Song) -> Vec<(Tick, Channel, Key, u8)> {
    let notes = song.tracks.iter().flat_map(|track| track.notes(Tick::ZERO..Tick::LAST));
    let both = notes.filter(|(tick, _, note)| note.plays_at(*tick)).flat_map(|(tick, _, note)| {
        [(tick, note.channel, note.key, note.velocity.get()), (tick + note.length, note.channel, note.key, 0)]
    });
    let mut edges: Vec<_> = both.collect();
    edges.sort_unstable();
    edges
}

/// What the engine would play from `from` on.
fn read_from(song: &Song, from: Tick) -> Vec<(Tick, u32)> {
    let mut reader = EventReader::of_everything(song);
    reader.seek(song, from);
    std::iter::from_fn(|| reader.next_before(song, Tick::LAST).map(|(_, tick, event)| (tick, event.id.0)))
        .collect()
}

fn listed_from(song: &Song, from: Tick) -> Vec<(Tick, u32)> {
    let mut events =
        Vec::from_iter(song.tracks.iter().flat_map(|track| track.events()).filter(|own| own.0 >= from));
    events.sort_by_key(|(tick, event)| (*tick, event.order, event.id));
    events.into_iter().map(|(tick, event)| (tick, event.id.0)).collect()
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn any_edits_save_export_undo_and_redo(format in 0..2u16, steps in prop::collection::vec((0..45u8, 0..40, 0..60), 1..40)) {
        let start: Events = &[(0, "FF 51 07 A1 20"), (0, "C0 04"), (0, "90 3C 40"), (50, "3C 41"), (75, "80 3C 01"), (100, "90 3C 00"), (100, "91 3B 40"), (200, "81 3B 40")];
        let mut station = station_with(format, &[start]);
        let mut states = std::collections::HashMap::from([(0, station.song().clone())]);
        for step in steps {
            perform(&mut station, step);
            states.entry(station.document().revision()).or_insert_with(|| station.song().clone());
        }
        let last = station.song().clone();
        prop_assert_eq!(&read_song(&project::write(&last, None).unwrap()).unwrap().song, &last);
        prop_assert_eq!(edges(&exported(&station)), edges(&last));
        let (mut journal, mut encoder) = project::journal::JournalEncoder::begin(&Default::default());
        [&states[&0], &last].into_iter().for_each(|song| encoder.add(song, &mut journal));
        prop_assert_eq!(&project::journal::read(&journal).unwrap(), &last);
        for from in [0, 130, 700].map(Tick) {
            prop_assert_eq!(read_from(&last, from), listed_from(&last, from));
        }
        let mut undone = 0;
        while station.document().undo_name().is_some() {
            station.undo();
            undone += 1;
            prop_assert_eq!(station.song(), &states[&station.document().revision()]);
        }
        prop_assert_eq!(smf::write(station.song()).unwrap(), midi_file(format, DIVISION, &[start]));
        (0..undone).for_each(|_| station.redo());
        prop_assert_eq!(station.song(), &last);
    }
}
