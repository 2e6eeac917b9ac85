//! The part, drum and effect settings of GS and XG, tuning messages, and MPE.

use super::{mixer::level, *};
use crate::{dsp::decibels_of_gain, midi::Program};

const GS_RESET: &str = "F0 41 10 42 12 40 00 7F 00 41 F7";
const XG_RESET: &str = "F0 43 10 4C 00 00 7E 00 F7";
const A: &str = "90 45 64";
const DRUM: &str = "99 3C 64";

/// Plays the messages at the start. "GS" and "XG" stand for the head and the end of their SysEx.
fn after(messages: &[&str]) -> EngineRig {
    rig_with(messages, &[(3000, "B0 01 00")], EngineSettings::default().dry())
}

fn rig_with(messages: &[&str], later: Events, settings: EngineSettings) -> EngineRig {
    let whole = |message: &&str| match message.split_at(2) {
        ("GS", data) => format!("F0 41 10 42 12{data} 00 F7"),
        ("XG", data) => format!("F0 43 10 4C{data} F7"),
        _ => message.to_string(),
    };
    let messages = Vec::from_iter(messages.iter().map(whole));
    let events = Vec::from_iter(messages.iter().map(|hex| (0, &**hex)).chain(later.iter().copied()));
    let mut rig = EngineRig::with(testing::song(&[&events]), EngineRig::sines(), settings);
    rig.remote.send(EngineCommand::Play);
    rig
}

#[test]
fn settings_choose_the_keys_that_sound() {
    let cases: &[(&[&str], &[i32])] = &[
        (&["GS 40 11 16 45", A], &[74]),
        (&["XG 08 00 08 34", A], &[57]),
        (&["GS 40 11 16 45", GS_RESET, A], &[69]),
        (&["GS 40 11 00 00 01", A], &[81]),
        (&["XG 08 00 03 01", A], &[81]),
        (&["GS 40 21 10 4C", "E0 00 00", A], &[57]),
        (&["XG 08 00 23 34", "E0 00 00", A], &[81]),
        // A second part layers channel 1, splits it, or is the only one to receive it.
        (&["GS 40 12 02 00", "GS 40 12 16 47", A], &[69, 76]),
        (&["XG 08 01 04 00", "XG 08 01 0F 46", "XG 08 01 08 4C", "XG 08 00 10 45", A, "90 48 64"], &[69, 84]),
        (&["GS 40 11 02 10", A], &[]),
        (&["XG 08 00 6D 70", A, "90 3C 7F"], &[60]),
        (&["GS 40 11 05 00", "C0 01", A], &[69]),
        (&["XG 08 00 07 02", "90 3C 64"], &[84]),
        (&["B9 63 18", "B9 62 3C", "B9 06 4C", DRUM], &[96]),
        (&["B9 63 18", "B9 62 3E", "B9 06 4C", DRUM], &[84]),
        (&["XG 30 3C 00 3B", DRUM], &[79]),
        (&["XG 31 3C 00 3B", DRUM], &[84]),
        (&[XG_RESET, "XG 30 3C 00 3B", "C9 00", DRUM], &[84]),
        (&["GS 41 01 3C 3E", DRUM], &[86]),
        (&["GS 41 08 3C 00", DRUM], &[]),
        (&["F0 7E 7F 09 01 F7", "B0 00 7F", "C0 01", A], &[81]),
        // XG's effect bank never plays General MIDI's program of the same number.
        (&[XG_RESET, "B0 00 40", "C0 01", A], &[]),
        // MPE: members bend by 48 semitones, and add their manager's bend and follow its program.
        (&["B0 65 00", "B0 64 06", "B0 06 0F", "E1 00 50", "91 45 64", "99 3C 64"], &[60, 81]),
        (&["BF 65 00", "BF 64 06", "BF 06 02", "EF 00 00", "CF 01", "9E 45 64", "9C 3C 64"], &[60, 79]),
        (
            &["B0 65 00", "B0 64 06", "B0 06 03", "B1 65 00", "B1 64 00", "B1 06 0C", "E2 00 00", "92 45 64"],
            &[57],
        ),
    ];
    for (messages, keys) in cases {
        assert_eq!(after(messages).keys_after(50), *keys, "{messages:?}");
    }
}

