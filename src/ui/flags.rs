//! Markers, time signatures and key signatures, shown as flags that can be dragged, edited and removed.

use super::{
    entry::{EntryTarget, InlineEntry},
    theme,
    time_axis::TimeAxis,
    widgets::{
        paint::{Paint, TextPen, area},
        surface::{PointerAction, PointerInput},
    },
};
use crate::{
    app::Workstation,
    song::{MetaKind, Tick},
};
use iced::{Point, Rectangle, mouse::Button, widget::canvas::Frame};

pub const HEIGHT: f32 = 18.0;
const LETTER: f32 = 6.4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlagRow {
    Markers,
    Signatures,
}

struct Flag {
    kind: MetaKind,
    tick: Tick,
    label: String,
    left: f32,
    right: f32,
}

#[derive(Default)]
pub struct Flags {
    /// The dragged flag's kind and original tick, the x at which it was pressed, and its current tick.
    drag: Option<(MetaKind, Tick, f32, Tick)>,
}

/// The visible flags. Each is as wide as its label, or is cut off by the next flag.
fn visible_flags(band: FlagRow, axis: &TimeAxis, station: &Workstation) -> Vec<Flag> {
    let (timeline, visible) = (station.timeline(), axis.visible());
    fn shown<T: ToString>(
        kind: MetaKind,
        all: &[(Tick, T)],
        span: std::ops::Range<Tick>,
    ) -> Vec<(Tick, MetaKind, String)> {
        let within =
            all[all.partition_point(|own| own.0 < span.start)..].iter().take_while(|own| own.0 < span.end);
        within.take(400).map(|(tick, value)| (*tick, kind, value.to_string())).collect()
    }
    let mut all = match band {
        FlagRow::Markers => shown(MetaKind::MARKER, &timeline.markers, visible),
        FlagRow::Signatures => [
            shown(MetaKind::METER, &timeline.meters, visible.clone()),
            shown(MetaKind::KEY, &timeline.keys, visible),
        ]
        .concat(),
    };
    all.sort_by_key(|own| own.0);
    all.dedup();
    let mut flags = Vec::<Flag>::new();
    for (tick, kind, label) in all {
        let left =
            flags.last().filter(|last| last.tick == tick).map_or(axis.x(tick).round(), |last| last.right);
        flags.iter_mut().rev().take_while(|last| last.right > left).for_each(|last| last.right = left);
        flags.push(Flag {
            kind,
            tick,
            right: left + 12.0 + LETTER * label.chars().count() as f32,
            label,
            left,
        });
    }
    flags
}

/// Creates the inline entry for a marker, tempo, time signature or key at `tick`, filled in with the current value.
pub fn entry(kind: MetaKind, tick: Tick, bounds: Rectangle, station: &Workstation) -> InlineEntry {
    let timeline = station.timeline();
    let marker = timeline.markers.iter().find(|own| own.0 == tick).map(|own| own.1.clone());
    let (tick, text) = match kind {
        MetaKind::TEMPO => (tick, format!("{:.2}", timeline.tempo.at(tick).bpm())),
        MetaKind::METER => {
            (timeline.meter.bar_at(tick).span.start, timeline.meter.bar_at(tick).meter.to_string())
        }
        MetaKind::KEY => (tick, timeline.key_at(tick).unwrap_or_default().to_string()),
        _ => (tick, marker.clone().unwrap_or(format!("Marker {}", timeline.markers.len() + 1))),
    };
    let open =
        if kind == MetaKind::MARKER && marker.is_some() { InlineEntry::new } else { InlineEntry::proposing };
    open(EntryTarget::Meta(kind, tick), bounds, text)
}

impl Flags {
    pub fn is_over(band: FlagRow, at: Point, axis: &TimeAxis, station: &Workstation) -> bool {
        at.y < HEIGHT
            && visible_flags(band, axis, station)
                .iter()
                .any(|flag| (flag.left - 2.0..flag.right).contains(&at.x))
    }

    pub fn is_dragging(&self) -> bool {
        self.drag.is_some()
    }

    pub fn cancel(&mut self) {
        self.drag = None;
    }

    pub fn update(
        &mut self,
        band: FlagRow,
        input: &PointerInput,
        axis: &TimeAxis,
        station: &mut Workstation,
    ) -> Option<InlineEntry> {
        let (x, flags) = (input.at.x, visible_flags(band, axis, station));
        let flag = flags.iter().rfind(|flag| (flag.left - 2.0..flag.right).contains(&x));
        match (input.act, flag, &mut self.drag) {
            (PointerAction::Press(Button::Right), Some(flag), _) => {
                station.move_meta(flag.kind, flag.tick, None)
            }
            (PointerAction::Press(_), Some(flag), _) => {
                self.drag = Some((flag.kind, flag.tick, x, flag.tick))
            }
            (PointerAction::DoublePress, ..) => {
                let usual = if band == FlagRow::Markers { MetaKind::MARKER } else { MetaKind::METER };
                let (kind, tick) = flag.map_or((usual, axis.snapped(axis.tick(x), input, station)), |flag| {
                    (flag.kind, flag.tick)
                });
                return Some(entry(
                    kind,
                    tick,
                    input.in_window(area(
                        axis.x(tick).clamp(0.0, (axis.width - 130.0).max(0.0)),
                        0.0,
                        130.0,
                        HEIGHT,
                    )),
                    station,
                ));
            }
            (PointerAction::Drag, _, Some((kind, from, grip, to)))
                if (x - *grip).abs() > 4.0 || to != from =>
            {
                let tick = axis.snapped(axis.tick(axis.x(*from) + x - *grip), input, station);
                *to = if *kind == MetaKind::METER {
                    station.timeline().meter.bar_at(tick).span.start
                } else {
                    tick
                };
            }
            (PointerAction::Release, ..) => match self.drag.take()? {
                (_, from, _, to) if from == to => station.seek(from),
                (kind, from, _, to) => station.move_meta(kind, from, Some(to)),
            },
            _ => {}
        }
        None
    }

    pub fn paint(&self, frame: &mut Frame, band: FlagRow, axis: &TimeAxis, station: &Workstation) {
        for Flag { kind, tick, label, left, right } in visible_flags(band, axis, station) {
            let moved = self
                .drag
                .filter(|own| (own.0, own.1) == (kind, tick))
                .map_or(0.0, |own| axis.x(own.3) - axis.x(tick));
            let colour = if band == FlagRow::Markers { theme::text() } else { theme::muted() };
            frame.block(area((left + moved).round(), 4.0, 2.0, 12.0), colour);
            TextPen::new(theme::SMALL, colour).write_within(
                frame,
                Point::new(left + moved + 6.0, 10.0),
                right - left - 4.0,
                &label,
            );
        }
    }
}
