//! The editor of a plug-in: its commands, its status, and a knob for each of its parameters.

use super::{
    files,
    knob::{self, KnobDrag},
    midi_learn::learn_colour,
    purpose::FilePurpose,
    theme,
    widgets::{
        chip, choice, dial,
        labelled::Labelled,
        paint::{Paint, TextPen, area},
        scroll_bar::{self, VerticalScroll},
        surface::{PointerAction, PointerInput, Surface},
        with_tip,
    },
    window::Request,
};
use crate::{
    app::{Workstation, dial::Dial, knobs::KnobAddress, plugins::PluginStatus},
    song::{Knob, PluginAddress},
};
use iced::{
    Center, Element, Fill, Point, Rectangle,
    widget::{canvas::Frame, column, container, row, text},
};

const CELL_WIDTH: f32 = 104.0;
const PADDING: f32 = 6.0;

#[derive(Clone, Debug, PartialEq)]
pub enum PluginCommand {
    Window,
    Restart,
    Find,

    SavePreset,
    LoadPreset,
    InProcess,
    /// Adds a track of this name for this output.
    AddOutput(usize, String),
}

#[derive(Clone, Debug)]
pub enum Message {
    Knobs(PointerInput),
    ScrollBar(PointerInput),
    Run(PluginCommand),
}

#[derive(Default)]
pub struct PluginEditor {
    scroll: VerticalScroll,
    width: f32,
    drag: Option<KnobDrag>,
    pointer: Option<(PluginAddress, Point)>,
}

impl PluginEditor {
    fn columns(&self) -> usize {
        (((self.width - 2.0 * PADDING) / CELL_WIDTH) as usize).max(1)
    }

    fn content_height(&self, address: PluginAddress, station: &Workstation) -> f32 {
        let count = station.song().plugin(address).map_or(0, |setup| setup.parameters.len());
        count.div_ceil(self.columns()) as f32 * dial::HEIGHT + PADDING
    }

    /// The knobs in view.
    fn dials(&self, address: PluginAddress, station: &Workstation) -> Vec<(Rectangle, Dial<KnobAddress>)> {
        let (columns, offset) = (self.columns(), self.scroll.offset(self.content_height(address, station)));
        let parameters =
            station.song().plugin(address).into_iter().flat_map(|setup| setup.parameters).enumerate();
        let cell = |place: usize| {
            area(
                PADDING + CELL_WIDTH * (place % columns) as f32,
                dial::HEIGHT * (place / columns) as f32 - offset,
                CELL_WIDTH,
                dial::HEIGHT,
            )
        };
        let in_view =
            parameters.filter(|(place, _)| (-dial::HEIGHT..self.scroll.height).contains(&cell(*place).y));
        in_view
            .filter_map(|(place, own)| {
                Some((
                    cell(place),
                    station.dial(&(address.strip, Knob::Plugin(address.insert, own.info.id)))?,
                ))
            })
            .collect()
    }

    fn dial_at(
        &self,
        address: PluginAddress,
        at: Point,
        station: &Workstation,
    ) -> Option<(Rectangle, Dial<KnobAddress>)> {
        self.dials(address, station).into_iter().find(|(cell, _)| cell.contains(at))
    }

    pub fn update(
        &mut self,
        address: PluginAddress,
        message: Message,
        station: &mut Workstation,
    ) -> Option<Request> {
        let ask = |purpose| Some(Request::Send(Box::new(files::Message::Ask(purpose).into())));
        match message {
            Message::Knobs(input) => return self.input(address, &input, station),
            Message::ScrollBar(input) => self.scroll.drag_bar(&input, self.content_height(address, station)),
            Message::Run(PluginCommand::Window) => station.toggle_plugin_window(address),
            Message::Run(PluginCommand::Restart) => station.restart_plugins(&[address]),
            Message::Run(PluginCommand::Find) => {
                return Some(Request::Run(super::commands::Command::Plugins));
            }
            Message::Run(PluginCommand::SavePreset) => return ask(FilePurpose::SavePreset(address)),
            Message::Run(PluginCommand::LoadPreset) => return ask(FilePurpose::OpenPreset(address)),
            Message::Run(PluginCommand::InProcess) => station.toggle_plugin_in_process(address),
            Message::Run(PluginCommand::AddOutput(port, name)) => {
                station.add_plugin_output(address.strip, port, &name)
            }
        }
        None
    }

    fn input(
        &mut self,
        address: PluginAddress,
        input: &PointerInput,
        station: &mut Workstation,
    ) -> Option<Request> {
        match input.act {
            PointerAction::Resize => {
                (self.width, self.scroll.height) = (input.bounds.width, input.bounds.height)
            }
            PointerAction::Hover => self.pointer = Some((address, input.at)),
            PointerAction::Leave => self.pointer = None,
            PointerAction::Wheel(delta) => {
                self.scroll.scroll_by(-delta.y, self.content_height(address, station))
            }
            PointerAction::Press(_) | PointerAction::DoublePress => {
                let (cell, own) = self.dial_at(address, input.at, station)?;
                let request = knob::click(&own, input.in_window(dial::field(cell, &own)), input, station);
                self.drag = request.is_none().then(|| KnobDrag::of_knob(own, input.at));
                return request;
            }
            PointerAction::Drag => self.drag.as_mut()?.follow(input, station),
            PointerAction::Release => self.drag.take().map(|_| station.finish_step())?,
        }
        None
    }

