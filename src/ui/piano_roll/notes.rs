//! Paints the grid and the notes, with a preview of the current gesture.

use super::{
    PianoRoll, ScaleUse,
    gesture::{Gesture, is_boxed},
};
use crate::{
    app::Workstation,
    midi::{Channel, Key, Message, Velocity},
    song::{EventBody, Note, Selection, Tick, Track},
    ui::{
        miniature, theme,
        widgets::paint::{Paint, TextPen, area},
    },
};
use iced::{Color, Point, widget::canvas::Frame};

/// With more notes than this in view, they are drawn as plain blocks, which is much faster.
const MOST_DETAILED: usize = 700;

/// The stroke limit for one dense track, and for all ghost notes together.
const MOST_STROKES: usize = 1500;

/// Ghost notes are hidden beyond this count, since they would be unreadable.
const MOST_GHOSTS: usize = 12_000;

/// A note as displayed, with the current gesture applied.
pub struct DisplayedNote {
    pub tick: Tick,
    pub note: Note,
    pub is_selected: bool,
}

impl PianoRoll {
    /// Calls `show` for each visible note. Dragged notes come last.
    pub(super) fn each_shown(
        &self,
        track: &Track,
        station: &Workstation,
        mut show: impl FnMut(DisplayedNote),
    ) {
        let visible = self.viewport.time.visible();
        let new_notes = |tick: Tick, key: Key, length: Tick| {
            let note = move |key| Note::new(Channel::FIRST, key, self.last_note.1, length);
            self.chord_on(key, station).into_iter().map(move |key| DisplayedNote {
                tick,
                note: note(key),
                is_selected: true,
            })
        };
        let is_current = station.selected_tracks().track() == Some(track.id);
        for (tick, event, note) in track.notes(visible.clone()) {
            let mut note = note.clone();
            let mut is_selected = station.selection().contains(&event.id);
            match &self.gesture {
                Some(Gesture::Erase { ids, .. }) if ids.contains(&event.id) => continue,
                Some(Gesture::Reshape(dragged)) if is_selected && !dragged.copies => continue,
                Some(Gesture::Reshape(_) | Gesture::Draw { .. } | Gesture::Paint { .. }) => {
                    is_selected = false
                }
                Some(Gesture::Box { from, to, kept }) => {
                    is_selected = kept.contains(&event.id) || is_boxed(*from, *to, tick, &note)
                }
                Some(Gesture::Stems { stroke, values, .. }) => values
                    .get(&event.id)
                    .into_iter()
                    .for_each(|&value| stroke.lane().set_note_value(&mut note, value)),
                Some(Gesture::Slide(slide)) => slide.preview(event.id, &mut note),
                Some(Gesture::Expression(stroke)) => stroke.preview(event.id, &mut note),
                _ => {}
            }
            show(DisplayedNote { tick, note, is_selected });
        }
        match self.gesture {
            Some(Gesture::Reshape(ref dragged)) => {
                let reshape = dragged.reshape;
                let reach =
                    visible.start - reshape.end.max(Tick::ZERO)..visible.end - reshape.start.min(Tick::ZERO);
                for (mut tick, event, note) in
                    track.notes(reach).filter(|(_, event, _)| station.selection().contains(&event.id))
                {
                    let mut note = note.clone();
                    reshape.for_note(dragged.drums.contains(&event.id)).apply(&mut tick, &mut note);
                    show(DisplayedNote { tick, note, is_selected: true });
                }
            }
            Some(Gesture::Draw { tick, key, length, .. }) if is_current => {
                new_notes(tick, key, length).for_each(show)
            }
            Some(Gesture::Paint { ref notes, .. }) if is_current => {
                notes.iter().flat_map(|(&tick, &(key, end))| new_notes(tick, key, end - tick)).for_each(show)
            }
            _ => {}
        }
    }

    pub(super) fn paint_notes(&self, frame: &mut Frame, station: &Workstation) {
        self.paint_grid(frame, station);
        let Some(track) = station.current_track() else {
            return TextPen::new(theme::TEXT_SIZE, theme::muted()).centred().write(
                frame,
                frame.center(),
                "Add a track to draw notes on.",
            );
        };
        let edited = station.edited_tracks();
        self.paint_clip_edges(frame, track);
        self.paint_guide(frame);
        self.paint_ghosts(frame, &edited, station);
        edited.iter().for_each(|track| self.paint_track(frame, track, station));
        self.paint_arpeggio(frame, station);
        paint_legend(frame, &edited, station);
        if let Some(Gesture::Box { from, to, .. }) = self.gesture {
            let (time, top) = (&self.viewport.time, self.viewport.top_of(from.1.max(to.1)));
            let (left, bottom) = (
                time.x(from.0.min(to.0)),
                self.viewport.top_of(from.1.min(to.1)) + self.viewport.key_height(),
            );
            let bounds = area(left, top, (time.x(from.0.max(to.0)) - left).max(2.0), bottom - top);
            frame.block(bounds, theme::text().scale_alpha(0.07));
            frame.outline(bounds, 2.0, theme::muted());
        }
    }

