//! A struck or plucked string, as a sum of partials.
//!
//! A filtered wave cannot produce what distinguishes a piano from a synthesizer: partials that are sharp of the
//! harmonic series, and that each decay and beat at their own rate.

use crate::{
    dsp::{
        BLOCK, Block, DECIBELS_PER_DOUBLING, MIDDLE_C_HERTZ, Ramp, SampleRate, exp2, gain_of_decibels,
        noise::Noise,
        parameter::parameters,
        sines::{self, HIGHEST, PartialGroup},
        vector::{LANES, Lanes, Vector, load, sine, vectorized},
    },
    midi::Key,
    sound::{ModTarget, modulation::ModOffsets},
};
use arrayvec::ArrayVec;
use fearless_simd::prelude::*;
use std::f32::consts::PI;

const GROUPS: usize = 3;

/// A partial is dropped this far below the string's level: 66 dB.
const INAUDIBLE: f32 = 5e-4;
/// In a quiet or fading note a partial is dropped sooner, at 90 dB below full scale.
const FAINTEST: f32 = 3.2e-5;

parameters! {
    pub struct StruckStringSettings {
        level: f32 = 0.0, 0.0..=1.0, "";
        /// Number of partials. Each uses CPU for as long as it sounds.
        partials: u8 = 48, 1..=48, "";
        /// The inharmonicity coefficient at middle C. It grows toward the treble, as a piano's does.
        stiffness: f32 = 0.0, 0.0..=1.0, "", Logarithmic;
        /// Strike position along the string. Partials with a node there are weak.
        position: f32 = 0.125, 0.01..=0.5, "";
        tilt: f32 = -6.0, -18.0..=6.0, "dB an octave";
        /// Added to the tilt for each octave above middle C: short strings have few strong partials.
        keytilt: f32 = 0.0, -6.0..=6.0, "dB an octave";
        /// Decay rate of a partial at 1 kHz. Higher partials decay faster.
        damping: f32 = 6.0, 0.0..=1000.0, "dB a second", Logarithmic;
        /// The mistuning between the strings of one note.
        beat: f32 = 0.0, 0.0..=50.0, "cents";
        /// Random variation in the partials' levels, as from an instrument's body.
        scatter: f32 = 0.0, 0.0..=12.0, "dB";
    }
}

impl StruckStringSettings {
    /// The settings for one note, with modulation applied.
    pub fn moved(&self, offsets: &ModOffsets) -> Self {
        Self {
            tilt: (self.tilt + offsets[ModTarget::Tilt]).clamp(-24.0, 6.0),
            position: (self.position + offsets[ModTarget::Position]).clamp(0.01, 0.5),
            damping: self.damping * exp2(offsets[ModTarget::Damping].clamp(-10.0, 10.0)),
            ..*self
        }
    }
}

/// The age and phases of a sounding string.
#[derive(Clone, Copy, Debug)]
pub struct StringProgress {
    age: f32,
    phases: [Lanes; GROUPS],
}

/// One partial per SIMD lane. Phases are in cycles.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Partials {
    ratio: Lanes,
    phase: Lanes,
    amplitude: Lanes,
    /// The amplitude's factor for one block.
    fall: Lanes,
    /// The beat rate, in cycles per block.
    beat: Lanes,
    /// Each partial's gain from beating at the end of the last block.
    swell: Lanes,
}

#[derive(Clone, Debug)]
pub struct StringVoice {
    groups: [Partials; GROUPS],
    /// The groups from this one on have died away.
    alive: usize,
    /// Blocks since the strike.
    age: f32,
    pub gain: Ramp,
    /// Partials below this amplitude are skipped.
    threshold: f32,
    /// The frequency of the first partial, in cycles per frame.
    pub frequency: f32,
}

impl StringVoice {
    pub fn new(settings: &StruckStringSettings, key: Key, hertz: f32, rate: SampleRate) -> Self {
        // The irregularity is a property of the instrument, so it is seeded by the key.
        let mut chance = Noise::new(key.get().into());
        // Keeps a note that is tuned outside the audible range from overflowing the curves below.
        let hertz = hertz.clamp(1.0, 30_000.0);
        let stiffness = settings.stiffness * (0.3 + 0.7 * (hertz / MIDDLE_C_HERTZ).powf(1.5));
        let tilt = settings.tilt + settings.keytilt * (hertz / MIDDLE_C_HERTZ).log2();
        let node = |number: f32| 0.12 + (PI * number * settings.position).sin().abs();
        let mut groups = [Partials::default(); GROUPS];
        for index in 0..usize::from(settings.partials) {
            let (group, lane, number) = (&mut groups[index / LANES], index % LANES, index as f32 + 1.0);
            let ratio = number * ((1.0 + stiffness * number * number) / (1.0 + stiffness)).sqrt();
            let kilohertz = ratio * hertz / 1000.0;
            // The first partial has no scatter, or the loudness would jump from key to key.
            let scatter = settings.scatter * chance.next() * (index as f32 / 2.0).min(1.0);
            let decibels = (tilt * number.log2() + scatter).min(48.0);
            let loss = settings.damping * kilohertz * kilohertz.sqrt() * (1.0 + 0.25 * chance.next());
            let beat = (exp2(settings.beat / 1200.0) - 1.0) * (1.0 + 0.5 * chance.next());
            (group.ratio[lane], group.swell[lane]) = (ratio, 1.0);
            group.phase[lane] = chance.next();
            group.amplitude[lane] = 0.5 * settings.level * node(number) * gain_of_decibels(decibels);
            group.fall[lane] = exp2(-loss / DECIBELS_PER_DOUBLING * rate.block_seconds());
            group.beat[lane] = beat * ratio * hertz * rate.block_seconds();
        }
        Self {
            groups,
            alive: GROUPS,
            age: 0.0,
            gain: Ramp::steady(1.0),
            threshold: INAUDIBLE,
            frequency: 0.0,
        }
    }

