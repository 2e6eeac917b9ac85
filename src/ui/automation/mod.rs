//! The Automation tab: the selected strip's lanes, on the same time axis as the track view.

mod view;

pub use view::write_switch;

use super::{
    commands::Command,
    entry::{EntryTarget, InlineEntry},
    time_axis::TimeAxis,
    widgets::{
        paint::area,
        scroll_bar::VerticalScroll,
        surface::{PointerAction, PointerInput},
    },
    window::Request,
};
use crate::{
    app::{Workstation, dial::Dial, knobs::KnobAddress},
    song::{Automation, Knob, Tick, Track, TrackId, automation::AutomationPoint},
};
use iced::{Rectangle, mouse::Button};
use std::sync::Arc;

const REACH: f32 = 7.0;
const MARGIN: f32 = 8.0;
/// Pixels between the points of a freehand line.
const PENCIL_STEP: f32 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Headers,
    Lanes,
    Down,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, PointerInput),
    Run(Command),
    Strip(TrackId),
    Group(String),
    Add(Knob),
}

enum AutomationGesture {
    /// Moves one point. Holds the lane's other points.
    Move(Arc<[AutomationPoint]>),
    /// Holds the pointer's previous x.
    Pencil(f32),
    Erase(f32),
}

/// An automation lane and its bounds on screen.
pub struct PlacedLane<'a> {
    lane: &'a Automation,
    dial: Dial<KnobAddress>,
    bounds: Rectangle,
}

#[derive(Default)]
pub struct AutomationEditor {
    rows: VerticalScroll,
    /// The parameter group that "+ Lane" lists.
    group: String,
    gesture: Option<(Knob, AutomationGesture)>,
    pointer: Option<(Region, PointerInput)>,
}

impl PlacedLane<'_> {
    fn y(&self, value: f32) -> f32 {
        self.bounds.y
            + MARGIN
            + (self.bounds.height - 2.0 * MARGIN) * (1.0 - self.dial.kind.as_number().share(value))
    }

    fn value(&self, y: f32) -> f32 {
        self.dial
            .kind
            .as_number()
            .at_share(1.0 - (y - self.bounds.y - MARGIN) / (self.bounds.height - 2.0 * MARGIN))
    }

    fn text(&self, value: f32) -> String {
        Dial { value: self.dial.kind.write(value), ..self.dial.clone() }.text()
    }

    fn point_at(&self, at: iced::Point, axis: &TimeAxis) -> Option<AutomationPoint> {
        let distance =
            |point: &AutomationPoint| at.distance(iced::Point::new(axis.x(point.0), self.y(point.1)));
        self.lane
            .points
            .iter()
            .copied()
            .filter(|point| distance(point) <= REACH)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    fn cross(&self) -> Rectangle {
        area(super::tracks::HEADER_WIDTH - 28.0, self.bounds.y + 5.0, 20.0, 20.0)
    }
}

impl AutomationEditor {
    fn lane_height(&self, strip: &Track) -> f32 {
        (self.rows.height / strip.automation.len().max(1) as f32).max(72.0).floor()
    }

    fn content_height(&self, strip: &Track) -> f32 {
        self.lane_height(strip) * strip.automation.len() as f32
    }

