//! SFZ controllers, pedals, key switches and flex modulation, measured at the output.

use super::{sfz::gain_at, *};

fn assert_gains(cases: &[(&str, Events, usize, f32)]) {
    for &(opcodes, events, milliseconds, decibels) in cases {
        let gain = gain_at(&format!("<region> {opcodes}"), events, milliseconds);
        assert!((gain - decibels).abs() < 0.3, "{opcodes} at {milliseconds} ms: {gain}");
    }
}

fn assert_keys(cases: &[(&str, Events, usize, &[i32])]) {
    let sample_folder = TempSampleFolder::new();
    for &(text, events, wait, keys) in cases {
        assert_eq!(sample_folder.sfz(text, events).keys_after(wait), keys, "{text} after {wait} ms");
    }
}

#[test]
fn controllers_set_how_much_velocity_matters() {
    let soft: Events = &[(0, "B0 63 7F"), (0, "90 45 40"), HELD_A[1]];
    // The plain sample is at a quarter of its full gain at this velocity.
    assert_gains(&[
        ("amp_veltrack_oncc99=-100", soft, 200, 11.9),
        ("amp_veltrack=0 amp_veltrack_cc99=50", soft, 200, 7.85),
        ("amp_veltrack_oncc99=-100 amp_veltrack_curvecc99=2", soft, 200, 0.0),
    ]);
    assert_keys(&[("<region> pitch_veltrack_oncc99=1389", soft, 20, &[76])]);
}

#[test]
fn a_dynamic_envelope_follows_its_controllers_and_others_keep_their_first_values() {
    let half_pedal: Events = &[(0, "B0 40 7F"), HELD_A[0], (100, "80 45 00"), (600, "B0 40 00"), HELD_A[2]];
    let piano = "<region> sustain_cc=90 ampeg_release=0.1 ampeg_releasecc64=15";
    let dynamic = &format!("{piano} ampeg_dynamic=1");
    assert_keys(&[
        (dynamic, half_pedal, 300, &[69]),
        (dynamic, half_pedal, 750, &[]),
        (piano, half_pedal, 750, &[69]),
    ]);
}

#[test]
fn pedals_can_be_on_any_controller() {
    let held: Events = &[(0, "B0 5A 20"), HELD_A[0], (50, "80 45 00"), (500, "B0 5A 00"), HELD_A[2]];
    let reset: Events = &[(0, "B0 5A 7F"), HELD_A[0], (50, "80 45 00"), (60, "B0 79 00"), HELD_A[2]];
    let caught: Events =
        &[HELD_A[0], (20, "B0 5A 7F"), (30, "90 48 7F"), (50, "80 45 00"), (50, "80 48 00"), HELD_A[2]];
    assert_keys(&[
        ("<region> sustain_cc=90 sustain_lo=32", held, 200, &[69]),
        ("<region> sustain_cc=90 sustain_lo=32", held, 600, &[]),
        ("<region> sustain_cc=90", held, 200, &[]),
        ("<region> sustain_cc=90", reset, 200, &[]),
        ("<region> sostenuto_cc=90", caught, 200, &[69]),
        ("<region> loop_mode=one_shot stop_locc90=0 stop_hicc90=10", held, 200, &[69]),
        ("<region> loop_mode=one_shot stop_locc90=0 stop_hicc90=10", held, 600, &[]),
    ]);
}

#[test]
fn envelopes_and_chokes_take_their_shapes() {
    let choked: Events = &[HELD_A[0], (200, "90 20 7F"), HELD_A[1]];
    let choke = |shape: &str| {
        format!("lokey=60 off_by=1 off_time=0.8 {shape} <region> key=32 group=1 sample=*silence")
    };
    let gain = |shape| {
        let level = |text: &str| {
            measure::rms(&TempSampleFolder::new().sfz(text, choked).hear(625)[575 * FRAMES_A_MS..])
        };
        decibels_of_gain(level(&format!("<region> {}", choke(shape))) / level("<region> lokey=60"))
    };
    assert!((gain("off_shape=0") + 6.0).abs() < 0.3 && (gain("") + 39.0).abs() < 0.5);
    // Half way along, a curvature of 2 has covered 1 / (e + 1) of the distance.
    assert_gains(&[
        ("ampeg_attack=1 ampeg_attack_shape=2", HELD_A, 500, -11.4),
        ("ampeg_release=1 ampeg_release_shape=0", HELD_A, 1500, -5.6),
        ("ampeg_decay=1 ampeg_sustain=0 ampeg_decay_shape=2", HELD_A, 500, -2.7),
        ("ampeg_decay=1 ampeg_sustain=50 ampeg_decay_shape=0 ampeg_decay_zero=0", HELD_A, 500, -2.5),
    ]);
    let bent = "<region> pitcheg_depth=100 pitcheg_decay=1 pitcheg_decay_shape=0";
    assert!((TempSampleFolder::new().sfz(bent, HELD_A).pitch_after(400) - 69.5).abs() < 0.03);
}

