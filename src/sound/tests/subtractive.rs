//! Checks oscillators, filters and strings against theory.

use super::*;

#[test]
fn oscillators_alias_below_minus_60_db() {
    for wave in ["saw", "triangle", "pulse width=0.3", "sine"] {
        for key in [48, 72, 96, 108] {
            let decibels = impurity(&spectrum(&format!("layer subtractive\nosc1 wave={wave}"), key), key);
            println!("{wave} at key {key}: {decibels:.1} dB");
            assert!(decibels < -60.0, "{wave} at key {key}: {decibels} dB");
        }
    }
}

#[test]
fn sawtooth_harmonics_fall_as_one_over_n() {
    let bins = spectrum("layer subtractive", 69);
    let expected: Vec<_> = (1..=45).map(|n| (440 * n, bins[440] / n as f32)).collect();
    assert_partials(&bins, &expected, 0.0005);
}

#[test]
fn filters_have_their_slopes_and_resonance() {
    let gain = |filter: &str, key, hertz: usize| {
        decibels_of_gain(
            spectrum(&format!("layer subtractive\nosc1 wave=sine\nfilter1 cutoff=440 {filter}"), key)[hertz],
        )
    };
    let cases = [
        ("mode=lowpass", 69, 440, -3.01),
        ("mode=lowpass", 81, 880, -12.3),
        ("mode=lowpass slope=24", 81, 880, -24.1),
        ("mode=lowpass slope=6", 93, 1760, -12.3),
        ("mode=lowpass slope=18", 81, 880, -18.15),
        ("mode=highpass slope=6", 45, 110, -12.3),
        ("mode=highpass slope=18", 57, 220, -18.13),
        ("mode=highpass slope=24", 57, 220, -24.1),
        ("mode=lowpass q=10", 69, 440, 20.0),
        ("mode=highpass", 57, 220, -12.3),
        ("mode=bandpass q=4", 69, 440, 0.0),
        ("mode=bell gain=9", 69, 440, 9.0),
    ];
    for (filter, key, hertz, expected) in cases {
        assert!((gain(filter, key, hertz) - expected).abs() < 0.1, "{filter} at {hertz} Hz");
        let shape =
            voices(&format!("layer subtractive\nfilter1 cutoff=440 {filter}"), key)[0].layer.filters[0];
        assert!(
            (shape.decibels_at(hertz as f32, SampleRate::DEFAULT) - expected).abs() < 0.1,
            "{filter} drawn"
        );
    }
    assert!(gain("mode=notch", 69, 440) < -60.0);
}

#[test]
fn a_filter_swept_wildly_stays_bounded() {
    let layer = "layer subtractive\nfilter1 mode=lowpass slope=24 q=30\nlfo1 wave=random rate=100\nroute from=lfo1 to=cutoff1 amount=144";
    let sound = last_of(&mut voices(layer, 40), 2 * RATE);
    assert!(sound.iter().all(|sample| sample.abs() < 60.0));
}

#[test]
fn the_fixed_filters_follow_the_swept_ones_in_series() {
    let bells: Vec<_> = (1..=4).map(|n| format!("filter{n} mode=bell cutoff=440 gain=-{n}")).collect();
    let bins = spectrum(&format!("layer subtractive\nosc1 wave=sine\n{}", bells.join("\n")), 69);
    assert!((decibels_of_gain(bins[440]) + 10.0).abs() < 0.1);
}

const STRING: &str = "layer subtractive\nosc1 level=0\nstring level=1 position=0.5 tilt=0";

#[test]
fn a_stiff_string_runs_sharp_above_a_true_fundamental() {
    let sound = last_of(&mut voices(&format!("{STRING} damping=0 stiffness=0.001 partials=9"), 60), RATE);
    let bins = measure::spectrum(&sound);
    for number in [1.0f32, 3.0, 9.0] {
        let hertz = 261.626 * number * ((1.0 + 0.001 * number * number) / 1.001).sqrt();
        assert_partials(&bins, &[(hertz.round() as usize, 0.55)], 0.04);
    }
    // The second partial has a node in the middle.
    assert_partials(&bins, &[(524, 0.06)], 0.01);
}

#[test]
fn a_strings_high_partials_fade_first() {
    let sound = last_of(&mut voices(&format!("{STRING} damping=6"), 69), 2 * RATE);
    let [early, late] = [&sound[..RATE], &sound[RATE..]].map(measure::spectrum);
    for hertz in [440, 1320, 2200] {
        let expected = 6.0 * (hertz as f32 / 1000.0).powf(1.5);
        let fall = decibels_of_gain(early[hertz] / late[hertz]);
        assert!((fall / expected - 1.0).abs() < 0.26, "{hertz} Hz falls {fall} dB");
    }
}

#[test]
fn a_strings_tilt_follows_the_key() {
    let bins = spectrum(&format!("{STRING} damping=0 tilt=-3 keytilt=-4"), 69);
    let octaves = decibels_of_gain(bins[1320] / bins[440]) / -6.0;
    assert!((octaves - 3f32.log2()).abs() < 0.01);
}

