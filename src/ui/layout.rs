//! The window's layout of panes.

use super::{
    commands::Command,
    karaoke,
    keys::KeyListener,
    menu, status_bar, theme, transport_bar,
    widgets::{colour_block, divider, escape::on_escape},
    window::{Focus, Message, Tab, Window},
};
use crate::app::settings::WindowLayout;
use iced::{
    Center, Color, Element, Fill, Size, Task,
    widget::{
        button, canvas, column, container,
        pane_grid::{self, Axis, Configuration, PaneGrid},
        row, space, stack, text,
    },
    window,
};

#[derive(Clone, Copy)]
pub enum Pane {
    Browser,
    Tracks,
    Editor,
}

pub fn panes((browser, tracks): (f32, f32)) -> pane_grid::State<Pane> {
    let pane = |pane| Box::new(Configuration::Pane(pane));
    let right = Configuration::Split {
        axis: Axis::Horizontal,
        ratio: tracks.clamp(0.1, 0.9),
        a: pane(Pane::Tracks),
        b: pane(Pane::Editor),
    };
    pane_grid::State::with_configuration(Configuration::Split {
        axis: Axis::Vertical,
        ratio: browser.clamp(0.08, 0.6),
        a: pane(Pane::Browser),
        b: Box::new(right),
    })
}

/// Shrinks and maximises the window if its saved size is too large for this screen.
pub fn fit_to_screen(size: Size) -> Task<Message> {
    let fit = move |id, screen: Size| match screen.width < size.width || screen.height < size.height {
        true => window::resize(id, size.min(screen)).chain(window::maximize(id, true)),
        false => Task::none(),
    };
    window::latest().and_then(move |id| window::monitor_size(id).and_then(move |screen| fit(id, screen)))
}

impl Window {
    pub(super) fn toggle_maximised_editor(&mut self) {
        let editor = self.panes.iter().find(|(_, pane)| matches!(pane, Pane::Editor)).map(|(&id, _)| id);
        match editor.filter(|_| self.panes.maximized().is_none()) {
            Some(editor) => self.panes.maximize(editor),
            None => self.panes.restore(),
        }
        self.focus = Focus::Editor;
    }

    pub(super) fn remember_layout(&mut self) {
        let splits = match self.panes.layout() {
            pane_grid::Node::Split { ratio, b, .. } => {
                (*ratio, if let pane_grid::Node::Split { ratio, .. } = **b { ratio } else { 0.5 })
            }
            pane_grid::Node::Pane(_) => return,
        };
        let layout = WindowLayout {
            size: (self.size.width, self.size.height),
            splits,
            is_light: theme::is_light(),
            lanes: self.piano_roll.lanes.clone(),
            shows_tempo: self.tracks.shows_tempo,
            shows_ghosts: self.piano_roll.shows_ghosts,
            shows_lyrics: self.shows_lyrics,
            follows: self.follows,
        };
        if layout != self.station.settings().layout {
            self.station.change_settings(|settings| settings.layout = layout);
        }
    }

