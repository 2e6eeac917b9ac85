//! Checks the timing, pitch and panning of grains.

use crate::{
    dsp::{SampleRate, measure},
    formats::patch,
    midi::{Key, Velocity},
    sound::{NoteOnParams, Voice, tests::*},
};
use std::f32::consts::TAU;

/// The frames at which sound begins after silence.
fn onsets(sound: &[f32]) -> Vec<usize> {
    let is_onset = |&frame: &usize| {
        sound[frame] != 0.0 && sound[frame.saturating_sub(8)..frame].iter().all(|&x| x == 0.0)
    };
    (0..sound.len()).filter(is_onset).collect()
}

fn tone(folder: &std::path::Path, hertz: impl Fn(usize) -> f32) -> String {
    file_line(
        folder,
        &Vec::from_iter(
            (0..RATE).map(|frame| 0.5 * (TAU * (hertz(frame) * frame as f32 / RATE as f32).fract()).sin()),
        ),
    )
}

#[test]
fn ten_milliseconds_apart_make_a_hundred_grains_a_second_and_jitter_keeps_the_mean() {
    let even = onsets(&play("layer granular\ngrains size=0.004 density=100", 93, 1.0));
    assert!(even.len() == 100 && even.windows(2).all(|pair| (pair[1] - pair[0]).abs_diff(480) <= 1));
    let loose = onsets(&play("layer granular\ngrains size=0.002 density=20 jitter=0.8", 93, 10.0));
    assert!(loose.len().abs_diff(200) < 20 && loose.windows(2).any(|pair| pair[1] - pair[0] < 1200));
}

#[test]
fn a_scan_at_quarter_speed_turns_one_second_into_four() {
    let folder = tempfile::tempdir().unwrap();
    let file = tone(folder.path(), |_| 440.0);
    let sound =
        play(&format!("layer granular\n{file}\ngrains of=sample\nscan speed=0.25 repeat=off"), 69, 4.5);
    let end = sound.iter().rposition(|value| value.abs() > 1e-3).unwrap() as f32 / RATE as f32;
    assert!((end - 4.0).abs() <= 0.08, "{end}");
    assert!((measure::frequency(&sound[RATE..2 * RATE], RATE as f32) - 440.0).abs() < 0.5);
}

#[test]
fn the_position_chooses_the_part_of_the_sample() {
    let folder = tempfile::tempdir().unwrap();
    let file = tone(folder.path(), |frame| if frame < RATE / 2 { 400.0 } else { 1200.0 });
    let hertz = |position: f32| {
        let layer = format!("layer granular\n{file}\ngrains of=sample\nscan speed=0 position={position}");
        measure::frequency(&play(&layer, 60, 1.0), RATE as f32)
    };
    assert!((hertz(0.7) / hertz(0.1) - 3.0).abs() < 0.15);
}

#[test]
fn grains_of_every_kind_are_in_tune_at_any_density() {
    let folder = tempfile::tempdir().unwrap();
    let file = tone(folder.path(), |_| 300.0);
    for grains in ["density=37", "of=fm density=63", "of=sample density=51", "of=sample density=23 size=0.15"]
    {
        assert_in_tune(&format!("layer granular\n{file}\ngrains {grains}"), 5.0);
    }
    let sound = play("layer granular\ngrains pitch=7", 69, 1.0);
    assert!((measure::pitch(&sound, RATE as f32) - 76.0).abs() < 0.01);
}

#[test]
fn spread_scatters_the_same_grains_between_the_speakers() {
    let sides = |spread: f32| {
        let text =
            format!("program 1\nlayer granular\ngrains size=0.02 density=20 jitter=0.5 spread={spread}");
        let (_, patch) = patch::read(&text).unwrap().remove(0);
        [0, 1].map(|copy| {
            let strike = NoteOnParams {
                copy,
                seed: copy.into(),
                ..NoteOnParams::new(Key::MIDDLE_C, Velocity::DEFAULT)
            };
            let voice = Voice::start(
                (&patch.playing, &patch.layers[0]),
                crate::sound::VoiceAutomation::None,
                &strike,
                &Default::default(),
                SampleRate::DEFAULT,
            );
            last_of(&mut [voice.unwrap()], RATE)
        })
    };
    let ([left, right], [wide_left, wide_right]) = (sides(0.0), sides(1.0));
    assert!(left == right && crate::testing::difference(&wide_left, &wide_right) > -10.0);
    let power = |a: &[f32], b: &[f32]| measure::rms(a).hypot(measure::rms(b));
    assert!((power(&wide_left, &wide_right) / power(&left, &right) - 1.0).abs() < 0.01);
}

#[test]
fn a_file_that_has_changed_is_read_again_and_one_that_has_gone_is_kept() {
    use crate::{
        formats::{patch, sample::load_recordings},
        testing::write_sine,
    };
    let folder = tempfile::tempdir().unwrap();
    let file = write_sine(folder.path(), "tone.wav", 69);
    let (_, patch) = patch::read_in("patch \"A\" \"B\"\nlayer granular\nfile \"tone.wav\"", folder.path())
        .unwrap()
        .remove(0);
    let period = || {
        assert_eq!(load_recordings(&patch, &mut Vec::new()), []);
        patch.layers[0].content::<super::GrainSample>().unwrap().period.unwrap().round()
    };
    assert_eq!(period(), 100.0);
    std::fs::rename(write_sine(folder.path(), "lower.wav", 57), &file).unwrap();
    assert_eq!(period(), 200.0);
    std::fs::remove_file(file).unwrap();
    assert_eq!(period(), 200.0);
}
