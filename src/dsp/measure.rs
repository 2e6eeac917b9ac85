//! Measurements for tests.

use std::f64::consts::TAU;

pub fn rms(signal: &[f32]) -> f32 {
    let power: f64 = signal.iter().map(|&x| f64::from(x).powi(2)).sum();
    (power / signal.len() as f64).sqrt() as f32
}

pub fn peak(signal: &[f32]) -> f32 {
    signal.iter().fold(0.0, |peak, x| peak.max(x.abs()))
}

/// The largest step between neighbouring frames, which shows a click in a smooth sound.
pub fn largest_step(signal: &[f32]) -> f32 {
    signal.windows(2).fold(0.0, |step, pair| step.max((pair[1] - pair[0]).abs()))
}

/// The amplitude of each bin under a Blackman-Harris window, whose leakage is below -92 dB.
pub fn spectrum(signal: &[f32]) -> Vec<f32> {
    let length = signal.len() as f64;
    let window = |i: usize| {
        let angle = TAU * i as f64 / length;
        0.35875 - 0.48829 * angle.cos() + 0.14128 * (2.0 * angle).cos() - 0.01168 * (3.0 * angle).cos()
    };
    let mut input: Vec<f64> = signal.iter().enumerate().map(|(i, &x)| f64::from(x) * window(i)).collect();
    let fft = realfft::RealFftPlanner::new().plan_fft_forward(signal.len());
    let mut bins = fft.make_output_vec();
    fft.process(&mut input, &mut bins).unwrap();
    bins.iter().map(|bin| (bin.norm() * 2.0 / (0.35875 * length)) as f32).collect()
}

/// The frequency of the strongest partial.
pub fn frequency(signal: &[f32], rate: f32) -> f32 {
    let bins = spectrum(signal);
    let top = (1..bins.len() - 1).max_by(|&a, &b| bins[a].total_cmp(&bins[b])).unwrap();
    let [left, middle, right] = [top - 1, top, top + 1].map(|bin| bins[bin].ln());
    (top as f32 + 0.5 * (left - right) / (left - 2.0 * middle + right)) * rate / signal.len() as f32
}

/// The pitch of the strongest partial, as a fractional MIDI note number.
pub fn pitch(signal: &[f32], rate: f32) -> f32 {
    69.0 + 12.0 * (frequency(signal, rate) / 440.0).log2()
}
