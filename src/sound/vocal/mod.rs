//! The voice source: sung vowels, by formant filters, by FOF or by VOSIM.

mod pulses;
mod vowels;

use super::{
    Layer, ModTarget,
    figure::{Ink, SourceFigure, height_of},
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
};
use crate::dsp::{
    BLOCK, Block, SILENCE, exp2,
    noise::Noise,
    parameter::{ParameterValue, choices, parameters, sections},
    resonators::Resonators,
    sines::HIGHEST,
    vector::{LANES, Lanes, vectorized},
};
use pulses::Vosim;
use std::f32::consts::PI;
use vowels::{FORMANTS, Formant, Vowel};

/// The output amplitude, for any vowel and pitch.
const AMPLITUDE: f32 = 0.5;
/// The formants pass almost nothing above this frequency.
const HIGHEST_HERTZ: f32 = 10_000.0;

/// Breath noise rises by 6 dB per octave, and is as strong as the harmonics at this frequency.
const BREATH_HERTZ: f32 = 1200.0;
const AIR: f32 = 0.02;

choices! {
    pub enum FormantMethod {
        /// A buzz through resonators.
        Filters = "filters",
        /// A decaying sine with a smooth onset, for each formant in each period.
        Fof = "fof",
        Vosim = "vosim",
    }
}

parameters! {
    pub struct Mouth {
        vowel: Vowel = Vowel::Father;
        toward: Vowel = Vowel::Too;
        /// Morphs from the first vowel to the second.
        morph: f32 = 0.0, 0.0..=1.0, "";
        /// Moves all formants: about 3 for a woman, and 6 for a child.
        formant: f32 = 0.0, -12.0..=12.0, "semitones";
        /// Scales the width of each formant. A choir's are wider than a singer's.
        width: f32 = 1.0, 0.3..=5.0, "", Logarithmic;
        /// Level of the upper formants.
        ring: f32 = 6.0, -12.0..=24.0, "dB";
    }
}

parameters! {
    pub struct Throat {
        method: FormantMethod = FormantMethod::Filters;
        /// Amount of breath noise. 1 is a whisper.
        breath: f32 = 0.1, 0.0..=1.0, "";
        /// Level of a resonance at the fundamental.
        chest: f32 = 0.3, 0.0..=1.0, "";
        /// Attack time of each FOF grain. Longer times make the formants' skirts steeper.
        onset: f32 = 0.0015, 0.0002..=0.005, "s", Logarithmic;
        /// Number of VOSIM pulses per period.
        pulses: u8 = 4, 1..=8, "";
        /// Height of each VOSIM pulse relative to the previous one.
        fall: f32 = 0.8, 0.1..=1.0, "";
    }
}

#[derive(Clone, Debug, Default)]
pub struct Vocal {
    mouth: Mouth,
    throat: Throat,
}

sections!(Vocal { "mouth" => mouth, "throat" => throat, });

#[derive(Clone, Debug)]
pub struct VocalVoice {
    throat: Throat,
    resonators: Resonators,
    vosims: [Vosim; FORMANTS],
    /// The phase in cycles, and the frequency in cycles per frame.
    phase: f32,
    frequency: f32,
    harmonics: f32,
    /// The levels of the buzz, the breath, and the noise that bypasses the formants.
    feeds: [f32; 3],
    noise: Noise,
    last_noise: f32,
}

impl Vocal {
    /// The formants as a singer adapts them to a note of `pitch` hertz. Each formant is at or above the harmonic of the
    /// same number, and none is so narrow that it falls between two harmonics.
    fn formants(&self, morph: f32, semitones: f32, pitch: f32) -> [Formant; FORMANTS] {
        let (Mouth { vowel, toward, width, ring, .. }, shift) = (self.mouth, exp2(semitones / 12.0));
        let all = vowel.toward(toward, morph, ring);
        std::array::from_fn(|index| Formant {
            hertz: (all[index].hertz * shift).max(pitch * (index + 1) as f32),
            width: (all[index].width * width).max(0.3 * pitch),
            ..all[index]
        })
    }

