//! Checks the formants, tuning and loudness of vowels.

use super::{Formant, FormantMethod, Resonators, Vocal};
use crate::{
    dsp::{SILENCE, decibels_of_gain, hertz_of_pitch, measure},
    sound::tests::*,
};

fn layers(mouth: &str) -> [String; 3] {
    ["filters", "fof", "vosim"]
        .map(|method| format!("layer voice\nthroat method={method} breath=0 chest=0\nmouth {mouth}"))
}

/// The frequency of the strongest harmonic in a band.
fn formant(layer: &str, key: i32, band: std::ops::Range<usize>) -> f32 {
    let bins = spectrum(layer, key);
    band.max_by(|&a, &b| bins[a].total_cmp(&bins[b])).unwrap() as f32
}

/// Extra tolerance for VOSIM. With four pulses a formant's width is a quarter of its frequency, so neighbouring
/// formants shift its peak.
fn slack(layer: &str) -> f32 {
    if layer.contains("vosim") { 0.08 } else { 0.0 }
}

#[test]
fn formants_stay_within_a_harmonic_as_the_pitch_moves() {
    for (vowel, first, second) in [("er", 490.0, 1350.0), ("a", 660.0, 1720.0)] {
        for (layer, key) in layers(&format!("vowel={vowel}"))
            .iter()
            .flat_map(|layer| [44, 48, 52, 55].map(|key| (layer, key)))
        {
            let found = [formant(layer, key, 350..1000), formant(layer, key, 1100..(1.15 * second) as usize)];
            let off = (found[0] - first).abs().max((found[1] - second).abs());
            assert!(
                off < hertz_of_pitch(key as f32).max(slack(layer) * second),
                "{layer} at {key}: {found:?}"
            );
        }
    }
}

#[test]
fn a_morph_moves_the_formants_from_one_vowel_to_the_other() {
    for (morph, hertz) in [(0.0, 1090.0f32), (0.5, 1690.0), (1.0, 2290.0)] {
        for layer in layers(&format!("vowel=ah toward=ee morph={morph}")) {
            assert!(
                (formant(&layer, 33, (0.7 * hertz).max(950.0) as usize..2350) - hertz).abs()
                    < (slack(&layer) * hertz).max(110.0),
                "{layer}"
            );
        }
    }
}

#[test]
fn a_fof_of_80_hertz_rises_smoothly_and_falls_60_decibels_in_27_milliseconds() {
    let (mut settings, mut resonators) = (Vocal::default(), Resonators::default());
    settings.throat.method = FormantMethod::Fof;
    settings.tune(&mut resonators, &[Formant { hertz: 2000.0, width: 80.0, level: 1.0 }], 10.0, RATE as f32);
    let block = |index: usize| {
        let mut out = SILENCE;
        resonators.ring(&std::array::from_fn(|frame| f32::from(index + frame == 0)), &mut out);
        out
    };
    let grain = Vec::from_iter((0..30).flat_map(block));
    let level = |frame: usize| decibels_of_gain(measure::rms(&grain[frame..][..24]));
    assert!((level(240) - level(240 + 1320) - 60.0).abs() < 0.2);
    assert!(measure::peak(&grain[..7]) < 0.1 * measure::peak(&grain));
}

#[test]
fn each_method_is_in_tune_pure_and_about_as_loud_on_any_vowel() {
    for layer in layers("vowel=eh") {
        assert_in_tune(&layer.replace("chest=0", "chest=0.3"), 1.0);
        assert!([45, 69, 84].into_iter().all(|key| impurity(&spectrum(&layer, key), key) < -45.0), "{layer}");
    }
    for layer in ["ah", "ee", "oo"].into_iter().flat_map(|vowel| layers(&format!("vowel={vowel}"))) {
        for key in [40, 60, 80] {
            let level = decibels_of_gain(measure::rms(&play(&layer, key, 0.5)));
            assert!((-13.0..-6.0).contains(&level), "{layer} at {key}: {level}");
        }
    }
}
