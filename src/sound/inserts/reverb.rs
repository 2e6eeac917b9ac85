//! The reverb: three diffusion stages into a feedback network of sixteen damped delay lines.
//!
//! A slowly changing rotation mixes each pair of lines. This modulates the room modes without the treble loss
//! of modulated taps.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    band::{CutFilters, HIGHEST, LOWEST},
    glide::{Crossfade, CrossfadeBlock, ParameterSmoother, amplify, at, between, blend},
    line::{StereoDelay, faded_block, frames_of},
};
use crate::dsp::{
    BLOCK, Block, Ramp, SILENCE, SampleRate, Stereo,
    delay::BlockDelayLine,
    gain_of_decibels,
    noise::Noise,
    parameter::parameters,
    vector::{self, LANES, Lanes, Vector, load, vectorized},
};
use fearless_simd::prelude::*;
use std::{
    array::from_fn,
    f32::consts::{FRAC_1_SQRT_2, TAU},
};

parameters! {
    pub struct Settings {
        /// Delay before the reverb starts.
        pre_delay: f32 = 10.0, 0.0..=LONGEST_PRE_DELAY, "ms";
        /// Room size, from a booth to a cathedral.
        size: f32 = 0.5, 0.0..=1.0, "";
        /// Time for the tail to fall by 60 dB.
        decay: f32 = 2.0, 0.2..=20.0, "s", Logarithmic;
        /// Makes treble decay faster.
        damping: f32 = 0.5, 0.0..=1.0, "";
        /// Cuts bass before the reverb. Off at the minimum.
        low_cut: f32 = 80.0, LOWEST..=1000.0, "Hz", Logarithmic;
        width: f32 = 1.0, 0.0..=1.0, "";
        mix: f32 = 0.25, 0.0..=1.0, "";
    }
}

const LONGEST_PRE_DELAY: f32 = 250.0;
/// The shortest and the longest delay of each diffusion stage, in seconds, at the largest size.
const DIFFUSERS: [[f32; 2]; 3] = [[0.0003, 0.011], [0.0005, 0.023], [0.001, 0.047]];
const LOOP: [f32; 2] = [0.025, 0.23];
const TREBLE_HERTZ: f32 = 5000.0;

impl Settings {
    /// The size as a fraction of the largest room. The minimum grows with the decay time, because a small room
    /// has too few modes for a long decay and would ring.
    fn scale(&self) -> f32 {
        between((0.15 * self.decay).clamp(0.2, 0.7), 1.0, self.size)
    }
}

type LineBlocks = [Block; LANES];

/// Sixteen delays of unrelated lengths, some of them inverting.
struct DelayBank {
    delays: [BlockDelayLine; LANES],
    /// The delay lengths at the largest size.
    frames: Lanes,
    signs: Lanes,
}

impl DelayBank {
    fn new([shortest, longest]: [f32; 2], rate: SampleRate, noise: &mut Noise) -> Self {
        // A stride of seven gives the two lines of each pair very different lengths.
        let frames: Lanes = from_fn(|line| {
            let place = (line * 7 % LANES) as f32 + 0.5 + 0.45 * noise.next();
            between(shortest, longest, place / LANES as f32) * rate.hertz()
        });
        let delays = frames.map(|frames| BlockDelayLine::new(frames as usize + 2 * BLOCK));
        Self { delays, frames, signs: from_fn(|_| noise.next().signum()) }
    }

    fn push(&mut self, rows: &LineBlocks) {
        self.delays.iter_mut().zip(rows).for_each(|(delay, row)| delay.push(row));
    }

    /// The delay in frames. It includes an extra block, so that the feedback loop never reads unwritten frames.
    fn length(&self, line: usize, scale: f32) -> usize {
        (self.frames[line] * scale) as usize + BLOCK
    }

    fn read(&self, scale: CrossfadeBlock, rows: &mut LineBlocks) {
        for (line, row) in rows.iter_mut().enumerate() {
            *row = faded_block(&self.delays[line], scale, |scale| self.length(line, scale));
        }
    }

