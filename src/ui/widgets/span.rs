//! The range of keys or frames that a view shows.

use super::surface::PointerInput;
use iced::Vector;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VisibleRange {
    pub start: f64,
    pub length: f64,
}

impl VisibleRange {
    pub fn end(self) -> f64 {
        self.start + self.length
    }

    pub fn x(self, place: f64, width: f32) -> f32 {
        ((place - self.start) / self.length) as f32 * width
    }

    pub fn at(self, x: f32, width: f32) -> f64 {
        self.start + self.length * f64::from(x / width.max(1.0))
    }

    /// Clamps the range to a length of at least `least`, and to within 0 to `whole`.
    pub fn within(self, least: f64, whole: f64) -> Self {
        let length = self.length.max(least).min(whole.max(1.0));
        Self { start: self.start.min(whole - length).max(0.0), length }
    }

    /// The wheel zooms at the pointer. With Shift, or sideways, it scrolls.
    pub fn after_wheel(self, delta: Vector, input: &PointerInput, least: f64, whole: f64) -> Self {
        let (x, width) = (input.at.x, input.bounds.width);
        if input.modifiers.shift() || delta.x.abs() > delta.y.abs() {
            return Self { start: self.at(-2.0 * (delta.x + delta.y), width), ..self }.within(least, whole);
        }
        let length = Self { length: self.length * f64::from(-delta.y / 110.0).exp2(), ..self }
            .within(least, whole)
            .length;
        Self { start: self.at(x, width) - length * f64::from(x / width), length }.within(least, whole)
    }
}
