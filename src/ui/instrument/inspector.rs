//! The settings of the selected zones, as fields that can be dragged or typed into.

use super::first_selected_zone;
use crate::{
    app::{
        Workstation,
        zones::{
            ZoneSelection,
            setting::{SECTIONS, ZoneSetting, ZoneValueScale},
        },
    },
    song::Knob,
    ui::{
        entry::{EntryTarget, InlineEntry},
        knob,
        midi_learn::{learn_colour, learn_hint},
        theme,
        widgets::{
            paint::{Paint, TextPen, area},
            scroll_bar::{ScrollExtent, VerticalScroll},
            surface::{PointerAction, PointerInput},
        },
        window::{self, Request},
    },
};
use iced::{
    Point, Rectangle, Vector,
    mouse::{Button, Interaction},
    widget::canvas::Frame,
};

pub const WIDTH: f32 = 326.0;
const LEFT: f32 = 12.0;
const COLUMN: f32 = 160.0;
const FIELD: f32 = 72.0;
const ROW: f32 = 24.0;
const HEADING: f32 = 28.0;
/// The drag distance in pixels that covers the whole range.
const TRAVEL: f32 = 260.0;

#[derive(Clone, Copy)]
pub struct Gesture {
    setting: &'static ZoneSetting,
    from: Point,
    share: f64,
    has_moved: bool,
}

#[derive(Default)]
pub struct Inspector {
    rows: VerticalScroll,
    pub gesture: Option<Gesture>,
}

/// Each section, with the y of its heading.
fn sections() -> impl Iterator<Item = (f32, &'static str, &'static [ZoneSetting])> {
    SECTIONS.iter().scan(0.0, |top, &(name, settings)| {
        let next = *top + HEADING + ROW * settings.len().div_ceil(2) as f32;
        Some((std::mem::replace(top, next), name, settings))
    })
}

fn fields() -> impl Iterator<Item = (Rectangle, &'static ZoneSetting)> {
    sections().flat_map(|(top, _, settings)| {
        settings.iter().enumerate().map(move |(index, setting)| {
            let (x, y) = (
                LEFT + COLUMN * (index % 2 + 1) as f32 - FIELD - 10.0,
                top + HEADING + ROW * (index / 2) as f32,
            );
            (area(x, y, FIELD, ROW - 4.0), setting)
        })
    })
}

fn content_height() -> f32 {
    fields().last().map_or(0.0, |(bounds, _)| bounds.y + ROW + 8.0)
}

impl Inspector {
    pub fn extent(&self) -> ScrollExtent {
        self.rows.extent(content_height())
    }

    pub fn drag_bar(&mut self, input: &PointerInput) {
        self.rows.drag_bar(input, content_height());
    }

    fn scrolled(&self) -> impl Iterator<Item = (Rectangle, &'static ZoneSetting)> {
        let up = Vector::new(0.0, -self.rows.offset(content_height()));
        fields().map(move |(bounds, setting)| (bounds + up, setting))
    }

    fn field_at(&self, at: Point) -> Option<(Rectangle, &'static ZoneSetting)> {
        self.scrolled().find(|(bounds, _)| bounds.expand(2).contains(at))
    }

