//! Timing, seeking, looping and editing while the song plays.

use super::*;
use crate::{
    midi::{Program, to_hex},
    song::{EventBody, Selection, Tempo, TrackMix},
};

/// Middle C held by its key, and G by the pedal.
const PEDALLED: Events = &[
    (0, "B0 40 7F"),
    (500, "90 3C 7F"),
    (500, "90 43 7F"),
    (510, "80 43 00"),
    (4000, "80 3C 00"),
    (9000, "FF 2F"),
];

#[test]
fn notes_start_on_their_frame_through_200_tempo_changes() {
    let (mut events, mut starts, mut seconds) = (Vec::new(), Vec::new(), 0.0);
    for step in 0..200u32 {
        let (tick, tempo) = (step * 301, 200_000 + step * 7919 % 150_001);
        events.push((tick, format!("FF 51 {}", to_hex(&tempo.to_be_bytes()[1..]))));
        events.extend([(tick + 7, "90 6C 7F".into()), (tick + 20, "80 6C 00".into())]);
        let tick_seconds = f64::from(tempo) / 500e6;
        starts.push(((seconds + 7.0 * tick_seconds) * 48_000.0).round() as usize);
        seconds += 301.0 * tick_seconds;
    }
    let events: Vec<_> = events.iter().map(|(tick, hex)| (*tick, hex.as_str())).collect();
    let sound = EngineRig::playing(&events).hear((seconds * 1000.0) as usize);
    // A sine's first frame is zero, so it is heard from the second.
    let heard: Vec<_> = (1..sound.len())
        .filter(|&frame| {
            sound[frame].abs() > 0.02 && measure::peak(&sound[frame.saturating_sub(20)..frame]) < 0.002
        })
        .map(|frame| frame - 1)
        .collect();
    assert_eq!(heard, starts);
}

#[test]
fn starting_mid_song_restores_the_channel() {
    let events: Events = &[
        (0, "C0 01"),
        (10, "F0 7E 7F 09 01 F7"),
        (20, "B0 65 00"),
        (20, "B0 64 00"),
        (20, "B0 06 0C"),
        (30, "B0 64 02"),
        (30, "B0 06 42"),
        (40, "B0 64 7F"),
        (50, "E0 00 20"),
        (60, "B0 07 32"),
        (60, "F0 41 10 42 12 40 12 15 01 18 F7"),
        (1000, "90 3C 7F"),
        (1000, "91 3C 7F"),
        (5000, "FF 2F"),
    ];
    let mut from_start = EngineRig::playing(events);
    from_start.hear(1000);
    assert_eq!(EngineRig::playing_from(1000, &[events]).hear(300), from_start.hear(300));
    assert_eq!(EngineRig::playing_from(1000, &[events]).keys_after(0), [56, 84]);
}

#[test]
fn starting_inside_a_note_sounds_it_unless_it_is_a_drum() {
    let mut rig = EngineRig::playing_from(
        500,
        &[&[
            (0, "90 3C 7F"),
            (0, "99 3C 7F"),
            (0, "90 43 7F"),
            (500, "80 43 00"),
            (900, "80 3C 00"),
            (900, "89 3C 00"),
            (5000, "FF 2F"),
        ]],
    );
    assert_eq!(rig.keys_after(0), [60]);
    assert_eq!(rig.keys_after(300), SILENCE_OF_KEYS);
}

#[test]
fn a_loop_goes_round_on_the_frame_with_its_own_controllers() {
    let mut rig = EngineRig::playing_from(
        100,
        &[&[(100, "90 54 7F"), (150, "80 54 00"), (300, "E0 00 00"), (433, "90 3C 7F"), (900, "80 3C 00")]],
    );
    rig.remote.send(EngineCommand::Loop(Some(Tick(100)..Tick(433))));
    let first = rig.hear(333);
    for _ in 0..5 {
        assert!(rig.hear(333).iter().zip(&first).all(|(again, first)| (again - first).abs() < 1e-4));
    }
}

