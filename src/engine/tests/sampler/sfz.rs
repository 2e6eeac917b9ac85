//! SFZ opcodes that shape and limit notes, measured at the output.

use super::*;

/// Decibels relative to the plain sample, in the 50 ms around a time.
pub(super) fn gain_at(text: &str, events: Events, milliseconds: usize) -> f32 {
    let level = |text| {
        measure::rms(
            &TempSampleFolder::new().sfz(text, events).hear(milliseconds + 25)
                [(milliseconds - 25) * FRAMES_A_MS..],
        )
    };
    decibels_of_gain(level(text) / level("<region> ampeg_release=100"))
}

#[test]
fn the_equaliser_follows_velocity_and_controllers() {
    let moved: Events = &[HELD_A[0], (200, "B0 14 7F"), HELD_A[1]];
    let cases = [
        ("eq1_freq=440 eq1_vel2gain=-9", -9.0),
        ("eq2_freq=440 eq2_gaincc20=6", 6.0),
        ("eq3_freq=40 eq3_gain=12 eq3_bw=0.1 eq3_freq_oncc20=300 eq3_vel2freq=100", 12.0),
        // At the edge of a band, the gain in decibels is half the band's.
        ("eq1_freq=220 eq1_gain=12 eq1_bw=0.5 eq1_bwcc20=1.5", 6.0),
        ("fil_type=pkf_2p cutoff=440 fil_gain=-5", -5.0),
        ("fil_type=apf_1p cutoff=50", 0.0),
    ];
    for (opcodes, decibels) in cases {
        let gain = gain_at(&format!("<region> {opcodes}"), moved, 600);
        assert!((gain - decibels).abs() < 0.1, "{opcodes}: {gain}");
    }
}

#[test]
fn bends_and_controllers_move_in_steps() {
    let cases = [
        ("bend_up=1200 bend_step=500", "E0 00 60", 74.0),
        ("bend_down=-1200 bend_stepdown=700 bend_stepup=100", "E0 00 20", 62.0),
        ("tune_oncc20=1200 tune_stepcc20=400", "B0 14 50", 73.0),
        ("tune_oncc20=1200 tune_stepcc20=400 group_tune=50", "B0 14 7F", 81.5),
    ];
    for (opcodes, message, pitch) in cases {
        let heard = TempSampleFolder::new()
            .sfz(&format!("<region> {opcodes}"), &[(0, message), HELD_A[0], HELD_A[1]])
            .pitch_after(20);
        assert!((heard - pitch).abs() < 0.02, "{opcodes}: {heard}");
    }
}

#[test]
fn what_a_region_leaves_unsaid_is_as_sfz_players_have_it() {
    for (opcodes, key) in
        [("pitcheg_depth=700", 76), ("pitcheg_depth=700 pitcheg_decay=0.01", 69), ("tune_oncc74=1200", 69)]
    {
        assert_eq!(
            TempSampleFolder::new().sfz(&format!("<region> {opcodes}"), HELD_A).keys_after(50),
            [key],
            "{opcodes}"
        );
    }
    // The region's own use of CC 74 brings the cutoff to the note, and the channel's adds nothing.
    let bright: Events = &[(0, "B0 4A 7F"), HELD_A[0], HELD_A[1]];
    assert!((gain_at("<region> cutoff=220 resonance=6 cutoff_cc74=1200", bright, 300) - 6.0).abs() < 0.1);
}

