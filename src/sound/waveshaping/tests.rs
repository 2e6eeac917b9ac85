//! Checks waveshaping against Chebyshev polynomials and drawn curves.

use crate::sound::tests::*;

const WEIGHTS: &str = "layer waveshaping\nharmonic1 weight=0.8\nharmonic3 weight=1\nharmonic7 weight=0.67\nharmonic8 weight=0.5";

#[test]
fn the_weights_come_back_at_full_index_and_no_index_leaves_an_offset() {
    let full = [(0, 0.0), (440, 0.8), (880, 0.0), (1320, 1.0), (2200, 0.0), (3080, 0.67), (3520, 0.5)];
    assert_partials(&spectrum(WEIGHTS, 69), &full, 0.002);
    let half = spectrum(&format!("{WEIGHTS}\nshaper index=0.5"), 69);
    assert_partials(&half, &[(0, 0.0), (440, 0.835), (1320, 0.675)], 0.002);
}

#[test]
fn a_drawn_curve_is_followed() {
    let square = |point: usize| format!("\npoint{} output={}", point + 1, (point as f32 / 8.0 - 1.0).powi(2));
    let layer = "layer waveshaping\nshaper curve=drawn";
    assert_partials(&spectrum(layer, 69), &[(440, 1.0), (880, 0.0), (1320, 0.0)], 0.002);
    let bins = spectrum(&format!("{layer}{}", String::from_iter((0..17).map(square))), 69);
    assert_partials(&bins, &[(0, 0.0), (440, 0.0), (880, 0.5)], 0.003);
}

#[test]
fn an_envelope_drives_the_index() {
    let layer = "layer waveshaping\nharmonic5 weight=0.5\nshaper index=0.1\nenv1 decay=3\nroute from=env1 to=index amount=20";
    let sound = play(layer, 69, 2.0);
    assert!(decibels_near(&sound[..2400], 2200.0) > decibels_near(&sound[RATE..], 2200.0) + 40.0);
}

#[test]
fn it_is_in_tune_and_does_not_alias() {
    assert_in_tune(WEIGHTS, 1.0);
    let corner = "layer waveshaping\nshaper curve=drawn\npoint12 output=-1";
    assert!([48, 84, 108].into_iter().all(|key| impurity(&spectrum(corner, key), key) < -70.0));
}
