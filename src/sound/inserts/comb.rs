//! A tuned feedback comb.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    glide::{ParameterSmoother, at, between},
    line::{FrameDelayLine, damping_pole},
    picture,
};
use crate::dsp::{SampleRate, Stereo, decibels_of_gain, gain_of_decibels, parameter::parameters};
use realfft::num_complex::Complex32;

parameters! {
    pub struct Settings {
        frequency: f32 = 220.0, LOWEST..=2000.0, "Hz", Logarithmic;
        /// Time for the ringing to fall by 60 dB.
        decay: f32 = 0.15, 0.01..=5.0, "s", Logarithmic;
        /// Makes high partials decay faster.
        damping: f32 = 0.0, 0.0..=1.0, "";
        /// Rings an octave lower, with odd partials only.
        hollow: bool = false;
        mix: f32 = 0.5, 0.0..=1.0, "";
    }
}

const LOWEST: f32 = 20.0;

impl Settings {
    /// Returns the delay in frames, the feedback gain and the damping pole.
    fn controls(&self, rate: SampleRate) -> [f32; 3] {
        let (pole, feedback) =
            (damping_pole(self.damping, rate), gain_of_decibels(-60.0 / (self.frequency * self.decay)));
        // Subtract the damping filter's delay, which would make the pitch flat.
        let frames = rate.hertz() / self.frequency - pole / (1.0 - pole);
        [frames, if self.hollow { -feedback } else { feedback }, pole]
    }
}

pub struct Comb {
    rate: SampleRate,
    glide: ParameterSmoother<4>,
    lines: [FrameDelayLine; 2],
    damped: [f32; 2],
}

impl EffectUnit for Comb {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("String", "frequency=110 decay=1.2 damping=0.4 mix=0.25"),
        ("Pipe", "frequency=330 decay=0.2 damping=0.3 hollow=on"),
        ("Robot", "frequency=70 decay=0.4 mix=0.7"),
    ];

    fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            glide: ParameterSmoother::slow(rate),
            lines: FrameDelayLine::pair(1.0 / LOWEST, rate),
            damped: [0.0; 2],
        }
    }

    fn process(&mut self, settings: &Settings, _: &EffectContext, block: &mut Stereo) {
        let [frames, feedback, pole] = settings.controls(self.rate);
        let [frames, feedback, pole, mix] = self.glide.toward([frames, feedback, pole, settings.mix]);
        for ((side, line), damped) in block.iter_mut().zip(&mut self.lines).zip(&mut self.damped) {
            for (frame, sound) in side.iter_mut().enumerate() {
                *damped = between(line.tap(at(frames, frame)), *damped, at(pole, frame));
                let ringing = *damped * at(feedback, frame);
                line.push(*sound + ringing);
                *sound += ringing * at(mix, frame);
            }
        }
    }

    fn clear(&mut self) {
        self.glide.clear();
        self.lines.iter_mut().for_each(FrameDelayLine::clear);
        self.damped = [0.0; 2];
    }

    fn memory_frames(&self, settings: &Settings, _: f32) -> usize {
        (self.rate.hertz() / settings.frequency) as usize + 2
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        let [frames, feedback, pole] = settings.controls(picture::RATE);
        let mut picture = EffectGraph::spectrum(|_| 0.0);
        // Use a linear frequency axis. On a logarithmic one the upper peaks would be too close to draw.
        for [x, y] in &mut picture.points {
            let angle = -std::f32::consts::TAU * *x * 6.0 * settings.frequency / picture::RATE.hertz();
            let round = Complex32::cis(angle * frames) * feedback * (1.0 - pole)
                / (1.0 - Complex32::cis(angle) * pole);
            *y = (0.5 + decibels_of_gain((1.0 + settings.mix * round / (1.0 - round)).norm()) / 48.0)
                .clamp(0.0, 1.0);
        }
        picture.across =
            [1.0, 3.0, 5.0].map(|n: f32| (n / 6.0, format!("{:.0}", n * settings.frequency))).into();
        Some(picture)
    }
}
