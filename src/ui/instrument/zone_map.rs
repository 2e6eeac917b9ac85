//! The key and velocity map, where zones are selected, moved and resized.

use crate::{
    app::{Workstation, zones::ZoneSelection},
    midi::Key,
    song::{Multisample, Zone},
    ui::{
        theme,
        widgets::{
            paint::{Paint, TextPen, area},
            span::VisibleRange,
            surface::{PointerAction, PointerInput},
        },
    },
};
use iced::{
    Point, Rectangle, Size, Vector,
    mouse::{Button, Interaction},
    widget::canvas::Frame,
};
use std::{collections::BTreeMap, ops::RangeInclusive, sync::Arc};

const FEWEST_KEYS: f64 = 12.0;
const EDGE: f32 = 5.0;

/// Whether a drag moves the low edge and the high edge of an axis.
type Edges = [bool; 2];

pub enum Gesture {
    Reshape {
        from: Point,
        before: Arc<Multisample>,
        keys: Edges,
        velocities: Edges,
        has_moved: bool,
        was_alone: bool,
    },
    Box {
        from: Point,
        to: Point,
        kept: ZoneSelection,
    },
}

pub struct ZoneMap {
    pub keys: VisibleRange,
    pub gesture: Option<Gesture>,
}

impl Default for ZoneMap {
    fn default() -> Self {
        Self { keys: VisibleRange { start: 21.0, length: 88.0 }, gesture: None }
    }
}

pub fn zones_at(zones: &[Arc<Zone>], key: i32, velocity: i32) -> impl Iterator<Item = usize> {
    (0..zones.len()).filter(move |&index| {
        zones[index].keys().contains(&key) && zones[index].velocities().contains(&velocity)
    })
}

/// Moves the dragged edges of a range. The range stays within `least` to 127, and its edges never cross.
fn reshaped(range: RangeInclusive<i32>, edges: Edges, by: i32, least: i32) -> RangeInclusive<i32> {
    let (low, high) = range.into_inner();
    match edges {
        [true, true] => {
            let by = by.max(least - low).min(127 - high);
            low + by..=high + by
        }
        [true, false] => (low + by).max(least).min(high)..=high,
        [false, true] => low..=(high + by).min(127).max(low),
        [false, false] => low..=high,
    }
}

impl ZoneMap {
    /// Shows the range of the root keys with a margin, and at least three octaves.
    pub fn fit(&mut self, zones: &[Arc<Zone>]) {
        let middle = |zone: &Arc<Zone>| {
            zone.root().map_or(60, |root| root.get().into()).max(*zone.keys().start()).min(*zone.keys().end())
        };
        let (Some(low), Some(high)) = (zones.iter().map(middle).min(), zones.iter().map(middle).max()) else {
            return *self = Self::default();
        };
        let length = f64::from(high - low + 13).max(37.0);
        self.keys = VisibleRange { start: (f64::from(low + high + 1) - length) / 2.0, length }
            .within(FEWEST_KEYS, 128.0);
    }

    pub fn wheel(&mut self, delta: Vector, input: &PointerInput) {
        self.keys = self.keys.after_wheel(delta, input, FEWEST_KEYS, 128.0);
    }

    fn bounds(&self, zone: &Zone, size: Size) -> Rectangle {
        let [left, right] = [*zone.keys().start(), zone.keys().end() + 1]
            .map(|key| self.keys.x(key.into(), size.width).round());
        let [top, bottom] = [*zone.velocities().end(), zone.velocities().start() - 1]
            .map(|velocity| ((1.0 - velocity as f32 / 127.0) * size.height).round());
        area(left, top, right - left, bottom - top)
    }

    fn under(&self, input: &PointerInput, zones: &[Arc<Zone>]) -> Vec<usize> {
        (0..zones.len())
            .filter(|&index| self.bounds(&zones[index], input.bounds.size()).contains(input.at))
            .collect()
    }

    /// The zone that a press would grab, and which of its key and velocity edges a drag would move.
    fn grip(
        &self,
        input: &PointerInput,
        chosen: &ZoneSelection,
        zones: &[Arc<Zone>],
    ) -> Option<(usize, Edges, Edges)> {
        let under = self.under(input, zones);
        let index = *under.iter().find(|index| chosen.contains(index)).or(under.first())?;
        let bounds = self.bounds(&zones[index], input.bounds.size());
        let near = |at: f32, length: f32| [at, length - at].map(|distance| distance < EDGE.min(length / 4.0));
        let (keys, [top, bottom]) =
            (near(input.at.x - bounds.x, bounds.width), near(input.at.y - bounds.y, bounds.height));
        Some(match keys.contains(&true) || top || bottom {
            true => (index, keys, [bottom, top]),
            false => (index, [true; 2], [true; 2]),
        })
    }