#[test]
fn tunings_give_the_exact_pitch() {
    let dump = format!("F0 7E 7F 08 01 05{}{} 00 F7", " 20".repeat(16), " 47 20 00".repeat(128));
    let cases: &[(&[&str], f32)] = &[
        (&["F0 7F 7F 08 02 00 01 45 47 40 00 F7", A], 2.5),
        (&[A, "F0 7F 7F 08 07 00 00 01 45 46 00 00 F7"], 1.0),
        (&[&dump, A], 0.0),
        (&[&dump, GS_RESET, "B0 65 00", "B0 64 03", "B0 06 05", A], 2.25),
        (&["GS 40 11 17 0E 04", A], 12.0 * (450f32 / 440.0).log2()),
        (&["B9 63 19", "B9 62 3C", "B9 06 0E", DRUM], 14.5),
    ];
    for (messages, semitones) in cases {
        let measured = after(messages).pitch_after(50) - 69.0;
        assert!((measured - semitones).abs() < 0.01, "{measured} for {messages:?}");
    }
}

#[test]
fn levels_and_pans_follow_parts_and_single_drums() {
    let change = |setting: &[&str], note| {
        level(&mut after(&[setting, &[note]].concat()), 50) - level(&mut after(&[note]), 50)
    };
    assert!((change(&["GS 40 11 19 32"], A) + 12.04).abs() < 0.1);
    assert!((change(&["XG 08 00 0C 20"], A) + 12.04).abs() < 0.1);
    assert!((change(&["XG 08 00 0E 01"], A) - 3.01).abs() < 0.1);
    assert!((change(&["B9 63 1A", "B9 62 3C", "B9 06 40"], DRUM) + 11.9).abs() < 0.1);
    assert!((change(&["GS 41 04 3C 01"], DRUM) - 3.01).abs() < 0.1);
    assert!(change(&["F0 7F 7F 0A 01 09 3C 0A 7F F7"], DRUM) < -60.0);
}

#[test]
fn the_reverbs_type_level_and_time_shape_its_tail() {
    let tail = |settings: &[&str]| {
        let messages = [settings, &["B0 5B 7F", A]].concat();
        let mut rig = rig_with(&messages, &[(50, "80 45 00"), (3000, "B0 01 00")], EngineSettings::default());
        rig.hear(300);
        [(); 3].map(|()| decibels_of_gain(measure::rms(&rig.hear(440)).max(1e-9)))
    };
    let seconds = |settings| {
        let [early, _, late] = tail(settings);
        0.88 * 60.0 / (early - late)
    };
    for (settings, expected) in [(&["GS 40 01 30 00"], 1.1), (&["XG 02 01 02 1B"], 3.0)] {
        assert!(
            (seconds(settings) / expected - 1.0).abs() < 0.25,
            "{} s for {settings:?}",
            seconds(settings)
        );
    }
    assert!((tail(&["GS 40 01 33 20"])[0] - tail(&[])[0] + 6.02).abs() < 0.1);
    assert!(tail(&["XG 02 01 00 00 00"])[0] < -100.0);
    // Each span holds two echoes of the panning delay, which fall by 12 dB each.
    let [early, late, _] = tail(&["GS 40 01 30 07"]);
    assert!((early - late - 24.08).abs() < 0.5, "{early} to {late}");
}

#[test]
fn every_chorus_setting_stays_bounded_and_its_level_can_close_it() {
    let sound = |settings: &[&str]| {
        rig_with(&[settings, &["B0 5B 00", A]].concat(), &[(3000, "B0 01 00")], EngineSettings::default())
            .hear(400)
    };
    assert_eq!(sound(&["GS 40 01 3A 00", "B0 5D 7F"]), sound(&[]));
    let usual = sound(&["B0 5D 7F"]);
    for setting in ["GS 40 01 38 01", "GS 40 01 38 05", "GS 40 01 38 07", "GS 40 01 3B 7F 7F 7F 7F"] {
        let changed = sound(&[setting, "B0 5D 7F"]);
        assert!(testing::difference(&usual, &changed) > -50.0, "{setting}");
        assert!(measure::rms(&changed) < 4.0 * measure::rms(&sound(&[])), "{setting}");
    }
}

