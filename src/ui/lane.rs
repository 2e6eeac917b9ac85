//! Drawing in and painting a lane of values over time, such as a controller or the tempo.

use super::{
    entry::{EntryTarget, InlineEntry},
    theme,
    time_axis::TimeAxis,
    widgets::{
        paint::{Paint, TextPen, area},
        surface::{PointerAction, PointerInput},
    },
};
use crate::{
    app::{Workstation, lanes::ControllerLane},
    song::{Dimension, Tick},
};
use iced::{Color, Point, mouse::Button, widget::canvas::Frame};
use std::{collections::BTreeMap, ops::Range};

pub const HEADROOM: f32 = 7.0;
/// The distance in pixels within which an event can be grabbed.
pub const REACH: f32 = 5.0;
const PIXELS_A_POINT: f64 = 3.0;
/// The exponent of a curve that was dragged in a straight line. It starts slowly, like a swell.
const USUAL_BEND: f32 = 2.2;
/// In pixels.
const SEMITONE_PULL: f32 = 2.5;
const MOST_LABELLED: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum StrokeShape {
    Free,
    Line,
    Curve,
    /// One value, which follows the pointer up and down.
    Step,
    Erase,
}

/// Maps a lane's values to y coordinates.
#[derive(Clone, Copy)]
pub struct LaneScale {
    lane: ControllerLane,
    low: f64,
    high: f64,
    /// The size of a semitone, in a lane of pitches.
    semitone: f64,
    top: f32,
    bottom: f32,
}

impl LaneScale {
    pub fn new(lane: ControllerLane, height: f32, view: Range<Tick>, station: &Workstation) -> Self {
        let tempos = || station.timeline().tempo.extremes().map(|tempo| tempo.bpm());
        let (low, high, top) = match lane {
            ControllerLane::Bend => (-8192.0, 8191.0, HEADROOM),
            ControllerLane::Tempo => (
                (tempos()[0] - 30.0).max(4.0).floor(),
                (tempos()[1] + 30.0).ceil(),
                super::flags::HEIGHT + HEADROOM,
            ),
            ControllerLane::NotePitch => {
                (-widest_slide(view.clone(), station), widest_slide(view.clone(), station), HEADROOM)
            }
            ControllerLane::NoteBrightness => (-64.0, 63.0, HEADROOM),
            ControllerLane::Chance => (0.0, 100.0, HEADROOM),
            _ => (0.0, 127.0, HEADROOM),
        };
        Self {
            lane,
            low,
            high,
            semitone: station.semitone_in(lane, view.start),
            top,
            bottom: if lane.has_stems() { height } else { height - 3.0 },
        }
    }

    pub fn y(self, value: f64) -> f32 {
        self.bottom - (self.bottom - self.top) * ((value - self.low) / (self.high - self.low)) as f32
    }

    fn is_pitch(self) -> bool {
        matches!(self.lane, ControllerLane::Bend | ControllerLane::NotePitch)
    }

    pub fn text(self, value: f64) -> String {
        self.lane.text(value, self.semitone)
    }

    /// The y of the semitone nearest to `y`. In other lanes it is `y`.
    fn snapped(self, y: f32) -> f32 {
        if self.is_pitch() { self.y((self.value(y) / self.semitone).round() * self.semitone) } else { y }
    }

    /// Draws the zero line of a lane that has one, and as many lines for semitones as there is room for.
    pub fn paint_grid(self, frame: &mut Frame) {
        let most = if self.is_pitch() { (-self.low / self.semitone).round() as i32 } else { 0 };
        let height = self.y(0.0) - self.y(self.semitone);
        let every = |pixels: f32| {
            [1, 2, 12, 24].into_iter().find(|&step| step as f32 * height >= pixels).unwrap_or(i32::MAX)
        };
        for semitones in (-most..=most).filter(|own| self.low < 0.0 && own % every(5.0) == 0) {
            let y = self.y(f64::from(semitones) * self.semitone);
            frame.level(y, if semitones % 12 == 0 { theme::strong_line() } else { theme::faint_line() });
            if semitones != 0 && semitones % every(11.0) == 0 {
                TextPen::new(9.0, theme::muted()).write(
                    frame,
                    Point::new(4.0, y.min(self.bottom - 3.0)),
                    format!("{semitones:+}"),
                );
            }
        }
    }

