//! The menu bar and its menus.

use super::{
    commands::{Command, Listing, Menu, TABLE},
    theme,
    widgets::{divider, icon::Icon},
    window::{Message, Window},
};
use iced::{
    Center, Element, Fill, Point,
    widget::{Column, Row, button, container, mouse_area, opaque, pin, row, space, stack, text},
};

const LEFT: f32 = 8.0;
const TITLE_WIDTH: f32 = 50.0;
const BOTTOM: f32 = 42.0;
const WIDTH: f32 = 264.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OpenMenu {
    pub menu: Menu,
    /// Where a right click opened it.
    pub at: Option<Point>,
}

pub fn bar(open: Option<OpenMenu>) -> Element<'static, Message> {
    let open = open.filter(|open| open.at.is_none());
    let title = |menu: Menu| {
        let (this, is_open) = (OpenMenu { menu, at: None }, open.is_some_and(|open| open.menu == menu));
        let label = text(format!("{menu:?}")).width(Fill).center();
        let title = button(label).width(TITLE_WIDTH).padding([6, 0]).style(theme::flat(is_open));
        let title = mouse_area(title.on_press(Message::Menu((!is_open).then_some(this))));
        if open.is_some() { title.on_enter(Message::Menu(Some(this))) } else { title }.into()
    };
    container(Row::with_children(Menu::ALL.map(title))).padding([0.0, LEFT]).into()
}

/// The open menu, over a sheet that closes it. The sheet leaves the menu bar free.
pub fn view(window: &Window, open: OpenMenu) -> Element<'_, Message> {
    let listings: Vec<&Listing> = TABLE.iter().filter(|listing| listing.menu == open.menu).collect();
    let mut items = Column::new();
    for (index, listing) in listings.iter().enumerate() {
        if index > 0 && listings[index - 1].group != listing.group {
            items = items.push(container(divider()).padding([4, 6]));
        }
        items = items.push(item(window, listing));
    }
    let corner = open.at.unwrap_or(Point::new(LEFT + TITLE_WIDTH * open.menu as u8 as f32, BOTTOM));
    let close = || {
        mouse_area(space().width(Fill).height(Fill))
            .on_press(Message::Menu(None))
            .on_right_press(Message::Menu(None))
    };
    let beside_bar =
        row![space().width(LEFT + TITLE_WIDTH * Menu::ALL.len() as f32), opaque(close())].height(BOTTOM);
    let card = opaque(container(items).width(WIDTH).padding(5).style(theme::card));
    stack![iced::widget::column![beside_bar, opaque(close())], pin(card).position(corner)].into()
}

fn item<'a>(window: &Window, listing: &Listing) -> Element<'a, Message> {
    let (command, document) = (listing.command, window.station.document());
    let name = match (command, document.undo_name(), document.redo_name()) {
        (Command::Undo, Some(step), _) | (Command::Redo, _, Some(step)) => {
            format!("{} {}", listing.name, step.to_lowercase())
        }
        _ => listing.name.into(),
    };
    let is_possible = window.can(command);
    let tick = if window.is_on(command) { Icon::Tick.view(theme::ACCENT) } else { space().width(16).into() };
    let keys = text(listing.keys()).size(12).color(if is_possible { theme::MUTED } else { theme::DISABLED });
    let line =
        row![tick, text(name).width(Fill).wrapping(text::Wrapping::None), keys].spacing(4).align_y(Center);
    button(line)
        .padding([4, 6])
        .style(theme::flat(false))
        .on_press_maybe(is_possible.then_some(Message::Run(command)))
        .into()
}
