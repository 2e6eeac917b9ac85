//! Tests that apply to every effect, and measurement helpers.

mod level;
mod space;
mod tone;

use super::*;
use crate::dsp::{
    BLOCK, decibels_of_gain,
    measure::{largest_step, peak, rms},
    noise::Noise,
    parameter::ParameterKind,
    vector::without_denormals,
};
use std::{array::from_fn, f64::consts::TAU};

const RATE: SampleRate = SampleRate::DEFAULT;
const SECOND: usize = 48_000;
const TEMPO: f32 = 2.0;

type StereoSignal = [Vec<f32>; 2];

/// Parses an effect's name and settings, as in `comb decay=1`.
fn effect(text: &str) -> Effect {
    let (word, changes) = text.split_once(' ').unwrap_or((text, ""));
    Effect::named(word).unwrap().with(changes).unwrap()
}

fn sine(hertz: f32, level: f32, frames: usize) -> Vec<f32> {
    (0..frames)
        .map(|frame| level * (TAU * f64::from(hertz) * frame as f64 / SECOND as f64).sin() as f32)
        .collect()
}

fn noise(seed: u32, frames: usize) -> Vec<f32> {
    let mut noise = Noise::new(seed);
    (0..frames).map(|_| noise.next()).collect()
}

fn impulse(frames: usize) -> Vec<f32> {
    (0..frames).map(|frame| f32::from(frame == 0)).collect()
}

/// The amplitude at one frequency, of a signal that holds whole cycles.
fn partial(signal: &[f32], hertz: f32) -> f32 {
    let step = realfft::num_complex::Complex64::cis(TAU * f64::from(hertz) / SECOND as f64);
    let sum = signal.iter().fold(step * 0.0, |sum, &frame| sum * step + f64::from(frame));
    (2.0 * sum.norm() / signal.len() as f64) as f32
}

#[track_caller]
fn assert_near(value: f32, expected: f32, tolerance: f32) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected}");
}

struct EffectRig {
    effect: Effect,
    processor: Processor,
    key: Option<Vec<f32>>,
    rate: SampleRate,
    quarters: f64,
}

impl EffectRig {
    fn new(effect: Effect, rate: SampleRate, response: Option<&Arc<ImpulseResponse>>) -> Self {
        Self { effect, processor: Processor::new(&effect, rate, response), key: None, rate, quarters: 0.0 }
    }

    fn of(text: &str) -> Self {
        Self::new(effect(text), RATE, None)
    }

    fn keyed(self, key: Vec<f32>) -> Self {
        Self { key: Some(key), ..self }
    }

    fn stereo(&mut self, sides: [&[f32]; 2]) -> StereoSignal {
        let cut =
            |signal: &[f32], start: usize| from_fn(|frame| signal.get(start + frame).copied().unwrap_or(0.0));
        let (mut out, violations) = (StereoSignal::default(), assert_no_alloc::violation_count());
        for start in (0..sides[0].len()).step_by(BLOCK) {
            let (mut block, key) =
                (sides.map(|side| cut(side, start)), self.key.as_ref().map(|key| [cut(key, start); 2]));
            let context = EffectContext { key: key.as_ref(), tempo: TEMPO, quarters: self.quarters };
            assert_no_alloc::assert_no_alloc(|| {
                without_denormals(|| self.processor.process(&self.effect, &context, &mut block))
            });
            self.quarters += f64::from(TEMPO) * BLOCK as f64 / f64::from(self.rate.0);
            out.iter_mut().zip(block).for_each(|(out, side)| out.extend(side));
        }
        assert_eq!(assert_no_alloc::violation_count(), violations, "{:?} allocates", self.effect);
        out
    }

    fn play(&mut self, input: &[f32]) -> Vec<f32> {
        let [left, _] = self.stereo([input; 2]);
        left
    }
}

/// The gain in decibels at each frequency, from the response to an impulse.
fn gains<const N: usize>(text: &str, frames: usize, frequencies: [f32; N]) -> [f32; N] {
    let response = EffectRig::of(text).play(&impulse(frames));
    frequencies.map(|hertz| decibels_of_gain(partial(&response, hertz) * response.len() as f32 / 2.0))
}

fn room() -> Arc<ImpulseResponse> {
    Arc::new(ImpulseResponse::new((0..4).map(|seed| noise(seed, 9000)).collect()))
}

/// Sets a parameter to the knob position `share`, from 0 to 1.
fn turn(effect: &mut Effect, index: usize, share: f32) {
    let value = match effect.parameters().declarations()[index].kind {
        ParameterKind::Number(number) => number.at_share(share),
        ParameterKind::Words(words) => share.clamp(0.0, 1.0) * (words.len() - 1) as f32,
    };
    effect.parameters_mut().set_number(index, value);
}

#[test]
fn names_presets_and_pictures_fit() {
    for effect in Effect::all() {
        let declarations = effect.parameters().declarations();
        assert!(declarations.len() <= if effect.name() == "eq" { 16 } else { 8 });
        assert!(effect.title().len() <= 12 && declarations.iter().all(|own| own.name.len() <= 11));
        assert!(effect.presets().len() >= 3);
        for (name, preset) in effect.presets().into_iter().chain([("default", effect)]) {
            let mut copy = effect;
            for own in declarations {
                copy.parameters_mut().set(own.name, &preset.parameters().get(own.name).unwrap()).unwrap();
            }
            assert_eq!(copy, preset);
            let Some(EffectGraph { points, across, up }) = preset.picture() else { continue };
            let mut places = points.into_iter().flatten().chain(across.iter().chain(&up).map(|line| line.0));
            assert!(places.all(|place| (0.0..=1.0).contains(&place)), "{name}");
        }
    }
}

