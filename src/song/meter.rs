//! Converts between ticks and bars and beats.

use super::{Meter, Tick};
use std::{fmt, ops::Range, str::FromStr};

/// A position in bars, beats and ticks. Bars and beats count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BarPosition {
    pub bar: i64,
    pub beat: i64,
    pub tick: i64,
}

impl fmt::Display for BarPosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{:03}", self.bar, self.beat, self.tick)
    }
}

impl FromStr for BarPosition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Result<Vec<u32>, _> =
            text.split(['.', ':', ',']).map(|part| part.trim().parse()).collect();
        let (bar, beat, tick) = match numbers.as_deref() {
            Ok(&[bar @ 1..=u32::MAX]) => (bar, 1, 0),
            Ok(&[bar @ 1..=u32::MAX, beat @ 1..=255]) => (bar, beat, 0),
            Ok(&[bar @ 1..=u32::MAX, beat @ 1..=255, tick]) => (bar, beat, tick),
            _ => return Err(format!("\"{text}\" is not a position such as 3.2.0 (bar, beat, tick)")),
        };
        Ok(Self { bar: bar.into(), beat: beat.into(), tick: tick.into() })
    }
}

/// One bar.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bar {
    pub number: i64,
    pub span: Range<Tick>,
    pub beat: Tick,
    pub meter: Meter,
}

#[derive(Debug)]
struct MeterSegment {
    start: Tick,
    first_bar: i64,
    beat: i64,
    meter: Meter,
}

impl MeterSegment {
    fn bar_length(&self) -> i64 {
        self.beat * i64::from(self.meter.beats)
    }
}

#[derive(Debug)]
pub struct MeterMap {
    segments: Vec<MeterSegment>,
}

impl MeterMap {
    /// `changes` are in playing order. A change inside a bar cuts that bar short.
    pub fn new(quarter: Tick, changes: impl Iterator<Item = (Tick, Meter)>) -> Self {
        let segment = |start, first_bar, meter: Meter| MeterSegment {
            start,
            first_bar,
            meter,
            beat: (4 * quarter.0 / i64::from(meter.unit)).max(1),
        };
        let mut map = Self { segments: vec![segment(Tick::ZERO, 1, Meter::COMMON)] };
        for (start, meter) in changes {
            let bar = map.bar_at(start);
            map.segments.push(segment(start, bar.number + i64::from(bar.span.start < start), meter));
        }
        map
    }

    pub fn bar_at(&self, tick: Tick) -> Bar {
        let segment =
            &self.segments[self.segments.partition_point(|segment| segment.start <= tick).saturating_sub(1)];
        self.bar(segment.first_bar + (tick - segment.start).0.max(0) / segment.bar_length())
    }

    pub fn bar(&self, number: i64) -> Bar {
        let index = self.segments.partition_point(|segment| segment.first_bar <= number).saturating_sub(1);
        let segment = &self.segments[index];
        let start = segment.start + Tick((number - segment.first_bar) * segment.bar_length());
        let whole = start + Tick(segment.bar_length());
        let end = self.segments.get(index + 1).map_or(whole, |next| next.start.min(whole));
        Bar { number, span: start..end, beat: Tick(segment.beat), meter: segment.meter }
    }

    /// `tick` if it is on a bar line, and otherwise the next one.
    pub fn bar_line_from(&self, tick: Tick) -> Tick {
        let span = self.bar_at(tick).span;
        if span.start == tick { tick } else { span.end }
    }

    pub fn position(&self, tick: Tick) -> BarPosition {
        let bar = self.bar_at(tick);
        let into = (tick - bar.span.start).0;
        BarPosition { bar: bar.number, beat: into / bar.beat.0 + 1, tick: into % bar.beat.0 }
    }

    pub fn tick(&self, position: BarPosition) -> Tick {
        let bar = self.bar(position.bar);
        (bar.span.start + Tick((position.beat - 1) * bar.beat.0 + position.tick)).min(Tick::LAST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_follow_meter_changes() {
        let changes = [(Tick(0), "3/4"), (Tick(600), "6/8"), (Tick(1000), "4/4")];
        let map =
            MeterMap::new(Tick(100), changes.into_iter().map(|(tick, meter)| (tick, meter.parse().unwrap())));
        for (tick, text) in
            [(0, "1.1.000"), (410, "2.2.010"), (650, "3.2.000"), (999, "4.2.049"), (1000, "5.1.000")]
        {
            assert_eq!(map.position(Tick(tick)).to_string(), text);
            assert_eq!(map.tick(text.parse().unwrap()), Tick(tick));
        }
    }
}
