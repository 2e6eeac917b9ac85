//! The command palette: any command, by a few letters of its name.

use crate::ui::{
    commands::{Command, TABLE},
    theme,
    window::{self, Window},
};
use iced::{
    Element, Fill, Task,
    widget::{Column, button, column, container, operation, row, text, text_input},
};

const ID: &str = "palette";
const MOST_LISTED: usize = 12;

#[derive(Default)]
pub struct Palette {
    pub typed: String,
    pub place: usize,
}

pub fn focus<M: Send + 'static>() -> Task<M> {
    operation::focus(ID)
}

impl Palette {
    /// The matching commands that are available now. Names that start with the typed text come first.
    pub fn found(&self, window: &Window) -> Vec<Command> {
        let typed = self.typed.trim().to_lowercase();
        let holds = |text: String| typed.split_whitespace().all(|word| text.contains(word));
        let named = TABLE.iter().filter(|own| {
            own.command != Command::Palette
                && holds(format!("{} {}", own.name, own.menu.name()).to_lowercase())
        });
        let mut found: Vec<_> = named.filter(|own| window.can(own.command)).collect();
        found.sort_by_key(|own| {
            (!own.name.to_lowercase().starts_with(&typed), !holds(own.name.to_lowercase()))
        });
        found.into_iter().take(MOST_LISTED).map(|own| own.command).collect()
    }

    pub fn chosen(&self, window: &Window) -> Option<Command> {
        let found = self.found(window);
        found.get(self.place).or(found.last()).copied()
    }

    pub fn view<'a>(&'a self, window: &Window) -> Element<'a, window::Message> {
        let (found, chosen) = (self.found(window), self.chosen(window));
        let run = |command: Command| super::answered(Some(window::Message::Run(command)));
        let line = |&command: &Command| {
            let (listing, small) =
                (command.listing(), |words: String| text(words).size(12).color(theme::muted()));
            let face = row![
                text(listing.name),
                small(listing.menu.name().into()).width(Fill),
                small(listing.keys())
            ]
            .spacing(10)
            .align_y(iced::Center);
            button(face)
                .padding([5, 8])
                .style(theme::flat(chosen == Some(command)))
                .on_press(run(command))
                .into()
        };
        let input =
            text_input("Type a command", &self.typed).id(ID).padding([7, 10]).style(theme::input(false));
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
