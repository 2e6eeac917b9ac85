//! The Steps tab: the current track's notes as a grid of drum hits, on the piano roll's time axis and grid.

mod view;

use super::{
    dialogs::choice_list::ChoiceList,
    piano_roll::PianoRoll,
    ruler::{self, Ruler},
    widgets::{
        paint::area,
        scroll_bar::VerticalScroll,
        surface::{PointerAction, PointerInput},
    },
    window::{self, Request},
};
use crate::{
    app::{
        Workstation,
        steps::{MOST_RATCHETS, StepAddress, StepHit},
    },
    midi::{Key, Velocity},
    song::{Tick, TrackId, grid::Snap},
    sound::Sound,
};
use iced::{Point, mouse::Button};
use std::borrow::Cow;

const ROW_HEIGHT: f32 = 22.0;
/// The swing, in percent, that delays no step.
const STRAIGHT: i32 = 50;
const DRAG_THRESHOLD: f32 = 4.0;
const VELOCITY_A_PIXEL: f32 = 1.5;
const CHANCES: [u8; 4] = [100, 75, 50, 25];
/// General MIDI's first bass drum. The few sounds below it are listed last.
const FIRST_DRUM: u8 = 35;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Ruler,
    Names,
    Cells,
    Across,
    Down,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, PointerInput),

    Snap(Snap),
    Swing(i32),
    Velocity(u8),
    Ratchets(u8),
    ToggleUsedOnly,
    UseDrumKit,
    Set(StepAddress, Option<StepHit>),
    /// Puts a hit on every so many steps in view, and clears the others. With 0 it clears them all.
    Fill(Key, usize),
}

#[derive(Clone, Copy)]
enum StepTool {
    /// A press on a hit or a right click, until the pointer's movement says what it is for.
    Undecided {
        is_right: bool,
    },
    Paint,
    Erase,
    Velocity(StepHit),
}

struct StepGesture {
    tool: StepTool,
    pressed: StepAddress,
    from: Point,
    last_step: Tick,
    /// The rows at the press. They stay, so that erasing a row's last hit does not move the others.
    rows: Vec<Key>,
}

pub struct StepEditor {
    shows_used_only: bool,
    /// What new hits are like.
    brush: StepHit,
    chosen_swing: i32,
    rows: VerticalScroll,
    /// The track that `rows` is scrolled for.
    track: Option<TrackId>,
    ruler: Ruler,
    gesture: Option<StepGesture>,
    pointer: Option<(Region, PointerInput)>,
}

impl Default for StepEditor {
    fn default() -> Self {
        let brush = StepHit { velocity: Velocity::DEFAULT, ratchets: 1, chance: 100 };
        Self {
            shows_used_only: false,
            brush,
            chosen_swing: STRAIGHT,
            rows: Default::default(),
            track: None,
            ruler: Ruler::default(),
            gesture: None,
            pointer: None,
        }
    }
}

fn hit_at((key, step): StepAddress, roll: &PianoRoll, station: &Workstation) -> Option<StepHit> {
    station.step_hits(roll.snap, step..step + Tick(1)).get(&(key, step)).copied()
}

impl StepEditor {
    /// The swing that the hits in view have, or else the one chosen for this track.
    fn swing(&self, roll: &PianoRoll, station: &Workstation) -> i32 {
        station.step_swing(roll.snap, roll.viewport.time.visible()).unwrap_or(self.chosen_swing)
    }

    fn set(&self, address: StepAddress, hit: Option<StepHit>, roll: &PianoRoll, station: &mut Workstation) {
        station.set_step((roll.snap, self.swing(roll, station)), address, hit);
    }

