//! The program map dialog: General MIDI programs on the left, and replacement sounds on the right.

use super::{Dialog, answered, card};
use crate::{
    app::Workstation,
    song::Instrument,
    sound::GeneralMidiSound,
    ui::{
        browser::{self, Browser, BrowserAction},
        theme,
        widgets::{chip, scrolling, with_tip},
        window::{self, Request, Window},
    },
};
use iced::{
    Element, Fill,
    widget::{Column, button, column, container, row, space, text},
};

const HEIGHT: f32 = 420.0;

#[derive(Clone, Debug)]
pub enum Message {
    Select(GeneralMidiSound),
    Browser(browser::Message),
    Reset,
    Keep,
}

pub struct ProgramMapDialog {
    selected: GeneralMidiSound,
    browser: Browser,
    /// The programs that the song uses, which are listed first.
    played: Vec<GeneralMidiSound>,
    is_kept: bool,
}

impl ProgramMapDialog {
    pub fn new(station: &Workstation) -> Self {
        let general = |id| station.sound_of(id).and_then(GeneralMidiSound::of);
        let mut played: Vec<_> = station.song().tracks.iter().filter_map(|track| general(track.id)).collect();
        played.sort_unstable();
        played.dedup();
        let selected =
            station.current_sound().and_then(GeneralMidiSound::of).or(GeneralMidiSound::all().next());
        let mut browser = Browser::new(station.bank());
        browser.is_for_tracks = false;
        Self { selected: selected.unwrap_or(GeneralMidiSound::Drums), browser, played, is_kept: false }
    }

    pub fn view<'a>(&'a self, station: &'a Workstation) -> Element<'a, window::Message> {
        let (map, send) = (&station.song().programs, window::Message::ProgramMap);
        let line = |general: GeneralMidiSound| {
            let name = match general {
                GeneralMidiSound::Program(program) => format!("{}  {}", program.get() + 1, program.name()),
                GeneralMidiSound::Drums => "Drums".into(),
            };
            let stand_in = map.get(&general).and_then(Instrument::own_name).map(|name| {
                text(format!("→ {name:.26}")).color(theme::green()).wrapping(text::Wrapping::None)
            });
            let face =
                button(row![text(name).width(190), stand_in]).width(Fill).clip(true).padding([3.5, 8.0]);
            face.style(theme::flat(general == self.selected)).on_press(send(Message::Select(general))).into()
        };
        let others = GeneralMidiSound::all().filter(|general| !self.played.contains(general));
        let list = Column::new()
            .push(super::heading("IN THIS SONG"))
            .extend(self.played.iter().copied().map(line))
            .push(super::heading("OTHER PROGRAMS"))
            .extend(others.map(line));
        let sounds = self.browser.view(station).map(move |message| send(Message::Browser(message)));
        let panes = row![
            scrolling(list.padding(iced::padding::right(12))).width(Fill).height(HEIGHT),
            container(sounds).width(270).height(HEIGHT)
        ];
        let how = text(
            "Select a program on the left, then its replacement sound on the right. The map is saved in the project.",
        );
        let reset = chip("Reset program", false)
            .on_press_maybe(map.contains_key(&self.selected).then_some(send(Message::Reset)));
        let keep = chip(if self.is_kept { "Saved as default" } else { "Save as default" }, false)
            .on_press_maybe((!self.is_kept).then_some(send(Message::Keep)));
        let keep = with_tip(keep.padding([7, 16]), "New songs and MIDI files get this map".into());
        let done = chip("Done", true).padding([7, 16]).on_press(answered(None));
        let buttons = row![reset.padding([7, 16]), keep, space().width(Fill), done].spacing(8);
        card(
            "Program map",
            760.0,
            column![how.color(theme::muted()), panes.spacing(10)].spacing(10),
            buttons.into(),
        )
    }
}

impl Window {
    pub(in crate::ui) fn update_program_map(&mut self, message: Message) -> Option<Request> {
        let (Some(Dialog::ProgramMap(map)), station) = (&mut self.dialog, &mut self.station) else {
            return None;
        };
        map.is_kept = matches!(message, Message::Keep);
        match message {
            Message::Select(general) => map.selected = general,
            Message::Reset => station.map_program(map.selected, None),
            Message::Keep => {
                return Some(Request::ShowNotice(
                    "Could not save the map",
                    station.keep_program_map().err()?.to_string(),
                ));
            }
            Message::Browser(message) => match map.browser.update(message, station)? {
                BrowserAction::Sound(sound) => station.map_to_built_in(map.selected, sound),
                BrowserAction::Own(instrument) => station.map_program(map.selected, Some(instrument)),
                BrowserAction::Instrument(path) => station.map_to_bank(map.selected, path),
                _ => {}
            },
        }
        None
    }
}
