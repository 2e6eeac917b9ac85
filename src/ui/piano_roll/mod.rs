//! The piano roll: the current track's notes, over a lane for their velocities.

mod gesture;
mod keyboard;
mod notes;
mod velocity;
mod viewport;

use super::{
    commands::Command,
    ruler::{self, Ruler},
    theme,
    widgets::{
        chip, choice, divider, patch_of, scroll_bar,
        surface::{Act, Input, Surface},
        with_tip,
    },
    window::Request,
};
use crate::{
    app::{
        Workstation,
        grid::{Grid, Snap},
    },
    midi::Velocity,
    song::Tick,
};
use gesture::Gesture;
use iced::{
    Center, Element, Fill,
    mouse::Interaction,
    widget::{column, container, row, text},
};
pub use viewport::Viewport;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    Draw,
    Select,
    Erase,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Ruler,
    Keys,
    Notes,
    Velocities,
    Across,
    Down,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, Input),
    Snap(Snap),
    Run(Command),
}

pub struct PianoRoll {
    pub viewport: Viewport,
    pub tool: Tool,
    pub snap: Snap,
    ruler: Ruler,
    gesture: Option<Gesture>,
    /// The last that the pointer did, unless it has left.
    pointer: Option<(Region, Input)>,
    /// A new note is like the last one touched. Its length is in quarter notes.
    last_note: (f64, Velocity),
}

impl Default for PianoRoll {
    fn default() -> Self {
        Self {
            viewport: Viewport::default(),
            tool: Tool::Draw,
            snap: Snap::Note(16),
            ruler: Ruler::default(),
            gesture: None,
            pointer: None,
            last_note: (1.0, Velocity::DEFAULT),
        }
    }
}

