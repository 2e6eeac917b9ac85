//! Links map MIDI values to a voice's parameters, in the general form that SFZ and SoundFonts need.

use super::{
    NoteOnParams,
    modulation::{ModTarget, RouteSource},
};
use crate::dsp::noise::Noise;
use std::sync::Arc;

/// A channel's controllers, as links and triggers read them.
#[derive(Clone, Debug)]
pub struct LinkControllers {
    pub controllers: [u8; 128],
    /// A bit for each controller that the song has set.
    pub touched: u128,
    /// A bit for each controller that has not been set since the last Reset All Controllers.
    pub reset: u128,
    /// From -8192 to 8191.
    pub bend: i16,
    pub bend_range: u8,
    pub pressure: u8,
    pub channel: u8,
}

impl Default for LinkControllers {
    fn default() -> Self {
        Self { controllers: [0; 128], touched: 0, reset: 0, bend: 0, bend_range: 2, pressure: 0, channel: 0 }
    }
}

/// A value that a link reads, on a scale of 0 to 127.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinkInput {
    Velocity,
    Key,
    /// A controller number, and the instrument's default value, if any, which applies until the song sets one.
    Controller(u8, Option<f32>),
    Pressure,
    KeyPressure,
    /// 64 at rest.
    Bend,
    BendRange,
    Channel,
    /// A random value, drawn once per note. Inputs with the same number get the same value.
    Chance(u8),
    /// A value that no message can change.
    Fixed(f32),
    /// 127 until the note is released.
    Gate,
    /// 0 and 127 in turn, from note to note.
    Alternate,
    /// 64 plus the semitones from the previous note.
    Interval,
    /// The semitones between the previous note and this one, in either direction.
    Distance,
    Program,
    /// A quarter of the beats per minute at the note's start.
    Tempo,
    /// The output of the layer's smoother with this index.
    Smoothed(u8),
}

/// The note and channel state that inputs are read from.
#[derive(Clone, Copy)]
pub struct LinkContext<'a> {
    pub strike: &'a NoteOnParams,
    pub knobs: &'a LinkControllers,
    pub key_pressure: f32,
    pub smoothed: &'a [f32],
}

impl<'a> LinkContext<'a> {
    pub fn new(strike: &'a NoteOnParams, knobs: &'a LinkControllers) -> Self {
        Self { strike, knobs, key_pressure: 0.0, smoothed: &[] }
    }
}

impl LinkInput {
    pub fn read(self, LinkContext { strike, knobs, key_pressure, smoothed }: LinkContext) -> f32 {
        match self {
            Self::Velocity => strike.velocity.get().into(),
            Self::Key => strike.key.get().into(),
            Self::Controller(number, Some(initial)) if knobs.touched >> (number % 128) & 1 == 0 => initial,
            Self::Controller(number, _) => knobs.controllers[usize::from(number % 128)].into(),
            Self::Pressure => knobs.pressure.into(),
            Self::KeyPressure => 127.0 * key_pressure,
            Self::Bend => Self::of_bend(knobs.bend.into()),
            Self::BendRange => knobs.bend_range.into(),
            Self::Channel => knobs.channel.into(),
            Self::Chance(number) => 63.5 * (1.0 + Noise::new(strike.note_seed ^ u32::from(number)).next()),
            Self::Fixed(value) => value,
            Self::Gate => 127.0 * f32::from(!strike.context.is_released),
            Self::Alternate => 127.0 * f32::from(strike.context.is_alternate),
            Self::Interval => 64.0 + f32::from(strike.context.interval),
            Self::Distance => strike.context.interval.unsigned_abs().into(),
            Self::Program => strike.context.program.into(),
            Self::Tempo => strike.context.beats_a_minute / 4.0,
            Self::Smoothed(index) => smoothed.get(usize::from(index)).copied().unwrap_or(0.0),
        }
    }

    pub fn of_bend(bend: f32) -> f32 {
        64.0 + bend * if bend < 0.0 { 64.0 / 8192.0 } else { 63.0 / 8191.0 }
    }
}

/// A value for each of an input's 128 steps.
#[derive(Clone, Debug)]
pub struct LinkCurve(Arc<[f32; 128]>);

impl LinkCurve {
    pub fn new(value: impl Fn(f32) -> f32) -> Self {
        Self(Arc::new(std::array::from_fn(|step| value(step as f32))))
    }

    pub fn at(&self, step: f32) -> f32 {
        let low = (step as usize).min(126);
        self.0[low] + (self.0[low + 1] - self.0[low]) * (step - low as f32).clamp(0.0, 1.0)
    }
}

