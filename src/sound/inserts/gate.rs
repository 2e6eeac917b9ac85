//! The gate, which is an expander at low ratios. Its detector follows the side-chain if one is connected.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    dynamics::{Detector, GainReduction, settling_frames, stride_seconds, turn},
    glide::ParameterSmoother,
    line::frames_of,
};
use crate::dsp::{SampleRate, Stereo, parameter::parameters};

parameters! {
    pub struct Settings {
        threshold: f32 = -40.0, -80.0..=0.0, "dB";
        /// Output dB per input dB, below the threshold. A low ratio makes an expander.
        ratio: f32 = 20.0, 1.0..=50.0, "", Logarithmic;
        /// Maximum gain reduction.
        range: f32 = 80.0, 0.0..=100.0, "dB";
        attack: f32 = 1.0, 0.1..=200.0, "ms", Logarithmic;
        /// How long the gate stays open after the level falls.
        hold: f32 = 20.0, 0.0..=1000.0, "ms", Logarithmic;
        release: f32 = 150.0, 5.0..=2000.0, "ms", Logarithmic;
        /// How far below the threshold an open gate stays open.
        hysteresis: f32 = 3.0, 0.0..=12.0, "dB";
    }
}

fn reduction(under: f32, ratio: f32, range: f32) -> f32 {
    (under.max(0.0) * (ratio - 1.0)).min(range)
}

pub struct Gate {
    rate: SampleRate,
    glide: ParameterSmoother<3>,
    detector: Detector,
    reduction: GainReduction,
    gain: Option<f32>,
    /// The remaining hold time in seconds, or `None` if the gate is not open.
    open: Option<f32>,
}

impl Gate {
    fn is_open(&mut self, under: f32, settings: &Settings) -> bool {
        self.open = match under <= self.open.map_or(0.0, |_| settings.hysteresis) {
            true => Some(settings.hold / 1000.0),
            false => self.open.map(|left| left - stride_seconds(self.rate)).filter(|&left| left > 0.0),
        };
        self.open.is_some()
    }
}

impl EffectUnit for Gate {
    type Settings = Settings;
    const HAS_SIDE_CHAIN: bool = true;
    const PRESETS: &[(&str, &str)] = &[
        ("Tight drums", "threshold=-26 ratio=50 attack=0.1 hold=30 release=50"),
        ("Expander", "threshold=-36 ratio=2 range=24 attack=5 hold=0 release=200 hysteresis=0"),
        ("Chop", "threshold=-30 ratio=50 range=100 attack=0.5 hold=60 release=30"),
    ];

    fn new(rate: SampleRate) -> Self {
        let (glide, detector) = (ParameterSmoother::new(rate), Detector::new(rate));
        Self { rate, glide, detector, reduction: GainReduction::default(), gain: None, open: None }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, block: &mut Stereo) {
        let [threshold, ratio, range] =
            self.glide.toward([settings.threshold, settings.ratio, settings.range]).map(|ramp| ramp.to);
        self.reduction.set_times(settings.release, settings.attack, self.rate);
        let levels = self.detector.levels(context.key.unwrap_or(block), true);
        if self.gain.is_none() {
            self.reduction.decibels = reduction(threshold - levels[0], ratio, range);
        }
        let gains = levels.map(|level| {
            let under = if self.is_open(threshold - level, settings) { 0.0 } else { threshold - level };
            self.reduction.follow(reduction(under, ratio, range))
        });
        turn(block, &mut self.gain, gains);
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }

    fn memory_frames(&self, settings: &Settings, _: f32) -> usize {
        frames_of(settings.hold, self.rate) + settling_frames(settings.release, self.rate)
    }

    fn reduction(&self) -> Option<f32> {
        Some(self.reduction.decibels)
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        Some(EffectGraph::dynamics(|level| {
            level - reduction(settings.threshold - level, settings.ratio, settings.range)
        }))
    }
}