    /// A Hadamard transform, which feeds every row into every other and keeps their energy.
    fn scatter(&self, rows: &mut LineBlocks) {
        vectorized!(simd => {
            for part in 0..BLOCK / LANES {
                let mut all = [Vector::splat(simd, 0.0); LANES];
                for line in 0..LANES {
                    all[line] = load(simd, &rows[line].as_chunks().0[part]) * (0.25 * self.signs[line]);
                }
                for span in [1, 2, 4, 8] {
                    for pair in 0..LANES / 2 {
                        let line = pair + (pair & !(span - 1));
                        (all[line], all[line + span]) = (all[line] + all[line + span], all[line] - all[line + span]);
                    }
                }
                for (row, vector) in rows.iter_mut().zip(all) {
                    vector.store_array(&mut row.as_chunks_mut().0[part]);
                }
            }
        });
    }
}

/// The decay gain and treble damping of each line in the feedback loop.
#[derive(Default)]
struct LoopDamping {
    gains: [Ramp; LANES],
    poles: Lanes,
    memory: Lanes,
}

impl LoopDamping {
    fn tune(&mut self, line: usize, seconds: f32, [decay, damping]: [f32; 2], rate: SampleRate) {
        let decibels = -60.0 * seconds / decay;
        let treble_power = gain_of_decibels(2.0 * decibels * (1.0 / (1.0 - 0.9 * damping) - 1.0)).max(0.01);
        let cosine = (TAU * (TREBLE_HERTZ / rate.hertz()).min(0.5)).cos();
        let b = (1.0 - treble_power * cosine) / (1.0 - treble_power).max(1e-9);
        self.poles[line] = 1.0 / (b + (b * b - 1.0).max(0.0).sqrt());
        self.gains[line].go_to_or_jump(gain_of_decibels(decibels), self.gains[line].is_zero());
    }

    fn run(&mut self, rows: &mut LineBlocks) {
        let mut columns = [[0.0; LANES]; BLOCK];
        vector::to_columns(rows, |row| row, &mut columns);
        vectorized!(simd => {
            let (mut memory, poles) = (load(simd, &self.memory), load(simd, &self.poles));
            for column in &mut columns {
                memory = (memory - load(simd, column)).mul_add(poles, load(simd, column));
                memory.store_array(column);
            }
            self.memory = memory.to_array();
        });
        vector::to_rows(&columns, rows, |row| row);
        for (row, gain) in rows.iter_mut().zip(&mut self.gains) {
            vector::amplify(row, gain, f32::MAX);
            gain.settle();
        }
    }
}

pub struct Reverb {
    rate: SampleRate,
    room: ParameterSmoother<3>,
    levels: ParameterSmoother<3>,
    scale: Crossfade,
    cuts: CutFilters,
    pre_delay: StereoDelay,
    diffusers: [DelayBank; 3],
    lines: DelayBank,
    losses: LoopDamping,
    /// The rotation angle of each pair, in cycles.
    turns: [f32; LANES / 2],
}

impl Reverb {
    fn diffuse(&mut self, input: &Stereo, scale: CrossfadeBlock) -> LineBlocks {
        let mut rows = [SILENCE; LANES];
        rows[..2].copy_from_slice(input);
        self.lines.scatter(&mut rows);
        for diffuser in &mut self.diffusers {
            diffuser.push(&rows);
            diffuser.read(scale, &mut rows);
            diffuser.scatter(&mut rows);
        }
        rows
    }

    /// The feedback signal, damped and mixed.
    fn returns(&mut self, scale: CrossfadeBlock) -> LineBlocks {
        let mut rows = [SILENCE; LANES];
        self.lines.read(scale, &mut rows);
        self.losses.run(&mut rows);
        self.lines.scatter(&mut rows);
        rows
    }

    /// Adds `returns` to `rows`, rotating each pair by its angle.
    fn add_rotated(&mut self, rows: &mut LineBlocks, returns: &LineBlocks) {
        for (pair, turn) in self.turns.iter_mut().enumerate() {
            // A faster rotation would audibly detune the tail of a bass note.
            let next = *turn + (0.011 + 0.0037 * pair as f32) * self.rate.block_seconds();
            let (from, to) = ((TAU * *turn).sin_cos(), (TAU * next).sin_cos());
            let (sine, cosine) = (Ramp { from: from.0, to: to.0 }, Ramp { from: from.1, to: to.1 });
            let (rows, minus_sine) =
                (&mut rows.as_chunks_mut::<2>().0[pair], Ramp { from: -from.0, to: -to.0 });
            vector::distribute(rows, &returns[2 * pair], &[cosine, sine]);
            vector::distribute(rows, &returns[2 * pair + 1], &[minus_sine, cosine]);
            *turn = next.fract();
        }
    }

