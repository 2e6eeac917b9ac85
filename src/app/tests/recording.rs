//! Takes. At the default tempo a tick is a millisecond.

use super::studio::{LATENCY, Studio, onsets};
use crate::{
    formats::{project, read_song, smf},
    song::{Knob, Tick, grid::Snap},
    testing::Events,
};
use std::time::Duration;

const END: &str = "FE";
const TWO_OLD_NOTES: Events =
    &[(0, "C0 10"), (100, "90 30 40"), (200, "80 30 40"), (1100, "90 32 40"), (1200, "80 32 40")];

fn texts(events: &[(i64, &str)]) -> Vec<(i64, String)> {
    events.iter().map(|&(tick, hex)| (tick, hex.into())).collect()
}

#[test]
fn a_take_holds_all_but_clock_shows_as_it_grows_and_is_one_undo_step() {
    let mut studio = Studio::new();
    studio.station.toggle_recording();
    studio.perform(&[
        (13, "95 3C 51"),
        (20, "F8"),
        (57, "B5 40 33"),
        (90, "E5 01 50"),
        (95, "D5 20"),
        (97, "A5 3C 21"),
        (99, "C5 07"),
        (120, "F0 7D 01 F7"),
        (200, END),
    ]);
    assert!(matches!(studio.notes()[..], [(13, 60, 186..=188)]), "{:?}", studio.notes());
    studio.station.finish_step();
    studio.perform(&[(100, "85 3C 22"), (200, END)]);
    studio.station.stop();
    let expected = [
        (57, "B0 40 33"),
        (90, "E0 01 50"),
        (95, "D0 20"),
        (97, "A0 3C 21"),
        (99, "C0 07"),
        (120, "F0 7D 01 F7"),
        (423, "B0 40 00"),
        (423, "E0 00 40"),
        (423, "D0 00"),
    ];
    assert_eq!((studio.notes(), studio.controls()), (vec![(13, 60, 309)], texts(&expected)));
    let file = smf::write(studio.station.song()).unwrap();
    assert!(
        [&[0xF0, 3, 0x7D, 1, 0xF7][..], &[0x80, 0x3C, 0x22]]
            .iter()
            .all(|part| file.windows(part.len()).any(|own| own == *part))
    );
    studio.station.undo();
    assert!(!studio.station.document().is_dirty());
}

#[test]
fn notes_land_within_a_millisecond_through_tempo_changes_and_loop_wraps() {
    let mut studio = Studio::with(&[&[
        (0, "C0 10"),
        (0, "FF 51 04 93 E0"),
        (700, "FF 51 06 1A 83"),
        (1300, "FF 51 02 49 F7"),
    ]]);
    studio.station.loop_over(Tick(300)..Tick(1900));
    let [start, end] = [300, 1900].map(|tick| studio.station.timeline().tempo.seconds(Tick(tick)));
    let events: Vec<_> = (0..100)
        .flat_map(|index| {
            [0, 11].map(|late| (index * 53 + late, format!("90 {:02X} {:02X}", index + 10, 11 - late)))
        })
        .collect();
    studio.record(&Vec::from_iter(events.iter().map(|(at, hex)| (*at, hex.as_str()))));
    assert_eq!(studio.notes().len(), 100);
    for (tick, key, _) in studio.notes() {
        let played = f64::from(key - 10) * 0.053;
        let expected = if played < end { played } else { start + (played - end) % (end - start) };
        assert!((studio.station.timeline().tempo.seconds(Tick(tick)) - expected).abs() < 0.0005, "key {key}");
    }
}

#[test]
fn the_offset_moves_a_take_either_way() {
    for (offset, tick) in [(30.0, 70), (-30.0, 130)] {
        let mut studio = Studio::new();
        studio.station.change_settings(|settings| settings.recording_offset = offset);
        studio.record(&[(100, "90 3C 40"), (200, "80 3C 40"), (300, END)]);
        assert_eq!(studio.notes(), [(tick, 60, 100)]);
    }
}

#[test]
fn ten_thousand_messages_a_second_lose_nothing() {
    let mut studio = Studio::new();
    studio.station.toggle_recording();
    for count in 0..3000 {
        let (key, value) = (count % 88 + 20, count % 128);
        studio.send(&format!("90 {key:02X} 40 {key:02X} 00 B0 4A {value:02X} 47 {value:02X} 02 {value:02X} 0B 7F 10 01 11 02 12 03 13 04"));
        if count % 25 == 0 {
            studio.wait(25);
        }
    }
    studio.wait(25);
    studio.station.stop();
    assert_eq!((studio.notes().len(), studio.controls().len(), studio.is_sounding()), (3000, 24_000, false));
}

