//! A horizontal piano keyboard. All keys have columns of equal width, so that anything drawn above it lines up.

use super::{
    paint::{Paint, TextPen, area},
    span::VisibleRange,
    surface::PointerInput,
};
use crate::{
    midi::{Key, Velocity},
    ui::theme,
};
use iced::{Color, Point, widget::canvas::Frame};

const BLACK_SHARE: f32 = 0.6;

/// The key under the pointer, and a velocity that increases toward the front of the key.
pub fn strike(keys: VisibleRange, input: &PointerInput) -> (Key, Velocity) {
    let (place, down) = (keys.at(input.at.x, input.bounds.width), input.at.y / input.bounds.height);
    let key = Key::clamped(place.floor() as i32);
    let (key, reach) = match key.is_black() {
        true if down > BLACK_SHARE => (key.transposed(if place.fract() < 0.5 { -1 } else { 1 }), down),
        true => (key, down / BLACK_SHARE),
        false => (key, down),
    };
    (key, Velocity::clamped((20.0 + 112.0 * reach) as i32))
}

/// `lit` returns the colour of a highlighted key.
pub fn paint(frame: &mut Frame, keys: VisibleRange, lit: impl Fn(Key) -> Option<Color>) {
    let (width, height) = (frame.width(), frame.height());
    let x = |place: f64| keys.x(place, width).round();
    let shown = || {
        (keys.start as i32 - 1..=keys.end() as i32 + 1).filter(|key| (0..128).contains(key)).map(Key::clamped)
    };
    frame.clear(theme::BLACK_KEY);
    for key in shown().filter(|key| !key.is_black()) {
        let [before, after] = [-1, 1].map(|side| if key.transposed(side).is_black() { 0.5 } else { 0.0 });
        let (left, right) = (x(f64::from(key.get()) - before), x(f64::from(key.get()) + 1.0 + after));
        frame.block(area(left, 1.0, right - left - 1.0, height), lit(key).unwrap_or(theme::WHITE_KEY));
    }
    for key in shown() {
        let (left, right) = (x(key.get().into()), x(f64::from(key.get()) + 1.0));
        if key.is_black() {
            frame.rounded(
                area(left, -3.0, right - left - 1.0, BLACK_SHARE * height + 3.0),
                1.5,
                lit(key).unwrap_or(theme::BLACK_KEY),
            );
        } else if key.pitch_class() == 0 {
            TextPen::new(9.0, theme::BLACK_KEY).write(
                frame,
                Point::new(left + 1.0, height - 7.0),
                key.to_string(),
            );
        }
    }
}
