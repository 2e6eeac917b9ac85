//! Clip gestures. Each is previewed while it lasts, and ends in at most one edit.

use super::{ROW_HEIGHT, Tracks, lanes};
use crate::{
    app::{Workstation, arrangement::Picked},
    song::{Clip, ClipId, Tick, Track},
    ui::{
        commands::Menu,
        widgets::surface::{Act, Input},
        window::Request,
    },
};
use iced::{
    Point,
    mouse::{Button, Interaction},
};

const LOOP_HINT: &str = "Drag to loop the clip; editing one repeat changes them all · the lower corner trims";
const TRIM_HINT: &str = "Drag to trim; trimmed content is kept · the upper right corner loops";
const CLIP_HINT: &str = "Drag to move · Shift-drag to copy · Ctrl-drag to select a time range · double-click to edit · right-click for more";
const LANE_HINT: &str = "Double-click for a new clip · drag to select a time range · Ctrl-wheel to zoom";

const EDGE: f32 = 7.0;
const SLACK: f32 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grip {
    Middle,
    Start,
    End,
    Loop,
    /// A time range is being selected.
    Stretch,
}

#[derive(Clone, Copy)]
pub struct Drag {
    pub grip: Grip,
    clip: Option<ClipId>,
    /// The press position, until the pointer has moved beyond the drag threshold.
    pressed: Option<Point>,
    /// The tick and the row that were pressed, and the edge that snaps.
    from: (Tick, usize, Tick),
    pub by: Tick,
    pub rows: isize,
    pub copies: bool,
}

