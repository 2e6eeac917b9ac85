//! Checks the string against Karplus and Strong's model, and the guitar against Sullivan's.

use super::string::StringLoop;
use crate::{
    dsp::{BLOCK, Block, SILENCE, decibels_of_gain, measure, noise::Noise},
    sound::{
        body::{BodySettings, BodyType},
        tests::*,
    },
};

/// The loop's output for the blocks that `input` returns.
fn run(mut string: StringLoop, blocks: usize, mut input: impl FnMut(usize) -> Block) -> Vec<Block> {
    let block = |index| {
        let (howl, mut out) = (string.howl(2), SILENCE);
        string.run(&input(index), &howl);
        string.ring.copy((index * BLOCK) as i64, &mut out);
        out
    };
    (0..blocks).map(block).collect()
}

fn burst(index: usize) -> Block {
    let mut noise = Noise::new(7);
    SILENCE.map(|_| if index == 0 { noise.next() } else { 0.0 })
}

#[test]
fn a_plain_loop_of_a_hundred_frames_has_the_classic_pitch_and_decays() {
    // The measurements assume 48,000 Hz, and the classic figures 44,100 Hz.
    let (sound, scale) =
        (run(StringLoop::new(100.5, 0.25, 1.0, 1.0, 0), 800, burst).concat(), 44_100.0 / RATE as f32);
    let hertz = partial_near(&sound, 438.81 / scale).0;
    assert!((hertz * scale - 438.81).abs() < 0.02);
    assert!((decay_near(&sound, hertz, RATE / 4) * scale - 1.86).abs() < 0.02);
    assert!((decay_near(&sound, 5.0 * hertz, RATE / 4) * scale - 46.7).abs() < 0.3);
}

#[test]
fn it_is_within_five_cents_whatever_its_stretch() {
    for lines in ["", "string stretch=0.3\nbody build=guitar", "string stretch=50\namplifier drive=20"] {
        assert_in_tune(&format!("layer plucked\n{lines}"), 5.0);
    }
}

#[test]
fn decay_sets_the_fundamental_and_stretch_the_highs() {
    let [short, long] =
        [1, 4].map(|stretch| play(&format!("layer plucked\nstring decay=3 stretch={stretch}"), 60, 0.6));
    assert!([&short, &long].iter().all(|sound| (decay_near(sound, 261.63, RATE / 4) - 20.0).abs() < 0.5));
    let extra = |sound| decay_near(sound, 8.0 * 261.63, RATE / 4) - 20.0;
    assert!((extra(&short) / extra(&long) - 4.0).abs() < 0.3);
}

#[test]
fn a_pluck_in_the_middle_leaves_out_the_even_harmonics() {
    let sound = play("layer plucked\npick position=0.5 noise=0", 45, 0.5);
    for even in [220.0, 440.0, 660.0] {
        assert!(decibels_near(&sound, even) < decibels_near(&sound, even + 110.0) - 30.0, "{even}");
    }
}

#[test]
fn blend_makes_a_drum_without_pitch_and_then_a_bottle_an_octave_down() {
    let [drum, bottle] =
        [0.5, 0.0].map(|blend| play(&format!("layer plucked\nstring blend={blend}"), 45, 0.2));
    let peak =
        |sound: &[f32]| measure::peak(&measure::spectrum(&sound[2400..])) / measure::rms(&sound[2400..]);
    assert!(peak(&drum) < 0.3 * peak(&bottle));
    assert!(decibels_near(&bottle, 165.0) > decibels_near(&bottle, 220.0) + 30.0);
}

#[test]
fn feedback_sustains_for_ten_seconds_and_stays_bounded() {
    let [dry, fed] = [0.0, 0.6].map(|howl| {
        play(&format!("layer plucked\nstring decay=3\namplifier drive=24 howl={howl}"), 52, 11.0)
    });
    assert!(measure::rms(&dry[10 * RATE..]) < 1e-4);
    assert!(measure::rms(&fed[10 * RATE..]) > 0.5 * measure::rms(&fed[..RATE]) && measure::peak(&fed) < 2.0);
}

#[test]
fn the_body_may_come_before_the_string() {
    let body =
        || BodySettings { build: BodyType::Guitar, ..Default::default() }.body(262.0, RATE as f32).unwrap();
    let (string, mut first, mut last) = (|| StringLoop::new(183.4, 0.25, 0.99, 1.0, 0), body(), body());
    let commuted = run(string(), 400, |index| {
        let mut block = burst(index);
        first.colour(&mut block);
        block
    });
    let mut plain = run(string(), 400, burst);
    plain.iter_mut().for_each(|block| last.colour(block));
    let rest = Vec::from_iter(commuted.concat().iter().zip(plain.concat()).map(|(a, b)| a - b));
    assert!(decibels_of_gain(measure::rms(&rest) / measure::rms(&plain.concat())) < -80.0);
}