    /// The key of each row, from the top.
    pub fn keys(&self, station: &Workstation) -> Vec<Key> {
        if let Some(gesture) = &self.gesture {
            return gesture.rows.clone();
        }
        let clips = station.current_track().into_iter().flat_map(|track| track.event_clips());
        let used = clips.fold(0, |bits, clip| bits | clip.pattern.key_bits());
        let (names, is_kit, middle) =
            (station.drum_names(), station.plays_drums(), station.typical_key().get());
        let is_offered =
            |key: &Key| if is_kit { names.contains_key(key) } else { key.get().abs_diff(middle) <= 12 };
        let keys = (0..128).map(Key::clamped).filter(|key| {
            used >> key.get() & 1 == 1 || (is_offered(key) && !(self.shows_used_only && used != 0))
        });
        let mut keys = Vec::from_iter(keys);
        match is_kit {
            true => keys.sort_by_key(|key| key.get() < FIRST_DRUM && station.multisample().is_none()),
            false => keys.reverse(),
        }
        keys
    }

    fn content_height(&self, station: &Workstation) -> f32 {
        self.keys(station).len() as f32 * ROW_HEIGHT
    }

    /// Each row's key and top.
    pub fn placed_rows(&self, station: &Workstation) -> impl Iterator<Item = (Key, f32)> + use<> {
        let keys = self.keys(station);
        let offset = self.rows.offset(keys.len() as f32 * ROW_HEIGHT);
        keys.into_iter().enumerate().map(move |(row, key)| (key, row as f32 * ROW_HEIGHT - offset))
    }

    fn address_at(&self, at: Point, roll: &PianoRoll, station: &Workstation) -> Option<StepAddress> {
        let (key, _) = self.placed_rows(station).find(|&(_, top)| (top..top + ROW_HEIGHT).contains(&at.y))?;
        Some((key, station.step_grid(roll.snap).floor(roll.viewport.time.tick(at.x))))
    }

    /// The piano roll shares its zoom with the steps. If that leaves them too narrow to click, this zooms in on the
    /// selected clip, or else on the track's first note.
    pub fn zoom_to_steps(roll: &mut PianoRoll, station: &Workstation) {
        const LEAST_WIDTH: f64 = 9.0;
        const STEPS_IN_VIEW: f64 = 64.0;
        let first_note = || station.current_track()?.first_note().map(|(tick, ..)| tick);
        let tick =
            station.selected_clip_span().map(|span| span.start).or_else(first_note).unwrap_or(Tick::ZERO);
        let (start, axis) = (station.timeline().meter.bar_at(tick).span.start, &mut roll.viewport.time);
        let step = station.step_grid(roll.snap).exact_step(start);
        if axis.pixels(step) < LEAST_WIDTH {
            axis.show(start..start + Tick((STEPS_IN_VIEW * step) as i64));
        }
    }

    /// Starts afresh after a change of track.
    pub fn refresh(&mut self, station: &Workstation) {
        if std::mem::replace(&mut self.track, station.selected_tracks().track()) != self.track {
            self.rows.scroll_to(0.0);
            self.chosen_swing = STRAIGHT;
            self.shows_used_only &= station.current_track().is_some_and(|track| track.first_note().is_some());
        }
    }

    pub fn update(
        &mut self,
        message: Message,
        roll: &mut PianoRoll,
        station: &mut Workstation,
    ) -> Option<Request> {
        match message {
            Message::Input(region, input) => return self.input(region, input, roll, station),

            Message::Snap(snap) => roll.snap = snap,
            Message::Swing(swing) => {
                self.chosen_swing = swing;
                station.set_step_swing(roll.snap, roll.viewport.time.visible(), swing);
            }
            Message::Velocity(velocity) => self.brush.velocity = Velocity::clamped(velocity.into()),
            Message::Ratchets(ratchets) => self.brush.ratchets = ratchets,
            Message::ToggleUsedOnly => self.shows_used_only ^= true,
            Message::UseDrumKit => station.choose_sound(Sound::Drums),
            Message::Set(address, hit) => self.set(address, hit, roll, station),
            Message::Fill(key, every) => self.fill(key, every, roll, station),
        }
        station.finish_step();
        None
    }

