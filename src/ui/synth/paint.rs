//! Painting a panel of the synth editor.

use super::{
    algorithm,
    curve::EditableCurve,
    figure::PlacedDiagram,
    page::{self, Panel, PanelGraphic, TITLE},
};
use crate::{
    app::{Workstation, patch_knobs},
    midi::Key,
    song::Knob,
    sound::{
        Patch, Source,
        fm::{Algorithm, FmSettings},
    },
    ui::{
        midi_learn::learn_colour,
        theme,
        widgets::{
            dial,
            paint::{Paint, TextPen, area},
        },
    },
};
use iced::{
    Color, Point, Rectangle, Vector,
    widget::canvas::{Frame, Path},
};

/// Carriers, modulators and silent operators have different colours.
pub fn operator_colour(settings: &FmSettings, operator: usize) -> Color {
    match Algorithm::numbered(settings.common.algorithm).is_carrier(operator) {
        _ if settings.operators[operator].level == 0 => theme::disabled(),
        true => theme::accent(),
        false => theme::track_colour(1),
    }
}

pub fn panel(
    frame: &mut Frame,
    panel: &Panel,
    (patch, layer, column): (&Patch, usize, usize),
    station: &Workstation,
) {
    let source = patch.layers.get(layer).map(|own| &own.source);
    let colour = match (source, page::operator(&panel.section)) {
        (Some(Source::Fm(settings)), Some(operator)) => operator_colour(settings, operator),
        _ if panel.is_in_use => theme::accent(),
        _ => theme::disabled(),
    };
    frame.rounded(panel.bounds, 6.0, theme::panel());
    let title = TextPen::new(10.5, if panel.is_in_use { theme::text() } else { theme::muted() }).bold();
    title.write_within(
        frame,
        panel.bounds.position() + Vector::new(10.0, TITLE / 2.0 + 1.0),
        panel.bounds.width - 14.0,
        &panel.title,
    );
    if let Some((cross, _)) = panel.cross() {
        TextPen::new(14.0, theme::muted()).centred().write(frame, cross.center(), "×");
    }
    if let Some((room, picture)) = panel.picture {
        frame.rounded(room, 4.0, theme::well());
        match (picture, source) {
            (PanelGraphic::Algorithm, Some(Source::Fm(settings))) => algorithm::paint(frame, room, settings),
            (PanelGraphic::Figure, _) => {
                PlacedDiagram::of(patch, layer, room).iter().for_each(|own| own.paint(frame, column))
            }
            (PanelGraphic::Splits, _) => splits(frame, room.shrink(4), patch, layer),
            _ => {
                EditableCurve::of(panel, patch, layer).iter().for_each(|own| curve(frame, own, room, colour))
            }
        }
    }
    for (cell, own) in &panel.dials {
        let is_ignored = patch_knobs::is_ignored(patch, &own.address);
        dial::paint(frame, *cell, own, if is_ignored { theme::disabled() } else { colour });
        let knob = Knob::Patch(own.address.to_string());
        let learned = station.current_track().and_then(|track| learn_colour(station, track.id, knob));
        learned.into_iter().for_each(|colour| frame.outline(cell.shrink(1), 4.0, colour));
    }
}

fn curve(frame: &mut Frame, curve: &EditableCurve, room: Rectangle, colour: Color) {
    frame.shade_below(&curve.line, room.y + room.height - 6.0, colour.scale_alpha(0.14));
    frame.polyline(&curve.line, colour);
    for handle in &curve.handles {
        frame.fill(&Path::circle(handle.at, 3.0), theme::text());
    }
}

/// Draws each layer's key range horizontally and its velocity range vertically.
fn splits(frame: &mut Frame, room: Rectangle, patch: &Patch, shown: usize) {
    let x = |key: f32| room.x + room.width * key / 128.0;
    let y = |velocity: f32| room.y + (room.height - 12.0) * (1.0 - velocity / 127.0);
    for key in (12..128).step_by(12) {
        frame.block(area(x(key as f32), room.y, 1.0, room.height), theme::faint_line());
        TextPen::new(9.0, theme::muted()).write(
            frame,
            Point::new(x(key as f32) + 3.0, y(0.0) + 7.0),
            Key::clamped(key).to_string(),
        );
    }
    for (index, own) in patch.layers.iter().map(|layer| layer.placement).enumerate() {
        let (left, top) = (x(own.lowkey.into()), y(own.highvelocity.into()));
        let (right, bottom) = (x(f32::from(own.highkey) + 1.0), y(f32::from(own.lowvelocity) - 1.0));
        let bounds = area(left, top, (right - left).max(1.0), (bottom - top).max(1.0));
        let colour = if index == shown { theme::accent() } else { theme::muted() };
        frame.rounded(bounds, 3.0, colour.scale_alpha(0.12));
        frame.outline(bounds, 3.0, colour);
        TextPen::new(11.0, colour).bold().write(
            frame,
            Point::new(left + 6.0 + 12.0 * index as f32, top + 11.0),
            (index + 1).to_string(),
        );
    }
}