    fn tune(&mut self, settings: &Settings, scale: f32) {
        let [scale, octaves, damping] =
            self.room.toward([scale, settings.decay.log2(), settings.damping]).map(|ramp| ramp.to);
        if self.room.has_moved {
            for line in 0..LANES {
                let seconds = self.lines.length(line, scale) as f32 / self.rate.hertz();
                self.losses.tune(line, seconds, [octaves.exp2(), damping], self.rate);
            }
        }
    }
}

/// The input gain that makes the undamped tail as loud as the dry signal at any decay time.
fn level(scale: f32, decay: f32) -> f32 {
    let kept = gain_of_decibels(-60.0 * scale * (LOOP[0] + LOOP[1]) / decay);
    (LANES as f32 / 2.0 * (1.0 - kept)).sqrt()
}

impl EffectUnit for Reverb {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Room", "pre_delay=2 size=0.15 decay=0.6 mix=0.2"),
        ("Plate", "pre_delay=0 size=0.35 decay=1.8 damping=0.15 low_cut=180"),
        ("Hall", "pre_delay=25 size=0.75 decay=2.8 damping=0.55 mix=0.3"),
        ("Cathedral", "pre_delay=45 size=1 decay=8 damping=0.7 mix=0.4"),
    ];

    fn new(rate: SampleRate) -> Self {
        let mut noise = Noise::new(1);
        Self {
            rate,
            room: ParameterSmoother::new(rate),
            levels: ParameterSmoother::new(rate),
            scale: Crossfade::new(rate),
            cuts: CutFilters::new(rate),
            pre_delay: StereoDelay::new(frames_of(LONGEST_PRE_DELAY, rate), rate),
            diffusers: DIFFUSERS.map(|seconds| DelayBank::new(seconds, rate, &mut noise)),
            lines: DelayBank::new(LOOP, rate, &mut noise),
            losses: LoopDamping::default(),
            turns: Default::default(),
        }
    }

    fn process(&mut self, settings: &Settings, _: &EffectContext, block: &mut Stereo) {
        let scale = settings.scale();
        let [level, width, mix] =
            self.levels.toward([level(scale, settings.decay), settings.width, settings.mix]);
        self.tune(settings, scale);
        let (scale, mut wet) = (self.scale.toward(scale), *block);
        self.cuts.run(settings.low_cut, HIGHEST, &mut wet);
        amplify(&mut wet, level);
        self.pre_delay.run(frames_of(settings.pre_delay, self.rate), &mut wet);
        let (mut rows, returns) = (self.diffuse(&wet, scale), self.returns(scale));
        self.add_rotated(&mut rows, &returns);
        self.lines.push(&rows);
        for frame in 0..BLOCK {
            let (middle, side) = (rows[3][frame], rows[12][frame] * at(width, frame));
            (wet[0][frame], wet[1][frame]) =
                (FRAC_1_SQRT_2 * (middle + side), FRAC_1_SQRT_2 * (middle - side));
        }
        blend(block, &wet, mix);
    }

    fn clear(&mut self) {
        self.room.clear();
        self.levels.clear();
        self.scale.clear();
        self.cuts.clear();
        self.pre_delay.clear();
        self.diffusers
            .iter_mut()
            .chain([&mut self.lines])
            .flat_map(|lines| &mut lines.delays)
            .for_each(BlockDelayLine::clear);
        (self.losses, self.turns) = Default::default();
    }

    fn memory_frames(&self, settings: &Settings, _: f32) -> usize {
        frames_of(settings.pre_delay + 1000.0 * LOOP[1], self.rate) + BLOCK
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        let start = settings.pre_delay / 1000.0;
        let level =
            |seconds| if seconds < start { f32::MIN } else { -60.0 * (seconds - start) / settings.decay };
        Some(EffectGraph::decay((start + 1.2 * settings.decay).max(3.0), level))
    }
}
