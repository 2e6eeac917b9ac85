//! An FM algorithm as a diagram: carriers along the bottom, and each modulator above what it modulates.

use crate::{
    sound::fm::{Algorithm, FmSettings, OPERATORS},
    ui::{
        theme,
        widgets::paint::{Paint, TextPen, area},
    },
};
use iced::{Point, Rectangle, Vector, widget::canvas::Frame};

const BOX: f32 = 24.0;
const STEP: Vector = Vector::new(38.0, 44.0);

/// Each operator's column and row. A modulator has a higher number than its targets, so one pass
/// from the carriers up places all.
fn places(algorithm: Algorithm) -> [(f32, f32); OPERATORS] {
    let mut places = [(0.0f32, 0.0f32); OPERATORS];
    for own in 0..OPERATORS {
        let (before, target) = (&places[..own], (0..own).find(|&to| algorithm.modulates(own, to)));
        let next_column = before.iter().map(|place| place.0 + 1.0).fold(0.0, f32::max);
        places[own] = match target.map(|to| (places[to].0, places[to].1 + 1.0)) {
            Some(above) if !before.contains(&above) => above,
            Some((_, row)) => (next_column, row),
            None => (next_column, 0.0),
        };
    }
    places
}

pub fn paint(frame: &mut Frame, room: Rectangle, settings: &FmSettings) {
    let algorithm = Algorithm::numbered(settings.common.algorithm);
    let places = places(algorithm);
    let last_column = places.iter().map(|place| place.0).fold(0.0, f32::max);
    let bus = room.y + room.height - 18.0;
    let centres = places.map(|(column, row)| {
        Point::new(room.center_x() + STEP.x * (column - last_column / 2.0), bus - 28.0 - STEP.y * row)
    });
    for (from, to) in algorithm.connections() {
        frame.polyline(&[centres[from], centres[to]], theme::muted());
    }
    for carrier in algorithm.carriers().map(|carrier| centres[carrier]) {
        frame
            .polyline(&[carrier, Point::new(carrier.x, bus), Point::new(centres[0].x, bus)], theme::accent());
    }
    let (from, to) = (centres[algorithm.feedback_from], centres[algorithm.feedback_to]);
    let (right, top) = (from.x + 18.0, to.y - 19.0);
    let feedback = [from, Point::new(right, from.y), Point::new(right, top), Point::new(to.x, top), to];
    frame.polyline(
        &feedback,
        if settings.common.feedback > 0 { theme::green() } else { theme::strong_line() },
    );
    for (index, centre) in centres.into_iter().enumerate() {
        let colour = super::paint::operator_colour(settings, index);
        let bounds = area(centre.x - BOX / 2.0, centre.y - BOX / 2.0, BOX, BOX);
        frame.rounded(bounds, 4.0, theme::blend(theme::well(), colour, 0.2));
        frame.outline(bounds, 4.0, colour);
        TextPen::new(12.0, colour).bold().centred().write(frame, centre, (index + 1).to_string());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn in_every_algorithm_each_operator_has_a_place_of_its_own_one_row_above_its_targets() {
        for algorithm in (1..=32).map(Algorithm::numbered) {
            let places = places(algorithm);
            assert!((0..OPERATORS).all(|own| !places[..own].contains(&places[own])), "{algorithm:?}");
            assert!(algorithm.connections().all(|(from, to)| places[from].1 == places[to].1 + 1.0));
        }
    }
}
