//! Helpers for drawing shapes and text on a canvas.

use crate::ui::theme;
use iced::{
    Color, Font, Point, Rectangle, Size,
    advanced::{
        graphics::text::Paragraph,
        text::{self, Paragraph as _},
    },
    alignment::Vertical,
    widget::canvas::{self, Frame, Path, Stroke},
};

pub fn area(x: f32, y: f32, width: f32, height: f32) -> Rectangle {
    Rectangle { x, y, width, height }
}

pub trait Paint {
    fn clear(&mut self, colour: Color);
    fn block(&mut self, area: Rectangle, colour: Color);
    fn rounded(&mut self, area: Rectangle, radius: f32, colour: Color);
    fn outline(&mut self, area: Rectangle, radius: f32, colour: Color);
    /// A vertical line across the whole frame.
    fn vertical(&mut self, x: f32, colour: Color);
    /// A horizontal line across the whole frame.
    fn level(&mut self, y: f32, colour: Color);
    fn polyline(&mut self, points: &[Point], colour: Color);
    /// Fills the area between a line and the y coordinate `floor`.
    fn shade_below(&mut self, line: &[Point], floor: f32, colour: Color);
    /// Draws two lines, and fills the area between them at this opacity.
    fn band(&mut self, edges: [&[Point]; 2], colour: Color, opacity: f32);
}

impl Paint for Frame {
    fn clear(&mut self, colour: Color) {
        self.fill_rectangle(Point::ORIGIN, self.size(), colour);
    }

    fn block(&mut self, area: Rectangle, colour: Color) {
        if let Some(seen) = area.intersection(&Rectangle::with_size(self.size())) {
            self.fill_rectangle(seen.position(), seen.size(), colour);
        }
    }

    fn rounded(&mut self, area: Rectangle, radius: f32, colour: Color) {
        if let Some(path) = rounded_path(self, area, radius) {
            self.fill(&path, colour);
        }
    }

    fn outline(&mut self, area: Rectangle, radius: f32, colour: Color) {
        if let Some(path) = rounded_path(self, area.shrink(0.5), radius) {
            self.stroke(&path, Stroke::default().with_color(colour).with_width(1.0));
        }
    }

    fn polyline(&mut self, points: &[Point], colour: Color) {
        self.stroke(
            &path_through(points.iter().copied()),
            Stroke::default().with_color(colour).with_width(1.5),
        );
    }

    fn shade_below(&mut self, line: &[Point], floor: f32, colour: Color) {
        let feet = [line.last(), line.first()].into_iter().flatten().map(|end| Point::new(end.x, floor));
        if line.iter().any(|point| point.y < floor) {
            self.fill(&path_through(line.iter().copied().chain(feet)), colour);
        }
    }

    fn band(&mut self, edges: [&[Point]; 2], colour: Color, opacity: f32) {
        self.fill(
            &path_through(edges[0].iter().chain(edges[1].iter().rev()).copied()),
            colour.scale_alpha(opacity),
        );
        edges.into_iter().for_each(|edge| self.polyline(edge, colour));
    }

    fn vertical(&mut self, x: f32, colour: Color) {
        self.block(area(x.round(), 0.0, 1.0, self.height()), colour);
    }

    fn level(&mut self, y: f32, colour: Color) {
        self.block(area(0.0, y.round(), self.width(), 1.0), colour);
    }
}

pub fn path_through(mut points: impl Iterator<Item = Point>) -> Path {
    Path::new(|path| {
        points.next().into_iter().for_each(|first| path.move_to(first));
        points.for_each(|point| path.line_to(point));
    })
}

/// The path is clipped to just beyond the frame, since a zoomed-in clip can be millions of pixels long.
fn rounded_path(frame: &Frame, area: Rectangle, radius: f32) -> Option<Path> {
    let seen = area.intersection(&Rectangle::with_size(frame.size()).expand(radius + 2.0))?;
    Some(Path::rounded_rectangle(seen.position(), seen.size(), radius.into()))
}

/// The style for drawing one line of text, vertically centred on its position.
#[derive(Clone, Copy)]
pub struct TextPen {
    size: f32,
    colour: Color,
    font: Font,
    align: text::Alignment,
}

impl TextPen {
    pub fn new(size: f32, colour: Color) -> Self {
        Self { size, colour, font: theme::FONT, align: text::Alignment::Left }
    }

    pub fn bold(self) -> Self {
        Self { font: theme::BOLD, ..self }
    }

    pub fn centred(self) -> Self {
        Self { align: text::Alignment::Center, ..self }
    }

    pub fn right(self) -> Self {
        Self { align: text::Alignment::Right, ..self }
    }

    pub fn write(self, frame: &mut Frame, at: Point, content: impl Into<String>) {
        frame.fill_text(canvas::Text {
            content: content.into(),
            position: at,
            color: self.colour,
            size: self.size.into(),
            font: self.font,
            align_x: self.align,
            align_y: Vertical::Center,
            ..Default::default()
        });
    }

    /// Writes as much as fits in `room`, with an ellipsis for the rest.
    pub fn write_within(self, frame: &mut Frame, at: Point, room: f32, content: &str) {
        let fits = |line: &str| line.chars().count() as f32 * self.size <= room || self.width(line) <= room;
        // No letter is narrower than a fifth of the size, which bounds the work on a long text.
        let letters: Vec<char> = content.chars().take((5.0 * room / self.size) as usize + 1).collect();
        if letters.len() == content.chars().count() && fits(content) {
            return self.write(frame, at, content);
        }
        let shortened = |count: usize| format!("{}…", String::from_iter(&letters[..count]).trim_end());
        let counts: Vec<usize> = (1..letters.len()).collect();
        let count = counts.partition_point(|&count| fits(&shortened(count)));
        if count > 0 {
            self.write(frame, at, shortened(count));
        }
    }

    pub fn width(self, content: &str) -> f32 {
        let text = text::Text {
            content,
            bounds: Size::INFINITE,
            size: self.size.into(),
            line_height: Default::default(),
            font: self.font,
            align_x: text::Alignment::Left,
            align_y: Vertical::Top,
            shaping: Default::default(),
            wrapping: text::Wrapping::None,
        };
        Paragraph::with_text(text).min_width()
    }
}
