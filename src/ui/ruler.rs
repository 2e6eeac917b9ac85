//! The ruler over a timeline: a click moves the playhead, and a drag sets the loop.

use super::{
    theme,
    time_axis::TimeAxis,
    widgets::{
        paint::{Paint, Pen, area},
        surface::{Act, Input},
    },
};
use crate::{app::Workstation, song::Tick};
use iced::{Point, widget::canvas::Frame};
use std::ops::Range;

pub const NUMBERS_HEIGHT: f32 = 20.0;
pub const HINT: &str = "Click to move the playhead · drag to set the loop · Alt to ignore the grid";
const LABEL_SPACING: f64 = 46.0;

#[derive(Default)]
pub struct Ruler {
    /// Where the drag began, in pixels and ticks, and the tick that it has come to.
    drag: Option<(f32, Tick, Tick)>,
}

impl Ruler {
    pub fn update(&mut self, input: &Input, axis: &mut TimeAxis, station: &mut Workstation) {
        let x = input.at.x;
        let tick =
            if input.modifiers.alt() { axis.tick(x) } else { axis.nearest_line(x, station.timeline()) };
        match (input.act, &mut self.drag) {
            (Act::Press(_) | Act::DoublePress, _) => self.drag = Some((x, tick, tick)),
            (Act::Drag, Some((origin, from, to))) => {
                *to = if (x - *origin).abs() > 5.0 { tick } else { *from }
            }
            (Act::Release, Some((_, from, _))) => {
                let from = *from;
                match self.dragged() {
                    Some(range) => station.loop_over(range),
                    None => station.seek(from),
                }
                self.cancel();
            }
            (Act::Wheel(delta), _) => {
                let rest = axis.wheel(delta, input, station.song());
                axis.scroll_by(2.0 * rest);
            }
            _ => {}
        }
    }

    pub fn cancel(&mut self) {
        self.drag = None;
    }

    fn dragged(&self) -> Option<Range<Tick>> {
        self.drag.map(|(_, from, to)| from.min(to)..from.max(to)).filter(|range| !range.is_empty())
    }

    /// Paints bar numbers along the bottom, and markers in any room above them.
    pub fn paint(&self, frame: &mut Frame, axis: &TimeAxis, station: &Workstation) {
        let top = frame.height() - NUMBERS_HEIGHT;
        frame.clear(theme::PANEL);
        if let Some(range) = self.dragged().or(station.loop_range().cloned()) {
            let is_on = self.dragged().is_some() || station.player().looped().is_some();
            let colour = if station.punches() {
                theme::blend(theme::PANEL, theme::RED, 0.3)
            } else if is_on {
                theme::blend(theme::PANEL, theme::ACCENT, 0.25)
            } else {
                theme::RAISED
            };
            let (left, right) = (axis.x(range.start).max(0.0), axis.x(range.end).min(frame.width()));
            frame.block(area(left, top, right - left, NUMBERS_HEIGHT), colour);
        }
        for line in axis.lines(station.timeline(), LABEL_SPACING) {
            let x = axis.x(line.tick).round();
            let (label, colour) = match line.beat {
                1 => (line.bar.to_string(), theme::blend(theme::MUTED, theme::TEXT, 0.5)),
                beat => (format!("{}.{beat}", line.bar), theme::MUTED),
            };
            frame.block(area(x, top + 4.0, 1.0, NUMBERS_HEIGHT), theme::LINE);
            if x > -1.0 && x + 6.5 * label.len() as f32 + 5.0 < frame.width() {
                Pen::new(theme::SMALL, colour).write(
                    frame,
                    Point::new(x + 5.0, top + NUMBERS_HEIGHT / 2.0),
                    label,
                );
            }
        }
        if top > 0.0 {
            paint_markers(frame, axis, station);
        }
        frame.level(frame.height() - 1.0, theme::LINE);
    }
}

fn paint_markers(frame: &mut Frame, axis: &TimeAxis, station: &Workstation) {
    let markers = &station.timeline().markers;
    let first = markers.partition_point(|&(tick, _)| axis.x(tick) < -0.5);
    for (index, (tick, name)) in markers.iter().enumerate().skip(first) {
        let x = axis.x(*tick).round();
        if x > frame.width() {
            break;
        }
        let next = markers.get(index + 1).map_or(f32::MAX, |&(tick, _)| axis.x(tick)).min(frame.width());
        frame.block(area(x, 4.0, 2.0, 12.0), theme::TEXT);
        Pen::new(theme::SMALL, theme::TEXT).write_within(
            frame,
            Point::new(x + 6.0, 10.0),
            next - x - 10.0,
            name,
        );
    }
}
