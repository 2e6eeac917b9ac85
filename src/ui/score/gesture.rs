//! Score gestures. Each is previewed while it lasts, and ends in at most one edit.

use super::{
    ScoreEditor,
    engraving::{Engraver, PlacedHead},
    sheet::{Sheet, StaffPosition},
};
use crate::{
    app::{Reshape, Workstation},
    midi::{Key, Velocity},
    notation::{Clef, Pitch, Pulse, drum_on},
    song::{EventId, Selection, Tick, TrackId},
    ui::{
        commands::Menu,
        piano_roll::EditTool,
        widgets::surface::{PointerAction, PointerInput},
        window::Request,
    },
};
use iced::{Point, Vector, mouse::Button};
use std::ops::Range;

/// A press that moves fewer pixels than this is a click. This is less than a staff step at the default zoom.
const DRAG_THRESHOLD: f32 = 3.0;
/// A dragged note moves to another staff once the pointer is within this many staff spaces of its middle line.
const CAPTURE: f32 = 3.5;

pub enum Gesture {
    Enter(StaffPosition),
    Move(Box<HeadDrag>),
    Box(SelectionBox),
    Erase {
        last: Point,
        ids: Selection,
    },
    /// A click moves the playhead, and a drag sets the loop.
    Ruler {
        pressed: Point,
        from: Tick,
        to: Tick,
    },
    Scroll(Point),
}

/// A drag of the selection by one of its noteheads.
pub struct HeadDrag {
    pub placed_head: PlacedHead,
    pressed: Point,
    /// The offset from the pointer to the middle of the head.
    grip: Vector,
    /// The target position, or `None` until the press has become a drag.
    pub to: Option<StaffPosition>,
    reshape: Reshape,
    copies: bool,
}

/// A selection box. Its corners are a tick and a y within a system, so it scrolls with the music.
pub struct SelectionBox {
    from: (Tick, f32),
    to: (Tick, f32),
    /// Whether the box spans several systems, in which case it includes all their staves.
    is_tall: bool,
    kept: Selection,
    ids: Selection,
}

impl Gesture {
    /// Whether the view scrolls when this gesture reaches an edge.
    pub fn scrolls(&self) -> bool {
        matches!(self, Self::Move(_) | Self::Box(_) | Self::Ruler { .. })
    }

    /// The selection to display during this gesture.
    pub fn selection(&self) -> Option<&Selection> {
        if let Self::Box(boxed) = self { Some(&boxed.ids) } else { None }
    }

    pub fn erases(&self, id: EventId) -> bool {
        matches!(self, Self::Erase { ids, .. } if ids.contains(&id))
    }

    pub fn looped(&self) -> Option<Range<Tick>> {
        let &Self::Ruler { from, to, .. } = self else { return None };
        (from != to).then(|| from.min(to)..from.max(to))
    }
}

impl HeadDrag {
    /// How far the note has been moved, in ticks and in staff steps.
    pub fn offset(&self) -> Option<(Tick, i32)> {
        self.to.as_ref().map(|to| (self.reshape.start, to.step() - self.placed_head.head.pitch.step))
    }

    pub fn key(&self) -> Key {
        self.reshape.key_of(self.placed_head.head.key)
    }
}

impl SelectionBox {
    pub fn ticks(&self) -> Range<Tick> {
        self.from.0.min(self.to.0)..self.from.0.max(self.to.0)
    }

    pub fn heights(&self, engraver: &Engraver) -> Range<f32> {
        if self.is_tall {
            0.0..engraver.height
        } else {
            self.from.1.min(self.to.1)..self.from.1.max(self.to.1)
        }
    }

    /// Collects the notes in the box from the bars, since some may have scrolled out of view.
    fn gather(&mut self, engraver: &Engraver) {
        let (ticks, heights, bars) = (self.ticks(), self.heights(engraver), &engraver.score.bars);
        self.ids = self.kept.clone();
        for set in
            (bars.number_at(ticks.start)..=bars.number_at(ticks.end)).map(|number| engraver.bar(number))
        {
            for (staff, row) in set.staves.iter().zip(&engraver.rows) {
                let figures = staff.voices.iter().flatten();
                let inside = figures.filter(|own| ticks.contains(&set.bar.tick(own.entry.span.start)));
                let heads = inside.flat_map(|figure| &figure.heads);
                let heads = heads.filter(|own| heights.contains(&(row.y - 0.5 * own.line as f32)));
                self.ids.extend(heads.map(|own| own.head.id));
            }
        }
    }
}

