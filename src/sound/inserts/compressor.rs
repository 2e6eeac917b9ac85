//! The compressor. Its detector follows the side-chain if one is connected.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    dynamics::{Detector, GainReduction, STRIDE, settling_frames, turn},
    glide::{ParameterSmoother, at, between},
};
use crate::dsp::{
    SampleRate, Stereo, decibels_of_gain, gain_of_decibels,
    parameter::{choices, parameters},
};

choices! {
    pub enum DetectorMode {
        Rms = "rms",
        Peak = "peak",
    }
}

parameters! {
    pub struct Settings {
        threshold: f32 = -20.0, -60.0..=0.0, "dB";
        /// Input dB per output dB, above the threshold.
        ratio: f32 = 4.0, 1.0..=20.0, "", Logarithmic;
        attack: f32 = 10.0, 0.1..=200.0, "ms", Logarithmic;
        release: f32 = 120.0, 10.0..=2000.0, "ms", Logarithmic;
        /// Width of the soft knee around the threshold.
        knee: f32 = 6.0, 0.0..=24.0, "dB";
        /// Gain after compression.
        makeup: f32 = 0.0, 0.0..=30.0, "dB";
        /// Responds to the average level (RMS) or to peaks.
        detector: DetectorMode = DetectorMode::Rms;
        mix: f32 = 1.0, 0.0..=1.0, "";
    }
}

fn reduction(over: f32, ratio: f32, knee: f32) -> f32 {
    let inside = (over + knee / 2.0).clamp(0.0, knee);
    (1.0 - 1.0 / ratio) * (inside * inside / (2.0 * knee).max(1e-6) + (over - knee / 2.0).max(0.0))
}

pub struct Compressor {
    rate: SampleRate,
    glide: ParameterSmoother<5>,
    detector: Detector,
    reduction: GainReduction,
    gain: Option<f32>,
}

impl EffectUnit for Compressor {
    type Settings = Settings;
    const HAS_SIDE_CHAIN: bool = true;
    const PRESETS: &[(&str, &str)] = &[
        ("Glue", "threshold=-18 ratio=2 attack=30 release=200 knee=12 makeup=2"),
        ("Punch", "threshold=-24 attack=25 release=80 knee=3 makeup=5 detector=peak"),
        ("Parallel", "threshold=-40 ratio=12 attack=1 release=70 makeup=18 detector=peak mix=0.35"),
        ("Duck", "threshold=-32 ratio=10 attack=1 release=140 detector=peak"),
    ];

    fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            glide: ParameterSmoother::new(rate),
            detector: Detector::new(rate),
            reduction: GainReduction::default(),
            gain: None,
        }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, block: &mut Stereo) {
        let &Settings { threshold, ratio, knee, makeup, mix, .. } = settings;
        let [threshold, ratio, knee, makeup, mix] =
            self.glide.toward([threshold, ratio, knee, gain_of_decibels(makeup), mix]);
        self.reduction.set_times(settings.attack, settings.release, self.rate);
        let levels =
            self.detector.levels(context.key.unwrap_or(block), settings.detector == DetectorMode::Peak);
        let gains = std::array::from_fn(|stride| {
            let gain = self.reduction.follow(reduction(levels[stride] - threshold.to, ratio.to, knee.to));
            let end = (stride + 1) * STRIDE - 1;
            between(1.0, gain * at(makeup, end), at(mix, end))
        });
        turn(block, &mut self.gain, gains);
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }

    fn memory_frames(&self, settings: &Settings, _: f32) -> usize {
        settling_frames(settings.release, self.rate)
    }

    fn reduction(&self) -> Option<f32> {
        Some(self.reduction.decibels)
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        Some(EffectGraph::dynamics(|level| {
            let change =
                settings.makeup - reduction(level - settings.threshold, settings.ratio, settings.knee);
            level + decibels_of_gain(between(1.0, gain_of_decibels(change), settings.mix))
        }))
    }
}
