//! Expression on a single note: its pitch, pressure and brightness over time.

use super::{Note, Tick};
use crate::midi::{Controller, Message};
use std::{
    ops::{Index, IndexMut, RangeBounds, RangeInclusive},
    sync::Arc,
};

/// One of the three things that MIDI Polyphonic Expression controls on each note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dimension {
    /// In cents.
    Pitch,
    Pressure,
    Brightness,
}

/// A value for each dimension. All are 0 for a note without expression.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NoteValues([f32; 3]);

/// For each dimension, values at times from the note's start, sorted by time. Straight lines join them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct NoteExpression([Vec<(Tick, i16)>; 3]);

impl Dimension {
    pub const ALL: [Self; 3] = [Self::Pitch, Self::Pressure, Self::Brightness];
    /// In semitones. It is MPE's default for the channels of single notes.
    pub const BEND_RANGE: u8 = 48;

    pub fn range(self) -> RangeInclusive<i16> {
        let cents = 100 * i16::from(Self::BEND_RANGE);
        match self {
            Self::Pitch => -cents..=cents,
            Self::Pressure => 0..=127,
            Self::Brightness => -64..=63,
        }
    }

    /// What a message on a note's own channel sets. `bend_range` is in semitones.
    pub fn of_message(message: Message, bend_range: u8) -> Option<(Self, f32)> {
        match message {
            Message::Bend(bend) => {
                Some((Self::Pitch, f32::from(bend) / 8192.0 * 100.0 * f32::from(bend_range)))
            }
            Message::Pressure(pressure) => Some((Self::Pressure, pressure.into())),
            Message::Control { controller: Controller::BRIGHTNESS, value } => {
                Some((Self::Brightness, f32::from(value) - 64.0))
            }
            _ => None,
        }
    }

    pub fn message(self, value: f32) -> Message {
        match self {
            Self::Pitch => Message::Bend(
                (value * 8192.0 / f32::from(*self.range().end())).round().clamp(-8192.0, 8191.0) as i16,
            ),
            Self::Pressure => Message::Pressure(value.round() as u8),
            Self::Brightness => {
                Message::Control { controller: Controller::BRIGHTNESS, value: (value + 64.0).round() as u8 }
            }
        }
    }
}

impl Index<Dimension> for NoteValues {
    type Output = f32;

    fn index(&self, dimension: Dimension) -> &f32 {
        &self.0[dimension as usize]
    }
}

impl IndexMut<Dimension> for NoteValues {
    fn index_mut(&mut self, dimension: Dimension) -> &mut f32 {
        &mut self.0[dimension as usize]
    }
}

impl NoteExpression {
    pub fn points(&self, dimension: Dimension) -> &[(Tick, i16)] {
        &self.0[dimension as usize]
    }

    /// The value this many ticks after the note's start.
    pub fn value(&self, dimension: Dimension, ticks: f64) -> f32 {
        let points = self.points(dimension);
        let next = points.partition_point(|point| point.0.0 as f64 <= ticks);
        let (Some(from), Some(to)) = (points.get(next.saturating_sub(1)), points.get(next).or(points.last()))
        else {
            return 0.0;
        };
        let share = (ticks - from.0.0 as f64) / (to.0 - from.0).0.max(1) as f64;
        f32::from(from.1) + (f32::from(to.1) - f32::from(from.1)) * share as f32
    }

    pub fn values(&self, ticks: f64) -> NoteValues {
        NoteValues(Dimension::ALL.map(|dimension| self.value(dimension, ticks)))
    }

    pub fn point_count(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }
}

impl Note {
    /// The value at a time from the note's start.
    pub fn expression_at(&self, dimension: Dimension, tick: Tick) -> f32 {
        self.expression.as_ref().map_or(0.0, |own| own.value(dimension, tick.0 as f64))
    }

    /// Replaces the points within `span` of one dimension. Points that add nothing to its shape are left out.
    pub fn set_expression(
        &mut self,
        dimension: Dimension,
        span: impl RangeBounds<Tick>,
        new: impl IntoIterator<Item = (Tick, f32)>,
    ) {
        let (mut expression, range) =
            (self.expression.as_deref().cloned().unwrap_or_default(), dimension.range());
        let points = &mut expression.0[dimension as usize];
        let new = new.into_iter().map(|(tick, value)| {
            (tick.clamp(Tick::ZERO, Tick::LAST), (value.round() as i16).clamp(*range.start(), *range.end()))
        });
        let all = std::collections::BTreeMap::from_iter(
            points.drain(..).filter(|point| !span.contains(&point.0)).chain(new),
        );
        for point in all {
            if matches!(points[..], [.., first, second] if first.1 == point.1 && second.1 == point.1) {
                points.pop();
            }
            points.push(point);
        }
        if points.iter().all(|point| point.1 == 0) {
            points.clear();
        }
        self.expression = (expression.point_count() > 0).then(|| Arc::new(expression));
    }

    /// Changes the note's length, and the pace of its expression with it.
    pub fn stretch_to(&mut self, length: Tick) {
        let ratio = length.0 as f64 / std::mem::replace(&mut self.length, length).0.max(1) as f64;
        self.retime_expression(|tick| tick.scaled(ratio));
    }

    /// Makes the expression begin where it was at `offset`, for the later part of a note that is cut in two.
    pub fn skip_expression(&mut self, offset: Tick) {
        for dimension in Dimension::ALL {
            self.set_expression(dimension, ..offset, [(offset, self.expression_at(dimension, offset))]);
        }
        self.retime_expression(|tick| tick - offset);
    }

    pub fn retime_expression(&mut self, moved: impl Fn(Tick) -> Tick) {
        let Some(old) = self.expression.take() else { return };
        for dimension in Dimension::ALL {
            self.set_expression(
                dimension,
                ..,
                old.points(dimension).iter().map(|&(tick, value)| (moved(tick), value.into())),
            );
        }
    }
}
