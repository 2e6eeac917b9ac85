//! The time range that a timeline shows, and its grid lines.

use super::{
    theme,
    widgets::{
        paint::{Paint, area},
        scroll_bar::{ScrollBar, ScrollExtent},
        surface::PointerInput,
    },
};
use crate::{
    app::Workstation,
    song::{Song, Tick, Timeline},
};
use iced::{Vector, widget::canvas::Frame};
use std::ops::Range;

const MOST_PIXELS_A_QUARTER: f64 = 2400.0;
const FEWEST_PIXELS_A_LINE: f64 = 12.0;

#[derive(Clone)]
pub struct TimeAxis {
    /// The tick at the left edge.
    start: f64,
    pixels_a_tick: f64,
    pub width: f32,
    bar: ScrollBar,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GridLine {
    pub tick: Tick,
    pub bar: i64,
    /// Counted from 1. Beat 1 is the bar line.
    pub beat: i64,
}

impl Default for TimeAxis {
    fn default() -> Self {
        Self { start: 0.0, pixels_a_tick: 0.05, width: 1000.0, bar: ScrollBar::default() }
    }
}

impl TimeAxis {
    pub fn x(&self, tick: Tick) -> f32 {
        ((tick.0 as f64 - self.start) * self.pixels_a_tick) as f32
    }

    pub fn tick(&self, x: f32) -> Tick {
        Tick((self.start + f64::from(x) / self.pixels_a_tick).floor() as i64).clamp(Tick::ZERO, Tick::LAST)
    }

    pub fn pixels(&self, ticks: f64) -> f64 {
        ticks * self.pixels_a_tick
    }

    pub fn ticks(&self, pixels: f64) -> Tick {
        Tick((pixels / self.pixels_a_tick) as i64)
    }

    pub fn visible(&self) -> Range<Tick> {
        self.tick(0.0)..self.tick(self.width) + Tick(1)
    }

    pub fn show(&mut self, span: Range<Tick>) {
        self.start = span.start.0 as f64;
        self.pixels_a_tick = f64::from(self.width.max(100.0)) / (span.end - span.start).0.max(1) as f64;
    }

    /// Changes the width, and the zoom with it, so that the same time stays in view.
    pub fn resize_keeping_view(&mut self, width: f32) {
        self.pixels_a_tick *=
            f64::from(width.max(100.0) / std::mem::replace(&mut self.width, width).max(100.0));
    }

    pub fn scroll_by(&mut self, pixels: f32) {
        self.start = (self.start + f64::from(pixels) / self.pixels_a_tick).max(0.0);
    }

    /// Zooms, keeping the tick at `x` where it is.
    pub fn zoom(&mut self, factor: f64, x: f32, song: &Song) {
        let quarter = song.division.quarter().0 as f64;
        let widest = f64::from(self.width) / (1.5 * song.end().0 as f64).max(256.0 * quarter);
        let anchor = self.start + f64::from(x) / self.pixels_a_tick;
        self.pixels_a_tick = (self.pixels_a_tick * factor).max(widest).min(MOST_PIXELS_A_QUARTER / quarter);
        self.start = (anchor - f64::from(x) / self.pixels_a_tick).max(0.0);
    }

    /// Zooms or scrolls horizontally for a wheel event. Returns the pixels left over for vertical scrolling.
    pub fn wheel(&mut self, delta: Vector, input: &PointerInput, song: &Song) -> f32 {
        if input.modifiers.command() {
            self.zoom((f64::from(delta.y) / 160.0).exp2(), input.at.x, song);
        } else if input.modifiers.shift() {
            self.scroll_by(-2.0 * (delta.x + delta.y));
        } else {
            self.scroll_by(-delta.x);
            return -delta.y;
        }
        0.0
    }

    /// Scrolls to `tick` if it is out of view.
    pub fn reveal(&mut self, tick: Tick, timeline: &Timeline) {
        if !self.visible().contains(&tick) {
            let bar = timeline.meter.bar_at(tick).span.start;
            let is_near = self.pixels((tick - bar).0 as f64) < f64::from(self.width) / 2.0;
            self.start = if is_near { bar.0 } else { tick.0 } as f64;
        }
    }

