//! Short-time Fourier transform with a Hann window.

use realfft::{RealFftPlanner, RealToComplex, num_complex::Complex32};
use std::{f32::consts::PI, sync::Arc};

pub struct Stft {
    pub window: Vec<f32>,
    transform: Arc<dyn RealToComplex<f32>>,
}

impl Stft {
    pub fn new(size: usize) -> Self {
        let window = (0..size).map(|index| (PI * index as f32 / size as f32).sin().powi(2)).collect();
        Self { window, transform: RealFftPlanner::new().plan_fft_forward(size) }
    }

    /// The spectrum of the window centred on frame `middle`. The sound is zero-padded at both ends.
    pub fn at(&self, sound: &[f32], middle: i64) -> Vec<Complex32> {
        let frames = (middle - self.window.len() as i64 / 2..)
            .map(|at| sound.get(at as usize).copied().unwrap_or(0.0));
        let (mut wave, mut bins) = (
            Vec::from_iter(self.window.iter().zip(frames).map(|(weight, value)| weight * value)),
            self.transform.make_output_vec(),
        );
        // This cannot fail, because the buffer lengths match the plan.
        _ = self.transform.process(&mut wave, &mut bins);
        bins
    }
}
