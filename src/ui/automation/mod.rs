//! The Automation tab: the selected strip's lanes, on the same time axis as the track view.

pub mod gesture;
pub mod lane;
mod view;

pub use view::write_switch;

use super::{
    commands::Command,
    time_axis::TimeAxis,
    widgets::{
        scroll_bar::VerticalScroll,
        surface::{PointerAction, PointerInput},
    },
    window::Request,
};
use crate::{
    app::Workstation,
    song::{Knob, Track, TrackId},
};
use gesture::LaneGesture;
use iced::mouse::Button;
use lane::PlacedLane;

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
}

#[derive(Default)]
pub struct AutomationEditor {
    rows: VerticalScroll,
    gesture: Option<LaneGesture>,
    pointer: Option<(Region, PointerInput)>,
}

impl AutomationEditor {
    fn lane_height(&self, strip: &Track) -> f32 {
        (self.rows.height / strip.automation.len().max(1) as f32).max(72.0).floor()
    }

    fn content_height(&self, strip: &Track) -> f32 {
        self.lane_height(strip) * strip.automation.len() as f32
    }

    fn lanes(&self, station: &Workstation) -> Vec<PlacedLane> {
        let strip = station.current_strip();
        let (height, offset) = (self.lane_height(strip), self.rows.offset(self.content_height(strip)));
        let lanes = strip.automation.iter().enumerate();
        lanes
            .filter_map(|(place, lane)| {
                PlacedLane::new(strip, lane, place as f32 * height - offset, height, station)
            })
            .collect()
    }

    fn lane_at(&self, y: f32, station: &Workstation) -> Option<PlacedLane> {
        self.lanes(station).into_iter().find(|lane| lane.contains(y))
    }

    pub fn reveal(&mut self, knob: &Knob, strip: &Track) {
        let (place, height) = (
            strip.automation.iter().position(|lane| lane.knob == *knob).unwrap_or(0),
            self.lane_height(strip),
        );
        self.rows.reveal(place as f32 * height, (place + 1) as f32 * height, self.content_height(strip));
    }

    pub fn update(
        &mut self,
        message: Message,
        axis: &mut TimeAxis,
        station: &mut Workstation,
    ) -> Option<Request> {
        let (region, input) = match message {
            Message::Input(region, input) => (region, input),
            Message::Run(command) => return Some(Request::Run(command)),
            Message::Strip(id) => return Some(Request::ChooseStrip(id)),
        };
        if input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some((region, input));
        }
        let content = self.content_height(station.current_strip());
        match (region, input.act) {
            (Region::Down, _) => self.rows.drag_bar(&input, content),
            (Region::Lanes, PointerAction::Resize) => {
                (axis.width, self.rows.height) = (input.bounds.width, input.bounds.height)
            }
            (_, PointerAction::Wheel(delta)) => {
                self.rows.scroll_by(axis.wheel(delta, &input, station.song()), content)
            }
            (Region::Headers, PointerAction::Press(Button::Left)) => {
                return gesture::press_header(&self.lane_at(input.at.y, station)?, input.at, station);
            }
            (Region::Lanes, PointerAction::Press(_) | PointerAction::DoublePress) => {
                let lane = self.lane_at(input.at.y, station)?;
                return LaneGesture::press(&mut self.gesture, lane, &input, axis, station);
            }
            (Region::Lanes, PointerAction::Drag) => self.gesture.as_mut()?.drag(&input, axis, station),
            (_, PointerAction::Release) => {
                self.gesture = None;
                station.finish_step();
            }
            _ => {}
        }
        None
    }

    /// Cancels and undoes the current drag. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.gesture.take().inspect(|_| station.abandon_step()).is_some()
    }

    pub fn hint(&self, axis: &TimeAxis, station: &Workstation) -> Option<String> {
        let (region, PointerInput { at, .. }) = self.pointer?;
        Some(match (&self.gesture, region) {
            (Some(gesture), _) => gesture.hint(station),
            (_, Region::Lanes) => gesture::hint(&self.lane_at(at.y, station)?, at, axis, station),
            (_, Region::Headers) => gesture::header_hint(&self.lane_at(at.y, station)?, at).into(),
            (_, Region::Down) => return None,
        })
    }
}
