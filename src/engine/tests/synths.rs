//! How a patch is played: modes, unison, tempo, routes from controllers, and the sound controllers.

use super::*;
use crate::dsp::decibels_of_gain;

const SINE: &str = "\nlayer subtractive\nosc1 wave=sine\namp release=0.02";
const OVERLAPPING: Events = &[(0, "90 3C 7F"), (500, "90 43 7F"), (1500, "80 43 40"), (2500, "80 3C 40")];

fn level(rig: &mut EngineRig, wait: usize) -> f32 {
    rig.hear(wait);
    decibels_of_gain(measure::rms(&rig.hear(100)))
}

/// Middle C for a second, after these messages.
fn after(patch: &str, messages: &[&str]) -> EngineRig {
    let note = [(1, "90 3C 7F"), (1000, "80 3C 40"), (4000, "FF 2F")];
    EngineRig::with_patch(patch, &messages.iter().map(|&hex| (0, hex)).chain(note).collect::<Vec<_>>())
}

#[test]
fn one_line_goes_back_to_the_key_that_is_still_down() {
    for (mode, both) in [("poly", &[60, 67][..]), ("mono", &[67]), ("legato", &[67])] {
        let mut rig = EngineRig::with_patch(&format!("mode={mode}{SINE}"), OVERLAPPING);
        assert_eq!([700, 800, 800].map(|wait| rig.keys_after(wait)), [both, &[60], &[]], "{mode}");
    }
}

#[test]
fn legato_carries_the_envelope_on_where_mono_starts_it_again() {
    let second_note = |mode| {
        level(&mut EngineRig::with_patch(&format!("mode={mode}{SINE} sustain=0 decay=3"), OVERLAPPING), 600)
    };
    assert!((second_note("mono") - second_note("legato") - 10.0).abs() < 0.3);
}

#[test]
fn glide_takes_its_time_and_in_legato_needs_an_overlap() {
    let apart: Events = &[(0, "90 3C 7F"), (400, "80 3C 40"), (500, "90 43 7F"), (2500, "80 43 40")];
    for (mode, events, pitch) in
        [("mono", apart, 63.5), ("legato", OVERLAPPING, 63.5), ("legato", apart, 67.0)]
    {
        let mut rig = EngineRig::with_patch(&format!("mode={mode} glide=1{SINE}"), events);
        assert!((rig.pitch_after(900) - pitch).abs() < 0.1, "{mode}");
    }
}

#[test]
fn unison_spreads_its_copies_in_pitch_and_between_the_speakers() {
    let frames = after(&format!("{SINE}\nunison voices=2 detune=50 spread=1"), &[]).stereo(500);
    for (side, pitch) in [(0, 59.5), (1, 60.5)] {
        let sound: Vec<_> = frames.iter().map(|frame| frame[side]).collect();
        assert!((measure::pitch(&sound, 48_000.0) - pitch).abs() < 0.01);
    }
}

#[test]
fn a_synced_lfo_follows_the_tempo() {
    let patch = format!("{SINE}\nlfo1 wave=square sync=1/2\nroute from=lfo1 to=pitch amount=1");
    let pitches = |messages: &[&str]| {
        let mut rig = after(&patch, messages);
        [100, 300].map(|wait| rig.keys_after(wait))
    };
    assert_eq!([pitches(&[]), pitches(&["FF 51 0F 42 40"])], [[[61], [59]], [[61], [61]]]);
}

#[test]
fn a_route_follows_any_controller_and_can_be_scaled_by_another() {
    let patch = format!("{SINE}\nroute from=controller controller=21 via=wheel to=osc1-pitch amount=12");
    let events = [
        (0, "B0 65 00"),
        (0, "B0 64 05"),
        (0, "B0 06 00"),
        (0, "90 3C 7F"),
        (0, "B0 15 7F"),
        (300, "B0 01 7F"),
        (600, "B0 15 20"),
        (2000, "80 3C 40"),
    ];
    let mut rig = EngineRig::with_patch(&patch, &events);
    assert_eq!([50, 100, 100].map(|wait| rig.keys_after(wait)), [[60], [72], [63]]);
}

#[test]
fn sound_controllers_move_the_filter_and_the_envelope() {
    let patch = format!("{SINE} attack=0.02 decay=3 sustain=0 release=1\nfilter1 mode=lowpass cutoff=261.6");
    let cases: [(&[&str], usize, f32); 6] = [
        (&["B0 47 7F"], 300, 12.0),
        (&["B0 48 7F"], 1350, 20.9),
        (&["B0 49 7F"], 300, 2.8),
        (&["B0 4A 00"], 300, -21.1),
        (&["B0 4B 7F"], 450, 8.3),
        (&["B0 63 01", "B0 62 20", "B0 06 00"], 300, -21.1),
    ];
    for (messages, wait, decibels) in cases {
        let gain = level(&mut after(&patch, messages), wait) - level(&mut after(&patch, &[]), wait);
        assert!((gain - decibels).abs() < 0.5, "{messages:?}: {gain} dB");
    }
}

#[test]
fn sound_controllers_move_the_vibrato() {
    let patch = format!("{SINE}\nlfo1 wave=square rate=1\nroute from=lfo1 to=pitch amount=2");
    let cases: [(&[&str], f32); 4] =
        [(&[], 62.0), (&["B0 4C 7F"], 58.0), (&["B0 4D 00"], 60.0), (&["B0 4E 7F"], 60.0)];
    for (messages, pitch) in cases {
        assert!((after(&patch, messages).pitch_after(270) - pitch).abs() < 0.02, "{messages:?}");
    }
}

#[test]
fn every_classic_source_bends_and_ends_without_allocating() {
    for source in crate::sound::Source::synthesizers().filter(|source| source.is_classic()) {
        let patch = format!("\nlayer {}\namp release=0.05", source.name());
        let (mut bent, mut plain) = (after(&patch, &["E0 7F 7F"]), after(&patch, &[]));
        let semitones = bent.pitch_after(300) - plain.pitch_after(300);
        // The strongest partial need not be the same one on both notes.
        let harmonics = [1.0f32, 2.0, 3.0, 4.0].map(|number| 12.0 * number.log2());
        let mut jumps = harmonics.iter().flat_map(|from| harmonics.map(|to| to - from));
        assert!(jumps.any(|jump| (semitones - jump - 2.0).abs() < 0.1), "{}: {semitones}", source.name());
        assert!(level(&mut bent, 1200) < -90.0, "{}", source.name());
    }
}
