//! Modulation routes, and the performer's controls that feed them.

use super::{NoteOnParams, Source, link::LinkControllers};
use crate::dsp::{
    noise::Noise,
    parameter::{ParameterValue, choices, parameters},
};

choices! {
    /// The source of a modulation route.
    pub enum RouteSource {
        /// 0 at velocity 100, -1 at velocity 0, and 0.27 at velocity 127.
        Velocity = "velocity",
        /// Octaves above middle C.
        Key = "key",
        /// From -1 to 1, drawn once for each note.
        Random = "random",
        Wheel = "wheel",
        Pressure = "pressure",
        Envelope1 = "env1",
        Envelope2 = "env2",
        Lfo1 = "lfo1",
        Lfo2 = "lfo2",
        Lfo3 = "lfo3",
        /// The MIDI controller that the route names, from 0 to 1.
        Controller = "controller",
        /// Always 1.
        Constant = "constant",
    }
}

choices! {
    /// The destination of a modulation route. Pitches and cutoffs are in semitones, and levels in decibels.
    pub enum ModTarget {
        Pitch = "pitch",
        Level = "level",
        Pan = "pan",
        Cutoff1 = "cutoff1",
        Cutoff2 = "cutoff2",
        /// The level of every FM modulator.
        Index = "index",
        Width = "width",
        Pitch2 = "osc2-pitch",
        Level2 = "osc2-level",
        Noise = "noise",
        /// A level reduction in decibels. A negative sum counts as 0.
        Attenuation = "attenuation",
        Resonance1 = "resonance1",
        Resonance2 = "resonance2",
        Reverb = "reverb",
        Chorus = "chorus",
        /// Turns one side down and the other up, whereas pan moves the sound between them.
        Balance = "balance",
        /// In hertz.
        Rate1 = "lfo1-rate",
        Rate2 = "lfo2-rate",
        Rate3 = "lfo3-rate",
        Pitch1 = "osc1-pitch",
        Level1 = "osc1-level",
        Width1 = "osc1-width",
        Width2 = "osc2-width",
        Sub = "sub-level",
        StringLevel = "string-level",
        Ring = "ring",
        Am = "am",
        Pm = "pm",
        Drive = "drive",
        Drive1 = "drive1",
        Drive2 = "drive2",
        Gain1 = "gain1",
        Gain2 = "gain2",
        Cutoff3 = "cutoff3",
        Cutoff4 = "cutoff4",
        Cutoff5 = "cutoff5",
        Detune = "unison-detune",
        Spread = "unison-spread",
        Feedback = "feedback",
        Operator1 = "op1-level",
        Operator2 = "op2-level",
        Operator3 = "op3-level",
        Operator4 = "op4-level",
        Operator5 = "op5-level",
        Operator6 = "op6-level",
        /// The envelope targets are evaluated only at note start. Times are in doublings.
        Attack = "attack",
        Decay = "decay",
        Sustain = "sustain",
        Release = "release",
        Attack1 = "env1-attack",
        Decay1 = "env1-decay",
        Sustain1 = "env1-sustain",
        Release1 = "env1-release",
        Attack2 = "env2-attack",
        Decay2 = "env2-decay",
        Sustain2 = "env2-sustain",
        Release2 = "env2-release",
        Tilt = "string-tilt",
        Position = "string-position",
        /// In doublings.
        Damping = "string-damping",
        /// The hardness of the mallet or pick, in doublings.
        Hardness = "hardness",
        /// In doublings.
        Loss = "damping",
        /// The remaining targets can change during a note, except for the strike position on a string or bar.
        Place = "position",
        Slope = "tilt",
        Morph = "morph",
        Across = "vector-x",
        Up = "vector-y",
        Size = "size",
        Density = "density",
        Formant = "formant",
        Breath = "breath",
        Force = "force",
        Howl = "howl",
    }
}

impl ModTarget {
    pub const RATES: [Self; 3] = [Self::Rate1, Self::Rate2, Self::Rate3];
    pub const OPERATORS: [Self; 6] = [
        Self::Operator1,
        Self::Operator2,
        Self::Operator3,
        Self::Operator4,
        Self::Operator5,
        Self::Operator6,
    ];
    /// The attack, decay, sustain and release of each envelope, `amp` first.
    pub const ENVELOPES: [[Self; 4]; 3] = [
        [Self::Attack, Self::Decay, Self::Sustain, Self::Release],
        [Self::Attack1, Self::Decay1, Self::Sustain1, Self::Release1],
        [Self::Attack2, Self::Decay2, Self::Sustain2, Self::Release2],
    ];

    /// Whether a layer with this source has this target.
    pub fn is_in(self, source: &Source) -> bool {
        let has = |source: &Source| source.about().targets.contains(&self);
        has(source) || !Source::synthesizers().any(|other| has(&other))
    }

    /// Roughly the relative change in the sound per unit of this target. `emphasis` is the filters' peak gain.
    pub fn sensitivity(self, emphasis: f32) -> f32 {
        const OF_A_DECIBEL: f32 = 0.115;
        use ModTarget::*;
        match (self, self.scale()) {
            (Pitch | Pitch1 | Pitch2, _) => 4.0,
            (_, ("semitones", _)) => OF_A_DECIBEL * emphasis.min(100.0),
            (_, ("dB", _)) => OF_A_DECIBEL,
            (_, (_, range)) => 12.0 / range,
        }
    }

