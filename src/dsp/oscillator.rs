//! Band-limited oscillators, read from tables that hold only the harmonics below Nyquist.

use super::{
    BLOCK, Block, Ramp,
    parameter::choices,
    vector::{LANES, Vector, load, ramp_at, sine, vectorized},
};
use fearless_simd::{i32x16, prelude::*, u32x16};
use std::{f64::consts::PI, sync::LazyLock};

choices! {
    pub enum Waveform {
        Sine = "sine",
        Triangle = "triangle",
        Saw = "saw",
        Pulse = "pulse",
    }
}

const TABLE_BITS: u32 = 11;
const TABLE: usize = 1 << TABLE_BITS;
const MOST_HARMONICS: usize = 512;
/// One cycle in phase units. Phases are 32-bit fractions of a cycle, so they wrap on overflow and never drift.
pub const TURN: f32 = 4_294_967_296.0;

/// One cycle, followed by a copy of its first point for interpolation.
pub type CycleTable = [f32; TABLE + 1];

pub struct BandLimitedTables {
    saws: Vec<CycleTable>,
    triangles: Vec<CycleTable>,
    /// For each harmonic count, the index of the fullest table that does not exceed that count.
    by_harmonics: Vec<usize>,
}

pub static TABLES: LazyLock<BandLimitedTables> = LazyLock::new(BandLimitedTables::new);

impl BandLimitedTables {
    fn new() -> Self {
        let sine: Vec<f64> = (0..TABLE).map(|i| (2.0 * PI * i as f64 / TABLE as f64).sin()).collect();
        let (mut saw, mut triangle) = ([0.0; TABLE + 1], [0.0; TABLE + 1]);
        let mut tables = Self { saws: vec![saw], triangles: vec![triangle], by_harmonics: vec![0] };
        let mut stored = 0;
        for harmonic in 1..=MOST_HARMONICS {
            let add = |table: &mut CycleTable, weight: f64| {
                for (i, value) in table.iter_mut().enumerate() {
                    *value += (weight * sine[i * harmonic % TABLE]) as f32;
                }
            };
            let (n, odd) = (harmonic as f64, harmonic % 2 == 1);
            add(&mut saw, if odd { 2.0 } else { -2.0 } / (PI * n));
            if odd {
                add(&mut triangle, if harmonic % 4 == 1 { 8.0 } else { -8.0 } / (PI * n).powi(2));
            }
            // With one table per quarter octave, at most the top sixth of the band is missing.
            if harmonic > stored + stored / 6 || harmonic == MOST_HARMONICS {
                stored = harmonic;
                tables.saws.push(saw);
                tables.triangles.push(triangle);
            }
            tables.by_harmonics.push(tables.saws.len() - 1);
        }
        tables
    }

    fn index(&self, frequency: f32) -> usize {
        self.by_harmonics[((0.5 / frequency) as usize).min(MOST_HARMONICS)]
    }

    /// The saw table for `frequency`, in cycles per frame.
    pub fn saw(&self, frequency: f32) -> &CycleTable {
        &self.saws[self.index(frequency)]
    }
}

/// The phase over one block, with a linearly ramped frequency.
#[derive(Clone, Copy)]
pub struct PhaseRamp {
    pub phase: i32,
    pub step: i32,
    pub acceleration: i32,
}

impl PhaseRamp {
    /// `frequency` is in cycles per frame.
    #[inline(always)]
    pub fn new(phase: i32, frequency: Ramp) -> Self {
        Self { phase, step: (frequency.from * TURN) as i32, acceleration: (frequency.step() * TURN) as i32 }
    }

    /// The phase at the start of the next block.
    #[inline(always)]
    pub fn end(self) -> i32 {
        let frames = BLOCK as i32;
        let curve = self.acceleration.wrapping_mul(frames * (frames - 1) / 2);
        self.phase.wrapping_add(self.step.wrapping_mul(frames)).wrapping_add(curve)
    }

