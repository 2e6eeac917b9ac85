//! The audio thread's real-time guarantees. Every test's rig also fails on an allocation or a free.

use super::*;
use crate::{formats::built_in_bank, song::TrackMix};

fn demo() -> EngineRig {
    let mut rig = EngineRig::with(testing::demo(), built_in_bank(), EngineSettings::default());
    rig.remote.send(EngineCommand::Seek(Tick(12 * 3840)));
    rig.remote.send(EngineCommand::Loop(Some(Tick(12 * 3840)..Tick(13 * 3840 + 77))));
    rig.remote.send(EngineCommand::Play);
    rig
}

#[test]
fn the_buffer_size_changes_nothing() {
    let [one, others @ ..] = [1, 64, 441, 4096].map(|size| {
        let (mut rig, mut frames) = (demo(), vec![[0.0; 2]; 4 * 48_000]);
        frames.chunks_mut(size).for_each(|buffer| rig.engine.process(buffer));
        frames
    });
    assert!(measure::rms(one.as_flattened()) > 0.01);
    assert!(others.iter().all(|other| *other == one));
}

#[test]
fn a_mixdown_on_any_number_of_threads_is_what_the_sound_card_plays() {
    let (from, length) = (Tick(12 * 3840), 3 * 48_000);
    // A polyphony of 40 causes occasional voice stealing.
    for (polyphony, song) in
        [(40, testing::demo()), (70, testing::demo()), (1024, testing::demo()), (1024, testing::mixed_demo())]
    {
        let settings = EngineSettings { polyphony, ..EngineSettings::default() };
        let [(rig, live), (_, shared)] = [0, 3].map(|workers| {
            let mut rig = EngineRig::with(song.clone(), built_in_bank(), settings);
            rig.engine.start_workers(workers, || {});
            rig.remote.send(EngineCommand::Seek(from));
            rig.remote.send(EngineCommand::Play);
            let live = rig.stereo(3100).split_off(rig.engine.latency());
            (rig, live)
        });
        assert!(shared == live, "{polyphony} voices with workers");
        for threads in [1, 2, 5] {
            let (document, mut frames) = (&rig.document, Vec::new());
            let snapshot = Snapshot::new(document.song(), document.timeline(), &rig.bank, None);
            OfflineRenderer::new(
                settings,
                snapshot,
                RenderRange { from: document.timeline().tempo.frame(from, settings.rate), until: None },
                &RenderOutputs::MIX,
                threads,
            )
            .run(|outputs: &[&[[f32; 2]]], _| {
                frames.extend_from_slice(outputs[0]);
                if frames.len() < length { RenderFlow::Continue(()) } else { RenderFlow::Break(()) }
            });
            assert!(frames[..length] == live[..length], "{polyphony} voices on {threads} threads");
        }
    }
}

#[test]
fn under_overload_the_quietest_voices_go() {
    let mut rig = EngineRig::playing(&[
        (0, "90 3C 7F"),
        (0, "90 40 40"),
        (0, "90 43 70"),
        (0, "90 48 50"),
        (2000, "FF 2F"),
    ]);
    assert_eq!(rig.keys_after(50), [60, 64, 67, 72]);
    assert_no_alloc::assert_no_alloc(|| rig.engine.allow(Some(2)));
    assert_eq!(rig.keys_after(50), [60, 67]);
}

#[test]
fn the_guard_does_notice_an_allocation() {
    assert_no_alloc::assert_no_alloc(|| drop(std::hint::black_box(vec![0u8; 16])));
    assert_eq!(assert_no_alloc::violation_count(), 2);
    assert_no_alloc::reset_violation_count();
}

#[test]
fn the_audio_path_never_allocates_or_frees() {
    let mut rig = demo();
    rig.engine.start_workers(1, || {});
    for round in 0..128 {
        let id = rig.document.song().tracks.last().unwrap().id;
        match round % 8 {
            0 => rig.edit(|editor| _ = editor.add_track()),
            1 => rig.edit(|editor| editor.set_mix(id, TrackMix { solo: true, ..TrackMix::default() })),
            2 => rig.edit(|editor| editor.remove_track(id)),
            3 => rig.remote.send(EngineCommand::Seek(Tick(i64::from(round) * 1000))),
            4 => rig.remote.send(EngineCommand::Stop),
            5 => rig.remote.send(EngineCommand::Play),
            6 => rig.remote.send(EngineCommand::Panic),
            _ => rig.remote.send(EngineCommand::EndAuditions),
        }
        let sound = program(round);
        rig.remote.send(EngineCommand::Audition {
            track: Some(id),
            sound,
            key: Key::MIDDLE_C,
            velocity: Velocity::DEFAULT,
        });
        assert!(rig.hear(30).iter().all(|sample| sample.is_finite()));
    }
    assert_eq!(assert_no_alloc::violation_count(), 0);
}

