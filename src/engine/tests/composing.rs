//! Tunings, and the arpeggio of a track's notes.

use super::*;
use crate::{
    formats::scala,
    song::{arpeggiator::Arpeggiator, tuning::Tuning},
};

const CHORD: Events = &[
    (0, "90 3C 64"),
    (0, "90 40 64"),
    (0, "90 43 64"),
    (3000, "80 3C 00"),
    (3000, "80 40 00"),
    (3000, "80 43 00"),
];

/// A tuning with this many equal steps to the octave.
fn equal_steps(count: u8) -> Tuning {
    let pitches = (1..=count).map(|step| format!("{:.4}\n", 1200.0 * f64::from(step) / f64::from(count)));
    Tuning {
        scale: Some(scala::scale::read(&format!("\n{count}\n{}", String::from_iter(pitches))).unwrap()),
        map: None,
    }
}

fn just_on_white_keys() -> Tuning {
    Tuning {
        scale: scala::scale::read(include_str!("../../../tests/fixtures/just.scl")).ok(),
        map: scala::map::read(include_str!("../../../tests/fixtures/white-keys.kbm")).ok(),
    }
}

fn tuned(tuning: Tuning, bank: Arc<PatchBank>, events: Events) -> EngineRig {
    let song = Song { tuning: Arc::new(tuning), ..testing::song(&[events]) };
    let mut rig = EngineRig::with(song, bank, EngineSettings::default().dry());
    rig.remote.send(EngineCommand::Play);
    rig
}

#[track_caller]
fn assert_within_a_cent(heard: f32, pitch: f32) {
    assert!((heard - pitch).abs() < 0.01, "{heard} is not {pitch}");
}

#[test]
fn synths_and_samples_play_a_tuning_and_drums_do_not() {
    let folder = tempfile::tempdir().unwrap();
    let sample = testing::write_sine(folder.path(), "A4.wav", 69);
    let sampled = crate::app::sounds::Sounds::with_override(&sample, &Default::default()).unwrap();
    let sampled = sampled.for_song(&Song::default(), None, &Default::default()).unwrap().bank;
    for (bank, program) in [(EngineRig::sines(), "C0 00"), (EngineRig::sines(), "C0 02"), (sampled, "C0 00")]
    {
        let events = [(0, program), (0, "90 5A 64"), (100, "B0 07 60"), (2000, "80 5A 00")];
        let plain = tuned(Tuning::default(), Arc::clone(&bank), &events).pitch_after(20);
        let mut rig = tuned(equal_steps(31), bank, &events);
        assert_within_a_cent(rig.pitch_after(20) - plain, 30.0 * 12.0 / 31.0 - 30.0);
    }
    let drum = [(0, "99 3E 64"), (2000, "89 3E 00")];
    assert_within_a_cent(tuned(equal_steps(5), EngineRig::sines(), &drum).pitch_after(20), 86.0);
}

#[test]
fn a_key_takes_the_layer_that_is_made_for_its_pitch() {
    let split = "program 1\nlayer subtractive highkey=79\nosc1 wave=sine\nlayer subtractive lowkey=80 tune=7\nosc1 wave=sine";
    let bank = Arc::new(PatchBank::new(patch::read(split).unwrap()));
    let mut rig = tuned(equal_steps(24), bank, &[(0, "90 55 64"), (400, "80 55 00"), (2000, "FF 2F")]);
    assert_within_a_cent(rig.pitch_after(20), 72.5);
    assert_eq!(rig.keys_after(1000), SILENCE_OF_KEYS);
}

#[test]
fn legato_goes_there_and_back_in_tune() {
    let bank = Arc::new(PatchBank::new(
        patch::read("program 1 mode=legato\nlayer subtractive\nosc1 wave=sine").unwrap(),
    ));
    let mut rig = tuned(
        equal_steps(19),
        bank,
        &[(0, "90 3D 64"), (300, "90 47 64"), (600, "80 47 00"), (900, "80 3D 00")],
    );
    for (wait, steps) in [(50, 1.0), (100, 11.0), (100, 1.0)] {
        assert_within_a_cent(rig.pitch_after(wait), 60.0 + steps * 12.0 / 19.0);
    }
}

#[test]
fn a_held_note_follows_a_new_tuning_an_audition_has_it_and_an_unmapped_key_is_silent() {
    let third = 69.0 + 12.0 * (324f32 / 440.0).log2();
    let mut rig =
        EngineRig::playing(&[(0, "90 40 64"), (400, "90 3D 64"), (600, "80 40 00"), (3000, "80 3D 00")]);
    assert_within_a_cent(rig.pitch_after(20), 64.0);
    rig.edit(|editor| editor.set_tuning(just_on_white_keys()));
    assert_within_a_cent(rig.pitch_after(20), third);
    assert_eq!(rig.keys_after(300), SILENCE_OF_KEYS);
    let (key, velocity) = (Key::clamped(64), Velocity::DEFAULT);
    rig.remote.send(EngineCommand::Audition { track: None, sound: program(0), key, velocity });
    assert_within_a_cent(rig.pitch_after(20), third);
}

fn arpeggiated(rate: &str) -> Song {
    use crate::dsp::parameter::Parameters;
    let (mut song, mut arpeggiator) = (testing::song(&[CHORD]), Arpeggiator::default());
    arpeggiator.motion.set("rate", rate).unwrap();
    Arc::make_mut(&mut song.tracks[0]).arpeggiator = Some(arpeggiator);
    song
}

#[test]
fn an_arpeggio_is_joined_midway_sounds_through_an_edit_and_ends_when_switched_off() {
    let mut rig = EngineRig::with(arpeggiated("1/2"), EngineRig::sines(), EngineSettings::default().dry());
    let id = rig.document.song().tracks[0].id;
    rig.remote.send(EngineCommand::Seek(Tick(1100)));
    rig.remote.send(EngineCommand::Play);
    assert_eq!(rig.keys_after(20), [64]);
    rig.edit(|editor| editor.set_colour(id, 5));
    assert_eq!([rig.keys_after(100), rig.keys_after(500)], [[64], [67]]);
    rig.edit(|editor| editor.set_arpeggiator(id, None));
    assert_eq!(rig.keys_after(100), SILENCE_OF_KEYS);
}

#[test]
fn a_mixdown_of_arpeggios_in_a_tuning_is_what_the_sound_card_plays() {
    let song = Song { tuning: Arc::new(equal_steps(19)), ..arpeggiated("1/16 T") };
    let mut rig = EngineRig::with(song, crate::formats::built_in_bank(), EngineSettings::default());
    rig.remote.send(EngineCommand::Play);
    let live = rig.stereo(1100).split_off(rig.engine.latency());
    assert!(measure::rms(live.as_flattened()) > 0.003);
    for threads in [1, 2] {
        let (document, mut frames) = (&rig.document, Vec::new());
        let snapshot = Snapshot::new(document.song(), document.timeline(), &rig.bank, None);
        let offline = OfflineRenderer::new(
            EngineSettings::default(),
            snapshot,
            RenderRange::default(),
            &RenderOutputs::MIX,
            threads,
        );
        offline.run(|outputs: &[&[[f32; 2]]], _| {
            frames.extend_from_slice(outputs[0]);
            if frames.len() < 48_000 { RenderFlow::Continue(()) } else { RenderFlow::Break(()) }
        });
        assert!(frames[..48_000] == live[..48_000]);
    }
}
