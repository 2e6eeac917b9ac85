//! A struck or plucked string, as a sum of partials.
//!
//! A filtered wave cannot do what tells a piano from a synthesizer: partials that run sharp, and
//! that each fade and beat at a pace of their own.

use crate::{
    dsp::{
        BLOCK, Block, DECIBELS_PER_DOUBLING, Ramp, SampleRate, exp2, gain_of_decibels,
        noise::Noise,
        parameter::parameters,
        vector::{COUNTING, LANES, Lanes, Vector, load, ramp_at, sine, vectorized},
    },
    midi::Key,
};
use fearless_simd::prelude::*;
use std::f32::consts::PI;

const GROUPS: usize = 3;
const MIDDLE_C_HERTZ: f32 = 261.626;
/// A partial is dropped this far below the string's level: 66 dB.
const INAUDIBLE: f32 = 5e-4;
/// In turns a frame.
const HIGHEST: f32 = 0.45;

parameters! {
    pub struct StringSettings {
        level: f32 = 0.0, 0.0..=1.0, "";
        /// Each costs time for as long as it sounds.
        partials: u8 = 48, 1..=48, "";
        /// The inharmonicity coefficient at middle C. It grows toward the treble, as a piano's does.
        stiffness: f32 = 0.0, 0.0..=1.0, "";
        /// Where along its length the string is struck: partials with a node there are weak.
        position: f32 = 0.125, 0.01..=0.5, "";
        tilt: f32 = -6.0, -18.0..=6.0, "dB an octave";
        /// Added to the tilt for each octave above middle C: short strings have few strong partials.
        keytilt: f32 = 0.0, -6.0..=6.0, "dB an octave";
        /// How fast a partial at 1 kHz fades. Higher ones fade faster.
        damping: f32 = 6.0, 0.0..=1000.0, "dB a second";
        /// The mistuning between the strings of one note.
        beat: f32 = 0.0, 0.0..=50.0, "cents";
        /// How unevenly the body passes the partials on.
        scatter: f32 = 0.0, 0.0..=12.0, "dB";
    }
}

/// A partial in each lane. Phases are in turns.
#[derive(Clone, Copy, Debug, Default)]
struct Partials {
    ratio: Lanes,
    phase: Lanes,
    amplitude: Lanes,
    /// The amplitude's factor for one block.
    fall: Lanes,
    /// In turns a block.
    beat: Lanes,
}

#[derive(Clone, Debug)]
pub struct StringVoice {
    groups: [Partials; GROUPS],
    /// Blocks since the strike.
    age: f32,
    /// Of the first partial, in turns a frame.
    pub frequency: f32,
}

impl StringVoice {
    pub fn new(settings: &StringSettings, key: Key, hertz: f32, rate: SampleRate) -> Self {
        // The unevenness belongs to the instrument, so a key has the same every time.
        let mut chance = Noise::new(key.get().into());
        let stiffness = settings.stiffness * (0.3 + 0.7 * (hertz / MIDDLE_C_HERTZ).powf(1.5));
        let tilt = settings.tilt + settings.keytilt * (hertz / MIDDLE_C_HERTZ).log2();
        let node = |number: f32| 0.12 + (PI * number * settings.position).sin().abs();
        let mut groups = [Partials::default(); GROUPS];
        for index in 0..usize::from(settings.partials) {
            let (group, lane, number) = (&mut groups[index / LANES], index % LANES, index as f32 + 1.0);
            let ratio = number * ((1.0 + stiffness * number * number) / (1.0 + stiffness)).sqrt();
            let kilohertz = ratio * hertz / 1000.0;
            // The first partial stays even, or the loudness would jump from key to key.
            let scatter = settings.scatter * chance.next() * (index as f32 / 2.0).min(1.0);
            let decibels = tilt * number.log2() + scatter;
            let loss = settings.damping * kilohertz * kilohertz.sqrt() * (1.0 + 0.25 * chance.next());
            let beat = (exp2(settings.beat / 1200.0) - 1.0) * (1.0 + 0.5 * chance.next());
            group.ratio[lane] = ratio;
            group.phase[lane] = chance.next();
            group.amplitude[lane] = 0.5 * settings.level * node(number) * gain_of_decibels(decibels);
            group.fall[lane] = exp2(-loss / DECIBELS_PER_DOUBLING * rate.block_seconds());
            group.beat[lane] = beat * ratio * hertz * rate.block_seconds();
        }
        Self { groups, age: 0.0, frequency: 0.0 }
    }

    /// Adds the next block to `out`.
    pub fn render(&mut self, out: &mut Block) {
        vectorized!(simd => self.kernel(simd, out));
        self.age += 1.0;
    }

    #[inline(always)]
    fn kernel<S: Simd>(&mut self, simd: S, out: &mut Block) {
        let parts = out.as_chunks_mut().0;
        let mut sums: [Vector<S>; BLOCK / LANES] = [Vector::splat(simd, 0.0); BLOCK / LANES];
        for group in &mut self.groups {
            let (before, beat) = (load(simd, &group.amplitude), load(simd, &group.beat));
            let after = before * load(simd, &group.fall);
            let from = (before * unison(simd, beat * self.age)).to_array();
            let to = (after * unison(simd, beat * (self.age + 1.0))).to_array();
            let steps = load(simd, &group.ratio) * self.frequency;
            for (lane, step) in steps.to_array().into_iter().enumerate() {
                if group.amplitude[lane] < INAUDIBLE || step > HIGHEST {
                    continue;
                }
                let gain = Ramp { from: from[lane], to: to[lane] };
                for (part, sum) in sums.iter_mut().enumerate() {
                    let frames = load(simd, &COUNTING) + (part * LANES) as f32;
                    let wave = sine(simd, frames.mul_add(step, group.phase[lane]));
                    *sum = wave.mul_add(ramp_at(simd, gain, part * LANES), *sum);
                }
            }
            let phase = steps.mul_add(BLOCK as f32, load(simd, &group.phase));
            (phase - phase.round_ties_even()).store_array(&mut group.phase);
            after.store_array(&mut group.amplitude);
        }
        for (part, sum) in parts.iter_mut().zip(sums) {
            (load(simd, part) + sum).store_array(part);
        }
    }
}

/// The gain of strings that have drifted this many turns apart. They never cancel entirely.
#[inline(always)]
fn unison<S: Simd>(simd: S, turns: Vector<S>) -> Vector<S> {
    sine(simd, turns + 0.25).mul_add(0.28, 0.72)
}
