//! Glass Choir: a vowel sung by many. Each harmonic is a narrow cluster of sines that all fit the
//! loop a whole number of times, so the sound shimmers and the loop has no seam.

use crate::{
    Outcome,
    signal::{Chance, Filter, ease, gain, scale},
    wav::{self, Sustain},
};
use realfft::{RealFftPlanner, num_complex::Complex};
use std::{fmt::Write, fs, ops::RangeInclusive, path::Path};

/// Voices have little above 10 kHz, and the bytes are better spent on a long stereo loop.
const RATE: f64 = 24_000.0;
const HIGHEST_HERTZ: f64 = 10_000.0;
const ONSET_FRAMES: usize = 4_800;
const LOOP_SECONDS: f64 = 1.85;
const ROOTS: RangeInclusive<u8> = 36..=84;
const KEYS_APART: u8 = 6;
/// How far the singers stray from the pitch, as a share of it: about 11 cents.
const SPREAD: f64 = 0.0065;
const MEAN_DECIBELS: f64 = -17.0;

struct Dynamic {
    name: &'static str,
    /// Decibels an octave.
    tilt: f64,
    /// The hertz, width and height of each.
    formants: [(f64, f64, f64); 4],
    onset_seconds: f64,
    opcodes: &'static str,
}

const DYNAMICS: [Dynamic; 2] = [
    Dynamic {
        name: "pp",
        tilt: -11.0,
        formants: [(380.0, 130.0, 2.0), (800.0, 130.0, 2.0), (2700.0, 220.0, 4.0), (5600.0, 900.0, 2.0)],
        onset_seconds: 0.16,
        opcodes: "hivel=109 xfout_lovel=50 xfout_hivel=110",
    },
    Dynamic {
        name: "ff",
        tilt: -8.0,
        formants: [(680.0, 150.0, 3.5), (1100.0, 150.0, 3.5), (2900.0, 300.0, 6.0), (6200.0, 1100.0, 2.5)],
        onset_seconds: 0.07,
        opcodes: "lovel=51 xfin_lovel=50 xfin_hivel=110",
    },
];

const HEADER: &str = "\
// Glass Choir. Soft playing sings \"oo\", and hard playing opens to \"ah\".
// The two layers are in phase with each other, so they cross by gain and not by power.

<global> loop_mode=loop_continuous xf_velcurve=gain amp_veltrack=85
ampeg_attack=0.22 ampeg_vel2attack=-0.21 ampeg_release=1.4
";

pub fn write(folder: &Path) -> Outcome {
    let mut sfz = HEADER.to_owned();
    for dynamic in &DYNAMICS {
        writeln!(sfz, "\n<group> {}", dynamic.opcodes)?;
        for root in ROOTS.step_by(KEYS_APART.into()) {
            let letter = if root % 12 == 0 { "C" } else { "F#" };
            let name = format!("Choir {letter}{} {}.wav", root / 12 - 1, dynamic.name);
            let low = if root == *ROOTS.start() { 21 } else { root - 2 };
            let high = if root == *ROOTS.end() { 108 } else { root + 3 };
            writeln!(sfz, "<region> lokey={low} hikey={high} pitch_keycenter={root} sample={name}")?;
            record(&folder.join(name), root, dynamic)?;
        }
    }
    Ok(fs::write(folder.join("Glass Choir.sfz"), sfz)?)
}

fn record(path: &Path, root: u8, dynamic: &Dynamic) -> Outcome {
    let hertz = 440.0 * ((f64::from(root) - 69.0) / 12.0).exp2();
    let periods = (LOOP_SECONDS * hertz).round();
    let frames = (periods * RATE / hertz).round() as usize;
    let mut sides = Vec::new();
    for side in 0..2 {
        let spectrum = spectrum(root, side, periods as usize, frames, dynamic);
        sides.push(with_onset(&cycle(spectrum, frames)?, hertz, dynamic));
    }
    wav::write(path, RATE as u32, &sides, Some(Sustain { root, frames: ONSET_FRAMES..ONSET_FRAMES + frames }))
}

impl Dynamic {
    fn level(&self, harmonic: usize, hertz: f64) -> f64 {
        let formant =
            |&(centre, width, height): &(f64, f64, f64)| height / (1.0 + ((hertz - centre) / width).powi(2));
        let vowel = 1.0 + self.formants.iter().map(formant).sum::<f64>();
        gain(self.tilt * (harmonic as f64).log2()) * vowel * ease((HIGHEST_HERTZ - hertz) / 3000.0)
    }
}

/// The seeds leave out the dynamic, which keeps the layers in phase. The middle of each cluster is
/// the same on both sides, which keeps the sound whole in mono.
fn spectrum(root: u8, side: u64, periods: usize, frames: usize, dynamic: &Dynamic) -> Vec<Complex<f64>> {
    let (mut shared, mut own) = (Chance(root.into()), Chance(u64::from(root) + 1000 * (side + 1)));
    let (mut bins, step) = (vec![Complex::default(); frames / 2 + 1], RATE / frames as f64);
    for harmonic in 1..=(HIGHEST_HERTZ / step) as usize / periods {
        let centre = harmonic * periods;
        let width = (SPREAD * centre as f64).min(periods as f64 / 6.0);
        // The low harmonics carry the loudness, and would pump if they were as diffuse as the rest.
        let haze = (0.12 * harmonic as f64).min(1.0);
        let reach = (3.0 * width).ceil() as usize;
        let weight = |bin: usize| haze * (-(bin.abs_diff(centre) as f64 / width).powi(2)).exp();
        let around = (centre - reach..=centre + reach).filter(|&bin| bin != centre);
        let power = around.clone().map(|bin| weight(bin).powi(2)).sum::<f64>();
        let thinning = (power / (4.0 * haze * haze)).max(1.0);
        let level = dynamic.level(harmonic, centre as f64 * step) / (1.0 + power / thinning).sqrt();
        bins[centre] = Complex::from_polar(level, shared.phase());
        for bin in around {
            bins[bin] += Complex::from_polar(level * weight(bin) / thinning.sqrt(), own.phase());
        }
    }
    bins
}

fn cycle(mut spectrum: Vec<Complex<f64>>, frames: usize) -> Outcome<Vec<f64>> {
    let mut cycle = vec![0.0; frames];
    RealFftPlanner::new().plan_fft_inverse(frames).process(&mut spectrum, &mut cycle)?;
    let mean = (cycle.iter().map(|value| value * value).sum::<f64>() / frames as f64).sqrt();
    scale(&mut cycle, gain(MEAN_DECIBELS) / mean);
    Ok(cycle)
}

/// The note swells and brightens into its loop. A few frames follow the loop, for players whose
/// interpolation reads past its end.
fn with_onset(cycle: &[f64], hertz: f64, dynamic: &Dynamic) -> Vec<f64> {
    let mut filter = Filter::new(3.0 * hertz / RATE);
    let frames = cycle.iter().cycle().take(ONSET_FRAMES + cycle.len() + 32).enumerate();
    let shape = |(frame, &value): (usize, &f64)| {
        let (dark, opening) = (filter.split(value).0, ease(frame as f64 / (0.9 * ONSET_FRAMES as f64)));
        (dark + (value - dark) * opening) * ease(frame as f64 / RATE / dynamic.onset_seconds)
    };
    frames.map(shape).collect()
}
