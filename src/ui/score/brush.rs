//! Draws engraving marks, which are measured in staff spaces, on a canvas.

use super::engraving::{Glyph, LYRIC_SIZE, ScoreMark};
use crate::{
    notation::StemDirection,
    ui::{
        theme,
        widgets::paint::{Paint, TextPen, area, path_through},
    },
};
use iced::{
    Color, Point, Rectangle, Size, Vector,
    widget::canvas::{self, Frame, Path, fill::Rule},
};

/// How far from its origin a glyph can reach, in staff spaces.
const GLYPH_REACH: f32 = 6.0;

pub struct Brush<'a> {
    pub frame: &'a mut Frame,
    /// Pixels per staff space.
    pub space: f32,
    /// The pixel that marks are measured from.
    pub origin: Point,
    /// The area that the header and ruler do not cover. Text is drawn over all shapes, so it must stay within this.
    pub open: Rectangle,
}

impl Brush<'_> {
    pub fn pixel(&self, at: Point) -> Point {
        self.origin + Vector::new(at.x, at.y) * self.space
    }

    pub fn mark(&mut self, mark: &ScoreMark, colour: Color) {
        match *mark {
            ScoreMark::Glyph(glyph, at, scale) => self.glyph(glyph, at, scale, colour),
            ScoreMark::Rule(rule) => self.rule(rule, colour),
            ScoreMark::Line(rule) => self.rule(rule, theme::blend(theme::well(), colour, 0.5)),
            ScoreMark::Beam(from, to, depth) => {
                let ([from, to], across) =
                    ([from, to].map(|end| self.pixel(end)), Vector::new(0.0, depth * self.space));
                // The beam's ends are flush with the stems, which are snapped to whole pixels.
                let [from, to] = [from, to].map(|end| Point { x: end.x.round(), ..end });
                self.frame.fill(&path_through([from, to, to + across, from + across].into_iter()), colour);
            }
            ScoreMark::Tie(from, to, side) => self.tie(from, to, side, colour),
            ScoreMark::Lyric(at, ref text) => {
                let (at, pen) = (self.pixel(at), TextPen::new(LYRIC_SIZE * self.space, colour).centred());
                if at.x - pen.width(text) / 2.0 >= self.open.x && at.y - self.space >= self.open.y {
                    pen.write(self.frame, at, text.as_str());
                }
            }
        }
    }

    pub fn glyph(&mut self, glyph: Glyph, at: Point, scale: Size, colour: Color) {
        let at = self.pixel(at);
        if self.open.expand(GLYPH_REACH * self.space * scale.height).contains(at) {
            let fill = canvas::Fill { rule: Rule::NonZero, ..colour.into() };
            self.frame.fill(&glyph.path(at, scale * self.space), fill);
        }
    }

    /// Snaps to whole pixels, so that thin lines are sharp and equally thick.
    fn rule(&mut self, rule: Rectangle, colour: Color) {
        let snapped = |start: f32, length: f32| {
            let pixels = (length * self.space).round().max(1.0);
            ((start + (length * self.space - pixels) / 2.0).round(), pixels)
        };
        let corner = self.pixel(rule.position());
        let ((x, width), (y, height)) = (snapped(corner.x, rule.width), snapped(corner.y, rule.height));
        self.frame.block(area(x, y, width, height), colour);
    }

    /// Draws a crescent that is thickest in the middle. Its height grows only slightly with its length.
    fn tie(&mut self, from: Point, to: Point, side: StemDirection, colour: Color) {
        let (length, way) = ((to.x - from.x).max(0.5), if side == StemDirection::Up { -1.0 } else { 1.0 });
        let (bow, shoulder) = ((0.35 + 0.09 * length).min(1.2), (0.25 * length).min(2.5));
        let handles = |bow: f32| {
            [from + Vector::new(shoulder, way * bow), to + Vector::new(-shoulder, way * bow)]
                .map(|own| self.pixel(own))
        };
        let ([outer, inner], [from, to]) =
            ([bow + 0.28, bow].map(handles), [from, to].map(|end| self.pixel(end)));
        let crescent = Path::new(|path| {
            path.move_to(from);
            path.bezier_curve_to(outer[0], outer[1], to);
            path.bezier_curve_to(inner[1], inner[0], from);
            path.close();
        });
        self.frame.fill(&crescent, colour);
    }
}
