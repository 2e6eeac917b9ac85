//! The grid that notes snap to. It starts afresh in every bar.

use crate::song::{Tick, Timeline};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Snap {
    Off,
    Bar,
    /// This many steps to a whole note: 12 is eighth triplets.
    Note(i64),
}

impl Snap {
    pub const ALL: [Self; 11] = [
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
    ];
}

impl fmt::Display for Snap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Off => write!(f, "Snap off"),
            Self::Bar => write!(f, "Snap bar"),
            Self::Note(steps) if steps % 3 == 0 => write!(f, "Snap 1/{} T", steps * 2 / 3),
            Self::Note(steps) => write!(f, "Snap 1/{steps}"),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Grid<'a> {
    pub snap: Snap,
    pub timeline: &'a Timeline,
    pub quarter: Tick,
}

impl Grid<'_> {
    /// The ticks between lines, with their fraction, so that coarse resolutions do not drift.
    pub fn exact_step(&self, at: Tick) -> f64 {
        match self.snap {
            Snap::Off => 1.0,
            Snap::Bar => {
                let span = self.timeline.meter.bar_at(at).span;
                (span.end - span.start).0 as f64
            }
            Snap::Note(steps) => (4.0 * self.quarter.0 as f64 / steps as f64).max(1.0),
        }
    }

    pub fn step(&self, at: Tick) -> Tick {
        Tick(self.exact_step(at).round() as i64)
    }

    fn line(&self, tick: Tick, round: fn(f64) -> f64) -> Tick {
        let tick = tick.max(Tick::ZERO);
        let (bar, step) = (self.timeline.meter.bar_at(tick).span, self.exact_step(tick));
        let into = round(((tick - bar.start).0 as f64 + 0.499) / step) * step;
        (bar.start + Tick(into.round() as i64)).min(bar.end)
    }

    pub fn floor(&self, tick: Tick) -> Tick {
        self.line(tick, f64::floor)
    }

    pub fn nearest(&self, tick: Tick) -> Tick {
        self.line(tick, f64::round)
    }

    /// Rounds a move of something at `from` to whole steps, which keeps a played note's feel.
    pub fn whole_steps(&self, from: Tick, by: Tick) -> Tick {
        let line = self.nearest(from);
        self.nearest(line + by) - line
    }
}
