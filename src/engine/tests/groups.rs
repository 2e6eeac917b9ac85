//! Groups and soloed returns, at the engine's output.

use super::{
    mixer::{level, mixed},
    *,
};
use crate::{
    song::{Knob, TrackMix},
    testing::{difference, effect},
};

const A: Events = &[(0, "B0 5B 00"), (0, "90 45 60"), (3000, "80 45 00")];
const C: Events = &[(0, "B1 5B 00"), (0, "91 3C 60"), (3000, "81 3C 00")];
const E: Events = &[(0, "B2 5B 00"), (0, "92 4C 60"), (3000, "82 4C 00")];

#[test]
fn nested_groups_apply_their_effects_faders_and_lanes_to_their_members_alone() {
    let plain = level(&mut mixed(&[A], |_, _| {}), 200);
    let mut rig = mixed(&[A, C], |editor, ids| {
        let outer = editor.add_group("Outer", &ids[..1]).unwrap();
        let inner = editor.add_group("Inner", &ids[..1]).unwrap();
        editor.add_insert(inner, effect("eq output=-3"));
        editor.set_knob(inner, &Knob::Volume, -4.0);
        editor.set_points(outer, &Knob::Volume, .., [(Tick(400), -5.0), (Tick(450), -60.0)]);
        editor.set_points(ids[1], &Knob::Volume, .., [(Tick(400), -60.0), (Tick(450), 0.0)]);
    });
    assert!((level(&mut rig, 200) - plain + 12.0).abs() < 0.05);
    assert_eq!(rig.keys_after(200), [60]);
}

#[test]
fn general_midis_reverb_follows_a_groups_fader_like_a_tracks() {
    const WET: Events = &[(0, "B0 5B 7F"), (0, "90 45 60"), (100, "80 45 00")];
    let [mut by_track, mut by_group] = [false, true].map(|has_group| {
        mixed(&[WET], |editor, ids| {
            let strip = if has_group { editor.add_group("Group", ids).unwrap() } else { ids[0] };
            editor.set_knob(strip, &Knob::Volume, -9.0);
        })
    });
    assert!(difference(&by_track.hear(600), &by_group.hear(600)) < -120.0);
}

#[test]
fn delay_is_compensated_through_groups_sends_and_side_chains() {
    const BURST: Events = &[(0, "B1 5B 00"), (100, "91 3C 60"), (200, "81 3C 00")];
    let [mut plain, mut late] = [false, true].map(|has_latency| {
        mixed(&[A, BURST, E], |editor, ids| {
            let (outer, bus) = (editor.add_group("Outer", &ids[1..]).unwrap(), editor.add_return("Return"));
            let inner = editor.add_group("Inner", &ids[1..2]).unwrap();
            let ducker =
                editor.add_insert(ids[0], effect("compressor threshold=-50 ratio=20 attack=0.1")).unwrap();
            editor.set_side_chain(ids[0], ducker, Some(inner)).unwrap();
            [ids[2], inner, outer]
                .into_iter()
                .for_each(|strip| editor.set_knob(strip, &Knob::Send(bus), -9.0));
            for strip in [ids[1], inner, outer, bus].into_iter().filter(|_| has_latency) {
                let id = editor.add_insert(strip, effect("limiter")).unwrap();
                editor.change_insert(strip, id, |insert| insert.is_bypassed = true);
            }
        })
    });
    assert_eq!(late.engine.latency(), 4 * 128);
    assert!(difference(&plain.hear(500), &late.hear(600)[4 * 128..]) < -100.0);
}

#[test]
fn a_muted_group_silences_its_members_sends_but_still_drives_a_side_chain() {
    const LATE_C: Events = &[(0, "B1 5B 7F"), (1000, "91 3C 7F"), (3000, "81 3C 00")];
    let mut rig = mixed(&[A, LATE_C], |editor, ids| {
        let (group, bus) = (editor.add_group("Group", &ids[1..]).unwrap(), editor.add_return("Return"));
        editor.set_knob(ids[1], &Knob::Send(bus), 0.0);
        editor.set_mix(group, TrackMix { mute: true, ..TrackMix::default() });
        let ducker = editor.add_insert(ids[0], effect("compressor threshold=-40 ratio=2")).unwrap();
        editor.set_side_chain(ids[0], ducker, Some(group)).unwrap();
    });
    let (before, ducked) = (level(&mut rig, 700), level(&mut rig, 700));
    assert!(before - ducked > 6.0 && rig.keys_after(0) == [69], "{before} to {ducked}");
}

#[test]
fn a_soloed_return_is_heard_alone_with_all_that_is_sent_to_it() {
    let solo = TrackMix { solo: true, ..TrackMix::default() };
    let mut rig = mixed(&[A, C, E], |editor, ids| {
        let [first, second] = ["First", "Second"].map(|name| editor.add_return(name));
        let group = editor.add_group("Group", &ids[1..2]).unwrap();
        for (strip, bus) in [(ids[0], first), (group, first), (ids[2], second)] {
            editor.set_knob(strip, &Knob::Send(bus), 0.0);
        }
        editor.set_mix(first, solo);
    });
    assert_eq!(rig.keys_after(100), [60, 69]);
    let last = rig.document.song().tracks[2].id;
    rig.edit(|editor| editor.set_mix(last, solo));
    assert_eq!(rig.keys_after(100), [76]);
}

#[test]
fn grouping_and_ungrouping_while_playing_changes_no_sample() {
    let [mut plain, mut grouped] = [(); 2].map(|()| mixed(&[A, C], |_, _| {}));
    let ids = Vec::from_iter(plain.document.song().tracks.iter().map(|track| track.id));
    let mut sound = grouped.hear(100);
    grouped.edit(|editor| _ = editor.add_group("Group", &ids).unwrap());
    sound.extend(grouped.hear(100));
    let group = grouped.document.song().groups[0].id;
    grouped.edit(|editor| editor.remove_group(group));
    sound.extend(grouped.hear(100));
    assert!(difference(&plain.hear(300), &sound) < -120.0);
}