    #[inline(always)]
    pub fn at<S: Simd>(self, simd: S, start: usize) -> i32x16<S> {
        let frames = i32x16::from_fn(simd, |i| (start + i) as i32);
        frames * self.step + ((frames * (frames - 1)) >> 1) * self.acceleration + self.phase
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Oscillator {
    pub phase: i32,
    /// In cycles per frame, up to 0.5.
    pub frequency: Ramp,
    /// Pulse width, as the fraction of the cycle that is high.
    pub width: Ramp,
    /// How far modulation may raise the frequency, in cycles per frame. The table is chosen so that this does
    /// not alias.
    pub headroom: f32,
}

impl Oscillator {
    /// `push` is phase modulation: an offset for each frame, in cycles.
    pub fn render(&mut self, waveform: Waveform, push: Option<&Block>, out: &mut Block) {
        let phase_ramp = PhaseRamp::new(self.phase, self.frequency);
        let tables = &*TABLES;
        let highest = self.frequency.from.max(self.frequency.to);
        let index = tables.index((highest + self.headroom).min(0.5).max(highest));
        let (saw, triangle, width) = (&tables.saws[index], &tables.triangles[index], self.width);
        vectorized!(simd => {
            for (part, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
                let mut phase = phase_ramp.at(simd, part * LANES);
                if let Some(push) = push {
                    phase += phase_of(load(simd, &push.as_chunks().0[part]));
                }
                let wave = match waveform {
                    _ if index == 0 => Vector::splat(simd, 0.0),
                    Waveform::Sine => sine(simd, phase.to_float::<Vector<_>>() * (1.0 / TURN)),
                    Waveform::Triangle => look_up(simd, triangle, phase),
                    Waveform::Saw => look_up(simd, saw, phase),
                    // The difference of two saws is a pulse without DC at any width.
                    Waveform::Pulse => {
                        let half_lag = ramp_at(simd, width, part * LANES) * (TURN / 2.0);
                        let lag = half_lag.to_int::<i32x16<_>>() << 1;
                        look_up(simd, saw, phase - lag) - look_up(simd, saw, phase)
                    }
                };
                wave.store_array(out);
            }
        });
        self.phase = phase_ramp.end();
    }
}

#[inline(always)]
pub fn phase_of<S: Simd>(turns: Vector<S>) -> i32x16<S> {
    ((turns - turns.round_ties_even()) * (TURN / 2.0)).to_int::<i32x16<S>>() << 1
}

#[inline(always)]
pub fn look_up<S: Simd>(simd: S, table: &CycleTable, phase: i32x16<S>) -> Vector<S> {
    const FRACTION_BITS: u32 = 32 - TABLE_BITS;
    let indexes = (phase.bitcast::<u32x16<S>>() >> FRACTION_BITS).to_array();
    // One load fetches a point and the next.
    let mut pairs = [[0.0; 2]; LANES];
    for lane in 0..LANES {
        pairs[lane].copy_from_slice(&table[indexes[lane] as usize % TABLE..][..2]);
    }
    let halves = pairs.as_flattened().as_chunks().0;
    let fraction = (phase & ((1 << FRACTION_BITS) - 1)).to_float::<Vector<S>>();
    let (here, next) = load(simd, &halves[0]).deinterleave(load(simd, &halves[1]));
    (next - here).mul_add(fraction * (1.0 / (1 << FRACTION_BITS) as f32), here)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{SILENCE, vector};

    #[test]
    fn each_wave_is_the_plain_sum_of_its_harmonics() {
        let saw = |turns: f64| {
            (1..=4)
                .map(f64::from)
                .map(|n| -2.0 / (PI * n) * (2.0 * PI * n * (turns + 0.5)).sin())
                .sum::<f64>()
        };
        let plain = |waveform, turns: f64| match waveform {
            Waveform::Sine => (2.0 * PI * turns).sin(),
            Waveform::Triangle => {
                8.0 / (PI * PI) * ((2.0 * PI * turns).sin() - (6.0 * PI * turns).sin() / 9.0)
            }
            Waveform::Saw => saw(turns),
            Waveform::Pulse => saw(turns - 0.3) - saw(turns),
        };
        vector::on_every_level(|| {
            for waveform in [Waveform::Sine, Waveform::Triangle, Waveform::Saw, Waveform::Pulse] {
                let (mut oscillator, mut out) = (
                    Oscillator {
                        frequency: Ramp::steady(0.11),
                        width: Ramp::steady(0.3),
                        ..Default::default()
                    },
                    SILENCE,
                );
                oscillator.render(waveform, None, &mut out);
                let is_close = |(frame, value): (u8, f32)| {
                    (f64::from(value) - plain(waveform, 0.11 * f64::from(frame))).abs() < 5e-5
                };
                assert!((0..).zip(out).all(is_close), "{waveform:?}");
            }
        });
    }
}