    /// The unit of a route's amount, and the largest amount in common use.
    pub fn scale(self) -> (&'static str, f32) {
        use ModTarget::*;
        match self {
            Pitch | Pitch1 | Pitch2 => ("semitones", 48.0),
            Cutoff1 | Cutoff2 | Cutoff3 | Cutoff4 | Cutoff5 => ("semitones", 96.0),
            Formant => ("semitones", 12.0),
            Morph | Across | Up | Place | Breath | Force | Howl => ("", 1.0),
            Pan | Balance | Reverb | Chorus | Ring | Am | Spread | Sustain | Sustain1 | Sustain2 => ("", 1.0),
            Width | Width1 | Width2 | Position => ("", 0.5),
            Rate1 | Rate2 | Rate3 => ("Hz", 20.0),
            Pm => ("radians", 12.0),
            Detune => ("cents", 100.0),
            Feedback => ("steps", 7.0),
            Tilt | Slope => ("dB an octave", 12.0),
            Attack | Attack1 | Attack2 | Decay | Decay1 | Decay2 | Release | Release1 | Release2
            | Damping | Hardness | Loss | Size | Density => ("doublings", 6.0),
            _ => ("dB", 40.0),
        }
    }
}

parameters! {
    pub struct ModRoute {
        from: RouteSource = RouteSource::Velocity;
        to: ModTarget = ModTarget::Level;
        amount: f32 = 0.0, -144.0..=144.0, "";
        /// A second source that scales the amount, such as the mod wheel for vibrato.
        via: RouteSource = RouteSource::Constant;
        /// The MIDI CC number that the "controller" source reads.
        controller: u8 = 2, 0..=119, "";
    }
}

impl ModRoute {
    pub fn reads(&self, modulator: RouteSource) -> bool {
        self.from == modulator || self.via == modulator
    }
}

/// The current value of each modulation source.
#[derive(Clone, Copy, Debug)]
pub struct RouteSourceValues {
    values: [f32; RouteSource::WORDS.len()],
    pub controllers: [u8; 128],
}

impl RouteSourceValues {
    /// The values at note start, before the envelopes and LFOs have run.
    pub fn new(strike: &NoteOnParams, knobs: &LinkControllers) -> Self {
        let mut modulators = Self { values: Default::default(), controllers: knobs.controllers };
        modulators.set(RouteSource::Velocity, f32::from(strike.velocity.get()) / 100.0 - 1.0);
        modulators.set(RouteSource::Key, strike.key.octaves());
        modulators.set(RouteSource::Random, Noise::new(strike.seed.wrapping_add(3)).next());
        modulators.set(RouteSource::Wheel, f32::from(knobs.controllers[1]) / 127.0);
        modulators.set(RouteSource::Pressure, f32::from(knobs.pressure) / 127.0);
        modulators.set(RouteSource::Constant, 1.0);
        modulators
    }

    #[inline]
    pub fn set(&mut self, modulator: RouteSource, value: f32) {
        self.values[modulator as usize] = value;
    }

    #[inline]
    pub fn read(&self, modulator: RouteSource, route: &ModRoute) -> f32 {
        match modulator {
            RouteSource::Controller => {
                f32::from(self.controllers[usize::from(route.controller % 128)]) / 127.0
            }
            _ => self.values[modulator as usize],
        }
    }

    #[inline]
    fn through(&self, route: &ModRoute) -> f32 {
        route.amount * self.read(route.from, route) * self.read(route.via, route)
    }
}

/// The sum of the routes to each target.
#[derive(Clone, Copy, Debug)]
pub struct ModOffsets([f32; ModTarget::WORDS.len()]);

impl Default for ModOffsets {
    fn default() -> Self {
        Self([0.0; _])
    }
}

impl ModOffsets {
    #[inline]
    pub fn add(&mut self, routes: &[ModRoute], modulators: &RouteSourceValues) {
        for route in routes {
            self[route.to] += modulators.through(route);
        }
    }
}

impl std::ops::Index<ModTarget> for ModOffsets {
    type Output = f32;

    #[inline]
    fn index(&self, target: ModTarget) -> &f32 {
        &self.0[target as usize]
    }
}

impl std::ops::IndexMut<ModTarget> for ModOffsets {
    #[inline]
    fn index_mut(&mut self, target: ModTarget) -> &mut f32 {
        &mut self.0[target as usize]
    }
}

/// What a performer changes while a note sounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Expression {
    /// In semitones.
    pub bend: f32,
    /// In semitones.
    pub tuning: f32,
    /// In semitones either way.
    pub vibrato: f32,
    pub wheel: f32,
    pub pressure: f32,
    /// From -1 to 1.
    pub brightness: f32,
    /// From -1 to 1.
    pub resonance: f32,
    /// What the quick controls add to every low-pass filter, in octaves and in decibels of resonance.
    pub low_pass: [f32; 2],
    /// What a note's own expression adds to its treble and to its level, in decibels.
    pub treble: f32,
    pub level: f32,
    /// A factor for the rate of any vibrato.
    pub vibrato_rate_factor: f32,
    /// A factor for the depth of the patch's own vibrato.
    pub vibrato_scale: f32,
    /// In quarter notes a second.
    pub tempo: f32,
}

impl Default for Expression {
    fn default() -> Self {
        Self {
            bend: 0.0,
            tuning: 0.0,
            vibrato: 0.0,
            wheel: 0.0,
            pressure: 0.0,
            brightness: 0.0,
            resonance: 0.0,
            low_pass: [0.0; 2],
            treble: 0.0,
            level: 0.0,
            vibrato_rate_factor: 1.0,
            vibrato_scale: 1.0,
            tempo: 2.0,
        }
    }
}
