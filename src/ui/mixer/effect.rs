//! The editor of one effect: its graph, and knobs built from its parameter declarations.

use crate::{
    app::{Workstation, dial::Dial, knobs::KnobAddress},
    song::{Insert, Knob, Track},
    sound::inserts::EffectGraph,
    ui::{
        midi_learn::learn_colour,
        theme,
        widgets::{
            dial,
            paint::{Paint, TextPen, area},
        },
    },
};
use iced::{Point, Rectangle, Size, widget::canvas::Frame};

pub const WIDTH: f32 = 460.0;

const PADDING: f32 = 6.0;
const MOST_REDUCTION: f32 = 24.0;

/// The parameter names in rows. Numbered bands get a separate row.
fn rows(insert: &Insert) -> impl Iterator<Item = Vec<&'static str>> {
    let names = insert.effect.parameters().declarations().iter().map(|own| own.name);
    <[Vec<_>; 2]>::from(names.partition::<Vec<_>, _>(|name| name.ends_with(char::is_numeric)))
        .into_iter()
        .filter(|row| !row.is_empty())
}

pub fn dials(strip: &Track, insert: &Insert, station: &Workstation) -> Vec<(Rectangle, Dial<KnobAddress>)> {
    let of_row = |(row, names): (usize, Vec<&str>)| {
        let width = ((WIDTH - 2.0 * PADDING) / names.len() as f32).min(80.0);
        let cell = |column: usize| {
            area(PADDING + width * column as f32, dial::HEIGHT * row as f32, width, dial::HEIGHT)
        };
        let dial = |name: &str| station.dial(&(strip.id, Knob::Insert(insert.id, name.into())));
        Vec::from_iter(
            names.iter().enumerate().filter_map(|(column, name)| Some((cell(column), dial(name)?))),
        )
    };
    rows(insert).enumerate().flat_map(of_row).collect()
}

fn picture_room(insert: &Insert, size: Size) -> Rectangle {
    let top = dial::HEIGHT * rows(insert).count() as f32 + PADDING;
    area(PADDING, top, size.width - 2.0 * PADDING, (size.height - top - PADDING).min(300.0))
}

pub fn paint(frame: &mut Frame, strip: &Track, insert: &Insert, station: &Workstation) {
    let (colour, mut now) =
        (if insert.is_bypassed { theme::disabled() } else { super::paint::colour_of(strip) }, insert.effect);
    for (cell, own) in dials(strip, insert, station) {
        let is_automated = strip.lane(&own.address.1).is_some_and(|lane| !lane.points.is_empty());
        dial::paint(frame, cell, &own, if is_automated { theme::text() } else { colour });
        _ = now.parameters_mut().set(own.declaration.name, &own.value);
        learn_colour(station, strip.id, own.address.1)
            .into_iter()
            .for_each(|colour| frame.outline(cell.shrink(1), 4.0, colour));
    }
    let room = picture_room(insert, frame.size());
    let wants = match insert {
        Insert { unknown: Some(_), .. } => {
            Some("This effect is unknown, so it is bypassed. Saving keeps it.")
        }
        Insert { response: None, effect, .. } if effect.takes_response() => {
            Some("Load an impulse response: a WAV, FLAC or other audio file.")
        }
        Insert { response: Some(file), .. }
            if !station.sounds().media.responses.contains_key(file) && !station.is_loading() =>
        {
            Some("The impulse response is missing or unreadable, so the effect is bypassed.")
        }
        Insert { key: None, effect, .. } if effect.name() == "vocoder" => {
            Some("Choose the voice as the side-chain. Its own track may be muted.")
        }
        _ => None,
    };
    match (wants, now.picture().filter(|_| room.height > 36.0)) {
        (Some(words), _) => TextPen::new(12.0, theme::muted()).centred().write(
            frame,
            Point::new(room.center_x(), room.y + 20.0),
            words,
        ),
        (_, Some(own)) => picture(frame, room, &own, colour),
        _ => {}
    }
}

fn picture(frame: &mut Frame, room: Rectangle, picture: &EffectGraph, colour: iced::Color) {
    frame.rounded(room, 4.0, theme::well());
    let (inner, pen) = (room.shrink(3), TextPen::new(9.0, theme::muted()));
    let at = |[x, y]: [f32; 2]| {
        Point::new(
            inner.x + inner.width * x.clamp(0.0, 1.0),
            inner.y + inner.height * (1.0 - y.clamp(0.0, 1.0)),
        )
    };
    for (x, label) in picture.across.iter().map(|(x, label)| (at([*x, 0.0]).x.round(), label)) {
        frame.block(area(x, room.y, 1.0, room.height), theme::line());
        pen.write(
            frame,
            Point::new((x + 3.0).min(inner.x + inner.width - pen.width(label)), inner.y + inner.height - 5.0),
            label,
        );
    }
    for (y, label) in picture.up.iter().map(|(y, label)| (at([0.0, *y]).y.round(), label)) {
        frame.block(area(room.x, y, room.width, 1.0), theme::line());
        pen.write(frame, Point::new(inner.x + 2.0, (y - 6.0).max(inner.y + 5.0)), label);
    }
    let line: Vec<_> = picture.points.iter().copied().map(at).collect();
    frame.shade_below(&line, inner.y + inner.height, colour.scale_alpha(0.12));
    frame.polyline(&line, colour);
}

/// Draws the gain reduction meter, a bar that grows down the side of the graph.
pub fn paint_reduction(frame: &mut Frame, strip: &Track, insert: &Insert, station: &Workstation) {
    let meter = station.player().remote().meters().iter().find(|(id, _)| *id == strip.id);
    let level = strip
        .inserts
        .iter()
        .position(|own| own.id == insert.id)
        .and_then(|place| meter?.1.reductions.get(place));
    let (Some(decibels), room) = (
        level.map(|level| level.get()).filter(|&decibels| decibels >= 0.05),
        picture_room(insert, frame.size()),
    ) else {
        return;
    };
    frame.block(
        area(room.x + room.width - 8.0, room.y, 6.0, room.height * (decibels / MOST_REDUCTION).min(1.0)),
        theme::accent(),
    );
    TextPen::new(10.0, theme::accent()).right().write(
        frame,
        Point::new(room.x + room.width - 12.0, room.y + 9.0),
        format!("-{decibels:.1} dB"),
    );
}