#[test]
fn a_count_in_clicks_a_bar_and_the_click_then_follows_tempo_and_meter() {
    let mut studio = Studio::with(&[&[
        (0, "C0 10"),
        (0, "FF 58 03 02 18 08"),
        (1000, "FF 51 03 D0 90"),
        (1500, "FF 58 02 03 18 08"),
    ]]);
    studio.station.change_settings(|settings| (settings.count_in, settings.click_in_takes) = (true, true));
    studio.station.toggle_recording();
    let clicks = onsets(&studio.wait(3060));
    assert_eq!(
        clicks.iter().map(|click| click - clicks[0]).collect::<Vec<_>>(),
        [0, 500, 1000, 1500, 2000, 2500, 2750, 2875, 3000]
    );
    studio.station.stop();
    studio.station.play_or_pause();
    assert_eq!(onsets(&studio.wait(1200)[4800..]), [0; 0]);
}

#[test]
fn what_is_held_through_the_count_in_starts_the_take() {
    let mut studio = Studio::new();
    studio.station.change_settings(|settings| settings.count_in = true);
    studio.send("B0 40 7F");
    studio.record(&[
        (500, "90 30 40"),
        (600, "80 30 40"),
        (1980, "90 3C 40"),
        (2200, "80 3C 40"),
        (2300, "B0 40 00"),
        (2400, END),
    ]);
    assert_eq!(
        (studio.notes(), studio.controls()),
        (vec![(0, 60, 200)], texts(&[(0, "B0 40 7F"), (300, "B0 40 00")]))
    );
}

#[test]
fn overdub_adds_replace_clears_as_far_as_it_goes_and_a_punch_keeps_to_its_range() {
    let played: Events = &[(300, "90 3C 40"), (400, "80 3C 40"), (600, "90 3E 40"), (900, END)];
    let cases = [
        (false, None, vec![(100, 48, 100), (300, 60, 100), (600, 62, 301), (1100, 50, 100)]),
        (true, None, vec![(300, 60, 100), (600, 62, 301), (1100, 50, 100)]),
        (true, Some(350..700), vec![(100, 48, 100), (350, 60, 50), (600, 62, 100), (1100, 50, 100)]),
    ];
    for (replace, punch, expected) in cases {
        let mut studio = Studio::with(&[TWO_OLD_NOTES]);
        studio.station.change_settings(|settings| settings.replace = replace);
        if let Some(punch) = punch {
            studio.station.toggle_punch();
            studio.station.loop_over(Tick(punch.start)..Tick(punch.end));
        }
        studio.record(played);
        assert_eq!(studio.notes(), expected);
    }
}

#[test]
fn what_is_being_replaced_is_not_heard_and_an_overdub_is_on_its_next_lap() {
    let mut studio = Studio::with(&[TWO_OLD_NOTES]);
    studio.station.change_settings(|settings| settings.replace = true);
    studio.station.toggle_recording();
    assert_eq!(onsets(&studio.wait(1300)), [0; 0]);

    let mut studio = Studio::with(&[&[(0, "B9 5B 00")]]);
    studio.station.loop_over(Tick(0)..Tick(1000));
    studio.station.toggle_recording();
    studio.perform(&[(0, "B0 4A 40 90 25 60"), (20, "80 25 00"), (900, END)]);
    assert!(matches!(onsets(&studio.wait(500))[..], [79..=82]));
}

#[test]
fn each_pass_of_a_loop_is_kept_as_a_take_and_saved() {
    let mut studio = Studio::with(&[TWO_OLD_NOTES]);
    studio.station.change_settings(|settings| settings.replace = true);
    studio.station.loop_over(Tick(0)..Tick(1000));
    studio.record(&[
        (500, "90 3C 40"),
        (1050, "80 3C 40"),
        (2100, "B0 01 10"),
        (2300, "90 3E 40"),
        (2400, "80 3E 40 B0 01 00"),
        (3200, END),
    ]);
    let takes = [(100, 48, 100), (500, 60, 550), (300, 62, 100)];
    assert_eq!((studio.notes()[0], studio.controls().len()), (takes[2], 2));
    let song = studio.station.song().clone();
    assert_eq!(read_song(&project::write(&song, None).unwrap()).unwrap().song, song);
    for take in takes {
        studio.station.switch_take(studio.station.nearest_takes().unwrap(), 1);
        assert_eq!(studio.notes(), [take, (1100, 50, 100)]);
    }
}

