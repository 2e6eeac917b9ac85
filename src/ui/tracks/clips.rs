//! Clip gestures. Each is previewed while it lasts, and ends in at most one edit.

use super::{ROW_HEIGHT, TrackView, lanes};
use crate::{
    app::{Workstation, arrangement::ArrangementSelection},
    song::{Clip, ClipId, Role, Tick, Track, TrackId, Transfer},
    ui::{
        commands::Menu,
        widgets::surface::{PointerAction, PointerInput},
        window::Request,
    },
};
use iced::{
    Point,
    mouse::{Button, Interaction},
};
use std::ops::RangeInclusive;

const LOOP_HINT: &str = "Drag to loop the clip; editing one repeat changes them all · the lower corner trims";
const TRIM_HINT: &str = "Drag to trim; trimmed content is kept · the upper right corner loops";
const CLIP_HINT: &str = "Drag to move · Shift-drag to copy, with Ctrl for a linked copy · Ctrl-drag to select a time range · double-click to edit · right-click for more";
const LINKED_HINT: &str = "A linked clip: editing its notes changes every clip with this mark · Shift+U makes it unique · drag to move";
const LANE_HINT: &str = "Double-click for a new clip · drag to select a time range · Ctrl-wheel to zoom";
const GROUP_HINT: &str =
    "Double-click to fold or unfold the group · drag to select a time range on all its tracks";

const EDGE: f32 = 7.0;
/// The width of the handle that loops a clip.
pub const LOOP_HANDLE: f32 = 11.0;
const DRAG_THRESHOLD: f32 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClipGrip {
    Middle,
    Start,
    End,
    Loop,
    /// A time range is being selected.
    Stretch,
}

#[derive(Clone, Copy)]
pub struct ClipDrag {
    pub grip: ClipGrip,
    clip: Option<ClipId>,
    /// The press position, until the pointer has moved beyond the drag threshold.
    pressed: Option<Point>,
    /// The tick and the row that were pressed, and the edge that snaps.
    from: (Tick, usize, Tick),
    pub by: Tick,
    pub rows: isize,
    pub transfer: Transfer,
}

impl ClipDrag {
    fn new(grip: ClipGrip, clip: Option<ClipId>, from: (Tick, usize, Tick), input: &PointerInput) -> Self {
        let transfer = match (input.modifiers.shift(), input.modifiers.command()) {
            (true, true) => Transfer::Link,
            (true, false) => Transfer::Copy,
            (false, _) => Transfer::Move,
        };
        Self { grip, clip, pressed: Some(input.at), from, by: Tick::ZERO, rows: 0, transfer }
    }
}

/// The tracks of these rows from top to bottom. A folded group, or a group alone, stands for all its tracks.
fn tracks_in_rows(range: RangeInclusive<usize>, station: &Workstation) -> Vec<TrackId> {
    let (song, outline) = (station.song(), station.song().outline(true));
    let rows = outline.get(range).unwrap_or_default();
    let tracks = |row: &&Track| match row.role {
        Role::Group if row.is_folded || rows.len() == 1 => song.tracks_in(row.id),
        Role::Group => Vec::new(),
        _ => vec![row.id],
    };
    rows.iter().flat_map(tracks).collect()
}

/// How many tracks row `to` lies below row `from`. `None` if either is a group, which cannot hold clips.
fn tracks_between(from: usize, to: usize, station: &Workstation) -> Option<isize> {
    let (outline, tracks) = (station.song().outline(true), station.rows());
    let place = |row: usize| tracks.iter().position(|id| outline.get(row).is_some_and(|row| row.id == *id));
    Some(place(to)? as isize - place(from)? as isize)
}

