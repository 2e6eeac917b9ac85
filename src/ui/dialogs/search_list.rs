//! A list that narrows as one types: of the knobs of a strip, or of the effects.

use super::macro_editor::{self, MacroEditor};
use crate::{
    app::Workstation,
    plugins::PluginKind,
    song::{Knob, TrackId},
    sound::inserts::Effect,
    ui::{knob, mixer, theme, widgets::scrolling, window},
};
use iced::{
    Element, Fill,
    widget::{Column, button, column, container, row, text, text_input},
};

/// A longer list would make every frame slow. Typing narrows it.
const MOST_LISTED: usize = 200;
const ROW_HEIGHT: f32 = 27.0;

struct ListEntry {
    name: String,
    group: String,
    message: window::Message,
}

pub struct SearchList {
    prompt: &'static str,
    entries: Vec<ListEntry>,
    pub search: super::Search,
}

impl SearchList {
    /// The chosen knob is assigned to the macro with the index `for_macro`. With `None`, it gets a lane.
    pub fn of_knobs(strip: TrackId, for_macro: Option<usize>, station: &Workstation) -> Option<Self> {
        let track = station.song().track(strip)?;
        let is_offered = |knob: &Knob| match for_macro {
            Some(index) => {
                station.can_assign_macro(&(strip, knob.clone()))
                    && track.macros_of(knob).all(|own| own.0 != index)
            }
            None => {
                !matches!(knob, Knob::Controller(_)) || knob::can_automate(&(strip, knob.clone()), station)
            }
        };
        let entry = |(knob, (group, name)): (Knob, (String, String))| {
            let message = match for_macro {
                Some(index) => window::Message::Macro(
                    MacroEditor { track: strip, index },
                    macro_editor::Message::Toggle(knob),
                ),
                None => knob::Message::Automate((strip, knob)).into(),
            };
            ListEntry { name, group, message }
        };
        let knobs =
            station.knobs_of(track).into_iter().map(|knob| (knob.clone(), station.knob_name(track, &knob)));
        let controllers = station
            .labelled_controllers()
            .filter(|_| station.selected_tracks().track() == Some(strip))
            .into_iter()
            .flatten();
        let controllers =
            controllers.map(|own| (Knob::Controller(own.number), ("Controllers".into(), own.label.clone())));
        let prompt =
            if for_macro.is_some() { "Search for a knob to assign" } else { "Search for a knob to automate" };
        Some(Self {
            prompt,
            entries: knobs.chain(controllers).filter(|own| is_offered(&own.0)).map(entry).collect(),
            search: Default::default(),
        })
    }

    /// The built-in effects and the plug-ins, or `None` if no plug-in effect is installed.
    pub fn of_effects(strip: TrackId, station: &Workstation) -> Option<Self> {
        let mut plugins = station.plugin_catalog()?.of_kind(PluginKind::Effect).peekable();
        plugins.peek()?;
        let entry = |name: &str, group: String, message| ListEntry {
            name: name.into(),
            group,
            message: window::Message::Mixer(message),
        };
        let built_in = Effect::all()
            .into_iter()
            .map(|own| entry(own.title(), "Built-in".into(), mixer::Message::Add(strip, own)));
        let plugins = plugins.map(|own| {
            entry(
                &own.name,
                format!("{:.24} · {}", own.vendor, own.format.to_uppercase()),
                mixer::Message::AddPlugin(strip, own.clone()),
            )
        });
        Some(Self {
            prompt: "Search for an effect",
            entries: built_in.chain(plugins).collect(),
            search: Default::default(),
        })
    }

    fn found(&self) -> Vec<&ListEntry> {
        let typed = self.search.typed.to_lowercase();
        let holds = |text: String| typed.split_whitespace().all(|word| text.contains(word));
        self.entries
            .iter()
            .filter(|own| holds(format!("{} {}", own.group, own.name).to_lowercase()))
            .take(MOST_LISTED)
            .collect()
    }

    /// What Enter does.
    pub fn chosen(&self) -> Option<window::Message> {
        let found = self.found();
        found.get(self.search.place).or(found.last()).map(|own| super::answered(Some(own.message.clone())))
    }

    pub fn view(&self) -> Element<'_, window::Message> {
        let found = self.found();
        let chosen = self.search.place.min(found.len().saturating_sub(1));
        let line = |(place, ListEntry { name, group, message }): (usize, &ListEntry)| {
            let face =
                row![text(name.clone()).width(Fill), text(group.clone()).size(12).color(theme::muted())]
                    .align_y(iced::Center);
            button(face)
                .height(ROW_HEIGHT)
                .padding([5, 8])
                .style(theme::flat(place == chosen))
                .on_press(super::answered(Some(message.clone())))
                .into()
        };
        let input = text_input(self.prompt, &self.search.typed)
            .id(super::TEXT_FIELD)
            .padding([7, 10])
            .style(theme::input(false));
        let list = Column::with_children(found.iter().copied().enumerate().map(line))
            .padding(iced::padding::right(10));
        let lines = column![
            input.on_input(window::Message::Typed).on_submit(window::Message::Key("Enter".into(), false)),
            container(scrolling(list)).max_height(ROW_HEIGHT * super::Search::ROWS as f32),
            found.is_empty().then(|| container(text("No matches").color(theme::muted())).padding(8)),
        ];
        container(lines.spacing(6)).width(440).padding(10).style(theme::card).into()
    }
}
