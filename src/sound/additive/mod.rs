//! The additive source: 64 sines with their own ratio, level and envelope, and an organ's nine drawbars.

mod analysis;
mod settings;

pub use analysis::analyse;
pub use settings::Additive;

use super::{
    Layer, ModTarget,
    figure::{Ink, SourceFigure},
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
};
use crate::dsp::{
    Block, DECIBELS_PER_DOUBLING, SILENCE, exp2, gain_of_decibels,
    noise::Noise,
    sines::Sines,
    vector::{LANES, Lanes, load, sine, vectorized},
};
use fearless_simd::prelude::*;
use settings::{PARTIALS, Partial};

/// The drawbars fill the first group, so that an organ's sines share one vector.
const GROUPS: usize = 1 + PARTIALS / LANES;
type PerPartial = [Lanes; GROUPS];

#[derive(Clone, Debug)]
pub struct AdditiveVoice {
    sines: Sines<GROUPS>,
    ratios: PerPartial,
    /// With the current tilt applied.
    levels: PerPartial,
    tilt: f32,
    /// Each partial's remaining decay gain, and its decay factor per block.
    left: PerPartial,
    falls: PerPartial,
    /// The fraction of its attack that each partial covers per block.
    rises: PerPartial,
    /// In blocks.
    age: f32,
    shimmer: f32,
    /// The slowest shimmer rate, in cycles per block.
    shimmer_pace: f32,
    /// In cycles per frame.
    frequency: f32,
}

impl Additive {
    fn each(&self, value: impl Fn(&Partial) -> f32) -> PerPartial {
        let mut all = PerPartial::default();
        all[0].iter_mut().zip(self.drawbars.partials()).for_each(|(lane, own)| *lane = value(&own));
        all[1..].as_flattened_mut().iter_mut().zip(&self.partials).for_each(|(lane, own)| *lane = value(own));
        all
    }

    /// Scales the partials down if their levels add up to more than 1, so that drawing them cannot overload.
    fn levels(&self, tilt: f32) -> PerPartial {
        let tilted = |own: &Partial| {
            if own.level > 0.0 { own.level * gain_of_decibels(tilt * own.ratio.log2()) } else { 0.0 }
        };
        let mut levels = self.each(tilted);
        let drawn = levels[1..].as_flattened_mut();
        drawn.iter_mut().skip(1).step_by(2).for_each(|level| *level *= self.tone.even);
        let sum = self.level_sum().max(1.0);
        drawn.iter_mut().for_each(|level| *level /= sum);
        levels
    }

    pub fn level_sum(&self) -> f32 {
        self.partials.iter().map(|own| own.level).sum()
    }
}

impl SynthMethod for Additive {
    type Voice = AdditiveVoice;
    const NAME: &str = "additive";
    const TITLE: &str = "Additive";
    const TARGETS: &[ModTarget] = &[ModTarget::Slope, ModTarget::Loss];
    const STARTER_PATCH: &str = "partial2 level=0.5\npartial3 level=0.33\npartial4 level=0.25\npartial5 level=0.2\npartial6 level=0.16";

    fn start(&self, onset: &VoiceStartContext) -> AdditiveVoice {
        const SHIMMER_HERTZ: f32 = 0.4;
        let seconds = onset.rate.block_seconds();
        let decay_factor = exp2(
            (self.tone.keytrack * (onset.pitch - 60.0) / 12.0 + onset.offsets[ModTarget::Loss])
                .clamp(-10.0, 10.0),
        );
        let fall = |own: &Partial| {
            exp2(
                -(own.decay + self.tone.damping * (own.ratio - 1.0).max(0.0)) * decay_factor * seconds
                    / DECIBELS_PER_DOUBLING,
            )
        };
        AdditiveVoice {
            // Random phases keep the peaks low. They are seeded by ratio, so a drawbar cannot cancel an equal partial.
            sines: Sines::new(self.each(|own| Noise::new(own.ratio.to_bits() ^ onset.strike.seed).next())),
            ratios: self.each(|own| own.ratio),
            levels: self.levels(self.tone.tilt),
            tilt: self.tone.tilt,
            left: [[1.0; LANES]; GROUPS],
            falls: self.each(fall),
            rises: self.each(|own| seconds / own.attack.max(seconds)),
            age: 0.0,
            shimmer: self.tone.shimmer,
            shimmer_pace: SHIMMER_HERTZ * seconds,
            frequency: 0.0,
        }
    }

    fn update_controls(&self, voice: &mut AdditiveVoice, controls: &VoiceControls) {
        voice.frequency = controls.frequency();
        let tilt = (self.tone.tilt + controls.offsets[ModTarget::Slope]).clamp(-36.0, 6.0);
        if tilt != voice.tilt {
            (voice.tilt, voice.levels) = (tilt, self.levels(tilt));
        }
    }

    fn advance(voice: &mut AdditiveVoice, audibility: f32) {
        voice.sines.audibility = audibility;
    }

    fn render(voice: &mut AdditiveVoice, _: &Layer, _: &mut SourceBuffers, out: &mut Block) {
        let (mut levels, depth) = (PerPartial::default(), voice.shimmer);
        voice.age += 1.0;
        vectorized!(simd => for (group, level) in levels.iter_mut().enumerate() {
            let left = load(simd, &voice.left[group]) * load(simd, &voice.falls[group]);
            left.store_array(&mut voice.left[group]);
            let mut now = left * load(simd, &voice.levels[group]) * (load(simd, &voice.rises[group]) * voice.age).min(1.0);
            if depth > 0.0 {
                // Multiples of the golden ratio give rates that do not synchronize.
                let chance = load(simd, &voice.ratios[group]) * 0.618_034;
                let pace = (chance - chance.floor()).mul_add(3.0, 1.0) * voice.shimmer_pace;
                now *= sine(simd, pace.mul_add(voice.age, chance * 7.0)).mul_add(0.5 * depth, 1.0 - 0.5 * depth);
            }
            now.store_array(level);
        });
        *out = SILENCE;
        voice.sines.add_to(out, voice.frequency, &voice.ratios, &levels);
    }

    fn inherit(voice: &mut AdditiveVoice, old: &AdditiveVoice) {
        (voice.sines.phases, voice.age) = (old.sines.phases, old.age);
        voice.left = voice.falls.map(|group| group.map(|fall| fall.powf(old.age)));
    }

    fn follow_settings(&self, voice: &mut AdditiveVoice, onset: &VoiceStartContext) {
        *voice = AdditiveVoice { sines: voice.sines, left: voice.left, age: voice.age, ..self.start(onset) };
    }

    fn figure(&self, _: &Layer) -> Option<SourceFigure> {
        let mut figure = SourceFigure::new("Partials: draw their levels");
        figure.rows(["partial", "level"], 0.0, self.partials.iter().map(Partial::height));
        let x = |index: usize| (index as f32 + 0.5) / PARTIALS as f32;
        for number in (8..PARTIALS).step_by(8) {
            figure.label([x(number - 1), 0.96], number.to_string());
        }
        for own in self.drawbars.partials().filter(|own| own.level > 0.0) {
            let at = (own.ratio - 0.5) / PARTIALS as f32;
            figure.line(Ink::Faint, [[at, 0.0], [at, own.height()]]);
        }
        Some(figure)
    }
}

#[cfg(test)]
mod tests;