    pub fn update(&mut self, input: &PointerInput, chosen: &mut ZoneSelection, station: &mut Workstation) {
        let Some(multisample) = station.multisample().cloned() else { return };
        match input.act {
            PointerAction::Press(Button::Left) | PointerAction::DoublePress => {
                self.gesture = Some(self.begin(input, chosen, multisample))
            }
            PointerAction::Drag => self.drag(input, chosen, &multisample, station),
            PointerAction::Release => {
                if let Some(Gesture::Reshape { has_moved: false, was_alone, .. }) = self.gesture.take() {
                    self.click(input, chosen, &multisample.zones, was_alone);
                }
                station.finish_step();
            }
            _ => {}
        }
    }

    fn begin(&self, input: &PointerInput, chosen: &mut ZoneSelection, before: Arc<Multisample>) -> Gesture {
        let (from, adds) = (input.at, input.modifiers.command() || input.modifiers.shift());
        match self.grip(input, chosen, &before.zones) {
            Some((index, keys, velocities)) if !adds => {
                let was_alone = *chosen == [index].into();
                if !chosen.contains(&index) {
                    *chosen = [index].into();
                }
                Gesture::Reshape { from, before, keys, velocities, has_moved: false, was_alone }
            }
            grip => {
                let kept = if adds { chosen.clone() } else { ZoneSelection::new() };
                *chosen = &kept ^ &grip.map(|(index, ..)| index).into_iter().collect();
                Gesture::Box { from, to: from, kept }
            }
        }
    }

    /// Clicking again selects the next of several overlapping zones.
    fn click(&self, input: &PointerInput, chosen: &mut ZoneSelection, zones: &[Arc<Zone>], goes_on: bool) {
        let under = self.under(input, zones);
        if let Some(place) = under.iter().position(|index| chosen.contains(index)) {
            *chosen = [under[(place + usize::from(goes_on)) % under.len()]].into();
        }
    }

    fn drag(
        &mut self,
        input: &PointerInput,
        chosen: &mut ZoneSelection,
        now: &Multisample,
        station: &mut Workstation,
    ) {
        let size = input.bounds.size();
        match &mut self.gesture {
            Some(Gesture::Reshape { from, before, keys, velocities, has_moved, .. }) => {
                *has_moved |= from.distance(input.at) > 3.0;
                let moved = if *has_moved { input.at - *from } else { Vector::ZERO };
                let by = (
                    (f64::from(moved.x / size.width) * self.keys.length).round() as i32,
                    (-127.0 * moved.y / size.height).round() as i32,
                );
                station.adjust_zones("Reshape zones", chosen, |index, zone, _| {
                    before
                        .zones
                        .get(index)
                        .into_iter()
                        .for_each(|old| *zone = reshaped_zone(old, *keys, *velocities, by));
                });
            }
            Some(Gesture::Box { from, to, kept }) if from.distance(input.at) > 3.0 => {
                *to = input.at;
                let (dragged, kept) = (between(*from, *to), kept.clone());
                let boxed = (0..now.zones.len())
                    .filter(|&index| self.bounds(&now.zones[index], size).intersects(&dragged));
                *chosen = boxed.chain(kept).collect();
            }
            _ => {}
        }
    }

    fn carried(
        &self,
        input: &PointerInput,
        chosen: &ZoneSelection,
        station: &Workstation,
    ) -> Option<(usize, Edges, Edges)> {
        match self.gesture {
            Some(Gesture::Reshape { keys, velocities, .. }) => Some((*chosen.first()?, keys, velocities)),
            Some(Gesture::Box { .. }) => None,
            None => self.grip(input, chosen, &station.multisample()?.zones),
        }
    }

    pub fn pointer(
        &self,
        input: &PointerInput,
        chosen: &ZoneSelection,
        station: &Workstation,
    ) -> Interaction {
        match self.carried(input, chosen, station) {
            None => Interaction::Crosshair,
            Some((_, [true, true], _)) => Interaction::Grab,
            Some((_, [false, false], _)) => Interaction::ResizingVertically,
            Some(_) => Interaction::ResizingHorizontally,
        }
    }

    pub fn hint(&self, input: &PointerInput, chosen: &ZoneSelection, station: &Workstation) -> String {
        let zones = station.multisample().map_or(&[][..], |own| &own.zones);
        let Some(zone) = self.carried(input, chosen, station).and_then(|(index, ..)| zones.get(index)) else {
            return "Drag a box to select zones · wheel to zoom · Shift-wheel to scroll".into();
        };
        let ((low, high), (soft, loud)) = (zone.keys().into_inner(), zone.velocities().into_inner());
        let how = match self.under(input, zones).len() {
            0 | 1 => "drag it or an edge · Ctrl-drag to select several".into(),
            count => format!("click again to cycle through {count} stacked zones"),
        };
        format!(
            "{} · {} to {} · velocity {soft} to {loud} · {how}",
            zone.name(),
            Key::clamped(low),
            Key::clamped(high)
        )
    }

