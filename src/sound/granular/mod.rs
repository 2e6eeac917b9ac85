//! The granular source: a stream of short grains of a sine, of FM or of any sample.
//!
//! The left and right voices of a note draw the same random numbers, and each applies its side's pan gain.

mod figure;
mod grain;
mod grain_sample;

use super::{
    Layer, ModTarget,
    figure::SourceFigure,
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
    recording::FileUse,
};
use crate::dsp::{
    BLOCK, Block, SILENCE, exp2, gain_of_decibels,
    noise::Noise,
    pan_gains,
    parameter::{choices, parameters, sections},
    playhead::Playhead,
};
use arrayvec::ArrayVec;
use grain::{Grain, GrainWindow};
use grain_sample::GrainSample;

/// Density is limited so that this many grains overlap on average. `MOST_GRAINS` leaves room for jitter.
const MOST_OVERLAP: f32 = 12.0;
const MOST_GRAINS: usize = 20;

choices! {
    pub enum GrainSource {
        Sine = "sine",
        Fm = "fm",
        Sample = "sample",
    }
}

parameters! {
    pub struct Grains {
        of: GrainSource = GrainSource::Sine;
        shape: GrainWindow = GrainWindow::Smooth;
        size: f32 = 0.08, 0.002..=1.0, "s", Logarithmic;
        /// Grains per second. At most twelve overlap.
        density: f32 = 40.0, 1.0..=2000.0, "Hz", Logarithmic;
        pitch: f32 = 0.0, -36.0..=36.0, "semitones";
        /// Random pitch offset of each grain.
        detune: f32 = 0.0, 0.0..=24.0, "semitones", Logarithmic;
        /// Randomizes grain timing. At 0 grains are evenly spaced and in phase.
        jitter: f32 = 0.0, 0.0..=1.0, "";
        /// Random pan of each grain.
        spread: f32 = 0.0, 0.0..=1.0, "";
    }
}

parameters! {
    pub struct Scan {
        /// Where in the sample a note begins.
        position: f32 = 0.0, 0.0..=1.0, "";
        /// Scan speed. 1 is the original speed, and 0 freezes the position.
        speed: f32 = 0.25, -2.0..=2.0, "";
        /// Random offset of each grain from the position.
        scatter: f32 = 0.0, 0.0..=10.0, "s", Logarithmic;
        /// Loops the scan at the end of the sample.
        repeat: bool = true;
    }
}