#[test]
fn nothing_is_left_hanging_and_nothing_clicks() {
    fn notes(rig: &EngineRig) -> Selection {
        rig.document.song().tracks[0].notes(Tick::ZERO..Tick::LAST).map(|(_, event, _)| event.id).collect()
    }
    let interruptions: [fn(&mut EngineRig, TrackId); 9] = [
        |rig, _| rig.remote.send(EngineCommand::Stop),
        |rig, _| rig.remote.send(EngineCommand::Panic),
        |rig, _| rig.remote.send(EngineCommand::Seek(Tick(5000))),
        |rig, _| rig.remote.send(EngineCommand::Loop(Some(Tick(0)..Tick(810)))),
        |rig, id| rig.edit(|editor| editor.set_mix(id, TrackMix { mute: true, ..TrackMix::default() })),
        |rig, id| rig.edit(|editor| editor.remove_track(id)),
        |rig, _| {
            let notes = notes(rig);
            rig.edit(|editor| editor.remove(&notes));
        },
        |rig, _| {
            let notes = notes(rig);
            rig.edit(|editor| editor.change(&notes, |tick, _| *tick = Tick(6000)));
        },
        |rig, _| {
            rig.edit(|editor| {
                let other = editor.add_track();
                editor.set_mix(other, TrackMix { solo: true, ..TrackMix::default() });
            });
        },
    ];
    for (case, interrupt) in interruptions.into_iter().enumerate() {
        let mut rig = EngineRig::playing(PEDALLED);
        assert_eq!(rig.keys_after(500), [60, 67]);
        let (before, id) = (rig.hear(100), rig.document.song().tracks[0].id);
        interrupt(&mut rig, id);
        let across = [&before[4700..], &rig.hear(200)].concat();
        assert!(measure::largest_step(&across) < 1.2 * measure::largest_step(&before), "case {case} clicks");
        assert_eq!(rig.keys_after(0), SILENCE_OF_KEYS, "case {case}");
        assert_eq!(rig.remote.voices(), 0, "case {case}");
    }
}

#[test]
fn stop_and_panic_end_a_patch_that_never_dies() {
    for command in [EngineCommand::Stop, EngineCommand::Panic] {
        let mut rig = EngineRig::playing(&[(0, "C0 02"), (0, "90 3C 7F"), (10, "80 3C 00")]);
        assert_eq!(rig.keys_after(500), [60]);
        rig.remote.send(command);
        assert_eq!(rig.keys_after(200), SILENCE_OF_KEYS);
    }
}

#[test]
fn the_end_of_the_song_lifts_the_pedal_and_lone_keys() {
    let mut rig = EngineRig::playing(&[(0, "B0 40 7F"), (0, "90 3C 7F"), (300, "FF 2F")]);
    assert_eq!(rig.keys_after(0), [60]);
    assert_eq!(rig.keys_after(200), SILENCE_OF_KEYS);
}

#[test]
fn an_edit_elsewhere_does_not_change_a_sample() {
    let (mut edited, mut left_alone) = (EngineRig::playing(PEDALLED), EngineRig::playing(PEDALLED));
    for _ in 0..30 {
        edited.edit(|editor| _ = editor.add_track());
        assert_eq!(edited.hear(37), left_alone.hear(37));
    }
}

#[test]
fn edits_are_heard_while_playing() {
    let mut rig =
        EngineRig::playing(&[(0, "90 3C 7F"), (300, "80 3C 00"), (1000, "90 43 7F"), (5000, "80 43 00")]);
    let track = rig.document.song().tracks[0].clone();
    rig.hear(100);
    rig.edit(|editor| {
        editor.change(&[track.first_note().unwrap().1.id].into(), |_, body| {
            if let EventBody::Note(note) = body {
                note.length = Tick(900);
            }
        });
        editor.set_program(track.id, Some(Program::clamped(1)), false);
    });
    assert_eq!(rig.keys_after(400), [60]);
    rig.edit(|editor| editor.set_tempo(Tick::ZERO, Tempo(250_000)));
    assert_eq!(rig.keys_after(200), [79]);
    assert!((rig.remote.position().0 - 1500).abs() <= 4);
}
