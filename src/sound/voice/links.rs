//! Makes a voice follow the controllers, through its layer's links and flex modulation.

use super::{StartDelay, Voice};
use crate::{
    dsp::envelope::EnvelopeCurves,
    sound::{
        flex::MOST_SMOOTHERS,
        link::{LinkContext, LinkControllers},
        linked::{self, LinkValues},
        modulation::ModOffsets,
    },
};

/// The fade time when a flex envelope ends its voice before reaching silence.
const FLEX_END_SECONDS: f32 = 0.006;

impl Voice {
    /// Updates the voice after controllers have moved.
    pub fn listen(&mut self, knobs: &LinkControllers, key_pressure: f32) {
        (self.mod_sources.modulators.controllers, self.is_stale) = (knobs.controllers, true);
        if self.layer.links.is_empty() {
            return;
        }
        let strike = self.strike;
        let moment = LinkContext { key_pressure, ..LinkContext::new(&strike, knobs) };
        let (Some(settings), Some(flex)) = (&self.layer.flex, &mut self.flex) else {
            return self.follow_links(moment);
        };
        self.is_smoothing = flex.smooth(settings, moment, 0.0);
        let smoothed = flex.smoothed;
        self.follow_links(LinkContext { smoothed: &smoothed, ..moment });
    }

    /// Whether [`Self::smooth`] has to be called for the next block.
    #[inline]
    pub fn is_smoothing(&self) -> bool {
        self.is_smoothing
    }

    /// Moves the smoothed controllers on by one block.
    pub fn smooth(&mut self, knobs: &LinkControllers, key_pressure: f32) {
        if let (Some(settings), Some(flex)) = (&self.layer.flex, &mut self.flex) {
            flex.smooth(
                settings,
                LinkContext { key_pressure, ..LinkContext::new(&self.strike, knobs) },
                self.seconds,
            );
        }
        self.listen(knobs, key_pressure);
    }

    pub(super) fn smoothed(&self) -> [f32; MOST_SMOOTHERS] {
        self.flex.as_ref().map_or([0.0; _], |flex| flex.smoothed)
    }

    fn follow_links(&mut self, moment: LinkContext) {
        self.linked = LinkValues::new(&self.layer, moment);
        self.filters.listen(&self.layer, moment);
        let (Some(settings), Some(flex)) = (&self.layer.flex, &mut self.flex) else { return };
        flex.listen(&self.layer, settings, moment);
        if settings.is_dynamic.contains(&true) {
            let [amp, others @ ..] = linked::envelopes(&self.layer, flex.amp, &ModOffsets::default(), moment);
            let octaves = self.strike.key.octaves() * self.layer.placement.keytrack;
            if settings.is_dynamic[0] {
                self.amp.reshape(&self.strike.stretched(&amp), octaves, self.seconds);
            }
            let envelopes = self.mod_sources.envelopes_mut().into_iter().zip(others);
            for ((envelope, shape), _) in envelopes.zip(&settings.is_dynamic[1..]).filter(|own| *own.1) {
                envelope.into_iter().for_each(|envelope| envelope.reshape(&shape, octaves, self.seconds));
            }
        }
    }

    /// Applies the links that a new voice has not read yet.
    pub(super) fn start_links(&mut self, moment: LinkContext) {
        if !self.layer.links.is_empty() {
            self.filters.listen(&self.layer, moment);
        }
        let (Some(settings), Some(flex)) = (&self.layer.flex, &mut self.flex) else { return };
        flex.listen(&self.layer, settings, moment);
        self.level *= flex.velocity_gain(settings, &self.strike);
        let [first, second] = self.mod_sources.envelopes_mut();
        for (index, envelope) in [Some(&mut self.amp), first, second].into_iter().enumerate() {
            let curved = settings.curvatures[index].zip(envelope);
            flex.curves[index] = curved.map(|(curvature, envelope)| EnvelopeCurves::new(curvature, envelope));
        }
        (self.has_curved_amp, self.runs_flex) = (flex.curves[0].is_some(), settings.runs_every_block());
    }

    /// Adds one block of flex modulation to `offsets`.
    pub(super) fn advance_flex(&mut self, offsets: &mut ModOffsets) {
        let (Some(settings), Some(flex)) = (&self.layer.flex, &mut self.flex) else { return };
        self.mod_sources.apply_curves(&mut flex.curves[1..]);
        let output =
            flex.advance(settings, [self.seconds, self.expression.tempo], self.strike.note_seed, offsets);
        for (band, moved) in output.bands.into_iter().enumerate() {
            moved.into_iter().for_each(|moved| self.filters.move_band(&self.layer, band, moved));
        }
        if output.ends_voice {
            self.fade_step = self.fade_step.max(self.seconds / FLEX_END_SECONDS);
        }
    }

    /// Bends the amplifier's envelope, which has just advanced.
    pub(super) fn curve_amp(&mut self) {
        if let Some(curves) = self.flex.as_mut().and_then(|flex| flex.curves[0].as_mut()) {
            curves.apply(&mut self.amp);
        }
    }

    /// Ends the voice because another note or a controller cuts it off: within `fade` seconds, or else by its release.
    pub fn cut_off(&mut self, fade: Option<f32>) {
        let Some(seconds) = fade else { return self.release() };
        let curvature = self.layer.flex.as_ref().and_then(|settings| settings.off_curvature);
        match (curvature, &mut self.flex) {
            (Some(curvature), Some(flex)) if self.waiting == StartDelay::No => {
                flex.curves[0] =
                    Some(EnvelopeCurves::fade_out(&mut self.amp, curvature, seconds / self.seconds));
                self.has_curved_amp = true;
            }
            _ => self.fade_out(seconds),
        }
    }

    /// Whether the voice is a release sample whose note has not ended yet.
    pub fn awaits_release(&self) -> bool {
        matches!(self.waiting, StartDelay::ForRelease(_))
    }

    /// Whether the voice is a release sample that would sound if its note ended now.
    pub fn would_sound_at_release(&self, knobs: &LinkControllers) -> bool {
        self.awaits_release()
            && self.fade > 0.0
            && self.layer.trigger.conditions_hold_at_release(LinkContext::new(&self.strike, knobs))
    }

    /// Releases the voice at the end of its note. A release sample is dropped if the pedals do not meet its conditions.
    pub fn end_note(&mut self, knobs: &LinkControllers, key_pressure: f32) {
        if self.awaits_release() && !self.would_sound_at_release(knobs) {
            self.fade = 0.0;
        }
        if self.layer.flex.as_ref().is_some_and(|settings| settings.reads_gate) {
            self.strike.context.is_released = true;
            self.listen(knobs, key_pressure);
        }
        self.release();
    }
}
