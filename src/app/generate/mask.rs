//! A tendency mask: two lines between which keys are drawn by chance.

use crate::midi::Key;
use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MaskEdge {
    Lower,
    Upper,
}

/// Evenly spaced points of the lower and upper edge. 0 is the lowest key of the range and 1 the highest.
#[derive(Clone, Debug, PartialEq)]
pub struct Mask([[f32; 2]; Mask::POINTS]);

impl Default for Mask {
    /// The default mask rises and widens.
    fn default() -> Self {
        Self(std::array::from_fn(|point| {
            let along = point as f32 / (Self::POINTS - 1) as f32;
            [0.5 * along, 0.25 + 0.75 * along]
        }))
    }
}

impl Mask {
    pub const POINTS: usize = 9;

    /// The lower and upper edge at a position from 0 to 1.
    pub fn edges(&self, along: f32) -> [f32; 2] {
        let place = along.clamp(0.0, 1.0) * (Self::POINTS - 1) as f32;
        let point = (place as usize).min(Self::POINTS - 2);
        let [from, to] = [self.0[point], self.0[point + 1]];
        [0, 1].map(|edge| from[edge] + (to[edge] - from[edge]) * (place - point as f32))
    }

    /// Like [`Self::edges`], but in key numbers.
    pub fn bounds(&self, along: f32, keys: RangeInclusive<Key>) -> [f32; 2] {
        let [low, high] = [keys.start(), keys.end()].map(|key| f32::from(key.get()));
        self.edges(along).map(|share| low + (high - low) * share)
    }

    pub fn nearest_edge(&self, along: f32, height: f32) -> MaskEdge {
        let [lower, upper] = self.edges(along);
        if height < (lower + upper) / 2.0 { MaskEdge::Lower } else { MaskEdge::Upper }
    }

    /// Moves the nearest point of an edge. The other edge is pushed along so that they never cross.
    pub fn draw(&mut self, edge: MaskEdge, along: f32, height: f32) {
        let point = (along.clamp(0.0, 1.0) * (Self::POINTS - 1) as f32).round() as usize;
        let ([lower, upper], height) = (self.0[point], height.clamp(0.0, 1.0));
        self.0[point] = match edge {
            MaskEdge::Lower => [height, upper.max(height)],
            MaskEdge::Upper => [lower.min(height), height],
        };
    }
}
