//! Notated time: positions in a bar, note values and tuplets.

use std::ops::{Add, Div, Mul, Sub};

/// A position in a bar, or a duration. The resolution is independent of the song's, and represents 128th notes
/// and tuplets of three, five and seven exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pulse(pub i64);

impl Pulse {
    pub const ZERO: Self = Self(0);
    pub const WHOLE: Self = Self(4 * 32 * 3 * 5 * 7);
    pub const QUARTER: Self = Self::note(4);
    pub const EIGHTH: Self = Self::note(8);
    pub const SIXTEENTH: Self = Self::note(16);
    pub const SHORTEST: Self = Self::note(128);

    /// The length of `1 / fraction` of a whole note. For example, 12 gives a triplet eighth.
    pub const fn note(fraction: i64) -> Self {
        Self(Self::WHOLE.0 / fraction)
    }

    pub fn is_multiple_of(self, step: Self) -> bool {
        step.0 > 0 && self.0 % step.0 == 0
    }

    pub fn quarters(self) -> f64 {
        self.real() / Self::QUARTER.real()
    }

    /// The value as a float, for arithmetic with played times, which fall between pulses.
    pub fn real(self) -> f64 {
        self.0 as f64
    }

    /// The multiple of this length that is nearest to `place`.
    pub fn nearest_multiple(self, place: f64) -> Self {
        self * (place / self.real()).round() as i64
    }
}

impl Add for Pulse {
    type Output = Self;

    fn add(self, Self(other): Self) -> Self {
        Self(self.0 + other)
    }
}

impl Sub for Pulse {
    type Output = Self;

    fn sub(self, Self(other): Self) -> Self {
        Self(self.0 - other)
    }
}

impl Mul<i64> for Pulse {
    type Output = Self;

    fn mul(self, times: i64) -> Self {
        Self(self.0 * times)
    }
}

impl Div<i64> for Pulse {
    type Output = Self;

    fn div(self, parts: i64) -> Self {
        Self(self.0 / parts)
    }
}

/// A time range within one bar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PulseSpan {
    pub start: Pulse,
    pub end: Pulse,
}

impl PulseSpan {
    pub fn new(start: Pulse, end: Pulse) -> Self {
        Self { start, end }
    }

    pub fn length(self) -> Pulse {
        self.end - self.start
    }

    pub fn holds(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn meets(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    /// Whether `place` is strictly inside the span.
    pub fn surrounds(self, place: Pulse) -> bool {
        self.start < place && place < self.end
    }

    pub fn split(self, count: i64) -> Vec<Self> {
        let edge = |index| self.start + self.length() * index / count;
        (0..count).map(|index| Self::new(edge(index), edge(index + 1))).collect()
    }
}

/// A position in the score.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ScorePlace {
    pub bar: i64,
    pub pulse: Pulse,
}

/// A length that one note or rest can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotatedValue {
    /// 1 for a whole note, 4 for a quarter, and so on to 128.
    pub fraction: i64,
    pub is_dotted: bool,
}

impl NotatedValue {
    pub const fn plain(fraction: i64) -> Self {
        Self { fraction, is_dotted: false }
    }

    pub fn of(length: Pulse) -> Option<Self> {
        let dotted = (0..7).map(|power| Self { fraction: 1 << power, is_dotted: true });
        (0..8).map(|power| Self::plain(1 << power)).chain(dotted).find(|value| value.length() == length)
    }

    /// Whether an undotted note has this length.
    pub fn is_plain(length: Pulse) -> bool {
        Self::of(length).is_some_and(|value| !value.is_dotted)
    }

    pub fn length(self) -> Pulse {
        Pulse::note(self.fraction) * (2 + i64::from(self.is_dotted)) / 2
    }

    /// The number of flags or beams.
    pub fn flags(self) -> usize {
        self.fraction.ilog2().saturating_sub(2) as usize
    }
}

/// `count` notes in the time of two or four.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuplet {
    pub span: PulseSpan,
    pub count: i64,
}

impl Tuplet {
    /// How many ordinary notes of the same value fill the tuplet's span.
    pub fn normal(self) -> i64 {
        1 << self.count.ilog2()
    }

    /// Converts a sounding length inside the tuplet to its notated length.
    pub fn written(self, length: Pulse) -> Pulse {
        length * self.count / self.normal()
    }

    /// The notated length of each of the tuplet's `count` notes.
    pub fn unit(self) -> Pulse {
        self.span.length() / self.normal()
    }
}
