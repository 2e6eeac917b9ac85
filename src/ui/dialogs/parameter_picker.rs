//! A searchable list of a strip's knobs, to automate one or to assign it to a macro.

use super::macro_editor::{self, MacroEditor};
use crate::{
    app::Workstation,
    song::{Knob, TrackId},
    ui::{knob, theme, widgets::scrolling, window},
};
use iced::{
    Element, Fill,
    widget::{Column, button, column, container, row, text, text_input},
};

/// A longer list would make every frame slow. Typing narrows it.
const MOST_LISTED: usize = 200;
const ROW_HEIGHT: f32 = 27.0;

pub struct ParameterPicker {
    strip: TrackId,
    /// The index of the macro that gets the knob. With `None`, the knob gets a lane.
    for_macro: Option<usize>,
    /// Each knob with its group's label and its own.
    knobs: Vec<(Knob, String, String)>,
    pub search: super::Search,
}

impl ParameterPicker {
    pub fn new(strip: TrackId, for_macro: Option<usize>, station: &Workstation) -> Option<Self> {
        let track = station.song().track(strip)?;
        let is_offered = |knob: &Knob| {
            for_macro.is_none_or(|index| {
                station.can_assign_macro(&(strip, knob.clone()))
                    && track.macros_of(knob).all(|own| own.0 != index)
            })
        };
        let labelled = |knob: Knob| {
            let (group, name) = station.knob_name(track, &knob);
            (knob, group, name)
        };
        let is_current = station.selected_tracks().track() == Some(strip);
        let controllers = station
            .labelled_controllers()
            .filter(|_| is_current && for_macro.is_none())
            .into_iter()
            .flatten();
        let controllers = controllers
            .map(|own| (Knob::Controller(own.number), "Controllers".into(), own.label.clone()))
            .filter(|own| knob::can_automate(&(strip, own.0.clone()), station));
        let knobs =
            station.knobs_of(track).into_iter().filter(is_offered).map(labelled).chain(controllers).collect();
        Some(Self { strip, for_macro, knobs, search: Default::default() })
    }

    fn found(&self) -> Vec<&(Knob, String, String)> {
        let typed = self.search.typed.to_lowercase();
        let holds = |text: String| typed.split_whitespace().all(|word| text.contains(word));
        self.knobs
            .iter()
            .filter(|(_, group, name)| holds(format!("{group} {name}").to_lowercase()))
            .take(MOST_LISTED)
            .collect()
    }

    fn message_for(&self, knob: &Knob) -> window::Message {
        super::answered(Some(match self.for_macro {
            Some(index) => window::Message::Macro(
                MacroEditor { track: self.strip, index },
                macro_editor::Message::Toggle(knob.clone()),
            ),
            None => knob::Message::Automate((self.strip, knob.clone())).into(),
        }))
    }

    /// What Enter does.
    pub fn chosen(&self) -> Option<window::Message> {
        let found = self.found();
        found.get(self.search.place).or(found.last()).map(|own| self.message_for(&own.0))
    }

    pub fn view(&self) -> Element<'_, window::Message> {
        let found = self.found();
        let chosen = self.search.place.min(found.len().saturating_sub(1));
        let line = |(place, (knob, group, name)): (usize, &&(Knob, String, String))| {
            let face =
                row![text(name.clone()).width(Fill), text(group.clone()).size(12).color(theme::muted())]
                    .align_y(iced::Center);
            button(face)
                .height(ROW_HEIGHT)
                .padding([5, 8])
                .style(theme::flat(place == chosen))
                .on_press(self.message_for(knob))
                .into()
        };
        let prompt = if self.for_macro.is_some() {
            "Search for a knob to assign"
        } else {
            "Search for a knob to automate"
        };
        let input = text_input(prompt, &self.search.typed)
            .id(super::TEXT_FIELD)
            .padding([7, 10])
            .style(theme::input(false));
        let list =
            Column::with_children(found.iter().enumerate().map(line)).padding(iced::padding::right(10));
        let lines = column![
            input.on_input(window::Message::Typed).on_submit(window::Message::Key("Enter".into(), false)),
            container(scrolling(list)).max_height(ROW_HEIGHT * super::Search::ROWS as f32),
            found.is_empty().then(|| container(text("No matches").color(theme::muted())).padding(8)),
        ];
        container(lines.spacing(6)).width(440).padding(10).style(theme::card).into()
    }
}
