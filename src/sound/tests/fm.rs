//! Checks the FM source against theory.

use super::*;
use std::f32::consts::TAU;

/// The route that gives a modulator at full level this index.
fn index(index: f32) -> String {
    format!("env1 sustain=1\nroute from=env1 to=index amount={}", decibels_of_gain(index / (2.0 * TAU)))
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
fn other_ratios_fold_as_theory_has_them() {
    let cases = [
        (1, 4, 1.5, [0.5118, 0.5579, 0.5579, 0.2321]),
        (3, 2, 0.2, [0.1045, 0.9902, 0.0995, 0.0050]),
        (3, 2, 3.0, [0.8252, 0.0490, 0.2070, 0.5291]),
    ];
    for (carrier, modulator, depth, partials) in cases {
        let layer = format!(
            "layer fm\nop1 level=99 coarse={carrier}\nop2 level=99 coarse={modulator}\n{}",
            index(depth)
        );
        let expected: Vec<_> = (220..).step_by(440).zip(partials).collect();
        assert_partials(&spectrum(&layer, 57), &expected, 0.002);
    }
}

#[test]
fn fm_feedback_leans_toward_a_sawtooth() {
    for (feedback, beta, partials, tolerance) in
        [(4, 0.5, [0.9691, 0.2298, 0.0813, 0.0340], 0.002), (5, 1.0, [0.880, 0.353, 0.206, 0.141], 0.01)]
    {
        // The loop's index is 4π times the level, halved for each step of feedback below 8.
        let level = beta / (2.0 * TAU) * 2f32.powi(8 - feedback);
        let layer = format!(
            "layer fm\nfm algorithm=32 feedback={}\nop6 level=99 fixed=on coarse=2\n{}",
            // This algorithm's loop is two steps weaker.
            feedback + 2,
            operator_gain(6, level)
        );
        let expected: Vec<_> = (100..).step_by(100).zip(partials.map(|partial| partial * level)).collect();
        assert_partials(&spectrum(&layer, 60), &expected, tolerance);
    }
}

fn operator_gain(number: u8, gain: f32) -> String {
    format!("route from=constant to=op{number}-level amount={}\n", decibels_of_gain(gain))
}

/// A carrier of 1000 Hz, with index 1 at 100 Hz and index 0.5 at 10 Hz.
fn two_modulators(algorithm: u8, [carrier, fast, slow]: [u8; 3]) -> Vec<f32> {
    let operators = [(carrier, 3), (fast, 2), (slow, 1)]
        .map(|(n, coarse)| format!("op{n} level=99 fixed=on coarse={coarse}\n"));
    let gains = operator_gain(fast, 0.5 / TAU) + &operator_gain(slow, 0.25 / TAU);
    spectrum(&format!("layer fm\nfm algorithm={algorithm}\n{}{gains}", operators.concat()), 60)
}

#[test]
fn parallel_modulators_multiply_their_sidebands() {
    let expected = [(1000, 0.7181), (1010, 0.1854), (1100, 0.4130), (1110, 0.1066), (1210, 0.0278)];
    assert_partials(&two_modulators(10, [4, 5, 6]), &expected, 0.002);
}

#[test]
fn a_cascade_leaves_no_sidebands_beside_the_carrier() {
    let expected = [(1000, 0.7652), (990, 0.0), (1010, 0.0), (1100, 0.4130), (1200, 0.0879), (1210, 0.0506)];
    assert_partials(&two_modulators(3, [1, 2, 3]), &expected, 0.002);
}

#[test]
fn three_pairs_equal_three_carriers_on_one_modulator() {
    let [a, b, c] = ["level=99", "level=75 coarse=5", "level=55 coarse=9"];
    let pairs = format!("algorithm=5\nop1 {a}\nop3 {b}\nop5 {c}\nop2 level=70\nop4 level=70");
    let shared = format!("algorithm=22\nop3 {a}\nop4 {b}\nop5 {c}");
    let [pairs, shared] =
        [pairs, shared].map(|own| spectrum(&format!("layer fm\nfm {own}\nop6 level=70"), 57));
    assert!(pairs[1100] > 0.05 && pairs.iter().zip(shared).all(|(a, b)| (a - b).abs() < 1e-4));
}

#[test]
fn an_envelope_pauses_between_equal_levels_as_its_outline_shows() {
    let mut voices = voices("layer fm\nop1 level=99 r2=40 r3=60 l3=0", 60);
    let Source::Fm(settings) = &voices[0].layer.source else { panic!() };
    let [pause, _] = settings.operators[0].outline(1.0).corners[1];
    let sound = last_of(&mut voices, RATE);
    let heard = sound.iter().rposition(|frame| frame.abs() > 0.9).unwrap() as f32 / RATE as f32;
    assert!((pause - 0.42).abs() < 0.01 && (heard - pause).abs() < 0.01, "{pause} s and {heard} s");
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
        // Dexed runs the hardware's steps at 44100 Hz in place of 49096.
        let decibels_a_second = decibels_a_second * 44_100.0 / 49_096.0;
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
        let batch_key = [2, 4, 6, 8, 18, 28, index + 1].map(layer).concat();
        assert_eq!(&last_of(&mut voices(&batch_key, 60), 640), sound, "algorithm {}", index + 1);
    }
}
