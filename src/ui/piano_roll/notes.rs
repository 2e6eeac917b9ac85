//! Paints the grid and the notes, as the gesture under way would leave them.

use super::{
    PianoRoll,
    gesture::{Gesture, is_boxed},
};
use crate::{
    app::Workstation,
    midi::{Channel, Message, Velocity},
    song::{Body, Note, Tick, Track},
    ui::{
        theme,
        widgets::paint::{Paint, Pen, area},
    },
};
use iced::{Color, Point, widget::canvas::Frame};

/// Beyond this many notes in view they are plain blocks, which cost far less.
const MOST_DETAILED: usize = 1500;

/// A note as it is to be shown.
pub struct Shown {
    pub tick: Tick,
    pub note: Note,
    pub is_selected: bool,
}

impl PianoRoll {
    /// Calls `show` for each note in view, those that a drag carries last.
    pub(super) fn each_shown(&self, track: &Track, station: &Workstation, mut show: impl FnMut(Shown)) {
        let visible = self.viewport.time.visible();
        for (tick, event, &(mut note)) in track.notes(visible.clone()) {
            let mut is_selected = station.selection().contains(&event.id);
            match &self.gesture {
                Some(Gesture::Erase { ids, .. }) if ids.contains(&event.id) => continue,
                Some(Gesture::Reshape(dragged)) if is_selected && !dragged.copies => continue,
                Some(Gesture::Reshape(_) | Gesture::Draw { .. }) => is_selected = false,
                Some(Gesture::Box { from, to, kept }) => {
                    is_selected = kept.contains(&event.id) || is_boxed(*from, *to, tick, &note)
                }
                Some(Gesture::Velocity(stroke)) => {
                    note.velocity = stroke.velocities.get(&event.id).copied().unwrap_or(note.velocity)
                }
                _ => {}
            }
            show(Shown { tick, note, is_selected });
        }
        match self.gesture {
            Some(Gesture::Reshape(ref dragged)) => {
                let reshape = dragged.reshape;
                let reach =
                    visible.start - reshape.end.max(Tick::ZERO)..visible.end - reshape.start.min(Tick::ZERO);
                for (mut tick, _, &(mut note)) in
                    track.notes(reach).filter(|(_, event, _)| station.selection().contains(&event.id))
                {
                    reshape.apply(&mut tick, &mut note);
                    show(Shown { tick, note, is_selected: true });
                }
            }
            Some(Gesture::Draw { tick, key, length, .. }) => {
                show(Shown {
                    tick,
                    note: Note::new(Channel::FIRST, key, self.last_note.1, length),
                    is_selected: true,
                });
            }
            _ => {}
        }
    }

    pub(super) fn paint_notes(&self, frame: &mut Frame, station: &Workstation) {
        self.paint_grid(frame, station);
        let Some(track) = station.current_track() else {
            return Pen::new(theme::TEXT_SIZE, theme::MUTED).centred().write(
                frame,
                frame.center(),
                "Add a track to draw notes on.",
            );
        };
        let colour = theme::track_colour(track.colour);
        if track.notes(self.viewport.time.visible()).nth(MOST_DETAILED).is_some() {
            self.paint_crowd(frame, track, station, colour);
        } else {
            self.each_shown(track, station, |shown| self.paint_note(frame, &shown, colour, station));
        }
        self.paint_lone_notes(frame, track, colour);
        if let Some(Gesture::Box { from, to, .. }) = self.gesture {
            let (time, top) = (&self.viewport.time, self.viewport.top_of(from.1.max(to.1)));
            let (left, bottom) = (
                time.x(from.0.min(to.0)),
                self.viewport.top_of(from.1.min(to.1)) + self.viewport.key_height(),
            );
            let bounds = area(left, top, (time.x(from.0.max(to.0)) - left).max(2.0), bottom - top);
            frame.block(bounds, theme::TEXT.scale_alpha(0.07));
            frame.outline(bounds, 2.0, theme::MUTED);
        }
    }