    /// Fills the clips in view, or the bars in view if there is no clip.
    fn fill(&self, key: Key, every: usize, roll: &PianoRoll, station: &mut Workstation) {
        const MOST_STEPS: usize = 1024;
        let (grid, view) = (station.step_grid(roll.snap), roll.viewport.time.visible());
        let span = station.clips_around(&view).unwrap_or(view.start..view.end - Tick(1));
        let first = station.timeline().meter.bar_at(span.start).span.start;
        let steps = std::iter::successors(Some(first), |&step| Some(grid.next(step)))
            .take_while(|&step| step < span.end);
        for (index, step) in
            Vec::from_iter(steps.take(MOST_STEPS).enumerate().filter(|own| own.1 >= span.start))
        {
            self.set((key, step), (every > 0 && index % every == 0).then_some(self.brush), roll, station);
        }
    }

    fn input(
        &mut self,
        region: Region,
        input: PointerInput,
        roll: &mut PianoRoll,
        station: &mut Workstation,
    ) -> Option<Request> {
        if input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some((region, input));
        }
        let (axis, content) = (&mut roll.viewport.time, self.content_height(station));
        match (region, input.act) {
            (Region::Ruler, _) => return self.ruler.update(&input, axis, station),
            (Region::Across, _) => axis.drag_bar(&input, station.song()),
            (Region::Down, _) => self.rows.drag_bar(&input, content),
            (Region::Cells, PointerAction::Resize) => {
                axis.resize_keeping_view(input.bounds.width);
                self.rows.height = input.bounds.height;
            }
            (_, PointerAction::Wheel(delta)) => {
                self.rows.scroll_by(axis.wheel(delta, &input, station.song()), content)
            }
            (Region::Names, PointerAction::Press(Button::Right)) => {
                return Some(row_menu(self.address_at(input.at, roll, station)?.0, &input));
            }
            (Region::Names, PointerAction::Press(_) | PointerAction::DoublePress) => {
                station.audition(self.address_at(input.at, roll, station)?.0, self.brush.velocity)
            }
            (Region::Cells, PointerAction::Press(_) | PointerAction::DoublePress) => {
                self.press(&input, roll, station)?
            }
            (Region::Cells, PointerAction::Drag) => self.drag(&input, roll, station)?,
            (_, PointerAction::Release) => return self.release(&input, roll, station),
            _ => {}
        }
        None
    }

    fn press(&mut self, input: &PointerInput, roll: &PianoRoll, station: &mut Workstation) -> Option<()> {
        let pressed = self.address_at(input.at, roll, station)?;
        let (hit, is_right) =
            (hit_at(pressed, roll, station), input.act == PointerAction::Press(Button::Right));
        let rows = self.keys(station);
        station.finish_step();
        let tool = match hit {
            Some(hit) if input.modifiers.command() => {
                self.set(
                    pressed,
                    Some(StepHit { ratchets: hit.ratchets % MOST_RATCHETS + 1, ..hit }),
                    roll,
                    station,
                );
                return None;
            }
            None if !is_right => {
                self.set(pressed, Some(self.brush), roll, station);
                if !station.player().is_playing() {
                    station.audition(pressed.0, self.brush.velocity);
                }
                StepTool::Paint
            }
            _ => StepTool::Undecided { is_right },
        };
        self.gesture = Some(StepGesture { tool, pressed, from: input.at, last_step: pressed.1, rows });
        None
    }

    fn drag(&mut self, input: &PointerInput, roll: &PianoRoll, station: &mut Workstation) -> Option<()> {
        let (gesture, grid) = (self.gesture.as_mut()?, station.step_grid(roll.snap));
        let (step, moved) = (
            grid.floor(roll.viewport.time.tick(input.at.x.clamp(0.0, input.bounds.width))),
            input.at - gesture.from,
        );
        if let StepTool::Undecided { is_right } = gesture.tool {
            gesture.tool = match hit_at(gesture.pressed, roll, station) {
                Some(hit) if !is_right && moved.y.abs() > DRAG_THRESHOLD.max(moved.x.abs()) => {
                    StepTool::Velocity(hit)
                }
                _ if step != gesture.pressed.1 && moved.x.abs() > DRAG_THRESHOLD => StepTool::Erase,
                _ => return None,
            };
        }
        let last = std::mem::replace(&mut gesture.last_step, step);
        let crossed = std::iter::successors(Some(last.min(step)), |&own| Some(grid.next(own)))
            .take_while(|&own| own <= last.max(step));
        let pressed = gesture.pressed;
        let crossed = Vec::from_iter(crossed.map(|own| (pressed.0, own)));
        match gesture.tool {
            StepTool::Velocity(hit) => {
                let velocity =
                    Velocity::clamped((f32::from(hit.velocity.get()) - VELOCITY_A_PIXEL * moved.y) as i32);
                self.set(pressed, Some(StepHit { velocity, ..hit }), roll, station);
            }
            StepTool::Paint => {
                for address in crossed {
                    self.set(address, hit_at(address, roll, station).or(Some(self.brush)), roll, station);
                }
            }
            _ => crossed.into_iter().for_each(|address| self.set(address, None, roll, station)),
        }
        None
    }

    fn release(
        &mut self,
        input: &PointerInput,
        roll: &PianoRoll,
        station: &mut Workstation,
    ) -> Option<Request> {
        station.end_audition();
        match self.gesture.take() {
            Some(StepGesture { tool: StepTool::Undecided { is_right: true }, pressed, .. }) => {
                return Some(
                    hit_at(pressed, roll, station)
                        .map_or(row_menu(pressed.0, input), |hit| hit_menu(pressed, hit, input)),
                );
            }
            Some(StepGesture { tool: StepTool::Undecided { .. }, pressed, .. }) => {
                self.set(pressed, None, roll, station)
            }
            _ => {}
        }
        station.finish_step();
        None
    }

    /// Cancels and undoes the current drag. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.ruler.cancel();
        self.gesture.take().inspect(|_| station.abandon_step()).is_some()
    }

    pub fn hint(&self, roll: &PianoRoll, station: &Workstation) -> Option<String> {
        let (region, input) = self.pointer?;
        if region == Region::Ruler {
            return Some(ruler::HINT.into());
        }
        let address = self
            .gesture
            .as_ref()
            .map(|gesture| gesture.pressed)
            .or(self.address_at(input.at, roll, station))?;
        let name = station.key_name(address.0, address.1);
        Some(match (region, hit_at(address, roll, station)) {
            (Region::Names, _) => format!("{name} · click to hear it · right-click to fill or clear the row"),
            (Region::Cells, Some(hit)) => format!(
                "{name}, velocity {} · click to erase · drag up or down for velocity · Ctrl-click for ratchets · right-click for more",
                hit.velocity.get()
            ),
            (Region::Cells, None) => format!(
                "{name} at {} · click or drag to paint · right-drag to erase",
                station.timeline().meter.position(address.1)
            ),
            _ => return None,
        })
    }
}