#[test]
fn capture_brings_back_phrase_after_phrase_from_half_an_hour() {
    let mut studio = Studio::new();
    for (key, minutes) in [(0x30, 2), (0x3C, 29), (0x3E, 0)] {
        studio.perform(&[
            (0, &format!("90 {key:X} 40")),
            (70, &format!("80 {key:X} 40")),
            (333, "90 48 40"),
            (400, "80 48 40"),
        ]);
        studio.wait(25);
        studio.now += Duration::from_secs(60 * minutes);
    }
    assert_eq!([(); 3].map(|()| studio.station.capture()), [2, 2, 0]);
    assert_eq!(studio.notes(), [(0, 62, 70), (333, 72, 67), (2000, 60, 70), (2333, 72, 67)]);
}

#[test]
fn what_was_played_along_is_captured_where_it_was_heard() {
    let mut studio = Studio::with(&[TWO_OLD_NOTES]);
    studio.perform(&[(0, "90 20 40"), (50, "80 20 40")]);
    studio.wait(1);
    studio.station.play_or_pause();
    studio.perform(&[(640, "90 3C 40"), (700, "80 3C 40"), (800, END)]);
    studio.station.stop();
    studio.wait(100);
    assert_eq!(studio.station.capture(), 1);
    assert!(matches!(studio.notes()[..], [_, (639..=640, 60, 60..=61), _]), "{:?}", studio.notes());
}

#[test]
fn step_entry_takes_chords_rests_and_ties() {
    let mut studio = Studio::new();
    studio.station.recorder.set_step(Some(Snap::Note(8)));
    for step in ["90 3C 40 40 40 3C 00 40 00", ">", "90 3E 40", ">", "90 3E 00", "90 41 40 41 00"] {
        if step == ">" {
            studio.station.step_by(1)
        } else {
            studio.send(step)
        }
        studio.wait(5);
    }
    assert_eq!(studio.notes(), [(0, 60, 250), (0, 64, 250), (500, 62, 500), (1000, 65, 250)]);
}

#[test]
fn a_learned_controller_moves_its_fader_is_saved_and_is_not_recorded() {
    let mut studio = Studio::new();
    let track = studio.station.current_track().unwrap().id;
    studio.station.toggle_learning(track, Knob::Volume);
    studio.send("B2 07 10");
    studio.wait(5);
    studio.record(&[(10, "90 3C 40"), (50, "B2 07 32"), (90, "80 3C 40"), (100, END)]);
    assert_eq!(
        (studio.station.current_track().unwrap().mix.decibels.round(), studio.controls()),
        (-12.0, vec![])
    );
    let song = studio.station.song().clone();
    assert_eq!(read_song(&project::write(&song, None).unwrap()).unwrap().song, song);
    studio.station.undo();
    assert_eq!((studio.notes(), studio.station.song().bindings.len()), (vec![], 1));
}

#[test]
fn a_learned_controller_turns_a_knob_of_the_patch() {
    let mut studio = Studio::new();
    studio.station.new_patch("subtractive");
    studio
        .station
        .toggle_learning(studio.station.current_track().unwrap().id, Knob::Patch("1/filter1/cutoff".into()));
    for message in ["B0 15 10", "B0 15 7F"] {
        studio.send(message);
        studio.wait(5);
    }
    assert_eq!(studio.station.patch().unwrap().layers[0].filters[0].cutoff, 22_000.0);
    let song = studio.station.song();
    assert_eq!(&read_song(&project::write(song, None).unwrap()).unwrap().song, song);
}

#[test]
fn armed_tracks_record_what_passes_their_filters() {
    let mut studio = Studio::with(&[&[(0, "C0 10")], &[(0, "C1 10")], &[(0, "C2 10")]]);
    let ids: Vec<_> = studio.station.song().instrument_tracks().map(|track| track.id).collect();
    let filters = [(None, Some(crate::midi::Channel::clamped(4))), (Some("Pads".to_owned()), None)];
    for (&id, (input, input_channel)) in ids.iter().zip(filters) {
        studio.station.edit("Test", |editor| {
            editor.set_ports(id, crate::song::PortAssignment { input, input_channel, output: None })
        });
        studio.station.toggle_arm(id);
    }
    studio.station.toggle_recording();
    studio
        .station
        .player()
        .ports
        .input_hub
        .parser("Pads")
        .receive(studio.now + LATENCY, &[0x99, 36, 90, 36, 0]);
    studio.perform(&[(10, "90 3C 40 3C 00 94 3E 40 3E 00"), (50, END)]);
    studio.station.stop();
    let played = |id| {
        Vec::from_iter(
            studio
                .station
                .song()
                .track(id)
                .unwrap()
                .notes(Tick::ZERO..Tick::LAST)
                .map(|(.., note)| (note.channel.get(), note.key.get())),
        )
    };
    assert_eq!(Vec::from_iter(ids.into_iter().map(played)), [vec![(0, 62)], vec![(1, 36)], vec![]]);
}