    pub fn paint(
        &self,
        frame: &mut Frame,
        multisample: &Multisample,
        chosen: &ZoneSelection,
        station: &Workstation,
    ) {
        let size = frame.size();
        frame.clear(theme::well());
        for key in (0..128).map(Key::clamped).filter(|key| !key.is_black()) {
            let [left, right] =
                [0.0, 1.0].map(|side| self.keys.x(f64::from(key.get()) + side, size.width).round());
            frame.block(area(left, 0.0, right - left - 1.0, size.height), theme::panel());
        }
        // Zones with identical ranges are painted once, so that round robins cost nothing.
        let mut piles = BTreeMap::<_, Vec<usize>>::new();
        for (index, zone) in multisample.zones.iter().enumerate() {
            piles.entry((zone.keys().into_inner(), zone.velocities().into_inner())).or_default().push(index);
        }
        let top = |pile: Vec<usize>| {
            pile.iter()
                .find(|index| chosen.contains(index))
                .map_or((false, pile[0], pile.len()), |&index| (true, index, pile.len()))
        };
        let mut piles: Vec<_> = piles.into_values().map(top).collect();
        piles.sort_unstable();
        for (is_chosen, index, count) in piles {
            self.paint_zone(frame, &multisample.zones[index], count, is_chosen, station);
        }
        if let Some(Gesture::Box { from, to, .. }) = self.gesture {
            frame.block(between(from, to), theme::text().scale_alpha(0.07));
            frame.outline(between(from, to), 2.0, theme::muted());
        }
    }

    fn paint_zone(
        &self,
        frame: &mut Frame,
        zone: &Zone,
        count: usize,
        is_chosen: bool,
        station: &Workstation,
    ) {
        let Some(seen) =
            self.bounds(zone, frame.size()).intersection(&Rectangle::with_size(frame.size()).expand(3))
        else {
            return;
        };
        let is_lacking =
            zone.file.as_ref().is_some_and(|file| station.sounds().samples.fault(file).is_some());
        let colour = if is_lacking {
            theme::red()
        } else {
            theme::track_colour(station.current_track().map_or(0, |track| track.colour))
        };
        let face = area(seen.x, seen.y + 1.0, (seen.width - 1.0).max(2.0), (seen.height - 1.0).max(2.0));
        frame.rounded(face, 3.0, colour.scale_alpha(if is_chosen { 0.5 } else { 0.17 }));
        frame.outline(face, 3.0, if is_chosen { theme::selected_note() } else { colour.scale_alpha(0.6) });
        let (pen, left) = (
            TextPen::new(10.0, if is_chosen { theme::selected_note() } else { colour }),
            face.x.max(0.0) + 4.0,
        );
        let name = zone.name();
        let stem = name.rsplit_once('.').map_or(name.as_str(), |(stem, _)| stem);
        let (room, label) = (
            face.x + face.width - left - 2.0,
            if count > 1 { format!("{stem} ×{count}") } else { stem.into() },
        );
        if pen.width(&label) <= room || room > face.height {
            pen.write_within(frame, Point::new(left, face.y + 10.0), room, &label);
        } else if room > 4.0 {
            frame.with_save(|frame| {
                frame.translate(Vector::new(left + 5.0_f32.min(room / 2.0), face.y + 5.0));
                frame.rotate(std::f32::consts::FRAC_PI_2);
                pen.write_within(frame, Point::ORIGIN, face.height - 8.0, &label);
            });
        }
    }
}

fn between(a: Point, b: Point) -> Rectangle {
    area(a.x.min(b.x), a.y.min(b.y), (a.x - b.x).abs().max(1.0), (a.y - b.y).abs().max(1.0))
}

/// A moved zone keeps its root key and stays in tune. A single-key zone is treated as a drum: its root moves with it.
fn reshaped_zone(old: &Zone, keys: Edges, velocities: Edges, by: (i32, i32)) -> Zone {
    let (mut zone, keys_now, velocities_now) =
        (old.clone(), reshaped(old.keys(), keys, by.0, 0), reshaped(old.velocities(), velocities, by.1, 1));
    if keys_now != old.keys() {
        if keys_now.clone().count() == 1
            && old.keys().count() == 1
            && old.root().map(|root| root.get().into()) == Some(*old.keys().start())
        {
            zone.set("pitch_keycenter", keys_now.start());
        }
        zone.set_keys(keys_now);
    }
    if velocities_now != old.velocities() {
        zone.set_velocities(velocities_now);
    }
    zone
}
