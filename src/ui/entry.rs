//! Inline editing: one text field that opens over the value being changed.

use super::{dialogs::TEXT_FIELD, theme, window::Message};
use crate::{
    app::{
        Workstation,
        dial::Dial,
        event_text::{self, EventField},
        knobs::KnobAddress,
        lanes::ControllerLane,
        zones::{ZoneSelection, setting::ZoneSetting},
    },
    song::{AutomationPoint, EventId, MetaKind, Tick, TrackId},
};
use iced::{
    Element, Fill, Rectangle,
    widget::{column, container, mouse_area, opaque, pin, space, stack, text, text_input},
};

#[derive(Clone, Debug, PartialEq)]
pub enum EntryTarget {
    TrackName(TrackId),
    Playhead,
    Timecode,
    /// The tempo in effect at this tick.
    Tempo(Tick),
    Meter(Tick),
    /// A field of this event and of all other selected events.
    Event(EventId, EventField),
    Zones(&'static ZoneSetting, ZoneSelection),
    /// A controller of the current track's sampled instrument.
    Controller(u32),
    Dial(Dial),
    Knob(Dial<KnobAddress>),
    Point(Dial<KnobAddress>, AutomationPoint),
    ClipName,
    Meta(MetaKind, Tick),
    Lane(ControllerLane, Tick),
}

#[derive(Clone, Debug)]
pub struct InlineEntry {
    target: EntryTarget,
    pub bounds: Rectangle,
    before: String,
    /// Whether nothing has been typed yet, so that typing replaces the text.
    pub is_untouched: bool,
    /// Whether the next click may be the second of a double click, which must leave the text selected.
    pub ignores_click: bool,
    pub text: String,
    pub refusal: Option<String>,
}

impl InlineEntry {
    pub fn new(target: EntryTarget, bounds: Rectangle, text: String) -> Self {
        Self {
            target,
            bounds,
            before: text.clone(),
            text,
            refusal: None,
            is_untouched: true,
            ignores_click: false,
        }
    }

    /// An entry for a new item, which is created even if the proposed text is left unchanged.
    pub fn proposing(target: EntryTarget, bounds: Rectangle, text: String) -> Self {
        Self { before: String::new(), ..Self::new(target, bounds, text) }
    }

    /// Applies the text, or returns why it is invalid. Unchanged text is not applied, so a rounded tempo or a name in
    /// an old encoding keeps its bytes.
    pub fn commit(&self, station: &mut Workstation) -> Result<(), String> {
        let typed = self.text.as_str();
        match self.target {
            _ if typed == self.before => {}
            EntryTarget::TrackName(id) => {
                station.edit("Rename track", |editor| editor.rename_track(id, typed.trim()))
            }
            EntryTarget::Playhead => station.seek(station.timeline().meter.tick(typed.parse()?)),
            EntryTarget::Timecode => station.seek(station.tick_of_timecode(typed)?),
            EntryTarget::Tempo(tick) => {
                let tempo = typed.parse()?;
                station.edit("Change tempo", |editor| editor.set_tempo(tick, tempo));
            }
            EntryTarget::Meter(tick) => {
                let meter = typed.parse()?;
                station.edit("Change time signature", |editor| editor.set_meter(tick, meter));
            }
            EntryTarget::Zones(setting, ref chosen) => {
                station.adjust_setting(chosen, setting, setting.parse(typed)?);
                station.finish_step();
            }
            EntryTarget::Controller(number) => {
                let value = typed.trim().parse().ok().filter(|&value: &u8| value < 128);
                station
                    .adjust_controller(number, value.ok_or(format!("\"{typed}\" is not between 0 and 127"))?);
                station.finish_step();
            }
            EntryTarget::Dial(ref dial) => station.set_parameter(&dial.address, &dial.parse(typed)?)?,
            EntryTarget::Knob(ref dial) => station.set_knob(dial, &dial.parse(typed)?)?,
            EntryTarget::Point(ref dial, point) => {
                let (point, (id, knob)) =
                    (AutomationPoint { value: dial.value_of(&dial.parse(typed)?)?, ..point }, &dial.address);
                station
                    .edit("Automate", |editor| editor.set_points(*id, knob, point.tick..point.tick, [point]));
            }
            EntryTarget::Event(id, field) => station.type_into(id, field, typed)?,
            EntryTarget::ClipName => station.edit_selected_clips("Rename clip", |editor, clips| {
                editor.change_clips(&clips, |clip, _| {
                    clip.name = Some(typed.trim().to_owned()).filter(|name| !name.is_empty())
                });
                clips
            }),
            EntryTarget::Meta(kind, tick) if typed.trim().is_empty() => station.move_meta(kind, tick, None),
            EntryTarget::Meta(kind, tick) => {
                let meta = event_text::typed_meta(kind, typed)?;
                station.edit(kind.name().unwrap_or("Change"), |editor| editor.put_meta(tick, meta));
            }
            EntryTarget::Lane(lane, tick) => station.draw_lane(
                lane,
                tick..tick + Tick(1),
                &[(tick, lane.parse(typed, station.semitone_in(lane, tick))?)],
            ),
        }
        Ok(())
    }

    pub fn view(&self) -> Element<'_, Message> {
        const HEIGHT: f32 = 25.0;
        let input = text_input("", &self.text).id(TEXT_FIELD).padding([4, 6]).width(self.bounds.width);
        let input = input
            .style(theme::input(self.refusal.is_some()))
            .on_input(Message::Typed)
            .on_submit(Message::Enter);
        let shield = self
            .ignores_click
            .then(|| opaque(mouse_area(space().width(Fill).height(Fill)).on_press(Message::SelectEntry)));
        let input = stack![input, shield];
        let refusal = self
            .refusal
            .as_ref()
            .map(|why| container(text(why).size(12).color(theme::red())).padding([4, 8]).style(theme::card));
        let sheet = opaque(mouse_area(space().width(Fill).height(Fill)).on_press(Message::LeaveEntry));
        stack![
            sheet,
            pin(column![input, refusal].spacing(3))
                .x(self.bounds.x)
                .y((self.bounds.center_y() - HEIGHT / 2.0).round())
        ]
        .into()
    }
}