#[test]
fn a_missing_preset_falls_back_as_on_the_hardware() {
    let chain = |bank, program| {
        let preset = PresetNumber { bank, program: Program::clamped(program) };
        preset.with_fallback().map(|own| (own.bank, own.program.get()))
    };
    assert_eq!(chain(9, 4), [(9, 4), (8, 4), (0, 4)]);
    assert_eq!(chain(PresetNumber::bank_by_lsb(9), 4), [(9, 4), (0, 4), (0, 4)]);
    assert_eq!(chain(PresetNumber::DRUM_BANK, 26), [(128, 26), (128, 24), (128, 0)]);
    assert_eq!(chain(PresetNumber::XG_EFFECT_BANK, 32), [(64, 32), (1, 122), (0, 122)]);
    assert_eq!(chain(PresetNumber::XG_EFFECT_BANK, 5), [(64, 5), (6, 120), (0, 120)]);
}

#[test]
fn the_switch_for_bank_select_stops_both_of_its_bytes() {
    use crate::midi::{
        Controller, Message,
        sysex::{PartSetting, ReceiveSwitch, SysEx},
    };
    let Some(SysEx::Part(_, PartSetting::Receives(switch, false))) =
        SysEx::parse(&[0x43, 0x10, 0x4C, 8, 0, 0x40, 0])
    else {
        panic!("not a receive switch")
    };
    let is_stopped =
        |controller| ReceiveSwitch::bits_of(Message::Control { controller, value: 1 }) & switch.bit() != 0;
    assert_eq!(
        [Controller::BANK, Controller::BANK_FINE, Controller::PAN].map(is_stopped),
        [true, true, false]
    );
}

#[test]
fn tracks_for_different_devices_do_not_share_a_channel() {
    let keys = |second| {
        let first: Events = &[(0, "FF 09 41"), (0, "C0 01"), (10, A), (900, "80 45 00")];
        EngineRig::playing_from(0, &[first, &[(0, second), (10, "90 3C 64"), (900, "80 3C 00")]])
            .keys_after(50)
    };
    assert_eq!([keys("FF 09 42"), keys("FF 09 41"), keys("FF 01 42")], [[60, 81], [72, 81], [72, 81]]);
}

#[test]
fn a_note_on_without_a_note_off_does_not_lengthen_later_notes() {
    for start in [[(0, A), (10, A), (100, "80 45 00")], [(0, A), (100, "B0 7B 00"), (100, "B0 01 00")]] {
        let mut rig =
            EngineRig::playing(&[&start[..], &[(600, A), (900, "80 45 00"), (2000, "B0 01 00")]].concat());
        assert_eq!(
            [rig.keys_after(300), rig.keys_after(150), rig.keys_after(300)],
            [vec![], vec![69], vec![]]
        );
    }
}

#[test]
fn any_settings_keep_the_sound_finite_and_allocate_nothing() {
    const HEADS: [&str; 12] = [
        "41 10 42 12 40 00",
        "41 10 42 12 40 01",
        "41 10 42 12 40 11",
        "41 10 42 12 40 21",
        "41 10 42 12 41 01",
        "43 10 4C 02 01",
        "43 10 4C 08 00",
        "43 10 4C 08 09",
        "43 10 4C 30 3C",
        "7F 7F 08 02 00",
        "7F 7F 0A 01",
        "7F 7F 04 05 01 01 01 01",
    ];
    for seed in 0..12 {
        let message = |index: u32| {
            let random = |place: u32| crate::dsp::noise::scramble(seed << 16 | index << 4 | place);
            let data = Vec::from_iter((0..1 + random(14) % 12).map(|place| random(place) as u8 & 0x7F));
            match index % 4 {
                0 => [A, DRUM][random(0) as usize % 2].into(),
                _ => format!(
                    "F0 {} {} F7",
                    HEADS[random(15) as usize % HEADS.len()],
                    crate::midi::to_hex(&data)
                ),
            }
        };
        let messages = Vec::from_iter((0..400).map(message));
        let events = Vec::from_iter((0..).zip(messages.iter().map(String::as_str)));
        let sound = rig_with(&["B0 5D 7F"], &events, EngineSettings::default()).hear(500);
        assert!(sound.iter().all(|sample| sample.abs() <= 1.0), "seed {seed}");
    }
}