    /// A lane whose parameter no longer exists (after a patch change, say) uses the volume scale, so that it can still
    /// be shown and removed.
    fn lanes<'a>(&self, strip: &'a Track, station: &Workstation) -> Vec<PlacedLane<'a>> {
        let (height, offset) = (self.lane_height(strip), self.rows.offset(self.content_height(strip)));
        let shown = |(place, lane): (usize, &'a Automation)| {
            let dial = station
                .dial(&(strip.id, lane.knob.clone()))
                .or_else(|| station.dial(&(strip.id, Knob::Volume)))?;
            Some(PlacedLane {
                lane,
                dial,
                bounds: area(0.0, place as f32 * height - offset, f32::MAX, height),
            })
        };
        strip.automation.iter().enumerate().filter_map(shown).collect()
    }

    fn lane_at<'a>(&self, y: f32, strip: &'a Track, station: &Workstation) -> Option<PlacedLane<'a>> {
        let is_meant = |shown: &PlacedLane| {
            self.gesture
                .as_ref()
                .map_or((0.0..shown.bounds.height).contains(&(y - shown.bounds.y)), |(knob, _)| {
                    *knob == shown.lane.knob
                })
        };
        self.lanes(strip, station).into_iter().find(is_meant)
    }

    pub fn update(
        &mut self,
        message: Message,
        strip: &Track,
        axis: &mut TimeAxis,
        station: &mut Workstation,
    ) -> Option<Request> {
        match message {
            Message::Input(region, input) => return self.input(region, input, strip, axis, station),
            Message::Run(command) => return Some(Request::Run(command)),
            Message::Strip(id) => return Some(Request::ChooseStrip(id)),
            Message::Group(group) => self.group = group,
            Message::Add(knob) => {
                station.add_lane(&(strip.id, knob));
                self.rows.scroll_to(f32::MAX);
            }
        }
        None
    }

    fn input(
        &mut self,
        region: Region,
        input: PointerInput,
        strip: &Track,
        axis: &mut TimeAxis,
        station: &mut Workstation,
    ) -> Option<Request> {
        if input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some((region, input));
        }
        match (region, input.act) {
            (Region::Down, _) => self.rows.drag_bar(&input, self.content_height(strip)),
            (Region::Lanes, PointerAction::Resize) => {
                (axis.width, self.rows.height) = (input.bounds.width, input.bounds.height)
            }
            (_, PointerAction::Wheel(delta)) => {
                self.rows.scroll_by(axis.wheel(delta, &input, station.song()), self.content_height(strip))
            }
            (Region::Headers, PointerAction::Press(Button::Left)) => {
                let shown = self
                    .lane_at(input.at.y, strip, station)
                    .filter(|shown| shown.cross().contains(input.at))?;
                station.edit("Remove automation", |editor| editor.remove_lane(strip.id, &shown.lane.knob));
            }
            (Region::Lanes, PointerAction::Press(_) | PointerAction::DoublePress) => {
                return self.press(&input, strip, axis, station);
            }
            (Region::Lanes, PointerAction::Drag) => self.drag(&input, strip, axis, station)?,
            (_, PointerAction::Release) => {
                self.gesture = None;
                station.finish_step();
            }
            _ => {}
        }
        None
    }

    fn press(
        &mut self,
        input: &PointerInput,
        strip: &Track,
        axis: &TimeAxis,
        station: &mut Workstation,
    ) -> Option<Request> {
        let shown = self.lane_at(input.at.y, strip, station)?;
        let point = shown.point_at(input.at, axis);
        let tool = match (input.act, point) {
            (PointerAction::Press(Button::Right), _) => AutomationGesture::Erase(input.at.x),
            (PointerAction::DoublePress, Some((tick, value))) => {
                let field = input.in_window(area(input.at.x.min(axis.width - 100.0), input.at.y, 90.0, 0.0));
                return Some(Request::Type(InlineEntry::new(
                    EntryTarget::Point(shown.dial.clone(), tick),
                    field,
                    shown.text(value),
                )));
            }
            _ if input.modifiers.shift() => AutomationGesture::Pencil(input.at.x),
            _ => AutomationGesture::Move(
                shown.lane.points.iter().copied().filter(|&other| Some(other) != point).collect(),
            ),
        };
        let is_taken_up = point.is_some() && matches!(tool, AutomationGesture::Move(_));
        self.gesture = Some((shown.lane.knob.clone(), tool));
        if !is_taken_up {
            self.drag(input, strip, axis, station);
        }
        None
    }

    fn drag(
        &mut self,
        input: &PointerInput,
        strip: &Track,
        axis: &TimeAxis,
        station: &mut Workstation,
    ) -> Option<()> {
        let (value, x) = (self.lane_at(input.at.y, strip, station)?.value(input.at.y), input.at.x);
        let ((knob, tool), tick) = (self.gesture.as_mut()?, axis.tick(x));
        let (span, points) = match tool {
            AutomationGesture::Move(others) => (
                Tick::ZERO..=Tick::LAST,
                others.iter().copied().chain([(axis.snapped(tick, input, station), value)]).collect(),
            ),
            AutomationGesture::Pencil(last) if x != *last && (x - *last).abs() < PENCIL_STEP => return None,
            AutomationGesture::Pencil(last) => {
                let from = axis.tick(std::mem::replace(last, x));
                (if from < tick { from + Tick(1)..=tick } else { tick..=from - Tick(1) }, vec![(tick, value)])
            }
            AutomationGesture::Erase(last) => {
                (axis.tick(x.min(*last) - REACH)..=axis.tick(x.max(*last) + REACH), Vec::new())
            }
        };
        station.amend("Automate", |editor| editor.set_points(strip.id, knob, span, &points));
        Some(())
    }

    /// Cancels and undoes the current drag. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.gesture.take().inspect(|_| station.abandon_step()).is_some()
    }

    pub fn hint(&self, strip: &Track, axis: &TimeAxis, station: &Workstation) -> Option<String> {
        let (_, PointerInput { at, .. }) = self.pointer.filter(|(region, _)| *region == Region::Lanes)?;
        let shown = self.lane_at(at.y, strip, station)?;
        Some(match shown.point_at(at, axis) {
            Some((tick, value)) => format!(
                "{} at {} · drag to move, Alt to ignore the grid · double-click to type · right-click to remove",
                shown.text(value),
                station.timeline().meter.position(tick)
            ),
            None => format!(
                "{} · click to add a point · Shift-drag to draw · right-drag to erase",
                shown.text(shown.value(at.y))
            ),
        })
    }
}