fn menu(lines: impl Iterator<Item = (String, bool, Message)>, input: &PointerInput) -> Request {
    let offered = lines
        .map(|(name, is_on, message)| (Cow::from(name), is_on, window::Message::Steps(message)))
        .collect();
    Request::Choose(Box::new(ChoiceList {
        offered,
        field: input.in_window(area(input.at.x, input.at.y, 0.0, 0.0)),
    }))
}

fn row_menu(key: Key, input: &PointerInput) -> Request {
    let fills = [
        ("Fill every step", 1),
        ("Fill every 2 steps", 2),
        ("Fill every 4 steps", 4),
        ("Fill every 8 steps", 8),
        ("Clear the row", 0),
    ];
    menu(fills.into_iter().map(|(name, every)| (name.into(), false, Message::Fill(key, every))), input)
}

fn ratchet_name(ratchets: u8) -> String {
    if ratchets == 1 { "No ratchet".into() } else { format!("Ratchet ×{ratchets}") }
}

fn hit_menu(address: StepAddress, hit: StepHit, input: &PointerInput) -> Request {
    let ratchets = (1..=MOST_RATCHETS).map(|ratchets| (ratchet_name(ratchets), StepHit { ratchets, ..hit }));
    let chances = CHANCES.map(|chance| (format!("Chance {chance}%"), StepHit { chance, ..hit }));
    let changes =
        ratchets.chain(chances).map(|(name, new)| (name, new == hit, Message::Set(address, Some(new))));
    menu(changes.chain([("Erase".into(), false, Message::Set(address, None))]), input)
}