#[test]
fn a_smoothed_controller_starts_where_it_is_and_glides_to_each_new_value() {
    let moved: Events = &[(0, "B0 14 7F"), HELD_A[0], (200, "B0 14 00"), HELD_A[1]];
    let smooth = "gain_cc20=-10 gain_smoothcc20=300";
    assert_gains(&[(smooth, moved, 100, -10.0), (smooth, moved, 500, -3.68), (smooth, moved, 800, -1.35)]);
}

#[test]
fn controllers_above_127_hold_values_and_describe_the_note() {
    let step: Events = &[(0, "C0 05"), (0, "90 40 20"), (50, "80 40 00"), (100, "90 45 7F"), HELD_A[1]];
    let either = |first: &str, second: &str| format!("<region> {first} <region> {second} transpose=7");
    assert_keys(&[
        (&format!("<control> set_cc300=90 {}", either("hicc300=63", "locc300=64")), step, 150, &[76]),
        ("<control> set_hdcc400=0.5 <region> tune_oncc400=1400", step, 150, &[76]),
        ("<region> tune_oncc140=-100", step, 150, &[64]),
        (&either("lohdcc141=0 hihdcc141=4", "lohdcc141=5 hihdcc141=5"), step, 150, &[76]),
        ("<region> tune_oncc137=700", step, 150, &[76]),
        ("<region> tune_oncc134=700 ampeg_release=9 key=69", step, 150, &[76]),
        ("<region> tune_oncc134=700 ampeg_release=9 key=69", step, 1050, &[69]),
        (&either("hiprog=4", "loprog=5 hiprog=5"), step, 150, &[76]),
        (&either("hibpm=10", "lobpm=10"), step, 150, &[76]),
        (&format!("<group> sw_vel=previous {}", either("lovel=64", "hivel=63")), step, 150, &[76]),
        ("<region> var01_mod=mult var01_oncc131=1 var01_oncc137=0.5 var01_pitch=1400", step, 150, &[76]),
    ]);
    let slide = "<region> key=69 eg1_sustain=1 eg1_level0=-1 eg1_time1_oncc131=1 eg1_pitch_oncc140=20";
    assert!((TempSampleFolder::new().sfz(slide, step).pitch_after(500) - 68.5).abs() < 0.03);
}

#[test]
fn flex_lfos_have_phases_steps_and_sub_oscillators_and_move_each_other() {
    assert_gains(&[
        ("lfo02_freq=0.5 lfo2_wave=1 lfo2_volume=6", HELD_A, 500, 6.0),
        ("lfo1_wave=1 lfo1_phase=0.75 lfo1_volume=6", HELD_A, 200, -6.0),
        ("lfo1_freq=1 lfo1_steps=2 lfo1_step1=100 lfo1_step2=-50 lfo1_volume=6", HELD_A, 700, -3.0),
        (
            "lfo1_freq=1 lfo1_wave=3 lfo1_wave2=3 lfo1_ratio2=2 lfo1_scale2=0.5 lfo1_volume=-6",
            HELD_A,
            600,
            -3.0,
        ),
        ("lfo1_freq=4 lfo1_count=1 lfo1_offset=1 lfo1_volume=6", HELD_A, 400, 0.0),
        ("lfo1_wave=1 lfo1_volume=6 lfo2_offset=1 lfo2_freq_lfo1=0.5", HELD_A, 500, 6.0),
        ("lfo1_wave=1 lfo1_volume=6 eg1_level0=1 eg1_freq_lfo1=0.5", HELD_A, 500, 6.0),
        ("amplfo_depth=6 amplfo_freq=1 amplfo_delay_oncc131=0.5", HELD_A, 750, 6.0),
        ("eq1_freq=440 eg1_level0=1 eg1_eq1gain=-9", HELD_A, 200, -9.0),
        ("cutoff=440 eg1_level0_oncc131=0.5 eg1_resonance=12", HELD_A, 200, 6.0),
    ]);
}

