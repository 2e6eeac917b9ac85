//! Piano roll gestures. Each is previewed while it lasts, and ends in at most one edit.

use super::{
    EditTool, PianoRoll, Region,
    expression::{ExpressionStroke, SlideDrag},
    lanes,
};
use crate::{
    app::{Reshape, Workstation, scale::Scale},
    midi::{Key, Velocity},
    song::{
        Dimension, EventBody, EventId, Note, Selection, Tick, TrackId,
        grid::{Grid, Snap},
    },
    ui::{
        commands::Menu,
        lane::LaneStroke,
        widgets::surface::{PointerAction, PointerInput},
        window::Request,
    },
};
use iced::{Point, Rectangle, mouse::Button};

use std::collections::BTreeMap;

/// A press that moves less than this is a click.
const DRAG_THRESHOLD: f32 = 4.0;
const EDGE: f32 = 6.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoteGrip {
    Start,
    Middle,
    End,
}

/// A note under the pointer.
#[derive(Clone)]
pub struct NoteHit {
    pub track: TrackId,
    pub id: EventId,
    pub tick: Tick,
    pub note: Note,
    pub grip: NoteGrip,
}

pub enum Gesture {
    Draw {
        tick: Tick,
        key: Key,
        length: Tick,
        from: Option<Point>,
    },
    Reshape(NoteDrag),
    Box {
        from: (Tick, Key),
        to: (Tick, Key),
        kept: Selection,
    },
    /// A right click that erases nothing and does not move from `from` opens the context menu.
    Erase {
        last: Point,
        ids: Selection,
        from: Option<Point>,
    },
    /// Sets the velocities or the chances of notes.
    Stems {
        stroke: LaneStroke,
        only_selected: bool,
        values: BTreeMap<EventId, u8>,
    },
    /// Holds the pointer's last step, and the key and the end of the note on each step so far.
    Paint {
        last: (Tick, Key),
        notes: BTreeMap<Tick, (Key, Tick)>,
    },
    Slide(SlideDrag),
    Expression(ExpressionStroke),
    Lane(LaneStroke),
    Play(Key),
    Scroll(Point),
}

/// A drag of the selection by one of its notes.
pub struct NoteDrag {
    pub hit: NoteHit,
    /// The press position, until the pointer has moved beyond the drag threshold.
    from: Option<Point>,
    grabbed_at: Tick,
    /// The selection's first tick and its keys, which limit a move.
    room: (Tick, Option<(Key, Key)>),
    pub reshape: Reshape,
    pub copies: bool,
    /// The selected drums, which keep their keys while pitched notes move.
    pub drums: Selection,
}

impl Gesture {
    /// Whether the view scrolls when this gesture reaches an edge.
    pub fn scrolls(&self) -> bool {
        matches!(
            self,
            Self::Draw { .. } | Self::Reshape(_) | Self::Box { .. } | Self::Paint { .. } | Self::Slide(_)
        )
    }
}

/// Whether a press has become a drag. Once it has, `from` is cleared and it stays a drag.
fn has_moved(from: &mut Option<Point>, at: Point) -> bool {
    from.take_if(|from| from.distance(at) > DRAG_THRESHOLD);
    from.is_none()
}

