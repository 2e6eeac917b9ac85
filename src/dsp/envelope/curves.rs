//! Curved attack, decay and release stages. They are kept apart from [`Envelope`], since few voices have them.

use super::{DecayCurve, Envelope};

/// The curvature of an ordinary exponential fall, which loses 78 dB over its stage.
pub const EXPONENTIAL_FALL: f32 = -9.0;

/// The curvature of each stage: 0 is a straight line, positive starts slowly, and negative ends slowly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curvature {
    pub attack: f32,
    pub decay: f32,
    pub release: f32,
}

impl Default for Curvature {
    fn default() -> Self {
        Self { attack: 0.0, decay: EXPONENTIAL_FALL, release: EXPONENTIAL_FALL }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct EnvelopeCurves {
    curvature: Curvature,
    /// Progress through the decay and through the release, from 0 to 1.
    decayed: f32,
    released: f32,
    /// The last level before the release.
    held: f32,
    /// The progress per block of a release that replaces the envelope's own.
    release_step: Option<f32>,
}

impl EnvelopeCurves {
    pub fn new(curvature: Curvature, envelope: &Envelope) -> Self {
        Self { curvature, decayed: 0.0, released: 0.0, held: envelope.level, release_step: None }
    }

    /// Releases `envelope` from its current level, so that it reaches 0 in `blocks`.
    pub fn fade_out(envelope: &mut Envelope, release: f32, blocks: f32) -> Self {
        envelope.release();
        let curves = Self::new(Curvature { release, ..Curvature::default() }, envelope);
        Self { release_step: Some(1.0 / blocks), ..curves }
    }

    /// Replaces the level of an envelope that has just advanced, and returns the new level.
    pub fn apply(&mut self, envelope: &mut Envelope) -> f32 {
        let step = |factor: f32| factor.max(1e-9).ln() / EXPONENTIAL_FALL;
        let Envelope { age, attack, start, sustain, .. } = *envelope;
        if envelope.released {
            self.released += self.release_step.unwrap_or_else(|| step(envelope.release));
        } else if age < envelope.decay_start + 1.0 {
            self.held = start + (1.0 - start) * bend(age / attack.max(1e-6), self.curvature.attack);
        } else {
            self.decayed += step(envelope.decay);
            let left = 1.0 - bend(self.decayed, self.curvature.decay);
            self.held = match envelope.fall {
                DecayCurve::Settling => sustain + (1.0 - sustain) * left,
                _ => left.max(sustain),
            };
        }
        envelope.level = self.held * (1.0 - bend(self.released, self.curvature.release));
        envelope.level
    }
}

fn bend(share: f32, curvature: f32) -> f32 {
    let share = share.clamp(0.0, 1.0);
    if curvature.abs() < 1e-3 { share } else { (curvature * share).exp_m1() / curvature.exp_m1() }
}
