//! Checks the tuning, aliasing, morphing and mixing of wavetables.

use crate::{
    dsp::{decibels_of_gain, measure},
    formats::{patch, sample::load_recordings},
    sound::tests::*,
};
use std::f32::consts::TAU;

fn cycle(frames: usize, harmonics: &[f32]) -> Vec<f32> {
    let value =
        |turns: f32| (1..).zip(harmonics).map(|(n, level)| level * (TAU * n as f32 * turns).sin()).sum();
    (0..frames).map(|frame| value(frame as f32 / frames as f32)).collect()
}

#[test]
fn a_sine_is_in_tune_and_115_decibels_above_its_noise() {
    assert_in_tune("layer wavetable", 1.0);
    let sound = &play("layer wavetable", 60, 2.0)[RATE..];
    assert!((measure::frequency(sound, RATE as f32) - 261.626).abs() < 0.01);
    // Window leakage would hide the noise, so the sine is filtered out. 440 Hz has whole cycles in a second.
    let sound = &play("layer wavetable", 69, 2.0)[RATE..];
    let hertz = f64::from(measure::frequency(sound, RATE as f32));
    let twice_cosine = 2.0 * (std::f64::consts::TAU * hertz / RATE as f64).cos();
    let rest =
        |w: &[f32]| (f64::from(w[0]) + f64::from(w[2]) - twice_cosine * f64::from(w[1])) as f32 / 6f32.sqrt();
    let noise = measure::rms(&Vec::from_iter(sound.windows(3).map(rest)));
    assert!(decibels_of_gain(noise / measure::rms(sound)) < -115.0);
}

#[test]
fn no_table_aliases() {
    for table in ["basic", "pulse", "sync", "fold", "fm", "formant", "glass", "steps"] {
        for key in [36, 69, 96, 108] {
            let rest =
                impurity(&spectrum(&format!("layer wavetable\ntable1 table={table} morph=0.9"), key), key);
            assert!(rest < if key < 60 { -50.0 } else { -65.0 }, "{table} at key {key}: {rest} dB");
        }
    }
}

#[test]
fn half_a_morph_averages_each_harmonic_of_a_file_with_two_cycles() {
    let (folder, ends) = (tempfile::tempdir().unwrap(), [[0.5, 0.25, 0.125, 0.0625], [0.5, 0.05, 0.3, 0.0]]);
    let file = file_line(folder.path(), &ends.map(|own| cycle(2048, &own)).concat());
    let bins = spectrum(&format!("layer wavetable\n{file}\ntable1 table=file morph=0.5"), 69);
    for n in 1..=4 {
        assert!(
            decibels_of_gain(bins[440 * n] / bins[440] / (ends[0][n - 1] + ends[1][n - 1])).abs() < 0.1,
            "{n}"
        );
    }
}

#[test]
fn the_vector_weighs_four_corners() {
    let corners = "layer wavetable\ntable2 morph=0.667\ntable3 morph=1\ntable4 morph=0.8\nvector";
    let at = |x: f32, y: f32| spectrum(&format!("{corners} x={x} y={y}"), 69);
    let (all, mixed) = ([at(0.0, 0.0), at(1.0, 0.0), at(0.0, 1.0), at(1.0, 1.0)], at(0.25, 0.5));
    for hertz in [440, 880, 1320] {
        let sum: f32 =
            all.iter().zip([0.375, 0.125, 0.375, 0.125]).map(|(bins, weight)| bins[hertz] * weight).sum();
        assert!(sum > 0.02 && decibels_of_gain(mixed[hertz] / sum).abs() < 0.1, "{hertz}");
    }
}

#[test]
fn a_single_cycle_of_any_length_loads_and_a_recording_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let file = file_line(folder.path(), &cycle(600, &[0.4, 0.0, 0.2]));
    let bins = spectrum(&format!("layer wavetable\n{file}\ntable1 table=file"), 69);
    assert!((bins[1320] / bins[440] - 0.5).abs() < 0.005 && bins[880] < 1e-4);
    let file = file_line(folder.path(), &cycle(9999, &[0.4]));
    let faults = load_recordings(
        &patch::read(&format!("program 1\nlayer wavetable\n{file}")).unwrap()[0].1,
        &mut Vec::new(),
    );
    assert!(faults[0].to_string().contains(".wav: is not a wavetable: its 9999 frames"));
}
