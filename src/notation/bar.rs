//! Notated bars, and the subdivisions of their meters.

use super::{Pulse, PulseSpan};
use crate::song::{KeySignature, Meter, Tick, Timeline};
use std::{ops::Range, sync::Arc};

/// A smaller relative tempo change counts as rubato and gets no tempo mark.
const MARKED_CHANGE: f64 = 0.08;

/// The bar layout, meters, keys and tempos that all parts share.
#[derive(Clone)]
pub struct ScoreBars {
    timeline: Arc<Timeline>,
    /// The estimated key, used where the song has no key signature.
    likely_key: KeySignature,
}

#[derive(Clone, Debug)]
pub struct ScoreBar {
    pub number: i64,
    pub ticks: Range<Tick>,
    pub meter: Meter,
    pub key: KeySignature,
    /// Quarter notes per minute at the start of the bar.
    pub bpm: f64,
}

impl ScoreBars {
    pub fn new(timeline: Arc<Timeline>, likely_key: KeySignature) -> Self {
        Self { timeline, likely_key }
    }

    pub fn number_at(&self, tick: Tick) -> i64 {
        self.timeline.meter.bar_at(tick).number
    }

    pub fn bar(&self, number: i64) -> ScoreBar {
        let bar = self.timeline.meter.bar(number);
        let length = bar.span.end - bar.span.start;
        // A key that changes inside a bar is written at the nearer bar line.
        let key = self.timeline.key_at(bar.span.start + Tick((length.0 - 1) / 2));
        ScoreBar {
            number,
            meter: meter_of(length.0 as f64 / bar.beat.0 as f64, bar.meter),
            key: key.unwrap_or(self.likely_key),
            bpm: self.timeline.tempo.at(bar.span.start).bpm(),
            ticks: bar.span,
        }
    }

    pub fn before(&self, bar: &ScoreBar) -> Option<ScoreBar> {
        (bar.number > 1).then(|| self.bar(bar.number - 1))
    }

    /// The most sharps or flats that any bar has.
    pub fn most_accidentals(&self) -> u8 {
        let own = self.timeline.keys.iter().map(|(_, key)| key.sharps.unsigned_abs());
        own.max().unwrap_or(self.likely_key.sharps.unsigned_abs())
    }

    /// The tempo mark to print, if any. The first bar has one, as does each clear change that lasts into the next bar.
    pub fn tempo_mark(&self, bar: &ScoreBar) -> Option<f64> {
        let is_new = |before: ScoreBar| (bar.bpm / before.bpm - 1.0).abs() > MARKED_CHANGE;
        let holds = || self.bar(bar.number + 1).bpm == bar.bpm;
        self.before(bar).is_none_or(|before| is_new(before) && holds()).then(|| bar.bpm.round())
    }

    pub fn markers(&self, bar: &ScoreBar) -> impl Iterator<Item = &str> {
        let markers = &self.timeline.markers;
        let reached = |edge: Tick| markers.partition_point(|&(tick, _)| tick < edge);
        let names = markers[reached(bar.ticks.start)..reached(bar.ticks.end)].iter();
        names.map(|(_, name)| name.trim()).filter(|name| !name.is_empty())
    }
}

/// The notated meter. A bar that is cut short by the next time signature gets a shorter meter that it fills exactly.
fn meter_of(beats: f64, meter: Meter) -> Meter {
    let mut written = (beats, meter.unit);
    while (written.0 - written.0.round().max(1.0)).abs() > 0.05 && written.0 < 127.0 && written.1 < 32 {
        written = (2.0 * written.0, 2 * written.1);
    }
    Meter { beats: (written.0.round() as u8).max(1), unit: written.1 }
}

impl ScoreBar {
    pub fn unit(&self) -> Pulse {
        Pulse::note(self.meter.unit.into())
    }

    pub fn length(&self) -> Pulse {
        self.unit() * self.meter.beats.into()
    }

    pub fn span(&self) -> PulseSpan {
        PulseSpan::new(Pulse::ZERO, self.length())
    }

    pub fn pulses_a_tick(&self) -> f64 {
        self.length().real() / (self.ticks.end - self.ticks.start).0.max(1) as f64
    }

    /// The offset of `tick` from the start of the bar, in pulses. `tick` may lie outside the bar.
    pub fn pulses(&self, tick: Tick) -> f64 {
        (tick - self.ticks.start).0 as f64 * self.pulses_a_tick()
    }

    pub fn tick(&self, place: Pulse) -> Tick {
        self.ticks.start + Tick((place.real() / self.pulses_a_tick()).round() as i64)
    }

    /// Converts milliseconds to pulses. A player's timing errors are measured in real time, not in beats.
    pub fn milliseconds(&self, count: f64) -> f64 {
        count * self.bpm.clamp(30.0, 240.0) / 60_000.0 * Pulse::QUARTER.real()
    }

    /// Splits `span` at the next metric level: a bar into halves or groups, a group into beats, and so on.
    pub fn divide(&self, span: PulseSpan) -> Vec<PulseSpan> {
        let groups = match span.length().0 / self.unit().0 {
            3 => return span.split(3),
            0..=2 | 12 => return span.split(2),
            count if count % 3 == 0 => return span.split(count / 3),
            count if count.count_ones() == 1 => return span.split(2),
            5 => vec![3, 2],
            7 if self.meter.unit <= 4 => vec![4, 3],
            count => (1..count / 2).map(|_| 2).chain([2 + count % 2]).collect(),
        };
        let next = |start: &mut Pulse, count: i64| {
            let end = *start + self.unit() * count;
            Some(PulseSpan::new(std::mem::replace(start, end), end))
        };
        groups.into_iter().scan(span.start, next).collect()
    }

    /// Whether `span` is at most one beat: a quarter note, or a group of shorter units as in 6/8.
    pub fn is_beat(&self, span: PulseSpan) -> bool {
        span.length() <= Pulse::QUARTER || (self.meter.unit >= 8 && span.length() <= self.unit() * 3)
    }

    /// Subdivides the bar until each span is a beat or satisfies `is_whole`.
    pub fn divide_until(&self, is_whole: impl Fn(PulseSpan) -> bool) -> Vec<PulseSpan> {
        let (mut waiting, mut done) = (vec![self.span()], Vec::new());
        while let Some(span) = waiting.pop() {
            if self.is_beat(span) || is_whole(span) {
                done.push(span);
            } else {
                waiting.extend(self.divide(span).into_iter().rev());
            }
        }
        done
    }

    pub fn beats(&self) -> Vec<PulseSpan> {
        self.divide_until(|_| false)
    }
}