impl ScoreEditor {
    /// The grid for new notes: the selected note value, with plain values limited to a quarter note.
    fn entry_step(&self) -> Pulse {
        let plain = Pulse::note(self.value.fraction);
        if self.is_triplet { plain * 2 / 3 } else { plain.min(Pulse::QUARTER) }
    }

    fn position_at(&self, at: Point) -> Option<StaffPosition> {
        let strip = self.sheet.system_at(at.y)?;
        let (row, _) = Sheet::row_at(self.sheet.within(strip, at).y, &self.engraver);
        Some(self.sheet.position(strip, row, at, self.entry_step(), &self.engraver))
    }

    /// Where a click would enter a note.
    pub(super) fn entry_position(&self, tool: EditTool) -> Option<StaffPosition> {
        let input = self
            .pointer
            .filter(|own| self.gesture.is_none() && tool == EditTool::Draw && !own.modifiers.command())?;
        self.position_at(input.at).filter(|_| self.is_free(input.at))
    }

    fn is_free(&self, at: Point) -> bool {
        let header =
            self.sheet.system_at(at.y).map_or(f32::MAX, |strip| strip.system.header_width * self.sheet.space);
        at.x > header && !self.sheet.is_on_ruler(at) && self.sheet.heads_at(at).is_empty()
    }

    /// The pitch of a head at this position. Its accidental comes from the previous note on that line in the bar, or
    /// else from the key signature.
    pub(super) fn pitch_at(&self, position: &StaffPosition) -> Pitch {
        let earlier = self.sheet.placed_heads().filter(|placed_head| {
            let is_earlier = (position.bar.ticks.start..position.tick).contains(&placed_head.ticks.start);
            is_earlier
                && placed_head.row == position.row
                && placed_head.head.pitch.step == position.step()
                && !placed_head.head.is_tied_from
        });
        let last = earlier.max_by_key(|placed_head| placed_head.ticks.start);
        last.map_or(Pitch::on_step(position.step(), position.bar.key), |placed_head| placed_head.head.pitch)
    }

    pub(super) fn key_at(&self, position: &StaffPosition) -> Key {
        if position.register.clef == Clef::Percussion {
            drum_on(position.line)
        } else {
            self.pitch_at(position).key()
        }
    }

    pub(super) fn begin(
        &mut self,
        input: &PointerInput,
        tool: EditTool,
        station: &mut Workstation,
    ) -> Option<Request> {
        let (strip, is_right) =
            (self.sheet.system_at(input.at.y)?, input.act == PointerAction::Press(Button::Right));
        let tick = self.sheet.beat_near(strip, input.at.x);
        let under = self.sheet.heads_at(input.at);
        let placed_head = under
            .iter()
            .find(|placed_head| station.selection().contains(&placed_head.head.id))
            .or(under.first())
            .copied()
            .cloned();
        let (is_on_ruler, adds) = (self.sheet.is_on_ruler(input.at), input.modifiers.command());
        self.gesture = match placed_head {
            _ if input.act == PointerAction::Press(Button::Middle) => Some(Gesture::Scroll(input.at)),
            None if is_right && is_on_ruler => {
                station.seek(tick);
                return Some(Request::Menu(Menu::Time, input.window_position()));
            }
            None if is_right => return Some(Request::Menu(Menu::Notes, input.window_position())),
            None if is_on_ruler => Some(Gesture::Ruler { pressed: input.at, from: tick, to: tick }),
            _ if is_right || tool == EditTool::Erase => {
                Some(Gesture::Erase { last: input.at, ids: Selection::new() })
            }
            Some(placed_head) if adds => {
                station.select(station.selection() ^ &[placed_head.head.id].into());
                None
            }
            Some(placed_head) => self.grab(placed_head, input, station),
            None if adds || (tool == EditTool::Select && input.act != PointerAction::DoublePress) => {
                self.corner(input.at).map(|corner| {
                    let kept =
                        if input.modifiers.shift() { station.selection().clone() } else { Selection::new() };
                    Gesture::Box(SelectionBox {
                        from: corner,
                        to: corner,
                        is_tall: false,
                        ids: kept.clone(),
                        kept,
                    })
                })
            }
            None => self.begin_entry(input.at, station),
        };
        self.drag(input, station);
        None
    }

