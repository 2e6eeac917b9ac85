//! What the quick controls and a note's own expression add to one voice.

use crate::{
    song::{Dimension, NoteExpression, NoteValues, Tick},
    sound::{Expression, quick::QuickControls},
};
use std::sync::Arc;

/// Full pressure and full brightness add this many decibels to the level and to the treble.
const DECIBELS_OF_PRESSURE: f32 = 6.0;
const DECIBELS_OF_BRIGHTNESS: f32 = 10.0;
/// A smoothed value jumps to its target from this near, which cannot be heard.
const SETTLED: f32 = 0.002;

#[derive(Clone, Debug, Default)]
pub struct NoteControls {
    /// Octaves of cutoff, decibels of resonance, pressure from 0 to 1, and brightness from -1 to 1.
    smoothed: [f32; 4],
    /// The pitch needs no smoothing, since a step in it does not click.
    cents: f32,
    pub values: NoteValues,
    /// The note's start and its expression. The snapshot holds the expression too, so dropping this never frees it.
    pub curves: Option<(Tick, Arc<NoteExpression>)>,
}

impl NoteControls {
    /// Reads the note's expression at `share` of the way from `tick` to the next tick.
    pub fn advance(&mut self, tick: Tick, share: f32) {
        if let Some((start, curves)) = &self.curves {
            self.values = curves.values((tick - *start).0 as f64 + f64::from(share));
        }
    }

    /// Moves this share of the way to the current settings. Returns whether anything changed.
    #[inline]
    pub fn approach(&mut self, quick: &QuickControls, share: f32) -> bool {
        let (values, cents) = (&self.values, self.values[Dimension::Pitch]);
        let targets = [
            quick.octaves(),
            quick.decibels(),
            values[Dimension::Pressure] * (1.0 / 127.0),
            values[Dimension::Brightness] * (1.0 / 64.0),
        ];
        let is_moving = self.smoothed != targets || self.cents != cents;
        if is_moving {
            self.cents = cents;
            for (value, target) in self.smoothed.iter_mut().zip(targets) {
                *value = if (target - *value).abs() < SETTLED {
                    target
                } else {
                    *value + (target - *value) * share
                };
            }
        }
        is_moving
    }

    pub fn pressure(&self) -> f32 {
        self.smoothed[2]
    }

    pub fn add_to(&self, expression: &mut Expression) {
        let [octaves, decibels, pressure, brightness] = self.smoothed;
        expression.low_pass = [octaves, decibels];
        expression.tuning += self.cents / 100.0;
        expression.pressure = expression.pressure.max(pressure);
        expression.brightness += brightness;
        (expression.level, expression.treble) =
            (pressure * DECIBELS_OF_PRESSURE, brightness * DECIBELS_OF_BRIGHTNESS);
    }
}