    /// Cancels and undoes the current drag. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.drag.take().inspect(|_| station.abandon_step()).is_some()
    }

    pub fn hint(&self, station: &Workstation) -> Option<String> {
        let (address, at) = self.pointer?;
        let own = self.dial_at(address, at, station)?.1;
        Some(format!("{} {} · {}", own.label(), own.text(), knob::HINT))
    }

    pub fn toolbar<'a>(address: PluginAddress, station: &Workstation) -> Element<'a, Message> {
        let status = station.plugin_status(address);
        let has_window = matches!(status, PluginStatus::Active(own) if own.has_window);
        let window = has_window.then(|| {
            let button = chip("Window", station.is_plugin_window_open(address)).padding([5, 7]);
            with_tip(
                button.on_press(Message::Run(PluginCommand::Window)),
                "Open or close the plug-in's own window".into(),
            )
        });
        let more =
            choice(commands(address, &status, station), None, |Labelled(_, command)| Message::Run(command));
        let is_in_process = station.song().plugin(address).is_some_and(|setup| setup.is_in_process);
        row![
            window,
            more.placeholder(if is_in_process { "Plug-in (inside Pianola)" } else { "Plug-in" })
                .padding([5, 8])
                .width(190)
        ]
        .spacing(5)
        .align_y(Center)
        .into()
    }

    pub fn view<'a>(
        &'a self,
        address: PluginAddress,
        station: &'a Workstation,
        version: u64,
    ) -> Element<'a, Message> {
        let name = station.song().plugin(address).map_or("", |setup| &setup.name);
        let (words, remedy) = match station.plugin_status(address) {
            PluginStatus::Active(_) => (None, None),
            PluginStatus::Starting => (Some(format!("{name} is starting…")), None),
            PluginStatus::Unused => (
                Some(format!("{name} does not run while its track is frozen or plays to a MIDI port.")),
                None,
            ),
            PluginStatus::Missing(cause) => (
                Some(format!("{name} {cause}. Saving keeps its settings.")),
                Some(("Find it…", PluginCommand::Find)),
            ),
            PluginStatus::Failed(cause) => {
                (Some(format!("{name} {cause}.")), Some(("Restart", PluginCommand::Restart)))
            }
        };
        let status = words.map(|words| {
            let words = text(words)
                .size(12)
                .color(if remedy.is_some() { theme::accent() } else { theme::muted() })
                .width(Fill);
            let remedy = remedy.map(|(name, command)| chip(name, true).on_press(Message::Run(command)));
            container(row![words, remedy].spacing(8).align_y(Center)).padding([6, 10])
        });
        let knobs = Surface::new("plug-in", version, move |frame| self.paint(frame, address, station))
            .on_input(Message::Knobs);
        let bar = scroll_bar::vertical(
            version,
            self.scroll.extent(self.content_height(address, station)),
            Message::ScrollBar,
        );
        column![container(column![status]), row![knobs.filling(), bar]].into()
    }

    fn paint(&self, frame: &mut Frame, address: PluginAddress, station: &Workstation) {
        let Some(strip) = station.song().track(address.strip) else { return };
        let (dials, is_active) =
            (self.dials(address, station), matches!(station.plugin_status(address), PluginStatus::Active(_)));
        if dials.is_empty() && is_active {
            TextPen::new(12.0, theme::muted()).centred().write(
                frame,
                frame.center(),
                "This plug-in has no parameters.",
            );
        }
        for (cell, own) in dials {
            let is_automated = strip.lane(&own.address.1).is_some_and(|lane| !lane.points.is_empty());
            let colour = if is_automated { theme::text() } else { theme::track_colour(strip.colour) };
            dial::paint(frame, cell, &own, if is_active { colour } else { theme::disabled() });
            learn_colour(station, strip.id, own.address.1)
                .into_iter()
                .for_each(|colour| frame.outline(cell.shrink(1), 4.0, colour));
        }
    }
}

fn commands(
    address: PluginAddress,
    status: &PluginStatus,
    station: &Workstation,
) -> Vec<Labelled<PluginCommand>> {
    let is_in_process = station.song().plugin(address).is_some_and(|setup| setup.is_in_process);
    let usual = [
        ("Load a preset…", PluginCommand::LoadPreset),
        ("Save a preset…", PluginCommand::SavePreset),
        ("Restart", PluginCommand::Restart),
        (
            if is_in_process { "Run in its own process" } else { "Run inside Pianola" },
            PluginCommand::InProcess,
        ),
    ];
    let outputs = match status {
        PluginStatus::Active(own) if address.insert.is_none() => &own.outputs[..],
        _ => &[],
    };
    let unused = outputs
        .iter()
        .enumerate()
        .skip(1)
        .filter(|(port, _)| station.song().used_plugin_outputs(address.strip).all(|own| own != *port));
    let add = |(port, name): (usize, &String)| {
        let name = if name.is_empty() { format!("Output {}", port + 1) } else { name.clone() };
        Labelled(format!("Add a track for {name:.14}"), PluginCommand::AddOutput(port, name))
    };
    usual.into_iter().map(|(name, command)| Labelled(name.into(), command)).chain(unused.map(add)).collect()
}
