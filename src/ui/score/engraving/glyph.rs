//! The glyphs of the Bravura font, as outlines. They are numbered by their SMuFL code points.

use crate::notation::{Clef, HeadShape, NotatedValue, StemDirection};
use iced::{Point, Rectangle, Size, widget::canvas::Path};
use kurbo::{Affine, BezPath, PathEl, Shape};
use std::sync::OnceLock;

/// SMuFL's em is four staff spaces.
const UNITS_A_SPACE: f64 = 250.0;
const FIRST: u16 = 0xE000;
const COUNT: usize = 0xD00;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Glyph(u16);

struct GlyphOutline {
    path: BezPath,
    bounds: Rectangle,
}

impl Glyph {
    pub const BRACE: Self = Self(0xE000);
    pub const DOT: Self = Self(0xE1E7);
    pub const OCTAVE_UP: Self = Self(0xE511);
    pub const OCTAVE_DOWN: Self = Self(0xE51C);

    pub fn clef(clef: Clef) -> Self {
        Self(match clef {
            Clef::Treble => 0xE050,
            Clef::LowTreble => 0xE052,
            Clef::Bass => 0xE062,
            Clef::LowBass => 0xE064,
            Clef::Percussion => 0xE069,
        })
    }

    pub fn head(shape: HeadShape, value: NotatedValue) -> Self {
        Self(match shape {
            HeadShape::Round => 0xE0A2 + value.fraction.ilog2().min(2) as u16,
            HeadShape::Cross => 0xE0A9,
            HeadShape::CircledCross => 0xE0B3,
            HeadShape::Diamond => 0xE0DB,
            HeadShape::Square => 0xE0B9,
        })
    }

    /// A complete note with head, stem and flags, for labels.
    pub fn note(value: NotatedValue) -> Self {
        Self(0xE1D2 + (2 * value.fraction.ilog2() as u16).saturating_sub(1))
    }

    pub fn rest(value: NotatedValue) -> Self {
        Self(0xE4E3 + value.fraction.ilog2() as u16)
    }

    pub fn flags(count: usize, stem: StemDirection) -> Self {
        Self(0xE23E + 2 * count as u16 + u16::from(stem == StemDirection::Down))
    }

    pub fn accidental(alter: i32) -> Self {
        Self([0xE264, 0xE260, 0xE261, 0xE262, 0xE263][(alter + 2).clamp(0, 4) as usize])
    }

    pub fn meter_digits(number: u8) -> Vec<Self> {
        number.to_string().bytes().map(|digit| Self(0xE080 + u16::from(digit - b'0'))).collect()
    }

    pub fn tuplet_digit(count: i64) -> Self {
        Self(0xE880 + (count % 10) as u16)
    }

    /// The bounds relative to the glyph's origin, in staff spaces.
    pub fn bounds(self) -> Rectangle {
        self.outline().bounds
    }

    pub fn width(self) -> f32 {
        self.bounds().x + self.bounds().width
    }

    /// The outline with its origin at `at`. `space` is the pixels per staff space.
    pub fn path(self, at: Point, space: Size) -> Path {
        let place = |own: kurbo::Point| {
            Point::new(at.x + own.x as f32 * space.width, at.y + own.y as f32 * space.height)
        };
        Path::new(|path| {
            for &element in self.outline().path.elements() {
                match element {
                    PathEl::MoveTo(to) => path.move_to(place(to)),
                    PathEl::LineTo(to) => path.line_to(place(to)),
                    PathEl::QuadTo(by, to) => path.quadratic_curve_to(place(by), place(to)),
                    PathEl::CurveTo(first, second, to) => {
                        path.bezier_curve_to(place(first), place(second), place(to))
                    }
                    PathEl::ClosePath => path.close(),
                }
            }
        })
    }

    fn outline(self) -> &'static GlyphOutline {
        static OUTLINES: [OnceLock<GlyphOutline>; COUNT] = [const { OnceLock::new() }; COUNT];
        OUTLINES[usize::from(self.0 - FIRST)].get_or_init(|| {
            let path = Affine::scale_non_uniform(1.0 / UNITS_A_SPACE, -1.0 / UNITS_A_SPACE)
                * self.read().unwrap_or_default();
            let own = path.bounding_box();
            let [x, y, width, height] =
                [own.x0, own.y0, own.width(), own.height()].map(|length| length as f32);
            GlyphOutline { path, bounds: Rectangle { x, y, width, height } }
        })
    }

    /// The font comes as a file for each glyph, which holds one SVG path.
    fn read(self) -> Option<BezPath> {
        let file = verovioxide_data::resource_dir().get_file(format!("Bravura/{:04X}.xml", self.0))?;
        BezPath::from_svg(file.contents_utf8()?.split_once(" d=\"")?.1.split('"').next()?).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_font_has_every_glyph() {
        use {Clef::*, HeadShape::*};
        let values = || (0..8).map(|power| NotatedValue::plain(1 << power));
        let all = [Glyph::BRACE, Glyph::DOT, Glyph::OCTAVE_UP, Glyph::OCTAVE_DOWN]
            .into_iter()
            .chain([Treble, LowTreble, Bass, LowBass, Percussion].map(Glyph::clef))
            .chain(
                [Cross, CircledCross, Diamond, Square]
                    .map(|shape| Glyph::head(shape, NotatedValue::plain(4))),
            )
            .chain(values().flat_map(|own| [Glyph::head(Round, own), Glyph::note(own), Glyph::rest(own)]))
            .chain((1..=5).flat_map(|count| {
                [StemDirection::Up, StemDirection::Down].map(|stem| Glyph::flags(count, stem))
            }))
            .chain((-2..=2).map(Glyph::accidental))
            .chain((0..10).flat_map(Glyph::meter_digits))
            .chain([3, 5, 7].map(Glyph::tuplet_digit));
        all.for_each(|glyph| assert!(glyph.bounds().height > 0.3, "{glyph:x?}"));
        assert!((Glyph::head(Round, NotatedValue::plain(4)).width() - super::super::HEAD).abs() < 0.01);
    }
}