    /// Pitch snaps to its centre, and a tempo can be dragged beyond the lane's range.
    pub fn value(self, y: f32) -> f64 {
        let value =
            self.low + (self.high - self.low) * f64::from((self.bottom - y) / (self.bottom - self.top));
        match self.lane {
            _ if self.low < 0.0 && (y - self.y(0.0)).abs() < 0.75 => 0.0,
            ControllerLane::Tempo => value.clamp(4.0, 999.0),
            _ => value.clamp(self.low, self.high),
        }
    }
}

/// The range in cents of a lane of note pitches: an octave, or more if a note in view slides further.
fn widest_slide(view: Range<Tick>, station: &Workstation) -> f64 {
    let notes = station.edited_tracks().into_iter().flat_map(|track| track.notes(view.clone())).take(1000);
    let points = notes.flat_map(|(.., note)| &note.expression).flat_map(|own| own.points(Dimension::Pitch));
    let widest = points.map(|point| f64::from(point.1).abs()).fold(1.0, f64::max);
    1200.0 * (widest / 1200.0).ceil()
}

pub struct LaneStroke {
    pub scale: LaneScale,
    shape: StrokeShape,
    from: Point,
    to: Point,
    /// The pointer's last height in each column that it has crossed.
    path: BTreeMap<i32, f32>,
    has_moved: bool,
    snaps: bool,
}

pub fn hint(lane: ControllerLane) -> &'static str {
    match lane {
        ControllerLane::NotePitch | ControllerLane::NotePressure | ControllerLane::NoteBrightness => {
            "select a note, then drag to draw · Shift-drag a line, Ctrl-drag a curve · right-drag to erase"
        }
        ControllerLane::Velocity | ControllerLane::Chance => {
            "drag across notes · Shift-drag a line, Ctrl-drag a curve · start on a selected note to change only the selection"
        }
        ControllerLane::Tempo | ControllerLane::Program => {
            "click or drag a step · Shift-drag a ramp, Ctrl-drag a curve · double-click to type · right-click to erase"
        }
        _ => {
            "drag to draw · Shift-drag a line, Ctrl-drag a curve · double-click to type · right-drag to erase"
        }
    }
}

/// The tick of the event under `x`, or else of the nearest grid line.
pub fn tick_at(
    lane: ControllerLane,
    x: f32,
    axis: &TimeAxis,
    snap: impl Fn(Tick) -> Tick,
    station: &Workstation,
) -> Tick {
    let near = station
        .lane_points(lane, axis.tick(x - REACH)..axis.tick(x + REACH) + Tick(1))
        .into_iter()
        .map(|(tick, ..)| tick);
    near.min_by_key(|&tick| (tick - axis.tick(x)).0.abs()).unwrap_or_else(|| snap(axis.tick(x)))
}

pub fn entry(lane: ControllerLane, tick: Tick, input: &PointerInput, station: &Workstation) -> InlineEntry {
    let value = station.lane_value_before(lane, tick + Tick(1));
    let bounds = area(input.at.x.min(input.bounds.width - 110.0), input.bounds.height / 2.0, 110.0, 0.0);
    InlineEntry::proposing(
        EntryTarget::Lane(lane, tick),
        input.in_window(bounds),
        lane.text(value, station.semitone_in(lane, tick)),
    )
}

impl LaneStroke {
    pub fn begin(lane: ControllerLane, input: &PointerInput, axis: &TimeAxis, station: &Workstation) -> Self {
        let shape = match lane {
            _ if input.act == PointerAction::Press(Button::Right) && !lane.has_stems() => StrokeShape::Erase,
            _ if input.modifiers.shift() => StrokeShape::Line,
            _ if input.modifiers.command() => StrokeShape::Curve,
            ControllerLane::Tempo | ControllerLane::Program => StrokeShape::Step,
            _ => StrokeShape::Free,
        };
        let (path, scale) = (
            [(input.at.x as i32, input.at.y)].into(),
            LaneScale::new(lane, input.bounds.height, axis.visible(), station),
        );
        Self { scale, shape, from: input.at, to: input.at, path, has_moved: false, snaps: true }
    }

    /// The y of the stroke's start and of its end, which snap to semitones in a lane of pitches.
    fn end_heights(&self) -> [f32; 2] {
        [self.from.y, self.to.y].map(|y| if self.snaps { self.scale.snapped(y) } else { y })
    }

