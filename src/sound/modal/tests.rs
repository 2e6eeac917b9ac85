//! Checks the modes against the theory of bars, membranes and strings.

use crate::{dsp::measure, sound::tests::*};

const HARD: &str = "mallet hardness=20000 position=0.13";

#[test]
fn each_shape_has_its_modes() {
    let shapes: [(_, &[f32]); 6] = [
        ("bar", &[2.756, 5.404, 8.933]),
        ("marimba", &[4.0, 10.0]),
        ("bell", &[0.5, 1.19, 1.5, 2.0]),
        ("drum", &[1.593, 2.136]),
        ("square", &[1.581, 2.0]),
        ("chain", &[1.998, 2.991]),
    ];
    for (shape, ratios) in shapes {
        let sound = play(&format!("layer modal\nobject shape={shape} decay=20 damping=0\n{HARD}"), 57, 1.0);
        for ratio in ratios.iter().chain(&[1.0]) {
            let (hertz, level) = partial_near(&sound, 220.0 * ratio);
            assert!(
                (hertz / 220.0 / ratio - 1.0).abs() < 0.001 && level > 0.005,
                "{shape}: {hertz} at {level}"
            );
        }
    }
}

#[test]
fn each_mode_dies_in_its_own_time() {
    let sound = play(&format!("layer modal\nobject shape=string decay=4 damping=1\n{HARD}"), 60, 0.5);
    for mode in [1.0, 2.0, 3.0, 5.0, 10.0] {
        let seconds = 60.0 / decay_near(&sound, 261.63 * mode, RATE / 8);
        assert!((seconds * mode / 4.0 - 1.0).abs() < 0.01, "mode {mode}: {seconds}");
    }
}

#[test]
fn a_mode_is_not_struck_at_its_node_and_a_soft_mallet_is_duller() {
    let level = |mallet: &str, mode: f32| {
        decibels_near(
            &play(&format!("layer modal\nobject shape=string\nmallet {mallet}"), 57, 0.25),
            220.0 * mode,
        )
    };
    assert!(level("position=0.25", 4.0) < level("position=0.2", 4.0) - 50.0);
    let brightness = |mallet| level(mallet, 6.0) - level(mallet, 1.0);
    assert!(brightness("hardness=300") < brightness("hardness=9000") - 20.0);
}

#[test]
fn rubbing_keeps_it_ringing_until_the_key_is_let_go() {
    let mut voices =
        voices("layer modal\nobject shape=bowl decay=0.5\nmallet strike=0 rub=1\namp release=10", 60);
    assert!(measure::rms(&last_of(&mut voices, 3 * RATE)[RATE..]) > 0.3);
    voices[0].release();
    assert!(measure::rms(&last_of(&mut voices, RATE)[RATE / 2..]) < 1e-3);
}

#[test]
fn it_is_in_tune() {
    for shape in ["bar", "marimba", "bell", "kettle", "string"] {
        assert_in_tune(&format!("layer modal\nobject shape={shape} decay=8"), 1.0);
    }
}
