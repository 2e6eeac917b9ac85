//! Controllers, pedals, banks and resets.

use super::*;
use crate::dsp::decibels_of_gain;

const HELD_C: Events = &[(10, "90 3C 7F"), (5000, "80 3C 40")];
const GS_RESET: &str = "F0 41 10 42 12 40 00 7F 00 41 F7";

/// Middle C, after these messages.
fn after(messages: &[&str]) -> EngineRig {
    EngineRig::playing(
        &messages.iter().map(|&hex| (0, hex)).chain(HELD_C.iter().copied()).collect::<Vec<_>>(),
    )
}

#[test]
fn bend_and_tuning_follow_the_registered_parameters() {
    let cases: [(&[&str], f32); 16] = [
        (&[], 60.0),
        (&["E0 7F 7F"], 62.0),
        (&["E0 00 00"], 58.0),
        (&["B0 65 00", "B0 64 00", "B0 06 07", "B0 26 32", "E0 00 00"], 52.5),
        (&["B0 65 00", "B0 64 01", "B0 06 60"], 60.5),
        (&["B0 65 00", "B0 64 02", "B0 06 45", "B0 60 00"], 66.0),
        (&["B0 06 0C", "E0 00 00"], 58.0),
        (&["B0 65 00", "B0 64 00", "B0 63 01", "B0 62 08", "B0 06 0C", "E0 00 00"], 58.0),
        (&["B0 65 00", "B0 64 00", "B0 06 0C", "E0 7F 7F", "B0 79 00", "B0 06 01", "E0 00 00"], 48.0),
        (&["F0 7F 7F 04 04 00 43 F7", "F0 7F 7F 04 03 00 20 F7"], 62.5),
        (&["F0 7E 7F 08 08 03 7F 7F 72 40 40 40 40 40 40 40 40 40 40 40 F7"], 60.5),
        (&["F0 41 10 42 12 40 11 40 7F 70 F7"], 60.63),
        (&["F0 41 10 42 12 40 11 41 7F 6F F7"], 60.0),
        (&["F0 41 10 42 12 40 00 00 00 05 0F 04 28 F7", "F0 41 10 42 12 40 00 05 42 79 F7"], 62.5),
        (&["F0 43 10 4C 00 00 06 3E F7", "F0 43 10 4C 08 00 41 4A F7"], 58.1),
        (&["C0 01", "E0 00 00", "F0 7E 7F 09 01 F7"], 60.0),
    ];
    for (messages, pitch) in cases {
        assert!((after(messages).pitch_after(50) - pitch).abs() < 0.01, "{messages:?}");
    }
}

#[test]
fn volume_expression_pan_and_soft_pedal_have_their_laws() {
    let level = |messages: &[&str]| decibels_of_gain(measure::rms(&after(messages).hear(1000)[4800..]));
    let cases: [(&[&str], f32); 6] = [
        (&["B0 07 32"], -12.04),
        (&["B0 0B 40"], -11.9),
        (&["B0 0A 00"], 3.01),
        (&["B0 43 7F"], -4.33),
        (&["F0 7F 7F 04 01 00 40 F7"], -12.04),
        (&["B0 07 32", "B0 0B 00", "B0 79 00"], -12.04),
    ];
    for (messages, decibels) in cases {
        assert!((level(messages) - level(&[]) - decibels).abs() < 0.05, "{messages:?}");
    }
    assert_eq!(measure::peak(&after(&["B0 0A 7F"]).hear(100)), 0.0);
}

#[test]
fn wheel_and_pressure_give_vibrato() {
    let swing = |mut rig: EngineRig| {
        let sound = rig.hear(500);
        let pitches: Vec<f32> = sound[4800..]
            .windows(1500)
            .step_by(300)
            .map(|part| measure::pitch(part, 48_000.0) - 60.0)
            .collect();
        measure::peak(&pitches)
    };
    assert!(swing(after(&[])) < 0.02);
    assert!((swing(after(&["B0 01 7F"])) - 0.5).abs() < 0.05);
    assert!((swing(after(&["D0 7F"])) - 0.3).abs() < 0.05);
    assert!((swing(EngineRig::playing(&[HELD_C[0], (11, "A0 3C 7F"), HELD_C[1]])) - 0.3).abs() < 0.05);
}

