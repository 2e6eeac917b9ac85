//! Checks the sources against theory.

mod any_patch;
mod fm;
mod subtractive;

use super::*;
use crate::{
    dsp::{BLOCK, SampleRate, decibels_of_gain, hertz_of_pitch, measure},
    formats::{patch, sample},
    midi::{Key, Velocity},
};

pub const RATE: usize = 48_000;

pub fn voices(layers: &str, key: i32) -> Vec<Voice> {
    let (_, patch) = patch::read(&format!("program 1\n{layers}")).unwrap().remove(0);
    assert!(sample::load_recordings(&patch, &mut Vec::new()).is_empty());
    let strike = NoteOnParams::new(Key::clamped(key), Velocity::clamped(127));
    patch
        .layers
        .iter()
        .filter_map(|layer| {
            Voice::start(
                (&patch.playing, layer),
                crate::sound::VoiceAutomation::None,
                &strike,
                &link::LinkControllers::default(),
                SampleRate::DEFAULT,
            )
        })
        .collect()
}

/// The output of the last of these voices when all render together.
pub fn last_of(voices: &mut [Voice], frames: usize) -> Vec<f32> {
    let mut batch = Batch::default();
    let block = |_| {
        voices.iter_mut().for_each(|voice| _ = voice.update(None));
        batch.render(voices.iter_mut());
        voices[voices.len() - 1].sound[1]
    };
    (0..frames / BLOCK).flat_map(block).collect()
}

/// The amplitude spectrum in 1 Hz bins, after the attack.
pub fn spectrum(layer: &str, key: i32) -> Vec<f32> {
    measure::spectrum(&last_of(&mut voices(layer, key), 2 * RATE)[RATE..])
}

#[track_caller]
pub fn assert_partials(bins: &[f32], expected: &[(usize, f32)], tolerance: f32) {
    for &(hertz, amplitude) in expected {
        assert!(
            (bins[hertz] - amplitude).abs() < tolerance,
            "{hertz} Hz is {}, not {amplitude}",
            bins[hertz]
        );
    }
}

pub fn play(layer: &str, key: i32, seconds: f32) -> Vec<f32> {
    last_of(&mut voices(layer, key), (seconds * RATE as f32) as usize)
}

/// The frequency and the amplitude of the strongest partial within a semitone of `hertz`.
pub fn partial_near(sound: &[f32], hertz: f32) -> (f32, f32) {
    let (bins, spacing) = (measure::spectrum(sound), RATE as f32 / sound.len() as f32);
    let band = (hertz / 1.06 / spacing).floor() as usize..=(hertz * 1.06 / spacing).ceil() as usize;
    let top = band.max_by(|&a, &b| bins[a].total_cmp(&bins[b])).unwrap();
    let [left, middle, right] = [top - 1, top, top + 1].map(|bin| bins[bin].ln());
    let shift = 0.5 * (left - right) / (left - 2.0 * middle + right);
    ((top as f32 + shift) * spacing, (middle - 0.25 * (left - right) * shift).exp())
}

pub fn decibels_near(sound: &[f32], hertz: f32) -> f32 {
    decibels_of_gain(partial_near(sound, hertz).1)
}

/// A partial's decay rate in decibels per second, measured between two windows of `frames`.
pub fn decay_near(sound: &[f32], hertz: f32, frames: usize) -> f32 {
    let [early, late] = [0, frames].map(|first| decibels_near(&sound[RATE / 20 + first..][..frames], hertz));
    (early - late) * RATE as f32 / frames as f32
}

/// Asserts that on every third key of a piano the fundamental is present and within `cents`.
#[track_caller]
pub fn assert_in_tune(layer: &str, cents: f32) {
    let mut worst = 0f32;
    for key in (21..=108).step_by(3) {
        let hertz = hertz_of_pitch(key as f32);
        let sound = play(layer, key, 0.3 + 40.0 / hertz);
        let sound = &sound[sound.len() / 3..];
        let (found, level) = partial_near(sound, hertz);
        let (off, share) = (1200.0 * (found / hertz).log2(), decibels_of_gain(level / measure::rms(sound)));
        assert!(off.abs() <= cents && share > -45.0, "key {key} is {off} cents off, at {share} dB:\n{layer}");
        worst = worst.max(off.abs());
    }
    println!("within {worst:.2} cents: {layer:?}");
}

/// Writes a mono sound to a file, and returns the `file` line of patch text for it.
pub fn file_line(folder: &std::path::Path, sound: &[f32]) -> String {
    let draft = crate::formats::audio::wav::draft_of_floats(folder, SampleRate::DEFAULT, 1, sound).unwrap();
    let path = draft.publish_numbered("sound").unwrap();
    format!("file {:?}", path.to_str().unwrap())
}

/// The ratio of non-harmonic to harmonic power, in decibels. The bins are 1 Hz apart.
pub fn impurity(bins: &[f32], key: i32) -> f32 {
    let (fundamental, mut harmonics, mut rest) = (hertz_of_pitch(key as f32), 0.0, 0.0);
    for (hertz, amplitude) in bins.iter().enumerate() {
        let nearest = (hertz as f32 / fundamental).round().max(1.0) * fundamental;
        *(if (hertz as f32 - nearest).abs() < 5.0 { &mut harmonics } else { &mut rest }) +=
            amplitude * amplitude;
    }
    decibels_of_gain(f32::sqrt(rest / harmonics))
}

#[test]
fn every_source_starts_from_a_layer_that_sounds_and_has_a_picture_within_its_frame() {
    for source in Source::synthesizers() {
        let (name, plain) = (source.name(), source.about().plain);
        let text = format!("layer {name}\n{plain}");
        assert!((0.1..2.5).contains(&measure::peak(&play(&text, 60, 0.5))), "{name}");
        let layer = &patch::read(&format!("program 1\n{text}")).unwrap()[0].1.layers[0];
        assert_eq!(layer.figure().is_some(), !["fm", "subtractive"].contains(&name));
        for mark in layer.figure().into_iter().flat_map(|figure| figure.marks) {
            let figure::FigureMark::Line(places, _) = mark else { continue };
            assert!(places.as_flattened().iter().all(|way| (-0.01..=1.01).contains(way)), "{name}");
        }
    }
}
