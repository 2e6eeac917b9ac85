//! The list of keyboard shortcuts, made from the command table.

use super::{answered, buttons, card};
use crate::ui::{
    commands::{Menu, TABLE},
    theme,
    widgets::scrolling,
    window::Message,
};
use iced::{
    Element, Fill,
    widget::{Column, container, row, text},
};

pub fn view<'a>() -> Element<'a, Message> {
    use Menu::*;
    let section = |&menu: &Menu| {
        let heading = text(menu.name().to_uppercase()).size(10.5).font(theme::BOLD).color(theme::accent());
        let listings = TABLE.iter().filter(|listing| listing.menu == menu && !listing.keys().is_empty());
        let lines = listings.map(|listing| {
            row![text(listing.name).size(12).width(Fill), text(listing.keys()).size(12).color(theme::muted())]
                .into()
        });
        Column::new().push(heading).extend(lines).spacing(3).into()
    };
    let columns: [&[Menu]; 4] =
        [&[File, Track, Takes], &[Edit, Move, Help], &[Notes, Clip, Time], &[Play, View]];
    let columns =
        columns.map(|menus| Column::with_children(menus.iter().map(section)).spacing(12).width(Fill).into());
    card(
        "Keyboard shortcuts",
        1140.0,
        container(scrolling(row(columns).spacing(28)).spacing(6)).max_height(480),
        buttons([("Close", answered(None))]),
    )
}