#[test]
fn banks_and_sysex_choose_between_drums_and_melody() {
    let cases: [(&[&str], u8, i32); 17] = [
        (&[], 9, 84),
        (&["B9 00 00", "C9 01"], 9, 84),
        (&["B9 00 79"], 9, 60),
        (&["C9 08"], 9, 91),
        (&["C9 0A"], 9, 91),
        (&["C9 10"], 9, 84),
        (&["B0 00 05", "C0 01"], 0, 91),
        (&["C0 01", "B0 00 05"], 0, 72),
        (&["B0 00 79", "B0 20 05", "C0 01"], 0, 91),
        (&["F0 43 10 4C 00 00 7E 00 F7", "B0 20 05", "C0 01"], 0, 91),
        (&["B0 00 78"], 0, 84),
        (&["B0 00 7F"], 0, 84),
        (&[GS_RESET, "B0 00 7F"], 0, 60),
        (&["B0 00 08", "B0 20 03", "C0 01"], 0, 72),
        (&["F0 41 10 42 12 40 11 15 02 18 F7"], 0, 84),
        (&["F0 41 10 42 12 40 10 15 00 1B F7"], 9, 60),
        (&["F0 41 10 42 12 40 11 15 02 18 F7", GS_RESET], 0, 60),
    ];
    for (messages, channel, key) in cases {
        let (on, off) = (format!("9{channel} 3C 7F"), format!("8{channel} 3C 00"));
        let events: Vec<_> =
            messages.iter().map(|&hex| (0, hex)).chain([(0, on.as_str()), (900, off.as_str())]).collect();
        assert_eq!(EngineRig::playing(&events).keys_after(20), [key], "{messages:?}");
    }
}

#[test]
fn tracks_share_a_channel_only_on_one_port() {
    assert_eq!(EngineRig::playing_from(0, &[&[(0, "C0 01")], HELD_C]).keys_after(20), [72]);
    assert_eq!(EngineRig::playing_from(0, &[&[(0, "FF 21 01"), (0, "C0 01")], HELD_C]).keys_after(20), [60]);
}

#[test]
fn a_note_that_begins_as_its_twin_ends_sounds_in_full() {
    for middle in [[(100, "80 3C 40"), (100, "90 3C 7F")], [(100, "90 3C 7F"), (100, "80 3C 40")]] {
        let mut rig =
            EngineRig::playing(&[(0, "90 3C 7F"), middle[0], middle[1], (600, "80 3C 40"), (2000, "FF 2F")]);
        assert_eq!(rig.keys_after(350), [60]);
        assert_eq!(rig.keys_after(150), SILENCE_OF_KEYS);
    }
}

#[test]
fn lifting_the_pedal_spares_held_keys_and_a_restruck_note_sounds_again() {
    let mut rig = EngineRig::playing(&[
        (0, "B0 40 7F"),
        (0, "90 3C 20"),
        (0, "90 43 7F"),
        (0, "90 48 7F"),
        (10, "80 3C 00"),
        (10, "80 48 00"),
        (300, "90 3C 7F"),
        (600, "B0 40 00"),
        (5000, "80 3C 00"),
        (5000, "80 43 00"),
    ]);
    assert_eq!(rig.keys_after(50), [60, 67, 72]);
    assert_eq!(rig.keys_after(450), [60, 67]);
    assert_eq!(rig.remote.voices(), 2);
}

#[test]
fn sostenuto_holds_only_what_was_down() {
    let mut rig = EngineRig::playing(&[
        (0, "90 3C 7F"),
        (5, "B0 42 7F"),
        (6, "90 43 7F"),
        (8, "B0 42 7E"),
        (10, "80 3C 00"),
        (10, "80 43 00"),
        (400, "B0 42 00"),
        (5000, "FF 2F"),
    ]);
    assert_eq!(rig.keys_after(100), [60]);
    assert_eq!(rig.keys_after(200), SILENCE_OF_KEYS);
}