#[test]
fn a_string_leaves_out_partials_that_would_alias() {
    let bins = spectrum(&format!("{STRING} damping=0"), 105);
    let mut between = bins.iter().enumerate().filter(|(hertz, _)| (hertz + 10) % 3520 > 20);
    assert!(between.all(|(_, &amplitude)| amplitude < 1e-3));
}

/// The ratio of non-harmonic to harmonic power, in decibels.
fn aliasing(layer: &str, key: i32) -> f32 {
    let (fundamental, mut powers) = (crate::dsp::hertz_of_pitch(key as f32), [0.0; 2]);
    for (hertz, amplitude) in spectrum(layer, key).into_iter().enumerate().skip(20) {
        let nearest = (hertz as f32 / fundamental).round() * fundamental;
        powers[usize::from((hertz as f32 - nearest).abs() < 5.0)] += amplitude * amplitude;
    }
    decibels_of_gain(f32::sqrt(powers[0] / powers[1]))
}

const SINES: &str = "layer subtractive\nosc1 wave=sine\nosc2 wave=sine";

#[test]
fn oscillators_and_the_sub_sound_where_they_are_tuned() {
    let layer =
        format!("{SINES} level=0.5 keytrack=0 tune=8 cents=100 octave=1\nsub wave=sine level=0.25 octave=-2");
    assert_partials(&spectrum(&layer, 57), &[(220, 1.0), (880, 0.5), (55, 0.25)], 0.002);
}

#[test]
fn ring_amplitude_and_phase_modulation_have_their_sidebands() {
    let bins = |rest: &str| spectrum(&format!("{SINES} octave=-2\n{rest}"), 69);
    assert_partials(&bins("osc1 level=0\nmix ring=1"), &[(330, 0.5), (440, 0.0), (550, 0.5)], 0.003);
    assert_partials(&bins("mix am=1"), &[(330, 0.25), (440, 0.5), (550, 0.25)], 0.003);
    assert_partials(&bins("mix pm=2"), &[(440, 0.2239), (550, 0.5767), (660, 0.3528), (770, 0.1289)], 0.003);
}

#[test]
fn a_synced_wave_is_the_plain_one_cut_off_without_its_aliasing() {
    type WaveFunction = fn(f32) -> f32;
    let waves: [(&str, WaveFunction, f32); 4] = [
        ("saw", |turn| 2.0 * turn - 1.0, -60.0),
        ("pulse width=0.3", |turn| if turn < 0.3 { 1.0 } else { -1.0 }, -60.0),
        ("sine", |turn| (turn * std::f32::consts::TAU).sin(), -42.0),
        ("triangle", |turn| 4.0 * ((turn + 0.75).fract() - 0.5).abs() - 1.0, -35.0),
    ];
    for (wave, shape, mark) in waves {
        let layer = format!("layer subtractive\nosc1 level=0\nosc2 wave={wave} level=1 tune=17\nmix sync=on");
        let cycles = |frame: usize| (frame % 4800) as f32 / 4800.0 * (17.0f32 / 12.0).exp2();
        let ideal =
            measure::spectrum(&(0..RATE).map(|frame| shape(cycles(frame).fract())).collect::<Vec<_>>());
        assert_partials(
            &spectrum(&layer, 57),
            &Vec::from_iter((1..9).map(|n| (220 * n, ideal[10 * n]))),
            0.01,
        );
        assert!(aliasing(&layer, 81) < mark, "{wave}: {} dB", aliasing(&layer, 81));
    }
}

#[test]
fn pink_noise_has_the_same_power_in_every_octave() {
    let sound =
        last_of(&mut voices("layer subtractive\nosc1 level=0\nmix noise=1 colour=pink", 60), 16 * RATE);
    let bins = measure::spectrum(&sound);
    let octave =
        |low: usize| 10.0 * bins[16 * low..32 * low].iter().map(|bin| bin * bin).sum::<f32>().log10();
    for low in [60, 120, 240, 2000, 4000, 8000] {
        assert!((octave(low) - octave(500)).abs() < 1.2, "{low} Hz: {} dB", octave(low) - octave(500));
    }
}

#[test]
fn parallel_filters_add_up_and_leave_their_neighbours_alone() {
    let plain = format!(
        "{SINES} level=1 octave=3\nfilter1 mode=bandpass cutoff=220 q=20\nfilter2 mode=bandpass cutoff=1760 q=20\n"
    );
    let wired = format!("{plain}filters routing=parallel\n");
    assert_partials(&spectrum(&plain, 57), &[(220, 0.0), (1760, 0.0)], 0.01);
    assert_partials(&spectrum(&wired, 57), &[(220, 1.0), (1760, 1.0)], 0.01);
    let batch_key = format!("{wired}filter1 drive=9\n{plain}");
    assert_eq!(last_of(&mut voices(&batch_key, 57), 640), last_of(&mut voices(&plain, 57), 640));
}

#[test]
fn drive_squares_a_sine_off_with_little_aliasing() {
    for drive in ["mix drive=30", "filter1 mode=highpass cutoff=10 drive=30"] {
        let layer = format!("{SINES}\n{drive}");
        assert_partials(&spectrum(&layer, 57), &[(220, 1.27), (440, 0.0), (660, 0.42)], 0.02);
        assert!(aliasing(&layer, 69) < -40.0, "{drive}: {} dB", aliasing(&layer, 69));
    }
}
