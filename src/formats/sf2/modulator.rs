//! SoundFont modulators: their sources, their curves, and the default modulators.

use crate::sound::link::{ChainedInput, LinkCurve, LinkInput, LinkTarget, ModLink};
use std::sync::LazyLock;

/// The link source, which takes its value from other modulators' output.
const LINK_SOURCE: u8 = 127;
/// From here up, a destination is the index of a modulator in the same bag.
const TO_MODULATOR: u16 = 0x8000;
const MOST_IN_A_BAG: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sf2Modulator {
    pub source: u16,
    pub generator: u16,
    pub amount: f32,
    pub scaler: u16,
    pub is_absolute: bool,
}

const fn default(source: u16, generator: u16, amount: f32) -> Sf2Modulator {
    Sf2Modulator { source, generator, amount, scaler: 0, is_absolute: false }
}

const VOLUME: Sf2Modulator = default(0x0587, 48, 960.0);
const EXPRESSION: Sf2Modulator = default(0x058B, 48, 960.0);
const REVERB: Sf2Modulator = default(0x00DB, 16, 200.0);
const CHORUS: Sf2Modulator = default(0x00DD, 15, 200.0);
/// The specification's destination for this modulator, initial pitch, has no generator; editors use fine tuning.
const BEND: Sf2Modulator = Sf2Modulator { scaler: 0x0010, ..default(0x020E, 52, 12_700.0) };
pub const CHANNEL_MODULATORS: [Sf2Modulator; 5] = [VOLUME, EXPRESSION, REVERB, CHORUS, BEND];

/// Velocity to cutoff is left out, as in FluidSynth: versions 2.01 and 2.04 disagree on it.
pub const DEFAULTS: [Sf2Modulator; 9] = [
    default(0x0502, 48, 960.0),
    default(0x000D, 6, 50.0),
    default(0x0081, 6, 50.0),
    default(0x028A, 17, 500.0),
    VOLUME,
    EXPRESSION,
    REVERB,
    CHORUS,
    BEND,
];

/// Indexed by a source's upper bits: direction, polarity, and type (linear, concave, convex or switch).
static CURVES: LazyLock<[LinkCurve; 16]> =
    LazyLock::new(|| std::array::from_fn(|bits| LinkCurve::new(|step| shape(bits, step))));

fn shape(bits: usize, step: f32) -> f32 {
    let concave = |x: f32| (-40.0 / 96.0 * (1.0 - x).log10()).min(1.0);
    let bend = |x: f32| match bits >> 2 {
        0 => x,
        1 => concave(x),
        2 => 1.0 - concave(1.0 - x),
        _ => f32::from(x >= 0.5),
    };
    let (is_negative, is_bipolar) = (bits & 1 == 1, bits & 2 == 2);
    if !is_bipolar {
        return bend(if is_negative { 127.0 - step } else { step } / 127.0);
    }
    let x = (step - 64.0) / if step < 64.0 { 64.0 } else { 63.0 };
    (if bits >> 2 == 3 { 1.0 } else { bend(x.abs()) }).copysign(x) * if is_negative { -1.0 } else { 1.0 }
}

impl Sf2Modulator {
    pub fn new([source, generator, amount, scaler, transform]: [u16; 5]) -> Self {
        Self { source, generator, amount: f32::from(amount as i16), scaler, is_absolute: transform == 2 }
    }

    /// Whether the modulators have the same sources and destination, so that one overrides the other.
    pub fn is_same_as(&self, other: &Self) -> bool {
        (self.source, self.generator, self.scaler) == (other.source, other.generator, other.scaler)
    }

    fn has_link_source(&self) -> bool {
        self.source as u8 == LINK_SOURCE
    }

    /// `None` if a source is unknown.
    fn inputs(&self) -> Option<Vec<(LinkInput, LinkCurve)>> {
        let input = |source: u16| {
            let input = match source as u8 {
                number @ 128.. => LinkInput::Controller(number - 128, None),
                2 => LinkInput::Velocity,
                3 => LinkInput::Key,
                10 => LinkInput::KeyPressure,
                13 => LinkInput::Pressure,
                14 => LinkInput::Bend,
                16 => LinkInput::BendRange,
                _ => return None,
            };
            Some((input, CURVES.get(usize::from(source >> 8))?.clone()))
        };
        let sources = [self.source, self.scaler].into_iter().skip(self.has_link_source().into());
        sources.filter(|&source| source as u8 != 0).map(input).collect()
    }

    /// The minimum and maximum output.
    fn range(&self) -> (f32, f32) {
        let is_bipolar = |source: u16| source as u8 != 0 && source & 0x0200 != 0;
        match (self.is_absolute, is_bipolar(self.source) || is_bipolar(self.scaler)) {
            (true, _) => (0.0, self.amount.abs()),
            (_, true) => (-self.amount.abs(), self.amount.abs()),
            _ => (self.amount.min(0.0), self.amount.max(0.0)),
        }
    }
}

/// A modulator and the modulators that are linked to its input.
#[derive(Clone, Debug, PartialEq)]
pub struct ModulatorChain {
    pub last: Sf2Modulator,
    feeders: Vec<ModulatorChain>,
}

impl From<Sf2Modulator> for ModulatorChain {
    fn from(last: Sf2Modulator) -> Self {
        Self { last, feeders: Vec::new() }
    }
}

impl ModulatorChain {
    /// The chains in a bag that end at a generator. A modulator has one destination, so a cycle of links never reaches
    /// a generator and is never visited.
    pub fn all_of(bag: &[Sf2Modulator]) -> impl Iterator<Item = Self> {
        let bag = &bag[..bag.len().min(MOST_IN_A_BAG)];
        (0..bag.len())
            .filter(|&index| bag[index].generator < TO_MODULATOR)
            .map(|index| Self::ending_at(bag, index))
    }

    fn ending_at(bag: &[Sf2Modulator], last: usize) -> Self {
        let feeds = |&index: &usize| {
            bag[last].has_link_source() && bag[index].generator == TO_MODULATOR + last as u16
        };
        let feeders = (0..bag.len()).filter(feeds).map(|index| Self::ending_at(bag, index)).collect();
        Self { last: bag[last], feeders }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        let sources = |chain: &Self| (chain.last.source, chain.last.scaler);
        self.last.is_same_as(&other.last)
            && self.feeders.iter().map(sources).eq(other.feeders.iter().map(sources))
    }

    /// `None` if a source is unknown, or is a link that nothing feeds.
    pub fn link(&self, aim: LinkTarget, unit: f32) -> Option<ModLink> {
        let feed = if self.last.has_link_source() { Some(Box::new(self.feed(aim)?)) } else { None };
        let Sf2Modulator { amount, is_absolute, .. } = self.last;
        let amount = if is_absolute { amount.abs() } else { amount };
        Some(ModLink { is_absolute, feed, ..ModLink::new(aim, amount * unit, self.last.inputs()?) })
    }

    /// The specification does not define a link's scale. As in the Polyphone editor, the combined output range of the
    /// linked modulators maps to the full range of a controller.
    fn feed(&self, aim: LinkTarget) -> Option<ChainedInput> {
        let ranges = self.feeders.iter().map(|feeder| feeder.last.range());
        Some(ChainedInput {
            range: ranges.reduce(|sum, range| (sum.0 + range.0, sum.1 + range.1))?,
            links: self.feeders.iter().map(|feeder| feeder.link(aim, 1.0)).collect::<Option<_>>()?,
            curve: CURVES.get(usize::from(self.last.source >> 8))?.clone(),
        })
    }
}
