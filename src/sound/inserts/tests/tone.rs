//! Effects that change the spectrum.

use super::*;
use crate::dsp::measure::spectrum;

#[track_caller]
fn assert_gains<const N: usize>(text: &str, expected: [(f32, f32); N]) {
    for (gain, (_, expected)) in
        gains(text, SECOND / 4, expected.map(|point| point.0)).into_iter().zip(expected)
    {
        assert_near(gain, expected, 0.1);
    }
}

#[test]
fn an_octave_wide_peak_has_half_its_gain_half_an_octave_off() {
    assert_gains("eq gain_2=12", [(707.0, 6.0), (1000.0, 12.0), (1414.0, 6.0)]);
}

#[test]
fn shelves_and_cuts_turn_at_their_frequencies() {
    assert_gains(
        "eq low_gain=12 high_gain=-8",
        [(5.0, 12.0), (100.0, 6.0), (8000.0, -4.0), (22_000.0, -8.0)],
    );
    assert_gains("eq low_cut=100 high_cut=5000", [(25.0, -24.1), (100.0, -3.0), (5000.0, -3.0)]);
}

#[test]
fn the_filter_has_its_modes_and_slopes() {
    assert_gains("filter cutoff=200", [(200.0, -3.0), (800.0, -24.1)]);
    assert_gains("filter mode=highpass slope=24 cutoff=400", [(100.0, -48.2), (400.0, -3.0)]);
    assert_gains("filter slope=24 resonance=10", [(2000.0, 20.0)]);
    assert_gains("filter mode=bandpass slope=24 resonance=5", [(2000.0, 0.0)]);
    assert!(gains("filter mode=notch", 4096, [2000.0])[0] < -60.0);
}

#[test]
fn a_drawn_response_is_the_measured_one() {
    for text in ["eq gain_1=9 high_gain=-6 low_cut=80 output=2", "filter slope=24 resonance=3 mix=0.7"] {
        for &[x, y] in effect(text).picture().unwrap().points.iter().skip(30).step_by(50) {
            assert_gains(text, [(20.0 * 1000f32.powf(x), 48.0 * (y - 0.5))]);
        }
    }
}

#[test]
fn a_comb_at_100_hertz_for_a_second_has_its_peaks_and_troughs() {
    let [peak, trough] = gains("comb frequency=100 decay=1 mix=1", 2 * SECOND, [300.0, 350.0]);
    assert_near(peak, 23.5, 0.05);
    assert_near(trough, -5.7, 0.05);
}

#[test]
fn a_still_flanger_and_phaser_have_their_notches() {
    let [notch, crest] = gains("flanger depth=0 feedback=0", 4096, [500.0, 1000.0]);
    assert!(notch < -60.0 && crest.abs() < 0.01);
    let [low, crest, high] = gains("phaser depth=0 feedback=0", 4096, [331.6, 800.0, 1923.0]);
    assert!(low.max(high) < -50.0 && crest.abs() < 0.01, "{low} {crest} {high}");
}

#[test]
fn the_default_chorus_swings_by_ten_cents() {
    let out = EffectRig::of("chorus").play(&sine(1000.0, 0.5, 4 * SECOND));
    let rises = (4800..out.len() - 1).filter(|&frame| out[frame] < 0.0 && out[frame + 1] >= 0.0);
    let times: Vec<f64> =
        rises.map(|at| at as f64 + f64::from(out[at] / (out[at] - out[at + 1]))).step_by(20).collect();
    let cents = times.windows(2).map(|pair| 1200.0 * (960.0 / (pair[1] - pair[0])).log2() as f32);
    assert_near(cents.clone().fold(0.0, f32::max), 9.8, 0.1);
    assert_near(cents.fold(0.0, f32::min), -9.8, 0.1);
}

#[test]
fn ring_modulation_leaves_only_sums_and_differences() {
    let out = EffectRig::of("ring frequency=170").play(&sine(400.0, 1.0, SECOND));
    [230.0, 570.0].into_iter().for_each(|hertz| assert_near(partial(&out, hertz), 0.5, 1e-3));
    assert!(partial(&out, 400.0).max(partial(&out, 170.0)) < 1e-4);
    let harmonics = [1.0, 2.0, 3.0, 4.0, 5.0].map(|number| sine(134.0 * number, 0.2, SECOND));
    let chord: Vec<f32> = (0..SECOND).map(|frame| harmonics.iter().map(|own| own[frame]).sum()).collect();
    let out = EffectRig::of("ring").play(&chord);
    for hertz in [38.0, 96.0, 172.0, 230.0, 306.0, 574.0, 708.0, 842.0, 976.0, 1110.0] {
        assert_near(partial(&out, hertz), 0.1, 1e-3);
    }
}

#[test]
fn soft_distortion_is_the_cubic() {
    let out = EffectRig::of("distortion drive=0 output=0").play(&sine(1000.0, 1.0, 9600));
    assert_near(partial(&out[4800..], 1000.0), 0.75, 2e-3);
    assert_near(partial(&out[4800..], 3000.0), 0.0833, 3e-4);
}

#[test]
fn distortion_hardly_aliases() {
    for (settings, most) in [
        ("drive=12", -85.0),
        ("drive=24", -60.0),
        ("shape=tube drive=24", -70.0),
        ("shape=hard drive=24", -50.0),
    ] {
        let out = EffectRig::of(&format!("distortion {settings}")).play(&sine(4710.0, 0.5, 19_200));
        let bins = spectrum(&out[14_400..]);
        let aliases = (5..2000).filter(|bin| (5..467).contains(&(bin % 471))).map(|bin| bins[bin]);
        let worst = decibels_of_gain(aliases.fold(0.0, f32::max) / bins[471]);
        assert!(worst < most, "{settings}: {worst}");
    }
}

#[test]
fn eight_bits_give_255_levels_and_a_lower_rate_holds_them() {
    let mut levels = EffectRig::of("crusher").play(&sine(5.0, 1.2, 9600));
    levels.sort_by(f32::total_cmp);
    levels.dedup();
    assert_eq!(levels.len(), 255);
    let mut held = EffectRig::of("crusher bits=16 rate=6000").play(&noise(1, 640));
    held.dedup();
    assert_eq!(held.len(), 80);
}
