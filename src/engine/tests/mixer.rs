//! Effects, sends and automation, at the engine's output.

use super::*;
use crate::{
    dsp::decibels_of_gain,
    song::{BusSend, InsertId, Instrument, Knob, TrackMix},
    sound::inserts::Effect,
    testing::{difference, effect},
};

const LONG_A: Events = &[(0, "90 45 7F"), (3000, "80 45 00")];

pub(super) fn mixed(tracks: &[Events], change: impl FnOnce(&mut Editor, &[TrackId])) -> EngineRig {
    let mut document = Document::new(testing::song(tracks));
    let ids = Vec::from_iter(document.song().tracks.iter().map(|track| track.id));
    document.edit("Test", |editor| change(editor, &ids));
    let mut rig = EngineRig::with(
        document.song().clone(),
        EngineRig::sines(),
        EngineSettings { limiter: false, ..EngineSettings::default() },
    );
    rig.remote.send(EngineCommand::Play);
    rig
}

pub(super) fn level(rig: &mut EngineRig, wait: usize) -> f32 {
    rig.hear(wait);
    decibels_of_gain(measure::rms(&rig.hear(100)))
}

#[test]
fn every_path_meets_the_slowest() {
    let tracks: &[Events] = &[&[(5, "90 45 60"), (300, "80 45 00")], &[(9, "91 3C 60"), (200, "81 3C 00")]];
    let [mut plain, mut late] = [0, 1].map(|has_effects| {
        mixed(tracks, |editor, ids| {
            let (first, second) = (editor.add_return("A"), editor.add_return("B"));
            [first, second]
                .into_iter()
                .zip(ids)
                .for_each(|(bus, &id)| editor.set_knob(id, &Knob::Send(bus), -6.0));
            for strip in [ids[0], first, TrackId::MASTER].into_iter().filter(|_| has_effects == 1) {
                editor.add_insert(strip, effect("limiter ceiling=0"));
                let id = editor.add_insert(strip, effect("distortion")).unwrap();
                editor.change_insert(strip, id, |insert| insert.is_bypassed = true);
            }
        })
    });
    assert_eq!(late.engine.latency(), 3 * (128 + 47));
    assert!(difference(&plain.hear(500), &late.hear(600)[late.engine.latency()..]) < -85.0);
}

#[test]
fn a_send_follows_the_fader_unless_it_is_before_it() {
    const DRY_A: Events = &[(0, "B0 5B 00"), (0, "90 45 7F"), (3000, "80 45 00")];
    let alone = level(&mut mixed(&[DRY_A], |_, _| {}), 200);
    for (fader, is_before_fader, expected) in [(-6.0206, false, 0.0), (-60.0, true, 0.0), (0.0, true, 6.02)] {
        let mut rig = mixed(&[DRY_A], |editor, ids| {
            let to = editor.add_return("A");
            editor.set_send(ids[0], BusSend { to, decibels: 0.0, is_before_fader });
            editor.set_knob(ids[0], &Knob::Volume, fader);
        });
        assert!((level(&mut rig, 200) - alone - expected).abs() < 0.05, "{fader} dB");
    }
}

#[test]
fn a_muted_track_still_drives_a_side_chain() {
    let mut rig = mixed(&[LONG_A, &[(1000, "91 30 7F"), (2000, "81 30 00")]], |editor, ids| {
        let id = editor.add_insert(ids[0], effect("compressor threshold=-50 ratio=20")).unwrap();
        editor.change_insert(ids[0], id, |insert| insert.key = Some(ids[1]));
        editor.set_mix(ids[1], TrackMix { mute: true, ..TrackMix::default() });
    });
    let (before, ducked) = (level(&mut rig, 700), level(&mut rig, 700));
    assert!(before - ducked > 6.0 && rig.keys_after(0) == [69], "{before} to {ducked}");
    assert!(rig.remote.meters()[0].1.reductions[0].get() > 25.0);
}

#[test]
fn an_echo_outlasts_edits_and_a_silence_but_not_a_panic() {
    let mut rig = mixed(&[&[(0, "B0 5B 00"), (0, "90 45 7F"), (250, "80 45 00")]], |editor, ids| {
        _ = editor.add_insert(ids[0], effect("delay sync=off time=1000 feedback=0.9 mix=0.5"))
    });
    let id = rig.document.song().tracks[0].id;
    rig.hear(600);
    rig.edit(|editor| _ = editor.add_insert(id, effect("eq")));
    rig.edit(|editor| editor.move_insert(id, InsertId(2), 0));
    assert_eq!(rig.keys_after(420), [69]);
    rig.remote.send(EngineCommand::Panic);
    assert_eq!(rig.keys_after(800), SILENCE_OF_KEYS);
}

#[test]
fn effects_come_move_and_go_without_allocation_or_a_click_at_a_bypass() {
    let mut rig = mixed(&[LONG_A], |editor, _| _ = editor.add_return("A"));
    let strips = Vec::from_iter(rig.document.song().strips().map(|strip| strip.id));
    for (index, effect) in Effect::all().into_iter().enumerate() {
        let strip = strips[index % strips.len()];
        rig.edit(|editor| _ = editor.add_insert(strip, effect));
        rig.hear(10);
        // More than the queue holds, so that some snapshots never reach the engine.
        (0..if index == 5 { 300 } else { 1 })
            .for_each(|round| rig.edit(|editor| editor.move_insert(strip, InsertId(1), round % 3 + index)));
        assert!(rig.hear(10).iter().all(|sample| sample.is_finite()));
    }
    for (strip, id) in strips.iter().flat_map(|&strip| (1..=6).map(move |id| (strip, InsertId(id)))) {
        rig.edit(|editor| editor.remove_insert(strip, id));
        rig.hear(5);
    }
    rig.edit(|editor| _ = editor.add_insert(strips[0], effect("eq output=-24")));
    assert!(level(&mut rig, 300) < -20.0);
    rig.edit(|editor| editor.change_insert(strips[0], InsertId(1), |insert| insert.is_bypassed = true));
    let sound = rig.hear(100);
    assert!(measure::largest_step(&sound) < 0.065 * measure::peak(&sound));
}

#[test]
fn lanes_move_a_fader_an_effect_and_a_sounding_patch() {
    const DRY_A: Events = &[(0, "B0 5B 00"), (0, "90 45 7F"), (3000, "80 45 00")];
    let mut rig = mixed(&[DRY_A], |editor, ids| {
        editor.set_instrument(
            ids[0],
            Instrument::Synth(
                patch::read_synth("patch \"A\" \"B\"\nlayer subtractive\nosc1 wave=sine").unwrap(),
            ),
        );
        let eq = editor.add_insert(ids[0], effect("eq")).unwrap();
        editor.set_points(ids[0], &Knob::Volume, .., [(Tick(400), 0.0), (Tick(500), -6.0)]);
        editor.set_points(
            ids[0],
            &Knob::Insert(eq, "output".into()),
            ..,
            [(Tick(900), 0.0), (Tick(1000), -9.0)],
        );
        editor.set_points(
            ids[0],
            &Knob::Patch("1/layer/tune".into()),
            ..,
            [(Tick(1400), 0.0), (Tick(1800), 7.0)],
        );
    });
    let levels = [200, 400, 400].map(|wait| level(&mut rig, wait));
    assert_eq!([levels[1], levels[2]].map(|level| (level - levels[0]).round()), [-6.0, -15.0]);
    rig.hear(300);
    rig.edit(|editor| _ = editor.add_return("In the middle of the slide"));
    assert_eq!((rig.keys_after(300), rig.remote.voices()), (vec![76], 1));
}