impl PianoRoll {
    pub(super) fn grid_for<'a>(&self, input: &PointerInput, station: &'a Workstation) -> Grid<'a> {
        Grid { snap: if input.modifiers.alt() { Snap::Off } else { self.snap() }, ..self.grid(station) }
    }

    /// The notes that intersect `area`, in painting order.
    fn notes_in<'a>(
        &'a self,
        area: Rectangle,
        station: &'a Workstation,
    ) -> impl Iterator<Item = (TrackId, Tick, EventId, &'a Note, Rectangle)> + 'a {
        let span = self.viewport.time.tick(area.x - DRAG_THRESHOLD)
            ..self.viewport.time.tick(area.x + area.width + 1.0) + Tick(1);
        let notes = station
            .edited_tracks()
            .into_iter()
            .flat_map(move |track| track.notes(span.clone()).map(|own| (track.id, own)));
        notes
            .map(|(track, (tick, event, note))| {
                (track, tick, event.id, note, self.viewport.bounds(tick, note))
            })
            .filter(move |(.., bounds)| bounds.intersects(&area))
    }

    pub(super) fn hit(&self, at: Point, station: &Workstation) -> Option<NoteHit> {
        let under = self.notes_in(Rectangle::new(at, (0.01, 0.01).into()), station);
        let (track, tick, id, note, bounds) =
            under.max_by_key(|(_, _, id, ..)| station.selection().contains(id))?;
        let edge = EDGE.min(bounds.width / 4.0);
        let grip = match at.x - bounds.x {
            into if into > bounds.width - edge => NoteGrip::End,
            into if into < edge && bounds.width > 3.0 * EDGE => NoteGrip::Start,
            _ => NoteGrip::Middle,
        };
        Some(NoteHit { track, id, tick, note: note.clone(), grip })
    }

    pub(super) fn begin(
        &mut self,
        region: Region,
        input: &PointerInput,
        station: &mut Workstation,
    ) -> Option<Gesture> {
        let (tick, key) = (self.viewport.time.tick(input.at.x), self.viewport.key_at(input.at.y));
        station.current_track()?;
        match (region, input.act) {
            (_, PointerAction::Press(Button::Middle)) => return Some(Gesture::Scroll(input.at)),
            (Region::Keys, _) => {
                station.audition(key, Velocity::DEFAULT);
                return Some(Gesture::Play(key));
            }
            (Region::Lane(lane), _) => {
                let stroke = LaneStroke::begin(lane, input, &self.viewport.time, station);
                return Some(match lane.dimension() {
                    Some(dimension) => Gesture::Expression(ExpressionStroke::new(stroke, dimension)),
                    None if lane.has_stems() => {
                        let only_selected = lanes::is_on_selected_stem(input.at.x, &self.viewport, station);
                        Gesture::Stems { stroke, only_selected, values: BTreeMap::new() }
                    }
                    None => Gesture::Lane(stroke),
                });
            }
            _ if self.tool == EditTool::Slide && !input.modifiers.command() => {
                return self.begin_slide(input, station);
            }
            _ if input.act == PointerAction::Press(Button::Right) || self.tool == EditTool::Erase => {
                return Some(Gesture::Erase {
                    last: input.at,
                    ids: Selection::new(),
                    from: Some(input.at).filter(|_| input.act == PointerAction::Press(Button::Right)),
                });
            }
            _ => {}
        }
        match self.hit(input.at, station) {
            Some(hit) if input.modifiers.command() => {
                station.select(station.selection() ^ &[hit.id].into());
                None
            }
            Some(hit) => Some(self.grab(hit, input, station)),
            None if input.modifiers.command()
                || (self.tool == EditTool::Select && input.act != PointerAction::DoublePress) =>
            {
                let kept =
                    if input.modifiers.shift() { station.selection().clone() } else { Selection::new() };
                Some(Gesture::Box { from: (tick, key), to: (tick, key), kept })
            }
            None if self.tool == EditTool::Paint => {
                station.audition(key, self.last_note.1);
                Some(Gesture::Paint {
                    last: (self.step_grid(station).floor(tick), key),
                    notes: BTreeMap::new(),
                })
            }
            None => {
                let (key, (quarters, velocity)) =
                    (self.snapping_scale(station).map_or(key, |scale| scale.nearest(key)), self.last_note);
                let length =
                    Tick((quarters * station.song().division.quarter().0 as f64).round() as i64).max(Tick(1));
                // Limit drum notes to a sixteenth: a length from another track would extend the clip past its pattern.
                let length = if station.plays_drums() {
                    length.min(Tick(station.song().division.quarter().0 / 4).max(Tick(1)))
                } else {
                    length
                };
                station.audition_chord(&self.chord_on(key, station), velocity);
                Some(Gesture::Draw {
                    tick: self.grid_for(input, station).floor(tick),
                    key,
                    length,
                    from: Some(input.at),
                })
            }
        }
    }

    /// The grid that is shown, whether or not snapping is on.
    pub fn step_grid<'a>(&self, station: &'a Workstation) -> Grid<'a> {
        Grid { snap: self.snap, ..self.grid(station) }
    }

    /// A right click removes a note's slide.
    fn begin_slide(&self, input: &PointerInput, station: &mut Workstation) -> Option<Gesture> {
        let hit = self.hit(input.at, station)?;
        station.select([hit.id].into());
        if input.act == PointerAction::Press(Button::Right) {
            station.edit("Remove slide", |editor| {
                editor.change_note(hit.id, |note| note.set_expression(Dimension::Pitch, .., []))
            });
            return None;
        }
        Some(Gesture::Slide(SlideDrag::new(
            hit,
            self.viewport.time.tick(input.at.x),
            self.grid_for(input, station),
        )))
    }

    /// Puts a note on each step that the pointer has crossed since `last`, unless that key has one there.
    fn paint_to(
        &self,
        (tick, key): (Tick, Key),
        last: &mut (Tick, Key),
        notes: &mut BTreeMap<Tick, (Key, Tick)>,
        station: &Workstation,
    ) {
        let (grid, key) =
            (self.step_grid(station), self.snapping_scale(station).map_or(key, |scale| scale.nearest(key)));
        // A drum is painted along its own row, however unsteady the hand.
        let now = (grid.floor(tick), if station.plays_drums() { last.1 } else { key });
        let (from, _) = std::mem::replace(last, now);
        let steps = std::iter::successors(Some(from.min(now.0)), |&step| Some(grid.next(step)));
        for step in
            steps.take_while(|&step| step <= from.max(now.0)).filter(|&step| step != from || step == now.0)
        {
            let mut there =
                station.current_track().into_iter().flat_map(|track| track.notes(step..grid.next(step)));
            if !there.any(|(start, _, note)| note.key == now.1 && start + note.length > step) {
                notes.insert(step, (now.1, grid.next(step)));
            }
        }
    }

    pub(super) fn chord_on(&self, key: Key, station: &Workstation) -> Vec<Key> {
        if station.plays_drums() { vec![key] } else { self.chord.on(key, self.scale(station)) }
    }

    fn grab(&mut self, hit: NoteHit, input: &PointerInput, station: &mut Workstation) -> Gesture {
        let copies = input.modifiers.shift();
        station.choose_edited_track(hit.track);
        if !station.selection().contains(&hit.id) {
            let kept = if copies { station.selection().clone() } else { Selection::new() };
            station.select(&kept | &[hit.id].into());
        }
        station.audition(hit.note.key, hit.note.velocity);
        Gesture::Reshape(NoteDrag {
            from: Some(input.at),
            grabbed_at: self.viewport.time.tick(input.at.x),
            room: (station.selection_span().map_or(hit.tick, |span| span.start), station.selection_keys()),
            reshape: Reshape::default(),
            copies,
            drums: station.drums_among_pitched_notes(),
            hit: NoteHit { grip: if copies { NoteGrip::Middle } else { hit.grip }, ..hit },
        })
    }

    pub(super) fn drag(&mut self, input: &PointerInput, station: &mut Workstation) {
        let Some(mut gesture) = self.gesture.take() else { return };
        let pointed = (self.viewport.time.tick(input.at.x), self.viewport.key_at(input.at.y));
        let (grid, sounded) = (self.grid_for(input, station), sounding(&gesture));
        match &mut gesture {
            Gesture::Draw { tick, length, from, .. } => {
                if has_moved(from, input.at) {
                    *length = (grid.nearest(pointed.0) - *tick).max(grid.step(*tick));
                }
            }
            Gesture::Reshape(dragged) => {
                if has_moved(&mut dragged.from, input.at) {
                    dragged.follow(pointed, grid, self.snapping_scale(station));
                }
            }
            Gesture::Box { to, .. } => *to = pointed,
            Gesture::Erase { last, ids, from } => {
                has_moved(from, input.at);
                // Follow the path in small steps, so that a fast drag misses no note and a diagonal one erases no
                // extra.
                let steps = (last.distance(input.at) / DRAG_THRESHOLD).ceil().max(1.0);
                for step in 1..=steps as usize {
                    let at = *last + (input.at - *last) * (step as f32 / steps);
                    if Rectangle::with_size(input.bounds.size()).contains(at) {
                        ids.extend(
                            self.notes_in(Rectangle::new(at, (0.01, 0.01).into()), station)
                                .map(|(_, _, id, ..)| id),
                        );
                    }
                }
                *last = input.at;
            }
            Gesture::Stems { stroke, only_selected, values } => {
                stroke.extend(input);
                *values = lanes::stem_values(stroke, *only_selected, &self.viewport, station);
            }
            Gesture::Paint { last, notes } => self.paint_to(pointed, last, notes, station),
            Gesture::Slide(slide) if input.act == PointerAction::Drag => {
                slide.follow(pointed.0, self.viewport.pitch_at(input.at.y), grid)
            }
            Gesture::Slide(_) => {}
            Gesture::Expression(own) => {
                own.stroke.extend(input);
                own.update(&self.viewport.time, grid, station);
            }
            Gesture::Lane(stroke) => stroke.extend(input),
            Gesture::Play(key) => *key = pointed.1,
            Gesture::Scroll(last) => {
                self.viewport.scroll_by(last.x - input.at.x, last.y - input.at.y);
                *last = input.at;
            }
        }
        if let Some((key, velocity)) = sounding(&gesture).filter(|&now| Some(now) != sounded) {
            station.audition(key, velocity);
        }
        self.gesture = Some(gesture);
    }

    pub(super) fn commit(&mut self, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        station.end_audition();
        let quarter = station.song().division.quarter().0 as f64;
        match self.gesture.take() {
            Some(Gesture::Draw { tick, key, length, .. }) => {
                station.draw_notes(tick, &self.chord_on(key, station), self.last_note.1, length);
                if !station.plays_drums() {
                    self.last_note.0 = length.0 as f64 / quarter;
                }
            }
            Some(Gesture::Reshape(NoteDrag { mut hit, from, reshape, copies, .. })) => {
                match (from, copies) {
                    (Some(_), false) => station.select([hit.id].into()),
                    (None, false) => station.reshape_selection(reshape),
                    (None, true) if reshape != Reshape::default() => station.duplicate_selection(reshape),
                    _ => {}
                }
                reshape.apply(&mut hit.tick, &mut hit.note);
                self.last_note = (hit.note.length.0 as f64 / quarter, hit.note.velocity);
            }
            Some(Gesture::Box { from, to, kept }) => {
                let notes = station
                    .edited_tracks()
                    .into_iter()
                    .flat_map(|track| track.notes(from.0.min(to.0)..from.0.max(to.0) + Tick(1)));
                let boxed = notes
                    .filter(|(tick, _, note)| is_boxed(from, to, *tick, note))
                    .map(|(_, event, _)| event.id);
                station.select(boxed.chain(kept).collect());
            }
            Some(Gesture::Erase { ids, from, .. }) if ids.is_empty() => {
                return from.map(|_| Request::Menu(Menu::Notes, input.window_position()));
            }
            Some(Gesture::Erase { ids, .. }) => station.erase(&ids),
            Some(Gesture::Stems { stroke, values, .. }) => station.set_note_values(stroke.lane(), &values),
            Some(Gesture::Paint { notes, .. }) => {
                let channel = station.current_track()?.channel?;
                let chords = notes.iter().flat_map(|(&tick, &(key, end))| {
                    self.chord_on(key, station).into_iter().map(move |key| (tick, key, end))
                });
                let events = chords.map(|(tick, key, end)| {
                    (tick, EventBody::Note(Note::new(channel, key, self.last_note.1, end - tick)))
                });
                station.insert("Paint notes", events.collect());
            }
            Some(Gesture::Slide(slide)) => slide.commit(station),
            Some(Gesture::Expression(own)) => own.commit(station),
            Some(Gesture::Lane(stroke)) => {
                let (timeline, Grid { snap, swing, quarter, .. }) =
                    (std::sync::Arc::clone(station.document().timeline()), self.grid_for(input, station));
                stroke.commit(
                    &self.viewport.time,
                    &|tick| Grid { snap, swing, quarter, timeline: &timeline }.nearest(tick),
                    station,
                );
            }
            Some(Gesture::Play(_) | Gesture::Scroll(_)) | None => {}
        }
        None
    }

    pub(super) fn sounding_key(&self) -> Option<Key> {
        sounding(self.gesture.as_ref()?).map(|(key, _)| key)
    }
}

