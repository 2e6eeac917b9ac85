//! The waveshaping source: a sine through a transfer curve. The index is the sine's amplitude.
//!
//! The curve's output is computed as harmonics and played as sines, which removes DC offset and aliasing exactly.

use super::{
    Layer, ModTarget,
    figure::{DrawableColumn, Ink, SourceFigure},
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
};
use crate::dsp::{
    BLOCK, Block, SILENCE, gain_of_decibels,
    parameter::{choices, parameters, sections},
    sines::Sines,
    vector::{COUNTING, LANES, Lanes, Vector, load, sine, vectorized},
};
use fearless_simd::prelude::*;
use std::array::from_fn;

const WEIGHTS: usize = 16;
const POINTS: usize = 17;
/// The number of SIMD vectors of harmonics. The curve is sampled at twice as many points as there are harmonics.
const GROUPS: usize = 2;
const NODES: usize = 2 * GROUPS * LANES;
/// Equals no real index, so the harmonics are computed anew.
const STALE_INDEX: f32 = -1.0;

choices! {
    pub enum TransferCurve {
        Chebyshev = "chebyshev",
        Drawn = "drawn",
    }
}

parameters! {
    pub struct ShaperSettings {
        /// At full index, the Chebyshev curve gives exactly the weighted harmonics.
        curve: TransferCurve = TransferCurve::Chebyshev;
        /// Amplitude of the sine that drives the curve. Try routing an envelope to it.
        index: f32 = 1.0, 0.01..=1.0, "", Logarithmic;
        /// Loudness compensation. At 1 the index changes only the timbre.
        steady: f32 = 0.0, 0.0..=1.0, "";
    }
}

parameters! {
    pub struct HarmonicWeight {
        weight: f32 = 0.0, -1.0..=1.0, "";
    }
}

parameters! {
    pub struct TransferPoint {
        output: f32 = 0.0, -1.0..=1.0, "";
    }
}

#[derive(Clone, Debug)]
pub struct Waveshaping {
    shaper: ShaperSettings,
    weights: [HarmonicWeight; WEIGHTS],
    /// Evenly spaced over inputs from -1 to 1.
    points: [TransferPoint; POINTS],
}

impl Default for Waveshaping {
    fn default() -> Self {
        Self {
            shaper: ShaperSettings::default(),
            weights: from_fn(|index| HarmonicWeight { weight: f32::from(index == 0) }),
            points: from_fn(|index| TransferPoint { output: 2.0 * index as f32 / (POINTS - 1) as f32 - 1.0 }),
        }
    }
}

sections!(Waveshaping { "shaper" => shaper, } rows { "harmonic" => weights; WEIGHTS, "point" => points; POINTS, });

#[derive(Clone, Debug)]
pub struct WaveshapingVoice {
    sines: Sines<GROUPS>,
    levels: [Lanes; GROUPS],
    index: f32,
    /// The phase in cycles, and the frequency in cycles per frame.
    phase: f32,
    frequency: f32,
}

impl Waveshaping {
    /// Applies the transfer curve to inputs from -1 to 1.
    #[inline(always)]
    fn shape(&self, inputs: &Lanes) -> Lanes {
        if self.shaper.curve == TransferCurve::Drawn {
            return inputs.map(|input| {
                let place = (input + 1.0) * 0.5 * (POINTS - 1) as f32;
                let index = (place as usize).min(POINTS - 2);
                let (from, to) = (self.points[index].output, self.points[index + 1].output);
                from + (to - from) * (place - index as f32)
            });
        }
        let (mut before, mut now, mut sum) = ([1.0; LANES], *inputs, [0.0; LANES]);
        for HarmonicWeight { weight } in &self.weights {
            for lane in 0..LANES {
                sum[lane] += weight * now[lane];
                (before[lane], now[lane]) = (now[lane], 2.0 * inputs[lane] * now[lane] - before[lane]);
            }
        }
        sum
    }

    /// The cosine transform of half a cycle of the output.
    #[inline(always)]
    fn harmonics<S: Simd>(&self, simd: S, index: f32) -> [Lanes; GROUPS] {
        let mut sums = [Vector::splat(simd, 0.0); GROUPS * LANES];
        for first in (0..NODES).step_by(LANES) {
            let cosine =
                sine(simd, (load(simd, &COUNTING) + (first as f32 + 0.5)).mul_add(0.5 / NODES as f32, 0.25));
            let output = load(simd, &self.shape(&(cosine * index).to_array())) * (2.0 / NODES as f32);
            let (mut before, mut now) = (output, output * cosine);
            for sum in &mut sums {
                *sum += now;
                (before, now) = (now, (cosine + cosine).mul_sub(now, before));
            }
        }
        let mut levels = [[0.0; LANES]; GROUPS];
        for (level, sum) in levels.as_flattened_mut().iter_mut().zip(sums) {
            *level = sum.reduce_sum();
        }
        levels
    }