    /// A decaying sine with an onset of (1 - e^-bt)² is the sum of three decaying sines. So resonators produce FOF
    /// grains exactly, however many overlap.
    fn tune(&self, resonators: &mut Resonators, formants: &[Formant], pitch: f32, rate: f32) {
        let (weights, onset): (&[f32], _) = match self.throat.method {
            FormantMethod::Fof => (&[1.0, -2.0, 1.0], (3.0 / self.throat.onset).max(4.0 * pitch) / rate),
            _ => (&[1.0], 0.0),
        };
        let (mut frequencies, mut losses, mut feed) = (Lanes::default(), [0.1; LANES], Lanes::default());
        for (index, own) in formants.iter().enumerate().filter(|(_, own)| own.hertz < HIGHEST * rate) {
            // The last entry is the chest resonance, which is a plain resonator.
            let weights = if index == FORMANTS { &[1.0] } else { weights };
            let loss = |part: usize| (PI * own.width / rate + onset * part as f32).min(1.0);
            let peak: f32 = weights.iter().enumerate().map(|(part, weight)| 0.5 * weight / loss(part)).sum();
            // Adjacent formants with the same sign would cancel between their peaks.
            let level = if index % 2 == 0 || index == FORMANTS { own.level } else { -own.level };
            for (part, weight) in weights.iter().enumerate() {
                let lane = 3 * index + part;
                (frequencies[lane], losses[lane], feed[lane]) =
                    (own.hertz / rate, loss(part), level * weight / peak.max(0.1));
            }
        }
        resonators.tune(&frequencies, &losses);
        resonators.feed = feed;
    }

    fn update_vosims(&self, voice: &mut VocalVoice, formants: &[Formant; FORMANTS], pitch: f32, level: f32) {
        let (Throat { pulses, fall, .. }, is_first) = (self.throat, voice.vosims[0].room.to == 0.0);
        // Narrower pulses have to be higher, to make as high a peak in the spectrum.
        let formants =
            formants.map(|own| Formant { level: own.level * own.hertz / formants[0].hertz, ..own });
        let rooms = formants.map(|own| (own.hertz / pitch).max(1.0));
        let power: f32 = formants
            .iter()
            .zip(rooms)
            .map(|(own, room)| own.level.powi(2) * Vosim::power(room, pulses, fall))
            .sum();
        // Adjacent formants with the same sign would cancel between their peaks, and push the peaks apart.
        let signs = [1.0, -1.0].into_iter().cycle();
        for (((vosim, own), room), sign) in voice.vosims.iter_mut().zip(formants).zip(rooms).zip(signs) {
            let is_heard = room * voice.frequency < 0.3;
            vosim.room.go_to_or_jump(room, is_first);
            vosim.level.go_to_or_jump(
                f32::from(is_heard) * sign * level * own.level / (2.0 * power).sqrt(),
                is_first,
            );
        }
    }
}

impl SynthMethod for Vocal {
    type Voice = VocalVoice;
    const NAME: &str = "voice";
    const TITLE: &str = "Voice";
    const TARGETS: &[ModTarget] = &[ModTarget::Morph, ModTarget::Formant, ModTarget::Breath];
    const STARTER_PATCH: &str = "amp attack=0.06 release=0.25\nlfo1 rate=5.5 delay=0.2 fade=0.4\nroute from=lfo1 to=pitch amount=0.25\n\
                         route from=wheel to=morph amount=1";

    fn start(&self, onset: &VoiceStartContext) -> VocalVoice {
        let mut noise = Noise::new(onset.strike.seed);
        VocalVoice {
            throat: self.throat,
            resonators: Resonators::default(),
            vosims: Default::default(),
            // Unison copies must not start in phase.
            phase: if onset.layer.unison.voices > 1 { noise.next().abs() } else { 0.9 },
            frequency: 0.0,
            harmonics: 0.0,
            feeds: [0.0; 3],
            noise,
            last_noise: 0.0,
        }
    }