    /// A click on a staff's clef only selects its track.
    fn begin_entry(&mut self, at: Point, station: &mut Workstation) -> Option<Gesture> {
        let position = self.position_at(at)?;
        let row = &self.engraver.rows[position.row];
        self.choose_track(self.engraver.part(row).track_of(row.staff).id, station);
        self.is_free(at).then(|| {
            station.audition(self.key_at(&position), Velocity::DEFAULT);
            Gesture::Enter(position)
        })
    }

    /// Makes this the current track, keeping the displayed tracks in view.
    fn choose_track(&mut self, id: TrackId, station: &mut Workstation) {
        if self.shown.is_several() {
            self.shown.keep_current(station);
        }
        station.choose_track(id);
    }

    fn grab(
        &mut self,
        placed_head: PlacedHead,
        input: &PointerInput,
        station: &mut Workstation,
    ) -> Option<Gesture> {
        let (before, copies) = (station.selection().clone(), input.modifiers.shift());
        self.choose_track(placed_head.head.track, station);
        let kept = if copies || before.contains(&placed_head.head.id) { before } else { Selection::new() };
        station.select(&kept | &[placed_head.head.id].into());
        station.audition(placed_head.head.key, Velocity::DEFAULT);
        let (strip, x) = self.sheet.locate(placed_head.ticks.start)?;
        let grip = Point::new(x, strip.top + placed_head.at.y * self.sheet.space) - input.at;
        Some(Gesture::Move(Box::new(HeadDrag {
            placed_head,
            pressed: input.at,
            grip,
            to: None,
            reshape: Reshape::default(),
            copies,
        })))
    }

    fn corner(&self, at: Point) -> Option<(Tick, f32)> {
        let strip = self.sheet.system_at(at.y)?;
        // A head is in the box once its centre is.
        let (_, tick) = self.sheet.moment(strip, at.x + 0.1 * self.sheet.space, Pulse::SHORTEST);
        Some((tick, self.sheet.within(strip, at).y))
    }

    pub(super) fn drag(&mut self, input: &PointerInput, station: &mut Workstation) {
        let Some(mut gesture) = self.gesture.take() else { return };
        let sounded = self.sounding(&gesture);
        match &mut gesture {
            Gesture::Enter(position) => self.drag_new_note(position, input.at),
            Gesture::Move(held) if held.to.is_some() || held.pressed.distance(input.at) > DRAG_THRESHOLD => {
                self.drag_heads(held, input.at + held.grip, station);
            }
            Gesture::Move(_) => {}
            Gesture::Box(boxed) => {
                boxed.to = self.corner(input.at).unwrap_or(boxed.to);
                let began_here = self
                    .sheet
                    .system_at(input.at.y)
                    .is_some_and(|strip| strip.ticks().contains(&boxed.from.0));
                boxed.is_tall = self.viewport.is_page && !began_here;
                boxed.gather(&self.engraver);
            }
            Gesture::Erase { last, ids } => {
                // Follow the path in small steps, so that a fast drag misses no note.
                let steps = (last.distance(input.at) / 2.0).ceil().max(1.0);
                let path =
                    (1..=steps as usize).map(|step| *last + (input.at - *last) * (step as f32 / steps));
                ids.extend(
                    path.flat_map(|at| {
                        self.sheet.heads_at(at).first().map(|placed_head| placed_head.head.id)
                    }),
                );
                *last = input.at;
            }
            Gesture::Ruler { pressed, to, .. } => {
                let strip = self
                    .sheet
                    .system_at(input.at.y)
                    .filter(|_| pressed.distance(input.at) > 2.0 * DRAG_THRESHOLD);
                *to = strip.map_or(*to, |strip| self.sheet.beat_near(strip, input.at.x));
            }
            Gesture::Scroll(last) => {
                self.viewport.scroll_by(*last - input.at, &self.engraver);
                *last = input.at;
            }
        }
        if let Some(key) = self.sounding(&gesture).filter(|&key| Some(key) != sounded) {
            station.audition(key, Velocity::DEFAULT);
        }
        self.gesture = Some(gesture);
    }

