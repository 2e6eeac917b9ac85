//! Checks the additive source's spectra against its settings.

use crate::{dsp::decibels_of_gain, sound::tests::*};

fn layer(lines: impl Iterator<Item = String>) -> String {
    format!("layer additive\n{}", Vec::from_iter(lines).join("\n"))
}

#[test]
fn a_bassoon_has_its_partials_within_a_tenth_of_a_decibel() {
    let levels = [0.24, 0.64, 0.88, 0.76, 0.06, 0.5, 0.24, 0.08];
    let bins = spectrum(&layer((1..).zip(levels).map(|(n, level)| format!("partial{n} level={level}"))), 45);
    for (n, level) in (1..).zip(levels) {
        assert!(decibels_of_gain(bins[110 * n] * 3.4 / level).abs() < 0.1, "partial {n}");
    }
    let centroid =
        (1..=8).map(|n| n as f32 * bins[110 * n]).sum::<f32>() / (1..=8).map(|n| bins[110 * n]).sum::<f32>();
    assert!((centroid - 3.771).abs() < 0.01);
}

#[test]
fn each_partial_has_its_own_ratio_and_decay() {
    let sound = play("layer additive\npartial1 decay=6\npartial64 level=1 ratio=2.55 decay=30", 69, 1.1);
    assert!((partial_near(&sound, 1122.0).0 - 1122.0).abs() < 0.1);
    assert!((decay_near(&sound, 440.0, RATE / 2) - 6.0).abs() < 0.1);
    assert!((decay_near(&sound, 1122.0, RATE / 2) - 30.0).abs() < 0.1);
}

#[test]
fn drawbars_stand_at_their_feet_in_steps_of_three_decibels() {
    let bins = spectrum("layer additive\npartial1 level=0\ndrawbars sub=8 quint=6 fife=4", 69);
    assert_partials(&bins, &[(220, 0.3), (440, 0.0), (660, 0.1504), (3520, 0.0754)], 0.001);
}

#[test]
fn it_is_in_tune_and_partials_beyond_half_the_rate_are_left_out() {
    let all = layer((2..=64).map(|n| format!("partial{n} level=0.5")));
    assert_in_tune(&all, 1.0);
    assert!([48, 84, 108].into_iter().all(|key| impurity(&spectrum(&all, key), key) < -70.0));
}
