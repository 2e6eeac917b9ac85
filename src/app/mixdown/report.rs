//! Measures the length, peak and loudness of a mixdown.

use crate::{
    dsp::{
        SampleRate, decibels_of_gain,
        loudness::{KWeighting, Loudness},
        vector,
    },
    song::clock_time,
};
use ebur128::{EbuR128, Mode};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MixdownReport {
    pub seconds: f64,
    pub peak: f32,
    /// The inter-sample peak. It is slow to measure, so it is present only when a ceiling needs it.
    pub true_peak: Option<f32>,
    /// `None` for silence.
    pub lufs: Option<f32>,
    /// How far the ceiling kept the mix below the target loudness, in LU.
    pub shortfall: f32,
}

impl fmt::Display for MixdownReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} long, ", clock_time(self.seconds, 0))?;
        if self.peak == 0.0 {
            return write!(f, "silent");
        }
        write!(f, "peak {:.1} dB", decibels_of_gain(self.peak))?;
        self.true_peak.iter().try_for_each(|&peak| write!(f, " ({:.1} dBTP)", decibels_of_gain(peak)))?;
        self.lufs.iter().try_for_each(|lufs| write!(f, ", {lufs:.1} LUFS"))?;
        if self.shortfall < 0.05 {
            return Ok(());
        }
        write!(
            f,
            "; {:.1} LU below target because of the ceiling; add a limiter to the master",
            self.shortfall
        )
    }
}

pub struct MixdownMeter {
    rate: SampleRate,
    frames: usize,
    peak: f32,
    weighting: KWeighting,
    loudness: Loudness,
    true_peak: Option<EbuR128>,
}

impl MixdownMeter {
    pub fn new(rate: SampleRate, finds_true_peak: bool) -> Self {
        let true_peak = finds_true_peak.then(|| EbuR128::new(2, rate.0, Mode::TRUE_PEAK).ok()).flatten();
        Self {
            rate,
            frames: 0,
            peak: 0.0,
            weighting: KWeighting::new(rate),
            loudness: Loudness::default(),
            true_peak,
        }
    }

    pub fn hear(&mut self, frames: &[[f32; 2]]) {
        (self.frames, self.peak) =
            (self.frames + frames.len(), self.peak.max(vector::peak_of(frames.as_flattened())));
        self.weighting.hear(frames, |power| self.loudness.0.push(power));
        self.true_peak.take_if(|meter| meter.add_frames_f32(frames.as_flattened()).is_err());
    }

    /// The measurements after applying `gain`.
    pub fn report(&self, gain: f32) -> MixdownReport {
        let true_peak = |meter: &EbuR128| {
            gain * (0..2).filter_map(|side| meter.true_peak(side).ok()).fold(0.0, f64::max) as f32
        };
        MixdownReport {
            seconds: self.frames as f64 / f64::from(self.rate.0),
            peak: gain * self.peak,
            true_peak: self.true_peak.as_ref().map(true_peak),
            lufs: self.loudness.integrated().map(|lufs| lufs + decibels_of_gain(gain)),
            shortfall: 0.0,
        }
    }
}