    fn update_controls(&self, voice: &mut VocalVoice, controls: &VoiceControls) {
        let rate = controls.rate.hertz();
        voice.frequency = controls.frequency().clamp(8.0 / rate, 0.5);
        let (pitch, semitones) = (
            voice.frequency * rate,
            (self.mouth.formant + controls.offsets[ModTarget::Formant]).clamp(-24.0, 24.0),
        );
        let formants = self.formants(controls.share(self.mouth.morph, ModTarget::Morph), semitones, pitch);
        let chest = Formant { hertz: pitch, width: 0.5 * pitch, level: self.throat.chest };
        let all: [_; FORMANTS + 1] = std::array::from_fn(|index| *formants.get(index).unwrap_or(&chest));
        self.tune(&mut voice.resonators, &all, pitch, rate);
        let gain = AMPLITUDE / all.iter().map(|own| own.power(pitch)).sum::<f32>().sqrt();
        let breath = controls.share(self.throat.breath, ModTarget::Breath);
        let voiced = (1.0 - breath * breath).sqrt();
        // At this level the noise has the power of the harmonics at `BREATH_HERTZ`.
        let hiss = (0.75 / voice.frequency).sqrt() * rate / (2.0 * PI * BREATH_HERTZ);
        voice.feeds = [gain * voiced, gain * breath * hiss, AIR * breath];
        voice.harmonics =
            ((HIGHEST_HERTZ / rate).max(1.5 * voice.frequency).min(HIGHEST) / voice.frequency).floor();
        if self.throat.method == FormantMethod::Vosim {
            self.update_vosims(voice, &formants, pitch, AMPLITUDE * voiced);
        }
    }

    fn render(voice: &mut VocalVoice, _: &Layer, _: &mut SourceBuffers, out: &mut Block) {
        let (mut input, [buzz, breath, air], mut noise) = (SILENCE, voice.feeds, voice.noise);
        let mut white = [voice.last_noise; BLOCK + 1];
        vectorized!(_ => for value in &mut white[1..] {
            *value = noise.next();
        });
        *out = SILENCE;
        if voice.throat.method == FormantMethod::Vosim {
            let pulses = (voice.throat.pulses, voice.throat.fall);
            voice.vosims.iter_mut().for_each(|vosim| vosim.add(voice.phase, voice.frequency, pulses, out));
        } else {
            pulses::buzz(voice.phase, voice.frequency, voice.harmonics, buzz, &mut input);
        }
        vectorized!(_ => for frame in 0..BLOCK {
            let hiss = white[frame + 1] - white[frame];
            input[frame] += breath * hiss;
            out[frame] += air * hiss;
        });
        voice.last_noise = white[BLOCK];
        voice.resonators.ring(&input, out);
        (voice.phase, voice.noise) = ((voice.phase + voice.frequency * BLOCK as f32).fract(), noise);
    }

    fn inherit(voice: &mut VocalVoice, old: &VocalVoice) {
        (voice.phase, voice.noise) = (old.phase, old.noise);
        voice.resonators.inherit(&old.resonators);
    }

    fn follow_settings(&self, voice: &mut VocalVoice, _: &VoiceStartContext) {
        voice.throat = self.throat;
    }

    fn figure(&self, _: &Layer) -> Option<SourceFigure> {
        const HERTZ: (f32, f32) = (150.0, 6000.0);
        let Mouth { vowel, toward, morph, formant, .. } = self.mouth;
        let mut figure =
            SourceFigure::new(format!("Formants, from “{}” toward “{}”", vowel.write(), toward.write()));
        let x_of = |hertz: f32| (hertz / HERTZ.0).log(HERTZ.1 / HERTZ.0);
        for (morph, ink) in [(0.0, Ink::Faint), (1.0, Ink::Faint), (morph, Ink::Strong)] {
            let formants = self.formants(morph, formant, 0.0);
            let power = |hertz: f32| {
                formants
                    .iter()
                    .map(|own| own.level.powi(2) / (1.0 + (2.0 * (hertz - own.hertz) / own.width).powi(2)))
                    .sum::<f32>()
            };
            figure.curve(ink, 240, |x| {
                [x, 0.14 + 0.86 * height_of(0.8 * power(HERTZ.0 * (HERTZ.1 / HERTZ.0).powf(x)).sqrt(), 48.0)]
            });
        }
        for (hertz, name) in
            [(250.0, "250 Hz"), (500.0, "500"), (1000.0, "1 kHz"), (2000.0, "2"), (4000.0, "4")]
        {
            figure.label([x_of(hertz), 0.04], name);
        }
        Some(figure)
    }

    fn ignores(&self, _: &str, name: &str) -> bool {
        match name {
            "onset" => self.throat.method != FormantMethod::Fof,
            "pulses" | "fall" => self.throat.method != FormantMethod::Vosim,
            "chest" | "width" => self.throat.method == FormantMethod::Vosim && self.throat.breath == 0.0,
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests;
