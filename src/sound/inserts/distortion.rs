//! Waveshaping, oversampled against aliasing.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    band::{CutFilters, HIGHEST, LOWEST},
    glide::{ParameterSmoother, amplify, between, blend},
    line::StereoDelay,
    oversampling::{LATENCY, Oversampler},
};
use crate::dsp::{
    Block, Ramp, SILENCE, SampleRate, Stereo, gain_of_decibels,
    one_pole::OnePole,
    parameter::{choices, parameters},
    vector::add_ramped,
};

choices! {
    pub enum DistortionCurve {
        Soft = "soft",
        Hard = "hard",
        Tube = "tube",
        Fold = "fold",
    }
}

parameters! {
    pub struct Settings {
        /// Tube is asymmetric and adds even harmonics. Fold folds peaks back instead of clipping.
        shape: DistortionCurve = DistortionCurve::Soft;
        drive: f32 = 12.0, 0.0..=40.0, "dB";
        /// Cuts bass before the distortion. Off at the minimum.
        low_cut: f32 = LOWEST, LOWEST..=2000.0, "Hz", Logarithmic;
        /// Cuts treble after the distortion. Off at the maximum.
        tone: f32 = HIGHEST, 500.0..=HIGHEST, "Hz", Logarithmic;
        /// Gain of the distorted sound.
        output: f32 = -6.0, -36.0..=12.0, "dB";
        mix: f32 = 1.0, 0.0..=1.0, "";
    }
}

#[inline(always)]
fn soft(x: f32) -> f32 {
    let x = x.clamp(-1.0, 1.0);
    x - x * x * x * (1.0 / 3.0)
}

#[inline(always)]
fn tube(x: f32) -> f32 {
    const BIAS: f32 = 0.35;
    let bend = |x: f32| x / (1.0 + x * x).sqrt();
    bend(x + BIAS) - bend(BIAS)
}

/// A wavefolder: the soft curve, mirrored repeatedly.
#[inline(always)]
fn fold(x: f32) -> f32 {
    let cycles = (x.abs() + 1.0) / 4.0;
    x.signum() * soft(1.0 - (4.0 * (cycles - cycles as i32 as f32) - 2.0).abs())
}

impl DistortionCurve {
    const ALL: [Self; 4] = [Self::Soft, Self::Hard, Self::Tube, Self::Fold];

    fn bend(self, frames: &mut [f32]) {
        match self {
            Self::Soft => frames.iter_mut().for_each(|x| *x = soft(*x)),
            Self::Hard => frames.iter_mut().for_each(|x| *x = x.clamp(-1.0, 1.0)),
            Self::Tube => frames.iter_mut().for_each(|x| *x = tube(*x)),
            Self::Fold => frames.iter_mut().for_each(|x| *x = fold(*x)),
        }
    }
}

fn shape(block: &mut Block, weights: [Ramp; 4]) {
    let input = std::mem::replace(block, SILENCE);
    for (curve, weight) in
        DistortionCurve::ALL.into_iter().zip(weights).filter(|(_, weight)| !weight.is_zero())
    {
        let mut bent = input;
        curve.bend(&mut bent);
        add_ramped(block, &bent, weight);
    }
}

pub struct Distortion {
    glide: ParameterSmoother<3>,
    curves: ParameterSmoother<4>,
    /// The filters before and after the waveshaper.
    cuts: [CutFilters; 2],
    /// The one-pole filter removes the DC offset that an asymmetric curve adds.
    sides: [(Oversampler, OnePole); 2],
    dry: StereoDelay,
}

impl EffectUnit for Distortion {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Warmth", "shape=tube drive=6 output=-4"),
        ("Overdrive", "drive=24 low_cut=150 tone=5000 output=-12"),
        ("Fuzz", "shape=hard drive=36 tone=3500 output=-18"),
        ("Folded", "shape=fold drive=20 output=-10 mix=0.7"),
    ];

    fn new(rate: SampleRate) -> Self {
        const OFFSET_HERTZ: f32 = 5.0;
        let side =
            |_| (Oversampler::new(), OnePole::new(std::f32::consts::TAU * OFFSET_HERTZ / rate.hertz()));
        let (cuts, sides) = ([rate; 2].map(CutFilters::new), std::array::from_fn(side));
        Self {
            glide: ParameterSmoother::new(rate),
            curves: ParameterSmoother::new(rate),
            cuts,
            sides,
            dry: StereoDelay::new(LATENCY, rate),
        }
    }

    fn process(&mut self, settings: &Settings, _: &EffectContext, block: &mut Stereo) {
        let [drive, output, mix] = self.glide.toward([
            gain_of_decibels(settings.drive),
            gain_of_decibels(settings.output),
            settings.mix,
        ]);
        let (weights, mut wet) = (self.curves.choose(settings.shape as usize), *block);
        self.cuts[0].run(settings.low_cut, HIGHEST, &mut wet);
        amplify(&mut wet, drive);
        for ((oversampler, offset), side) in self.sides.iter_mut().zip(&mut wet) {
            oversampler.run(side, |phase| shape(phase, weights));
            offset.subtract(side);
        }
        self.cuts[1].run(LOWEST, settings.tone, &mut wet);
        amplify(&mut wet, output);
        self.dry.run(LATENCY, block);
        blend(block, &wet, mix);
    }

    fn clear(&mut self) {
        self.glide.clear();
        self.curves.clear();
        self.cuts.iter_mut().for_each(CutFilters::clear);
        self.dry.clear();
        for (oversampler, offset) in &mut self.sides {
            oversampler.clear();
            offset.output = 0.0;
        }
    }

    fn latency(_: SampleRate) -> usize {
        LATENCY
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        Some(EffectGraph::transfer(|x| {
            let mut wet = [x * gain_of_decibels(settings.drive)];
            settings.shape.bend(&mut wet);
            between(x, wet[0] * gain_of_decibels(settings.output), settings.mix)
        }))
    }
}
