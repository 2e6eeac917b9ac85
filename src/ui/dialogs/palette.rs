//! The command palette: any command, by a few letters of its name.

use super::{Search, TEXT_FIELD};
use crate::ui::{
    commands::{Command, TABLE},
    theme,
    window::{self, Window},
};
use iced::{
    Element, Fill,
    widget::{Column, button, column, container, row, text, text_input},
};

#[derive(Default)]
pub struct Palette {
    pub search: Search,
}

impl Palette {
    /// The matching commands. Those that can run come first, and then names that start with the typed text.
    pub fn found(&self, window: &Window) -> Vec<Command> {
        let typed = self.search.typed.trim().to_lowercase();
        let holds = |text: String| typed.split_whitespace().all(|word| text.contains(word));
        let named = TABLE.iter().filter(|own| {
            own.command != Command::Palette
                && holds(format!("{} {}", own.name, own.menu.name()).to_lowercase())
        });
        let mut found: Vec<_> = named.collect();
        found.sort_by_cached_key(|own| {
            (
                !window.can(own.command),
                !own.name.to_lowercase().starts_with(&typed),
                !holds(own.name.to_lowercase()),
            )
        });
        found.into_iter().take(Search::ROWS).map(|own| own.command).collect()
    }

    pub fn chosen(&self, window: &Window) -> Option<Command> {
        let mut found = self.found(window);
        found.retain(|&command| window.can(command));
        found.get(self.search.place).or(found.last()).copied()
    }

    pub fn view<'a>(&'a self, window: &Window) -> Element<'a, window::Message> {
        let (found, chosen) = (self.found(window), self.chosen(window));
        let run = |command: Command| super::answered(Some(window::Message::Run(command)));
        let line = |&command: &Command| {
            let (listing, small) =
                (command.listing(), |words: String| text(words).size(12).color(theme::muted()));
            let reason = window.availability(command).err();
            let face = row![
                text(listing.name).color_maybe(reason.map(|_| theme::disabled())),
                small(listing.menu.name().into()).width(Fill),
                small(reason.map_or_else(|| listing.keys(), String::from))
            ]
            .spacing(10)
            .align_y(iced::Center);
            button(face)
                .padding([5, 8])
                .style(theme::flat(chosen == Some(command)))
                .on_press_maybe(reason.is_none().then(|| run(command)))
                .into()
        };
        let input = text_input("Type a command", &self.search.typed)
            .id(TEXT_FIELD)
            .padding([7, 10])
            .style(theme::input(false));
        let none =
            found.is_empty().then(|| container(text("No matching command").color(theme::muted())).padding(8));
        let lines = column![
            // Submit as a key press, since `chosen` does not reflect text typed since the last frame.
            input.on_input(window::Message::Typed).on_submit(window::Message::Key("Enter".into(), false)),
            Column::with_children(found.iter().map(line)),
            none
        ];
        container(lines.spacing(6)).width(520).padding(10).style(theme::card).into()
    }
}