impl PianoRoll {
    pub fn grid<'a>(&self, station: &'a Workstation) -> Grid<'a> {
        Grid { snap: self.snap, timeline: station.timeline(), quarter: station.song().division.quarter() }
    }

    pub fn is_dragging(&self) -> bool {
        self.gesture.is_some()
    }

    pub fn update(&mut self, message: Message, station: &mut Workstation) -> Option<Request> {
        match message {
            Message::Input(region, input) => self.input(region, input, station),
            Message::Snap(snap) => {
                self.snap = snap;
                station.set_step(station.steps().then_some(snap));
            }
            Message::Run(command) => return Some(Request::Run(command)),
        }
        None
    }

    fn input(&mut self, region: Region, input: Input, station: &mut Workstation) {
        if input.act != Act::Resize {
            self.pointer = (input.act != Act::Leave).then_some((region, input));
        }
        match (region, input.act) {
            (Region::Ruler, _) => self.ruler.update(&input, &mut self.viewport.time, station),
            (Region::Across, _) => self.viewport.time.drag_bar(&input, station.song()),
            (Region::Down, _) => self.viewport.drag_bar(&input),
            (Region::Notes, Act::Resize) => self.viewport.resize(input.bounds.size()),
            (_, Act::Wheel(delta)) => {
                self.viewport.wheel(delta, &input, region == Region::Keys, station.song())
            }
            (_, Act::Press(_) | Act::DoublePress) => {
                self.gesture = self.begin(region, &input, station);
                self.drag(&input, station);
            }
            (_, Act::Drag) => self.drag(&input, station),
            (_, Act::Release) => self.commit(station),
            _ => {}
        }
    }

    /// Scrolls while a drag is held beyond an edge, and says whether it did.
    pub fn scroll_at_edges(&mut self, seconds: f32, station: &mut Workstation) -> bool {
        let Some((Region::Notes, input)) =
            self.pointer.filter(|_| self.gesture.as_ref().is_some_and(Gesture::scrolls))
        else {
            return false;
        };
        let beyond = |at: f32, size: f32| (at - at.clamp(0.0, size)).clamp(-80.0, 80.0) * 12.0 * seconds;
        let (across, down) =
            (beyond(input.at.x, input.bounds.width), beyond(input.at.y, input.bounds.height));
        self.viewport.scroll_by(across, down);
        self.drag(&input, station);
        across != 0.0 || down != 0.0
    }

    /// Drops the gesture, and says whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.ruler.cancel();
        station.end_audition();
        self.gesture.take().is_some()
    }

    /// How far the arrow keys move notes.
    pub fn nudge_step(&self, station: &Workstation) -> Tick {
        self.grid(station).step(station.selection_span().map_or(Tick::ZERO, |span| span.start))
    }

    pub fn hint(&self, station: &Workstation) -> Option<String> {
        Some(match self.pointer? {
            (Region::Ruler, _) => ruler::HINT.into(),
            (Region::Keys, _) => "Click to hear a key · Ctrl-wheel to change the height of the keys".into(),
            (Region::Velocities, _) => "Drag across notes to set their velocity · start on a selected note to change only the selection".into(),
            (Region::Notes, input) => self.notes_hint(&input, station),
            _ => return None,
        })
    }

    pub fn toolbar(&self, follows: bool, steps: bool) -> Element<'_, Message> {
        let key = |name, command: Command, on| {
            with_tip(chip(name, on).on_press(Message::Run(command)), command.tip())
        };
        let tools = [
            ("Draw", Command::DrawTool, Tool::Draw),
            ("Select", Command::SelectTool, Tool::Select),
            ("Erase", Command::EraseTool, Tool::Erase),
        ];
        let tools = row(tools.map(|(name, command, tool)| key(name, command, self.tool == tool))).spacing(6);
        let zoom = row![
            key("−", Command::ZoomOut, false),
            key("+", Command::ZoomIn, false),
            key("Follow", Command::Follow, follows)
        ];
        row![
            tools,
            key("Step", Command::Step, steps),
            choice(Snap::ALL, Some(self.snap), Message::Snap),
            zoom.spacing(6)
        ]
        .spacing(22)
        .align_y(Center)
        .into()
    }

    pub fn view<'a>(&'a self, station: &'a Workstation, version: u64) -> Element<'a, Message> {
        let on = |region| move |input| Message::Input(region, input);
        let (viewport, side) = (&self.viewport, keyboard::width(station));
        let playhead = |frame: &mut _| viewport.time.paint_playhead(frame, station);
        let ruler =
            Surface::new("roll ruler", version, |frame| self.ruler.paint(frame, &viewport.time, station))
                .moving(playhead);
        let keys = Surface::new("keys", version, |frame| {
            keyboard::paint(frame, viewport, self.sounding_key(), station)
        });
        let notes = Surface::new("notes", version, |frame| self.paint_notes(frame, station)).moving(playhead);
        let lane = Surface::new("velocities", version, |frame| self.paint_velocities(frame, station))
            .moving(playhead);
        let gap = |width, height| patch_of(theme::PANEL, width, height);
        let bar = scroll_bar::THICKNESS;
        column![
            row![
                gap(side, ruler::NUMBERS_HEIGHT),
                ruler.on_input(on(Region::Ruler)).sized(Fill, ruler::NUMBERS_HEIGHT),
                gap(bar, 1.0)
            ],
            row![
                keys.on_input(on(Region::Keys)).pointer(Interaction::Pointer).sized(side, Fill),
                notes.on_input(on(Region::Notes)).pointer(self.notes_pointer(station)).filling(),
                scroll_bar::upright(version, viewport.extent(), on(Region::Down)),
            ],
            divider(),
            row![
                container(text("Velocity").size(theme::SMALL)).padding([7, 8]).width(side),
                lane.on_input(on(Region::Velocities))
                    .pointer(Interaction::Crosshair)
                    .sized(Fill, velocity::HEIGHT),
                gap(bar, 1.0),
            ],
            row![
                gap(side, bar),
                scroll_bar::level(version, viewport.time.extent(station.song()), on(Region::Across)),
                gap(bar, bar)
            ],
        ]
        .into()
    }
}
