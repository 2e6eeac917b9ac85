//! The list of keyboard shortcuts, made from the command table.

use super::{answered, buttons, card};
use crate::ui::{
    commands::{Menu, TABLE},
    theme,
    window::Message,
};
use iced::{
    Element, Fill,
    widget::{Column, row, text},
};

pub fn view<'a>() -> Element<'a, Message> {
    let section = |&menu: &Menu| {
        let heading =
            text(format!("{menu:?}").to_uppercase()).size(10.5).font(theme::BOLD).color(theme::ACCENT);
        let listings = TABLE.iter().filter(|listing| listing.menu == menu && !listing.keys().is_empty());
        let lines = listings.map(|listing| {
            row![text(listing.name).size(12).width(Fill), text(listing.keys()).size(12).color(theme::MUTED)]
                .into()
        });
        Column::new().push(heading).extend(lines).spacing(4).into()
    };
    let columns: [&[Menu]; 3] =
        [&[Menu::File, Menu::Track], &[Menu::Edit, Menu::Help], &[Menu::Play, Menu::View]];
    let columns =
        columns.map(|menus| Column::with_children(menus.iter().map(section)).spacing(16).width(Fill).into());
    card("Keyboard shortcuts", 780.0, row(columns).spacing(36), buttons([("Close", answered(None))]))
}
