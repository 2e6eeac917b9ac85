//! The sources, measured against theory.

use super::*;
use crate::{
    dsp::{BLOCK, SampleRate, decibels_of_gain, measure},
    formats::patch,
    midi::{Key, Velocity},
};
use std::f32::consts::TAU;

const RATE: usize = 48_000;

fn voices(layers: &str, key: i32) -> Vec<Voice> {
    let (_, patch) = patch::read(&format!("program 1\n{layers}")).unwrap().remove(0);
    let strike = Strike::new(Key::clamped(key), Velocity::clamped(127));
    patch
        .layers
        .iter()
        .filter_map(|layer| {
            Voice::start(&patch, layer, &strike, &link::Knobs::default(), SampleRate::DEFAULT)
        })
        .collect()
}

/// What the last of these voices gives when all render together.
fn last_of(voices: &mut [Voice], frames: usize) -> Vec<f32> {
    let mut batch = Batch::default();
    let block = |_| {
        voices.iter_mut().for_each(|voice| voice.update(&Expression::default()));
        batch.render(voices)[voices.len() - 1]
    };
    (0..frames / BLOCK).flat_map(block).collect()
}

/// Amplitudes a hertz apart, once the attack is over.
fn spectrum(layer: &str, key: i32) -> Vec<f32> {
    measure::spectrum(&last_of(&mut voices(layer, key), 2 * RATE)[RATE..])
}

/// The route that gives a modulator at full level this index.
fn index(index: f32) -> String {
    format!("env1 sustain=1\nroute from=env1 to=index amount={}", decibels_of_gain(index / (2.0 * TAU)))
}

#[track_caller]
fn assert_partials(bins: &[f32], expected: &[(usize, f32)], tolerance: f32) {
    for &(hertz, amplitude) in expected {
        assert!(
            (bins[hertz] - amplitude).abs() < tolerance,
            "{hertz} Hz is {}, not {amplitude}",
            bins[hertz]
        );
    }
}

const CARRIER_1000_MODULATOR_100: &str =
    "layer fm\nop1 level=99 fixed=on coarse=3\nop2 level=99 fixed=on coarse=2";

#[test]
fn fm_sidebands_are_bessel_values() {
    let bins = spectrum(&format!("{CARRIER_1000_MODULATOR_100}\n{}", index(2.0)), 60);
    for (order, bessel) in [0.2239, 0.5767, 0.3528, 0.1289, 0.0340, 0.0070].into_iter().enumerate() {
        assert_partials(&bins, &[(1000 + 100 * order, bessel), (1000 - 100 * order, bessel)], 0.002);
    }
    let bins = spectrum(&format!("{CARRIER_1000_MODULATOR_100}\n{}", index(2.4048)), 60);
    assert_partials(&bins, &[(1000, 0.0)], 0.002);
}

#[test]
fn fm_sidebands_fold_at_zero_with_their_sign() {
    let bins = spectrum(&format!("layer fm\nop1 level=99\nop2 level=99 coarse=2\n{}", index(4.0)), 69);
    assert_partials(
        &bins,
        &[(440, 0.4632), (880, 0.0), (1320, 0.4302), (2200, 0.7943), (3080, 0.1490)],
        0.002,
    );
}

#[test]
fn fm_feedback_leans_toward_a_sawtooth() {
    // Feedback 4 at full level is an index of 4π/16.
    let bins = spectrum("layer fm\nfm algorithm=32 feedback=4\nop6 level=99 fixed=on coarse=2", 60);
    assert_partials(&bins, &[(100, 0.9248), (200, 0.317), (300, 0.1615)], 0.01);
}

#[test]
fn six_carriers_add_up_at_their_levels() {
    let operators = [(1, 99), (3, 87), (5, 79), (7, 75), (9, 72), (11, 71)].into_iter().zip(1..);
    let lines: Vec<_> =
        operators.map(|((ratio, level), n)| format!("op{n} coarse={ratio} level={level}")).collect();
    let bins = spectrum(&format!("layer fm\nfm algorithm=32\n{}", lines.join("\n")), 57);
    assert_partials(
        &bins,
        &[(220, 1.0), (660, 0.354), (1100, 0.177), (1540, 0.125), (1980, 0.096), (2420, 0.088)],
        0.002,
    );
}

#[test]
fn fm_envelopes_fall_at_the_documented_rates() {
    for (rate, decibels_a_second) in [(30, 7.9), (50, 72.2)] {
        let sound = last_of(&mut voices(&format!("layer fm\nop1 level=99 r2={rate} l2=0 l3=0"), 81), RATE);
        let level = |at: usize| decibels_of_gain(measure::rms(&sound[at..at + 2400]));
        assert!((2.0 * (level(4800) - level(28_800)) / decibels_a_second - 1.0).abs() < 0.01);
    }
}

#[test]
fn every_algorithm_is_its_own_and_sounds_the_same_in_any_company() {
    let layer = |algorithm: usize| {
        let operators: Vec<_> = (1..=6).map(|n| format!("op{n} coarse={n} level={}", 70 + n)).collect();
        format!("layer fm\nfm algorithm={algorithm} feedback=5\n{}\n", operators.join("\n"))
    };
    let alone: Vec<_> = (1..=32).map(|algorithm| last_of(&mut voices(&layer(algorithm), 60), 640)).collect();
    for (index, sound) in alone.iter().enumerate() {
        assert_eq!(alone.iter().filter(|other| *other == sound).count(), 1, "algorithm {}", index + 1);
        let company = [2, 4, 6, 8, 18, 28, index + 1].map(layer).concat();
        assert_eq!(&last_of(&mut voices(&company, 60), 640), sound, "algorithm {}", index + 1);
    }
}

#[test]
fn oscillators_alias_below_minus_60_db() {
    for wave in ["saw", "triangle", "pulse width=0.3", "sine"] {
        for key in [48, 72, 96, 108] {
            let fundamental = crate::dsp::hertz_of_pitch(key as f32);
            let (mut harmonics, mut rest) = (0.0, 0.0);
            for (hertz, amplitude) in
                spectrum(&format!("layer subtractive\nosc1 wave={wave}"), key).into_iter().enumerate()
            {
                let nearest = (hertz as f32 / fundamental).round().max(1.0) * fundamental;
                *(if (hertz as f32 - nearest).abs() < 5.0 { &mut harmonics } else { &mut rest }) +=
                    amplitude * amplitude;
            }
            let decibels = decibels_of_gain(f32::sqrt(rest / harmonics));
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
