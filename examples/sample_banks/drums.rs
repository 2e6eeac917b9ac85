//! The drums, as sums of fading modes and bands of noise. `force` is 1 for a hard hit.

use crate::signal::{Chance, Filter, ease, gain, scale};
use std::f64::consts::TAU;

pub const RATE: f64 = 44_100.0;

pub struct Hit {
    frames: Vec<f64>,
    chance: Chance,
}

/// Falls by 60 dB in `seconds`.
fn fading(seconds: f64) -> impl Fn(f64) -> f64 {
    move |time| gain(-60.0 * time / seconds)
}

impl Hit {
    pub fn new(seconds: f64, seed: u64) -> Self {
        Self { frames: vec![0.0; (seconds * RATE) as usize], chance: Chance(seed) }
    }

    fn add(&mut self, mut value: impl FnMut(f64) -> f64) {
        self.frames.iter_mut().enumerate().for_each(|(frame, sum)| *sum += value(frame as f64 / RATE));
    }

    /// A skin is tighter while it is stretched, so its modes start sharp by `bend` and settle.
    fn skin(&mut self, hertz: f64, (bend, settling): (f64, f64), modes: &[(f64, f64, f64)]) {
        for &(ratio, level, seconds) in modes {
            let (level, fade) = (level * self.chance.between(0.9, 1.1), fading(seconds));
            self.add(|time| {
                let warped = time + bend * settling * (1.0 - (-time / settling).exp());
                level * fade(time) * (TAU * hertz * ratio * warped).sin()
            });
        }
    }

    fn noise(&mut self, (low, high): (f64, f64), level: f64, envelope: impl Fn(f64) -> f64) {
        let (mut above, mut below) = (Filter::new(low / RATE), Filter::new(high / RATE));
        let mut chance = Chance(self.chance.between(0.0, 1e9) as u64);
        self.add(|time| level * envelope(time) * below.split(above.split(chance.between(-1.0, 1.0)).1).0);
    }

    /// Modes scattered over a band, of which the higher fade sooner. `plate` seeds their pitches, so
    /// that all hits on one cymbal share them.
    fn metal(&mut self, plate: u64, count: usize, (low, high): (f64, f64), level: f64, seconds: f64) {
        let mut plate = Chance(plate);
        for _ in 0..count {
            let hertz = plate.between(low.sqrt(), high.sqrt()).powi(2);
            let fade = fading(seconds * plate.between(0.6, 1.2) * (low / hertz).powf(0.25));
            let level = level * self.chance.between(0.2, 1.0) / (count as f64).sqrt();
            let phase = self.chance.phase();
            self.add(|time| level * fade(time) * (TAU * hertz * time + phase).sin());
        }
    }

    fn saturate(&mut self, drive: f64) {
        self.frames.iter_mut().for_each(|value| *value = (*value * drive).tanh());
    }

    /// Without offset, from silence to silence, and with its peak at `decibels`.
    pub fn finish(mut self, decibels: f64) -> Vec<f64> {
        let (mut rumble, length) = (Filter::new(22.0 / RATE), self.frames.len() as f64);
        for (frame, value) in self.frames.iter_mut().enumerate() {
            let edges = ease(frame as f64 / 10.0) * ease((length - 1.0 - frame as f64) / (0.3 * length));
            *value = rumble.split(*value).1 * edges;
        }
        let peak = self.frames.iter().fold(0.0, |peak, value| value.abs().max(peak));
        scale(&mut self.frames, gain(decibels) / peak);
        self.frames
    }

    pub fn kick(&mut self, force: f64) {
        self.skin(51.0, (2.6 * force, 0.018), &[(1.0, 1.0, 0.55), (1.6, 0.25, 0.16), (2.3, 0.15, 0.09)]);
        self.saturate(0.7 + force);
        self.noise((1200.0, 2000.0 + 3500.0 * force), 0.7 * force, fading(0.03));
    }

    pub fn snare(&mut self, force: f64) {
        let head =
            [(1.0, 0.8, 0.24), (1.59, 0.4, 0.18), (1.83, 0.3, 0.26), (2.3, 0.2, 0.12), (2.92, 0.15, 0.1)];
        self.skin(184.0, (0.35 * force, 0.012), &head);
        self.noise((1500.0, 5000.0 + 4500.0 * force), 0.5 + 0.5 * force, fading(0.26 + 0.12 * force));
        self.noise((400.0, 3000.0), 1.2 * force, fading(0.07));
        self.saturate(0.5 + 0.7 * force);
    }

    pub fn tom(&mut self, hertz: f64) {
        let ring = 0.85 * (100.0 / hertz).sqrt();
        let head = [(1.0, 1.0, ring), (1.52, 0.35, 0.5 * ring), (2.02, 0.2, 0.35 * ring), (2.6, 0.12, 0.15)];
        self.skin(hertz, (0.3, 0.06), &head);
        self.noise((500.0, 4500.0), 0.7, fading(0.06));
        self.saturate(0.9);
    }

    pub fn rim(&mut self) {
        self.skin(
            440.0,
            (0.1, 0.004),
            &[(1.0, 0.7, 0.09), (1.9, 0.5, 0.06), (3.8, 0.8, 0.06), (5.7, 0.4, 0.03)],
        );
        self.noise((1500.0, 8000.0), 1.0, fading(0.025));
    }

    /// Several hands, not quite together, and the room after the last.
    pub fn clap(&mut self) {
        for (start, level, seconds) in
            [(0.0, 0.7, 0.04), (0.009, 0.8, 0.04), (0.02, 0.9, 0.04), (0.029, 1.0, 0.3)]
        {
            let fade = fading(seconds);
            self.noise((850.0, 2600.0), level, |time| if time < start { 0.0 } else { fade(time - start) });
        }
    }

    pub fn hat(&mut self, seconds: f64) {
        self.metal(1, 160, (4500.0, 15_000.0), 1.0, seconds);
        self.metal(2, 24, (450.0, 4000.0), 0.2, 0.6 * seconds);
        self.noise((7000.0, 15_000.0), 0.7, fading(0.8 * seconds));
        self.noise((2500.0, 9000.0), 0.8, fading(0.02));
    }

    pub fn pedal_hat(&mut self) {
        self.metal(1, 160, (4500.0, 15_000.0), 0.7, 0.14);
        self.noise((900.0, 6000.0), 1.0, |time| ease(time / 0.006) * fading(0.07)(time));
    }

    pub fn ride(&mut self, bell: f64) {
        self.metal(3, 300, (2800.0, 14_000.0), 0.6, 3.6);
        self.metal(4, 70, (320.0, 3000.0), 0.2, 5.0);
        self.metal(5, 9, (700.0, 6500.0), bell, 3.0);
        self.metal(6, 60, (4500.0, 13_000.0), 0.9, 0.35);
        self.noise((4000.0, 13_000.0), 0.9, fading(0.03));
    }

    pub fn crash(&mut self) {
        self.metal(7, 450, (2200.0, 14_000.0), 1.0, 3.6);
        self.metal(8, 90, (330.0, 2400.0), 0.45, 3.0);
        // A crash blooms: its energy takes a moment to climb to the highest modes.
        self.noise((3500.0, 12_000.0), 1.3, |time| ease(time / 0.04) * fading(2.2)(time));
        self.noise((500.0, 6000.0), 1.5, fading(0.25));
    }
}
