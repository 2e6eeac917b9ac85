//! Paints a source's diagram, and finds the column or handle under the pointer.

use super::curve::{CurveHandle, DragAxis};
use crate::{
    app::dial::ParameterAddress,
    sound::{
        Patch,
        figure::{DrawableColumn, FigureMark, FigurePoint, Ink, SourceFigure},
    },
    ui::{
        theme,
        widgets::paint::{Paint, TextPen, area},
    },
};
use iced::{
    Point, Rectangle, Vector,
    widget::canvas::{Frame, Path},
};

const INSET: f32 = 7.0;

/// A source's diagram with its bounds on screen.
#[derive(Clone)]
pub struct PlacedDiagram {
    pub figure: SourceFigure,
    room: Rectangle,
    layer: usize,
}

impl PlacedDiagram {
    pub fn of(patch: &Patch, layer: usize, bounds: Rectangle) -> Option<Self> {
        Some(Self { figure: patch.layers.get(layer)?.figure()?, room: bounds.shrink(INSET), layer })
    }

    fn point(&self, [x, y]: FigurePoint) -> Point {
        Point::new(self.room.x + self.room.width * x, self.room.y + self.room.height * (1.0 - y))
    }

    /// The index of the column nearest to a point.
    pub fn column_at(&self, at: Point) -> Option<usize> {
        let distance = |own: &DrawableColumn| (self.point([own.x, 0.0]).x - at.x).abs();
        self.figure
            .columns
            .iter()
            .enumerate()
            .min_by(|a, b| distance(a.1).total_cmp(&distance(b.1)))
            .map(|(place, _)| place)
    }

    pub fn address(&self, column: usize) -> Option<ParameterAddress> {
        self.figure.columns.get(column).map(|own| ParameterAddress::new(self.layer, &own.section, own.name))
    }

    /// The values for all columns that a stroke crosses, interpolated so that a fast stroke leaves no gaps.
    pub fn drawn(&self, from: Point, to: Point, patch: &Patch) -> Vec<(ParameterAddress, String)> {
        let Some((first, last)) = self.column_at(from).zip(self.column_at(to)) else { return Vec::new() };
        let value = |column: usize| {
            let along = if first == last {
                1.0
            } else {
                (column as f32 - first as f32) / (last as f32 - first as f32)
            };
            let (dial, y) = (self.address(column)?.dial(patch)?, from.y + (to.y - from.y) * along);
            Some((dial.address.clone(), dial.at_share(1.0 - (y - self.room.y) / self.room.height)))
        };
        (first.min(last)..=first.max(last)).filter_map(value).collect()
    }

    pub fn nearest_handle(&self, at: Point, patch: &Patch) -> Option<CurveHandle> {
        let distance = |place: FigurePoint| self.point(place).distance(at);
        let (place, pulls) =
            self.figure.handles.iter().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)))?;
        let pace = |way: f32, pixels: f32| if way == 0.0 { 0.0 } else { (way * pixels).recip() };
        let axes = pulls.iter().filter_map(|&(section, name, [across, up])| {
            let dial = ParameterAddress::new(self.layer, section, name).dial(patch)?;
            Some(DragAxis {
                dial,
                pace: Vector::new(pace(across, self.room.width), -pace(up, self.room.height)),
            })
        });
        Some(CurveHandle { at: self.point(*place), axes: axes.collect() })
    }

    /// `chosen` is the index of the column whose knobs are shown.
    pub fn paint(&self, frame: &mut Frame, chosen: usize) {
        let colour =
            |ink: &Ink| if *ink == Ink::Strong { theme::accent() } else { theme::muted().scale_alpha(0.45) };
        if let Some(own) = self.figure.columns.get(chosen) {
            let width = self.room.width / self.figure.columns.len() as f32;
            let width = width.min(2.0 * INSET);
            frame.block(
                area(self.point([own.x, 0.0]).x - width / 2.0, self.room.y, width, self.room.height),
                theme::raised(),
            );
        }
        for mark in &self.figure.marks {
            match mark {
                FigureMark::Line(places, ink) if places.len() > 1 => frame
                    .polyline(&Vec::from_iter(places.iter().map(|&place| self.point(place))), colour(ink)),
                FigureMark::Line(..) => {}
                FigureMark::Bar(foot, height, width, ink) => {
                    let (foot, top, width) =
                        (self.point(*foot), self.point([0.0, *height]).y, width * self.room.width);
                    frame.block(
                        area(foot.x - width / 2.0, foot.y.min(top), width, (foot.y - top).abs().max(1.0)),
                        colour(ink),
                    );
                }
                FigureMark::Label(place, words) => {
                    TextPen::new(9.5, theme::muted()).centred().write(frame, self.point(*place), &**words)
                }
            }
        }
        for &(place, _) in &self.figure.handles {
            frame.fill(&Path::circle(self.point(place), 4.0), theme::text());
        }
    }
}