    fn paint_track(&self, frame: &mut Frame, track: &Track, station: &Workstation) {
        // Chords are dimmed behind their arpeggio.
        let strength = if track.arpeggiator.is_some() { 0.55 } else { 1.0 };
        let colour = theme::blend(theme::well(), theme::track_colour(track.colour), strength);
        if self.is_dense(track) {
            self.paint_dense_notes(frame, track, station, colour);
        } else {
            let mut expressive = Vec::new();
            self.each_shown(track, station, |shown| {
                self.paint_note(frame, &shown, track, colour, station);
                expressive.extend(shown.note.expression.is_some().then_some(shown));
            });
            expressive.iter().for_each(|shown| self.paint_expression(frame, shown, colour));
        }
        self.paint_lone_notes(frame, track, colour);
    }

    fn paint_grid(&self, frame: &mut Frame, station: &Workstation) {
        let (viewport, grid) = (&self.viewport, self.step_grid(station));
        let scale =
            Some(self.scale(station)).filter(|_| self.scale_use != ScaleUse::Off && !station.plays_drums());
        frame.clear(theme::white_row());
        for key in viewport.visible_keys() {
            let colour = match scale {
                Some(scale) if key.pitch_class() == scale.root => {
                    theme::blend(theme::white_row(), theme::accent(), 0.14)
                }
                Some(scale) if scale.contains(key) => theme::blend(theme::white_row(), theme::accent(), 0.05),
                None if !key.is_black() => continue,
                _ => theme::black_row(),
            };
            frame.block(area(0.0, viewport.top_of(key), frame.width(), viewport.key_height()), colour);
        }
        let visible = viewport.time.visible();
        let mut line = grid.floor(visible.start);
        while line < visible.end && viewport.time.pixels(grid.exact_step(line)) >= 7.0 {
            frame.vertical(viewport.time.x(line), theme::faint_line());
            line = grid.next(line);
        }
        for key in viewport.visible_keys().filter(|key| matches!(key.pitch_class(), 0 | 5)) {
            frame.level(
                viewport.top_of(key) + viewport.key_height() - 1.0,
                if key.pitch_class() == 0 { theme::line() } else { theme::black_row() },
            );
        }
        viewport.time.paint_lines(frame, station.timeline(), 0.0);
    }

    fn paint_note(
        &self,
        frame: &mut Frame,
        DisplayedNote { tick, note, is_selected }: &DisplayedNote,
        track: &Track,
        colour: Color,
        station: &Workstation,
    ) {
        let bounds = self.viewport.bounds(*tick, note);
        if bounds.y < -bounds.height || bounds.y > frame.height() {
            return;
        }
        // The dark edge separates a note from one that it overlaps.
        frame.block(area(bounds.x, bounds.y, 1.0, bounds.height - 1.0), theme::well());
        let face = area(bounds.x + 1.0, bounds.y, bounds.width - 1.0, bounds.height - 1.0);
        let colour = note_colour(colour, note.velocity, *is_selected);
        if !note.plays_at(*tick) {
            // A note that its chance leaves out is hollow.
            return frame.outline(face, 2.5, colour);
        }
        // Rounded corners are the most expensive part, and are invisible on a short note.
        if face.width < 12.0 {
            frame.block(face, colour)
        } else {
            frame.rounded(face, 2.5, colour)
        }
        let name = note.key.name(station.timeline().prefers_flats(*tick));
        let x = face.x.max(0.0) + 3.0;
        let fits =
            x + 6.2 * name.len() as f32 <= (face.x + face.width).min(frame.width()) && bounds.height >= 11.0;
        if note.chance.percent < 100 {
            frame.block(area(face.x + face.width - 4.0, face.y + 1.0, 3.0, 3.0), theme::well());
        }
        if fits
            && track.arpeggiator.is_none()
            && note.expression.is_none()
            && !station.is_drum_channel(track, track.channel.unwrap_or(note.channel))
        {
            TextPen::new(9.0, theme::well()).bold().write(frame, Point::new(x, face.center_y()), name);
        }
    }

    pub(super) fn is_dense(&self, track: &Track) -> bool {
        track.notes(self.viewport.time.visible()).nth(MOST_DETAILED).is_some()
    }

    fn paint_strokes(
        &self,
        track: &Track,
        selection: &Selection,
        most: usize,
        mut paint: impl FnMut(iced::Rectangle, bool),
    ) {
        let (viewport, keys) = (&self.viewport, Vec::from_iter(self.viewport.visible_keys()));
        let visible = viewport.time.visible();
        for clip in track
            .event_clips()
            .iter()
            .filter(|clip| !clip.is_muted && clip.span.start < visible.end && clip.end() >= visible.start)
        {
            miniature::strokes(
                clip,
                &viewport.time,
                selection,
                most,
                |key| keys.binary_search(&key).ok(),
                |stroke| {
                    paint(
                        area(
                            stroke.left + 1.0,
                            viewport.top_of(keys[stroke.row]),
                            stroke.right - stroke.left,
                            viewport.key_height() - 1.0,
                        ),
                        stroke.is_selected,
                    );
                },
            );
        }
    }

