//! Converts between ticks and real time. It uses integers, so tempo changes never accumulate drift.

use super::{Division, Tempo, Tick};
use crate::dsp::{Frame, SampleRate};

#[derive(Debug, PartialEq)]
struct TempoSegment {
    start: Tick,
    /// The time at `start`, in units of which [`TempoMap::units_a_second`] make one second.
    units: i128,
    units_a_tick: i128,
}

#[derive(Debug, PartialEq)]
pub struct TempoMap {
    segments: Vec<TempoSegment>,
    units_a_second: i128,
    quarter: Tick,
}

impl TempoMap {
    /// `changes` are in playing order.
    pub fn new(division: Division, changes: impl Iterator<Item = (Tick, Tempo)>) -> Self {
        let fixed = division.timecode_rate();
        let (ticks, microseconds) = fixed.unwrap_or((division.quarter().0, Tempo::DEFAULT.0));
        let first = TempoSegment { start: Tick::ZERO, units: 0, units_a_tick: microseconds.into() };
        let mut map = Self {
            segments: vec![first],
            units_a_second: i128::from(ticks) * 1_000_000,
            quarter: division.quarter(),
        };
        for (start, tempo) in changes.filter(|_| fixed.is_none()) {
            map.segments.push(TempoSegment { start, units: map.units(start), units_a_tick: tempo.0.into() });
        }
        map
    }

    pub(super) fn segment_count(&self) -> usize {
        self.segments.len()
    }

    fn segment(&self, reached: impl Fn(&TempoSegment) -> bool) -> &TempoSegment {
        &self.segments[self.segments.partition_point(reached).saturating_sub(1)]
    }

    fn units(&self, tick: Tick) -> i128 {
        let segment = self.segment(|segment| segment.start <= tick);
        segment.units + i128::from((tick - segment.start).0) * segment.units_a_tick
    }

    pub fn at(&self, tick: Tick) -> Tempo {
        let units = self.segment(|segment| segment.start <= tick).units_a_tick * i128::from(self.quarter.0);
        Tempo((units * 1_000_000 / self.units_a_second) as u32)
    }

    /// The slowest and the fastest tempo.
    pub fn extremes(&self) -> [Tempo; 2] {
        let all = || self.segments.iter().map(|segment| self.at(segment.start).0);
        [all().max(), all().min()].map(|own| own.map_or(Tempo::DEFAULT, Tempo))
    }

    pub fn seconds(&self, tick: Tick) -> f64 {
        self.units(tick) as f64 / self.units_a_second as f64
    }

    /// The tick nearest to a time.
    pub fn tick(&self, seconds: f64) -> Tick {
        let units = (seconds.max(0.0) * self.units_a_second as f64) as i128;
        let segment = self.segment(|segment| segment.units <= units);
        let ticks = (units - segment.units + segment.units_a_tick / 2) / segment.units_a_tick;
        (segment.start + Tick(ticks.min(Tick::LAST.0.into()) as i64)).min(Tick::LAST)
    }

    /// The frame nearest to `tick`.
    pub fn frame(&self, tick: Tick, rate: SampleRate) -> Frame {
        let frame =
            (2 * self.units(tick) * i128::from(rate.0) + self.units_a_second) / (2 * self.units_a_second);
        Frame(frame.min((i64::MAX / 2).into()) as i64)
    }

    /// The first tick whose frame is `frame` or later.
    pub fn first_tick_from(&self, frame: Frame, rate: SampleRate) -> Tick {
        let rounded_up = |dividend: i128, divisor: i128| (dividend.max(0) + divisor - 1) / divisor;
        let units = rounded_up((2 * i128::from(frame.0) - 1) * self.units_a_second, 2 * i128::from(rate.0));
        let segment = self.segment(|segment| segment.units <= units);
        let ticks = rounded_up(units - segment.units, segment.units_a_tick);
        segment.start + Tick(ticks.min((2 * Tick::LAST.0).into()) as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_and_ticks_agree_through_tempo_changes() {
        let rate = SampleRate(44_100);
        let changes = (0..50).map(|n| (Tick(n * 37), Tempo(20_000 + 31_337 * (n as u32 % 13))));
        let map = TempoMap::new(Division::DEFAULT, changes);
        for frame in (1..20_000).map(Frame) {
            let tick = map.first_tick_from(frame, rate);
            assert!(map.frame(tick, rate) >= frame && map.frame(tick - Tick(1), rate) < frame);
        }
    }

    #[test]
    fn timecode_ignores_tempo() {
        let seconds = |frames_per_second, ticks| {
            let division = Division::Timecode { frames_per_second, ticks_per_frame: 40 };
            TempoMap::new(division, [(Tick::ZERO, Tempo(100_000))].into_iter()).seconds(Tick(ticks))
        };
        assert_eq!(seconds(25, 1000), 1.0);
        assert_eq!(seconds(29, 1200), 1.001);
    }
}
