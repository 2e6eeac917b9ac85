//! A sample that grains are taken from.

use super::Scan;
use crate::{
    dsp::{hertz_of_pitch, pitch, vector},
    sound::{recording::RecordingData, sampler::SampleWave},
};
use std::sync::Arc;

const OUTLINE: usize = 180;

pub struct GrainSample {
    sides: [Arc<SampleWave>; 2],
    /// The period in frames at the sample's root key, which defaults to middle C.
    root_period: f32,
    /// The measured period in frames, if the sample has a steady pitch.
    pub period: Option<f64>,
    /// The peak levels from start to end, for drawing.
    pub outline: Vec<f32>,
}

impl GrainSample {
    pub fn new(take: RecordingData) -> Result<Self, String> {
        let (left, right) = take
            .waves
            .first()
            .zip(take.waves.last())
            .filter(|(left, _)| left.len() > 0)
            .ok_or("holds no sound")?;
        let (sound, period) = (left.to_vec(), |pitch| left.rate as f32 / hertz_of_pitch(pitch));
        let heard = pitch::detect(&sound, left.rate);
        // The detected pitch is more exact than the file's root key, but can be an octave off.
        let heard = heard.filter(|heard| take.root.is_none_or(|root| (root - heard).abs() < 1.0));
        Ok(Self {
            sides: [left, right].map(Arc::clone),
            root_period: period(heard.or(take.root).unwrap_or(60.0)),
            period: heard.map(|pitch| period(pitch).into()),
            outline: sound.chunks(sound.len().div_ceil(OUTLINE)).map(vector::peak_of).collect(),
        })
    }

    pub fn frames(&self) -> f64 {
        self.sides[0].len() as f64
    }

    pub fn seconds(&self) -> f32 {
        self.frames() as f32 / self.sides[0].rate as f32
    }

    /// Sample frames per output frame, for a frequency in cycles per frame.
    pub fn step(&self, frequency: f32) -> f32 {
        frequency * self.root_period
    }

    /// The frame that a grain starts from, or `None` if the scan has left the sample. `chance` is from -1 to 1.
    pub fn place(&self, scan: &Scan, position: f32, scanned: f64, chance: f32) -> Option<f64> {
        let (frames, rate) = (self.frames(), f64::from(self.sides[0].rate));
        let place = f64::from(position) * frames + scanned * rate;
        let is_within = (0.0..=frames).contains(&place);
        let place = if is_within { place } else { scan.repeat.then_some(place.rem_euclid(frames))? };
        // Positions scattered past an end are reflected, so that grains do not pile up at the ends.
        let scattered = (place + f64::from(scan.scatter * chance) * rate).rem_euclid(2.0 * frames);
        Some(frames - (scattered - frames).abs())
    }

    /// The nearest position at which the waveform has this phase.
    pub fn in_step(&self, place: f64, phase: f32) -> f64 {
        self.period
            .map_or(place, |period| ((place / period - f64::from(phase)).round() + f64::from(phase)) * period)
    }

    /// Frames outside the sample read as silence.
    pub fn read(&self, side: usize, first: i64, out: &mut [f32]) {
        let wave = &self.sides[side];
        let [start, end] = [first, first + out.len() as i64].map(|edge| edge.clamp(0, wave.len() as i64));
        out.fill(0.0);
        if start < end {
            wave.read(start as usize, &mut out[(start - first) as usize..(end - first) as usize]);
        }
    }
}
