//! A layer's multi-point envelopes (contours), and the modulation that they apply to a voice.

use super::{
    link::{LinkContext, LinkTarget, ModLink},
    modulation::{ModOffsets, ModTarget},
};
use crate::dsp::{
    contour::{Contour, ContourShape},
    decibels_of_gain,
};

pub const MOST_CONTOURS: usize = 4;
/// The targets that a contour can modulate, in the order of its depths.
pub const CONTOUR_TARGETS: [ModTarget; 5] =
    [ModTarget::Pitch, ModTarget::Level, ModTarget::Pan, ModTarget::Cutoff1, ModTarget::Cutoff2];

#[derive(Clone, Debug)]
pub struct ContourSettings {
    pub shape: ContourShape,
    /// If set, the voice's gain is multiplied by the contour's level times this factor.
    pub gain: Option<f32>,
    /// Whether the voice ends when the contour does.
    pub ends_voice: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Contours {
    states: [Contour; MOST_CONTOURS],
    depths: [[f32; CONTOUR_TARGETS.len()]; MOST_CONTOURS],
}

impl Contours {
    pub fn listen(&mut self, links: &[ModLink], moment: LinkContext) {
        self.depths = Default::default();
        for link in links {
            if let LinkTarget::Contour(contour, target) = link.aim {
                self.depths[contour][target] += link.value(moment);
            }
        }
    }

    /// Advances by one block, and returns whether the voice should end.
    pub fn advance(&mut self, all: &[ContourSettings], seconds: f32, offsets: &mut ModOffsets) -> bool {
        let mut is_over = false;
        for ((settings, state), depths) in all.iter().zip(&mut self.states).zip(&self.depths) {
            let level = state.advance(&settings.shape, seconds);
            CONTOUR_TARGETS
                .into_iter()
                .zip(depths)
                .for_each(|(target, depth)| offsets[target] += level * depth);
            offsets[ModTarget::Level] +=
                settings.gain.map_or(0.0, |gain| decibels_of_gain((gain * level).max(1e-7)));
            is_over |= settings.ends_voice && state.has_ended(&settings.shape);
        }
        is_over
    }

    pub fn release(&mut self, all: &[ContourSettings]) {
        all.iter().zip(&mut self.states).for_each(|(settings, state)| state.release(&settings.shape));
    }
}