impl TrackView {
    /// The topmost clip at `at`, and the part of it that a press would grab.
    fn clip_at<'a>(&self, at: Point, station: &'a Workstation) -> Option<(&'a Clip, ClipGrip)> {
        let (top, track): (f32, &Track) = self.row_at(at.y, station)?;
        let (clip, bounds) = track
            .stacked_clips()
            .map(|clip| (clip, lanes::bounds(clip.span.clone(), top, &self.axis)))
            .rfind(|(_, own)| (own.x..own.x + own.width).contains(&at.x))?;
        let grip = match (at.x - bounds.x, EDGE.min(bounds.width / 4.0)) {
            (into, _)
                if into > bounds.width - LOOP_HANDLE.min(bounds.width / 4.0)
                    && at.y < top + ROW_HEIGHT / 2.0
                    && clip.audio.is_none() =>
            {
                ClipGrip::Loop
            }
            (into, edge) if into > bounds.width - edge => ClipGrip::End,
            (into, edge) if into < edge => ClipGrip::Start,
            _ => ClipGrip::Middle,
        };
        Some((clip, grip))
    }

    pub(super) fn press_lanes(&mut self, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        let (tick, hit) = (
            self.axis.tick(input.at.x),
            self.clip_at(input.at, station).map(|(clip, grip)| (clip.id, clip.span.clone(), grip)),
        );
        let Some(track) = self.row_at(input.at.y, station).map(|(_, track)| track.id) else {
            station.select_in_arrangement(ArrangementSelection::default());
            let from = (tick, self.row_number(input.at.y, station), self.axis.snapped(tick, input, station));
            self.drag = Some(ClipDrag::new(ClipGrip::Stretch, None, from, input));
            return None;
        };
        station.choose_track_beside_clips(track);
        let is_group = station.current_strip().role == Role::Group;
        let is_held = match (station.arrangement_selection(), &hit) {
            (ArrangementSelection::Stretch(span, tracks), _) => {
                span.contains(&tick) && tracks.contains(&track)
            }
            (ArrangementSelection::Clips(clips), hit) => {
                hit.as_ref().is_some_and(|hit| clips.contains(&hit.0))
            }
            (ArrangementSelection::Points(..), _) => false,
        };
        let adds = input.modifiers.command() && !input.modifiers.shift();
        if !is_held && !adds {
            station.select_in_arrangement(ArrangementSelection::Clips(hit.iter().map(|hit| hit.0).collect()));
        }
        let (grip, edge) = match (input.act, &hit) {
            (PointerAction::Press(Button::Right), _) => {
                return Some(Request::Menu(Menu::Clip, input.window_position()));
            }
            (PointerAction::DoublePress, _) if is_group => {
                station.toggle_folded(track);
                return None;
            }
            (PointerAction::DoublePress, None) if station.current_track()?.is_audio() => {
                return Some(Request::Run(crate::ui::commands::Command::ImportAudio));
            }
            (PointerAction::DoublePress, Some((_, span, _))) => return Some(Request::FitNotes(span.clone())),
            (PointerAction::DoublePress, None) => {
                station.add_clip(track, tick);
                return station.selected_clip_span().map(Request::FitNotes);
            }
            _ if adds || (hit.is_none() && !is_held) => {
                (ClipGrip::Stretch, self.axis.snapped(tick, input, station))
            }
            (_, Some((_, span, grip)))
                if matches!(station.arrangement_selection(), ArrangementSelection::Clips(_)) =>
            {
                (*grip, if matches!(grip, ClipGrip::End | ClipGrip::Loop) { span.end } else { span.start })
            }
            _ => (ClipGrip::Middle, station.selected_clip_span()?.start),
        };
        let from = (tick, self.row_number(input.at.y, station), edge);
        self.drag = Some(ClipDrag::new(grip, hit.map(|hit| hit.0), from, input));
        None
    }

    pub(super) fn drag_clips(&mut self, input: &PointerInput, station: &mut Workstation) {
        let Some(mut drag) = self.drag else { return };
        drag.pressed.take_if(|pressed| pressed.distance(input.at) > DRAG_THRESHOLD);
        let (tick, row, (pressed, first_row, edge)) =
            (self.axis.tick(input.at.x), self.row_number(input.at.y, station), drag.from);
        let snapped = |tick: Tick| self.axis.snapped(tick.max(Tick::ZERO), input, station);
        match drag.grip {
            _ if drag.pressed.is_some() => {}
            ClipGrip::Stretch => {
                let (to, tracks) =
                    (snapped(tick), tracks_in_rows(first_row.min(row)..=first_row.max(row), station));
                if station.current_track().is_some_and(|track| !tracks.contains(&track.id)) {
                    tracks.last().into_iter().for_each(|&id| station.choose_track_beside_clips(id));
                }
                station.select_in_arrangement(if to == edge {
                    ArrangementSelection::default()
                } else {
                    ArrangementSelection::Stretch(edge.min(to)..edge.max(to), tracks)
                });
            }
            // Move by whole grid steps, so that an off-grid clip keeps its offset.
            ClipGrip::Middle => {
                (drag.by, drag.rows) = station.limit_move(
                    snapped(snapped(edge) + tick - pressed) - snapped(edge),
                    tracks_between(first_row, row, station).unwrap_or(drag.rows),
                )
            }
            _ => drag.by = snapped(edge + tick - pressed) - edge,
        }
        self.drag = Some(drag);
    }

    pub(super) fn drop_clips(&mut self, station: &mut Workstation) -> Option<Request> {
        let (ClipDrag { grip, clip, pressed, from, by, rows, transfer }, clips) =
            (self.drag.take()?, station.selected_clips());
        match (grip, pressed) {
            (ClipGrip::Stretch, Some(_)) => station
                .select_in_arrangement(ArrangementSelection::Clips(&clips ^ &clip.into_iter().collect())),
            (_, Some(_)) => {
                station.select_in_arrangement(ArrangementSelection::Clips(clip.into_iter().collect()))
            }
            (ClipGrip::Middle, None) => station.move_selected_clips(by, rows, transfer),
            _ if by == Tick::ZERO => {}
            (ClipGrip::Start, None) => {
                station.edit("Trim clips", |editor| editor.trim_clips(&clips, by, Tick::ZERO))
            }
            (ClipGrip::End, None) => {
                station.edit("Trim clips", |editor| editor.trim_clips(&clips, Tick::ZERO, by))
            }
            (ClipGrip::Loop, None) => station.edit("Loop clips", |editor| editor.loop_clips(&clips, by)),
            (ClipGrip::Stretch, None) => {}
        }
        if grip == ClipGrip::Stretch {
            // The piano roll shows all tracks on which something is selected.
            station.add_selected_tracks(station.selected_in_arrangement());
        }
        pressed.map(|_| Request::ShowNotes(from.0))
    }

    fn grip_at(&self, at: Point, station: &Workstation) -> Option<ClipGrip> {
        self.drag.map(|drag| drag.grip).or_else(|| Some(self.clip_at(at, station)?.1))
    }

    pub(super) fn lanes_pointer(&self, at: Point, station: &Workstation) -> Interaction {
        match self.grip_at(at, station) {
            _ if self.handle_at(at, station).is_some() => Interaction::Grab,
            Some(ClipGrip::Middle) if self.drag.is_some_and(|drag| drag.transfer != Transfer::Move) => {
                Interaction::Copy
            }
            Some(ClipGrip::Middle) => Interaction::Move,
            Some(ClipGrip::Start | ClipGrip::End) => Interaction::ResizingHorizontally,
            Some(ClipGrip::Loop) => Interaction::Alias,
            Some(ClipGrip::Stretch) | None => Interaction::Text,
        }
    }

    pub(super) fn lanes_hint(&self, at: Point, station: &Workstation) -> String {
        let place = |tick| station.timeline().meter.position(tick);
        match (
            self.drag.filter(|drag| drag.pressed.is_none()),
            self.grip_at(at, station),
            station.arrangement_selection(),
        ) {
            (Some(ClipDrag { grip: ClipGrip::Stretch, .. }), _, ArrangementSelection::Stretch(span, _)) => {
                format!("{} to {}", place(span.start), place(span.end))
            }
            (Some(drag), ..) => {
                format!("To {} · Alt to ignore the grid · Escape to cancel", place(drag.from.2 + drag.by))
            }
            (_, Some(ClipGrip::Loop), _) => LOOP_HINT.into(),
            (_, Some(ClipGrip::Start | ClipGrip::End), _) => TRIM_HINT.into(),
            _ if self.clip_at(at, station).is_some_and(|(clip, _)| clip.link.is_some()) => LINKED_HINT.into(),
            (_, Some(_), _) => CLIP_HINT.into(),
            _ if self.row_at(at.y, station).is_some_and(|(_, row)| row.role == Role::Group) => {
                GROUP_HINT.into()
            }
            _ => LANE_HINT.into(),
        }
    }
}
