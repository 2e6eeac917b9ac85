//! An instrument's controllers: what each number reads, its initial value, its curves and its label.

use super::Opcodes;
use crate::{
    song::Multisample,
    sound::link::{LinkCurve, LinkInput},
};
use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    sync::LazyLock,
};

const CONTROLLER_COUNT: u32 = 512;
/// The opcodes that give a controller its initial value, each with its factor to the scale of 0 to 127.
const SETTERS: [(&str, f32); 3] = [("set_cc", 1.0), ("set_hdcc", 127.0), ("set_realcc", 127.0)];

/// The curves that ARIA numbers 0 to 6.
pub static CURVES: LazyLock<[LinkCurve; 7]> = LazyLock::new(|| {
    let shapes: [fn(f32) -> f32; 7] = [
        |x| x,
        |x| 2.0 * x - 1.0,
        |x| 1.0 - x,
        |x| 1.0 - 2.0 * x,
        |x| x * x,
        f32::sqrt,
        |x| (1.0 - x).sqrt(),
    ];
    shapes.map(|shape| LinkCurve::new(|step| shape(step / 127.0)))
});

/// A controller that the instrument names and responds to.
#[derive(Clone, Debug, PartialEq)]
pub struct LabelledController {
    pub number: u32,
    pub label: String,
}

pub struct Controllers {
    curves: BTreeMap<u32, LinkCurve>,
    /// From 0 to 127. They apply until the song sets the controllers.
    initial: BTreeMap<u32, f32>,
    labels: BTreeMap<u32, String>,
    /// The controllers that some region reads.
    used: RefCell<BTreeSet<u32>>,
}

/// The value of a controller that nothing has set. General MIDI centres more of them than SFZ players do.
fn resting_value(number: u32) -> f32 {
    match number {
        7 => 100.0,
        10 => 64.0,
        11 => 127.0,
        _ => 0.0,
    }
}

/// A controller's value, from 0 to 127, until the song sets it.
pub fn initial_value(multisample: &Multisample, number: u32) -> f32 {
    let mut control = Opcodes::default();
    let mut read = |(prefix, scale): (&str, f32)| {
        let name = format!("{prefix}{number}");
        control.set(&name, multisample.control.get(&name)?);
        Some(control.number(&name)? * scale)
    };
    SETTERS.into_iter().rev().find_map(&mut read).unwrap_or(resting_value(number)).clamp(0.0, 127.0)
}

pub fn set_initial_value(multisample: &mut Multisample, number: u32, value: u8) {
    for (prefix, _) in SETTERS {
        multisample.control.remove(&format!("{prefix}{number}"));
    }
    multisample.control.insert(format!("set_cc{number}"), value.to_string());
}

impl Controllers {
    /// Reads the initial values and the labels from `control`.
    pub fn new(control: &mut Opcodes, curves: BTreeMap<u32, LinkCurve>) -> Self {
        let initial = SETTERS.map(|(prefix, scale)| {
            control
                .numbered(prefix)
                .into_iter()
                .map(move |(number, value)| (number, (value * scale).clamp(0.0, 127.0)))
        });
        let labels = control.numbers_after("label_cc").into_iter();
        let labels = labels.filter_map(|number| Some((number, control.text(&format!("label_cc{number}"))?)));
        Self {
            curves,
            initial: initial.into_iter().flatten().collect(),
            labels: labels.collect(),
            used: RefCell::default(),
        }
    }

    pub fn initial(&self, number: u32) -> f32 {
        self.initial.get(&number).copied().unwrap_or(resting_value(number))
    }

    pub fn is_labelled(&self, number: u32) -> bool {
        self.labels.contains_key(&number)
    }

    /// Call this after all regions have been read.
    pub fn into_labelled(self) -> Vec<LabelledController> {
        let used = self.used.into_inner();
        let labels = self.labels.into_iter().filter(|(number, _)| used.contains(number));
        labels.map(|(number, label)| LabelledController { number, label }).collect()
    }

