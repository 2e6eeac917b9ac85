//! The parametric equaliser.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    band::{CutFilters, HIGHEST, LOWEST, StereoSvf, SvfCoefficients},
    glide::{ParameterSmoother, amplify},
    picture,
};
use crate::dsp::{SampleRate, Stereo, gain_of_decibels, parameter::parameters};

parameters! {
    pub struct Settings {
        /// 12 dB per octave. Off at the minimum.
        low_cut: f32 = LOWEST, LOWEST..=2000.0, "Hz", Logarithmic;
        /// Frequency at which the low shelf has half its gain.
        low_freq: f32 = 100.0, 20.0..=2000.0, "Hz", Logarithmic;
        low_gain: f32 = 0.0, -24.0..=24.0, "dB";
        freq_1: f32 = 250.0, 20.0..=20000.0, "Hz", Logarithmic;
        gain_1: f32 = 0.0, -24.0..=24.0, "dB";
        /// Bandwidth, measured at half the gain.
        width_1: f32 = 1.0, 0.05..=4.0, "oct", Logarithmic;
        freq_2: f32 = 1000.0, 20.0..=20000.0, "Hz", Logarithmic;
        gain_2: f32 = 0.0, -24.0..=24.0, "dB";
        /// Bandwidth, measured at half the gain.
        width_2: f32 = 1.0, 0.05..=4.0, "oct", Logarithmic;
        freq_3: f32 = 4000.0, 20.0..=20000.0, "Hz", Logarithmic;
        gain_3: f32 = 0.0, -24.0..=24.0, "dB";
        /// Bandwidth, measured at half the gain.
        width_3: f32 = 1.0, 0.05..=4.0, "oct", Logarithmic;
        /// Frequency at which the high shelf has half its gain.
        high_freq: f32 = 8000.0, 500.0..=20000.0, "Hz", Logarithmic;
        high_gain: f32 = 0.0, -24.0..=24.0, "dB";
        /// 12 dB per octave. Off at the maximum.
        high_cut: f32 = HIGHEST, 200.0..=HIGHEST, "Hz", Logarithmic;
        output: f32 = 0.0, -24.0..=24.0, "dB";
    }
}

const BANDS: usize = 5;

impl Settings {
    /// Each band's frequency (as log2 of hertz), gain and bandwidth.
    fn bands(&self) -> [[f32; 3]; BANDS] {
        [
            [self.low_freq.log2(), self.low_gain, 0.0],
            [self.freq_1.log2(), self.gain_1, self.width_1],
            [self.freq_2.log2(), self.gain_2, self.width_2],
            [self.freq_3.log2(), self.gain_3, self.width_3],
            [self.high_freq.log2(), self.high_gain, 0.0],
        ]
    }
}

fn shape(band: usize, [octaves, gain, width]: [f32; 3], rate: SampleRate) -> SvfCoefficients {
    match band {
        0 => SvfCoefficients::low_shelf(octaves.exp2(), gain, rate),
        1..=3 => SvfCoefficients::peak(octaves.exp2(), gain, width, rate),
        _ => SvfCoefficients::high_shelf(octaves.exp2(), gain, rate),
    }
}

pub struct Eq {
    rate: SampleRate,
    cuts: CutFilters,
    bands: [(ParameterSmoother<3>, SvfCoefficients, StereoSvf); BANDS],
    output: ParameterSmoother<1>,
}

impl EffectUnit for Eq {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Clear the mud", "low_cut=70 freq_1=300 gain_1=-4 width_1=1.4"),
        ("Presence and air", "freq_3=3500 gain_3=2.5 high_freq=10000 high_gain=4"),
        ("Warm", "low_freq=180 low_gain=3 high_freq=6000 high_gain=-3"),
        ("Telephone", "low_cut=400 freq_2=1500 gain_2=6 width_2=1.5 high_cut=3000"),
    ];

    fn new(rate: SampleRate) -> Self {
        let bands = std::array::from_fn(|_| {
            (ParameterSmoother::new(rate), SvfCoefficients::FLAT, StereoSvf::default())
        });
        Self { rate, cuts: CutFilters::new(rate), bands, output: ParameterSmoother::new(rate) }
    }

    fn process(&mut self, settings: &Settings, _: &EffectContext, block: &mut Stereo) {
        self.cuts.run(settings.low_cut, settings.high_cut, block);
        for (index, ((glide, now, band), targets)) in self.bands.iter_mut().zip(settings.bands()).enumerate()
        {
            let controls = glide.toward(targets);
            if glide.has_moved {
                *now = shape(index, controls.map(|ramp| ramp.to), self.rate);
            }
            band.run(now, block);
        }
        amplify(block, self.output.toward([gain_of_decibels(settings.output)])[0]);
    }

    fn clear(&mut self) {
        *self = Self::new(self.rate);
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        let rate = picture::RATE;
        let bands = settings.bands().into_iter().enumerate().map(|(index, band)| shape(index, band, rate));
        let shapes: Vec<SvfCoefficients> =
            bands.chain(CutFilters::shapes(settings.low_cut, settings.high_cut, rate)).collect();
        Some(EffectGraph::spectrum(|hertz| {
            shapes.iter().fold(settings.output, |sum, shape| sum + shape.decibels_at(hertz, rate))
        }))
    }
}
