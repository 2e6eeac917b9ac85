//! Gestures in an automation lane. Each is heard while it lasts, and is one undo step.

use super::lane::{HeaderButton, LanePart, PlacedLane, REACH};
use crate::{
    app::{Workstation, points::PointGroup},
    song::{AutomationPoint, Tick},
    ui::{
        entry::{EntryTarget, InlineEntry},
        theme,
        time_axis::TimeAxis,
        widgets::{
            paint::{Paint, area},
            surface::{PointerAction, PointerInput},
        },
        window::Request,
    },
};
use iced::{Point, Rectangle, mouse::Button, widget::canvas::Frame};
use std::collections::BTreeSet;

const STEP_NAME: &str = "Automate";
/// Pixels between the points of a freehand line.
const PENCIL_STEP: f32 = 3.0;
const DRAG_THRESHOLD: f32 = 3.0;

enum LaneTool {
    /// Moves points by one of them. `keeps` says whether the lane keeps the originals.
    Move {
        group: PointGroup,
        grabbed: AutomationPoint,
        keeps: bool,
        has_moved: bool,
    },
    Curve(AutomationPoint, AutomationPoint),
    Select {
        kept: BTreeSet<Tick>,
    },
    Pencil,
    Erase,
}

pub struct LaneGesture {
    /// The lane as it was at the press.
    lane: PlacedLane,
    tool: LaneTool,
    from: Point,
    last: Point,
}

/// Handles a press on a lane's header.
pub fn press_header(lane: &PlacedLane, at: Point, station: &mut Workstation) -> Option<Request> {
    let (strip, knob) = &lane.place;
    station.choose_track(*strip);
    station.select_points(&lane.place, BTreeSet::new());
    match lane.button_at(at) {
        Some(HeaderButton::Add) => return Some(Request::PickParameter(*strip, None)),
        Some(HeaderButton::Remove) => {
            station.edit("Remove automation", |editor| editor.remove_lane(*strip, knob))
        }
        None => station.select_all_points(),
    }
    None
}

pub fn header_hint(lane: &PlacedLane, at: Point) -> &'static str {
    match lane.button_at(at) {
        Some(HeaderButton::Add) => "Add another lane",
        Some(HeaderButton::Remove) => "Remove this lane and its points",
        None => "Click to select all points of this lane",
    }
}

pub fn hint(lane: &PlacedLane, at: Point, axis: &TimeAxis, station: &Workstation) -> String {
    match lane.part_at(at, axis) {
        Some(LanePart::Point(point)) => format!(
            "{} at {} · drag to move · Shift-drag to copy · double-click to type · right-click to remove",
            lane.text(point.value),
            station.timeline().meter.position(point.tick)
        ),
        Some(LanePart::Curve(..)) => "Drag to bend the line · double-click to straighten it".into(),
        None => format!(
            "{} · click to add a point · Ctrl-drag to select · Shift-drag to draw · right-drag to erase",
            lane.text(lane.value(at.y))
        ),
    }
}

impl LaneGesture {
    /// Begins a gesture in `slot`, unless the press is a command of its own.
    pub fn press(
        slot: &mut Option<Self>,
        lane: PlacedLane,
        input: &PointerInput,
        axis: &TimeAxis,
        station: &mut Workstation,
    ) -> Option<Request> {
        let selected = station.selected_ticks(&lane.place).cloned().unwrap_or_default();
        let (part, modifiers) = (lane.part_at(input.at, axis), input.modifiers);
        station.finish_step();
        station.choose_track(lane.place.0);
        let ticks = match part {
            Some(LanePart::Point(point)) if modifiers.command() => &selected ^ &[point.tick].into(),
            Some(LanePart::Point(point)) if !selected.contains(&point.tick) => [point.tick].into(),
            Some(LanePart::Point(_)) => selected,
            _ if modifiers.command() && modifiers.shift() => selected,
            _ => BTreeSet::new(),
        };
        station.select_points(&lane.place, ticks.clone());
        let tool = match (input.act, part) {
            (PointerAction::Press(Button::Right), _) => LaneTool::Erase,
            (_, Some(LanePart::Point(_))) if modifiers.command() => return None,
            _ if modifiers.command() => LaneTool::Select { kept: ticks },
            (PointerAction::DoublePress, Some(LanePart::Point(point))) => {
                let field = input.in_window(area(input.at.x.min(axis.width - 100.0), input.at.y, 90.0, 0.0));
                return Some(Request::Type(InlineEntry::new(
                    EntryTarget::Point(lane.dial.clone(), point),
                    field,
                    lane.text(point.value),
                )));
            }
            (PointerAction::DoublePress, Some(LanePart::Curve(point, _))) => {
                bend(&lane, point, 0.0, station);
                return None;
            }
            (_, Some(LanePart::Curve(from, to))) => LaneTool::Curve(from, to),
            (_, Some(LanePart::Point(grabbed))) => LaneTool::Move {
                group: station.selected_points()?,
                grabbed,
                keeps: modifiers.shift(),
                has_moved: false,
            },
            _ if modifiers.shift() => LaneTool::Pencil,
            _ => {
                let grabbed = AutomationPoint::new(
                    axis.snapped(axis.tick(input.at.x), input, station),
                    lane.value(input.at.y),
                );
                LaneTool::Move {
                    group: PointGroup { points: vec![grabbed], range: lane.dial.kind.as_number() },
                    grabbed,
                    keeps: true,
                    has_moved: true,
                }
            }
        };
        let gesture = slot.insert(Self { lane, tool, from: input.at, last: input.at });
        if !matches!(gesture.tool, LaneTool::Curve(..)) {
            gesture.drag(input, axis, station);
        }
        None
    }