    /// Paints a dense track as strokes. A drag is previewed by offsetting the selected strokes.
    fn paint_dense_notes(&self, frame: &mut Frame, track: &Track, station: &Workstation, colour: Color) {
        let reshape = if let Some(Gesture::Reshape(dragged)) = &self.gesture {
            dragged.reshape
        } else {
            Default::default()
        };
        let semitones = f32::from(reshape.key_of(Key::MIDDLE_C).get()) - 60.0;
        let offset = iced::Vector::new(
            self.viewport.time.pixels(reshape.start.0 as f64) as f32,
            -semitones * self.viewport.key_height(),
        );
        self.paint_strokes(track, station.selection(), MOST_STROKES, |bounds, is_selected| {
            if is_selected {
                frame.block(bounds + offset, theme::selected_note())
            } else {
                frame.block(bounds, colour)
            }
        });
    }

    /// Paints the notes of other unmuted tracks: drum tracks behind a drum track, and pitched tracks behind a pitched
    /// one.
    fn paint_ghosts(&self, frame: &mut Frame, edited: &[&Track], station: &Workstation) {
        let is_alike = |track: &&Track| {
            edited.iter().all(|own| own.id != track.id)
                && !track.mix.mute
                && station.sound_of(track.id).is_some_and(|sound| sound.is_drums() == station.plays_drums())
        };
        let others: Vec<_> =
            station.song().instrument_tracks().filter(|_| self.shows_ghosts).filter(is_alike).collect();
        let visible = self.viewport.time.visible();
        let count: usize = others
            .iter()
            .flat_map(|track| &track.clips)
            .map(|clip| clip.note_count_bound(visible.clone()))
            .sum();
        for track in others.iter().filter(|_| count < MOST_GHOSTS) {
            self.paint_strokes(track, &Selection::new(), MOST_STROKES / others.len(), |bounds, _| {
                frame.block(
                    iced::Rectangle { width: (bounds.width - 1.0).max(1.0), ..bounds.shrink([1.0, 0.0]) },
                    theme::track_colour(track.colour).scale_alpha(0.2),
                )
            });
        }
    }

    /// A line along the top shows where the track's clips are.
    fn paint_clip_edges(&self, frame: &mut Frame, track: &Track) {
        let time = &self.viewport.time;
        for clip in track
            .shown_clips()
            .filter(|clip| clip.span.start < time.visible().end && clip.span.end > time.visible().start)
        {
            let (left, right) =
                (time.x(clip.span.start).max(-2.0), time.x(clip.span.end).min(time.width + 2.0));
            let colour = if clip.is_muted {
                theme::disabled()
            } else {
                theme::track_colour(clip.colour.unwrap_or(track.colour))
            };
            frame.block(area(left, 0.0, right - left - 1.0, 2.0), colour.scale_alpha(0.7));
            frame.vertical(right - 1.0, colour.scale_alpha(0.35));
        }
    }

    /// A note-on without a note-off is drawn as an outline. It can be edited in the event list.
    fn paint_lone_notes(&self, frame: &mut Frame, track: &Track, colour: Color) {
        let visible = self.viewport.time.visible();
        let lone = track.controls_within(visible, false).filter_map(|(tick, event)| match event.body {
            EventBody::Channel(_, Message::NoteOn { key, velocity: 1.. }) => Some((tick, key)),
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

/// Names the tracks in their colours, if there are several. The one that is drawn in is filled.
fn paint_legend(frame: &mut Frame, edited: &[&Track], station: &Workstation) {
    let mut right = frame.width() - 6.0;
    let shown = station
        .song()
        .instrument_tracks()
        .filter(|track| edited.len() > 1 && edited.iter().any(|own| own.id == track.id));
    for track in Vec::from_iter(shown.take(8)).into_iter().rev() {
        let (name, colour) =
            (crate::printable::shortened(&station.track_name(track), 18), theme::track_colour(track.colour));
        let is_current = station.selected_tracks().track() == Some(track.id);
        let pen = TextPen::new(10.0, if is_current { theme::well() } else { colour }).bold().centred();
        let width = pen.width(&name) + 12.0;
        let bounds = area(right - width, 6.0, width, 16.0);
        frame.rounded(bounds, 4.0, if is_current { colour } else { theme::raised() });
        pen.write(frame, bounds.center(), name);
        right -= width + 4.0;
    }
}

/// Softer notes are darker.
pub fn note_colour(track: Color, velocity: Velocity, is_selected: bool) -> Color {
    if is_selected {
        theme::selected_note()
    } else {
        theme::blend(theme::well(), track, 0.5 + 0.5 * (1.15 * velocity.fraction()).min(1.0))
    }
}