    pub fn view(&self) -> Element<'_, Message> {
        let panes = PaneGrid::new(&self.panes, |_, &pane, _| {
            let content = container(self.pane(pane))
                .width(Fill)
                .height(Fill)
                .clip(true)
                .style(theme::filled(theme::panel()));
            // A border marks the pane that the editing keys act on.
            let has_keys =
                matches!((pane, self.focus), (Pane::Tracks, Focus::Tracks) | (Pane::Editor, Focus::Editor));
            let border =
                if has_keys { theme::blend(theme::panel(), theme::accent(), 0.55) } else { theme::panel() };
            container(content).padding(1).style(theme::filled(border)).into()
        });
        let panes = container(panes.spacing(1).min_size(180).on_resize(6, Message::Resized))
            .style(theme::filled(theme::line()));
        let main = column![
            transport_bar::view(self),
            divider(),
            panes.height(Fill),
            divider(),
            (self.shows_lyrics && !self.station.timeline().lyrics.is_empty())
                .then(|| karaoke::view(&self.station, self.version)),
            self.typing.is_on.then(|| self.typing.view(&self.station, self.version).map(Message::Typing)),
            status_bar::view(self)
        ];
        let overlay = match (&self.dialog, &self.entry, self.menu) {
            (Some(dialog), ..) => Some(dialog.view(self)),
            (_, Some(entry), _) => Some(entry.view()),
            (.., menu) => menu.map(|open| menu::view(self, open)),
        };
        let layers = stack![
            canvas(KeyListener { plays: self.typing.is_on && self.dialog.is_none() && self.entry.is_none() })
                .width(Fill)
                .height(Fill),
            main,
            self.aids.open.as_ref().map(|aid| aid.view(self)),
            overlay
        ];
        on_escape(layers, Message::Escape)
    }

    fn pane(&self, pane: Pane) -> Element<'_, Message> {
        match pane {
            Pane::Browser => self.browser.view(&self.station).map(Message::Browser),
            Pane::Tracks => self.tracks.view(&self.station, &self.meters, self.version).map(Message::Tracks),
            Pane::Editor => self.editor(),
        }
    }

    fn editor(&self) -> Element<'_, Message> {
        let (station, version) = (&self.station, self.version);
        let (toolbar, body) = match (self.tab, station.patch()) {
            (Tab::Mixer, _) => (
                self.mixer.toolbar(station).map(Message::Mixer),
                self.mixer.view(station, &self.meters, &self.synth.spectrum, version).map(Message::Mixer),
            ),
            (Tab::Score, _) => (
                self.score.toolbar(self.piano_roll.tool.in_score()).map(Message::Score),
                self.score.view(self.piano_roll.tool.in_score(), station, version).map(Message::Score),
            ),
            (Tab::Automation, _) => {
                let strip = station.current_strip();
                (
                    self.automation.toolbar(strip, station).map(Message::Automation),
                    self.automation.view(strip, &self.tracks.axis, station, version).map(Message::Automation),
                )
            }
            _ if station.current_track().is_some_and(|track| track.is_audio()) => {
                (space().into(), audio_track_help())
            }
            (Tab::PianoRoll, _) => (
                self.piano_roll.toolbar(station).map(Message::PianoRoll),
                self.piano_roll.view(station, version).map(Message::PianoRoll),
            ),
            (Tab::Steps, _) => (
                self.steps.toolbar(&self.piano_roll, station).map(Message::Steps),
                self.steps.view(&self.piano_roll, station, version).map(Message::Steps),
            ),
            (Tab::Instrument, Some(patch)) => (
                self.synth.toolbar(patch).map(Message::Synth),
                self.synth.view(patch, station, version).map(Message::Synth),
            ),
            (Tab::Instrument, None) => match station.current_plugin() {
                Some(address) => (
                    super::plugin_editor::PluginEditor::toolbar(address, station)
                        .map(move |own| Message::Plugin(address, own)),
                    self.plugin.view(address, station, version).map(move |own| Message::Plugin(address, own)),
                ),
                None => (
                    self.instrument.toolbar(station).map(Message::Instrument),
                    self.instrument.view(station, version).map(Message::Instrument),
                ),
            },
            (Tab::Events, _) => (
                self.event_list.toolbar(station).map(Message::EventList),
                self.event_list.view(station, version).map(Message::EventList),
            ),
        };
        let has_quick_controls =
            self.tab == Tab::Instrument && station.current_track().is_some_and(|track| !track.is_audio());
        let tabs = row([
            Command::PianoRoll,
            Command::Steps,
            Command::Score,
            Command::Events,
            Command::Instrument,
            Command::Mixer,
            Command::Automation,
        ]
        .map(|command| tab(command, self.is_on(command))))
        .spacing(14);
        column![
            container(row![tabs, container(toolbar).align_right(Fill)].spacing(10).align_y(Center))
                .padding([0, 15])
                .center_y(40),
            container(column![has_quick_controls.then(|| self.quick.view(station, version))]),
            body
        ]
        .into()
    }
}

fn audio_track_help<'a>() -> Element<'a, Message> {
    let words = text("This is an audio track: edit its clips above, and its effects in the mixer.")
        .color(theme::muted());
    let key = |command: Command| {
        super::widgets::chip(command.listing().name, false).on_press(Message::Run(command))
    };
    let keys = row![key(Command::ImportAudio), key(Command::Record), key(Command::Mixer)].spacing(6);
    column![divider(), iced::widget::center(column![words, keys].spacing(12).align_x(Center))].into()
}

fn tab<'a>(command: Command, is_chosen: bool) -> Element<'a, Message> {
    let name = text(command.listing().name).font(if is_chosen { theme::BOLD } else { theme::FONT });
    let underline = colour_block(if is_chosen { theme::accent() } else { Color::TRANSPARENT }, Fill, 2);
    let face = column![space().height(1), name, underline].spacing(7).width(iced::Shrink);
    button(face).padding(0).style(theme::tab(is_chosen)).on_press(Message::Run(command)).into()
}
