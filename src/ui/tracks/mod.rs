//! The track view: a header and a lane of clips for each track that makes sound, and for each group.

mod audio;
mod clips;
mod header;
mod lanes;
mod rows;
mod view;

use super::{
    automation::gesture::{self as lane_gesture, LaneGesture},
    commands::{Command, Menu},
    entry::{EntryTarget, InlineEntry},
    flags::{self, FlagRow, Flags},
    knob,
    lane::{self, LaneStroke},
    routing,
    ruler::{self, Ruler},
    time_axis::TimeAxis,
    widgets::{
        paint::area,
        scroll_bar::VerticalScroll,
        surface::{PointerAction, PointerInput},
    },
    window::Request,
};
use crate::{
    app::{Workstation, lanes::ControllerLane},
    song::{MetaKind, Tick, Track, TrackId, TrackMix},
};
use header::HeaderControl;
use iced::{Point, Rectangle, Vector, mouse::Button};
use rows::row_of;
use std::collections::BTreeSet;

const MARKER_HINT: &str = "Markers: double-click to add or rename · drag to move · right-click to remove";
const SIGNATURE_HINT: &str =
    "Time signatures and keys: double-click to add or change · drag to move · right-click to remove";
const TAKE_HINT: &str = "Click for the next take (T) · Track > Takes can delete the others";

pub use header::WIDTH as HEADER_WIDTH;

const ROW_HEIGHT: f32 = 44.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Ruler,
    Tempo,
    Headers,
    Lanes,
    Across,
    Down,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, PointerInput),
    Run(Command),
}

enum Gesture {
    /// A drag of the fader or the pan knob.
    Adjust {
        id: TrackId,
        part: HeaderControl,
        from: Point,
        before: TrackMix,
    },
    /// A track being dragged to this row.
    Reorder(TrackId, usize),
    Tempo(LaneStroke),
    Audio(audio::AudioHandleDrag),
    Scroll(Point),
}

#[derive(Default)]
pub struct TrackView {
    pub axis: TimeAxis,
    pub shows_tempo: bool,
    rows: VerticalScroll,
    ruler: Ruler,
    flags: Flags,
    gesture: Option<Gesture>,
    drag: Option<clips::ClipDrag>,
    lane_gesture: Option<LaneGesture>,
    /// The strips whose automation lanes are shown below them.
    unfolded: BTreeSet<TrackId>,
    /// The latest pointer input, or `None` once the pointer has left.
    pointer: Option<(Region, PointerInput)>,
    /// The top left corner of the headers, in window coordinates.
    origin: Vector,
}

fn band_of(region: Region) -> FlagRow {
    if region == Region::Ruler { FlagRow::Markers } else { FlagRow::Signatures }
}

impl TrackView {
    /// Shows the whole song, or the first 16 bars of a short one.
    pub fn fit(&mut self, station: &Workstation) {
        let end = station.song().end().max(station.timeline().meter.bar(16).span.end);
        self.axis.show(Tick::ZERO..end + Tick(end.0 / 50));
    }