    fn sounding(&self, gesture: &Gesture) -> Option<Key> {
        match gesture {
            Gesture::Enter(position) => Some(self.key_at(position)),
            Gesture::Move(held) => Some(held.key()),
            _ => None,
        }
    }

    /// Until the button is released, a new note can still be moved on its staff.
    fn drag_new_note(&self, position: &mut StaffPosition, at: Point) {
        if let Some(strip) = self.sheet.strips.iter().find(|strip| strip.ticks().contains(&position.tick)) {
            *position = self.sheet.position(strip, position.row, at, self.entry_step(), &self.engraver);
        }
    }

    fn drag_heads(&self, held: &mut HeadDrag, at: Point, station: &Workstation) {
        let (Some(pointed), placed_head) = (self.sheet.system_at(at.y), &held.placed_head) else { return };
        let (near, distance) = Sheet::row_at(self.sheet.within(pointed, at).y, &self.engraver);
        let goes_over =
            distance < CAPTURE && self.engraver.rows[near].part == self.engraver.rows[placed_head.row].part;
        let (tick, row) =
            held.to.as_ref().map_or((placed_head.ticks.start, placed_head.row), |to| (to.tick, to.row));
        let own = self.sheet.strips.iter().find(|strip| strip.ticks().contains(&tick)).unwrap_or(pointed);
        let (strip, row) = if goes_over { (pointed, near) } else { (own, row) };
        let step = if placed_head.length < self.entry_step() {
            Pulse::SIXTEENTH.min(self.entry_step())
        } else {
            self.entry_step()
        };
        let mut to = self.sheet.position(strip, row, at, step, &self.engraver);
        // Ignore small sideways movement, so that a vertical drag does not change the rhythm.
        if self
            .sheet
            .locate(placed_head.ticks.start)
            .is_some_and(|(own, x)| std::ptr::eq(own, strip) && (x - at.x).abs() < self.sheet.space)
        {
            to.tick = placed_head.ticks.start;
        }
        held.reshape = self.reshape(placed_head, &to, station);
        held.to = Some(to);
    }

    /// A single note takes the pitch of its new line. Several notes move along the scale and keep their accidentals.
    /// Time moves by the difference between notated positions, so a recorded note keeps its timing offset.
    fn reshape(&self, placed_head: &PlacedHead, to: &StaffPosition, station: &Workstation) -> Reshape {
        let steps = to.step() - placed_head.head.pitch.step;
        let is_diatonic = station.selection().len() > 1 && to.register.clef != Clef::Percussion;
        let key = if steps == 0 || is_diatonic { placed_head.head.key } else { self.key_at(to) };
        let moved = Reshape::moved(
            to.tick - placed_head.ticks.start,
            i32::from(key.get()) - i32::from(placed_head.head.key.get()),
        );
        let first = station.selection_span().map_or(placed_head.ticks.start, |span| span.start);
        let in_scale = (is_diatonic && steps != 0).then(|| (to.bar.key.into(), steps));
        Reshape { in_scale, ..moved.limited(first, station.selection_keys()) }
    }

    pub(super) fn commit(&mut self, station: &mut Workstation) {
        station.end_audition();
        let Some(gesture) = self.gesture.take() else { return };
        match (gesture.looped(), gesture) {
            (Some(range), _) => station.loop_over(range),
            (_, Gesture::Ruler { from, .. }) => station.seek(from),
            (_, Gesture::Enter(to)) => {
                station.draw_notes(to.tick, &[self.key_at(&to)], Velocity::DEFAULT, self.length(station));
            }
            (_, Gesture::Move(held)) => match (held.reshape == Reshape::default(), held.copies) {
                (true, false) if held.to.is_none() => station.select([held.placed_head.head.id].into()),
                (true, _) => {}
                (false, false) => station.reshape_selection(held.reshape),
                (false, true) => station.duplicate_selection(held.reshape),
            },
            (_, Gesture::Box(boxed)) => station.select(boxed.ids),
            (_, Gesture::Erase { ids, .. }) => station.erase(&ids),
            (_, Gesture::Scroll(_)) => {}
        }
    }
}