#[test]
fn polyphony_ends_the_oldest_notes_and_counts_a_layered_note_once() {
    let chord: Events = &[(0, "90 45 7F"), (20, "90 48 7F"), (40, "90 4C 7F"), (2000, "FF 2F")];
    let softer: Events = &[(0, "90 45 7F"), (20, "80 45 00"), (40, "90 45 30"), (2000, "FF 2F")];
    let layers = "loop_mode=one_shot <region> lovel=64 <region> hivel=63 transpose=7";
    let cases: [(&str, Events, &[i32]); 6] = [
        ("<group> polyphony=2 <region> <region> transpose=12", chord, &[72, 76, 84, 88]),
        ("<region> polyphony=1 off_mode=normal <region> group=2 transpose=12", chord, &[76, 81, 84, 88]),
        ("<region> note_polyphony=1", chord, &[69, 72, 76]),
        (&format!("<group> note_polyphony=1 {layers}"), softer, &[69, 76]),
        (&format!("<group> note_polyphony=1 note_selfmask=off {layers}"), softer, &[76]),
        (&format!("<group> note_polyphony=2 note_selfmask=off {layers}"), softer, &[69, 76]),
    ];
    for (text, events, keys) in cases {
        assert_eq!(TempSampleFolder::new().sfz(text, events).keys_after(150), keys, "{text}");
    }
}

#[test]
fn pedals_count_as_they_are_when_the_key_comes_up() {
    let caught: Events = &[(0, "90 45 7F"), (20, "B0 40 7F"), (50, "80 45 00"), (2000, "B0 40 00")];
    for text in [
        "<group> trigger=release_key <region> hicc64=63 <region> locc64=64 transpose=7",
        "<region> sustain_sw=off <region> transpose=7",
    ] {
        assert_eq!(TempSampleFolder::new().sfz(text, caught).keys_after(150), [76], "{text}");
    }
}

#[test]
fn numbered_lfos_and_envelopes_move_pitch_and_level() {
    let sample_folder = TempSampleFolder::new();
    let mut rig =
        sample_folder.sfz("<region> lfo01_freq=1 lfo01_wave=3 lfo01_pitch=700 pitchlfo_depth=0", HELD_A);
    assert_eq!((rig.keys_after(50), rig.keys_after(300)), (vec![76], vec![69]));
    let mut rig = sample_folder.sfz(
        "<region> ampeg_release=50 eg2_pitch=1200 eg2_level1=1 eg2_time2=0.3 eg2_level2=1 eg2_level3=0.25 eg2_sustain=3 eg2_level4=-1",
        HELD_A,
    );
    assert_eq!([50, 100, 500].map(|wait| rig.keys_after(wait)), [[81], [72], [57]]);

    let swell = "<region> loop_mode=loop_continuous eg1_ampeg=1 eg1_time1=0.4 eg1_level1=1 eg1_sustain=1 eg1_time2=0.4";
    for (milliseconds, decibels) in [(200, -6.0), (700, 0.0), (1300, -11.8)] {
        let gain = gain_at(swell, HELD_A, milliseconds);
        assert!((gain - decibels).abs() < 0.3, "{milliseconds} ms: {gain}");
    }
    let mut rig = sample_folder.sfz(swell, HELD_A);
    assert_eq!((rig.keys_after(1450), rig.remote.voices()), (vec![], 0));
}

#[test]
fn pan_is_a_stereo_samples_balance_and_width_draws_its_sides_together() {
    let spec = hound::WavSpec {
        channels: 2,
        sample_rate: 44_000,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let sample_folder = TempSampleFolder::new();
    let mut writer = hound::WavWriter::create(sample_folder.0.path().join("wide.wav"), spec).unwrap();
    let frames = sine(440.0, 44_000).into_iter().zip(sine(880.0, 44_000));
    frames.flat_map(<[f32; 2]>::from).for_each(|value| writer.write_sample(value).unwrap());
    writer.finalize().unwrap();
    let cases: [(&str, &[i32]); 5] = [
        ("pan=0", &[69]),
        ("pan=100", &[]),
        ("position=100", &[]),
        ("pan=-100", &[69]),
        ("width_oncc131=-100", &[69, 81]),
    ];
    for (opcodes, on_the_left) in cases {
        assert_eq!(
            sample_folder.sfz(&format!("<region> sample=wide.wav {opcodes}"), HELD_A).keys_after(20),
            on_the_left,
            "{opcodes}"
        );
    }
}
