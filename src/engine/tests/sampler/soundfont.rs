//! SoundFont generators and modulators, measured at the output.

use super::*;

const FINE_TUNING: u16 = 52;
const CC2: u16 = 0x0082;
const CC3: u16 = 0x0083;
const LINK: u16 = 0x007F;

/// Plays A4 after these messages, and holds it for 3 s.
fn playing(generators: &[(u16, i16)], modulators: &[[u16; 5]], messages: &[&'static str]) -> EngineRig {
    let events: Vec<_> =
        messages.iter().chain(&["90 45 7F"]).map(|&hex| (0, hex)).chain([(3000, "FF 2F")]).collect();
    TempSampleFolder::new().put("a.sf2", font(&[(0, 0, generators, modulators)])).playing("a.sf2", &events)
}

fn level(mut rig: EngineRig, after: usize) -> f32 {
    rig.hear(after);
    decibels_of_gain(measure::rms(&rig.hear(100)))
}

#[test]
fn linked_modulators_sum_into_the_one_that_they_name() {
    let two = [[CC2, 0x8001, 300, 0, 0], [LINK, FINE_TUNING, 1200, 0, 0], [CC3, 0x8001, 100, 0, 0]];
    let deep = [[LINK, FINE_TUNING, 700, 0, 0], [LINK | 0x0100, 0x8000, 50, 0, 0], [CC2, 0x8001, 9, 0, 0]];
    let circle = [[LINK, 0x8001, 100, 0, 0], [LINK, 0x8000, 100, 0, 0], [LINK, FINE_TUNING, 700, 0, 0]];
    let cases: [(&[_], &[_], i32); 6] = [
        (&two, &["B0 02 7F"], 78),
        (&two, &["B0 03 7F"], 72),
        (&two, &["B0 02 7F", "B0 03 7F"], 81),
        (&deep, &[], 76),
        (&deep, &["B0 02 7F"], 69),
        (&circle, &[], 69),
    ];
    for (modulators, messages, key) in cases {
        assert_eq!(playing(&[], modulators, messages).keys_after(20), [key], "{modulators:?} {messages:?}");
    }
}

#[test]
fn modulators_reach_loop_points_and_scale_tuning() {
    let full = ["B0 02 7F"];
    // The loop of eight cycles shrinks to one that is cut short at 94 frames.
    assert_eq!(playing(&[], &[[CC2, 3, -706i16 as u16, 0, 0]], &full).keys_after(50)[0], 70);
    assert_eq!(playing(&[], &[[CC2, 2, 706, 0, 0]], &full).keys_after(50)[0], 70);
    assert_eq!(playing(&[(58, 65)], &[[CC2, 56, 100, 0, 0]], &full).keys_after(20), [77]);
}

#[test]
fn modulators_move_an_lfos_rate_and_delay_in_cents() {
    let (tremolo, full) = ([(13, 60), (22, -4838)], ["B0 02 7F"]);
    let plain = level(playing(&[], &[], &[]), 100);
    let boost = |generators: &[_], modulators: &[_], messages: &[_], at: usize| {
        level(playing(generators, modulators, messages), at - 50) - plain
    };
    // At 0.5 Hz the triangle has its peak after 500 ms and its trough after 1500.
    assert!((boost(&tremolo, &[], &[], 500) - 5.7).abs() < 0.1);
    assert!((boost(&tremolo, &[], &[], 1500) + 5.7).abs() < 0.1);
    assert!((boost(&tremolo, &[[CC2, 22, 2400, 0, 0]], &["B0 02 40"], 750) + 5.4).abs() < 0.1);
    let delayed = [tremolo[0], tremolo[1], (21, -1200)];
    assert!((boost(&delayed, &[[CC2, 21, 1200, 0, 0]], &full, 1500) - 5.7).abs() < 0.1);
}

#[test]
fn resonance_keeps_rising_up_to_96_decibels() {
    // A sine at the cutoff builds up equally fast in both filters, so only the lowered level differs.
    let at = |peak| level(playing(&[(8, 6900), (9, peak)], &[], &[]), 100);
    assert!((at(800) - at(960) - 8.0).abs() < 0.2);
    // A peak of 80 dB is still building up where one of 60 dB would have settled.
    let after = |wait| level(playing(&[(8, 6900), (9, 800)], &[], &[]), wait);
    assert!(after(2450) - after(1200) > 4.5);
}

#[test]
fn pan_by_generator_and_by_controller_follow_one_law() {
    for mut rig in [playing(&[(17, -250)], &[], &[]), playing(&[], &[], &["B0 0A 20"])] {
        let frames = rig.stereo(200);
        let [left, right] =
            [0, 1].map(|side| measure::rms(&frames.iter().map(|frame| frame[side]).collect::<Vec<_>>()));
        assert!((right / left - std::f32::consts::FRAC_PI_8.tan()).abs() < 0.002);
    }
}