    fn paint_grid(&self, frame: &mut Frame, station: &Workstation) {
        let (viewport, grid) = (&self.viewport, self.grid(station));
        frame.clear(theme::PANEL);
        for key in viewport.visible_keys().filter(|key| key.is_black()) {
            frame.block(area(0.0, viewport.top_of(key), frame.width(), viewport.key_height()), theme::WELL);
        }
        let visible = viewport.time.visible();
        let mut line = grid.floor(visible.start);
        while line < visible.end && viewport.time.pixels(grid.exact_step(line)) >= 7.0 {
            frame.upright(viewport.time.x(line), theme::FAINT_LINE);
            line = grid.nearest(line + grid.step(line)).max(line + Tick(1));
        }
        for key in viewport.visible_keys().filter(|key| matches!(key.pitch_class(), 0 | 5)) {
            frame.level(
                viewport.top_of(key) + viewport.key_height() - 1.0,
                if key.pitch_class() == 0 { theme::LINE } else { theme::WELL },
            );
        }
        viewport.time.paint_lines(frame, station.timeline(), 0.0);
    }

    fn paint_note(
        &self,
        frame: &mut Frame,
        Shown { tick, note, is_selected }: &Shown,
        colour: Color,
        station: &Workstation,
    ) {
        let bounds = self.viewport.bounds(*tick, note);
        if bounds.y < -bounds.height || bounds.y > frame.height() {
            return;
        }
        // The dark edge parts a note from one that it overlaps.
        frame.rounded(
            area(bounds.x, bounds.y - 1.0, bounds.width + 1.0, bounds.height + 1.0),
            3.0,
            theme::WELL,
        );
        let face = area(bounds.x + 1.0, bounds.y, bounds.width - 1.0, bounds.height - 1.0);
        frame.rounded(face, 2.5, note_colour(colour, note.velocity, *is_selected));
        let name = note.key.name(station.timeline().prefers_flats(*tick));
        let x = face.x.max(0.0) + 3.0;
        let fits =
            x + 6.2 * name.len() as f32 <= (face.x + face.width).min(frame.width()) && bounds.height >= 11.0;
        if fits && !station.plays_drums() {
            Pen::new(9.0, theme::WELL).bold().write(frame, Point::new(x, face.center_y()), name);
        }
    }

    /// Notes that meet on the screen are joined, so a million cost no more shapes than there are pixels.
    fn paint_crowd(&self, frame: &mut Frame, track: &Track, station: &Workstation, colour: Color) {
        let mut strokes = [[None::<iced::Rectangle>; 128]; 2];
        let colours = [colour, theme::SELECTED_NOTE];
        self.each_shown(track, station, |Shown { tick, note, is_selected }| {
            let full = self.viewport.bounds(tick, &note);
            let bounds = iced::Rectangle { width: full.width - 1.0, height: full.height - 1.0, ..full };
            match &mut strokes[usize::from(is_selected)][note.key.index()] {
                Some(stroke) if bounds.x <= stroke.x + stroke.width => *stroke = stroke.union(&bounds),
                stroke => stroke
                    .replace(bounds)
                    .into_iter()
                    .for_each(|done| frame.block(done, colours[usize::from(is_selected)])),
            }
        });
        for (strokes, colour) in strokes.into_iter().zip(colours) {
            strokes.into_iter().flatten().for_each(|rest| frame.block(rest, colour));
        }
    }

    /// A note-on without an end is an outline. The event list edits it.
    fn paint_lone_notes(&self, frame: &mut Frame, track: &Track, colour: Color) {
        let visible = self.viewport.time.visible();
        let lone = track.controls().filter_map(|(tick, event)| match event.body {
            Body::Channel(_, Message::NoteOn { key, velocity: 1.. }) if visible.contains(&tick) => {
                Some((tick, key))
            }
            _ => None,
        });
        for (tick, key) in lone.take(MOST_DETAILED) {
            frame.outline(
                area(
                    self.viewport.time.x(tick).round(),
                    self.viewport.top_of(key),
                    9.0,
                    self.viewport.key_height() - 1.0,
                ),
                2.5,
                colour,
            );
        }
    }
}

/// Softer notes are darker.
pub fn note_colour(track: Color, velocity: Velocity, is_selected: bool) -> Color {
    if is_selected {
        theme::SELECTED_NOTE
    } else {
        theme::blend(theme::WELL, track, 0.5 + 0.5 * (1.15 * velocity.fraction()).min(1.0))
    }
}
