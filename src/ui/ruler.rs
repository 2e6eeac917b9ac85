//! The ruler over a timeline: a click moves the playhead, and a drag sets the loop.

use super::{
    commands::Menu,
    theme,
    time_axis::TimeAxis,
    widgets::{
        paint::{Paint, TextPen, area},
        surface::{PointerAction, PointerInput},
    },
    window::Request,
};
use crate::{app::Workstation, song::Tick};
use iced::{Color, Point, widget::canvas::Frame};
use std::ops::Range;

pub const NUMBERS_HEIGHT: f32 = 20.0;
pub const HINT: &str = "Click to move the playhead · drag to set the loop, or one of its ends · right-click for markers, tempo and bars";
const LABEL_SPACING: f64 = 46.0;

#[derive(Default)]
pub struct Ruler {
    /// The drag's start in pixels and in ticks, and its current tick.
    drag: Option<(f32, Tick, Tick)>,
    /// The loop's opposite end, if the drag began on a loop end.
    anchor: Option<Tick>,
}

impl Ruler {
    pub fn update(
        &mut self,
        input: &PointerInput,
        axis: &mut TimeAxis,
        station: &mut Workstation,
    ) -> Option<Request> {
        let x = input.at.x;
        let tick = axis.snapped(axis.tick(x), input, station);
        let is_at = |edge: Tick| (axis.x(edge) - x).abs() < 5.0;
        let other_end = station.loop_range().and_then(|range| {
            [(range.start, range.end), (range.end, range.start)].into_iter().find(|ends| is_at(ends.0))
        });
        match (input.act, &mut self.drag) {
            (PointerAction::Press(iced::mouse::Button::Right), _) => {
                station.seek(tick);
                return Some(Request::Menu(Menu::Time, input.window_position()));
            }
            (PointerAction::Press(_) | PointerAction::DoublePress, _) => {
                (self.drag, self.anchor) = (Some((x, tick, tick)), other_end.map(|ends| ends.1))
            }
            (PointerAction::Drag, Some((origin, from, to))) if (x - *origin).abs() > 5.0 || from != to => {
                (*from, *to) = (self.anchor.unwrap_or(*from), tick)
            }
            (PointerAction::Release, Some((_, from, _))) => {
                let from = *from;
                match self.dragged() {
                    Some(range) => station.loop_over(range),
                    None => station.seek(from),
                }
                self.cancel();
            }
            (PointerAction::Wheel(delta), _) => {
                let rest = axis.wheel(delta, input, station.song());
                axis.scroll_by(2.0 * rest);
            }
            _ => {}
        }
        None
    }

    pub fn cancel(&mut self) {
        self.drag = None;
    }

    fn dragged(&self) -> Option<Range<Tick>> {
        self.drag.map(|(_, from, to)| from.min(to)..from.max(to)).filter(|range| !range.is_empty())
    }

    /// Paints bar numbers along the bottom.
    pub fn paint(&self, frame: &mut Frame, axis: &TimeAxis, station: &Workstation) {
        let top = frame.height() - NUMBERS_HEIGHT;
        frame.clear(theme::panel());
        if let Some(range) = self.dragged().or(station.loop_range().cloned()) {
            let colour = loop_colour(self.dragged().is_some(), station);
            let (left, right) = (axis.x(range.start).max(0.0), axis.x(range.end).min(frame.width()));
            frame.block(area(left, top, right - left, NUMBERS_HEIGHT), colour);
        }
        for line in axis.lines(station.timeline(), LABEL_SPACING) {
            let x = axis.x(line.tick).round();
            let (label, colour) = match line.beat {
                1 => (line.bar.to_string(), theme::blend(theme::muted(), theme::text(), 0.5)),
                beat => (format!("{}.{beat}", line.bar), theme::muted()),
            };
            frame.block(area(x, top + 4.0, 1.0, NUMBERS_HEIGHT), theme::line());
            if x > -1.0 && x + 6.5 * label.len() as f32 + 5.0 < frame.width() {
                TextPen::new(theme::SMALL, colour).write(
                    frame,
                    Point::new(x + 5.0, top + NUMBERS_HEIGHT / 2.0),
                    label,
                );
            }
        }

        frame.level(frame.height() - 1.0, theme::line());
    }
}

pub fn loop_colour(is_dragged: bool, station: &Workstation) -> Color {
    if station.recorder.punches() {
        theme::blend(theme::panel(), theme::red(), 0.3)
    } else if is_dragged || station.player().looped().is_some() {
        theme::blend(theme::panel(), theme::accent(), 0.25)
    } else {
        theme::raised()
    }
}
