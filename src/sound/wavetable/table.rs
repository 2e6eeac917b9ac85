//! A wavetable: cycles to morph through, each kept with fewer and fewer harmonics for higher notes.

use crate::sound::recording::RecordingData;
use realfft::{RealFftPlanner, num_complex::Complex32};

pub const BITS: u32 = 11;
pub const POINTS: usize = 1 << BITS;
/// The harmonics in each band-limited version. Half-octave steps keep everything below 17 kHz at a rate of 48 kHz.
const HARMONICS: [usize; 18] = [1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 181, 256, 362, 512];
const MOST_CYCLES: usize = 256;
/// A file of up to this many frames is taken as one cycle, unless it states a cycle length.
const LONGEST_CYCLE: usize = 4096;

/// One cycle, with its first point repeated at the end for interpolation.
pub type WavetableRow = [f32; POINTS + 1];

pub struct WavetableData {
    rows: Vec<WavetableRow>,
}

impl WavetableData {
    /// Removes DC offsets, and normalizes the highest peak to 1.
    pub fn of_cycles(sound: &[f32], cycle: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(cycle), planner.plan_fft_inverse(POINTS));
        let (mut harmonics, mut rows) =
            (forward.make_output_vec(), Vec::with_capacity(sound.len() / cycle * HARMONICS.len()));
        for own in sound.chunks_exact(cycle) {
            // The transforms fail only on wrong buffer lengths, and these lengths match the plans.
            _ = forward.process(&mut own.to_vec(), &mut harmonics);
            for count in HARMONICS.map(|count| count.min((cycle - 1) / 2)) {
                let (mut bins, mut row) = ([Complex32::ZERO; POINTS / 2 + 1], [0.0; POINTS + 1]);
                bins[1..=count].copy_from_slice(&harmonics[1..=count]);
                _ = inverse.process(&mut bins, &mut row[..POINTS]);
                row[POINTS] = row[0];
                rows.push(row);
            }
        }
        let fullest = rows.iter().skip(HARMONICS.len() - 1).step_by(HARMONICS.len());
        let peak = fullest.map(|row| crate::dsp::vector::peak_of(row)).fold(1e-4 * cycle as f32, f32::max);
        rows.as_flattened_mut().iter_mut().for_each(|value| *value /= peak);
        Self { rows }
    }

    pub fn of_take(take: &RecordingData) -> Result<Self, String> {
        let sound = take.waves.first().map(|wave| wave.to_vec()).unwrap_or_default();
        let stated = take.cycle.filter(|cycle| (4..=sound.len().min(4 * LONGEST_CYCLE)).contains(cycle));
        let cycle = stated.or_else(|| cycle_of(&sound)).ok_or_else(|| {
            format!(
                "is not a wavetable: its {} frames are neither one cycle of 4 to {LONGEST_CYCLE}, nor whole cycles of 256, \
                 512, 1024 or 2048; play it in a granular layer or the sampler",
                sound.len()
            )
        })?;
        match sound.len() / cycle {
            ..=MOST_CYCLES => Ok(Self::of_cycles(&sound, cycle)),
            cycles => Err(format!("has {cycles} cycles, but the wavetable limit is {MOST_CYCLES}")),
        }
    }

    pub fn cycles(&self) -> usize {
        self.rows.len() / HARMONICS.len()
    }

    /// The two rows on either side of `morph`, with their weights, band-limited to stay below Nyquist. `frequency` is
    /// in cycles per frame.
    pub fn rows_at(&self, morph: f32, frequency: f32) -> [(usize, f32); 2] {
        let Some(level) = HARMONICS.partition_point(|&count| count as f32 * frequency < 0.5).checked_sub(1)
        else {
            return [(0, 0.0); 2];
        };
        let place = morph * (self.cycles() - 1) as f32;
        let row = |cycle: usize| cycle.min(self.cycles() - 1) * HARMONICS.len() + level;
        [(row(place as usize), 1.0 - place.fract()), (row(place as usize + 1), place.fract())]
    }

    pub fn row(&self, index: usize) -> Option<&WavetableRow> {
        self.rows.get(index)
    }

    /// One point of the waveform, for drawing.
    pub fn value(&self, morph: f32, turns: f32) -> f32 {
        let point = (turns * POINTS as f32) as usize % POINTS;
        self.rows_at(morph, 0.003).iter().map(|&(row, weight)| weight * self.rows[row][point]).sum()
    }
}

/// Guesses the cycle length: the shortest usual length at which each cycle resembles the next, or else the most common
/// length.
fn cycle_of(sound: &[f32]) -> Option<usize> {
    if sound.len() <= LONGEST_CYCLE && sound.len() != 2 * POINTS {
        return Some(sound.len()).filter(|&frames| frames >= 4);
    }
    let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    let likeness = |cycle: usize| product(sound, &sound[cycle..]) / product(&sound[cycle..], &sound[cycle..]);
    let lengths = || [256, 512, 1024, POINTS].into_iter().filter(|&cycle| sound.len().is_multiple_of(cycle));
    let commonest = if sound.len() == LONGEST_CYCLE { Some(LONGEST_CYCLE) } else { lengths().next_back() };
    lengths().find(|&cycle| likeness(cycle) > 0.6).or(commonest)
}