parameters! {
    pub struct GrainFmSettings {
        /// Modulator frequency as a multiple of the grain's.
        ratio: f32 = 2.0, 0.25..=16.0, "", Logarithmic;
        index: f32 = 2.0, 0.0..=12.0, "radians";
        /// Random variation of the index from grain to grain.
        variety: f32 = 0.0, 0.0..=1.0, "";
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Granular {
    grains: Grains,
    scan: Scan,
    modulation: GrainFmSettings,
}

sections!(Granular { "grains" => grains, "scan" => scan, "modulator" => modulation, });

/// The settings after modulation. Times are in frames.
#[derive(Clone, Copy, Debug, Default)]
struct GrainControls {
    /// In cycles per frame.
    frequency: f32,
    size: f32,
    gap: f32,
    position: f32,
    index: f32,
}

#[derive(Clone, Debug)]
pub struct GranularVoice {
    grains: ArrayVec<Grain, MOST_GRAINS>,
    settings: Granular,
    controls: GrainControls,
    chance: Noise,
    /// 0 for the left speaker, 1 for the right.
    side: usize,
    rate: f32,
    /// Frames until the next grain.
    wait: f32,
    /// The phase of a continuous tone at the note's pitch, in cycles. Grains that start at this phase are in tune at
    /// any density.
    phase: f32,
    /// Seconds of the sample that the scan has passed.
    scanned: f64,
    audibility: f32,
}

impl Granular {
    /// A grain that starts `late` frames into the coming block.
    fn grain(&self, voice: &mut GranularVoice, material: Option<&GrainSample>, late: f32) -> Option<Grain> {
        let (Grains { detune, jitter, spread, .. }, controls) = (self.grains, voice.controls);
        let [tuning, phase, pan, place, colour] = [(); 5].map(|()| voice.chance.next());
        let (ratio, phase) = (exp2(detune * tuning / 12.0), voice.phase + 0.5 * jitter * jitter * phase);
        // Phase-coherent grains add in amplitude, and incoherent grains add in power.
        let is_loose = detune * controls.frequency * controls.size > 8.0
            || material.is_some_and(|own| own.period.is_none());
        let overlap = (0.5 * controls.size / controls.gap).max(1.0);
        let gain = overlap.powf(if is_loose { -0.5 } else { 0.5 * jitter * jitter - 1.0 })
            * pan_gains(spread * pan)[voice.side];
        let start = match material {
            Some(own) => {
                let step = own.step(controls.frequency * ratio);
                let place = own.place(&self.scan, controls.position, voice.scanned, place)?;
                own.in_step(
                    place.min(own.frames() - f64::from(step * controls.size)).max(0.0)
                        - f64::from(step * late),
                    phase,
                )
            }
            None => 0.0,
        };
        Some(Grain {
            age: -late / controls.size,
            pace: controls.size.recip(),
            ratio,
            gain,
            phases: [phase, phase * self.modulation.ratio],
            index: controls.index * (1.0 - self.modulation.variety * colour.abs()),
            playhead: Playhead::at(start),
        })
    }

    fn spawn_grains(&self, voice: &mut GranularVoice, material: Option<&GrainSample>) {
        while voice.wait < BLOCK as f32 {
            if let Some(grain) = self.grain(voice, material, voice.wait) {
                _ = voice.grains.try_push(grain);
            }
            voice.wait += voice.controls.gap * (1.0 + 0.98 * self.grains.jitter * voice.chance.next());
        }
        voice.wait -= BLOCK as f32;
    }
}

impl SynthMethod for Granular {
    type Voice = GranularVoice;
    const NAME: &str = "granular";
    const TITLE: &str = "Granular";
    const TARGETS: &[ModTarget] = &[ModTarget::Place, ModTarget::Size, ModTarget::Density, ModTarget::Index];
    const STARTER_PATCH: &str = "grains of=fm size=0.12 density=30 detune=0.1 jitter=0.6 spread=0.7\nmodulator variety=0.7\namp release=0.4";
    const SIDES: u8 = 2;
    const FILE: Option<FileUse> = Some(FileUse {
        noun: "sample",
        switch: ["grains", "of", "sample"],
        prepare: |take| Ok(Box::new(GrainSample::new(take)?)),
    });

    fn start(&self, onset: &VoiceStartContext) -> GranularVoice {
        let copy = onset.strike.copy;
        GranularVoice {
            grains: ArrayVec::new(),
            settings: *self,
            controls: GrainControls::default(),
            chance: Noise::new(onset.strike.note_seed ^ onset.pitch.to_bits() ^ u32::from(copy / 2)),
            side: usize::from(copy % 2),
            rate: onset.rate.hertz(),
            wait: 0.0,
            phase: 0.0,
            scanned: 0.0,
            audibility: 1.0,
        }
    }

    fn update_controls(&self, voice: &mut GranularVoice, controls: &VoiceControls) {
        let doubled = |target| exp2(controls.offsets[target]);
        let size = (self.grains.size * doubled(ModTarget::Size)).clamp(0.002, 2.0);
        let density = (self.grains.density * doubled(ModTarget::Density)).clamp(0.2, MOST_OVERLAP / size);
        voice.controls = GrainControls {
            frequency: (controls.frequency() * exp2(self.grains.pitch / 12.0)).min(1.0),
            size: size * voice.rate,
            gap: voice.rate / density,
            position: controls.share(self.scan.position, ModTarget::Place),
            index: (self.modulation.index * gain_of_decibels(controls.offsets[ModTarget::Index])).min(24.0),
        };
        voice.wait = voice.wait.min(2.0 * voice.controls.gap);
    }

    fn advance(voice: &mut GranularVoice, audibility: f32) {
        voice.audibility = audibility;
    }

    fn render(voice: &mut GranularVoice, layer: &Layer, work: &mut SourceBuffers, out: &mut Block) {
        let settings = voice.settings;
        let material = layer.content::<GrainSample>().filter(|_| settings.grains.of == GrainSource::Sample);
        *out = SILENCE;
        if settings.grains.of == GrainSource::Sample && material.is_none() {
            return;
        }
        settings.spawn_grains(voice, material);
        let (frequency, mut sound) = (voice.controls.frequency, SILENCE);
        for grain in &mut voice.grains {
            match material {
                Some(own) => {
                    grain.playhead.audibility = voice.audibility * grain.gain;
                    grain.playhead.set_step(own.step(frequency * grain.ratio));
                    grain.playhead.read(&mut work.window, &mut sound, |first, count, room| {
                        own.read(voice.side, first, &mut room[..count])
                    });
                }
                None => grain.oscillate(
                    frequency,
                    (settings.grains.of == GrainSource::Fm).then_some(settings.modulation.ratio),
                    &mut sound,
                ),
            }
            grain.add(settings.grains.shape, &sound, out);
        }
        voice.grains.retain(|grain| grain.age < 1.0);
        voice.phase = (voice.phase + frequency * BLOCK as f32).fract();
        voice.scanned += f64::from(settings.scan.speed * BLOCK as f32 / voice.rate);
    }

    fn inherit(voice: &mut GranularVoice, old: &GranularVoice) {
        *voice = GranularVoice { settings: voice.settings, ..old.clone() };
    }

    fn follow_settings(&self, voice: &mut GranularVoice, _: &VoiceStartContext) {
        voice.settings = *self;
    }

    fn effort(voice: &GranularVoice) -> u32 {
        2 + 3 * voice.grains.len() as u32
    }

    fn figure(&self, layer: &Layer) -> Option<SourceFigure> {
        Some(figure::of(self, layer))
    }

    fn ignores(&self, section: &str, _: &str) -> bool {
        (section == "scan" && self.grains.of != GrainSource::Sample)
            || (section == "modulator" && self.grains.of != GrainSource::Fm)
    }
}

#[cfg(test)]
mod tests;