    fn levels(&self, index: f32) -> [Lanes; GROUPS] {
        /// Limits the loudness compensation when the curve is flat over the sine's range.
        const LEAST_SIZE: f32 = 0.02;
        let levels = vectorized!(simd => self.harmonics(simd, index));
        let size = levels.as_flattened().iter().map(|level| level * level).sum::<f32>().sqrt();
        let gain = size.max(LEAST_SIZE).powf(-self.shaper.steady);
        levels.map(|group| group.map(|level| level * gain))
    }
}

impl SynthMethod for Waveshaping {
    type Voice = WaveshapingVoice;
    const NAME: &str = "waveshaping";
    const TITLE: &str = "Waveshaping";
    const TARGETS: &[ModTarget] = &[ModTarget::Index];
    const STARTER_PATCH: &str = "shaper index=0.4 steady=0.8\nharmonic2 weight=0.3\nharmonic3 weight=-0.4\nharmonic5 weight=0.25\n\
                         harmonic7 weight=-0.15\nenv1 decay=2\nroute from=env1 to=index amount=8";

    fn start(&self, _: &VoiceStartContext) -> WaveshapingVoice {
        let none = Default::default();
        WaveshapingVoice {
            sines: Sines::new(none),
            levels: none,
            index: STALE_INDEX,
            phase: -0.25,
            frequency: 0.0,
        }
    }

    fn update_controls(&self, voice: &mut WaveshapingVoice, controls: &VoiceControls) {
        voice.frequency = controls.frequency();
        let index = (self.shaper.index * gain_of_decibels(controls.offsets[ModTarget::Index])).min(1.0);
        if index != voice.index {
            (voice.index, voice.levels) = (index, self.levels(index));
        }
    }

    fn advance(voice: &mut WaveshapingVoice, audibility: f32) {
        voice.sines.audibility = audibility;
    }

    fn render(voice: &mut WaveshapingVoice, _: &Layer, _: &mut SourceBuffers, out: &mut Block) {
        let ratios: [Lanes; GROUPS] = from_fn(|group| COUNTING.map(|lane| lane + (group * LANES + 1) as f32));
        voice.sines.phases = ratios.map(|group| group.map(|ratio| ratio * voice.phase + 0.25));
        *out = SILENCE;
        voice.sines.add_to(out, voice.frequency, &ratios, &voice.levels);
        voice.phase = (voice.phase + voice.frequency * BLOCK as f32).fract();
    }

    fn inherit(voice: &mut WaveshapingVoice, old: &WaveshapingVoice) {
        voice.phase = old.phase;
    }

    fn follow_settings(&self, voice: &mut WaveshapingVoice, _: &VoiceStartContext) {
        voice.index = STALE_INDEX;
    }

    fn figure(&self, _: &Layer) -> Option<SourceFigure> {
        let is_drawn = self.shaper.curve == TransferCurve::Drawn;
        let mut figure = SourceFigure::new(if is_drawn {
            "Transfer curve: draw to edit"
        } else {
            "Harmonics: draw their weights"
        });
        let output = |input: f32| self.shape(&[input; LANES])[0];
        let size = (0..=200).map(|step| output(step as f32 / 100.0 - 1.0).abs()).fold(1.0, f32::max);
        let place = |input: f32| [0.5 + 0.5 * input, 0.5 + 0.5 * output(input) / size];
        figure.line(Ink::Faint, [[0.0, 0.5], [1.0, 0.5]]);
        figure.curve(Ink::Faint, 192, |x| place(2.0 * x - 1.0));
        if is_drawn {
            figure.curve(Ink::Strong, 192, |x| place((2.0 * x - 1.0) * self.shaper.index));
            let column = |index| DrawableColumn {
                x: index as f32 / (POINTS - 1) as f32,
                section: format!("point{}", index + 1),
                name: "output",
            };
            figure.columns.extend((0..POINTS).map(column));
        } else {
            figure.rows(["harmonic", "weight"], 0.5, self.weights.iter().map(|own| 0.5 + 0.5 * own.weight));
        }
        Some(figure)
    }
}

#[cfg(test)]
mod tests;
