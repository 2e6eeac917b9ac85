//! The grid that notes snap to. It restarts at every bar line.

use super::{Tick, Timeline};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Snap {
    Off,
    Bar,
    /// This many steps to a whole note: 12 is eighth triplets.
    Note(i64),
    /// One and a half times the length of `Note` with the same number.
    Dotted(i64),
}

impl Snap {
    pub const ALL: [Self; 15] = [
        Self::Off,
        Self::Bar,
        Self::Note(2),
        Self::Note(4),
        Self::Note(8),
        Self::Note(16),
        Self::Note(32),
        Self::Note(64),
        Self::Note(6),
        Self::Note(12),
        Self::Note(24),
        Self::Note(48),
        Self::Dotted(4),
        Self::Dotted(8),
        Self::Dotted(16),
    ];
    /// The names of all but `Off`, in the same order.
    pub const NAMES: &[&str] = &[
        "Bar", "1/2", "1/4", "1/8", "1/16", "1/32", "1/64", "1/4 T", "1/8 T", "1/16 T", "1/32 T", "1/4 dot",
        "1/8 dot", "1/16 dot",
    ];

    /// The index of this grid in [`Self::NAMES`].
    pub fn place(self) -> usize {
        Self::ALL[1..].iter().position(|&own| own == self).unwrap_or(0)
    }

    pub fn at_place(place: usize) -> Self {
        Self::ALL[1..].get(place).copied().unwrap_or(Self::Bar)
    }
}

impl fmt::Display for Snap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = if *self == Self::Off { "off" } else { Self::NAMES[self.place()] };
        write!(f, "Snap {}", name.replace("Bar", "bar"))
    }
}

#[derive(Clone, Copy)]
pub struct Grid<'a> {
    pub snap: Snap,
    /// The length of the first step of each pair, in percent of the pair: 50 is straight, and 67 a shuffle.
    pub swing: i32,
    pub timeline: &'a Timeline,
    pub quarter: Tick,
}

impl Grid<'_> {
    /// The grid spacing in fractional ticks, so that the grid does not drift at coarse resolutions.
    pub fn exact_step(&self, at: Tick) -> f64 {
        match self.snap {
            Snap::Off => 1.0,
            Snap::Bar => {
                let span = self.timeline.meter.bar_at(at).span;
                (span.end - span.start).0 as f64
            }
            Snap::Dotted(steps) => (6.0 * self.quarter.0 as f64 / steps as f64).max(1.0),
            Snap::Note(steps) => (4.0 * self.quarter.0 as f64 / steps as f64).max(1.0),
        }
    }

    pub fn step(&self, at: Tick) -> Tick {
        Tick(self.exact_step(at).round() as i64)
    }

    /// The line at or before `tick`, and the next.
    fn around(&self, tick: Tick) -> [Tick; 2] {
        let tick = tick.max(Tick::ZERO);
        let (bar, step) = (self.timeline.meter.bar_at(tick).span, self.exact_step(tick));
        let swings = matches!(self.snap, Snap::Note(steps) if steps % 3 != 0) && step >= 2.0;
        let delay = if swings { step * f64::from(self.swing.clamp(50, 75) - 50) / 50.0 } else { 0.0 };
        let line = |count: i64| {
            (bar.start + Tick((count as f64 * step + (count % 2) as f64 * delay).round() as i64)).min(bar.end)
        };
        let count = (((tick - bar.start).0 as f64 + 0.499) / step) as i64;
        let count = if line(count) > tick { count - 1 } else { count };
        [line(count), line(count + 1).max(tick + Tick(1))]
    }

    pub fn floor(&self, tick: Tick) -> Tick {
        self.around(tick)[0]
    }

    /// The first line after `tick`.
    pub fn next(&self, tick: Tick) -> Tick {
        self.around(tick)[1]
    }

    /// `tick` if it is on a line, and otherwise the next one.
    pub fn line_from(&self, tick: Tick) -> Tick {
        let [before, after] = self.around(tick);
        if before == tick { tick } else { after }
    }

    pub fn nearest(&self, tick: Tick) -> Tick {
        let [before, after] = self.around(tick);
        if tick - before < after - tick { before } else { after }
    }

    /// Rounds the move `by` of an event at `from` to whole steps, which keeps the event's offset from the grid.
    pub fn whole_steps(&self, from: Tick, by: Tick) -> Tick {
        let line = self.nearest(from);
        self.nearest(line + by) - line
    }
}
