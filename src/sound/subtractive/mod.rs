//! The subtractive source: two band-limited oscillators, a sub, a string and noise, for the layer's
//! filters to shape.

mod pair;
mod settings;
mod string;

pub use settings::SubtractiveSettings;

use super::{
    Layer,
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
    modulation::{ModOffsets, ModTarget},
};
use crate::{
    dsp::{
        BLOCK, Block, Ramp, SILENCE, SampleRate,
        drive::Drive,
        hertz_of_pitch,
        noise::{Noise, PinkFilter},
        vector::{self, vectorized},
    },
    midi::Key,
};
use pair::{MixedOscillator, OscillatorPair, boosted};
use settings::NoiseColour;
use string::{StringProgress, StringVoice};

#[derive(Clone, Debug)]
#[repr(C)]
pub struct SubtractiveVoice {
    rate: SampleRate,
    is_first: bool,
    /// Whether the controls move in the coming block.
    is_steered: bool,
    pair: OscillatorPair,
    sub: MixedOscillator,
    noise: Noise,
    noise_level: Ramp,
    pink_filter: Option<PinkFilter>,
    drive: Option<Drive>,
    /// The DC offset that coupled oscillators leave, which the envelope would turn into a thump.
    offset: Ramp,
    key: Key,
    /// Created by the first `update_controls`, when the pitch is known.
    string: Option<StringVoice>,
    /// The string's progress before the layer was edited.
    inherited: Option<StringProgress>,
}

impl SynthMethod for SubtractiveSettings {
    type Voice = SubtractiveVoice;
    const NAME: &str = "subtractive";
    const TITLE: &str = "Subtractive";
    const TARGETS: &[ModTarget] = {
        use ModTarget::*;
        &[
            Width,
            Width1,
            Width2,
            Pitch1,
            Pitch2,
            Level1,
            Level2,
            Noise,
            Sub,
            StringLevel,
            Ring,
            Am,
            Pm,
            Drive,
            Tilt,
            Position,
            Damping,
        ]
    };

    fn start(&self, onset: &VoiceStartContext) -> SubtractiveVoice {
        SubtractiveVoice::new(self, onset)
    }

    #[inline]
    fn update_controls(&self, voice: &mut SubtractiveVoice, controls: &VoiceControls) {
        voice.update_controls(self, controls.pitch, controls.offsets);
    }

    #[inline]
    fn advance(voice: &mut SubtractiveVoice, audibility: f32) {
        voice.set_downstream_gain(audibility);
    }

    #[inline]
    fn render(voice: &mut SubtractiveVoice, _: &Layer, _: &mut SourceBuffers, out: &mut Block) {
        voice.render(out);
    }

    fn inherit(voice: &mut SubtractiveVoice, old: &SubtractiveVoice) {
        voice.inherit(old);
    }

    fn follow_settings(&self, voice: &mut SubtractiveVoice, onset: &VoiceStartContext) {
        if let Some(string) = &mut voice.string {
            string.follow(StringVoice::new(
                &self.string.moved(onset.offsets),
                voice.key,
                onset.hertz(),
                voice.rate,
            ));
        }
    }
}

impl SubtractiveVoice {
    fn new(
        settings: &SubtractiveSettings,
        &VoiceStartContext { layer, strike, rate, .. }: &VoiceStartContext,
    ) -> Self {
        let is_driven = settings.mix.drive > 0.0 || layer.has_route_to(ModTarget::Drive);
        Self {
            rate,
            is_first: true,
            is_steered: false,
            pair: OscillatorPair::new(settings, layer, strike.seed),
            sub: MixedOscillator::new(settings.sub.wave, 0),
            noise: Noise::new(strike.seed),
            noise_level: Ramp::default(),
            pink_filter: (settings.mix.colour == NoiseColour::Pink).then(PinkFilter::default),
            drive: is_driven.then(Drive::default),
            offset: Ramp::default(),
            key: strike.key,
            string: None,
            inherited: None,
        }
    }

