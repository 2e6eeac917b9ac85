//! The two oscillators, with hard sync and ring, amplitude and phase modulation.

use super::settings::SubtractiveSettings;
use crate::{
    dsp::{
        BLOCK, Block, Ramp, SILENCE, SampleRate, gain_of_decibels, hertz_of_pitch,
        noise::scramble,
        oscillator::{Oscillator, Waveform},
        sync, vector,
    },
    sound::{Layer, ModTarget, modulation::ModOffsets},
};
use std::f32::consts::TAU;

const OWN_TARGETS: [[ModTarget; 3]; 2] = [
    [ModTarget::Pitch1, ModTarget::Width1, ModTarget::Level1],
    [ModTarget::Pitch2, ModTarget::Width2, ModTarget::Level2],
];

/// An oscillator with its level.
#[derive(Clone, Copy, Debug)]
pub struct MixedOscillator {
    pub oscillator: Oscillator,
    wave: Waveform,
    level: Ramp,
}

impl MixedOscillator {
    pub fn new(wave: Waveform, phase: i32) -> Self {
        Self { oscillator: Oscillator { phase, ..Default::default() }, wave, level: Ramp::default() }
    }

    #[inline]
    pub fn set(&mut self, pitch: f32, width: f32, level: f32, rate: SampleRate, is_first: bool) {
        let frequency = hertz_of_pitch(pitch) / rate.hertz();
        self.oscillator.frequency.go_to_or_jump(frequency.min(0.501), is_first);
        self.oscillator.width.go_to_or_jump(width.clamp(0.02, 0.98), is_first);
        self.level.go_to_or_jump(level, is_first);
    }

    pub fn settle(&mut self) {
        [&mut self.oscillator.frequency, &mut self.oscillator.width, &mut self.level]
            .into_iter()
            .for_each(Ramp::settle);
    }

    #[inline]
    pub fn add_to(&mut self, out: &mut Block, room: &mut Block) {
        if !self.level.is_zero() {
            self.oscillator.render(self.wave, None, room);
            vector::add_ramped(out, room, self.level);
        }
    }
}

/// Applies modulation in decibels to a level.
#[inline]
pub fn boosted(level: f32, decibels: f32) -> f32 {
    if decibels == 0.0 { level } else { level * gain_of_decibels(decibels.min(40.0)) }
}

#[derive(Clone, Copy, Debug, Default)]
struct Coupling {
    is_synced: bool,
    ring: Ramp,
    am: Ramp,
    /// In cycles.
    pm: Ramp,
}

#[derive(Clone, Debug)]
pub struct OscillatorPair {
    tones: [MixedOscillator; 2],
    coupling: Option<Coupling>,
}

impl OscillatorPair {
    pub fn new(settings: &SubtractiveSettings, layer: &Layer, seed: u32) -> Self {
        let (mix, tone) = (&settings.mix, |index: usize| {
            let own = &settings.oscillators[index];
            // Copies in unison that began in phase would start with a thump.
            let is_free = own.free || layer.unison.voices > 1;
            MixedOscillator::new(own.wave, if is_free { scramble(!seed ^ index as u32) as i32 } else { 0 })
        });
        let is_routed = layer
            .routes
            .iter()
            .any(|route| matches!(route.to, ModTarget::Ring | ModTarget::Am | ModTarget::Pm));
        let is_coupled = mix.sync || mix.ring + mix.am + mix.pm > 0.0 || is_routed;
        let coupling = is_coupled.then(|| Coupling { is_synced: mix.sync, ..Default::default() });
        Self { tones: [tone(0), tone(1)], coupling }
    }

    pub fn settle(&mut self) {
        self.tones.iter_mut().for_each(MixedOscillator::settle);
        if let Some(Coupling { ring, am, pm, .. }) = &mut self.coupling {
            [ring, am, pm].into_iter().for_each(Ramp::settle);
        }
    }

    pub fn is_coupled(&self) -> bool {
        self.coupling.is_some()
    }

    pub fn inherit(&mut self, old: &Self) {
        self.tones
            .iter_mut()
            .zip(&old.tones)
            .for_each(|(new, old)| new.oscillator.phase = old.oscillator.phase);
    }

    #[inline]
    pub fn update_controls(
        &mut self,
        settings: &SubtractiveSettings,
        note: f32,
        offsets: &ModOffsets,
        rate: SampleRate,
        is_first: bool,
    ) {
        for ((tone, own), [pitch, width, level]) in
            self.tones.iter_mut().zip(&settings.oscillators).zip(OWN_TARGETS)
        {
            if own.level > 0.0 || self.coupling.is_some() {
                let width = own.width + offsets[ModTarget::Width] + offsets[width];
                tone.set(
                    own.pitch(note) + offsets[pitch],
                    width,
                    boosted(own.level, offsets[level]),
                    rate,
                    is_first,
                );
            }
        }
        let Some(coupling) = &mut self.coupling else { return };
        coupling.ring.go_to_or_jump((settings.mix.ring + offsets[ModTarget::Ring]).clamp(0.0, 1.0), is_first);
        coupling.am.go_to_or_jump((settings.mix.am + offsets[ModTarget::Am]).clamp(0.0, 1.0), is_first);
        coupling
            .pm
            .go_to_or_jump((settings.mix.pm + offsets[ModTarget::Pm]).clamp(0.0, 24.0) / TAU, is_first);
        // Multiplying signals adds their frequencies, so each is limited to little more than half the bandwidth.
        let crowding = if coupling.ring.to + coupling.am.to > 0.0 { 0.7 } else { 0.0 };
        let [first, second] = self.tones.each_mut().map(|tone| &mut tone.oscillator);
        first.headroom = crowding * first.frequency.to + TAU * coupling.pm.to * second.frequency.to;
        second.headroom = (crowding + TAU * coupling.pm.to) * second.frequency.to;
    }

    #[inline]
    pub fn add_to(&mut self, out: &mut Block, room: &mut Block) {
        match self.coupling {
            None => self.tones.iter_mut().for_each(|tone| tone.add_to(out, room)),
            Some(coupling) => self.add_coupled(&coupling, out),
        }
    }

    fn add_coupled(&mut self, coupling: &Coupling, out: &mut Block) {
        let ([first, second], [mut carrier, mut modulator, mut push]) = (&mut self.tones, [SILENCE; 3]);
        match coupling.is_synced {
            true => sync::render(&first.oscillator, &second.oscillator, second.wave, &mut modulator),
            false => second.oscillator.render(second.wave, None, &mut modulator),
        }
        vector::add_ramped(&mut push, &modulator, coupling.pm);
        first.oscillator.render(first.wave, Some(&push), &mut carrier);
        let product: [f32; BLOCK] = std::array::from_fn(|frame| carrier[frame] * modulator[frame]);
        // Amplitude modulation trades up to half of the carrier for the product.
        let (level, am) = (first.level, coupling.am);
        let traded = Ramp { from: level.from * am.from / 2.0, to: level.to * am.to / 2.0 };
        vector::add_ramped(out, &carrier, Ramp { from: level.from - traded.from, to: level.to - traded.to });
        vector::add_ramped(out, &product, traded);
        vector::add_ramped(out, &product, coupling.ring);
        vector::add_ramped(out, &modulator, second.level);
    }
}