    pub fn drag(&mut self, input: &PointerInput, axis: &TimeAxis, station: &mut Workstation) {
        let (lane, at, tick) = (&self.lane, input.at, axis.tick(input.at.x));
        let (strip, knob) = &lane.place;
        match &mut self.tool {
            LaneTool::Move { group, grabbed, keeps, has_moved } => {
                *has_moved |= self.from.distance(at) > DRAG_THRESHOLD;
                let (moved, fine) = (at - self.from, (at - self.from).x.abs() <= DRAG_THRESHOLD);
                let by = if fine {
                    Tick::ZERO
                } else {
                    axis.snapped(grabbed.tick + axis.ticks(moved.x.into()), input, station) - grabbed.tick
                };
                let share = if moved.y.abs() <= 1.0 { 0.0 } else { -moved.y / lane.travel() };
                if *has_moved {
                    let old = if *keeps { &[] } else { &group.points[..] };
                    station.replace_adjustment(|station| {
                        station.replace_points(STEP_NAME, old, group.moved(by, share))
                    });
                }
            }
            &mut LaneTool::Curve(from, to) => {
                let [start, end] = [from, to].map(|point| lane.position(point, axis).y);
                let halfway = (at.y - start) / (end - start);
                let is_straight = ((halfway - 0.5) * (end - start)).abs() < 1.5;
                bend(
                    lane,
                    from,
                    if is_straight { 0.0 } else { AutomationPoint::curvature_through(halfway) },
                    station,
                );
            }
            LaneTool::Select { kept } => {
                let bounds = box_between(self.from, at).expand(2.0);
                let inside = lane.points.iter().filter(|&&point| bounds.contains(lane.position(point, axis)));
                station.select_points(
                    &lane.place,
                    inside.map(|point| point.tick).chain(kept.iter().copied()).collect(),
                );
            }
            LaneTool::Pencil if at.x != self.last.x && (at.x - self.last.x).abs() < PENCIL_STEP => return,
            LaneTool::Pencil => {
                let from = axis.tick(self.last.x);
                let span = if from < tick { from + Tick(1)..=tick } else { tick..=from - Tick(1) };
                station.amend(STEP_NAME, |editor| {
                    editor.set_points(*strip, knob, span, [(tick, lane.value(at.y))])
                });
            }
            LaneTool::Erase => {
                let span =
                    axis.tick(at.x.min(self.from.x) - REACH)..=axis.tick(at.x.max(self.from.x) + REACH);
                station.amend(STEP_NAME, |editor| editor.remove_points(*strip, knob, span));
            }
        }
        self.last = at;
    }

    pub fn paint(&self, frame: &mut Frame) {
        if let LaneTool::Select { .. } = self.tool {
            frame.block(box_between(self.from, self.last), theme::text().scale_alpha(0.07));
            frame.outline(box_between(self.from, self.last), 2.0, theme::muted());
        }
    }

    pub fn hint(&self, station: &Workstation) -> String {
        let group = station.selected_points().filter(|_| matches!(self.tool, LaneTool::Move { .. }));
        match group.map(|group| group.points[0]) {
            Some(point) => format!(
                "{} at {} · Alt to ignore the grid · Escape to cancel",
                self.lane.text(point.value),
                station.timeline().meter.position(point.tick)
            ),
            None => "Escape to cancel".into(),
        }
    }
}

fn bend(lane: &PlacedLane, point: AutomationPoint, curvature: f32, station: &mut Workstation) {
    let (strip, knob) = &lane.place;
    station.amend(STEP_NAME, |editor| {
        editor.set_points(*strip, knob, point.tick..point.tick, [AutomationPoint { curvature, ..point }])
    });
}

fn box_between(a: Point, b: Point) -> Rectangle {
    area(a.x.min(b.x), a.y.min(b.y), (a.x - b.x).abs(), (a.y - b.y).abs())
}
