//! The channel vocoder: the side-chain's level in each of sixteen bands shapes the track.

use super::{
    EffectContext, EffectUnit,
    dynamics::settling_frames,
    glide::{ParameterSmoother, amplify, at, blend, share},
};
use crate::dsp::{
    Block, Ramp, SILENCE, SampleRate, Stereo,
    filter::{FilterResponse, FilterShape, FilterSlope, SvfLanes, VoiceFilter},
    gain_of_decibels,
    noise::Noise,
    parameter::parameters,
    vector::{Columns, LANES, Lanes, load, vectorized},
};
use fearless_simd::prelude::*;
use std::array::from_fn;

parameters! {
    pub struct Settings {
        attack: f32 = 4.0, 0.5..=100.0, "ms", Logarithmic;
        release: f32 = 40.0, 5.0..=1000.0, "ms", Logarithmic;
        /// Width of each band. Narrow bands ring, and wide ones blur.
        width: f32 = 0.4, 0.1..=1.0, "oct", Logarithmic;
        /// Shifts the formants up or down.
        formant: f32 = 0.0, -12.0..=12.0, "st";
        /// Noise added to the track, which makes consonants clearer.
        breath: f32 = 0.0, 0.0..=1.0, "";
        /// Gain of the wet signal.
        gain: f32 = 0.0, -24.0..=24.0, "dB";
        mix: f32 = 1.0, 0.0..=1.0, "";
    }
}

const LOWEST_HERTZ: f32 = 125.0;
const OCTAVES_APART: f32 = 0.4;
/// Makeup gain, needed because the product of two quiet bands is quieter than either.
const MAKEUP: f32 = 12.0;

fn shape(octaves: f32) -> FilterShape {
    let q = FilterShape::q_of_octaves(octaves);
    FilterShape { mode: FilterResponse::BandPass, slope: FilterSlope::TwentyFour, q, ..Default::default() }
}

struct VocoderFilterBank([VoiceFilter; LANES]);

impl VocoderFilterBank {
    fn tune(&mut self, shape: &FilterShape, shift: f32, rate: SampleRate) {
        for (band, filter) in self.0.iter_mut().enumerate() {
            filter.reshape(shape);
            filter.tune(LOWEST_HERTZ, band as f32 * OCTAVES_APART + shift, rate);
        }
    }

    fn split(&mut self, block: &Block) -> Columns {
        let (mut bands, mut lanes) = (block.map(|frame| [frame; LANES]), SvfLanes::default());
        for pass in 0..2 {
            let stages = self.0.iter().filter_map(|filter| filter.stages[pass].as_ref());
            stages.enumerate().for_each(|(band, stage)| lanes.gather(band, stage));
            lanes.run(&mut bands);
            let stages = self.0.iter_mut().filter_map(|filter| filter.stages[pass].as_mut());
            stages.enumerate().for_each(|(band, stage)| lanes.scatter(band, stage));
        }
        bands
    }
}

pub struct Vocoder {
    rate: SampleRate,
    tuning: ParameterSmoother<2>,
    amounts: ParameterSmoother<3>,
    modulator: VocoderFilterBank,
    carriers: [VocoderFilterBank; 2],
    levels: Lanes,
    noise: Noise,
}

impl Vocoder {
    /// Retunes the filter banks. A change of width makes their output level jump, so this returns a gain ramp
    /// that smooths the jump.
    fn tune(&mut self, settings: &Settings) -> Ramp {
        let [width, shift] = self.tuning.toward([settings.width, settings.formant / 12.0]);
        if self.tuning.has_moved {
            let shape = shape(width.to);
            self.modulator.tune(&shape, 0.0, self.rate);
            self.carriers.iter_mut().for_each(|bank| bank.tune(&shape, shift.to, self.rate));
        }
        Ramp { from: width.from / width.to, to: 1.0 }
    }

    /// The envelope of each band of the side-chain. Adjacent bands are out of phase where they cross, so every
    /// second envelope is inverted.
    fn envelopes(&mut self, [left, right]: &Stereo, settings: &Settings) -> Columns {
        let [rise, fall] =
            [settings.attack, settings.release].map(|time| share(1000.0 / self.rate.hertz(), time));
        let mut bands = self.modulator.split(&from_fn(|frame| (left[frame] + right[frame]) / 2.0));
        let signs: Lanes = from_fn(|band| if band % 2 == 0 { 1.0 } else { -1.0 });
        vectorized!(simd => {
            let mut levels = load(simd, &self.levels);
            for frame in &mut bands {
                let gap = load(simd, frame).abs() - levels;
                levels += gap.max(0.0) * rise + gap.min(0.0) * fall;
                (levels * load(simd, &signs)).store_array(frame);
            }
            self.levels = levels.to_array();
        });
        bands
    }

    fn apply_envelopes(&mut self, carrier: &Stereo, envelopes: &Columns, breath: Ramp) -> Stereo {
        from_fn(|side| {
            let noisy = from_fn(|frame| carrier[side][frame] + self.noise.next() * at(breath, frame));
            let bands = self.carriers[side].split(&noisy);
            from_fn(|frame| {
                bands[frame].iter().zip(&envelopes[frame]).map(|(band, level)| band * level).sum()
            })
        })
    }
}

impl EffectUnit for Vocoder {
    type Settings = Settings;
    const HAS_SIDE_CHAIN: bool = true;
    const PRESETS: &[(&str, &str)] = &[
        ("Clear speech", "attack=2 release=20 breath=0.3"),
        ("Choir", "attack=40 release=400 width=0.6"),
        ("Small robot", "width=0.2 formant=5 gain=6"),
    ];

    fn new(rate: SampleRate) -> Self {
        let bank = || VocoderFilterBank([VoiceFilter::new(&shape(1.0)); LANES]);
        Self {
            rate,
            tuning: ParameterSmoother::new(rate),
            amounts: ParameterSmoother::new(rate),
            modulator: bank(),
            carriers: [bank(), bank()],
            levels: [0.0; LANES],
            noise: Noise::new(1),
        }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, block: &mut Stereo) {
        let (gain, mix) =
            (MAKEUP * gain_of_decibels(settings.gain), context.key.map_or(0.0, |_| settings.mix));
        let [breath, gain, mix] = self.amounts.toward([0.25 * settings.breath, gain, mix]);
        if mix.is_zero() {
            self.levels = [0.0; LANES];
            return;
        }
        let levelling = self.tune(settings);
        let envelopes = self.envelopes(context.key.unwrap_or(&[SILENCE; 2]), settings);
        let mut wet = self.apply_envelopes(block, &envelopes, breath);
        amplify(&mut wet, levelling);
        amplify(&mut wet, gain);
        blend(block, &wet, mix);
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }

    fn memory_frames(&self, settings: &Settings, _: f32) -> usize {
        settling_frames(settings.release, self.rate)
    }
}
