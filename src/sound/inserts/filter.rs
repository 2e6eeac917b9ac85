//! A resonant filter with an LFO on its cutoff.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    band::{StereoSvf, SvfCoefficients, tuning},
    glide::{LAST, ParameterSmoother, between, blend, only},
    picture,
    sweep::EffectLfo,
};
use crate::dsp::{
    SampleRate, Stereo, decibels_of_gain,
    lfo::{LfoWave, NoteValue},
    parameter::{choices, parameters},
};
use std::f32::consts::FRAC_1_SQRT_2;

choices! {
    pub enum InsertFilterMode {
        LowPass = "lowpass",
        HighPass = "highpass",
        BandPass = "bandpass",
        Notch = "notch",
    }
}

choices! {
    pub enum InsertFilterSlope {
        Twelve = "12",
        TwentyFour = "24",
    }
}

parameters! {
    pub struct Settings {
        mode: InsertFilterMode = InsertFilterMode::LowPass;
        /// In dB per octave.
        slope: InsertFilterSlope = InsertFilterSlope::Twelve;
        cutoff: f32 = 2000.0, 20.0..=20000.0, "Hz", Logarithmic;
        /// The gain at the cutoff, or how narrow the band is.
        resonance: f32 = 0.71, 0.3..=20.0, "", Logarithmic;
        /// How far the LFO moves the cutoff each way.
        sweep: f32 = 0.0, 0.0..=4.0, "oct";
        rate: f32 = 1.0, 0.02..=20.0, "Hz", Logarithmic;
        /// Syncs the rate to the tempo.
        sync: NoteValue = NoteValue::Off;
        mix: f32 = 1.0, 0.0..=1.0, "";
    }
}

impl Settings {
    /// Returns the cutoff (as log2 of hertz), the damping, and the mix of the second stage.
    fn controls(&self) -> [f32; 3] {
        [self.cutoff.log2(), 1.0 / self.resonance, f32::from(self.slope == InsertFilterSlope::TwentyFour)]
    }
}

fn shapes([octaves, damping, steep]: [f32; 3], modes: [f32; 4], rate: SampleRate) -> [SvfCoefficients; 2] {
    /// The dampings of a fourth-order Butterworth.
    const STEEP: [f32; 2] = [0.7654, 1.8478];
    let (tuning, [low, high, band, notch]) = (tuning(octaves.exp2(), rate), modes);
    let stage = |damping: f32| SvfCoefficients {
        tuning,
        damping,
        mix: [high + notch, damping * (band - high - notch), low - high],
    };
    let sharp = damping * between(1.0, STEEP[0] * FRAC_1_SQRT_2, steep * (low + high));
    [stage(sharp), stage(between(damping, STEEP[1], low + high)).faded(steep)]
}

pub struct Filter {
    rate: SampleRate,
    controls: ParameterSmoother<3>,
    modes: ParameterSmoother<4>,
    amounts: ParameterSmoother<2>,
    sweep: EffectLfo,
    shapes: [SvfCoefficients; 2],
    stages: [StereoSvf; 2],
}

impl EffectUnit for Filter {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Next door", "slope=24 cutoff=400"),
        ("Thin", "mode=highpass slope=24 cutoff=600 resonance=1.2"),
        ("Wah", "mode=bandpass cutoff=900 resonance=4 sweep=1.2 sync=1/4"),
        ("Slow sweep", "slope=24 cutoff=1200 resonance=3 sweep=2 sync=4/1"),
    ];

    fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            controls: ParameterSmoother::new(rate),
            modes: ParameterSmoother::new(rate),
            amounts: ParameterSmoother::new(rate),
            sweep: EffectLfo::new(rate),
            shapes: [SvfCoefficients::FLAT; 2],
            stages: Default::default(),
        }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, block: &mut Stereo) {
        let mut controls = self.controls.toward(settings.controls()).map(|ramp| ramp.to);
        let modes = self.modes.choose(settings.mode as usize).map(|ramp| ramp.to);
        let [sweep, mix] = self.amounts.toward([settings.sweep, settings.mix]);
        let cycle = self.sweep.advance(settings.rate, settings.sync, context);
        if self.controls.has_moved || self.modes.has_moved || !sweep.is_zero() {
            controls[0] += sweep.to * cycle.at(LfoWave::Sine, 0.0, LAST);
            self.shapes = shapes(controls, modes, self.rate);
        }
        let mut wet = *block;
        self.stages.iter_mut().zip(&self.shapes).for_each(|(stage, shape)| stage.run(shape, &mut wet));
        blend(block, &wet, mix);
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        let shapes = shapes(settings.controls(), only(settings.mode as usize), picture::RATE);
        Some(EffectGraph::spectrum(|hertz| {
            let [[a, b], [c, d]] = shapes.map(|shape| shape.response(hertz, picture::RATE));
            decibels_of_gain(between(1.0, a * c - b * d, settings.mix).hypot((a * d + b * c) * settings.mix))
        }))
    }
}
