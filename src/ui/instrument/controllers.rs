//! A row of knobs for the controllers that an instrument labels. Each sets its controller's initial value.

use crate::{
    app::{Workstation, lanes::ControllerLane},
    formats::sfz::LabelledController,
    song::Knob,
    ui::{
        entry::{EntryTarget, InlineEntry},
        knob,
        midi_learn::learn_colour,
        theme,
        widgets::{
            dial,
            paint::{Paint, TextPen, area},
            scroll_bar::{ScrollBar, ScrollExtent},
            surface::{PointerAction, PointerInput},
        },
        window::{self, Request},
    },
};
use iced::{Point, Rectangle, mouse::Button, widget::canvas::Frame};

pub const HEIGHT: f32 = dial::HEIGHT + 4.0;
const NARROWEST: f32 = 64.0;
const WIDEST: f32 = 220.0;
const MARGIN: f32 = 8.0;

#[derive(Clone, Copy)]
pub struct Gesture {
    number: u32,
    from: Point,
    value: f32,
}

#[derive(Default)]
pub struct ControllerKnobs {
    /// Each with the width of its cell. They are kept here, since the instrument reloads while a knob is turned.
    knobs: Vec<(LabelledController, f32)>,
    /// The values that the knobs had when they were first shown, to which they are reset.
    loaded_values: std::collections::BTreeMap<u32, u8>,
    offset: f32,
    width: f32,
    bar: ScrollBar,
    pub gesture: Option<Gesture>,
}

fn label_pen() -> TextPen {
    TextPen::new(10.0, theme::muted()).centred()
}

impl ControllerKnobs {
    pub fn clear(&mut self) {
        self.knobs.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.knobs.is_empty()
    }

    pub fn refresh(&mut self, station: &Workstation) {
        let is_new = |all: &&[LabelledController]| !self.knobs.iter().map(|knob| &knob.0).eq(*all);
        if let Some(all) = station.labelled_controllers().filter(is_new) {
            let width =
                |label: &str| (label_pen().width(label) + 2.0 * MARGIN).clamp(NARROWEST, WIDEST).ceil();
            self.loaded_values = all
                .iter()
                .map(|own| (own.number, station.controller_value(own.number).round() as u8))
                .collect();
            self.knobs = all.iter().map(|own| (own.clone(), width(&own.label))).collect();
        }
    }

    pub fn extent(&self) -> ScrollExtent {
        let content: f32 = self.knobs.iter().map(|knob| knob.1).sum();
        let offset = self.offset.min(content - self.width).max(0.0);
        ScrollExtent { offset: offset.into(), view: self.width.into(), content: content.into() }
    }

    pub fn drag_bar(&mut self, input: &PointerInput) {
        let extent = self.extent();
        self.offset = self.bar.offset_for(input, extent).unwrap_or(extent.offset) as f32;
    }

    fn cells(&self) -> impl Iterator<Item = (Rectangle, &LabelledController)> {
        self.knobs.iter().scan(-self.extent().offset.round() as f32, |left, (controller, width)| {
            *left += width;
            Some((area(*left - width, 2.0, *width, dial::HEIGHT), controller))
        })
    }

    fn cell_at(&self, at: Point) -> Option<(Rectangle, &LabelledController)> {
        self.cells().find(|(cell, _)| cell.contains(at))
    }

    pub fn update(&mut self, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        match (input.act, &mut self.gesture) {
            (PointerAction::Resize, _) => self.width = input.bounds.width,
            (PointerAction::Wheel(delta), _) => self.offset = self.extent().offset as f32 - delta.x - delta.y,
            (PointerAction::Press(Button::Left), _) => {
                let number = self.cell_at(input.at)?.1.number;
                self.gesture =
                    Some(Gesture { number, from: input.at, value: station.controller_value(number) });
            }
            (PointerAction::DoublePress | PointerAction::Press(Button::Right), _) => {
                let (cell, &LabelledController { number, .. }) = self.cell_at(input.at)?;
                let field = input.in_window(area(cell.center_x() - 28.0, cell.y + 44.0, 56.0, 20.0));
                let text = format!("{:.0}", station.controller_value(number));
                let entry = InlineEntry::new(EntryTarget::Controller(number), field, text);
                if input.act == PointerAction::DoublePress {
                    return Some(Request::Type(entry));
                }
                let reset = window::Message::Instrument(super::Message::SetController(
                    number,
                    *self.loaded_values.get(&number)?,
                ));
                return knob::menu(
                    (station.current_track()?.id, Knob::Controller(number)),
                    reset,
                    entry,
                    station,
                );
            }
            (PointerAction::Drag, Some(Gesture { number, from, value })) => {
                let moved = (input.at - *from) * if input.modifiers.shift() { 0.1 } else { 1.0 };
                let before = value.round();
                (*value, *from) =
                    ((*value + 127.0 * (moved.x - moved.y) / dial::TRAVEL).clamp(0.0, 127.0), input.at);
                if value.round() != before {
                    station.adjust_controller(*number, value.round() as u8);
                }
            }
            (PointerAction::Release, _) => {
                self.gesture = None;
                station.finish_step();
            }
            _ => {}
        }
        None
    }

    pub fn hint(&self, input: &PointerInput, station: &Workstation) -> Option<String> {
        let (_, LabelledController { number, label }) = self.cell_at(input.at)?;
        let is_in_lane = u8::try_from(*number)
            .is_ok_and(|number| station.lanes_in_use().contains(&ControllerLane::Controller(number)));
        let lane = if is_in_lane { " · this track's lane overrides it from its first point on" } else { "" };
        Some(format!(
            "{label} (CC {number}) · drag, Shift for fine control · double-click to type · right-click for more{lane}"
        ))
    }

    pub fn paint(&self, frame: &mut Frame, station: &Workstation) {
        frame.clear(theme::panel());
        let width = frame.width();
        for (cell, controller) in self.cells().filter(|(cell, _)| (-cell.width..width).contains(&cell.x)) {
            let (value, at) = (station.controller_value(controller.number), |y: f32| {
                Point::new(cell.center_x(), cell.y + y)
            });
            label_pen().write_within(frame, at(9.0), cell.width - MARGIN, &controller.label);
            let learned = station
                .current_track()
                .and_then(|track| learn_colour(station, track.id, Knob::Controller(controller.number)));
            learned.into_iter().for_each(|colour| frame.outline(cell.shrink(1), 4.0, colour));
            dial::knob(frame, at(33.0), [0.0, value / 127.0], theme::accent());
            TextPen::new(10.5, theme::text()).centred().write(frame, at(54.0), format!("{value:.0}"));
        }
    }
}
