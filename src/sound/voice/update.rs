//! What a voice does in every block.
//!
//! Envelopes and LFOs advance in every block. Applying them to pitch, filters and levels, which `update_controls` does, costs far
//! more, so it is deferred until the change could be heard.

use super::{StartDelay, Voice, boost};
use crate::{
    dsp::{Block, Ramp, SILENCE, gain_of_decibels, vector},
    sound::{Layer, method::VoiceControls, modulation::ModTarget},
};

/// No voice gets louder than 24 dB above full scale, however its gains and resonances pile up.
pub const CEILING: f32 = 16.0;
/// The unapplied change allowed in a voice at full gain. The resulting steps are about 90 dB below full scale.
const FINEST_DRIFT: f32 = 3e-4;
/// The unapplied change allowed in even the faintest voice: a tenth of a decibel, or a quarter of a cent.
const COARSEST_DRIFT: f32 = 0.01;
/// A voice that is not fading out checks whether it has finished only once in this many blocks.
const BLOCKS_BETWEEN_ENDS: u8 = 8;

impl Voice {
    /// Sets every control for the next block, and returns whether the pan or sends may have changed. A voice that
    /// has lost its `automated` layer is fading out, and holds its controls.
    #[inline]
    pub fn update(&mut self, automated: Option<&Layer>) -> bool {
        self.age = self.age.wrapping_add(1);
        if self.is_waiting() && self.waits() {
            return false;
        }
        let has_settings = !self.has_automated_layer || automated.is_some() || self.gain.is_none();
        if self.is_stale && has_settings {
            self.refresh_mod_sources(automated);
        }
        let drift = self.mod_sources.advance(self.seconds);
        let is_steered = has_settings
            && (self.needs_control_update
                || drift > COARSEST_DRIFT
                || drift * self.audibility() > FINEST_DRIFT);
        if is_steered {
            self.update_controls(automated);
        }
        let level = self.level * self.boost;
        let from = self.gain.map_or(level * self.amp.level(), |gain| gain.to);
        self.fade = (self.fade - self.fade_step).max(0.0);
        self.crossfade.0 = (self.crossfade.0 + self.crossfade.1).clamp(0.0, 1.0);
        self.amp.advance();
        if self.has_curved_amp {
            self.curve_amp();
        }
        self.gain = Some(Ramp { from, to: level * self.amp.level() * self.fade * self.crossfade.0 });
        self.source.advance(self.audibility() * self.filters.emphasis);
        is_steered
    }

    /// The highest gain after the filters, now or at the end of the attack.
    #[inline]
    fn audibility(&self) -> f32 {
        let Ramp { from, to } = self.gain.unwrap_or_default();
        let coming = if self.amp.is_rising() { self.level * self.boost } else { to };
        self.downstream_gain * if from > coming { from } else { coming }
    }

    /// Counts one block of waiting, and returns whether the voice is still waiting.
    fn waits(&mut self) -> bool {
        match &mut self.waiting {
            StartDelay::Seconds(left) if *left > self.seconds / 2.0 => *left -= self.seconds,
            StartDelay::ForRelease(loss) => self.level *= gain_of_decibels(-*loss * self.seconds),
            _ => self.waiting = StartDelay::No,
        }
        self.is_waiting()
    }

    #[inline]
    pub fn is_waiting(&self) -> bool {
        self.waiting != StartDelay::No
    }

    fn refresh_mod_sources(&mut self, automated: Option<&Layer>) {
        (self.is_stale, self.needs_control_update) = (false, true);
        self.mod_sources.listen(
            automated.unwrap_or(&self.layer),
            &self.linked,
            &self.expression,
            self.filters.emphasis,
            self.seconds,
        );
    }

    fn update_controls(&mut self, automated: Option<&Layer>) {
        let mut offsets = self.linked.steady;
        self.zone_offsets.add_to(&mut offsets);
        if self.runs_flex {
            self.advance_flex(&mut offsets);
        }
        let (layer, expression) = (automated.unwrap_or(&self.layer), &self.expression);
        self.mod_sources.update_controls(layer, self.linked.routes(), expression, self.seconds, &mut offsets);
        if self.glide != 0.0 {
            self.glide -= self.glide.min(self.glide_step).max(-self.glide_step);
        }
        self.needs_control_update =
            self.glide != 0.0 || self.runs_flex || expression.vibrato * layer.following.vibrato != 0.0;
        let detune = self.places[0] * (layer.unison.detune + offsets[ModTarget::Detune]) * 0.01;
        let pitch = self.pitch(layer) + self.glide + detune + offsets[ModTarget::Pitch];
        let controllers = &self.mod_sources.modulators.controllers;
        self.source.update_controls(
            &layer.source,
            &VoiceControls { pitch, offsets: &offsets, expression, controllers, rate: self.rate },
        );
        self.filters.update_controls(
            layer,
            self.octaves() + self.glide * (1.0 / 12.0),
            &offsets,
            expression,
            self.rate,
        );
        self.voice_mix.pan = self.home
            + offsets[ModTarget::Pan]
            + self.places[1] * (layer.unison.spread + offsets[ModTarget::Spread]);
        (self.voice_mix.balance, self.voice_mix.sends) =
            (offsets[ModTarget::Balance], [offsets[ModTarget::Reverb], offsets[ModTarget::Chorus]]);
        self.boost = boost(&offsets);
    }

    /// A hundred voices do not fit in the L1 cache, so each is prefetched while the previous one renders.
    #[inline]
    pub fn fetch_controls(&self) {
        vector::fetch_lines(&self.seconds, 5);
        vector::fetch_lines(&self.filters, 1);
        vector::fetch_lines(&self.source, 2);
    }

    #[inline]
    pub fn fetch_sound(&self) {
        vector::fetch_lines(&self.sound, size_of_val(&self.sound) / 64 + 1);
    }

    /// Applies the voice's gain, which is the last step of rendering.
    #[inline]
    pub(in crate::sound) fn amplify(&mut self) {
        if let Some(gain) = &self.gain {
            vector::amplify(&mut self.sound[1], gain, CEILING);
        }
    }

    /// Returns whether the voice has finished. If so, its next block is silence and it needs no update.
    #[inline]
    pub fn ends(&mut self) -> bool {
        let ends = (self.is_fading() || self.age.is_multiple_of(BLOCKS_BETWEEN_ENDS)) && self.is_finished();
        if ends {
            self.sound[1] = SILENCE;
        }
        ends
    }

    /// Mixes the voice's block into the buses, delayed by `late` frames. Returns a bit for each bus that received
    /// signal.
    #[inline]
    pub fn mix<const BUS_CHANNELS: usize>(
        &mut self,
        channels: &mut [Block; BUS_CHANNELS],
        late: usize,
        gains: &[Ramp; BUS_CHANNELS],
    ) -> u8 {
        vector::distribute_late(channels, &mut self.sound, late, gains)
    }
}