    pub fn lane(&self) -> ControllerLane {
        self.scale.lane
    }

    pub fn extend(&mut self, input: &PointerInput) {
        let to = Point { x: input.at.x.clamp(0.0, input.bounds.width), ..input.at };
        let last = std::mem::replace(&mut self.to, to);
        self.snaps = !input.modifiers.alt();
        self.has_moved |= self.from.distance(to) > 2.0;
        for column in last.x.min(to.x) as i32..=last.x.max(to.x) as i32 {
            let share = if column == to.x as i32 {
                1.0
            } else {
                ((column as f32 - last.x) / (to.x - last.x)).clamp(0.0, 1.0)
            };
            self.path.insert(column, last.y + (to.y - last.y) * share);
        }
    }

    /// The x of the stroke's left and right ends.
    pub fn reach(&self) -> (f32, f32) {
        match (self.shape, self.path.keys().next().zip(self.path.keys().next_back())) {
            (StrokeShape::Free, Some((&first, &last))) => (first as f32, last as f32),
            _ => (self.from.x.min(self.to.x), self.from.x.max(self.to.x)),
        }
    }

    /// The curve's exponent, chosen so that it passes through the pointer's position at the halfway point.
    fn bend(&self) -> f32 {
        let middle = self
            .path
            .get(&(((self.from.x + self.to.x) / 2.0) as i32))
            .map(|y| (y - self.from.y) / (self.to.y - self.from.y));
        middle
            .filter(|share| (share - 0.5).abs() > 0.08)
            .map_or(USUAL_BEND, |share| share.clamp(0.05, 0.95).log(0.5))
    }

    /// The stroke's value at `share` (0 to 1) of the way from its left end to its right.
    pub fn value_at(&self, share: f32) -> f64 {
        let ((left, right), share) = (self.reach(), share.clamp(0.0, 1.0));
        let along = if self.to.x < self.from.x { 1.0 - share } else { share };
        let [from, to] = self.end_heights();
        self.scale.value(match self.shape {
            StrokeShape::Free if along == 1.0 => to,
            StrokeShape::Free => {
                let y = self
                    .path
                    .get(&((left + (right - left) * share).round() as i32))
                    .copied()
                    .unwrap_or(self.to.y);
                // A line that is drawn by hand sticks to a semitone that it comes near.
                Some(self.scale.snapped(y))
                    .filter(|own| self.snaps && (own - y).abs() < SEMITONE_PULL)
                    .unwrap_or(y)
            }
            StrokeShape::Line => from + (to - from) * along,
            StrokeShape::Curve => from + (to - from) * along.powf(self.bend()),
            StrokeShape::Step | StrokeShape::Erase => self.to.y,
        })
    }

    /// The time range that the stroke replaces, and the new points.
    pub fn outcome(
        &self,
        axis: &TimeAxis,
        snap: &dyn Fn(Tick) -> Tick,
        station: &Workstation,
    ) -> (Range<Tick>, Vec<(Tick, f64)>) {
        let ((left, right), lane) = (self.reach(), self.lane());
        if self.shape == StrokeShape::Erase {
            return (axis.tick(left - REACH)..axis.tick(right + REACH) + Tick(1), Vec::new());
        }
        let (start, end) = if self.shape == StrokeShape::Free {
            (axis.tick(left), axis.tick(right))
        } else {
            (snap(axis.tick(left)), snap(axis.tick(right)))
        };
        if self.shape == StrokeShape::Step || !self.has_moved || start == end {
            let tick = tick_at(lane, self.from.x, axis, snap, station);
            // A click on an event leaves its value unchanged, so that a double click can edit it.
            let own = station.lane_value_before(lane, tick + Tick(1));
            let is_on_it = !self.has_moved && (self.scale.y(own) - self.to.y).abs() < REACH;
            return (
                tick..tick + Tick(1),
                vec![(tick, if is_on_it { own } else { self.scale.value(self.end_heights()[1]).round() })],
            );
        }
        let quarter = station.song().division.quarter().0;
        let step = if lane == ControllerLane::Tempo {
            quarter / 4
        } else {
            axis.ticks(PIXELS_A_POINT).0.clamp(quarter / 48, (quarter / 8).max(quarter / 48))
        };
        let ticks = (start.0..end.0)
            .step_by(step.max((end - start).0 / 20_000).max(1) as usize)
            .map(Tick)
            .chain([end]);
        let (first, last) = (self.value_at(0.0), self.value_at(1.0));
        // The ends of a ramp are rounded to whole numbers. The steps between them are not.
        let value = |share: f32| {
            self.value_at(share)
                + (first.round() - first) * f64::from(1.0 - share)
                + (last.round() - last) * f64::from(share)
        };
        (
            start..end + Tick(1),
            ticks.map(|tick| (tick, value((tick - start).0 as f32 / (end - start).0 as f32))).collect(),
        )
    }

