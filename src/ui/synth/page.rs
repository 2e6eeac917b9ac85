//! The pages of the synth editor: their panels and the panels' layout.

use crate::{
    app::{
        dial::{self, Dial, ParameterAddress},
        patch_knobs,
    },
    dsp::parameter::ParameterKind,
    midi::Key,
    sound::{
        Layer, Patch, RouteSource, Source,
        figure::{DrawableColumn, SourceFigure},
        fm,
    },
    ui::widgets::paint::area,
};
use iced::{Point, Rectangle, Size, Vector};

pub const TITLE: f32 = 24.0;
const CELL_HEIGHT: f32 = crate::ui::widgets::dial::HEIGHT;
const PICTURE_HEIGHT: f32 = 62.0;
const PADDING: f32 = 6.0;
const GAP: f32 = 6.0;
/// Room for a title.
const LEAST_WIDTH: f32 = 96.0;
const OPERATOR_FACE: [&str; 5] = ["level", "coarse", "fine", "detune", "velocity"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SynthPage {
    #[default]
    Source,
    /// The FM operator parameters that the Source page leaves out.
    Scaling,
    Filters,
    Envelopes,
    Modulation,
    Layers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PanelGraphic {
    Algorithm,
    Envelope,
    Filter,
    Splits,
    /// The source's diagram.
    Figure,
}

pub struct Panel {
    pub title: String,
    pub section: String,
    pub bounds: Rectangle,
    pub picture: Option<(Rectangle, PanelGraphic)>,
    pub dials: Vec<(Rectangle, Dial)>,
    /// Whether the panel's section affects the sound.
    pub is_in_use: bool,
}

impl SynthPage {
    pub fn all(layer: &Layer) -> impl Iterator<Item = (Self, &'static str)> + use<> {
        let is_fm = matches!(layer.source, Source::Fm(_));
        let first = match layer.source {
            Source::Fm(_) => "Operators",
            Source::Subtractive(_) => "Oscillators",
            _ => "Source",
        };
        let all = [
            (Self::Source, first),
            (Self::Scaling, "Scaling"),
            (Self::Filters, "Filters"),
            (Self::Envelopes, "Envelopes"),
            (Self::Modulation, "Modulation"),
            (Self::Layers, "Layers"),
        ];
        all.into_iter().filter(move |&(page, _)| is_fm || page != Self::Scaling)
    }

    fn of(section: &str) -> Self {
        match section.trim_end_matches(char::is_numeric) {
            "filter" | "filters" => Self::Filters,
            "amp" | "env" | "fm-pitch" => Self::Envelopes,
            "lfo" | "fm-lfo" => Self::Modulation,
            _ => Self::Source,
        }
    }

    /// The sections on this page. Of a source's repeated sections, such as partials, only the `chosen` one is included.
    fn sections(self, layer: &Layer, chosen: Option<&DrawableColumn>) -> Vec<String> {
        let is_row =
            |section: &str| layer.source.about().rows.contains(&section.trim_end_matches(char::is_numeric));
        let own = layer.sections().filter(|&section| match (self, &layer.source, section) {
            (Self::Scaling, ..) => operator(section).is_some(),
            (_, Source::Fm(_), "unison") => self == Self::Layers,
            _ => Self::of(section) == self && !is_row(section),
        });
        let mut sections: Vec<String> = own.map(Into::into).collect();
        match self {
            Self::Source => _ = sections.splice(0..0, chosen.map(|own| own.section.clone())),
            Self::Modulation => sections.extend((0..layer.routes.len()).map(dial::route_section)),
            Self::Layers => _ = sections.splice(0..0, [dial::PLACEMENT.into(), dial::PLAYING.into()]),
            Self::Filters => sections.sort_by_key(|section| {
                !matches!(&**section, "filter1" | "filter2" | "filters") as u8 * 2
                    + u8::from(section == "filters")
            }),
            _ => {}
        }
        sections
    }

    /// The page's panels, packed into `width` in reading order.
    pub fn panels(self, patch: &Patch, (layer, column): (usize, usize), width: f32) -> Vec<Panel> {
        let Some(own) = patch.layers.get(layer) else { return Vec::new() };
        let figure = (self == Self::Source).then(|| own.figure()).flatten();
        let sections = self.sections(
            own,
            figure.as_ref().and_then(|figure| figure.columns.get(column).or(figure.columns.first())),
        );
        let mut placed: Vec<Panel> = Vec::new();
        for mut panel in figure
            .map(Panel::of_figure)
            .into_iter()
            .chain(sections.iter().filter_map(|section| self.panel(patch, layer, section)))
        {
            panel.shift(free_corner(&placed, panel.bounds.size(), width) - Point::ORIGIN);
            placed.push(panel);
        }
        placed
    }

    fn panel(self, patch: &Patch, layer: usize, section: &str) -> Option<Panel> {
        let own = patch.layers.get(layer)?;
        let route = dial::route_index(section).and_then(|index| own.routes.get(index));
        let is_shown = |name: &&str| match operator(section) {
            Some(_) => OPERATOR_FACE.contains(name) == (self == Self::Source),
            None => *name != "controller" || route.is_some_and(|route| route.reads(RouteSource::Controller)),
        };
        let names =
            dial::group(patch, layer, section)?.declarations().iter().map(|declaration| declaration.name);
        let mut dials: Vec<_> = names
            .filter(is_shown)
            .filter_map(|name| ParameterAddress::new(layer, section, name).dial(patch))
            .collect();
        // Sorting `fixed` last gives an operator's rates and levels a separate row.
        dials.sort_by_key(|dial| dial.address.name == "fixed");
        let (picture, rows) = match (section.trim_end_matches(char::is_numeric), self) {
            ("fm", _) => (
                Some((PanelGraphic::Algorithm, 2.0 * PICTURE_HEIGHT + TITLE + CELL_HEIGHT + PADDING + GAP)),
                1,
            ),
            ("op", Self::Scaling) | ("osc" | "mix" | "string", _) => (None, 2),
            (_, Self::Source) if dials.len() > 2 && own.figure().is_some() => (None, 2),
            ("op" | "amp" | "env" | "fm-pitch", _) => (Some((PanelGraphic::Envelope, PICTURE_HEIGHT)), 1),
            ("filter", _) => (Some((PanelGraphic::Filter, PICTURE_HEIGHT)), 1),
            (dial::PLACEMENT, _) => (Some((PanelGraphic::Splits, 2.0 * PICTURE_HEIGHT)), 1),
            _ => (None, 1),
        };
        let top = TITLE + picture.map_or(0.0, |(_, height)| height);
        let dials = cells(dials, rows, top);
        let right = dials.iter().map(|(cell, _)| cell.x + cell.width).fold(LEAST_WIDTH, f32::max);
        Some(Panel {
            title: title(own, layer, section),
            section: section.into(),
            bounds: area(0.0, 0.0, right + PADDING, top + CELL_HEIGHT * rows as f32 + PADDING),
            picture: picture
                .map(|(picture, height)| (area(PADDING, TITLE, right - PADDING, height - 2.0), picture)),
            dials,
            is_in_use: patch_knobs::is_section_in_use(patch, layer, section),
        })
    }
}

fn cells(dials: Vec<Dial>, rows: usize, top: f32) -> Vec<(Rectangle, Dial)> {
    let (columns, mut x) = (dials.len().div_ceil(rows), 0.0);
    let cell = |(index, dial): (usize, Dial)| {
        let width = match dial.kind {
            ParameterKind::Words(words) => {
                words.iter().map(|word| 6.0 * word.len() as f32 + 18.0).fold(58.0, f32::max)
            }
            ParameterKind::Number(number) if number.is_whole => 52.0,
            ParameterKind::Number(_) => 58.0,
        };
        x = width + if index % columns == 0 { PADDING } else { x };
        (area(x - width, top + CELL_HEIGHT * (index / columns) as f32, width, CELL_HEIGHT), dial)
    };
    dials.into_iter().enumerate().map(cell).collect()
}

/// The topmost, then leftmost, free position that does not come before the last panel.
fn free_corner(placed: &[Panel], size: Size, width: f32) -> Point {
    let edges = |edge: fn(&Rectangle) -> f32| {
        [GAP].into_iter().chain(placed.iter().map(move |panel| edge(&panel.bounds) + GAP))
    };
    let corners = edges(|own| own.y + own.height)
        .flat_map(|y| edges(|own| own.x + own.width).map(move |x| Point::new(x, y)));
    let is_free = |&at: &Point| {
        (at.x == GAP || at.x + size.width <= width)
            && placed.last().is_none_or(|last| (at.y, at.x) > (last.bounds.y, last.bounds.x))
            && placed.iter().all(|panel| !panel.bounds.intersects(&Rectangle::new(at, size)))
    };
    corners.filter(is_free).min_by(|a, b| a.y.total_cmp(&b.y).then(a.x.total_cmp(&b.x))).unwrap_or_default()
}

/// The zero-based operator index of an FM operator section.
pub fn operator(section: &str) -> Option<usize> {
    section.strip_prefix("op")?.parse::<usize>().ok()?.checked_sub(1)
}

fn title(layer: &Layer, index: usize, section: &str) -> String {
    let stem = section.trim_end_matches(char::is_numeric);
    let name = match stem {
        "osc" => "Oscillator",
        "op" => "Operator",
        "env" => "Envelope",
        "amp" => "Amplitude",
        "fm" => "Algorithm",
        "fm-pitch" => "Pitch",
        "fm-lfo" => "FM LFO",
        "filters" => "Routing",
        dial::PLAYING => "Whole patch",
        dial::PLACEMENT => return format!("LAYER {}", index + 1),
        stem => stem,
    };
    let tuning = match (&layer.source, operator(section)) {
        (Source::Fm(settings), Some(index)) => {
            let own = fm::OperatorSettings { detune: 0, ..settings.operators[index] };
            let tuning = fm::tuning(&own, Key::MIDDLE_C);
            if own.fixed { format!("    {tuning:.1} Hz") } else { format!("    × {tuning:.2}") }
        }
        _ => String::new(),
    };
    format!("{} {}{tuning}", name.to_uppercase(), &section[stem.len()..])
}

impl Panel {
    /// The panel for a source's diagram, as tall as a panel with two rows of knobs.
    fn of_figure(figure: SourceFigure) -> Self {
        let width = (7.0 * figure.columns.len() as f32 + 14.0).max(360.0);
        Self {
            title: figure.caption,
            section: String::new(),
            bounds: area(0.0, 0.0, width + 2.0 * PADDING, TITLE + 2.0 * CELL_HEIGHT + PADDING),
            picture: Some((area(PADDING, TITLE, width, 2.0 * CELL_HEIGHT), PanelGraphic::Figure)),
            dials: Vec::new(),
            is_in_use: true,
        }
    }

    pub fn shift(&mut self, by: Vector) {
        let parts = self
            .dials
            .iter_mut()
            .map(|(cell, _)| cell)
            .chain(self.picture.as_mut().map(|(bounds, _)| bounds));
        parts.chain([&mut self.bounds]).for_each(|part| *part = *part + by);
    }

    /// The bounds of a route's remove button, and the route's index.
    pub fn cross(&self) -> Option<(Rectangle, usize)> {
        Some((
            area(self.bounds.x + self.bounds.width - TITLE, self.bounds.y, TITLE, TITLE),
            dial::route_index(&self.section)?,
        ))
    }
}

pub fn height(panels: &[Panel]) -> f32 {
    panels.iter().map(|panel| panel.bounds.y + panel.bounds.height + GAP).fold(0.0, f32::max)
}