impl Tracks {
    /// The topmost clip at `at`, and the part of it that a press would grab.
    fn clip_at<'a>(&self, at: Point, station: &'a Workstation) -> Option<(&'a Clip, Grip)> {
        let (top, track): (f32, &Track) = self.row_at(at.y, station)?;
        let (clip, bounds) = track
            .stacked_clips()
            .map(|clip| (clip, lanes::bounds(clip.span.clone(), top, &self.axis)))
            .rfind(|(_, own)| (own.x..own.x + own.width).contains(&at.x))?;
        let grip = match (at.x - bounds.x, EDGE.min(bounds.width / 4.0)) {
            (into, edge)
                if into > bounds.width - edge && at.y < top + ROW_HEIGHT / 2.0 && clip.audio.is_none() =>
            {
                Grip::Loop
            }
            (into, edge) if into > bounds.width - edge => Grip::End,
            (into, edge) if into < edge => Grip::Start,
            _ => Grip::Middle,
        };
        Some((clip, grip))
    }

    pub(super) fn press_lanes(&mut self, input: &Input, station: &mut Workstation) -> Option<Request> {
        let (tick, hit) = (
            self.axis.tick(input.at.x),
            self.clip_at(input.at, station).map(|(clip, grip)| (clip.id, clip.span.clone(), grip)),
        );
        let Some(track) = self.row_at(input.at.y, station).map(|(_, track)| track.id) else {
            station.pick(Picked::default());
            return None;
        };
        station.choose_track(track);
        let is_held = match (station.picked(), &hit) {
            (Picked::Stretch(span, tracks), _) => span.contains(&tick) && tracks.contains(&track),
            (Picked::Clips(clips), hit) => hit.as_ref().is_some_and(|hit| clips.contains(&hit.0)),
        };
        if !is_held && !input.modifiers.command() {
            station.pick(Picked::Clips(hit.iter().map(|hit| hit.0).collect()));
        }
        let (grip, edge) = match (input.act, &hit) {
            (Act::Press(Button::Right), _) => return Some(Request::Menu(Menu::Clip, input.in_window_at())),
            (Act::DoublePress, None) if station.current_track()?.is_audio() => {
                return Some(Request::Run(crate::ui::commands::Command::ImportAudio));
            }
            (Act::DoublePress, Some((_, span, _))) => return Some(Request::FitNotes(span.clone())),
            (Act::DoublePress, None) => {
                station.add_clip(track, tick);
                return station.picked_span().map(Request::FitNotes);
            }
            _ if input.modifiers.command() || (hit.is_none() && !is_held) => {
                (Grip::Stretch, self.axis.snapped(tick, input, station))
            }
            (_, Some((_, span, grip))) if matches!(station.picked(), Picked::Clips(_)) => {
                (*grip, if matches!(grip, Grip::End | Grip::Loop) { span.end } else { span.start })
            }
            _ => (Grip::Middle, station.picked_span()?.start),
        };
        let from = (tick, self.row_number(input.at.y, station), edge);
        self.drag = Some(Drag {
            grip,
            clip: hit.map(|hit| hit.0),
            pressed: Some(input.at),
            from,
            by: Tick::ZERO,
            rows: 0,
            copies: input.modifiers.shift(),
        });
        None
    }

    pub(super) fn drag_clips(&mut self, input: &Input, station: &mut Workstation) {
        let Some(mut drag) = self.drag else { return };
        drag.pressed.take_if(|pressed| pressed.distance(input.at) > SLACK);
        let (tick, row, (pressed, first_row, edge)) =
            (self.axis.tick(input.at.x), self.row_number(input.at.y, station), drag.from);
        let snapped = |tick: Tick| self.axis.snapped(tick.max(Tick::ZERO), input, station);
        match drag.grip {
            _ if drag.pressed.is_some() => {}
            Grip::Stretch => {
                let (to, rows) = (snapped(tick), station.rows());
                let tracks = rows.get(first_row.min(row)..=first_row.max(row)).unwrap_or_default().into();
                station.pick(if to == edge {
                    Picked::default()
                } else {
                    Picked::Stretch(edge.min(to)..edge.max(to), tracks)
                });
            }
            // Move by whole grid steps, so that an off-grid clip keeps its offset.
            Grip::Middle => {
                (drag.by, drag.rows) = station.limit_move(
                    snapped(snapped(edge) + tick - pressed) - snapped(edge),
                    row as isize - first_row as isize,
                )
            }
            _ => drag.by = snapped(edge + tick - pressed) - edge,
        }
        self.drag = Some(drag);
    }

    pub(super) fn drop_clips(&mut self, station: &mut Workstation) -> Option<Request> {
        let (Drag { grip, clip, pressed, from, by, rows, copies }, clips) =
            (self.drag.take()?, station.picked_clips());
        match (grip, pressed) {
            (Grip::Stretch, Some(_)) => station.pick(Picked::Clips(&clips ^ &clip.into_iter().collect())),
            (_, Some(_)) => station.pick(Picked::Clips(clip.into_iter().collect())),
            (Grip::Middle, None) => station.move_picked(by, rows, copies),
            _ if by == Tick::ZERO => {}
            (Grip::Start, None) => {
                station.edit("Trim clips", |editor| editor.trim_clips(&clips, by, Tick::ZERO))
            }
            (Grip::End, None) => {
                station.edit("Trim clips", |editor| editor.trim_clips(&clips, Tick::ZERO, by))
            }
            (Grip::Loop, None) => station.edit("Loop clips", |editor| editor.loop_clips(&clips, by)),
            (Grip::Stretch, None) => {}
        }
        pressed.map(|_| Request::ShowNotes(from.0))
    }

    fn grip_at(&self, at: Point, station: &Workstation) -> Option<Grip> {
        self.drag.map(|drag| drag.grip).or_else(|| Some(self.clip_at(at, station)?.1))
    }

    pub(super) fn lanes_pointer(&self, at: Point, station: &Workstation) -> Interaction {
        match self.grip_at(at, station) {
            _ if self.handle_at(at, station).is_some() => Interaction::Grab,
            Some(Grip::Middle) if self.drag.is_some_and(|drag| drag.copies) => Interaction::Copy,
            Some(Grip::Middle) => Interaction::Move,
            Some(Grip::Start | Grip::End) => Interaction::ResizingHorizontally,
            Some(Grip::Loop) => Interaction::Alias,
            Some(Grip::Stretch) | None => Interaction::Text,
        }
    }

    pub(super) fn lanes_hint(&self, at: Point, station: &Workstation) -> String {
        let place = |tick| station.timeline().meter.position(tick);
        match (self.drag.filter(|drag| drag.pressed.is_none()), self.grip_at(at, station), station.picked()) {
            (Some(Drag { grip: Grip::Stretch, .. }), _, Picked::Stretch(span, _)) => {
                format!("{} to {}", place(span.start), place(span.end))
            }
            (Some(drag), ..) => {
                format!("To {} · Alt to ignore the grid · Escape to cancel", place(drag.from.2 + drag.by))
            }
            (_, Some(Grip::Loop), _) => LOOP_HINT.into(),
            (_, Some(Grip::Start | Grip::End), _) => TRIM_HINT.into(),
            (_, Some(_), _) => CLIP_HINT.into(),
            _ => LANE_HINT.into(),
        }
    }
}
