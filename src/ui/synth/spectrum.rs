//! The spectrum analyser for the master output.

use crate::{
    app::Workstation,
    dsp::decibels_of_gain,
    ui::{
        theme,
        widgets::paint::{Paint, TextPen},
    },
};
use iced::{Point, widget::canvas::Frame};
use realfft::RealFftPlanner;
use std::f32::consts::PI;

const BANDS: usize = 240;
const LOWEST_HERTZ: f32 = 30.0;
const HIGHEST_HERTZ: f32 = 20_000.0;
const RANGE_DECIBELS: f32 = 90.0;
const FALL_DECIBELS_A_SECOND: f32 = 120.0;

pub struct SpectrumView {
    planner: RealFftPlanner<f32>,
    /// The lit fraction of the height, for each band.
    heights: [f32; BANDS],
}

impl Default for SpectrumView {
    fn default() -> Self {
        Self { planner: RealFftPlanner::new(), heights: [0.0; BANDS] }
    }
}

fn share_of(hertz: f32) -> f32 {
    (hertz / LOWEST_HERTZ).log(HIGHEST_HERTZ / LOWEST_HERTZ)
}

impl SpectrumView {
    pub fn advance(&mut self, station: &Workstation, seconds: f32) {
        let player = station.player();
        self.take(player.remote().latest_output(), player.output().rate.hertz(), seconds);
    }

    fn take(&mut self, mut signal: Vec<f32>, rate: f32, seconds: f32) {
        let (size, transform) = (signal.len() as f32, self.planner.plan_fft_forward(signal.len()));
        // A Hann window, scaled so that a full-scale sine is 0 dB.
        signal
            .iter_mut()
            .zip(0..)
            .for_each(|(sample, index)| *sample *= (PI * index as f32 / size).sin().powi(2) * 4.0 / size);
        let mut bins = transform.make_output_vec();
        if transform.process(&mut signal, &mut bins).is_err() {
            return;
        }
        let bin = |band: f32| {
            (LOWEST_HERTZ * (HIGHEST_HERTZ / LOWEST_HERTZ).powf(band / BANDS as f32) * size / rate).round()
                as usize
        };
        for (band, height) in self.heights.iter_mut().enumerate() {
            let (first, next) = (bin(band as f32 - 0.5), bin(band as f32 + 0.5));
            let peak =
                bins.iter().take(next.max(first + 1)).skip(first).map(|bin| bin.norm()).fold(0.0, f32::max);
            let fallen = *height - FALL_DECIBELS_A_SECOND / RANGE_DECIBELS * seconds;
            *height = (1.0 + decibels_of_gain(peak) / RANGE_DECIBELS).max(fallen).clamp(0.0, 1.0);
        }
    }

    pub fn is_lit(&self) -> bool {
        self.heights.iter().any(|&height| height > 0.0)
    }

    pub fn paint(&self, frame: &mut Frame) {
        let point = |(band, height): (usize, &f32)| {
            Point::new(frame.width() * band as f32 / BANDS as f32, frame.height() * (1.0 - height))
        };
        let line: Vec<_> = self.heights.iter().enumerate().map(point).collect();
        if self.is_lit() {
            // The software renderer repaints only within what was drawn, and a stroke reaches beyond its path.
            frame.clear(iced::Color::TRANSPARENT);
            frame.shade_below(&line, frame.height(), theme::green().scale_alpha(0.3));
            frame.polyline(&line, theme::green());
        }
    }
}

pub fn paint_scale(frame: &mut Frame) {
    const TITLE_WIDTH: f32 = 62.0;
    frame.clear(theme::well());
    TextPen::new(9.5, theme::muted()).bold().write(frame, Point::new(6.0, 9.0), "SPECTRUM");
    for (hertz, name) in [(100.0, "100 Hz"), (1000.0, "1 kHz"), (10_000.0, "10 kHz")] {
        let x = frame.width() * share_of(hertz);
        frame.vertical(x, theme::line());
        let pen = TextPen::new(9.5, theme::muted());
        if x > TITLE_WIDTH && x + 4.0 + pen.width(name) <= frame.width() {
            pen.write(frame, Point::new(x + 4.0, 9.0), name);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_stands_at_its_frequency_and_level() {
        let mut spectrum = SpectrumView::default();
        spectrum.take((0..4096).map(|frame| 0.1 * (PI * frame as f32 / 16.0).sin()).collect(), 48_000.0, 0.0);
        let (band, height) = spectrum.heights.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
        assert!((band as f32 - share_of(1500.0) * BANDS as f32).abs() < 1.0);
        assert!(((height - 1.0) * RANGE_DECIBELS + 20.0).abs() < 0.1);
    }
}