    #[inline]
    pub fn update_controls(&mut self, settings: &SubtractiveSettings, pitch: f32, offsets: &ModOffsets) {
        let (rate, is_first) = (self.rate, std::mem::take(&mut self.is_first));
        self.is_steered = true;
        self.pair.update_controls(settings, pitch, offsets, rate, is_first);
        if settings.sub.level > 0.0 {
            let below = settings.oscillators[0].pitch(pitch)
                + offsets[ModTarget::Pitch1]
                + 12.0 * f32::from(settings.sub.octave);
            self.sub.set(below, 0.5, boosted(settings.sub.level, offsets[ModTarget::Sub]), rate, is_first);
        }
        if settings.string.level > 0.0 {
            let hertz = hertz_of_pitch(pitch);
            let strike = || {
                StringVoice::new(&settings.string.moved(offsets), self.key, hertz, rate)
                    .resumed(self.inherited.as_ref())
            };
            let string = self.string.get_or_insert_with(strike);
            string.frequency = hertz / rate.hertz();
            string.gain.go_to_or_jump(boosted(1.0, offsets[ModTarget::StringLevel]), is_first);
        }
        if settings.mix.noise > 0.0 {
            // A higher rate spreads the same power over more bandwidth.
            let density = (rate.hertz() / SampleRate::DEFAULT.hertz()).sqrt();
            self.noise_level
                .go_to_or_jump(boosted(settings.mix.noise * density, offsets[ModTarget::Noise]), is_first);
        }
        if let Some(drive) = &mut self.drive {
            drive.set(settings.mix.drive + offsets[ModTarget::Drive]);
        }
    }

    #[inline]
    pub fn set_downstream_gain(&mut self, loudness: f32) {
        // Drive amplifies faint partials, so a driven string keeps them.
        if let (Some(string), None) = (&mut self.string, &self.drive) {
            string.set_downstream_gain(loudness);
        }
    }

    /// Continues the note of `old`, which has other settings, in phase.
    pub fn inherit(&mut self, old: &Self) {
        self.pair.inherit(&old.pair);
        (self.sub.oscillator.phase, self.noise, self.offset) =
            (old.sub.oscillator.phase, old.noise, old.offset);
        self.pink_filter = self.pink_filter.map(|new| old.pink_filter.unwrap_or(new));
        self.inherited = old.string.as_ref().map(StringVoice::progress).or(old.inherited);
    }

    pub fn render(&mut self, out: &mut Block) {
        let room = &mut { SILENCE };
        *out = SILENCE;
        self.pair.add_to(out, room);
        self.sub.add_to(out, room);
        if let Some(string) = &mut self.string {
            string.render(out);
        }
        if !self.noise_level.is_zero() {
            self.add_noise(out, room);
        }
        if self.pair.is_coupled() {
            self.remove_offset(out);
        }
        if let Some(drive) = &mut self.drive {
            drive.run(out);
        }
        if std::mem::take(&mut self.is_steered) {
            self.settle();
        }
    }

    fn settle(&mut self) {
        self.pair.settle();
        self.sub.settle();
        self.noise_level.settle();
        self.string.iter_mut().for_each(|string| string.gain.settle());
    }

    fn add_noise(&mut self, out: &mut Block, room: &mut Block) {
        let mut noise = self.noise;
        vectorized!(_ => for frame in room.iter_mut() {
            *frame = noise.next();
        });
        self.noise = noise;
        if let Some(pink_filter) = &mut self.pink_filter {
            pink_filter.run(room, self.rate);
        }
        vector::add_ramped(out, room, self.noise_level);
    }

    fn remove_offset(&mut self, out: &mut Block) {
        const SECONDS: f32 = 0.06;
        let mean = out.iter().sum::<f32>() / BLOCK as f32;
        vector::add_ramped(out, &[-1.0; BLOCK], self.offset);
        self.offset.approach(mean, self.rate.block_seconds() / SECONDS);
    }
}
