//! A macro's name, and the knobs that it turns. It sits at the side, so that changes can be heard and seen.

use super::{answered, buttons, card, field};
use crate::{
    app::Workstation,
    song::{Knob, MacroTarget, TrackId},
    ui::{
        theme,
        widgets::{chip, scrolling},
        window::{self, Request},
    },
};
use iced::{
    Center, Element, Fill,
    widget::{Column, column, container, row, slider, text, text_input},
};

const LONGEST_NAME: usize = 40;

#[derive(Clone, Copy, Debug)]
pub struct MacroEditor {
    pub track: TrackId,
    pub index: usize,
}

#[derive(Clone, Debug)]
pub enum Message {
    Name(String),
    Value(f32),
    Depth(Knob, f32),
    /// A slider was released, which ends its undo step.
    Released,
    Toggle(Knob),
    Pick,
}

impl MacroEditor {
    pub fn update(self, message: Message, station: &mut Workstation) -> Option<Request> {
        let Self { track, index } = self;
        match message {
            Message::Name(name) => {
                let name = Some(name.chars().take(LONGEST_NAME).collect())
                    .filter(|name: &String| !name.trim().is_empty());
                station
                    .amend("Rename macro", |editor| editor.change_macro(track, index, |own| own.name = name))
            }
            Message::Value(value) => station.turn_knob("Turn knob", &(track, Knob::Macro(index)), value),
            Message::Depth(knob, percent) => station.set_macro_depth(index, &(track, knob), percent / 100.0),
            Message::Released => station.finish_step(),
            Message::Toggle(knob) => station.toggle_macro_target(index, &(track, knob)),
            Message::Pick => return Some(Request::PickParameter(track, Some(index))),
        }
        None
    }

    pub fn view<'a>(self, station: &'a Workstation) -> Element<'a, window::Message> {
        let send = move |message| window::Message::Macro(self, message);
        let Some(track) = station.song().track(self.track) else { return column![].into() };
        let own = &track.macros[self.index];
        let amount = move |range, value: f32, set: Box<dyn Fn(f32) -> Message>| {
            let bar = slider(range, value, move |value| send(set(value))).on_release(send(Message::Released));
            row![bar.style(theme::slider), text(format!("{value:.0}%")).size(12).width(42)]
                .spacing(8)
                .align_y(Center)
        };
        let target = |MacroTarget { knob, depth }: &MacroTarget| {
            let ((group, name), moved) = (station.knob_name(track, knob), knob.clone());
            let label =
                column![text(name).size(12), text(group).size(theme::SMALL).color(theme::muted())].width(170);
            let remove = chip("×", false).padding([2, 7]).on_press(send(Message::Toggle(knob.clone())));
            let depth = amount(
                -100.0..=100.0,
                100.0 * depth,
                Box::new(move |depth| Message::Depth(moved.clone(), depth)),
            );
            row![label, depth, remove].spacing(8).align_y(Center).padding(iced::padding::right(12)).into()
        };
        let name = text_input(&format!("Macro {}", self.index + 1), own.name.as_deref().unwrap_or_default())
            .padding([5, 8])
            .style(theme::input(false))
            .on_input(move |name| send(Message::Name(name)))
            .on_submit(answered(None));
        let value = track.value_at(&Knob::Macro(self.index), station.position()).unwrap_or_default();
        let about = match own.targets.is_empty() {
            true => "This macro turns no knob yet. Assign one here, or from any knob's right-click menu.",
            false => "The depth is how far the whole macro turns a knob from its own setting.",
        };
        let body = column![
            field("Name", name),
            (!own.targets.is_empty())
                .then(|| field("Amount", amount(0.0..=100.0, value, Box::new(Message::Value)))),
            text(about).size(12).color(theme::muted()).width(Fill),
            container(scrolling(Column::with_children(own.targets.iter().map(target)).spacing(8)))
                .max_height(220),
        ];
        let answers = [("Assign a knob…", send(Message::Pick)), ("Done", answered(None))];
        card(track.macro_name(self.index), 470.0, body.spacing(12), buttons(answers))
    }
}
