//! The menu bar, its menus and the context menus.

use super::{
    commands::{Command, Menu, TABLE},
    files, piano_roll, theme,
    widgets::{divider, icon::Icon},
    window::{Message, Window},
};
use crate::app::lanes::ControllerLane;
use iced::{
    Center, Element, Fill, Point,
    widget::{Column, Row, button, container, mouse_area, opaque, pin, row, space, stack, text},
};

const LEFT: f32 = 8.0;
const TITLE_WIDTH: f32 = 50.0;
const BOTTOM: f32 = 42.0;
const WIDTH: f32 = 290.0;
const ROW: f32 = 24.0;
const GAP: f32 = 9.0;
const PADDING: f32 = 5.0;
const USUAL_LANES: [ControllerLane; 14] = [
    ControllerLane::Velocity,
    ControllerLane::Chance,
    ControllerLane::NotePitch,
    ControllerLane::NotePressure,
    ControllerLane::NoteBrightness,
    ControllerLane::Bend,
    ControllerLane::Pressure,
    ControllerLane::Program,
    ControllerLane::Controller(1),
    ControllerLane::Controller(7),
    ControllerLane::Controller(10),
    ControllerLane::Controller(11),
    ControllerLane::Controller(64),
    ControllerLane::Controller(74),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OpenMenu {
    pub menu: Menu,
    /// The position of a context menu, or `None` for a menu of the menu bar.
    pub at: Option<Point>,
    pub submenu: Option<Menu>,
}

enum MenuItem {
    /// The name, the shortcut, whether it is ticked, and the message (`None` if it is disabled).
    Action(String, String, bool, Option<Message>),
    Submenu(Menu),
    Divider,
}

impl MenuItem {
    fn height(&self) -> f32 {
        if matches!(self, Self::Divider) { GAP } else { ROW }
    }
}

pub fn bar(open: Option<OpenMenu>) -> Element<'static, Message> {
    let open = open.filter(|open| open.at.is_none());
    let title = |menu: Menu| {
        let (this, is_open) =
            (OpenMenu { menu, at: None, submenu: None }, open.is_some_and(|open| open.menu == menu));
        let title = button(text(menu.name()).width(Fill).center())
            .width(TITLE_WIDTH)
            .padding([6, 0])
            .style(theme::flat(is_open));
        let title = mouse_area(title.on_press(Message::Menu((!is_open).then_some(this))));
        if open.is_some() && !is_open { title.on_enter(Message::Menu(Some(this))) } else { title }.into()
    };
    container(Row::with_children(Menu::BAR.map(title))).padding([0.0, LEFT]).into()
}

/// The open menu, over a backdrop that closes it when clicked. The backdrop does not cover the menu bar.
pub fn view(window: &Window, open: OpenMenu) -> Element<'_, Message> {
    let items = window.items(open.menu, open.at.is_some());
    let corner = within(
        window,
        open.at.unwrap_or(Point::new(LEFT + TITLE_WIDTH * open.menu as u8 as f32, BOTTOM)),
        &items,
    );
    let submenu = open.submenu.map(|submenu| {
        let above: f32 = items
            .iter()
            .take_while(|item| !matches!(item, MenuItem::Submenu(own) if *own == submenu))
            .map(MenuItem::height)
            .sum();
        let x = if corner.x + 2.0 * WIDTH > window.size.width { corner.x - WIDTH } else { corner.x + WIDTH };
        let items = window.items(submenu, false);
        let corner = within(window, Point::new(x, corner.y + above), &items);
        card(items, None, corner)
    });
    let close = || {
        mouse_area(space().width(Fill).height(Fill))
            .on_press(Message::Menu(None))
            .on_right_press(Message::Menu(None))
    };
    let beside_bar =
        row![space().width(LEFT + TITLE_WIDTH * Menu::BAR.len() as f32), opaque(close())].height(BOTTOM);
    stack![iced::widget::column![beside_bar, opaque(close())], card(items, Some(open), corner), submenu]
        .into()
}

fn within(window: &Window, corner: Point, items: &[MenuItem]) -> Point {
    let height = items.iter().map(MenuItem::height).sum::<f32>() + 2.0 * PADDING;
    Point::new(
        corner.x.min(window.size.width - WIDTH).max(0.0).round(),
        corner.y.min(window.size.height - height - 4.0).max(0.0).round(),
    )
}