#[test]
fn channel_modes_end_what_they_should() {
    let cases: [(&str, &str, &[i32]); 6] = [
        ("B0 40 00", "B0 7B 00", &[]),
        ("B0 40 00", "B0 7C 00", &[]),
        ("B0 40 00", "B1 7B 00", &[67]),
        ("B0 40 7F", "B0 7B 00", &[60, 67]),
        ("B0 40 7F", "B0 79 00", &[67]),
        ("B0 40 7F", "B0 78 00", &[]),
    ];
    for (pedal, mode, keys) in cases {
        let mut rig = EngineRig::playing(&[
            (0, pedal),
            (0, "90 3C 7F"),
            (0, "90 43 7F"),
            (10, "80 3C 00"),
            (50, mode),
            (5000, "80 43 00"),
        ]);
        assert_eq!(rig.keys_after(150), keys, "{mode} after {pedal}");
    }
}

#[test]
fn mono_mode_plays_one_note_and_portamento_slides_to_it() {
    let mut rig = EngineRig::playing(&[
        (0, "B0 7E 01"),
        (0, "B0 41 7F"),
        (0, "B0 05 50"),
        (0, "90 3C 7F"),
        (100, "90 48 7F"),
        (5000, "FF 2F"),
    ]);
    assert!((rig.pitch_after(500) - 66.0).abs() < 0.2);
    assert_eq!(rig.keys_after(500), [72]);
}

#[test]
fn drums_ring_past_their_note_off_until_choked() {
    let mut rig =
        EngineRig::playing(&[(0, "99 3C 7F"), (0, "89 3C 00"), (300, "99 3E 7F"), (310, "89 3E 00")]);
    assert_eq!(rig.keys_after(80), [84]);
    assert_eq!(rig.keys_after(80), [86]);
}

#[test]
fn sends_feed_the_reverb_and_the_chorus() {
    let hear = |reverb, chorus| {
        let song = testing::song(&[&[(0, reverb), (0, chorus), (0, "90 45 7F"), (300, "80 45 00")]]);
        let mut rig = EngineRig::with(song, EngineRig::sines(), EngineSettings::default());
        rig.remote.send(EngineCommand::Play);
        let width = rig.stereo(300).iter().map(|[left, right]| (left - right).abs()).fold(0.0, f32::max);
        (width > 0.01, measure::rms(&rig.hear(500)[14_400..]) > 1e-3)
    };
    assert_eq!(hear("B0 5B 00", "B0 5D 00"), (false, false));
    assert_eq!(hear("B0 5B 00", "B0 5D 7F"), (true, false));
    assert_eq!(hear("B0 5B 7F", "B0 5D 00"), (true, true));
}

#[test]
fn the_songs_pedal_does_not_hold_an_audition() {
    let mut rig = EngineRig::playing(&[(0, "B0 40 7F"), (0, "E0 00 00"), (5000, "FF 2F")]);
    let track = Some(rig.document.song().tracks[0].id);
    rig.remote.send(EngineCommand::Audition {
        track,
        sound: program(0),
        key: Key::MIDDLE_C,
        velocity: Velocity::DEFAULT,
    });
    assert_eq!(rig.keys_after(20), [60]);
    rig.remote.send(EngineCommand::EndAuditions);
    assert_eq!(rig.keys_after(100), SILENCE_OF_KEYS);
}

#[test]
fn scale_tuning_reaches_a_note_that_sounds() {
    let mut rig = EngineRig::playing(&[HELD_C[0], (300, "F0 41 10 42 12 40 11 40 00 6F F7"), HELD_C[1]]);
    assert!((rig.pitch_after(400) - 59.36).abs() < 0.01);
}

#[test]
fn a_note_that_begins_on_a_silent_channel_is_there_when_the_volume_comes_up() {
    let events: Events = &[(0, "B0 07 00"), (0, "90 45 08"), (900, "B0 07 7F"), (2000, "80 45 00")];
    let bank = Arc::new(PatchBank::new(patch::read(SINES).unwrap()));
    let mut rig = EngineRig::with(testing::song(&[events]), bank, EngineSettings::default().dry());
    rig.remote.send(EngineCommand::Play);
    let sound = rig.hear(1100);
    assert_eq!(measure::peak(&sound[..800 * FRAMES_A_MS]), 0.0);
    assert!(measure::peak(&sound[1000 * FRAMES_A_MS..]) > 1e-4);
}
