//! One automation lane on screen, in the track view or in the Automation tab.

use crate::{
    app::{Workstation, dial::Dial, knobs::KnobAddress},
    dsp::parameter::ParameterKind,
    song::{Automation, AutomationPoint, Knob, Role, Tick, Track, automation::value_at},
    ui::{
        theme,
        time_axis::TimeAxis,
        tracks::HEADER_WIDTH,
        widgets::paint::{Paint, TextPen, area},
    },
};
use iced::{
    Point, Rectangle,
    widget::canvas::{Frame, Path},
};
use std::sync::Arc;

pub const REACH: f32 = 7.0;
const MARGIN: f32 = 8.0;
/// A shorter line between two points has no room for the handle that bends it.
const SHORTEST_BENDABLE: f32 = 28.0;
const PIXELS_A_PIECE: f32 = 4.0;

#[derive(Clone)]
pub struct PlacedLane {
    pub place: KnobAddress,
    pub points: Arc<[AutomationPoint]>,
    pub dial: Dial<KnobAddress>,
    pub top: f32,
    pub height: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LanePart {
    Point(AutomationPoint),
    /// The handle on the line between these two points.
    Curve(AutomationPoint, AutomationPoint),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderButton {
    Add,
    Remove,
}

impl PlacedLane {
    /// A lane whose parameter no longer exists (after a patch change, say) uses the volume scale, so that it can still
    /// be shown and removed.
    pub fn new(
        strip: &Track,
        lane: &Automation,
        top: f32,
        height: f32,
        station: &Workstation,
    ) -> Option<Self> {
        let place = (strip.id, lane.knob.clone());
        let dial = station.dial(&place).or_else(|| station.dial(&(strip.id, Knob::Volume)))?;
        Some(Self { place, points: Arc::clone(&lane.points), dial, top, height })
    }

    pub fn contains(&self, y: f32) -> bool {
        (self.top..self.top + self.height).contains(&y)
    }

    /// The pixels that the knob's whole travel takes.
    pub fn travel(&self) -> f32 {
        self.height - 2.0 * MARGIN
    }

    fn y(&self, value: f32) -> f32 {
        self.top + MARGIN + self.travel() * (1.0 - self.dial.kind.as_number().share(value))
    }

    pub fn position(&self, point: AutomationPoint, axis: &TimeAxis) -> Point {
        Point::new(axis.x(point.tick), self.y(point.value))
    }

    pub fn value(&self, y: f32) -> f32 {
        self.dial.kind.as_number().at_share(1.0 - (y - self.top - MARGIN) / self.travel())
    }

    pub fn text(&self, value: f32) -> String {
        Dial { value: self.dial.kind.write(value), ..self.dial.clone() }.text()
    }

    /// The points in view, and the nearest one beyond each edge.
    fn around_view(&self, axis: &TimeAxis) -> &[AutomationPoint] {
        let [first, end] = [axis.visible().start, axis.visible().end]
            .map(|tick| self.points.partition_point(|point| point.tick < tick));
        &self.points[first.saturating_sub(1)..(end + 1).min(self.points.len())]
    }

    fn parts(&self, axis: &TimeAxis) -> impl Iterator<Item = (LanePart, Point)> {
        let (seen, is_stepped) = (self.around_view(axis), matches!(self.dial.kind, ParameterKind::Words(_)));
        let curves = seen.windows(2).filter_map(move |pair| {
            let [from, to] = [pair[0], pair[1]].map(|point| self.position(point, axis));
            let middle = Point::new((from.x + to.x) / 2.0, from.y + (to.y - from.y) * pair[0].progress(0.5));
            (!is_stepped && to.x - from.x >= SHORTEST_BENDABLE && (to.y - from.y).abs() > 2.0)
                .then_some((LanePart::Curve(pair[0], pair[1]), middle))
        });
        seen.iter().map(|&point| (LanePart::Point(point), self.position(point, axis))).chain(curves)
    }

    pub fn part_at(&self, at: Point, axis: &TimeAxis) -> Option<LanePart> {
        let near = self.parts(axis).map(|(part, own)| (part, own.distance(at))).filter(|own| own.1 <= REACH);
        near.min_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0)
    }

    fn buttons(&self) -> [(HeaderButton, Rectangle); 2] {
        [(HeaderButton::Add, 50.0), (HeaderButton::Remove, 28.0)]
            .map(|(button, inset)| (button, area(HEADER_WIDTH - inset, self.top + 4.0, 20.0, 20.0)))
    }

    pub fn button_at(&self, at: Point) -> Option<HeaderButton> {
        self.buttons().into_iter().find(|own| own.1.contains(at)).map(|own| own.0)
    }

    pub fn paint_header(&self, frame: &mut Frame, left: f32, station: &Workstation) {
        let Some(strip) = station.song().track(self.place.0) else { return };
        let ((group, name), top) = (station.knob_name(strip, &self.place.1), self.top);
        if station.selected_lane() == Some(&self.place) {
            frame.block(area(left - 6.0, top, HEADER_WIDTH, self.height), theme::raised());
        }
        let room = HEADER_WIDTH - left - 56.0;
        TextPen::new(12.0, theme::text()).bold().write_within(
            frame,
            Point::new(left, top + 14.0),
            room,
            &name,
        );
        TextPen::new(theme::SMALL, theme::muted()).write_within(
            frame,
            Point::new(left, top + 31.0),
            room - 16.0,
            &group,
        );
        TextPen::new(theme::SMALL, theme::text()).right().write(
            frame,
            Point::new(HEADER_WIDTH - 12.0, top + 33.0),
            self.dial.text(),
        );
        for (button, bounds) in self.buttons() {
            TextPen::new(14.0, theme::muted()).centred().write(
                frame,
                bounds.center(),
                if button == HeaderButton::Add { "+" } else { "×" },
            );
        }
        frame.level(top + self.height - 1.0, theme::line());
    }

    /// The lane's shape across the view.
    fn line(&self, axis: &TimeAxis) -> Vec<Point> {
        let (kind, visible) = (self.dial.kind, axis.visible());
        let resting = kind.read(&self.dial.value).unwrap_or(0.0);
        let at = |tick: Tick| {
            Point::new(axis.x(tick), self.y(value_at(&self.points, tick, kind).unwrap_or(resting)))
        };
        let (mut line, seen) = (vec![at(visible.start)], self.around_view(axis));
        for (index, point) in seen.iter().enumerate() {
            if visible.contains(&point.tick) {
                line.extend(matches!(kind, ParameterKind::Words(_)).then(|| at(point.tick - Tick(1))));
                line.push(at(point.tick));
            }
            if let Some(next) = seen.get(index + 1).filter(|_| point.curvature != 0.0) {
                let ticks = point.tick.max(visible.start).0..next.tick.min(visible.end).0;
                line.extend(
                    ticks
                        .step_by(axis.ticks(PIXELS_A_PIECE.into()).0.max(1) as usize)
                        .map(|tick| at(Tick(tick))),
                );
            }
        }
        line.push(at(visible.end));
        line
    }

    pub fn paint(&self, frame: &mut Frame, axis: &TimeAxis, station: &Workstation) {
        let (line, bottom) = (self.line(axis), self.top + self.height - 1.0);
        let colour = match station.song().track(self.place.0) {
            _ if self.points.is_empty() => theme::disabled(),
            Some(strip) if strip.role != Role::Bus => theme::track_colour(strip.colour),
            _ => theme::accent(),
        };
        frame.shade_below(&line, bottom, colour.scale_alpha(0.1));
        frame.polyline(&line, colour);
        let size = if self.around_view(axis).len() as f32 * 6.0 > axis.width { 2.0 } else { 5.0 };
        let selected = station.selected_ticks(&self.place);
        for (part, at) in self.parts(axis).filter(|(_, at)| (-REACH..axis.width + REACH).contains(&at.x)) {
            let square = |size: f32| area(at.x - size / 2.0, at.y - size / 2.0, size, size);
            match part {
                LanePart::Point(point) if selected.is_some_and(|own| own.contains(&point.tick)) => {
                    frame.block(square(size + 2.0), theme::selected_note())
                }
                LanePart::Point(_) => frame.block(square(size), colour),
                LanePart::Curve(..) => {
                    frame.fill(&Path::circle(at, 3.5), colour);
                    frame.fill(&Path::circle(at, 2.2), theme::well());
                }
            }
        }
        let (range, pen) = (self.dial.kind.as_number(), TextPen::new(9.0, theme::muted()));
        for (value, by) in [(range.high, 2.0), (range.low, -2.0)] {
            pen.write(frame, Point::new(8.0, self.y(value) + by), self.text(value));
        }
        frame.level(bottom, theme::line());
    }
}