#[test]
fn jumping_settings_never_allocate_or_blow_up() {
    let (room, input, mut dice) = (room(), noise(1, 8 * BLOCK), Noise::new(2));
    for rate in [8000, 44_100, 192_000].map(SampleRate) {
        for effect in Effect::all() {
            let mut rig = EffectRig::new(effect, rate, Some(&room)).keyed(noise(3, input.len()));
            for round in 0..40 {
                for index in 0..effect.parameters().declarations().len() {
                    turn(&mut rig.effect, index, 0.5 + 0.7 * dice.next());
                }
                if round % 8 == 7 {
                    rig.processor.clear();
                }
                // The limit allows for all of the EQ's boosts on one frequency.
                assert!(
                    rig.play(&input).iter().all(|frame| frame.abs() < 2e7),
                    "{:?} at {rate:?}",
                    rig.effect
                );
            }
        }
    }
}

#[test]
fn a_cleared_effect_is_as_new() {
    let (room, input) = (room(), noise(1, 320 * BLOCK));
    for (_, effect) in Effect::all().iter().map(|effect| effect.presets()[0]) {
        let mut rig = EffectRig::new(effect, RATE, Some(&room)).keyed(noise(3, input.len()));
        let (first, violations) = (rig.play(&input), assert_no_alloc::violation_count());
        assert_no_alloc::assert_no_alloc(|| rig.processor.clear());
        assert_eq!(assert_no_alloc::violation_count(), violations);
        rig.quarters = 0.0;
        assert!(first == rig.play(&input), "{effect:?}");
    }
}

#[test]
fn a_jump_of_any_knob_makes_no_click() {
    // The jump falls on a crest, where a change of gain shows most.
    let input: Vec<f32> = sine(125.0, 0.25, 96 + 72 * BLOCK)[96..].into();
    let bend =
        |sound: &[f32]| largest_step(&sound.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>());
    let cabinet = Arc::new(ImpulseResponse::new(vec![vec![0.2, 0.1]]));
    // The bit-crusher makes steps by design.
    for start in Effect::all().into_iter().filter(|effect| effect.name() != "crusher") {
        let start = start.with("sync=off time=20").or(start.with("gain_1=6 low_gain=6")).unwrap_or(start);
        for (index, own) in start.parameters().declarations().iter().enumerate() {
            let mut rig = EffectRig::new(start, RATE, Some(&cabinet)).keyed(input.clone());
            // A sudden start would itself come back from a delay as a click.
            let fade = |(frame, x): (usize, &f32)| x * (frame as f32 / 2000.0).min(1.0);
            let mut sound = rig.play(&input.iter().enumerate().map(fade).collect::<Vec<_>>());
            for share in [1.0, 0.0] {
                turn(&mut rig.effect, index, share);
                sound.extend(rig.play(&input));
            }
            let (click, is_bright) = (
                bend(&sound[3000..]) / peak(&sound),
                start.name() == "ring" || ["drive", "breath"].contains(&own.name),
            );
            assert!(click < if is_bright { 0.5 } else { 0.02 }, "{} {}: {click}", start.name(), own.name);
        }
    }
}

#[test]
fn latency_is_true_for_the_dry_and_the_wet_sound() {
    let input: Vec<f32> = impulse(1024).iter().map(|frame| frame * 0.1).collect();
    for rate in [8000, 48_000, 192_000].map(SampleRate) {
        let dry = Effect::all().into_iter().map(|effect| effect.with("mix=0").unwrap_or(effect));
        for effect in dry.chain([effect("distortion")]) {
            let out = EffectRig::new(effect, rate, None).play(&input);
            let loudest = out.iter().position(|frame| frame.abs() == peak(&out));
            assert_eq!(loudest, Some(effect.latency(rate)), "{effect:?}");
        }
    }
}

#[test]
fn no_sound_comes_after_a_silence_longer_than_the_memory() {
    let late = Arc::new(ImpulseResponse::new(vec![impulse(9000).into_iter().rev().collect()]));
    for text in
        ["delay", "comb", "chorus", "flanger", "limiter", "reverb pre_delay=250", "convolution pre_delay=99"]
    {
        let mut rig = EffectRig::new(effect(text), RATE, Some(&late));
        let (out, memory) = (rig.play(&impulse(SECOND / 2)), rig.processor.memory_frames(&rig.effect, TEMPO));
        let heard: Vec<usize> =
            (0..out.len()).filter(|&frame| frame == 0 || out[frame].abs() > 1e-5).collect();
        assert!(heard.len() > 1 && heard.windows(2).all(|pair| pair[1] - pair[0] <= memory), "{text}");
    }
}

#[test]
fn what_has_nothing_to_do_passes_the_sound_on() {
    let input = noise(1, 4 * BLOCK);
    let mut mismatched = EffectRig { effect: effect("ring"), ..EffectRig::of("reverb") };
    assert_eq!(mismatched.play(&input), input);
    for text in ["eq", "convolution", "vocoder"] {
        assert!(EffectRig::of(text).play(&input) == input, "{text}");
    }
    for channels in
        [vec![], vec![vec![]], vec![vec![1.0], vec![1.0, 0.0], vec![9.0]], vec![vec![1.0, f32::NAN]; 6]]
    {
        let out =
            EffectRig::new(effect("convolution"), RATE, Some(&Arc::new(ImpulseResponse::new(channels))))
                .play(&input);
        assert!(out.iter().zip(&input).all(|(out, input)| (out - input).abs() < 1e-5));
    }
}
