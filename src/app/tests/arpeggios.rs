//! The arpeggiator with live input, observed at a MIDI port.

use super::studio::{LATENCY, Studio};
use crate::{
    dsp::parameter::Parameters,
    song::{
        PortAssignment, Tick,
        arpeggiator::{Arpeggiator, StepValues},
        step_pattern::PatternOrder,
    },
    testing::Events,
};
use std::time::Instant;

/// In sixteenths, which last 125 ms.
fn studio(events: Events, arpeggiator: Arpeggiator, port: Option<&str>) -> Studio {
    let mut studio = Studio::with(&[events]);
    let id = studio.station.current_track().unwrap().id;
    studio.station.edit("Test", |editor| {
        editor.set_ports(id, PortAssignment { output: port.map(Into::into), ..PortAssignment::default() });
        editor.set_arpeggiator(id, Some(arpeggiator));
    });
    studio.sent_after(4);
    studio
}

fn to_a_port(arpeggiator: Arpeggiator) -> Studio {
    studio(&[(0, "C0 10"), (9000, "FF 2F")], arpeggiator, Some("Synth"))
}

/// The notes that were sent, in milliseconds from `start`.
fn notes_since(start: Instant, studio: &mut Studio) -> Vec<(u32, String)> {
    let notes = studio.sent().into_iter().filter(|(_, hex)| hex.starts_with(['8', '9']));
    notes.map(|(due, hex)| ((1000.0 * (due - start).as_secs_f32()).round() as u32, hex[..5].into())).collect()
}

#[test]
fn with_the_song_stopped_a_chord_starts_its_own_steps_at_the_songs_tempo() {
    let mut studio = to_a_port(Arpeggiator::default());
    let start = studio.now + LATENCY;
    studio.send("90 43 64");
    studio.wait(10);
    studio.send("90 3C 64 40 64");
    studio.wait(440);
    studio.send("80 3C 00 40 00 43 00");
    studio.wait(500);
    let notes = notes_since(start, &mut studio);
    let first = notes[0].0;
    assert!((20..=23).contains(&first), "{first}");
    let expected = ["90 3C", "80 3C", "90 40", "80 40", "90 43", "80 43", "90 3C", "80 3C"];
    assert_eq!(Vec::from_iter(notes.iter().map(|note| note.1.as_str())), expected);
    for (note, due) in notes.iter().zip([0, 100, 125, 225, 250, 350, 375, 475]) {
        assert!((note.0 - first).abs_diff(due) <= 1, "{notes:?}");
    }
}

#[test]
fn a_take_plays_back_the_arpeggio_that_was_heard_while_it_was_played() {
    let mut arpeggiator = Arpeggiator {
        lengths: StepValues::new(PatternOrder::Heap, &[40, 80, 0, 56]).unwrap(),
        ..Arpeggiator::default()
    };
    arpeggiator.pattern.order = PatternOrder::Random;
    arpeggiator.motion.set("octaves", "2").unwrap();
    let mut studio = to_a_port(arpeggiator);
    let start = studio.now + LATENCY;
    studio.record(&[
        (430, "90 3C 64 40 50 43 70"),
        (1440, "80 3C 00 40 00 43 00"),
        (1450, "90 3E 64 41 64"),
        (2440, "80 3E 00 41 00"),
        (2900, "B0 01 00"),
    ]);
    let played = notes_since(start, &mut studio);
    studio.sent_after(300);
    let start = studio.now + LATENCY;
    studio.station.play_or_pause();
    studio.wait(2900);
    let again = notes_since(start, &mut studio);
    assert_eq!((studio.notes().len(), played.len(), again.len()), (5, 24, 24));
    for (live, written) in played.iter().zip(&again) {
        assert!(live.1 == written.1 && live.0.abs_diff(written.0) <= 2, "{played:?} {again:?}");
    }
}

#[test]
fn a_chord_that_is_a_little_late_gets_its_step_and_takes_over_from_the_tracks_notes() {
    let mut studio = studio(&[(0, "90 30 64"), (2000, "80 30 00")], Arpeggiator::default(), Some("Synth"));
    let start = studio.now + LATENCY;
    studio.station.play_or_pause();
    studio.wait(260);
    studio.send("90 3C 64");
    studio.wait(300);
    studio.send("80 3C 00");
    studio.wait(150);
    let struck = notes_since(start, &mut studio).into_iter().filter(|note| note.1.starts_with('9'));
    let struck = Vec::from_iter(struck.map(|(due, hex)| ((due + 5) / 25, hex)));
    let expected = [(0, "30"), (5, "30"), (10, "30"), (11, "3C"), (15, "3C"), (20, "3C"), (25, "30")];
    assert_eq!(struck, expected.map(|(due, key)| (due, format!("90 {key}"))));
}

#[test]
fn nothing_leaves_a_note_of_an_arpeggio_hanging() {
    let acts: [fn(&mut Studio); 8] = [
        |studio| studio.send("80 3C 00 40 00"),
        |studio| studio.send("B0 7B 00"),
        |studio| studio.station.panic(),
        |studio| studio.station.undo(),
        |studio| studio.station.remove_track(),
        |studio| studio.keyboard = studio.station.player().ports.input_hub.parser("Keyboard"),
        |studio| {
            studio.station.add_track();
            studio.send("80 3C 00 40 00");
        },
        |studio| {
            studio.station.seek(Tick(4000));
            studio.wait(60);
            studio.station.stop();
            studio.send("80 3C 00 40 00");
        },
    ];
    for (number, act) in acts.into_iter().enumerate() {
        let tied = Arpeggiator {
            lengths: StepValues::new(PatternOrder::Cycle, &[200]).unwrap(),
            ..Arpeggiator::default()
        };
        let mut studio = studio(&[(0, "C0 10"), (9000, "FF 2F")], tied, None);
        studio.station.loop_over(Tick(0)..Tick(200));
        studio.station.play_or_pause();
        studio.send("90 3C 64 40 64");
        studio.wait(300);
        assert!(studio.station.player().remote().voices() > 0);
        act(&mut studio);
        assert!(!studio.is_sounding(), "after act {number}");
    }
}

#[test]
fn a_latched_arpeggio_goes_on_after_the_keys_are_released_until_the_song_is_stopped() {
    let mut studio = Studio::new();
    let mut arpeggiator = Arpeggiator::default();
    arpeggiator.motion.latch = true;
    studio.station.set_arpeggiator(Some(arpeggiator));
    studio.perform(&[(10, "90 3C 64"), (60, "80 3C 40"), (1000, "F8")]);
    assert!(crate::dsp::measure::rms(&studio.wait(300)) > 1e-3);
    studio.station.stop();
    studio.wait(2000);
    assert!(!studio.is_sounding());
}
