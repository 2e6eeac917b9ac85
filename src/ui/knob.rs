//! What every knob has in common: its right-click menu, and dragging it.

use super::{
    dialogs::choice_list::ChoiceList,
    entry::{EntryTarget, InlineEntry},
    widgets::{
        dial::TRAVEL,
        fader,
        surface::{PointerAction, PointerInput},
    },
    window::{self, Focus, Request, Tab, Window},
};
use crate::{
    app::{Workstation, dial::Dial, knobs::KnobAddress, lanes::ControllerLane},
    dsp::parameter::ParameterKind,
    song::{BusSend, Knob, MACROS, Role},
};
use iced::{Point, Rectangle, mouse::Button};
use std::borrow::Cow;

pub const HINT: &str = "drag, double-click to type, Ctrl-click to reset · right-click to automate and more";

#[derive(Clone, Debug)]
pub enum Message {
    Automate(KnobAddress),
    Learn(KnobAddress),
    Set(Dial<KnobAddress>, String),
    Type(Box<InlineEntry>),
    /// Assigns the knob to the macro with this index, or takes it off.
    ToggleMacro(usize, KnobAddress),
    SetSend(crate::song::TrackId, BusSend),
}

impl From<Message> for window::Message {
    fn from(message: Message) -> Self {
        Self::Knob(message)
    }
}

/// The lane in the piano roll that automates a knob, if it is a MIDI controller.
fn controller_lane(knob: &Knob) -> Option<ControllerLane> {
    if let Knob::Controller(number @ ..120) = *knob {
        Some(ControllerLane::Controller(number as u8))
    } else {
        None
    }
}

pub fn can_automate(place: &KnobAddress, station: &Workstation) -> bool {
    station.dial(place).is_some() || controller_lane(&place.1).is_some()
}

/// A knob's right-click menu, which opens where `entry` would. The knob's editor knows how to reset it and to type into it.
pub fn menu(
    place: KnobAddress,
    reset: window::Message,
    entry: InlineEntry,
    station: &Workstation,
) -> Option<Request> {
    let (strip, field) = (station.song().track(place.0)?, entry.bounds);
    let line = |name: &'static str, is_on, message: Message| (Cow::from(name), is_on, message.into());
    let learn = if station.binding(place.0, &place.1).is_some() { "Forget controller" } else { "MIDI learn" };
    let automate = line("Automate", strip.lane(&place.1).is_some(), Message::Automate(place.clone()));
    let mut offered = Vec::from_iter(can_automate(&place, station).then_some(automate));
    offered.extend([
        line(learn, false, Message::Learn(place.clone())),
        ("Reset".into(), false, reset),
        line("Type a value", false, Message::Type(Box::new(entry))),
    ]);
    if let Knob::Send(to) = place.1 {
        let send = strip.send_to(to);
        let flipped = BusSend { is_before_fader: !send.is_before_fader, ..send };
        offered.push(line("Pre-fader", send.is_before_fader, Message::SetSend(place.0, flipped)));
    }
    for index in (0..MACROS).filter(|_| station.can_assign_macro(&place)) {
        let is_on = strip.macros_of(&place.1).any(|own| own.0 == index);
        let name =
            format!("{} {:.24}", if is_on { "Take off" } else { "Assign to" }, strip.macro_name(index));
        offered.push((name.into(), is_on, Message::ToggleMacro(index, place.clone()).into()));
    }
    Some(Request::Choose(Box::new(ChoiceList { offered, field })))
}

/// The menu of a knob that [`Workstation::set_knob`] sets. `field` is in window coordinates.
pub fn menu_of(dial: &Dial<KnobAddress>, field: Rectangle, station: &Workstation) -> Option<Request> {
    let reset = Message::Set(dial.clone(), dial.declaration.default.clone()).into();
    menu(
        dial.address.clone(),
        reset,
        InlineEntry::new(EntryTarget::Knob(dial.clone()), field, dial.text()),
        station,
    )
}