#[test]
fn a_full_queue_loses_no_note_off() {
    let mut rig = EngineRig::playing(&[(0, "FF 2F")]);
    for _ in 0..1000 {
        rig.remote.send(EngineCommand::Audition {
            track: None,
            sound: program(0),
            key: Key::MIDDLE_C,
            velocity: Velocity::DEFAULT,
        });
        rig.remote.send(EngineCommand::EndAuditions);
    }
    while rig.remote.is_waiting() {
        rig.hear(2);
    }
    assert_eq!(rig.keys_after(200), SILENCE_OF_KEYS);
}

#[test]
fn voices_are_stolen_without_clicks() {
    let notes: Vec<_> =
        (0..40).map(|n| (n * 23, format!("90 {:02X} 7F", 36 + n % 12 + n / 12 * 2))).collect();
    let events: Vec<_> =
        notes.iter().map(|(tick, hex)| (*tick, hex.as_str())).chain([(2000, "FF 2F")]).collect();
    let mut rig = EngineRig::with(
        testing::song(&[&events]),
        EngineRig::sines(),
        EngineSettings { polyphony: 4, ..EngineSettings::default().dry() },
    );
    rig.remote.send(EngineCommand::Play);
    // A voice that was cut would step by up to its amplitude, 0.44.
    assert!(measure::largest_step(&rig.hear(1000)) < 0.04);
    assert_eq!(rig.remote.voices(), 4);
}

#[test]
fn a_flood_of_notes_keeps_to_the_polyphony_and_never_clips() {
    let notes: Vec<_> = (0..3000).map(|n| format!("9{} {:02X} 7F", n % 8, 24 + n % 83)).collect();
    let events: Vec<_> = notes.iter().map(|hex| (5, hex.as_str())).chain([(2000, "FF 2F")]).collect();
    let mut rig = EngineRig::with(
        testing::song(&[&events]),
        EngineRig::sines(),
        EngineSettings { polyphony: 256, ..EngineSettings::default() },
    );
    rig.remote.send(EngineCommand::Play);
    let peak = measure::peak(rig.stereo(500).as_flattened());
    assert!((0.8..0.9).contains(&peak), "{peak}");
    assert_eq!(rig.remote.voices(), 256);
}

#[test]
fn tails_under_a_repeated_drum_do_not_pile_up() {
    let hits: Vec<_> = (0..40).flat_map(|n| [(n * 100, "99 3C 7F"), (n * 100 + 9, "89 3C 00")]).collect();
    let bank =
        PatchBank::new(patch::read("drum 60 oneshot=on\nlayer subtractive\namp sustain=0 decay=2").unwrap());
    let mut rig = EngineRig::with(testing::song(&[&hits]), Arc::new(bank), EngineSettings::default());
    rig.remote.send(EngineCommand::Play);
    rig.hear(3990);
    // Only the voices within 30 dB of the newest remain, which are those of the last second.
    assert!((10..=11).contains(&rig.remote.voices()), "{}", rig.remote.voices());
}

#[test]
fn a_sample_that_outlives_its_bank_is_freed_off_the_audio_thread() {
    let (folder, mut rig) =
        (tempfile::tempdir().unwrap(), EngineRig::playing(&[(0, "90 45 7F"), (600, "80 45 00")]));
    let sounds = crate::app::sounds::Sounds::with_override(
        &testing::write_sine(folder.path(), "A4.wav", 69),
        &Default::default(),
    );
    rig.bank = sounds.unwrap().for_song(rig.document.song(), None, &Default::default()).unwrap().bank;
    let layer = Arc::downgrade(&rig.bank.sampled_patches().next().unwrap().layers[0]);
    rig.edit(|_| {});
    rig.hear(50);
    rig.bank = EngineRig::sines();
    rig.edit(|_| {});
    assert_eq!((rig.keys_after(50), layer.strong_count() > 0), (vec![69], true));
    rig.hear(1000);
    assert_eq!(layer.strong_count(), 0);
}

#[test]
fn a_flood_of_notes_in_one_block_starts_only_the_first() {
    let voices = |notes: usize| {
        let song = testing::song(&[&vec![(0, "90 3C 40"); notes]]);
        let bank = Arc::new(PatchBank::new(patch::read(SINES).unwrap()));
        let mut rig =
            EngineRig::with(song, bank, EngineSettings { polyphony: 4096, ..EngineSettings::default() });
        rig.remote.send(EngineCommand::Play);
        rig.engine.process(&mut [[0.0; 2]; 64]);
        rig.remote.voices()
    };
    assert_eq!([voices(2000), voices(50_000)], [2000, 2048]);
}

#[test]
fn tracks_beyond_the_last_module_share_it_and_sound() {
    let mut song = testing::song(&vec![&[(0, "90 3C 40")][..]; 1100]);
    for track in &mut song.tracks {
        Arc::make_mut(track).instrument = crate::song::Instrument::Patch("Flute".into());
    }
    let mut rig = EngineRig::with(
        song,
        built_in_bank(),
        EngineSettings { polyphony: 4096, ..EngineSettings::default() },
    );
    rig.remote.send(EngineCommand::Play);
    rig.engine.process(&mut [[0.0; 2]; 64]);
    assert_eq!(rig.engine.renderer.snapshot.rack.modules.len(), 1024);
    assert!(rig.remote.voices() >= 1100);
}
