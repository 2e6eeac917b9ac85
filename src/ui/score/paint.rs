//! Paints the score: a cached static layer, and a moving layer over it.

use super::{
    ScoreEditor,
    brush::Brush,
    engraving::{Glyph, HEAD, INDENT, PlacedBar, PlacedHead, ledger_lines},
    gesture::{Gesture, HeadDrag},
    sheet::{PlacedSystem, RULER},
};
use crate::{
    app::Workstation,
    notation::{HeadShape, NotatedValue},
    song::Tick,
    ui::{
        piano_roll::EditTool,
        ruler, theme,
        widgets::paint::{Paint, TextPen, area},
    },
};
use iced::{Color, Point, Size, widget::canvas::Frame};
use std::ops::Range;

const NAME_ROOM: f32 = 130.0;

impl ScoreEditor {
    fn brush<'a>(&self, frame: &'a mut Frame, strip: &PlacedSystem) -> Brush<'a> {
        let (left, top) = (strip.system.header_width * self.sheet.space, strip.ruler + RULER);
        let open = area(left, top.max(0.0), frame.width() - left, frame.height() - top.max(0.0));
        // Half a pixel down, so that a staff line fills one row of pixels and heads are centred on it.
        Brush { frame, space: self.sheet.space, origin: Point::new(0.0, strip.top + 0.5), open }
    }

    pub(super) fn paint(&self, frame: &mut Frame, station: &Workstation) {
        frame.clear(theme::well());
        if self.sheet.strips.is_empty() {
            let words = "There is no MIDI track to show. Select one, or add one with + Track.";
            TextPen::new(theme::TEXT_SIZE, theme::muted()).centred().write(frame, frame.center(), words);
        }
        let selection = self.gesture.as_ref().and_then(Gesture::selection).unwrap_or(station.selection());
        for strip in &self.sheet.strips {
            let mut brush = self.brush(frame, strip);
            strip.system.marks.iter().for_each(|mark| brush.mark(mark, theme::text()));
            let (chosen, others): (Vec<_>, Vec<_>) = strip
                .system
                .placed_heads
                .iter()
                .partition(|placed_head| selection.contains(&placed_head.head.id));
            for placed_head in others {
                let is_going =
                    self.gesture.as_ref().is_some_and(|gesture| gesture.erases(placed_head.head.id));
                paint_head(&mut brush, placed_head, if is_going { theme::disabled() } else { theme::text() });
            }
            chosen.into_iter().for_each(|placed_head| paint_head(&mut brush, placed_head, theme::accent()));
            self.paint_header(frame, strip);
            self.paint_ruler(frame, strip, station);
        }
        self.paint_gesture(frame, station);
    }

    fn paint_header(&self, frame: &mut Frame, strip: &PlacedSystem) {
        let (space, everything) = (self.sheet.space, area(0.0, 0.0, frame.width(), frame.height()));
        let width = (strip.system.header_width * space).round();
        if !self.viewport.is_page {
            frame.block(area(0.0, strip.top, width, self.sheet.height), theme::well());
        }
        let mut brush = Brush { open: everything, ..self.brush(frame, strip) };
        strip.system.header.iter().for_each(|mark| brush.mark(mark, theme::text()));
        self.paint_names(frame, strip);
    }

    /// After the first system in page view, a name must fit in the header, and a single part is not named.
    fn paint_names(&self, frame: &mut Frame, strip: &PlacedSystem) {
        let (space, firsts) = (self.sheet.space, self.engraver.rows.iter().filter(|row| row.staff == 0));
        let (x, is_repeat) =
            (INDENT * space + 3.0, self.viewport.is_page && strip.ticks().start > Tick::ZERO);
        let room = (strip.system.header_width * space - x).max(if is_repeat { 0.0 } else { NAME_ROOM });
        for row in firsts.clone().filter(|_| !is_repeat || firsts.clone().count() > 1) {
            let (part, y) = (self.engraver.part(row), strip.top + (row.y - 4.7) * space - 6.0);
            if y > strip.ruler + RULER + 4.0 {
                let pen = TextPen::new(theme::SMALL, theme::track_colour(part.tracks[0].colour)).bold();
                pen.write_within(frame, Point::new(x, y), room, &part.name);
            }
        }
    }

    fn paint_ruler(&self, frame: &mut Frame, strip: &PlacedSystem, station: &Workstation) {
        frame.block(area(0.0, strip.ruler, frame.width(), RULER), theme::panel());
        let dragged = self.gesture.as_ref().and_then(Gesture::looped);
        if let Some(range) = dragged.clone().or(station.loop_range().cloned()) {
            let [left, right] = self.edges(strip, range);
            frame.block(
                area(left, strip.ruler, right - left, RULER),
                ruler::loop_colour(dragged.is_some(), station),
            );
        }
        strip.system.bars.iter().for_each(|placed_bar| self.paint_heading(frame, strip, placed_bar));
    }

    /// Paints a bar's number, followed by its tempo and markers as far as there is room.
    fn paint_heading(&self, frame: &mut Frame, strip: &PlacedSystem, placed_bar: &PlacedBar) {
        let (bar, bars, space) = (&placed_bar.set.bar, &self.engraver.score.bars, self.sheet.space);
        let (left, right) =
            ((placed_bar.left.max(strip.system.header_width) * space).round(), placed_bar.right() * space);
        let (mut x, y) = (left + 5.0, strip.ruler + RULER / 2.0);
        let mut write = |frame: &mut Frame, pen: TextPen, text: &str, indent: f32| {
            pen.write_within(frame, Point::new(x + indent, y), (right - x - indent - 3.0).max(0.0), text);
            let start = x;
            x += indent + pen.width(text) + 10.0;
            start
        };
        frame.block(area(left, strip.ruler + 4.0, 1.0, RULER - 4.0), theme::line());
        write(
            frame,
            TextPen::new(theme::SMALL, theme::blend(theme::muted(), theme::text(), 0.5)),
            &bar.number.to_string(),
            0.0,
        );
        if let Some(bpm) = bars.tempo_mark(bar).filter(|_| right - left > 80.0) {
            let x = write(frame, TextPen::new(theme::SMALL, theme::text()), &format!("= {bpm}"), 8.0);
            frame.fill(
                &Glyph::note(NotatedValue::plain(4)).path(Point::new(x, y + 3.0), Size::new(3.2, 3.2)),
                theme::text(),
            );
        }
        for marker in bars.markers(bar) {
            write(frame, TextPen::new(theme::SMALL, theme::text()).bold(), marker, 0.0);
        }
    }

    fn edges(&self, strip: &PlacedSystem, ticks: Range<Tick>) -> [f32; 2] {
        [ticks.start, ticks.end].map(|tick| (strip.edge(tick) * self.sheet.space).round())
    }

    fn paint_gesture(&self, frame: &mut Frame, station: &Workstation) {
        match &self.gesture {
            Some(Gesture::Move(held)) => self.paint_move(frame, held, station),
            Some(Gesture::Enter(to)) => {
                self.paint_ghost(frame, to.tick, to.row, to.step(), self.new_head(), theme::accent())
            }
            Some(Gesture::Box(chosen)) => {
                for strip in &self.sheet.strips {
                    let ([left, right], heights) =
                        (self.edges(strip, chosen.ticks()), chosen.heights(&self.engraver));
                    let [top, bottom] =
                        [heights.start, heights.end].map(|y| (strip.top + y * self.sheet.space).round());
                    let shape = area(left, top, right - left, bottom - top);
                    frame.block(shape, theme::accent().scale_alpha(0.1));
                    frame.outline(
                        shape,
                        0.0,
                        theme::accent().scale_alpha(if right > left { 0.6 } else { 0.0 }),
                    );
                }
            }
            _ => {}
        }
    }

    fn paint_move(&self, frame: &mut Frame, held: &HeadDrag, station: &Workstation) {
        let Some((by, steps)) = held.offset() else { return };
        let moving = self
            .sheet
            .placed_heads()
            .filter(|placed_head| station.selection().contains(&placed_head.head.id));
        for placed_head in moving.filter(|placed_head| {
            placed_head.head.id != held.placed_head.head.id && !placed_head.head.is_tied_from
        }) {
            self.paint_ghost(
                frame,
                placed_head.ticks.start + by,
                placed_head.row,
                placed_head.head.pitch.step + steps,
                placed_head.glyph,
                theme::accent(),
            );
        }
        // The dragged note may have scrolled out of view, or moved to another staff.
        let (placed_head, row) =
            (&held.placed_head, held.to.as_ref().map_or(held.placed_head.row, |to| to.row));
        self.paint_ghost(
            frame,
            placed_head.ticks.start + by,
            row,
            placed_head.head.pitch.step + steps,
            placed_head.glyph,
            theme::accent(),
        );
    }

    fn new_head(&self) -> Glyph {
        Glyph::head(HeadShape::Round, self.value)
    }

    /// Paints a preview head where a note would be placed.
    fn paint_ghost(&self, frame: &mut Frame, tick: Tick, row: usize, step: i32, glyph: Glyph, colour: Color) {
        let Some((strip, x)) = self.sheet.locate(tick) else { return };
        let Some(placed_bar) = strip.bar_with(tick) else { return };
        let (line, mut brush) =
            (step - placed_bar.set.staves[row].register.middle(), self.brush(frame, strip));
        brush.origin = Point::new(
            x - HEAD / 2.0 * brush.space,
            brush.origin.y + self.engraver.rows[row].y * brush.space,
        );
        ledger_lines(line, 0.0, glyph.width()).for_each(|mark| brush.mark(&mark, colour));
        brush.glyph(glyph, Point::new(0.0, -0.5 * line as f32), Size::UNIT, colour);
    }

    pub(super) fn paint_moving(&self, frame: &mut Frame, tool: EditTool, station: &Workstation) {
        if let Some(to) = self.entry_position(tool) {
            self.paint_ghost(
                frame,
                to.tick,
                to.row,
                to.step(),
                self.new_head(),
                theme::accent().scale_alpha(0.6),
            );
        }
        let now = station.position();
        let Some((strip, x)) = self.sheet.locate(now) else { return };
        let top = strip.ruler + RULER;
        let line = area(x.round() - 0.5, top, 1.5, strip.top + self.sheet.height - top);
        frame.block(line, theme::text().scale_alpha(0.55));
        let mut brush = self.brush(frame, strip);
        for placed_head in strip
            .system
            .placed_heads
            .iter()
            .filter(|placed_head| station.player().is_playing() && placed_head.ticks.contains(&now))
        {
            let colour =
                station.song().track(placed_head.head.track).map(|track| theme::track_colour(track.colour));
            if brush.open.contains(brush.pixel(placed_head.at)) {
                paint_head(&mut brush, placed_head, colour.unwrap_or(theme::accent()));
            }
        }
    }
}

fn paint_head(brush: &mut Brush, placed_head: &PlacedHead, colour: Color) {
    brush.glyph(placed_head.glyph, placed_head.at, Size::UNIT, colour);
}
