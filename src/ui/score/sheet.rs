//! The visible systems, and conversion between pixels and musical positions.

use super::engraving::{Engraver, HEAD, PlacedBar, PlacedHead, System};
use crate::{
    notation::{Pulse, Register, ScoreBar},
    song::Tick,
};
use iced::{Point, Size};
use std::ops::Range;

/// The height of the bar numbers over each system, in pixels.
pub const RULER: f32 = 20.0;
/// How far from the middle line notes can be placed, in steps.
const FURTHEST_LINE: f32 = 18.0;

/// A system on the screen. `ruler` and `top` are y coordinates in pixels.
pub struct PlacedSystem {
    pub system: System,
    pub ruler: f32,
    pub top: f32,
}

#[derive(Default)]
pub struct Sheet {
    pub strips: Vec<PlacedSystem>,
    /// Pixels per staff space.
    pub space: f32,
    pub size: Size,
    /// The height of one system, in pixels.
    pub height: f32,
}

/// A time and a line or space on one staff.
#[derive(Clone, Debug)]
pub struct StaffPosition {
    pub bar: ScoreBar,
    pub tick: Tick,
    pub row: usize,
    pub register: Register,
    /// Steps above the middle line.
    pub line: i32,
}

impl StaffPosition {
    pub fn step(&self) -> i32 {
        self.register.middle() + self.line
    }
}

impl PlacedSystem {
    /// The bar at `x`, or the nearest.
    fn bar_at(&self, x: f32) -> &PlacedBar {
        let bars = &self.system.bars;
        &bars[bars.partition_point(|placed_bar| placed_bar.right() < x).min(bars.len() - 1)]
    }

    pub fn ticks(&self) -> Range<Tick> {
        self.bar_at(f32::MIN).set.bar.ticks.start..self.bar_at(f32::MAX).set.bar.ticks.end
    }

    pub fn bar_with(&self, tick: Tick) -> Option<&PlacedBar> {
        self.system.bars.iter().find(|placed_bar| placed_bar.set.bar.ticks.contains(&tick))
    }

    /// The x at which a time range begins or ends: on the bar line if `tick` starts a bar, and clamped to the system.
    pub fn edge(&self, tick: Tick) -> f32 {
        let x = match self.bar_with(tick) {
            Some(placed_bar) if placed_bar.set.bar.ticks.start == tick => placed_bar.left,
            Some(placed_bar) => placed_bar.x(placed_bar.set.bar.pulses(tick)) - 0.3,
            None if tick < self.ticks().start => 0.0,
            None => self.bar_at(f32::MAX).right(),
        };
        x.max(self.system.header_width)
    }
}

impl Sheet {
    /// The system at `y`, or the nearest.
    pub fn system_at(&self, y: f32) -> Option<&PlacedSystem> {
        self.strips.iter().rfind(|strip| strip.ruler <= y).or(self.strips.first())
    }

    pub fn is_on_ruler(&self, at: Point) -> bool {
        self.system_at(at.y).is_some_and(|strip| at.y < strip.ruler + RULER)
    }

    /// Converts a pixel position to staff spaces from the system's corner.
    pub fn within(&self, strip: &PlacedSystem, at: Point) -> Point {
        Point::new(at.x / self.space, (at.y - strip.top) / self.space)
    }

    pub fn placed_heads(&self) -> impl Iterator<Item = &PlacedHead> {
        self.strips.iter().flat_map(|strip| &strip.system.placed_heads)
    }

    /// The heads under the pointer, the nearest first.
    pub fn heads_at(&self, at: Point) -> Vec<&PlacedHead> {
        let Some(strip) = self.system_at(at.y).filter(|_| !self.is_on_ruler(at)) else { return Vec::new() };
        let at = self.within(strip, at);
        let middle = |placed_head: &PlacedHead| Point {
            x: placed_head.at.x + placed_head.glyph.width() / 2.0,
            ..placed_head.at
        };
        // The vertical tolerance is less than a step, so that a note can be entered right next to another.
        let is_under = |placed_head: &&PlacedHead| {
            (middle(placed_head).x - at.x).abs() < 0.85 && (placed_head.at.y - at.y).abs() < 0.4
        };
        let mut placed_heads = Vec::from_iter(strip.system.placed_heads.iter().filter(is_under));
        placed_heads.retain(|_| at.x > strip.system.header_width);
        placed_heads.sort_by(|a, b| middle(a).distance(at).total_cmp(&middle(b).distance(at)));
        placed_heads
    }

    /// The staff nearest to `y` within a system, and the distance to its middle line.
    pub fn row_at(y: f32, engraver: &Engraver) -> (usize, f32) {
        let distances = engraver.rows.iter().map(|row| (row.y - y).abs()).enumerate();
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// The bar and tick nearest to a head centred on `x`, with a grid of `step`.
    pub fn moment<'a>(&self, strip: &'a PlacedSystem, x: f32, step: Pulse) -> (&'a PlacedBar, Tick) {
        let x = (x / self.space).max(strip.system.header_width);
        let placed_bar = strip.bar_at(x);
        (placed_bar, placed_bar.set.bar.tick(placed_bar.nearest(x - HEAD / 2.0, step)))
    }

    /// Like [`Self::moment`] on a grid of beats, but the closing bar line counts too.
    pub fn beat_near(&self, strip: &PlacedSystem, x: f32) -> Tick {
        let (placed_bar, tick) = self.moment(strip, x, Pulse::QUARTER);
        let (x, own) = (x / self.space, placed_bar.x(placed_bar.set.bar.pulses(tick)) + HEAD / 2.0);
        if placed_bar.right() - x < (own - x).abs() { placed_bar.set.bar.ticks.end } else { tick }
    }

    pub fn position(
        &self,
        strip: &PlacedSystem,
        row: usize,
        at: Point,
        step: Pulse,
        engraver: &Engraver,
    ) -> StaffPosition {
        let (placed_bar, tick) = self.moment(strip, at.x, step);
        let line = (2.0 * (engraver.rows[row].y - self.within(strip, at).y))
            .round()
            .clamp(-FURTHEST_LINE, FURTHEST_LINE);
        StaffPosition {
            bar: placed_bar.set.bar.clone(),
            tick,
            row,
            register: placed_bar.set.staves[row].register,
            line: line as i32,
        }
    }

    /// The system that shows `tick`, and the x in pixels of the centre of a head there.
    pub fn locate(&self, tick: Tick) -> Option<(&PlacedSystem, f32)> {
        let (strip, placed_bar) =
            self.strips.iter().find_map(|strip| Some((strip, strip.bar_with(tick)?)))?;
        let x = placed_bar.x(placed_bar.set.bar.pulses(tick)) + HEAD / 2.0;
        (x > strip.system.header_width).then_some((strip, x * self.space))
    }

    /// Whether `tick` is visible along with the rest of its bar, and in page view the full height of its system.
    pub fn can_read(&self, tick: Tick) -> bool {
        self.locate(tick).is_some_and(|(strip, x)| {
            let is_first = std::ptr::eq(strip, &self.strips[0]);
            let is_whole = |placed_bar: &PlacedBar| placed_bar.right() * self.space <= self.size.width;
            let is_too_wide = is_first && strip.system.bars.len() == 1 && x < self.size.width;
            let is_high_enough = is_first || strip.top + self.height <= self.size.height + 3.0 * self.space;
            is_high_enough && (is_too_wide || strip.bar_with(tick).is_some_and(is_whole))
        })
    }
}