#[test]
fn shelves_have_half_their_gain_at_the_cutoff() {
    assert_gains(&[
        ("fil_type=lsh cutoff=440 fil_gain=-12", HELD_A, 200, -6.0),
        ("fil_type=lsh cutoff=8000 fil_gain=-12", HELD_A, 200, -12.0),
        ("fil_type=hsh cutoff=440 fil_gain_oncc131=-12", HELD_A, 200, -6.0),
        ("eq1_type=hshelf eq1_freq=30 eq1_gain=-12", HELD_A, 200, -12.0),
    ]);
}

#[test]
fn filters_have_the_slope_that_their_type_names() {
    // An octave past the cutoff, the 4-pole filter loses 23.6 dB, and two more poles at a Q of 1 lose 11.1 dB.
    assert_gains(&[
        ("fil_type=lpf_4p cutoff=220", HELD_A, 200, -23.6),
        ("fil_type=lpf_6p cutoff=220", HELD_A, 200, -34.7),
        ("fil2_type=hpf_6p cutoff2=880 cutoff_oncc131=1200", HELD_A, 200, -34.7),
        ("fil_type=lpf_6p cutoff=110 fil_veltrack=1200", HELD_A, 200, -34.7),
        ("fil_type=lpf_6p cutoff=110 fileg_depth=600 eg1_level0=1 eg1_cutoff=600", HELD_A, 200, -34.7),
        ("fil_type=lpf_6p cutoff=440 resonance=6", HELD_A, 200, 6.0),
        ("fil_type=bpf_1p cutoff=220", HELD_A, 200, -7.96),
        ("fil_type=bpk_2p cutoff=440 eg1_level0=1 eg1_filgain=-9", HELD_A, 200, -9.0),
    ]);
}

#[test]
fn a_condition_on_the_triggering_controller_reads_its_new_value() {
    let pedal = "<region> lokey=-1 hikey=-1 on_locc64=64 on_hicc64=127 locc64=127 hicc64=127";
    assert_keys(&[
        (pedal, &[(0, "B0 40 7F"), HELD_A[2]], 50, &[69]),
        (pedal, &[(0, "B0 40 7E"), HELD_A[2]], 50, &[]),
    ]);
}

#[test]
fn offsets_steps_fades_and_the_release_velocity_follow_controllers() {
    let half: Events = &[(0, "B0 14 40"), HELD_A[0], (300, "80 45 00"), HELD_A[2]];
    assert_keys(&[
        ("<region> end=8800", half, 100, &[69]),
        ("<region> end=8800 offset_cc20=16000", half, 100, &[]),
        ("<region> tune_oncc20=700 tune_curvecc20=3 tune_stepcc20=100", half, 50, &[69]),
        ("<region> xfin_locc20=65", half, 50, &[]),
        ("<region> tune_oncc132=700", half, 50, &[69]),
        ("<region> tune_oncc132=700 trigger=release", half, 350, &[76]),
    ]);
    assert_gains(&[("xfin_locc20=30", half, 200, 0.0), ("xfout_hicc20=100", half, 200, 0.0)]);
}

#[test]
fn an_oscillator_plays_its_file_as_one_cycle_at_the_pitch_of_the_key() {
    let sample_folder = TempSampleFolder::new();
    for frames in [50, 2048] {
        sample_folder.put("cycle.wav", wav(&sine(44_000.0 / frames as f32, frames)));
        let pitch = sample_folder.sfz("<region> sample=cycle.wav oscillator=on", HELD_A).pitch_after(300);
        assert!((pitch - 69.0).abs() < 0.01, "{pitch} from {frames} frames");
        let (_, warnings) = sample_folder.try_playing("a.sfz", 0, HELD_A).unwrap();
        assert_eq!(warnings.contains("flat above about 689 Hz"), frames == 2048, "{warnings}");
    }
}

#[test]
fn a_second_triggering_controller_and_a_shortened_filter_are_reported() {
    let text = "<region> sample=*sine on_locc1=1 Start_LoCC02=1 FilType=lpf_6p cutoff=99 cutoff2=99";
    let (_, warnings) = TempSampleFolder::new().put("a.sfz", text).try_playing("a.sfz", 0, HELD_A).unwrap();
    assert!(
        warnings.contains("ignored Start_LoCC02,") && warnings.contains("FilType has 4 poles"),
        "{warnings}"
    );
}