    pub fn commit(&self, axis: &TimeAxis, snap: &dyn Fn(Tick) -> Tick, station: &mut Workstation) {
        let (span, points) = self.outcome(axis, snap, station);
        let old = Vec::from_iter(
            station.lane_points(self.lane(), span.clone()).into_iter().map(|(tick, _, value)| (tick, value)),
        );
        if old != points {
            station.draw_lane(self.lane(), span, &points);
        }
    }

    pub fn hint(&self) -> String {
        match self.shape {
            StrokeShape::Erase => "Release to erase · Escape to cancel".into(),
            _ => format!(
                "{} · Alt to ignore the grid · Escape to cancel",
                self.scale.text(self.scale.value(self.end_heights()[1]).round())
            ),
        }
    }
}

/// Paints a lane's events, with a preview of `stroke`.
pub fn paint(
    frame: &mut Frame,
    lane: ControllerLane,
    axis: &TimeAxis,
    stroke: Option<(&LaneStroke, &dyn Fn(Tick) -> Tick)>,
    colour: Color,
    station: &Workstation,
) {
    let (visible, scale) = (
        axis.visible(),
        stroke.map_or(LaneScale::new(lane, frame.height(), axis.visible(), station), |(stroke, _)| {
            stroke.scale
        }),
    );
    let mut points = Vec::from_iter(
        station.lane_points(lane, visible.clone()).into_iter().map(|(tick, _, value)| (tick, value)),
    );
    if let Some((span, new)) = stroke.map(|(stroke, snap)| stroke.outcome(axis, snap, station)) {
        let (first, last) = (
            points.partition_point(|point| point.0 < span.start),
            points.partition_point(|point| point.0 < span.end),
        );
        points.splice(first..last, new);
    }
    scale.paint_grid(frame);
    let (floor, mut left, mut value) =
        (scale.y(scale.low.max(0.0)), 0.0, station.lane_value_before(lane, visible.start));
    for column in points.chunk_by(|a, b| axis.x(a.0).floor() == axis.x(b.0).floor()).map(Some).chain([None]) {
        let (right, y) = (column.map_or(axis.width, |column| axis.x(column[0].0).floor()), scale.y(value));
        frame.block(area(left, y.min(floor), right - left, (y - floor).abs()), colour.scale_alpha(0.16));
        frame.block(area(left, y - 0.75, right - left, 1.5), colour);
        let Some(column) = column else { break };
        let (top, bottom) = column
            .iter()
            .map(|point| scale.y(point.1))
            .fold((y, y), |(top, bottom), y| (top.min(y), bottom.max(y)));
        frame.block(area(right, top, 1.0, bottom - top), colour.scale_alpha(0.6));
        (left, value) = (right, column[column.len() - 1].1);
    }
    paint_labels(frame, &points, scale, axis, colour);
}

/// Events with enough room get a handle and a value label.
fn paint_labels(frame: &mut Frame, points: &[(Tick, f64)], scale: LaneScale, axis: &TimeAxis, colour: Color) {
    let room = |index: usize| {
        points.get(index + 1).map_or(axis.width, |next| axis.x(next.0)) - axis.x(points[index].0)
    };
    for index in (0..points.len()).filter(|&index| room(index) > 28.0).take(MOST_LABELLED) {
        let (x, y) = (axis.x(points[index].0).floor(), scale.y(points[index].1));
        frame.block(area(x - 2.0, y - 2.5, 5.0, 5.0), colour);
        let at = Point::new(x + 6.0, if y < scale.top + 10.0 { y + 8.0 } else { y - 8.0 });
        TextPen::new(10.0, theme::text()).write_within(
            frame,
            at,
            room(index) - 8.0,
            &scale.text(points[index].1),
        );
    }
}