/// What a press on such a knob does, or `None` if it begins a drag.
pub fn click(
    dial: &Dial<KnobAddress>,
    field: Rectangle,
    input: &PointerInput,
    station: &Workstation,
) -> Option<Request> {
    let set = |text: &str| window::Message::from(Message::Set(dial.clone(), text.into()));
    Some(match (input.act, dial.kind) {
        (PointerAction::Press(Button::Right), _) => menu_of(dial, field, station)?,
        _ if input.modifiers.command() => Request::Send(Box::new(set(&dial.declaration.default))),
        (_, ParameterKind::Words(&[first, second])) => {
            Request::Send(Box::new(set(if dial.value == first { second } else { first })))
        }
        (_, ParameterKind::Words(words)) => {
            let offered = words.iter().map(|&word| (word.into(), word == dial.value, set(word))).collect();
            Request::Choose(Box::new(ChoiceList { offered, field }))
        }
        (PointerAction::DoublePress, _) => {
            Request::Type(InlineEntry::new(EntryTarget::Knob(dial.clone()), field, dial.text()))
        }
        _ => return None,
    })
}

pub struct KnobDrag {
    pub dial: Dial<KnobAddress>,
    share: f32,
    last: Point,
    /// The drag distance that covers the whole range.
    pixels: f32,
}

impl KnobDrag {
    pub fn of_knob(dial: Dial<KnobAddress>, at: Point) -> Self {
        Self { share: dial.share(), dial, last: at, pixels: TRAVEL }
    }

    pub fn of_fader(dial: Dial<KnobAddress>, at: Point, pixels: f32) -> Self {
        Self { share: fader::position(dial.number().map_or(0.0, |own| own.1)), dial, last: at, pixels }
    }

    pub fn follow(&mut self, input: &PointerInput, station: &mut Workstation) {
        let (moved, is_fader) =
            (input.at - std::mem::replace(&mut self.last, input.at), self.dial.address.1 == Knob::Volume);
        let step = (if is_fader { -moved.y } else { moved.x - moved.y }) / self.pixels
            * if input.modifiers.shift() { 0.1 } else { 1.0 };
        self.share = (self.share + step).clamp(0.0, 1.0);
        let value = if is_fader {
            fader::decibels(self.share)
        } else {
            self.dial.kind.as_number().at_share(self.share)
        };
        if step != 0.0 {
            station.turn_knob(if is_fader { "Volume" } else { "Turn knob" }, &self.dial.address, value);
        }
    }
}

impl Window {
    pub(super) fn update_knob(&mut self, message: Message) -> Option<Request> {
        let station = &mut self.station;
        match message {
            Message::Automate(place) => self.automate(place),
            Message::Learn((strip, knob)) => station.toggle_learning(strip, knob),
            Message::Set(dial, text) => {
                return Some(Request::ShowNotice(
                    "Could not set the knob",
                    station.set_knob(&dial, &text).err()?,
                ));
            }
            Message::Type(entry) => return Some(Request::Type(*entry)),
            Message::SetSend(strip, send) => {
                station.edit("Change send", |editor| editor.set_send(strip, send))
            }
            Message::ToggleMacro(index, place) => {
                station.toggle_macro_target(index, &place);
                self.notice = Some(
                    "The macros are at the top of the Instrument tab. Click a macro's name to set its depths"
                        .into(),
                );
            }
        }
        None
    }

    /// Shows a knob's lane, which is created if there is none.
    pub(super) fn automate(&mut self, place: KnobAddress) {
        if !self.station.selected_tracks().contains(place.0) {
            self.station.choose_track(place.0);
        }
        if let Some(lane) = controller_lane(&place.1) {
            (self.tab, self.focus) = (Tab::PianoRoll, Focus::Editor);
            return self.piano_roll.show_lane(lane);
        }
        self.station.add_lane(&place);
        self.station.select_points(&place, Default::default());
        let has_row = self.station.song().track(place.0).is_some_and(|strip| strip.role != Role::Bus);
        if has_row {
            self.tracks.reveal_lane(&place, &self.station);
        }
        if !has_row || self.tab == Tab::Automation || self.panes.maximized().is_some() {
            (self.tab, self.focus) = (Tab::Automation, Focus::Editor);
            self.automation.reveal(&place.1, self.station.current_strip());
        } else {
            self.focus = Focus::Tracks;
        }
    }
}