impl NoteDrag {
    fn follow(&mut self, (tick, key): (Tick, Key), grid: Grid, scale: Option<Scale>) {
        let NoteHit { tick: start, ref note, grip, .. } = self.hit;
        let (by, shortest) = (tick - self.grabbed_at, grid.step(start));
        let to_line = |edge: Tick| grid.nearest(edge + by) - edge;
        self.reshape = match grip {
            NoteGrip::Start => Reshape { start: to_line(start), shortest, ..Default::default() },
            NoteGrip::End => Reshape { end: to_line(start + note.length), shortest, ..Default::default() },
            NoteGrip::Middle => {
                let semitones = i32::from(key.get()) - i32::from(note.key.get());
                let moved =
                    Reshape::moved(grid.whole_steps(start, by), semitones).limited(self.room.0, self.room.1);
                let degrees = |scale: Scale| {
                    scale.degree_of(scale.nearest(note.key.transposed(moved.semitones)))
                        - scale.degree_of(scale.nearest(note.key))
                };
                scale.map(|scale| (scale, degrees(scale))).map_or(moved, |steps| Reshape {
                    semitones: 0,
                    in_scale: Some(steps).filter(|steps| steps.1 != 0),
                    ..moved
                })
            }
        };
    }
}

/// The note that a gesture auditions.
fn sounding(gesture: &Gesture) -> Option<(Key, Velocity)> {
    match gesture {
        Gesture::Play(key) | Gesture::Draw { key, .. } | Gesture::Paint { last: (_, key), .. } => {
            Some((*key, Velocity::DEFAULT))
        }
        Gesture::Reshape(NoteDrag { hit, reshape, .. }) => {
            Some((reshape.key_of(hit.note.key), hit.note.velocity))
        }
        _ => None,
    }
}

pub fn is_boxed(from: (Tick, Key), to: (Tick, Key), tick: Tick, note: &Note) -> bool {
    let in_time = tick <= from.0.max(to.0) && tick + note.length.max(Tick(1)) > from.0.min(to.0);
    in_time && (from.1.min(to.1)..=from.1.max(to.1)).contains(&note.key)
}
