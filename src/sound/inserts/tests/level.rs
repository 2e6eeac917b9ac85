//! Effects that change the level.

use super::*;
use crate::dsp::gain_of_decibels;

/// The level that a steady sine settles at.
fn settled(rig: &mut EffectRig, decibels: f32) -> f32 {
    decibels_of_gain(peak(&rig.play(&sine(1000.0, gain_of_decibels(decibels), SECOND))[SECOND - 480..]))
}

#[test]
fn four_to_one_from_minus_20_makes_minus_8_into_minus_17() {
    for text in ["compressor", "compressor detector=peak knee=0"] {
        let mut rig = EffectRig::of(text);
        assert_near(settled(&mut rig, -30.0), -30.0, 0.01);
        assert_near(settled(&mut rig, -8.0), -17.0, 0.15);
        assert_near(rig.processor.reduction().unwrap(), 9.0, 0.15);
    }
}

#[test]
fn a_key_ducks_the_compressor_and_opens_the_gate() {
    let key = |level| sine(500.0, level, SECOND);
    assert_near(settled(&mut EffectRig::of("compressor").keyed(key(1.0)), -40.0), -55.0, 0.15);
    assert_near(settled(&mut EffectRig::of("gate").keyed(key(1.0)), -60.0), -60.0, 0.01);
    assert_near(settled(&mut EffectRig::of("gate").keyed(key(0.0)), 0.0), -80.0, 0.01);
}

#[test]
fn the_gate_expands_and_has_hysteresis() {
    assert_near(settled(&mut EffectRig::of("gate ratio=2"), -50.0), -60.0, 0.2);
    let mut gate = EffectRig::of("gate");
    assert!(settled(&mut gate, -42.0) < -75.0);
    assert_near(settled(&mut gate, -39.0), -39.0, 0.01);
    assert_near(settled(&mut gate, -42.0), -42.0, 0.01);
}

#[test]
fn the_limiter_never_passes_its_ceiling_and_lets_go() {
    let bursts: Vec<f32> =
        noise(1, SECOND).iter().zip(noise(2, SECOND)).map(|(a, b)| 9.0 * a * b.powi(999)).collect();
    for rate in [8000, 48_000, 192_000].map(SampleRate) {
        let out = EffectRig::new(effect("limiter gain=12 ceiling=-3 release=10"), rate, None).play(&bursts);
        assert!((0.7..=gain_of_decibels(-3.0)).contains(&peak(&out)), "{}", peak(&out));
    }
    let mut rig = EffectRig::of("limiter");
    let bass = rig.play(&sine(40.0, 4.0, SECOND));
    assert!(partial(&bass[SECOND / 2..], 120.0) < 1e-4);
    assert_near(settled(&mut rig, -6.0), -6.0, 0.01);
}

#[test]
fn tremolo_has_its_depth_and_finds_the_beat_after_a_jump() {
    let levels = EffectRig::of("tremolo depth=0.6").play(&vec![1.0; SECOND / 2]);
    assert_near(peak(&levels), 1.0, 0.005);
    assert_near(levels.into_iter().fold(1.0, f32::min), 0.4, 0.005);
    let mut rig = EffectRig::of("tremolo wave=square sync=1/4 depth=1");
    rig.play(&[1.0; 5000]);
    rig.quarters = 7.0;
    let levels = rig.play(&vec![1.0; SECOND]);
    for (frame, level) in [(23_900, 0.0), (24_600, 1.0), (35_900, 1.0), (36_600, 0.0)] {
        assert_near(levels[frame], level, 0.01);
    }
}

#[test]
fn autopan_reaches_both_sides_at_constant_power() {
    let [left, right] = EffectRig::of("autopan rate=2 depth=1").stereo([&vec![1.0; SECOND / 2]; 2]);
    assert!(left[6100] < 0.01 && right[18_100] < 0.01);
    left.iter().zip(right).for_each(|(left, right)| assert_near(left * left + right * right, 2.0, 1e-4));
}

#[test]
fn the_vocoder_lifts_the_band_of_the_key() {
    let out = EffectRig::of("vocoder").keyed(sine(1000.0, 0.5, SECOND)).play(&noise(1, SECOND));
    let bins = crate::dsp::measure::spectrum(&out);
    let [low, middle, high] =
        [250, 1000, 4000].map(|hertz| decibels_of_gain(rms(&bins[hertz * 9 / 10..hertz * 11 / 10])));
    assert!(middle - low.max(high) > 20.0, "{low} {middle} {high}");
}