    /// Follows a playhead that has just left the view, but not one that the user has scrolled away from. Returns
    /// whether it scrolled.
    pub fn follow(&mut self, before: Tick, now: Tick, timeline: &Timeline) -> bool {
        let has_left = self.visible().contains(&before) && !self.visible().contains(&now);
        if has_left {
            self.reveal(now, timeline);
        }
        has_left
    }

    pub fn extent(&self, song: &Song) -> ScrollExtent {
        let view = f64::from(self.width) / self.pixels_a_tick;
        ScrollExtent {
            offset: self.start,
            view,
            content: (song.end().0 as f64 + 0.75 * view).max(self.start + view),
        }
    }

    pub fn drag_bar(&mut self, input: &PointerInput, song: &Song) {
        let extent = self.extent(song);
        self.start = self.bar.offset_for(input, extent).unwrap_or(self.start);
    }

    /// The visible bar and beat lines that are at least `spacing` pixels apart.
    pub fn lines(&self, timeline: &Timeline, spacing: f64) -> Vec<GridLine> {
        let (visible, mut lines) = (self.visible(), Vec::new());
        let mut bar = timeline.meter.bar_at(visible.start);
        while bar.span.start < visible.end {
            let beat_pixels = self.pixels(bar.beat.0 as f64);
            let stride = ((spacing / (beat_pixels * f64::from(bar.meter.beats))).ceil() as u64)
                .max(1)
                .next_power_of_two() as i64;
            if (bar.number - 1) % stride == 0 {
                let beats = if beat_pixels >= spacing { bar.meter.beats.into() } else { 1 };
                let line = |beat: i64| GridLine {
                    tick: bar.span.start + Tick(bar.beat.0 * (beat - 1)),
                    bar: bar.number,
                    beat,
                };
                lines.extend((1..=beats).map(line).filter(|line| line.tick < bar.span.end));
            }
            bar = timeline.meter.bar(bar.number + stride - (bar.number - 1) % stride);
        }
        lines
    }

    /// Snaps to the nearest grid line at this zoom, even one out of view. Alt disables snapping.
    pub fn snapped(&self, tick: Tick, input: &PointerInput, station: &Workstation) -> Tick {
        self.snapper(input, station)(tick)
    }

    pub fn snapper(&self, input: &PointerInput, station: &Workstation) -> impl Fn(Tick) -> Tick + use<> {
        let (timeline, pixels_a_tick, is_free) =
            (std::sync::Arc::clone(station.document().timeline()), self.pixels_a_tick, input.modifiers.alt());
        move |tick| {
            let reach =
                4.0 * FEWEST_PIXELS_A_LINE + pixels_a_tick * timeline.meter.bar_at(tick).beat.0 as f64;
            let around = Self {
                start: (tick.0 as f64 - reach / pixels_a_tick).max(0.0),
                pixels_a_tick,
                width: 2.0 * reach as f32,
                bar: ScrollBar::default(),
            };
            let lines = around.lines(&timeline, FEWEST_PIXELS_A_LINE).into_iter().map(|line| line.tick);
            lines.min_by_key(|&line| (line - tick).0.abs()).filter(|_| !is_free).unwrap_or(tick)
        }
    }

    pub fn paint_lines(&self, frame: &mut Frame, timeline: &Timeline, spacing: f64) {
        for line in self.lines(timeline, spacing.max(FEWEST_PIXELS_A_LINE)) {
            frame.vertical(
                self.x(line.tick),
                if line.beat == 1 {
                    theme::strong_line()
                } else {
                    theme::blend(theme::faint_line(), theme::line(), 0.6)
                },
            );
        }
    }

    pub fn paint_playhead(&self, frame: &mut Frame, station: &Workstation) {
        frame.block(area(self.x(station.position()).round() - 0.5, 0.0, 1.5, frame.height()), theme::text());
    }
}
