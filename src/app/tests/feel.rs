//! Chance, grooves, the chord under the playhead, the arpeggiator's latch, and transposing the song.

use super::*;
use crate::song::{KeySignature, arpeggiator::Arpeggiator, grid::Snap};

fn transform(station: &mut Workstation, transform: NoteTransform, values: &[i32]) {
    station.transform(transform, values, (Snap::Note(16), 50), scale::Scale { root: 0, mode: 0 });
    station.finish_step();
}

#[test]
fn a_chance_is_drawn_for_each_lap_and_is_the_same_in_every_export() {
    let mut station = station_with_bar(&[(0, 60)]);
    let clips = station.selected_clips();
    station.edit("Loop", |editor| editor.loop_clips(&clips, Tick(999 * BAR)));
    transform(&mut station, NoteTransform::Chance, &[30, 1]);
    let first = smf::write(station.song()).unwrap();
    assert!((260..340).contains(&exported(&station).note_count()));
    assert_eq!(smf::write(&reopened(&station)).unwrap(), first);
    transform(&mut station, NoteTransform::Chance, &[30, 2]);
    assert_ne!(smf::write(station.song()).unwrap(), first);
}

#[test]
fn a_groove_gives_its_swing_to_other_notes_once() {
    let sixteenths: (&[_], &[_]) = (&[0, 300, 480, 780], &[0, 300, 480, 780, 960, 1260]);
    let eighths: (&[_], &[_]) = (&[0, 640, 960, 1600], &[0, 320, 640, 800, 960, 1280]);
    for (source, expected) in [sixteenths, eighths] {
        let mut station = station_with_bar(&Vec::from_iter(source.iter().map(|&tick| (tick, 42))));
        station.take_groove();
        station.add_track();
        (0..6).for_each(|step| {
            station.draw_note(Tick(2 * BAR + 240 * step), Key::MIDDLE_C, Velocity::DEFAULT, Tick(100))
        });
        station.select(Selection::new());
        (0..2).for_each(|_| transform(&mut station, NoteTransform::Groove, &[100, 100]));
        assert_eq!(Vec::from_iter(starts_and_keys(&station).iter().map(|note| note.0 - 2 * BAR)), expected);
    }
}

#[test]
fn a_groove_ignores_ratchets_and_keeps_notes_within_their_bar() {
    let mut station = station_with_bar(&[(0, 42), (278, 42), (3360, 42), (3638, 42), (3739, 42)]);
    station.take_groove();
    station.add_track();
    station.draw_note(Tick(3600), Key::MIDDLE_C, Velocity::DEFAULT, Tick(240));
    transform(&mut station, NoteTransform::Groove, &[100, 0]);
    let (tick, _, note) = station.current_track().unwrap().first_note().unwrap();
    assert_eq!((tick.0, (tick + note.length).0), (3638, BAR));
}

fn band() -> Workstation {
    let piano: Events = &[
        (0, "FF 59 01 00"),
        (0, "90 3C 40"),
        (0, "90 40 40"),
        (0, "90 43 40"),
        (500, "80 3C 40"),
        (500, "80 40 40"),
        (500, "80 43 40"),
    ];
    station_with(1, &[piano, &[(0, "99 25 40"), (400, "89 25 40")]])
}

fn all_keys(station: &Workstation) -> Vec<u8> {
    station
        .song()
        .tracks
        .iter()
        .flat_map(|track| track.notes(Tick::ZERO..Tick::LAST))
        .map(|note| note.2.key.get())
        .collect()
}

#[test]
fn transposing_leaves_drums_alone_and_the_song_takes_its_key_along() {
    let mut station = band();
    assert_eq!(station.chord_at(Tick(100)).unwrap().name(false), "C");
    station.transpose_song(3);
    station.finish_step();
    assert_eq!(all_keys(&station), [63, 67, 70, 37]);
    assert_eq!(station.timeline().key_at(Tick::ZERO), Some(KeySignature { sharps: -2, minor: false }));
    station.select_all_clips();
    station.select(station.notes_in_selected_clips());
    transform(&mut station, NoteTransform::Transpose, &[-1, 0]);
    station.nudge(Tick::ZERO, 12);
    assert_eq!(all_keys(&station), [74, 78, 81, 37]);
}

#[test]
fn a_latched_chord_plays_until_the_next_chord_or_the_end_of_its_clip() {
    let mut station = station_with_bar(&[(0, 60), (0, 64), (1920, 67)]);
    let mut arpeggiator = Arpeggiator::default();
    (arpeggiator.motion.latch, arpeggiator.motion.rate) = (true, crate::song::arpeggiator::Rate::Quarter);
    station.set_arpeggiator(Some(arpeggiator));
    let notes = station.song().arpeggio_of(station.current_track().unwrap(), station.timeline()).unwrap();
    assert_eq!(Vec::from_iter(notes.iter().map(|note| note.1.key.get())), [60, 64, 67, 67]);
    assert_eq!(&reopened(&station), station.song());
}

#[test]
fn every_part_of_a_split_kit_has_its_drums_name() {
    let mut station =
        station_with(1, &[&[(0, "99 24 40"), (9, "89 24 40"), (10, "99 26 40"), (19, "89 26 40")]]);
    station.split_track_by_key(None);
    let names = Vec::from_iter(station.song().instrument_tracks().map(|track| station.track_name(track)));
    assert_eq!(names, [36, 38].map(|key| crate::midi::general_midi::drum_name(Key::clamped(key)).unwrap()));
}