    pub fn update(
        &mut self,
        input: &PointerInput,
        chosen: &ZoneSelection,
        station: &mut Workstation,
    ) -> Option<Request> {
        match (input.act, &mut self.gesture) {
            (PointerAction::Resize, _) => self.rows.height = input.bounds.height,
            (PointerAction::Wheel(delta), _) => self.rows.scroll_by(-delta.y, content_height()),
            (PointerAction::Press(_) | PointerAction::DoublePress, _) => {
                return self.press(input, chosen, station);
            }
            (PointerAction::Drag, Some(Gesture { setting, from, share, has_moved }))
                if *has_moved || from.distance(input.at) > 2.0 =>
            {
                let moved = (input.at - *from) * if input.modifiers.shift() { 0.1 } else { 1.0 };
                (*share, *from, *has_moved) =
                    ((*share + f64::from((moved.x - moved.y) / TRAVEL)).clamp(0.0, 1.0), input.at, true);
                station.adjust_setting(chosen, setting, setting.at_share(*share));
            }
            (PointerAction::Release, _) => {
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
        chosen: &ZoneSelection,
        station: &mut Workstation,
    ) -> Option<Request> {
        let ((bounds, setting), zone) = (self.field_at(input.at)?, first_selected_zone(chosen, station)?);
        let value = station.zone_value(setting, zone);
        let entry = InlineEntry::new(
            EntryTarget::Zones(setting, chosen.clone()),
            input.in_window(bounds),
            setting.text(value),
        );
        match (setting.scale, input.act) {
            (_, PointerAction::Press(Button::Right)) => {
                let reset = window::Message::Instrument(super::Message::ResetZones(setting));
                return knob::menu(
                    (station.current_track()?.id, Knob::Zones(setting.opcode.into())),
                    reset,
                    entry,
                    station,
                );
            }
            _ if input.modifiers.command() => station.adjust_setting(chosen, setting, setting.usual()),
            (ZoneValueScale::Choice(words), _) => {
                station.adjust_setting(chosen, setting, ((value as usize + 1) % words.len()) as f64)
            }
            (_, PointerAction::DoublePress) => return Some(Request::Type(entry)),
            _ => {
                self.gesture =
                    Some(Gesture { setting, from: input.at, share: setting.share(value), has_moved: false })
            }
        }
        None
    }

    fn pointed(&self, input: &PointerInput) -> Option<&'static ZoneSetting> {
        self.gesture.map(|gesture| gesture.setting).or_else(|| Some(self.field_at(input.at)?.1))
    }

    pub fn pointer(&self, input: &PointerInput) -> Interaction {
        match self.pointed(input).map(|setting| setting.scale) {
            None => Interaction::None,
            Some(ZoneValueScale::Choice(_)) => Interaction::Pointer,
            Some(_) => Interaction::ResizingHorizontally,
        }
    }

    pub fn hint(
        &self,
        input: &PointerInput,
        chosen: &ZoneSelection,
        station: &Workstation,
    ) -> Option<String> {
        let setting = self.pointed(input).filter(|_| !chosen.is_empty())?;
        let how = match setting.scale {
            ZoneValueScale::Choice(words) => format!(
                "click to cycle through {}",
                Vec::from_iter(words.iter().map(|word| word.1)).join(", ")
            ),
            _ => "drag, Shift for fine control · double-click to type · Ctrl-click to reset".into(),
        };
        let learning = learn_hint(station, station.current_track()?.id, &Knob::Zones(setting.opcode.into()));
        Some(format!(
            "{} · {how} · {learning}",
            if chosen.len() == 1 {
                setting.name.into()
            } else {
                format!("{} of {} zones", setting.name, chosen.len())
            }
        ))
    }

    pub fn paint(&self, frame: &mut Frame, chosen: &ZoneSelection, station: &Workstation) {
        frame.clear(theme::panel());
        let zones = station.multisample().map_or(&[][..], |own| &own.zones);
        let zones: Vec<_> = chosen.iter().filter_map(|&index| zones.get(index)).collect();
        let Some(&first) = zones.first() else {
            return TextPen::new(12.0, theme::muted()).centred().write(
                frame,
                frame.center(),
                "Select a zone to see its settings.",
            );
        };
        for (top, name, _) in sections() {
            let name =
                if top == 0.0 && zones.len() > 1 { format!("{} ZONES", zones.len()) } else { name.into() };
            TextPen::new(10.5, theme::muted()).bold().write(
                frame,
                Point::new(LEFT, top + 16.0 - self.rows.offset(content_height())),
                name,
            );
        }
        for (bounds, setting) in
            self.scrolled().filter(|(bounds, _)| (-ROW..self.rows.height).contains(&bounds.y))
        {
            let value = station.zone_value(setting, first);
            let is_shared = zones.iter().all(|zone| station.zone_value(setting, zone) == value);
            paint_field(frame, bounds, setting, is_shared.then_some(value));
            let learned = station
                .current_track()
                .and_then(|track| learn_colour(station, track.id, Knob::Zones(setting.opcode.into())));
            learned.into_iter().for_each(|colour| frame.outline(bounds, 4.0, colour));
        }
    }
}

/// `value` is `None` if the selected zones have different values.
fn paint_field(frame: &mut Frame, bounds: Rectangle, setting: &ZoneSetting, value: Option<f64>) {
    let label = Point::new(bounds.x + FIELD + 10.0 - COLUMN, bounds.center_y());
    TextPen::new(theme::SMALL, theme::blend(theme::muted(), theme::text(), 0.4)).write(
        frame,
        label,
        setting.name,
    );
    let is_choice = matches!(setting.scale, ZoneValueScale::Choice(_));
    frame.rounded(bounds, 4.0, if is_choice { theme::raised() } else { theme::well() });
    let is_set = value.is_some_and(|value| !setting.is_usual(value));
    if let Some(value) = value.filter(|_| !is_choice) {
        let bar = area(
            bounds.x + 3.0,
            bounds.y + bounds.height - 2.0,
            (FIELD - 6.0) * setting.share(value) as f32,
            2.0,
        );
        frame.block(bar, if is_set { theme::accent() } else { theme::strong_line() });
    }
    let colour = if is_set || is_choice { theme::text() } else { theme::muted() };
    TextPen::new(theme::SMALL, colour).centred().write(
        frame,
        bounds.center(),
        value.map_or("Mixed".into(), |value| setting.text(value)),
    );
}
