//! Note expression in takes, projects and MIDI files.

use super::*;
use crate::song::{Dimension, Note};

fn with_slide(station: &mut Workstation) {
    let id = station.current_track().unwrap().notes(Tick::ZERO..Tick::LAST).last().unwrap().1.id;
    station.edit("Slide", |editor| {
        editor.change_note(id, |note| note_expression::slide(note, Tick(40)..Tick(200), 1200.0))
    });
}

fn controls_on(song: &Song, channel: Channel) -> Vec<Message> {
    let controls = song.tracks.iter().flat_map(|track| track.controls());
    controls
        .filter_map(|(_, event)| {
            if let EventBody::Channel(on, message) = event.body {
                (on == channel).then_some(message)
            } else {
                None
            }
        })
        .collect()
}

#[test]
fn a_chord_with_a_slide_is_exported_as_a_zone_with_a_channel_for_each_note() {
    let mut station = station_with_bar(&[(0, 60), (0, 64), (0, 67)]);
    with_slide(&mut station);
    assert_eq!(&reopened(&station), station.song());
    let song = exported(&station);
    let notes = Vec::<&Note>::from_iter(song.tracks[1].notes(Tick::ZERO..Tick::LAST).map(|note| note.2));
    assert_eq!(Vec::from_iter(notes.iter().map(|note| note.channel.get())), [1, 2, 3]);
    let zone = [(101, 0), (100, 6), (6, 8)].map(|(number, value)| Message::Control {
        controller: crate::midi::Controller::clamped(number),
        value,
    });
    assert!(controls_on(&song, Channel::FIRST).windows(3).any(|own| own == zone));
    let last_bend = |note: &&Note| {
        controls_on(&song, note.channel).into_iter().rfind(|own| matches!(own, Message::Bend(_)))
    };
    assert_eq!(Vec::from_iter(notes.iter().filter_map(last_bend)), [0, 0, 2048].map(Message::Bend));
}

#[test]
fn a_zone_keeps_off_the_channels_of_other_tracks() {
    let mut station = station_with_bar(&[(0, 48)]);
    station.add_track();
    [60, 64]
        .into_iter()
        .for_each(|key| station.draw_note(Tick::ZERO, Key::clamped(key), Velocity::DEFAULT, Tick(240)));
    with_slide(&mut station);
    let song = exported(&station);
    let channels = song
        .tracks
        .iter()
        .flat_map(|track| track.notes(Tick::ZERO..Tick::LAST))
        .map(|note| note.2.channel.get());
    assert_eq!((Vec::from_iter(channels), song.port_count()), (vec![0, 14, 13], 1));
}

#[test]
fn another_track_moves_aside_so_that_two_zones_share_one_port() {
    let mut station = station_with_bar(&[(0, 48)]);
    for key in [60, 64] {
        station.add_track();
        station.draw_note(Tick::ZERO, Key::clamped(key), Velocity::DEFAULT, Tick(240));
        with_slide(&mut station);
    }
    let song = exported(&station);
    let notes = song.tracks.iter().flat_map(|track| track.notes(Tick::ZERO..Tick::LAST));
    assert_eq!(
        (Vec::from_iter(notes.map(|note| note.2.channel.get())), song.port_count()),
        (vec![8, 14, 1], 1)
    );
}

#[test]
fn the_chord_is_named_by_the_keys_that_its_notes_have_slid_to() {
    let mut station = station_with_bar(&[(0, 60), (0, 67), (0, 64)]);
    let id = station
        .current_track()
        .unwrap()
        .notes(Tick::ZERO..Tick::LAST)
        .find(|note| note.2.key.get() == 64)
        .unwrap()
        .1
        .id;
    let slide = [(Tick(10), 0.0), (Tick(20), -100.0)];
    station.edit("Slide", |editor| {
        editor.change_note(id, |note| note.set_expression(Dimension::Pitch, .., slide))
    });
    assert_eq!([0, 30].map(|tick| station.chord_at(Tick(tick)).unwrap().name(false)), ["C", "Cm"]);
}

#[test]
fn the_later_half_of_a_split_note_goes_on_with_its_slide() {
    let mut station = station_with_bar(&[(0, 60)]);
    with_slide(&mut station);
    station.transform(
        NoteTransform::Split,
        &[],
        (crate::song::grid::Snap::Note(32), 50),
        scale::Scale { root: 0, mode: 0 },
    );
    let late = station.current_track().unwrap().notes(Tick::ZERO..Tick::LAST).last().unwrap().2;
    assert_eq!([0, 80].map(|tick| late.expression_at(Dimension::Pitch, Tick(tick))), [600.0, 1200.0]);
}

#[test]
fn an_mpe_keyboard_is_heard_and_recorded_note_by_note() {
    let mut studio = super::studio::Studio::with(&[&[(0, "C0 50")]]);
    ["B0 65 00", "B0 64 06", "B0 06 0F"].into_iter().for_each(|hex| studio.send(hex));
    studio.wait(10);
    studio.station.toggle_recording();
    studio.perform(&[
        (10, "B2 4A 50"),
        (10, "91 3C 64"),
        (10, "92 45 64"),
        (200, "E2 00 50"),
        (200, "D1 40"),
        (300, "F8"),
    ]);
    let bins = crate::dsp::measure::spectrum(&studio.wait(200));
    let level = |hertz: usize| crate::dsp::measure::peak(&bins[hertz / 5 - 1..=hertz / 5 + 1]);
    assert!(level(880).min(level(262)) > 10.0 * level(440));
    studio.perform(&[(0, "81 3C 40"), (0, "82 45 40"), (50, "F8")]);
    studio.station.stop();
    let notes = studio.station.current_track().unwrap().notes(Tick::ZERO..Tick::LAST);
    let values = notes.map(|(.., note)| {
        [100, 400].map(|tick| Dimension::ALL.map(|own| note.expression_at(own, Tick(tick)) as i32))
    });
    assert_eq!(Vec::from_iter(values), [[[0, 0, 0], [0, 64, 0]], [[0, 0, 16], [1200, 0, 16]]]);
    assert_eq!(studio.controls(), []);
}
