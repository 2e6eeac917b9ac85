//! The subtractive source: two band-limited oscillators, a string and noise, for the layer's
//! filters to shape.

mod string;

use super::{
    Strike,
    modulation::{Offsets, Target},
};
use crate::dsp::{
    Block, Ramp, SILENCE, SampleRate, gain_of_decibels, hertz_of_pitch,
    noise::{Noise, scramble},
    oscillator::{Oscillator, Waveform},
    parameter::{parameters, sections},
    vector::{self, Columns, Rows, vectorized},
};
use crate::midi::Key;
use string::{StringSettings, StringVoice};

parameters! {
    pub struct OscillatorSettings {
        wave: Waveform = Waveform::Saw;
        level: f32 = 0.0, 0.0..=1.0, "";
        tune: f32 = 0.0, -72.0..=72.0, "semitones";
        width: f32 = 0.5, 0.02..=0.98, "";
        /// Starts each note at a random phase, so that detuned pairs never beat alike.
        free: bool = false;
    }
}

parameters! {
    pub struct Mix {
        noise: f32 = 0.0, 0.0..=1.0, "";
        /// The product of the two oscillators.
        ring: f32 = 0.0, 0.0..=1.0, "";
        /// Gain into a soft clipper; 0 bypasses it.
        drive: f32 = 0.0, 0.0..=40.0, "dB";
    }
}

#[derive(Clone, Debug)]
pub struct SubtractiveSettings {
    pub oscillators: [OscillatorSettings; 2],
    pub string: StringSettings,
    pub mix: Mix,
}

impl Default for SubtractiveSettings {
    fn default() -> Self {
        let silent = OscillatorSettings::default();
        Self {
            oscillators: [OscillatorSettings { level: 1.0, ..silent }, silent],
            string: StringSettings::default(),
            mix: Mix::default(),
        }
    }
}

sections!(SubtractiveSettings {
    "osc1" => oscillators[0],
    "osc2" => oscillators[1],
    "string" => string,
    "mix" => mix,
});

#[derive(Clone, Debug)]
pub struct SubtractiveVoice {
    oscillators: [Oscillator; 2],
    waves: [Waveform; 2],
    levels: [Ramp; 2],
    key: Key,
    /// Struck at the first update, which tells the pitch.
    string: Option<StringVoice>,
    noise: Noise,
    noise_level: Ramp,
    mix: Mix,
    started: bool,
}

impl SubtractiveVoice {
    pub fn new(settings: &SubtractiveSettings, strike: &Strike) -> Self {
        let oscillator = |index: usize| Oscillator {
            phase: if settings.oscillators[index].free {
                scramble(!strike.seed ^ index as u32) as i32
            } else {
                0
            },
            ..Default::default()
        };
        Self {
            oscillators: [oscillator(0), oscillator(1)],
            waves: settings.oscillators.map(|oscillator| oscillator.wave),
            levels: Default::default(),
            key: strike.key,
            string: None,
            noise: Noise::new(strike.seed),
            noise_level: Ramp::default(),
            mix: settings.mix,
            started: false,
        }
    }

    #[inline]
    pub fn update(
        &mut self,
        settings: &SubtractiveSettings,
        pitch: f32,
        offsets: &Offsets,
        rate: SampleRate,
    ) {
        let started = std::mem::replace(&mut self.started, true);
        let set = |ramp: &mut Ramp, to: f32| *ramp = Ramp { from: if started { ramp.to } else { to }, to };
        let boost = |target| gain_of_decibels(offsets[target].min(40.0));
        let own = [(0.0, 1.0), (offsets[Target::Pitch2], boost(Target::Level2))];
        for (index, (detune, gain)) in own.into_iter().enumerate() {
            let (oscillator, settings) = (&mut self.oscillators[index], &settings.oscillators[index]);
            let frequency = hertz_of_pitch(pitch + settings.tune + detune) / rate.hertz();
            set(&mut oscillator.frequency, frequency.min(0.501));
            set(&mut oscillator.width, (settings.width + offsets[Target::Width]).clamp(0.02, 0.98));
            set(&mut self.levels[index], settings.level * gain);
        }
        if settings.string.level > 0.0 {
            let hertz = hertz_of_pitch(pitch);
            let strike = || StringVoice::new(&settings.string, self.key, hertz, rate);
            self.string.get_or_insert_with(strike).frequency = hertz / rate.hertz();
        }
        if self.mix.noise > 0.0 {
            // A higher rate spreads the same power over more bandwidth.
            let density = (rate.hertz() / SampleRate::DEFAULT.hertz()).sqrt();
            set(&mut self.noise_level, self.mix.noise * density * boost(Target::Noise));
        }
    }

    /// Carries on in step with a voice of other settings.
    pub fn inherit(&mut self, old: &Self, settings: &SubtractiveSettings, rate: SampleRate) {
        for (oscillator, old) in self.oscillators.iter_mut().zip(&old.oscillators) {
            oscillator.phase = old.phase;
        }
        self.noise = old.noise;
        let string = old.string.as_ref().filter(|_| settings.string.level > 0.0);
        self.string = string.map(|old| old.restrung(&settings.string, self.key, rate));
    }

    fn render(&mut self, out: &mut Block) {
        *out = SILENCE;
        let mut waves = [SILENCE; 2];
        for (index, wave) in waves.iter_mut().enumerate() {
            if self.mix.ring > 0.0 || !self.levels[index].is_zero() {
                self.oscillators[index].render(self.waves[index], wave);
                vector::add_ramped(out, wave, self.levels[index]);
            }
        }
        if let Some(string) = &mut self.string {
            string.render(out);
        }
        let [first, second] = &mut waves;
        if self.mix.ring > 0.0 {
            first.iter_mut().zip(second).for_each(|(a, b)| *a *= *b);
            vector::add_ramped(out, first, Ramp::steady(self.mix.ring));
        }
        if !self.noise_level.is_zero() {
            let mut noise = self.noise;
            vectorized!(_ => for frame in first.iter_mut() {
                *frame = noise.next();
            });
            self.noise = noise;
            vector::add_ramped(out, first, self.noise_level);
        }
        if self.mix.drive > 0.0 {
            let drive = gain_of_decibels(self.mix.drive);
            vectorized!(_ => for frame in out.iter_mut() {
                let x = *frame * drive;
                *frame = x / (1.0 + x * x).sqrt();
            });
        }
    }
}

/// Tables are read along time, so that a voice pays only for the oscillators that it uses.
pub fn render<'a>(
    mut voices: impl Iterator<Item = &'a mut SubtractiveVoice>,
    rows: &mut Rows,
    columns: &mut Columns,
) {
    for row in rows.iter_mut() {
        match voices.next() {
            Some(voice) => voice.render(row),
            None => *row = SILENCE,
        }
    }
    vector::to_columns(rows, columns);
}
