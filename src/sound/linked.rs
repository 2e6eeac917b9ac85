//! Evaluates a layer's links for one voice.

use super::{
    Layer, ModRoute,
    link::{EnvelopeParameter, EqBandParameter, LinkContext, LinkTarget},
    modulation::{ModOffsets, ModTarget, RouteSource},
};
use crate::dsp::{envelope::EnvelopeShape, exp2, filter::FilterResponse, lfo::Lfo};

const MOST_ROUTES: usize = 12;

/// The offsets and routes that a layer's links produce. Recomputed only when a controller moves.
#[derive(Clone, Debug, Default)]
pub struct LinkValues {
    pub steady: ModOffsets,
    routes: [ModRoute; MOST_ROUTES],
    count: usize,
}

impl LinkValues {
    pub fn new(layer: &Layer, moment: LinkContext) -> Self {
        let (mut linked, mut rate_doublings) = (Self::default(), [0.0; 3]);
        for link in &layer.links {
            match link.aim {
                LinkTarget::Target(target) => linked.steady[target] += link.value(moment),
                LinkTarget::Depth(from, to) => linked.add_route(from, to, link.value(moment)),
                LinkTarget::LfoRate(lfo) => rate_doublings[lfo] += link.value(moment),
                _ => {}
            }
        }
        for (lfo, target) in
            ModTarget::RATES.into_iter().enumerate().filter(|&(lfo, _)| rate_doublings[lfo] != 0.0)
        {
            linked.steady[target] +=
                layer.lfos[lfo].rate * (exp2(rate_doublings[lfo].clamp(-20.0, 20.0)) - 1.0);
        }
        linked
    }

    fn add_route(&mut self, from: RouteSource, to: ModTarget, amount: f32) {
        let known = self.routes().iter().position(|route| (route.from, route.to) == (from, to));
        match (known, self.routes.get_mut(self.count)) {
            (Some(index), _) => self.routes[index].amount += amount,
            (None, Some(free)) => {
                *free = ModRoute { from, to, amount, ..ModRoute::default() };
                self.count += 1;
            }
            (None, None) => {}
        }
    }

    #[inline]
    pub fn routes(&self) -> &[ModRoute] {
        &self.routes[..self.count]
    }
}

pub fn sum(layer: &Layer, aim: LinkTarget, moment: LinkContext) -> f32 {
    layer.links.iter().filter(|link| link.aim == aim).map(|link| link.value(moment)).sum()
}

/// What is added to each [`EqBandParameter`] of an equaliser band.
pub type BandOffsets = [f32; 3];

/// `None` if no link modulates the band.
pub fn band_offsets(layer: &Layer, band: usize, moment: LinkContext) -> Option<BandOffsets> {
    use EqBandParameter::*;
    let is_moved = layer.filters[band + 2].mode != FilterResponse::Off
        && layer.links.iter().any(|link| matches!(link.aim, LinkTarget::Band(own, _) if own == band));
    is_moved.then(|| [Hertz, Octaves, Decibels].map(|part| sum(layer, LinkTarget::Band(band, part), moment)))
}

/// The offset in frames of each [`SamplePoint`](super::link::SamplePoint) for this note.
pub fn moves(layer: &Layer, moment: LinkContext) -> [f32; 4] {
    let mut frames = [0.0; 4];
    for link in &layer.links {
        if let LinkTarget::Move(mark) = link.aim {
            frames[mark as usize] += link.value(moment);
        }
    }
    frames
}

pub fn lfo(layer: &Layer, index: usize, moment: LinkContext, seed: u32) -> Lfo {
    let (shape, doublings) = (&layer.lfos[index], sum(layer, LinkTarget::LfoDelay(index), moment));
    Lfo::new(shape, seed).postponed(shape.delay * (exp2(doublings.clamp(-20.0, 20.0)) - 1.0))
}

/// This note's envelopes: `amp`, and then the layer's other two. `onset` is the sum of the layer's routes at note start.
pub fn envelopes(
    layer: &Layer,
    amp: EnvelopeShape,
    onset: &ModOffsets,
    moment: LinkContext,
) -> [EnvelopeShape; 3] {
    let mut shapes = [amp, layer.envelopes[0], layer.envelopes[1]];
    for (shape, targets) in shapes.iter_mut().zip(ModTarget::ENVELOPES) {
        let [attack, decay, sustain, release] = targets.map(|target| onset[target].clamp(-10.0, 10.0));
        shape.attack *= exp2(attack);
        shape.decay *= exp2(decay);
        shape.sustain = (shape.sustain + sustain).clamp(0.0, 1.0);
        shape.release *= exp2(release);
    }
    // The limits apply to the sum, so all links are added before any value is clamped.
    for (link, clamps) in
        [false, true].into_iter().flat_map(|clamps| layer.links.iter().map(move |link| (link, clamps)))
    {
        let (LinkTarget::Add(envelope, stage) | LinkTarget::Stretch(envelope, stage)) = link.aim else {
            continue;
        };
        let shape = &mut shapes[envelope];
        let (value, range) = match stage {
            EnvelopeParameter::Start => (&mut shape.start, (0.0, 1.0)),
            EnvelopeParameter::Delay => (&mut shape.delay, (0.0, 100.0)),
            EnvelopeParameter::Attack => (&mut shape.attack, (0.0, 100.0)),
            EnvelopeParameter::Hold => (&mut shape.hold, (0.0, 100.0)),
            EnvelopeParameter::Decay => (&mut shape.decay, (0.001, 100.0)),
            EnvelopeParameter::Sustain => (&mut shape.sustain, (0.0, 1.0)),
            EnvelopeParameter::Release => (&mut shape.release, (0.005, 100.0)),
        };
        *value = match link.aim {
            _ if clamps => value.max(range.0).min(range.1),
            LinkTarget::Add(..) => *value + link.value(moment),
            _ => *value * exp2(link.value(moment)),
        };
    }
    shapes
}
