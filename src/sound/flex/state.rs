//! One voice's flex modulation as it runs.

use super::{
    FlexSettings, FlexSource, FlexTarget, MOST_GENERATORS, MOST_SLOTS, MOST_SMOOTHERS, SlotValues,
    VelocityResponse,
    lfo::{FlexLfoState, LfoInputs},
};
use crate::{
    dsp::{
        contour::{Contour, ContourPoint},
        decibels_of_gain,
        envelope::{EnvelopeCurves, EnvelopeShape},
    },
    sound::{
        Layer, ModTarget, NoteOnParams,
        link::{LinkContext, LinkTarget},
        linked::{self, BandOffsets},
        modulation::ModOffsets,
    },
};

/// A smoothed input that is this close to its target, on the scale of 0 to 127, has arrived.
const SETTLED: f32 = 0.005;

#[derive(Clone, Debug)]
pub struct FlexState {
    envelopes: [Contour; MOST_GENERATORS],
    lfos: [FlexLfoState; MOST_GENERATORS],
    slots: SlotValues,
    /// What the links add to the equaliser.
    bands: [BandOffsets; 3],
    pub smoothed: [f32; MOST_SMOOTHERS],
    pub curves: [Option<EnvelopeCurves>; 3],
    /// The amplifier's envelope with its automation, before the links are applied.
    pub amp: EnvelopeShape,
}

/// What a block of modulation does, besides changing the voice's offsets.
#[derive(Default)]
pub struct FlexOutput {
    /// The whole offset of each equaliser band that a route moves.
    pub bands: [Option<BandOffsets>; 3],
    pub ends_voice: bool,
}

impl FlexState {
    /// Each smoothed input starts at its current value.
    pub fn new(settings: &FlexSettings, amp: EnvelopeShape, moment: LinkContext) -> Self {
        let input = |index: usize| settings.smoothers.get(index).map_or(0.0, |own| own.input.read(moment));
        Self {
            envelopes: Default::default(),
            lfos: Default::default(),
            slots: [0.0; MOST_SLOTS],
            bands: Default::default(),
            smoothed: std::array::from_fn(input),
            curves: [None; 3],
            amp,
        }
    }

    pub fn listen(&mut self, layer: &Layer, settings: &FlexSettings, moment: LinkContext) {
        self.slots.fill(0.0);
        for link in &layer.links {
            if let LinkTarget::Flex(slot) = link.aim {
                self.slots[usize::from(slot)] += link.value(moment);
            }
        }
        if settings.routes.iter().any(|route| matches!(route.to, FlexTarget::Band(..))) {
            self.bands = [0, 1, 2].map(|band| linked::band_offsets(layer, band, moment).unwrap_or_default());
        }
        let envelopes = self.envelopes.iter_mut().zip(&settings.envelopes);
        envelopes.filter(|(_, own)| own.is_dynamic).for_each(|(state, _)| state.reread_point());
    }

    /// Moves the smoothed inputs on by `seconds`, and returns whether any has further to go.
    pub fn smooth(&mut self, settings: &FlexSettings, moment: LinkContext, seconds: f32) -> bool {
        let mut is_moving = false;
        for (value, smoother) in self.smoothed.iter_mut().zip(&settings.smoothers) {
            let target = smoother.input.read(moment);
            let gap = (*value - target) * (-seconds / smoother.seconds).exp();
            *value = if gap.abs() < SETTLED { target } else { target + gap };
            is_moving |= *value != target;
        }
        is_moving
    }

    pub fn velocity_gain(&self, settings: &FlexSettings, strike: &NoteOnParams) -> f32 {
        settings.velocity.as_ref().map_or(1.0, |VelocityResponse { curve, tracking }| {
            VelocityResponse::gain(tracking.get(&self.slots), curve.at(strike.velocity.get().into())).abs()
        })
    }

    /// Advances by one block of `seconds`. `tempo` is in quarter notes a second.
    pub fn advance(
        &mut self,
        settings: &FlexSettings,
        [seconds, tempo]: [f32; 2],
        seed: u32,
        offsets: &mut ModOffsets,
    ) -> FlexOutput {
        let mut output =
            FlexOutput { ends_voice: self.advance_envelopes(settings, seconds), ..Default::default() };
        for (index, lfo) in settings.lfos.iter().enumerate() {
            let routes = settings.routes.iter().filter(|route| route.to == FlexTarget::LfoRate(index));
            let added_hertz = routes.map(|route| self.through(route)).sum();
            let inputs =
                LfoInputs { slots: &self.slots, seconds, tempo, added_hertz, seed: seed ^ index as u32 };
            self.lfos[index].advance(lfo, &inputs);
        }
        for route in &settings.routes {
            let value = self.through(route);
            match route.to {
                FlexTarget::Voice(target) => offsets[target] += value,
                FlexTarget::Gain => offsets[ModTarget::Level] += decibels_of_gain(value.max(1e-7)),
                FlexTarget::Band(band, part) => {
                    output.bands[band].get_or_insert(self.bands[band])[part as usize] += value
                }
                FlexTarget::LfoRate(_) => {}
            }
        }
        output
    }

    /// Returns whether the voice should end.
    fn advance_envelopes(&mut self, settings: &FlexSettings, seconds: f32) -> bool {
        let mut is_over = false;
        for (state, envelope) in self.envelopes.iter_mut().zip(&settings.envelopes) {
            let point = |index: usize| {
                envelope.points.get(index).map(|point| ContourPoint {
                    seconds: point.seconds.get(&self.slots).clamp(0.0, 100.0),
                    level: point.level.get(&self.slots).clamp(-1.0, 1.0),
                    shape: point.shape,
                })
            };
            state.advance(point, envelope.sustain, seconds);
            is_over |= envelope.ends_voice && state.has_passed(envelope.points.len());
        }
        is_over
    }

    fn through(&self, route: &super::FlexRoute) -> f32 {
        let source = match route.from {
            FlexSource::Envelope(index) => self.envelopes[index].level(),
            FlexSource::Lfo(index) => self.lfos[index].value,
        };
        source * route.depth.get(&self.slots) * route.scale
    }

    pub fn release(&mut self, settings: &FlexSettings) {
        self.envelopes
            .iter_mut()
            .zip(&settings.envelopes)
            .for_each(|(state, own)| state.release(own.sustain));
    }
}
