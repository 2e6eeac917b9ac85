//! The few kinds of shape that a score is drawn with.

use super::Glyph;
use crate::{
    notation::StemDirection,
    ui::{theme, widgets::paint::TextPen},
};
use iced::{Point, Rectangle, Size, Vector};

pub const LYRIC_SIZE: f32 = 1.6;
pub const THIN: f32 = 0.12;

#[derive(Clone, Debug, PartialEq)]
pub enum ScoreMark {
    /// A glyph, its origin, and its horizontal and vertical scale.
    Glyph(Glyph, Point, Size),
    /// A stem, a ledger line or a bracket.
    Rule(Rectangle),
    /// A staff line or a bar line, which is drawn fainter.
    Line(Rectangle),
    /// The two ends of one edge, and the vertical offset to the other edge.
    Beam(Point, Point, f32),
    /// The two ends, and the direction in which the tie curves.
    Tie(Point, Point, StemDirection),
    /// Text centred on the point.
    Lyric(Point, String),
}

impl ScoreMark {
    pub fn glyph(glyph: Glyph, x: f32, y: f32) -> Self {
        Self::scaled(glyph, x, y, 1.0)
    }

    pub fn scaled(glyph: Glyph, x: f32, y: f32, scale: f32) -> Self {
        Self::Glyph(glyph, Point::new(x, y), Size::new(scale, scale))
    }

    pub fn moved(self, by: Vector) -> Self {
        match self {
            Self::Glyph(glyph, at, scale) => Self::Glyph(glyph, at + by, scale),
            Self::Rule(area) => Self::Rule(area + by),
            Self::Line(area) => Self::Line(area + by),
            Self::Beam(from, to, depth) => Self::Beam(from + by, to + by, depth),
            Self::Tie(from, to, side) => Self::Tie(from + by, to + by, side),
            Self::Lyric(at, text) => Self::Lyric(at + by, text),
        }
    }
}

/// A thin horizontal line.
pub fn level(from: f32, to: f32, y: f32) -> Rectangle {
    Rectangle { x: from, y: y - THIN / 2.0, width: to - from, height: THIN }
}

pub fn vertical(x: f32, from: f32, to: f32) -> Rectangle {
    Rectangle { x: x - THIN / 2.0, y: from.min(to), width: THIN, height: (to - from).abs() }
}

/// The y of the line or space that is this many steps above the middle line.
pub fn y_of(line: i32) -> f32 {
    -0.5 * line as f32
}

/// The change in y for one staff space in this direction.
pub fn sign(direction: StemDirection) -> f32 {
    if direction == StemDirection::Up { -1.0 } else { 1.0 }
}

pub fn lyric_width(text: &str) -> f32 {
    TextPen::new(10.0 * LYRIC_SIZE, theme::text()).width(text) / 10.0
}
