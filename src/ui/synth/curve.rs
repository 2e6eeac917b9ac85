//! Envelopes and filters as curves, with the handles that drag them.

use super::page::{self, Panel, PanelGraphic};
use crate::{
    app::dial::{Dial, ParameterAddress},
    dsp::{SampleRate, envelope::EnvelopeOutline},
    sound::{Layer, Patch, Source},
};
use iced::{Point, Rectangle, Vector};

const INSET: f32 = 6.0;
/// Each stage keeps at least this fraction of its width, so that no two handles overlap.
const SHORTEST_STAGE: f32 = 0.15;
const FILTER_DECIBELS: (f32, f32) = (-42.0, 24.0);

/// A stage's time parameter, its end level parameter, and its fraction of the width.
type StageParameters = (Option<&'static str>, Option<&'static str>, f32);

const ADSR: [StageParameters; 6] = [
    (Some("delay"), None, 0.1),
    (Some("attack"), None, 0.22),
    (Some("hold"), None, 0.1),
    (Some("decay"), Some("sustain"), 0.26),
    (None, None, 0.08),
    (Some("release"), None, 0.24),
];
const RATES_AND_LEVELS: [StageParameters; 5] = [
    (Some("r1"), Some("l1"), 0.23),
    (Some("r2"), Some("l2"), 0.23),
    (Some("r3"), Some("l3"), 0.23),
    (None, None, 0.08),
    (Some("r4"), Some("l4"), 0.23),
];

/// A parameter, and the fraction of its range that each pixel of a drag adds.
#[derive(Clone)]
pub struct DragAxis {
    pub dial: Dial,
    pub pace: Vector,
}

pub struct CurveHandle {
    pub at: Point,
    pub axes: Vec<DragAxis>,
}

#[derive(Default)]
pub struct EditableCurve {
    pub line: Vec<Point>,
    pub handles: Vec<CurveHandle>,
}

impl EditableCurve {
    pub fn of(panel: &Panel, patch: &Patch, layer: usize) -> Option<Self> {
        let (bounds, picture) = panel.picture?;
        let (own, room) = (patch.layers.get(layer)?, bounds.shrink(INSET));
        let dial = |name: &str| ParameterAddress::new(layer, &panel.section, name).dial(patch);
        match picture {
            PanelGraphic::Envelope => outline(own, &panel.section)
                .map(|(outline, stages)| Self::envelope(&outline, stages, room, dial)),
            PanelGraphic::Filter => Self::filter(own, &panel.section, room, dial),
            _ => None,
        }
    }

    /// A stage's width follows its knob position, not its time, so that both 2 ms and 20 s can be dragged.
    fn envelope(
        outline: &EnvelopeOutline,
        stages: &[StageParameters],
        room: Rectangle,
        dial: impl Fn(&str) -> Option<Dial>,
    ) -> Self {
        let (mut curve, mut left) = (Self::default(), room.x);
        let y = |level: f32| room.y + room.height * (1.0 - level);
        for (&(time, level, share), points) in
            stages.iter().zip(outline.points.chunks(outline.points.len() / stages.len()))
        {
            let (time, travel) = (time.and_then(&dial), room.width * share * (1.0 - SHORTEST_STAGE));
            // A higher rate is a shorter time.
            let way = if stages == RATES_AND_LEVELS { -1.0 } else { 1.0 };
            let turned = time.as_ref().map_or(1.0, |time| 0.5 + way * (time.share() - 0.5));
            let width = room.width * share * SHORTEST_STAGE + travel * turned;
            let point = |(index, [_, level]): (usize, &[f32; 2])| {
                Point::new(left + width * index as f32 / (points.len() - 1) as f32, y(*level))
            };
            curve.line.extend(points.iter().enumerate().map(point));
            left += width;
            let time = time.map(|dial| DragAxis { dial, pace: Vector::new(way / travel, 0.0) });
            let level = level
                .and_then(&dial)
                .map(|dial| DragAxis { dial, pace: Vector::new(0.0, -1.0 / room.height) });
            let axes: Vec<_> = time.into_iter().chain(level).collect();
            curve
                .handles
                .extend(curve.line.last().filter(|_| !axes.is_empty()).map(|&at| CurveHandle { at, axes }));
        }
        curve
    }

    fn filter(
        layer: &Layer,
        section: &str,
        room: Rectangle,
        dial: impl Fn(&str) -> Option<Dial>,
    ) -> Option<Self> {
        let shape =
            layer.filters.get(section.strip_prefix("filter")?.parse::<usize>().ok()?.checked_sub(1)?)?;
        let (cutoff, (lowest, highest)) = (dial("cutoff")?, FILTER_DECIBELS);
        let (hertz, _) = cutoff.number()?;
        let point = |share: f32| {
            let decibels =
                shape.decibels_at(hertz.at_share(share), SampleRate::DEFAULT).clamp(lowest, highest);
            Point::new(
                room.x + room.width * share,
                room.y + room.height * (highest - decibels) / (highest - lowest),
            )
        };
        let line = (0..=room.width as u32).map(|x| point(x as f32 / room.width)).collect();
        let (at, mode) = (point(cutoff.share()), dial("mode")?.value);
        let axes = vec![
            DragAxis { dial: cutoff, pace: Vector::new(1.0 / room.width, 0.0) },
            DragAxis {
                dial: dial(if mode == "bell" { "gain" } else { "q" })?,
                pace: Vector::new(0.0, -1.0 / room.height),
            },
        ];
        Some(Self { line, handles: Vec::from_iter((mode != "off").then_some(CurveHandle { at, axes })) })
    }

    pub fn nearest_handle(self, at: Point) -> Option<CurveHandle> {
        self.handles.into_iter().min_by(|a, b| a.at.distance(at).total_cmp(&b.at.distance(at)))
    }
}

fn outline(layer: &Layer, section: &str) -> Option<(EnvelopeOutline, &'static [StageParameters])> {
    Some(match (section, &layer.source) {
        ("amp", _) => (layer.amp.outline(1.0), &ADSR),
        ("env1", _) => (layer.envelopes[0].outline(1.0), &ADSR),
        ("env2", _) => (layer.envelopes[1].outline(1.0), &ADSR),
        ("fm-pitch", Source::Fm(settings)) => (settings.pitch.outline(1.0), &RATES_AND_LEVELS),
        (_, Source::Fm(settings)) => {
            (settings.operators.get(page::operator(section)?)?.outline(1.0), &RATES_AND_LEVELS)
        }
        _ => return None,
    })
}
