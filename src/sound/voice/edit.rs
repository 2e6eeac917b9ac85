//! Hands a sounding note over to an edited layer.
//!
//! A successor voice starts in phase with the old one, and the two crossfade. That smooths every parameter, including
//! waveforms and algorithms, and costs nothing while nothing is edited.

use super::{Voice, VoiceAutomation};
use crate::{
    dsp::{Ramp, SILENCE},
    sound::{Layer, Patch, PatchSettings, Source, link::LinkControllers},
};
use std::sync::Arc;

/// Just under one screen frame, so that turning a knob gives a continuous change.
const CROSSFADE_SECONDS: f32 = 0.015;

impl Voice {
    /// The index of the voice's layer in `patch`, unless the layer is a sampler.
    pub fn place_in(&self, patch: &Patch) -> Option<usize> {
        let place = patch.layers.iter().position(|layer| Arc::ptr_eq(layer, &self.layer));
        place.filter(|_| !matches!(self.layer.source, Source::Sampler(_)))
    }

    /// A voice that continues this note from the same point, using `layer`.
    pub fn successor(
        &self,
        (playing, layer): (&PatchSettings, &Arc<Layer>),
        automation: VoiceAutomation,
        knobs: &LinkControllers,
    ) -> Option<Self> {
        let is_alike = layer.source.name() == self.layer.source.name();
        let mut new =
            Self::start((playing, layer), automation, &self.strike, knobs, self.rate).filter(|_| is_alike)?;
        new.source.inherit(&self.source);
        new.amp.inherit(&self.amp);
        new.mod_sources.inherit(&self.mod_sources, self.amp.is_released());
        new.filters.inherit(&self.filters);
        (new.interval, new.glide, new.glide_step) = (self.interval, self.glide, self.glide_step);
        (new.waiting, new.sound, new.expression, new.downstream_gain) =
            (self.waiting, self.sound, self.expression, self.downstream_gain);
        (new.gain, new.fade, new.fade_step) = (self.gain, self.fade, self.fade_step);
        new.crossfade = self.crossfade;
        Some(new)
    }

    /// Whether the voice is still fading in, so that a successor can simply replace it.
    pub fn is_arriving(&self) -> bool {
        self.crossfade.0 < 1.0 && !self.is_leaving()
    }

    pub fn is_leaving(&self) -> bool {
        self.crossfade.1 < 0.0
    }

    pub fn arrive(&mut self) {
        self.crossfade = (0.0, self.rate.block_seconds() / CROSSFADE_SECONDS);
        (self.gain, self.sound) = (Some(Ramp::default()), [SILENCE; 2]);
    }

    pub fn leave(&mut self) {
        self.crossfade.1 = -self.rate.block_seconds() / CROSSFADE_SECONDS;
    }
}
