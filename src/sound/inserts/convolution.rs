//! Convolution with the impulse response of a room, a speaker cabinet or any other system.

use super::{
    EffectContext, EffectUnit, ImpulseResponse,
    band::{CutFilters, HIGHEST, LOWEST},
    glide::{ParameterSmoother, amplify, blend},
    line::{StereoDelay, frames_of},
    partitions::ConvolutionStage,
};
use crate::dsp::{SILENCE, SampleRate, Stereo, gain_of_decibels, parameter::parameters};
use std::sync::Arc;

parameters! {
    pub struct Settings {
        /// Matches the wet level roughly to the dry level.
        normalize: bool = true;
        /// Delay before the impulse response starts.
        pre_delay: f32 = 0.0, 0.0..=LONGEST_PRE_DELAY, "ms";
        /// Off at the minimum.
        low_cut: f32 = LOWEST, LOWEST..=2000.0, "Hz", Logarithmic;
        /// Off at the maximum.
        high_cut: f32 = HIGHEST, 500.0..=HIGHEST, "Hz", Logarithmic;
        /// Gain of the wet signal.
        gain: f32 = 0.0, -24.0..=24.0, "dB";
        mix: f32 = 1.0, 0.0..=1.0, "";
    }
}

const LONGEST_PRE_DELAY: f32 = 250.0;

pub struct Convolution {
    rate: SampleRate,
    glide: ParameterSmoother<2>,
    cuts: CutFilters,
    pre_delay: StereoDelay,
    response: Option<Arc<ImpulseResponse>>,
    stages: Vec<ConvolutionStage>,
}

impl EffectUnit for Convolution {
    type Settings = Settings;
    const TAKES_RESPONSE: bool = true;
    const PRESETS: &[(&str, &str)] = &[
        ("Cabinet", "low_cut=60 high_cut=9000"),
        ("Close room", "low_cut=100 mix=0.2"),
        ("Distant hall", "pre_delay=30 low_cut=120 high_cut=7000 mix=0.4"),
    ];

    fn new(rate: SampleRate) -> Self {
        let pre_delay = StereoDelay::new(frames_of(LONGEST_PRE_DELAY, rate), rate);
        Self {
            rate,
            glide: ParameterSmoother::new(rate),
            cuts: CutFilters::new(rate),
            pre_delay,
            response: None,
            stages: Vec::new(),
        }
    }

    fn load(&mut self, response: &Arc<ImpulseResponse>) {
        (self.response, self.stages) =
            ((response.frames > 0).then(|| response.clone()), ConvolutionStage::all(response));
    }

    fn process(&mut self, settings: &Settings, _: &EffectContext, block: &mut Stereo) {
        let Some(response) = &self.response else { return };
        let normal = if settings.normalize { response.normal_gain } else { 1.0 };
        let [gain, mix] = self.glide.toward([normal * gain_of_decibels(settings.gain), settings.mix]);
        let (mut input, mut wet) = (*block, [SILENCE; 2]);
        self.pre_delay.run(frames_of(settings.pre_delay, self.rate), &mut input);
        self.stages.iter_mut().for_each(|stage| stage.run(&input, &mut wet));
        self.cuts.run(settings.low_cut, settings.high_cut, &mut wet);
        amplify(&mut wet, gain);
        blend(block, &wet, mix);
    }

    fn clear(&mut self) {
        self.glide.clear();
        self.cuts.clear();
        self.pre_delay.clear();
        self.stages.iter_mut().for_each(ConvolutionStage::clear);
    }

    fn memory_frames(&self, settings: &Settings, _: f32) -> usize {
        self.response
            .as_ref()
            .map_or(0, |response| response.frames + frames_of(settings.pre_delay, self.rate))
    }
}