    /// A MIDI controller, or one of the values that SFZ numbers from 128 up. `None` if it is not supported.
    pub fn input(&self, number: u32) -> Option<LinkInput> {
        let input = match number {
            7 | 10 | 11 => LinkInput::Controller(number as u8, self.initial.get(&number).copied()),
            0..128 => LinkInput::Controller(number as u8, Some(self.initial(number))),
            128 => LinkInput::Bend,
            129 => LinkInput::Pressure,
            130 => LinkInput::KeyPressure,
            131 => LinkInput::Velocity,
            133 => LinkInput::Key,
            134 => LinkInput::Gate,
            135 | 136 => LinkInput::Chance(number as u8),
            137 => LinkInput::Alternate,
            140 => LinkInput::Interval,
            141 => LinkInput::Distance,
            142 => LinkInput::Tempo,
            // ARIA gives these a meaning, unless the instrument uses them to store a value.
            132 | 143..=155 if !self.initial.contains_key(&number) => return None,
            _ if number < CONTROLLER_COUNT => LinkInput::Fixed(self.initial(number)),
            _ => return None,
        };
        if matches!(input, LinkInput::Controller(..) | LinkInput::Fixed(_)) {
            self.used.borrow_mut().insert(number);
        }
        Some(input)
    }

    /// Like [`Self::input`], for a controller that modulates a parameter. As in sfizz, the release velocity is the
    /// note-on velocity in a release sample, and 0 in any other region.
    pub fn modulating_input(&self, number: u32, is_release: bool) -> Option<LinkInput> {
        const RELEASE_VELOCITY: u32 = 132;
        let velocity = if is_release { LinkInput::Velocity } else { LinkInput::Fixed(0.0) };
        self.input(number).or((number == RELEASE_VELOCITY).then_some(velocity))
    }

    pub fn curve(&self, index: u32) -> Option<&LinkCurve> {
        self.curves.get(&index).or(CURVES.get(index as usize))
    }

    /// The curve of a controller that names none.
    pub fn default_curve(&self, input: LinkInput) -> LinkCurve {
        let (zero, unit) = scale_of(input);
        match input {
            LinkInput::Interval | LinkInput::Distance | LinkInput::Tempo => {
                LinkCurve::new(|step| (step - zero) / unit)
            }
            LinkInput::Bend | LinkInput::Chance(136) => CURVES[1].clone(),
            _ => self.curve(0).unwrap_or(&CURVES[0]).clone(),
        }
    }

    /// The ranges that opcodes such as `{prefix}loccN` and `{prefix}hihdccN` give, on the scale of each one's input.
    /// The opcodes of inputs that are not `wanted` stay unread.
    pub fn ranges(
        &self,
        opcodes: &mut Opcodes,
        prefix: &str,
        wanted: impl Fn(u32) -> bool,
    ) -> Vec<ControllerRange> {
        let stems = ["locc", "hicc", "lohdcc", "hihdcc"].map(|stem| format!("{prefix}{stem}"));
        let numbers = BTreeSet::from_iter(stems.iter().flat_map(|stem| opcodes.numbers_after(stem)));
        let range = |number: u32| {
            let input = self.input(number)?;
            let [low, high, fine_low, fine_high] =
                stems.each_ref().map(|stem| opcodes.number(&format!("{stem}{number}")));
            let (zero, unit) = scale_of(input);
            let (plain, fine) =
                (|value: f32| zero + value * (unit / 127.0), |value: f32| zero + value * unit);
            let (low, last) =
                (fine_low.map(fine).or(low.map(plain)), fine_high.map(fine).or(high.map(plain)));
            // A plain bound takes in the fractions up to the next step.
            let margin = if fine_high.is_some() { 1e-3 } else { unit / 127.0 };
            Some(ControllerRange { input, low, high: last, margin })
        };
        numbers.into_iter().filter(|&number| wanted(number)).filter_map(range).collect()
    }
}

/// The reading of an input at the SFZ value 0, and the change in its reading from there to the value 1.
fn scale_of(input: LinkInput) -> (f32, f32) {
    match input {
        LinkInput::Interval => (64.0, 1.0),
        LinkInput::Distance => (0.0, 1.0),
        LinkInput::Tempo => (0.0, 0.25),
        _ => (0.0, 127.0),
    }
}

pub struct ControllerRange {
    pub input: LinkInput,
    pub low: Option<f32>,
    pub high: Option<f32>,
    /// How far above `high` a reading still counts as inside.
    margin: f32,
}

impl ControllerRange {
    pub fn readings(&self) -> Range<f32> {
        self.low.map_or(f32::MIN, |low| low - 1e-3)..self.high.map_or(f32::MAX, |high| high + self.margin)
    }

    /// The number and the values of a MIDI controller. A negative low value turns the range off.
    pub fn midi_values(&self) -> Option<(u8, std::ops::RangeInclusive<u8>)> {
        let LinkInput::Controller(number, _) = self.input else { return None };
        let (low, high) = (self.low.unwrap_or(0.0), self.high.unwrap_or(127.0));
        (low >= 0.0 && high >= 0.0).then_some((number, (low - 1e-3).ceil() as u8..=(high + 1e-3) as u8))
    }
}
