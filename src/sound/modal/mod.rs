//! The modal source: a bar, bell, membrane or string, with one resonator per mode of vibration.

mod shapes;

use super::{
    Layer, ModTarget,
    figure::{FigureMark, Ink, SourceFigure, height_of},
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
};
use crate::dsp::{
    Block, MIDDLE_C_HERTZ, NEPERS_IN_60_DB, SILENCE,
    envelope::EnvelopeShape,
    exp2, gain_of_decibels,
    noise::Noise,
    parameter::{parameters, sections},
    resonators::Resonators,
    sines::HIGHEST,
    vector::{LANES, Lanes},
};
use shapes::{MODES, ModalShape};

const BANKS: usize = MODES / LANES;
/// A bank is skipped once its output would be 96 dB below full scale.
const FAINTEST: f32 = 1.6e-5;

parameters! {
    pub struct ModalObject {
        shape: ModalShape = ModalShape::Marimba;
        modes: u8 = 16, 1..=32, "";
        /// Time for a mode at middle C to decay by 60 dB.
        decay: f32 = 2.0, 0.02..=60.0, "s", Logarithmic;
        /// At 1, a mode an octave higher decays twice as fast. High for wood, low for metal.
        damping: f32 = 1.0, 0.0..=3.0, "";
        /// At 1, a note an octave higher decays twice as fast.
        keytrack: f32 = 0.7, 0.0..=2.0, "";
        tilt: f32 = 0.0, -12.0..=12.0, "dB an octave";
    }
}

parameters! {
    pub struct Mallet {
        /// Strike position, from edge to centre. Modes with a node there are not excited.
        position: f32 = 0.42, 0.02..=0.5, "";
        /// Cutoff of the strike at middle C. Lower values give a softer mallet.
        hardness: f32 = 2000.0, 100.0..=20000.0, "Hz", Logarithmic;
        strike: f32 = 1.0, 0.0..=1.0, "";
        /// Continuous excitation while the key is down, like a bow or a wet finger.
        rub: f32 = 0.0, 0.0..=1.0, "";
    }
}

#[derive(Clone, Debug, Default)]
pub struct Modal {
    object: ModalObject,
    mallet: Mallet,
}

sections!(Modal { "object" => object, "mallet" => mallet, });

#[derive(Clone, Copy, Debug, Default)]
struct ModeBank {
    resonators: Resonators,
    ratios: Lanes,
    /// In nepers per frame.
    losses: Lanes,
    /// An upper bound on the bank's remaining output.
    left: f32,
}

#[derive(Clone, Debug)]
pub struct ModalVoice {
    banks: [ModeBank; BANKS],
    /// In cycles per frame.
    frequency: f32,
    rub: f32,
    may_be_rubbed: bool,
    is_released: bool,
    noise: Noise,
    audibility: f32,
}

#[derive(Clone, Copy, Default)]
struct VibrationMode {
    ratio: f32,
    level: f32,
    /// The time to decay by 60 dB, in seconds.
    decay: f32,
}

impl Modal {
    /// The modes are normalized to the power of one full-scale sine, for any strike position and hardness.
    fn modes(&self, hertz: f32, position: f32, hardness: f32) -> [VibrationMode; MODES] {
        let ModalObject { shape, modes, decay, damping, keytrack, tilt } = self.object;
        let (height, mut all) = (hertz / MIDDLE_C_HERTZ, [VibrationMode::default(); MODES]);
        let (cutoff, decay) = (hardness * height.sqrt(), decay * height.powf(-keytrack));
        for (index, mode) in all.iter_mut().enumerate().take(modes.into()) {
            let ratio = shape.ratio(index);
            let (octaves, softened) = (ratio.log2(), 1.0 / (1.0 + (ratio * hertz / cutoff).powi(2)));
            let level = shape.reach(index, position) * softened * gain_of_decibels(tilt * octaves);
            *mode = VibrationMode { ratio, level, decay: decay * exp2(-damping * octaves) };
        }
        let size = all.iter().map(|mode| mode.level * mode.level).sum::<f32>().sqrt().max(1e-9);
        all.map(|mode| VibrationMode { level: mode.level / size, ..mode })
    }
}

impl SynthMethod for Modal {
    type Voice = ModalVoice;
    const NAME: &str = "modal";
    const TITLE: &str = "Modal";
    const TARGETS: &[ModTarget] = &[ModTarget::Hardness, ModTarget::Place, ModTarget::Loss, ModTarget::Force];
    const STARTER_PATCH: &str = "route from=velocity to=hardness amount=2";

    /// No attack is needed, since every mode starts from zero.
    fn amp() -> EnvelopeShape {
        EnvelopeShape { attack: 0.0, release: 1.0, ..Default::default() }
    }