/// If the menu can have submenus, hovering over an item opens or closes them.
fn card<'a>(items: Vec<MenuItem>, parent: Option<OpenMenu>, corner: Point) -> Element<'a, Message> {
    let with = |submenu| parent.map(|open| Message::Menu(Some(OpenMenu { submenu, ..open })));
    let line = |item: MenuItem| {
        let (name, end, is_ticked, message, submenu): (_, Element<_>, _, _, _) = match item {
            MenuItem::Divider => return container(divider()).padding([4, 6]).into(),
            MenuItem::Submenu(menu) => {
                (menu.name().into(), Icon::Closed.view(theme::muted()), false, with(Some(menu)), Some(menu))
            }
            MenuItem::Action(name, keys, is_on, message) => (
                name,
                text(keys)
                    .size(12)
                    .color(if message.is_some() { theme::muted() } else { theme::disabled() })
                    .into(),
                is_on,
                message,
                None,
            ),
        };
        let tick = if is_ticked { Icon::Tick.view(theme::accent()) } else { space().width(16).into() };
        let face =
            row![tick, container(text(name).wrapping(text::Wrapping::None)).width(Fill).clip(true), end]
                .spacing(4)
                .height(Fill)
                .align_y(Center);
        let is_open = submenu.is_some() && parent.is_some_and(|open| open.submenu == submenu);
        let line = mouse_area(
            button(face).height(ROW).padding([0, 6]).style(theme::flat(is_open)).on_press_maybe(message),
        );
        with(submenu).into_iter().fold(line, |line, message| line.on_enter(message)).into()
    };
    pin(opaque(
        container(Column::with_children(items.into_iter().map(line)))
            .width(WIDTH)
            .padding(PADDING)
            .style(theme::card),
    ))
    .position(corner)
    .into()
}

impl Window {
    fn items(&self, menu: Menu, is_at_pointer: bool) -> Vec<MenuItem> {
        use Command::*;
        let mut groups: Vec<Vec<MenuItem>> = Vec::new();
        if is_at_pointer && matches!(menu, Menu::Notes | Menu::Clip) {
            groups.push([Cut, Copy, Paste, Duplicate, Delete].map(|command| self.item(command)).into());
        }
        groups.push(match menu {
            Menu::Recent => self.recent_items(),
            Menu::Backups => self.backup_items(),
            Menu::Lanes => self.lane_items(),
            _ => Vec::new(),
        });
        for group in 0..8 {
            let commands = TABLE
                .iter()
                .filter(|listing| (listing.menu, listing.group) == (menu, group))
                .map(|listing| self.item(listing.command));
            let submenus =
                Menu::SUBMENUS.into_iter().filter(|&(_, parent, place)| (parent, place) == (menu, group));
            groups.push(commands.chain(submenus.map(|(submenu, ..)| MenuItem::Submenu(submenu))).collect());
        }
        if is_at_pointer && menu == Menu::Clip {
            groups.push(vec![MenuItem::Submenu(Menu::Notes), MenuItem::Submenu(Menu::Time)]);
        }
        groups
            .into_iter()
            .filter(|group| !group.is_empty())
            .flat_map(|group| [MenuItem::Divider].into_iter().chain(group))
            .skip(1)
            .collect()
    }

    fn item(&self, command: Command) -> MenuItem {
        let (listing, document) = (command.listing(), self.station.document());
        let name = match (command, document.undo_name(), document.redo_name()) {
            (Command::Undo, Some(step), _) | (Command::Redo, _, Some(step)) => {
                format!("{} {}", listing.name, step.to_lowercase())
            }
            _ => listing.name.into(),
        };
        MenuItem::Action(
            name,
            listing.keys(),
            self.is_on(command),
            self.can(command).then_some(Message::Run(command)),
        )
    }

    fn recent_items(&self) -> Vec<MenuItem> {
        let recent = self.station.settings().recent.iter().map(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into();
            MenuItem::Action(name, String::new(), false, Some(files::Message::OpenPath(path.clone()).into()))
        });
        let none = self
            .station
            .settings()
            .recent
            .is_empty()
            .then(|| MenuItem::Action("No songs yet".into(), String::new(), false, None));
        recent.chain(none).collect()
    }

    fn backup_items(&self) -> Vec<MenuItem> {
        let backups = self.station.file().backups().into_iter();
        backups
            .map(|own| {
                MenuItem::Action(
                    own.name(),
                    String::new(),
                    false,
                    Some(files::Message::OpenBackup(own).into()),
                )
            })
            .collect()
    }

    fn lane_items(&self) -> Vec<MenuItem> {
        let (used, shown) = (self.station.lanes_in_use(), &self.piano_roll.lanes);
        let all: std::collections::BTreeSet<_> =
            USUAL_LANES.iter().chain(shown).chain(used.iter().take(10)).copied().collect();
        let item = |lane: ControllerLane| {
            let message = Message::PianoRoll(piano_roll::Message::ToggleLane(lane));
            MenuItem::Action(
                lane.to_string(),
                if used.contains(&lane) { "in use".into() } else { String::new() },
                shown.contains(&lane),
                Some(message),
            )
        };
        all.into_iter().map(item).collect()
    }
}
