//! The piano roll: the notes of the selected tracks, over lanes for velocities, expression and controllers.

mod expression;
mod gesture;
mod guides;
mod hint;
mod keyboard;
mod lanes;
mod notes;
mod view;
mod viewport;

use super::{
    commands::Command,
    lane,
    ruler::Ruler,
    widgets::surface::{PointerAction, PointerInput},
    window::Request,
};
use crate::{
    app::{
        Workstation,
        lanes::ControllerLane,
        scale::{ChordType, Scale},
    },
    midi::Velocity,
    song::{
        Tick,
        grid::{Grid, Snap},
    },
};
use gesture::Gesture;
pub use guides::Guide;
use iced::{Point, Vector};
pub use viewport::RollViewport;

/// More lanes would leave no room for the notes.
const MOST_LANES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScaleUse {
    Off,
    Highlight,
    Snap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EditTool {
    Draw,
    Select,
    Erase,
    Paint,
    Slide,
}

impl EditTool {
    /// The score has no tools that paint or slide, and draws instead.
    pub fn in_score(self) -> Self {
        if matches!(self, Self::Paint | Self::Slide) { Self::Draw } else { self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Ruler,
    Keys,
    Notes,
    Lane(ControllerLane),
    Across,
    Down,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, PointerInput),
    Snap(Snap),
    Chord(ChordType),
    ToggleLane(ControllerLane),
    ToggleTall(ControllerLane),
    BendRange(u8),
    ChooseLanes,
    Run(Command),
}

pub struct PianoRoll {
    pub viewport: RollViewport,
    pub tool: EditTool,
    /// The grid size, which is kept while snapping is off.
    pub snap: Snap,
    pub snaps: bool,
    pub swing: i32,
    /// If this is `None`, the scale comes from the song's key signature.
    pub chosen_scale: Option<Scale>,
    pub scale_use: ScaleUse,
    chord: ChordType,
    pub lanes: Vec<ControllerLane>,
    /// The lane that shares the height with the notes.
    tall_lane: Option<ControllerLane>,
    pub shows_ghosts: bool,
    pub guide: Option<Guide>,
    /// The bottom left corner of the note area, in window coordinates.
    corner: Point,
    ruler: Ruler,
    gesture: Option<Gesture>,
    /// The latest pointer input, or `None` once the pointer has left.
    pointer: Option<(Region, PointerInput)>,
    /// The length in quarter notes and the velocity of the last note touched, which new notes copy.
    last_note: (f64, Velocity),
}

impl Default for PianoRoll {
    fn default() -> Self {
        Self {
            viewport: RollViewport::default(),
            tool: EditTool::Draw,
            snap: Snap::Note(16),
            snaps: true,
            swing: 50,
            chosen_scale: None,
            scale_use: ScaleUse::Off,
            chord: ChordType::ALL[0],
            lanes: vec![ControllerLane::Velocity],
            tall_lane: None,
            shows_ghosts: true,
            guide: None,
            corner: Point::ORIGIN,
            ruler: Ruler::default(),
            gesture: None,
            pointer: None,
            last_note: (1.0, Velocity::DEFAULT),
        }
    }
}

impl PianoRoll {
    pub fn grid<'a>(&self, station: &'a Workstation) -> Grid<'a> {
        Grid {
            snap: self.snap(),
            swing: self.swing,
            timeline: station.timeline(),
            quarter: station.song().division.quarter(),
        }
    }

    pub fn snap(&self) -> Snap {
        if self.snaps { self.snap } else { Snap::Off }
    }

    pub fn scale(&self, station: &Workstation) -> Scale {
        let start = self.viewport.time.visible().start;
        self.chosen_scale.unwrap_or_else(|| station.timeline().key_at(start).unwrap_or_default().into())
    }

    /// The scale that notes snap to, if scale snapping is on.
    pub fn snapping_scale(&self, station: &Workstation) -> Option<Scale> {
        self.chosen_scale.filter(|_| self.scale_use == ScaleUse::Snap && !station.plays_drums())
    }

    pub fn corner(&self) -> Point {
        self.corner
    }

    pub fn show_lane(&mut self, lane: ControllerLane) {
        self.lanes.retain(|&own| own != lane);
        self.lanes.extend(Some(lane).filter(|&lane| lane != ControllerLane::Tempo));
        self.lanes.drain(..self.lanes.len().saturating_sub(MOST_LANES));
    }

    pub fn is_dragging(&self) -> bool {
        self.gesture.is_some()
    }

    pub fn update(&mut self, message: Message, station: &mut Workstation) -> Option<Request> {
        match message {
            Message::Input(region, input) => return self.input(region, input, station),
            Message::Chord(chord) => self.chord = chord,
            Message::ToggleTall(lane) => {
                self.tall_lane = Some(lane).filter(|&lane| self.tall_lane != Some(lane))
            }
            Message::BendRange(semitones) => station.set_bend_range(semitones),
            Message::ChooseLanes => return Some(Request::ChooseLanes),
            Message::ToggleLane(lane) if self.lanes.contains(&lane) => self.lanes.retain(|&own| own != lane),
            Message::ToggleLane(lane) => self.show_lane(lane),
            Message::Snap(Snap::Off) => self.snaps = false,
            Message::Snap(snap) => {
                (self.snap, self.snaps) = (snap, true);
                station.recorder.set_step(station.recorder.steps().then_some(snap));
            }
            Message::Run(command) => return Some(Request::Run(command)),
        }
        None
    }

    fn input(&mut self, region: Region, input: PointerInput, station: &mut Workstation) -> Option<Request> {
        if input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some((region, input));
        }
        match (region, input.act) {
            (Region::Ruler, _) => return self.ruler.update(&input, &mut self.viewport.time, station),
            (Region::Across, _) => self.viewport.time.drag_bar(&input, station.song()),
            (Region::Down, _) => self.viewport.drag_bar(&input),
            (Region::Notes, PointerAction::Resize) => {
                self.viewport.resize(input.bounds.size());
                self.corner = Point::new(input.bounds.x, input.bounds.y + input.bounds.height);
            }
            (Region::Lane(lane), PointerAction::DoublePress)
                if !lane.has_stems() && lane.dimension().is_none() =>
            {
                let grid = self.grid_for(&input, station);
                let tick =
                    lane::tick_at(lane, input.at.x, &self.viewport.time, |tick| grid.nearest(tick), station);
                return Some(Request::Type(lane::entry(lane, tick, &input, station)));
            }
            (_, PointerAction::Wheel(delta)) => {
                self.viewport.wheel(delta, &input, region == Region::Keys, station.song())
            }
            (_, PointerAction::Press(_) | PointerAction::DoublePress) => {
                self.gesture = self.begin(region, &input, station);
                self.drag(&input, station);
            }
            (_, PointerAction::Drag) => self.drag(&input, station),
            (_, PointerAction::Release) => return self.commit(&input, station),
            _ => {}
        }
        None
    }

    /// Scrolls while a drag is held beyond an edge. Returns whether it scrolled.
    pub fn scroll_at_edges(&mut self, seconds: f32, station: &mut Workstation) -> bool {
        let Some((Region::Notes, input)) =
            self.pointer.filter(|_| self.gesture.as_ref().is_some_and(Gesture::scrolls))
        else {
            return false;
        };
        let by = input.edge_scroll(seconds);
        self.viewport.scroll_by(by.x, by.y);
        self.drag(&input, station);
        by != Vector::ZERO
    }

    /// Cancels the gesture. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.ruler.cancel();
        station.end_audition();
        self.gesture.take().is_some()
    }

    /// How far the arrow keys move notes.
    pub fn nudge_step(&self, station: &Workstation) -> Tick {
        self.grid(station).step(station.selection_span().map_or(Tick::ZERO, |span| span.start))
    }
}
