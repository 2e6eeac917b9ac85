//! A parameter's knob or button, with its name and its value.

use super::paint::{Paint, TextPen, area, path_through};
use crate::{app::dial::Dial, ui::theme};
use iced::{
    Color, Point, Rectangle, Vector,
    widget::canvas::{Frame, Path, Stroke},
};
use std::f32::consts::PI;

pub const HEIGHT: f32 = 62.0;
/// The drag distance in pixels that covers a knob's whole range.
pub const TRAVEL: f32 = 200.0;
const RADIUS: f32 = 13.0;

/// Where a dial shows its value.
pub fn field<A>(cell: Rectangle, dial: &Dial<A>) -> Rectangle {
    match dial.number() {
        Some(_) => area(cell.x - 6.0, cell.y + 44.0, cell.width + 12.0, 20.0),
        None => area(cell.x + 3.0, cell.y + 22.0, cell.width - 6.0, 22.0),
    }
}

pub fn paint<A>(frame: &mut Frame, cell: Rectangle, dial: &Dial<A>, colour: Color) {
    // A plug-in's names and values can be of any length.
    let room = if dial.texts.is_some() { cell.width - 4.0 } else { 2.0 * cell.width };
    TextPen::new(10.0, theme::muted()).centred().write_within(
        frame,
        Point::new(cell.center_x(), cell.y + 9.0),
        room,
        &dial.label(),
    );
    let (field, is_on) = (field(cell, dial), dial.value == "on");
    match dial.number() {
        Some((number, _)) => {
            knob(frame, Point::new(cell.center_x(), cell.y + 33.0), [number.share(0.0), dial.share()], colour)
        }
        None => frame.rounded(
            field,
            4.0,
            if is_on { theme::blend(theme::panel(), colour, 0.4) } else { theme::raised() },
        ),
    }
    let ink = if dial.is_usual() && !is_on {
        theme::blend(theme::muted(), theme::text(), 0.3)
    } else {
        theme::text()
    };
    TextPen::new(10.5, ink).centred().write_within(frame, field.center(), room, &dial.text());
}

/// Draws a knob whose arc is lit from the `zero` position to the `share` position.
pub fn knob(frame: &mut Frame, centre: Point, [zero, share]: [f32; 2], colour: Color) {
    let rim = |share: f32, radius: f32| {
        let (sine, cosine) = (1.5 * PI * (share - 0.5)).sin_cos();
        centre + Vector::new(sine, -cosine) * radius
    };
    for (from, to, colour) in [(0.0, 1.0, theme::strong_line()), (zero, share, colour)] {
        let arc = path_through((0..=24).map(|step| rim(from + (to - from) * step as f32 / 24.0, RADIUS)));
        if from != to {
            frame.stroke(&arc, Stroke::default().with_color(colour).with_width(2.5));
        }
    }
    frame.fill(&Path::circle(centre, RADIUS - 4.0), theme::raised());
    frame.polyline(&[rim(share, 2.0), rim(share, RADIUS - 3.0)], theme::text());
}