#[test]
fn release_samples_cut_off_others_when_they_sound() {
    let short: Events = &[HELD_A[0], (300, "80 45 00"), HELD_A[2]];
    let damped = "<region> ampeg_release=20 off_by=1 <region> trigger=release group=1 transpose=7";
    let two: Events = &[HELD_A[0], (0, "90 48 7F"), (50, "80 45 00"), (100, "80 48 00"), HELD_A[2]];
    assert_keys(&[
        (damped, short, 50, &[69]),
        (damped, short, 350, &[76]),
        ("<region> trigger=release polyphony=1", two, 150, &[72]),
        ("<region> trigger=release group=1 off_by=1", two, 150, &[72]),
    ]);
}

#[test]
fn key_switches_and_round_robins_span_the_instrument() {
    let switched: Events =
        &[(0, "90 18 7F"), (9, "80 18 00"), (20, "90 1B 7F"), (29, "80 1B 00"), (100, "90 45 7F"), HELD_A[1]];
    let neighbours: Events = &[(0, "90 44 7F"), (50, "80 44 00"), (100, "90 45 7F"), HELD_A[1]];
    let pedalled: Events = &[(0, "B0 40 7F"), (10, "B0 40 00"), (20, "B0 40 7F"), HELD_A[2]];
    let plain = "<group> lokey=60 <region> sw_last=24 <region> sw_last=27 transpose=7";
    let turns = "seq_length=2 <region> seq_position=1 end=100 <region> seq_position=2 transpose=7";
    assert_keys(&[
        (plain, switched, 150, &[76]),
        (&format!("{plain} sw_default=24"), HELD_A, 150, &[69]),
        (
            "<group> lokey=60 <region> sw_lolast=24 sw_hilast=25 <region> sw_lolast=26 sw_hilast=28 transpose=7",
            switched,
            150,
            &[76],
        ),
        (
            "<group> lokey=60 sw_octave_offset=1 <region> sw_last=12 <region> sw_last=15 transpose=7",
            switched,
            150,
            &[76],
        ),
        (&format!("<group> {turns}"), neighbours, 150, &[76]),
        (&format!("<group> on_locc64=64 on_hicc64=127 {turns}"), pedalled, 150, &[76]),
    ]);
    let sample_folder = TempSampleFolder::new();
    sample_folder.sfz(plain, switched);
    for from in [50, 100, 500] {
        assert_eq!(
            sample_folder.try_playing("a.sfz", from, switched).unwrap().0.keys_after(100),
            [76],
            "{from}"
        );
    }
}

#[test]
fn numbers_are_read_as_typed_and_warnings_spell_opcodes_as_the_file_does() {
    let text = "<control> prefix_sfz_path=Sub Folder/ Hint_Ram_Based=1
        <region> sample=Ä4.wav lokey=69.0 hikey=69x pitch_keycenter=69 tune=650cents transpose=+0,5
        LFO01_noiselevel_cc007=1 gain_cc1=loud pan_oncc150=1 pan_oncc1=1 pan_curvecc1=44
        stray
        <region> sample=Ä4.wav lokey=80 hikey=0";
    let (mut rig, warnings) =
        TempSampleFolder::new().put("a.sfz", text).try_playing("a.sfz", 0, HELD_A).unwrap();
    assert!((rig.pitch_after(20) - 76.0).abs() < 0.01);
    for said in [
        "ignored: Hint_Ram_Based, LFO01_noiselevel_cc007, pan_oncc150\n",
        "read hikey=69x as 69",
        "read tune=650cents as 650",
        "read transpose=+0,5 as 0.5",
        "ignored gain_cc1=loud",
        "ignored pan_curvecc1=44",
        "starting with: stray",
        "lokey=80 above hikey=0",
    ] {
        assert_eq!(warnings.matches(said).count(), 1, "{said}: {warnings}");
    }
}

#[test]
fn a_labelled_volume_controller_starts_at_its_own_value() {
    let gain = gain_at("<control> label_cc7=Volume set_cc7=50 <region>", HELD_A, 200);
    assert!((gain + 12.04).abs() < 0.1, "{gain}");
}