    pub fn set_downstream_gain(&mut self, loudness: f32) {
        self.threshold = (FAINTEST / (loudness * self.gain.to).max(1e-9)).max(INAUDIBLE);
    }

    pub fn progress(&self) -> StringProgress {
        StringProgress { age: self.age, phases: self.groups.map(|group| group.phase) }
    }

    /// Fast-forwards the string to another string's `progress`.
    pub fn resumed(mut self, progress: Option<&StringProgress>) -> Self {
        let Some(StringProgress { age, phases }) = progress else { return self };
        self.age = *age;
        for (group, phase) in self.groups.iter_mut().zip(phases) {
            group.phase = *phase;
            group
                .amplitude
                .iter_mut()
                .zip(group.fall)
                .for_each(|(amplitude, fall)| *amplitude *= fall.powf(*age));
            vectorized!(simd => unison(simd, load(simd, &group.beat) * *age).store_array(&mut group.swell));
        }
        self
    }

    /// Takes on the settings of `new`. Each partial ramps to its new level over the next block.
    pub fn follow(&mut self, new: Self) {
        let mut groups = new.resumed(Some(&self.progress())).groups;
        for (new, old) in groups.iter_mut().zip(&self.groups) {
            for lane in 0..LANES {
                new.swell[lane] =
                    old.swell[lane] * old.amplitude[lane] / new.amplitude[lane].max(f32::EPSILON);
            }
        }
        (self.groups, self.alive) = (groups, GROUPS);
    }

    /// Adds the next block to `out`.
    pub fn render(&mut self, out: &mut Block) {
        vectorized!(simd => self.kernel(simd, out));
        self.age += 1.0;
    }

    #[inline(always)]
    fn kernel<S: Simd>(&mut self, simd: S, out: &mut Block) {
        let (zero, mut sounding) = (Vector::splat(simd, 0.0), ArrayVec::<_, GROUPS>::new());
        let count = std::mem::take(&mut self.alive);
        for (index, group) in self.groups.iter_mut().enumerate().take(count) {
            let (before, beat) = (load(simd, &group.amplitude), load(simd, &group.beat));
            let (phase, step) = (load(simd, &group.phase), load(simd, &group.ratio) * self.frequency);
            let heard = before.simd_ge(self.threshold) & step.simd_le(HIGHEST);
            let after = before * load(simd, &group.fall);
            let lanes = heard.to_bitmask();
            if after.simd_ge(INAUDIBLE).any_true() {
                self.alive = index + 1;
            }
            if lanes != 0 {
                let swell = unison(simd, beat * (self.age + 1.0));
                let from = heard.select(before * load(simd, &group.swell) * self.gain.from, zero);
                let to = heard.select(after * self.gain.to * swell, zero);
                swell.store_array(&mut group.swell);
                sounding.push(PartialGroup::new(group.phase, step, [from, to], lanes));
            }
            let phase = step.mul_add(BLOCK as f32, phase);
            (phase - phase.round_ties_even()).store_array(&mut group.phase);
            after.store_array(&mut group.amplitude);
        }
        sines::add(simd, &mut sounding, out);
    }
}

/// The gain of strings that have drifted this many cycles apart. They never cancel entirely.
#[inline(always)]
fn unison<S: Simd>(simd: S, turns: Vector<S>) -> Vector<S> {
    sine(simd, turns + 0.25).mul_add(0.28, 0.72)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::SILENCE;

    #[test]
    fn few_partials_and_many_are_the_plain_sum_of_their_sines() {
        crate::dsp::vector::on_every_level(|| {
            for partials in [3, 16, 20, 48] {
                let settings = StruckStringSettings {
                    level: 1.0,
                    partials,
                    damping: 0.0,
                    tilt: -3.0,
                    ..Default::default()
                };
                let (mut string, mut out) =
                    (StringVoice::new(&settings, Key::MIDDLE_C, 240.0, SampleRate::DEFAULT), SILENCE);
                string.frequency = 0.005;
                let groups = string.groups;
                string.render(&mut out);
                for (frame, sample) in out.iter().enumerate() {
                    let partial = |own: &Partials, lane: usize| {
                        own.amplitude[lane]
                            * (2.0 * PI * (own.phase[lane] + own.ratio[lane] * 0.005 * frame as f32)).sin()
                    };
                    let sum: f32 =
                        groups.iter().flat_map(|own| (0..LANES).map(move |lane| partial(own, lane))).sum();
                    assert!((sample - sum).abs() < 1e-3, "{partials} partials, frame {frame}");
                }
            }
        });
    }
}