    fn part_at<'a>(&self, at: Point, station: &'a Workstation) -> Option<(&'a Track, HeaderControl)> {
        self.row_at(at.y, station)
            .map(|(top, track)| (track, HeaderControl::at(at - Vector::new(0.0, top), track, station)))
    }

    fn current_top(&mut self, station: &Workstation) -> Option<f32> {
        self.reveal_current(station);
        Some(self.top_of(row_of(station.current_row()?.id, station)?, station))
    }

    /// Where the current row shows its name, in window coordinates.
    pub fn name_field(&mut self, station: &Workstation) -> Option<Rectangle> {
        Some(header::NAME_ENTRY + self.origin + Vector::new(0.0, self.current_top(station)?))
    }

    pub fn name_entry(&mut self, station: &Workstation) -> Option<InlineEntry> {
        let row = station.current_row()?;
        Some(InlineEntry::new(
            EntryTarget::TrackName(row.id),
            self.name_field(station)?,
            station.track_name(row),
        ))
    }

    fn field_at(&self, tick: Tick, y: f32) -> Rectangle {
        area(header::WIDTH + self.axis.x(tick).min(self.axis.width - 140.0).max(0.0), y, 140.0, 0.0)
            + self.origin
    }

    pub fn clip_entry(&mut self, station: &Workstation) -> Option<InlineEntry> {
        let (clips, top) = (station.selected_clips(), self.current_top(station)?);
        let (track, clip) = station.song().clips(&clips).next()?;
        let name = clip.name.clone().unwrap_or(station.track_name(track));
        Some(InlineEntry::new(EntryTarget::ClipName, self.field_at(clip.span.start, top + 14.0), name))
    }

    /// Creates the inline entry for a marker, tempo, time signature or key at the playhead.
    pub fn meta_entry(&mut self, kind: MetaKind, station: &Workstation) -> InlineEntry {
        self.shows_tempo |= kind != MetaKind::MARKER;
        flags::entry(kind, station.position(), self.field_at(station.position(), -12.0), station)
    }

    pub fn is_dragging(&self) -> bool {
        self.gesture.is_some()
            || self.drag.is_some()
            || self.lane_gesture.is_some()
            || self.flags.is_dragging()
    }

    pub fn update(&mut self, message: Message, station: &mut Workstation) -> Option<Request> {
        let (region, input) = match message {
            Message::Input(region, input) => (region, input),
            Message::Run(command) => return Some(Request::Run(command)),
        };
        if input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some((region, input));
        }
        match (region, input.act) {
            (Region::Across, _) => self.axis.drag_bar(&input, station.song()),
            (Region::Down, _) => self.rows.drag_bar(&input, self.content_height(station)),
            (Region::Headers, PointerAction::Resize) => self.origin = input.bounds.position() - Point::ORIGIN,
            (Region::Lanes, PointerAction::Resize) => {
                (self.axis.width, self.rows.height) = (input.bounds.width, input.bounds.height)
            }
            (Region::Ruler | Region::Tempo, _) if self.is_for_flags(region, &input, station) => {
                return self.flags.update(band_of(region), &input, &self.axis, station).map(Request::Type);
            }
            (Region::Ruler, _) => return self.ruler.update(&input, &mut self.axis, station),
            (_, PointerAction::Wheel(delta)) => {
                let down = self.axis.wheel(delta, &input, station.song());
                self.rows.scroll_by(down, self.content_height(station));
            }
            (_, PointerAction::Press(_) | PointerAction::DoublePress) => {
                return self.press(region, &input, station);
            }
            (_, PointerAction::Drag) => self.drag(&input, station),
            (_, PointerAction::Release) => return self.release(&input, station),
            _ => {}
        }
        None
    }

    fn is_for_flags(&self, region: Region, input: &PointerInput, station: &Workstation) -> bool {
        match input.act {
            PointerAction::DoublePress => input.at.y < flags::HEIGHT,
            PointerAction::Press(_) => Flags::is_over(band_of(region), input.at, &self.axis, station),
            _ => self.flags.is_dragging(),
        }
    }

    fn press(&mut self, region: Region, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        let lane =
            self.lane_at(input.at.y, station).filter(|_| input.act != PointerAction::Press(Button::Middle));
        match (region, lane) {
            (Region::Lanes, Some(lane)) => {
                return LaneGesture::press(&mut self.lane_gesture, lane, input, &self.axis, station);
            }
            (Region::Headers, Some(lane)) => return lane_gesture::press_header(&lane, input.at, station),
            _ => {}
        }
        match (region, input.act, self.takes_at(region, input.at, station)) {
            (_, PointerAction::Press(Button::Middle), _) => self.gesture = Some(Gesture::Scroll(input.at)),
            (Region::Tempo, _, _) if input.at.y < flags::HEIGHT => {}
            (Region::Tempo, PointerAction::DoublePress, _) => {
                let tick = lane::tick_at(
                    ControllerLane::Tempo,
                    input.at.x,
                    &self.axis,
                    |tick| self.axis.snapped(tick, input, station),
                    station,
                );
                return Some(Request::Type(lane::entry(ControllerLane::Tempo, tick, input, station)));
            }
            (Region::Tempo, ..) => {
                self.gesture =
                    Some(Gesture::Tempo(LaneStroke::begin(ControllerLane::Tempo, input, &self.axis, station)))
            }
            (_, PointerAction::Press(Button::Left) | PointerAction::DoublePress, Some(takes)) => {
                station.choose_track(takes.0);
                station.switch_take(takes, 1);
            }
            (Region::Lanes, PointerAction::Press(Button::Left) | PointerAction::DoublePress, _)
                if self.handle_at(input.at, station).is_some() =>
            {
                self.press_handle(input, station)
            }
            (Region::Lanes, ..) => return self.press_lanes(input, station),
            _ => return self.press_header(input, station),
        }
        None
    }

    fn press_header(&mut self, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        let (track, part) = self.part_at(input.at, station)?;
        let (id, before, is_double) =
            (track.id, station.mix_of(track), input.act == PointerAction::DoublePress);
        match (part, part.knob()) {
            (_, Some(knob)) if input.act == PointerAction::Press(Button::Right) => {
                let field = input.in_window(area(
                    input.at.x.min(header::WIDTH - 80.0),
                    input.at.y - 10.0,
                    70.0,
                    20.0,
                ));
                return knob::menu_of(&station.dial(&(id, knob))?, field, station);
            }
            _ if input.act == PointerAction::Press(Button::Right) => {
                routing::select_for_menu(id, station);
                return Some(Request::Menu(Menu::Track, input.window_position()));
            }
            (HeaderControl::Mute, _) => station.toggle_mute(id),
            (HeaderControl::Solo, _) => station.toggle_solo(id),
            (HeaderControl::Fold, _) => station.toggle_folded(id),
            (HeaderControl::Lanes, _) => return self.toggle_lanes(id, station),
            (HeaderControl::Arm, _) => station.toggle_arm(id),
            (HeaderControl::Fader, _) if is_double => {
                station.adjust_mix("Volume", id, |mix| mix.decibels = 0.0)
            }
            (HeaderControl::Pan, _) if is_double => station.adjust_mix("Pan", id, |mix| mix.pan = 0.0),
            (HeaderControl::Fader | HeaderControl::Pan, _) => {
                self.gesture = Some(Gesture::Adjust { id, part, from: input.at, before })
            }
            (HeaderControl::Name, _) if !routing::select(id, input.modifiers, station) => {}
            (HeaderControl::Name, _) if is_double => return Some(Request::Run(Command::RenameTrack)),
            (HeaderControl::Name, _) => {
                self.gesture = Some(Gesture::Reorder(id, self.row_number(input.at.y, station)));
            }
        }
        None
    }

    fn takes_at(&self, region: Region, at: Point, station: &Workstation) -> Option<(TrackId, usize)> {
        let (top, track) = self.row_at(at.y, station).filter(|_| region == Region::Lanes)?;
        Some((
            track.id,
            track.takes.iter().rposition(|takes| lanes::takes_chip(takes, top, &self.axis).contains(at))?,
        ))
    }

    fn drag(&mut self, input: &PointerInput, station: &mut Workstation) {
        if let Some(gesture) = &mut self.lane_gesture {
            return gesture.drag(input, &self.axis, station);
        }
        let (row, content) = (self.row_number(input.at.y, station), self.content_height(station));
        match &mut self.gesture {
            &mut Some(Gesture::Adjust { id, part, from, before }) => {
                let moved = (input.at - from) * if input.modifiers.shift() { 0.2 } else { 1.0 };
                station.adjust_mix(if part == HeaderControl::Pan { "Pan" } else { "Volume" }, id, |mix| {
                    *mix = header::dragged(part, before, moved)
                });
            }
            Some(Gesture::Scroll(last)) => {
                self.axis.scroll_by(last.x - input.at.x);
                self.rows.scroll_by(last.y - input.at.y, content);
                *last = input.at;
            }
            Some(Gesture::Reorder(_, to)) => *to = row,
            Some(Gesture::Tempo(stroke)) => stroke.extend(input),
            Some(Gesture::Audio(shaping)) => shaping.follow(input, &self.axis, station),
            None => self.drag_clips(input, station),
        }
    }

    fn release(&mut self, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        station.finish_step();
        self.lane_gesture = None;
        match self.gesture.take() {
            Some(Gesture::Reorder(id, _))
                if input.at.y > self.top_of(station.song().outline(true).len(), station) =>
            {
                return routing::refusal(
                    station.edit("Move track", |editor| editor.move_to_end(id)),
                    station,
                );
            }
            Some(Gesture::Reorder(id, row)) => {
                let other = station
                    .song()
                    .outline(true)
                    .get(row)
                    .map(|other| other.id)
                    .filter(|&other| other != id)?;
                return routing::refusal(
                    station.edit("Move track", |editor| editor.move_strip(id, other)),
                    station,
                );
            }
            Some(Gesture::Tempo(stroke)) => {
                let snap = self.axis.snapper(input, station);
                stroke.commit(&self.axis, &snap, station);
            }
            _ => return self.drop_clips(station),
        }
        None
    }

    /// Scrolls while a drag is held beyond an edge. Returns whether it scrolled.
    pub fn scroll_at_edges(&mut self, seconds: f32, station: &mut Workstation) -> bool {
        let is_reordering = matches!(self.gesture, Some(Gesture::Reorder(..)));
        let Some((_, input)) = self.pointer.filter(|_| self.drag.is_some() || is_reordering) else {
            return false;
        };
        let by = input.edge_scroll(seconds);
        self.axis.scroll_by(if is_reordering { 0.0 } else { by.x });
        self.rows.scroll_by(by.y, self.content_height(station));
        self.drag(&input, station);
        by != Vector::ZERO
    }

    /// Cancels the gesture. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        let was_dragging = self.is_dragging();
        if matches!(self.gesture.take(), Some(Gesture::Adjust { .. } | Gesture::Audio(_)))
            | self.lane_gesture.take().is_some()
        {
            station.abandon_step();
        }
        self.drag = None;
        self.ruler.cancel();
        self.flags.cancel();
        was_dragging
    }

    /// The track and header control being dragged or hovered.
    fn pointed<'a>(&self, station: &'a Workstation) -> Option<(&'a Track, HeaderControl)> {
        match (&self.gesture, self.pointer) {
            (&Some(Gesture::Adjust { id, part, .. }), _) => Some((station.song().track(id)?, part)),
            (None, Some((Region::Headers, input))) => self.part_at(input.at, station),
            _ => None,
        }
    }

    pub fn hint(&self, station: &Workstation) -> Option<String> {
        let (region, PointerInput { at, .. }) = self.pointer?;
        match (&self.lane_gesture, self.lane_at(at.y, station).filter(|_| !self.is_dragging()), region) {
            (Some(gesture), ..) => return Some(gesture.hint(station)),
            (_, Some(lane), Region::Lanes) => {
                return Some(lane_gesture::hint(&lane, at, &self.axis, station));
            }
            (_, Some(lane), Region::Headers) => return Some(lane_gesture::header_hint(&lane, at).into()),
            _ => {}
        }
        Some(match (self.pointed(station), &self.gesture, region) {
            (Some((track, part)), ..) => part.hint(track, station),
            (_, Some(Gesture::Tempo(stroke)), _) => stroke.hint(),
            (.., Region::Ruler) if at.y < flags::HEIGHT => MARKER_HINT.into(),
            (.., Region::Tempo) if at.y < flags::HEIGHT => SIGNATURE_HINT.into(),
            (.., Region::Ruler) => ruler::HINT.into(),
            (.., Region::Tempo) => format!("Tempo: {}", lane::hint(ControllerLane::Tempo)),
            _ if self.takes_at(region, at, station).is_some() => TAKE_HINT.into(),
            (.., Region::Lanes) => {
                self.audio_hint(at, station).unwrap_or_else(|| self.lanes_hint(at, station))
            }
            _ => return None,
        })
    }
}