/// A time or a level of an envelope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EnvelopeParameter {
    Start,
    Delay,
    Attack,
    Hold,
    Decay,
    Sustain,
    Release,
}

/// A parameter of an equaliser band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EqBandParameter {
    Hertz,
    Octaves,
    Decibels,
}

/// A start, end or loop point of a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SamplePoint {
    Start,
    End,
    LoopStart,
    LoopEnd,
}

/// What a link modulates. `LfoDelay` and later variants are evaluated only at note start, unless they belong to a
/// dynamic envelope. Envelope 0 is `amp`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinkTarget {
    Target(ModTarget),
    /// The depth of the modulation from a source to a target.
    Depth(RouteSource, ModTarget),
    /// An LFO's rate, in doublings.
    LfoRate(usize),
    /// The slot of a [`FlexValue`](super::flex::FlexValue).
    Flex(u8),
    /// A parameter of one of the three equaliser bands, which are filters 3 to 5.
    Band(usize, EqBandParameter),
    /// An LFO's delay, in doublings.
    LfoDelay(usize),
    /// Adds to an envelope parameter: seconds for a time, or a fraction of full scale for a level.
    Add(usize, EnvelopeParameter),
    /// Scales an envelope parameter, in doublings.
    Stretch(usize, EnvelopeParameter),
    /// Moves a sample point, in frames.
    Move(SamplePoint),
    /// Delays the start of the layer, in seconds.
    Wait,
}

/// Maps each input through its curve, multiplies the results by `amount`, and adds the product to the target.
#[derive(Clone, Debug)]
pub struct ModLink {
    pub inputs: Vec<(LinkInput, LinkCurve)>,
    pub amount: f32,
    pub aim: LinkTarget,
    /// Whether the absolute value of the inputs is used.
    pub is_absolute: bool,
    /// Above 0, the value is rounded to a multiple of this.
    pub step: f32,
    pub feed: Option<Box<ChainedInput>>,
}

/// An input that is the sum of other links. The targets of those links are ignored.
#[derive(Clone, Debug)]
pub struct ChainedInput {
    pub links: Vec<ModLink>,
    /// The sums that map to 0 and to 127.
    pub range: (f32, f32),
    pub curve: LinkCurve,
}

impl ChainedInput {
    fn read(&self, moment: LinkContext) -> f32 {
        let ((low, high), sum) = (self.range, self.links.iter().map(|link| link.value(moment)).sum::<f32>());
        self.curve.at(127.0 * (sum - low) / (high - low).max(1e-6))
    }
}

impl ModLink {
    pub fn new(
        aim: LinkTarget,
        amount: f32,
        inputs: impl IntoIterator<Item = (LinkInput, LinkCurve)>,
    ) -> Self {
        Self { inputs: inputs.into_iter().collect(), amount, aim, is_absolute: false, step: 0.0, feed: None }
    }

    /// Replaces `input` with the constant value `step`.
    pub fn pin(&mut self, input: LinkInput, step: f32) {
        let factor: f32 =
            self.inputs.extract_if(.., |(own, _)| *own == input).map(|(_, curve)| curve.at(step)).product();
        self.amount *= if self.is_absolute { factor.abs() } else { factor };
        self.feed.iter_mut().flat_map(|feed| &mut feed.links).for_each(|link| link.pin(input, step));
    }

    pub fn value(&self, moment: LinkContext) -> f32 {
        let amount = self.amount * self.feed.as_ref().map_or(1.0, |feed| feed.read(moment));
        let value =
            self.inputs.iter().fold(amount, |value, (input, curve)| value * curve.at(input.read(moment)));
        let value = if self.step > 0.0 { (value / self.step).round() * self.step } else { value };
        if self.is_absolute { value.copysign(self.amount) } else { value }
    }
}

/// How much a layer responds to each standard channel control. A layer that handles a controller through its own links
/// sets that field to 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ControllerResponse {
    pub volume: f32,
    pub expression: f32,
    pub pan: f32,
    pub bend: f32,
    pub vibrato: f32,
    pub brightness: f32,
    pub reverb: f32,
    pub chorus: f32,
}

impl Default for ControllerResponse {
    fn default() -> Self {
        Self {
            volume: 1.0,
            expression: 1.0,
            pan: 1.0,
            bend: 1.0,
            vibrato: 1.0,
            brightness: 1.0,
            reverb: 1.0,
            chorus: 1.0,
        }
    }
}
