//! Modal dialogs.

pub mod choice_list;
pub mod export_options;
pub mod file_picker;
pub mod form;
pub mod macro_editor;
mod optional_pick_list;
pub mod palette;
mod plugins;
pub mod program_map;
pub mod search_list;
mod settings;
mod shortcuts;
pub mod sync;
mod track_ports;

use super::{
    theme,
    widgets::{chip, scrolling},
    window::{Message, Window},
};

use export_options::ExportOptions;
use file_picker::FilePicker;
use iced::{
    Element, Fill,
    widget::{Row, center, column, container, opaque, space, text},
};
use optional_pick_list::OptionalPickList;

/// A button's label and what it does. Every answer closes its dialog.
pub type Answer = (&'static str, Option<Message>);

/// The id of the text field of the open dialog or inline entry.
pub const TEXT_FIELD: &str = "text field";

/// What is typed into a list that narrows as one types, and which of its lines is highlighted.
#[derive(Default)]
pub struct Search {
    pub typed: String,
    pub place: usize,
}

impl Search {
    /// The lines in view.
    pub const ROWS: usize = 12;
}

pub enum Dialog {
    /// Enter gives the last answer.
    Question {
        title: String,
        body: String,
        answers: Vec<Answer>,
    },
    Picker(FilePicker),
    Export(ExportOptions),
    Shortcuts,
    Settings,
    Sync(sync::SyncFields),
    TrackPorts,
    Form(form::Form),
    Palette(palette::Palette),
    SearchList(search_list::SearchList),
    Plugins,
    Macro(macro_editor::MacroEditor),
    ProgramMap(program_map::ProgramMapDialog),
    Words(Box<choice_list::ChoiceList>),
}

impl Dialog {
    pub fn notice(title: &str, body: impl ToString) -> Self {
        Self::Question { title: title.into(), body: body.to_string(), answers: vec![("OK", None)] }
    }

    pub fn about() -> Self {
        let version = env!("CARGO_PKG_VERSION");
        let body = "A MIDI workstation: sequencer, sampler and synths in one program.\n\n\
                    Free software under the MIT or the Apache 2.0 licence. The typeface is Inter and the \
                    music font Bravura, under the SIL Open Font License.";
        Self::notice(&format!("Pianola {version}"), body)
    }

    pub fn log_file() -> Self {
        let Some(path) = crate::logging::path().map(|path| path.display().to_string()) else {
            return Self::notice("Log file", "There is no log, since this user has no home folder.");
        };
        let body = format!(
            "Attach this file when you report a bug. It lists devices, notices, errors and crashes, with \
             the names of the files that they concern.\n\n{path}"
        );
        let answers = vec![("Close", None), ("Copy the path", Some(Message::CopyText(path)))];
        Self::Question { title: "Log file".into(), body, answers }
    }

    pub fn search(&mut self) -> Option<&mut Search> {
        match self {
            Self::Palette(own) => Some(&mut own.search),
            Self::SearchList(own) => Some(&mut own.search),
            _ => None,
        }
    }

    /// What Enter does.
    pub fn default_message(&self, window: &Window) -> Message {
        match self {
            Self::Palette(palette) => {
                palette.chosen(window).map_or(Message::Frame, |command| answered(Some(Message::Run(command))))
            }
            Self::SearchList(list) => list.chosen().unwrap_or(Message::Frame),
            Self::Question { answers, .. } => answered(answers.last().and_then(|answer| answer.1.clone())),
            Self::Picker(_) => file_picker::Message::Submit.into(),
            Self::Export(options) => answered(Some(options.confirmation())),
            Self::Form(_) => form::Message::Accept.into(),
            Self::Macro(_)
            | Self::Shortcuts
            | Self::Settings
            | Self::Plugins
            | Self::Sync(_)
            | Self::TrackPorts
            | Self::ProgramMap(_)
            | Self::Words(_) => answered(None),
        }
    }

    pub fn view<'a>(&'a self, window: &'a Window) -> Element<'a, Message> {
        let (station, at_top) =
            (&window.station, |card| container(card).padding(iced::padding::top(60).right(24)).height(Fill));
        let dismissible = |card| {
            opaque(iced::widget::mouse_area(at_top(opaque(card)).center_x(Fill)).on_press(Message::Escape))
        };
        let card = match self {
            Self::Form(form) => return opaque(at_top(form.view()).align_right(Fill)),
            Self::Macro(editor) => return opaque(at_top(editor.view(station)).align_right(Fill)),
            Self::Palette(palette) => return dismissible(palette.view(window)),
            Self::SearchList(list) => return dismissible(list.view()),
            Self::Plugins => plugins::view(station),
            Self::Question { title, body, answers } => {
                let body = container(
                    scrolling(
                        text(body)
                            .color(theme::blend(theme::muted(), theme::text(), 0.6))
                            .wrapping(text::Wrapping::WordOrGlyph)
                            .width(Fill),
                    )
                    .spacing(4),
                );
                card(
                    title,
                    480.0,
                    body.max_height(300),
                    buttons(answers.iter().map(|(label, message)| (*label, answered(message.clone())))),
                )
            }
            Self::Words(words) => return words.view(window.size),
            Self::ProgramMap(map) => map.view(station),
            Self::Picker(picker) => picker.view(),
            Self::Export(options) => options.view(station),
            Self::Shortcuts => shortcuts::view(),
            Self::Settings => settings::view(station),
            Self::Sync(typed) => typed.view(station),
            Self::TrackPorts => track_ports::view(station),
        };
        opaque(center(card).style(theme::filled(theme::SHADE)))
    }
}

fn answered(then: Option<Message>) -> Message {
    Message::Answered(then.map(Box::new))
}

fn heading(name: &str) -> Element<'_, Message> {
    container(text(name).size(10.5).font(theme::BOLD).color(theme::muted()))
        .padding(iced::padding::top(4))
        .into()
}

fn field<'a>(name: &'a str, control: impl Into<Element<'a, Message>>) -> Element<'a, Message> {
    Row::new().push(text(name).width(100)).push(control).align_y(iced::Center).into()
}

/// The last button is the default, and is highlighted.
fn buttons<'a>(
    all: impl IntoIterator<Item = (&'static str, Message), IntoIter: ExactSizeIterator>,
) -> Element<'a, Message> {
    let all = all.into_iter();
    let last = all.len().saturating_sub(1);
    let button =
        |(index, (label, message))| chip(label, index == last).padding([7, 16]).on_press(message).into();
    Row::new().push(space().width(Fill)).extend(all.enumerate().map(button)).spacing(8).into()
}

fn card<'a>(
    title: impl text::IntoFragment<'a>,
    width: f32,
    body: impl Into<Element<'a, Message>>,
    buttons: Element<'a, Message>,
) -> Element<'a, Message> {
    let content = column![text(title).size(16).font(theme::BOLD), body.into(), buttons].spacing(16);
    container(content).width(width).padding(22).style(theme::card).into()
}