    fn start(&self, onset: &VoiceStartContext) -> ModalVoice {
        let position = (self.mallet.position + onset.offsets[ModTarget::Place]).clamp(0.02, 0.5);
        let modes =
            self.modes(onset.hertz(), position, self.mallet.hardness * onset.doubled(ModTarget::Hardness));
        let (mut banks, rate) = ([ModeBank::default(); BANKS], onset.rate.hertz());
        let is_heard = |(_, mode): &(usize, VibrationMode)| {
            mode.level != 0.0 && mode.ratio * onset.hertz() < HIGHEST * rate
        };
        for (index, mode) in modes.into_iter().enumerate().filter(is_heard) {
            let (bank, lane) = (&mut banks[index / LANES], index % LANES);
            let loss =
                (NEPERS_IN_60_DB * onset.doubled(ModTarget::Loss) / (mode.decay * rate)).clamp(1e-6, 0.1);
            (bank.ratios[lane], bank.losses[lane], bank.left) = (mode.ratio, loss, 1.0);
            bank.resonators.real[lane] = mode.level * self.mallet.strike;
            // With this gain, rubbing noise sustains the mode at the level of a strike.
            bank.resonators.feed[lane] = mode.level * (6.0 * loss).sqrt();
        }
        ModalVoice {
            banks,
            frequency: 0.0,
            rub: 0.0,
            may_be_rubbed: self.mallet.rub > 0.0 || onset.layer.has_route_to(ModTarget::Force),
            is_released: false,
            noise: Noise::new(onset.strike.seed),
            audibility: 1.0,
        }
    }

    fn update_controls(&self, voice: &mut ModalVoice, controls: &VoiceControls) {
        voice.rub = controls.share(self.mallet.rub, ModTarget::Force);
        let frequency = controls.frequency();
        if std::mem::replace(&mut voice.frequency, frequency) == frequency {
            return;
        }
        for ModeBank { resonators, ratios, losses, .. } in &mut voice.banks {
            // A mode that is bent up to Nyquist is damped, so that it does not alias.
            let frequencies = ratios.map(|ratio| (ratio * frequency).min(0.5));
            resonators.tune(
                &frequencies,
                &std::array::from_fn(|lane| if frequencies[lane] < 0.5 { losses[lane] } else { 0.01 }),
            );
        }
    }

    fn advance(voice: &mut ModalVoice, audibility: f32) {
        voice.audibility = audibility;
    }

    fn render(voice: &mut ModalVoice, _: &Layer, _: &mut SourceBuffers, out: &mut Block) {
        let is_rubbed = voice.rub > 0.0 && !voice.is_released;
        let input = if is_rubbed { SILENCE.map(|_| voice.rub * voice.noise.next()) } else { SILENCE };
        *out = SILENCE;
        let is_needed = |bank: &&mut ModeBank| {
            bank.ratios[0] > 0.0 && (is_rubbed || bank.left * voice.audibility > FAINTEST)
        };
        for bank in voice.banks.iter_mut().filter(is_needed) {
            bank.resonators.ring(&input, out);
            bank.left = if is_rubbed { 1.0 } else { bank.resonators.ceiling() };
        }
    }

    fn inherit(voice: &mut ModalVoice, old: &ModalVoice) {
        (voice.noise, voice.is_released) = (old.noise, old.is_released);
        for (new, old) in voice.banks.iter_mut().zip(&old.banks) {
            new.resonators.inherit(&old.resonators);
        }
    }

    fn follow_settings(&self, voice: &mut ModalVoice, onset: &VoiceStartContext) {
        let old = std::mem::replace(voice, self.start(onset));
        Self::inherit(voice, &old);
    }

    fn release(voice: &mut ModalVoice) {
        voice.is_released = true;
    }

    /// While the key is down, a route may still start the rubbing.
    fn ceiling(voice: &ModalVoice) -> f32 {
        if voice.may_be_rubbed && !voice.is_released {
            1.0
        } else {
            voice.banks.iter().map(|bank| bank.left).sum::<f32>().min(1.0)
        }
    }

    fn figure(&self, _: &Layer) -> Option<SourceFigure> {
        let mut figure = SourceFigure::new("Modes at middle C, and how long each rings");
        let modes = self.modes(MIDDLE_C_HERTZ, self.mallet.position, self.mallet.hardness);
        let x = |ratio: f32| (ratio.log2() + 2.4) / 8.7;
        let heard = || modes.iter().filter(|mode| mode.ratio > 0.0 && x(mode.ratio) < 1.0);
        figure.marks.extend(heard().map(|mode| {
            FigureMark::Bar(
                [x(mode.ratio), 0.14],
                0.14 + 0.86 * height_of(mode.level.abs(), 60.0),
                0.006,
                Ink::Strong,
            )
        }));
        figure.line(
            Ink::Faint,
            heard().map(|mode| [x(mode.ratio), 0.14 + 0.86 * height_of(mode.decay / 60.0, 80.0)]),
        );
        for ratio in [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0] {
            figure.label([x(ratio), 0.04], format!("×{ratio}"));
        }
        Some(figure)
    }
}

#[cfg(test)]
mod tests;
