//! A voice's free envelopes and LFOs, and the routes that lead from them.

use crate::{
    dsp::{
        envelope::{Envelope, EnvelopeShape},
        lfo::{Lfo, LfoShape},
    },
    sound::{
        Expression, Layer, Modulator, Route, Target,
        link::Moment,
        linked,
        modulation::{Modulators, Offsets},
    },
};

const ENVELOPES: [Modulator; 2] = [Modulator::Envelope1, Modulator::Envelope2];
const LFOS: [Modulator; 3] = [Modulator::Lfo1, Modulator::Lfo2, Modulator::Lfo3];
const INDEX_DECIBELS_AT_FULL_BRIGHTNESS: f32 = 6.0;

#[derive(Clone, Copy, Debug)]
struct Running {
    lfo: Lfo,
    /// Whether it moves the pitch, and so answers to the vibrato controllers.
    is_vibrato: bool,
    /// Hertz that routes added in the last block.
    haste: f32,
}

/// Holds only those that a route reads.
#[derive(Clone, Debug)]
pub struct Movers {
    envelopes: [Option<Envelope>; 2],
    lfos: [Option<Running>; 3],
    /// The one that the wheel and pressure bring in.
    vibrato: Lfo,
    pub modulators: Modulators,
}

impl Movers {
    /// `linked` is the routes that the layer's links come to.
    pub fn new(
        layer: &Layer,
        linked: &[Route],
        shapes: &[EnvelopeShape; 2],
        modulators: Modulators,
        moment: Moment,
        seconds: f32,
    ) -> Self {
        let (strike, octaves) = (moment.strike, moment.strike.key.octaves() * layer.placement.keytrack);
        let readers =
            |modulator| layer.routes.iter().chain(linked).filter(move |route| route.reads(modulator));
        let envelope = |index: usize| {
            readers(ENVELOPES[index]).next().map(|_| Envelope::new(&shapes[index], octaves, seconds))
        };
        let lfo = |index: usize| {
            readers(LFOS[index]).next()?;
            let is_vibrato = readers(LFOS[index]).any(|route| route.to == Target::Pitch);
            let later = if is_vibrato { strike.vibrato_later(layer.lfos[index].delay) } else { 0.0 };
            let lfo = linked::lfo(layer, index, moment, strike.seed.wrapping_add(1 + index as u32));
            Some(Running { lfo: lfo.postponed(later), is_vibrato, haste: 0.0 })
        };
        let vibrato = Lfo::new(&LfoShape::default(), 0).postponed(strike.vibrato_later(0.0));
        Self { envelopes: [0, 1].map(envelope), lfos: [0, 1, 2].map(lfo), vibrato, modulators }
    }

    pub fn inherit(&mut self, old: &Self, is_released: bool) {
        for (new, old) in self.envelopes.iter_mut().zip(&old.envelopes) {
            match (new, old) {
                (Some(new), Some(old)) => new.inherit(old),
                (Some(new), None) if is_released => new.release(),
                _ => {}
            }
        }
        for (new, old) in self.lfos.iter_mut().zip(old.lfos) {
            *new = new.map(|new| Running { lfo: old.unwrap_or(new).lfo, ..new });
        }
        self.vibrato = old.vibrato;
    }

    pub fn release(&mut self) {
        self.envelopes.iter_mut().flatten().for_each(Envelope::release);
    }

    /// Moves on by a block, and adds all that the routes and the performer do to `offsets`.
    #[inline]
    pub fn advance(
        &mut self,
        layer: &Layer,
        linked: &[Route],
        expression: &Expression,
        seconds: f32,
        offsets: &mut Offsets,
    ) {
        self.modulators.set(Modulator::Wheel, expression.wheel);
        self.modulators.set(Modulator::Pressure, expression.pressure);
        for (envelope, modulator) in self.envelopes.iter_mut().zip(ENVELOPES) {
            envelope.iter_mut().for_each(|envelope| self.modulators.set(modulator, envelope.advance()));
        }
        for (index, running) in self.lfos.iter_mut().enumerate() {
            let Some(Running { lfo, is_vibrato, haste }) = running else { continue };
            let (pace, scale) =
                if *is_vibrato { (expression.vibrato_pace, expression.vibrato_scale) } else { (1.0, 1.0) };
            let shape = &layer.lfos[index];
            let rate = (shape.hertz(expression.tempo) + offsets[Target::RATES[index]] + *haste) * pace;
            self.modulators.set(LFOS[index], scale * lfo.advance(&LfoShape { rate, ..*shape }, seconds));
        }
        let steady = Target::RATES.map(|target| offsets[target]);
        offsets.add(&layer.routes, &self.modulators);
        offsets.add(linked, &self.modulators);
        for ((running, target), steady) in self.lfos.iter_mut().zip(Target::RATES).zip(steady) {
            running.iter_mut().for_each(|running| running.haste = offsets[target] - steady);
        }
        self.perform(layer, expression, seconds, offsets);
    }

    #[inline]
    fn perform(&mut self, layer: &Layer, expression: &Expression, seconds: f32, offsets: &mut Offsets) {
        offsets[Target::Pitch] += expression.tuning + expression.bend * layer.following.bend;
        let depth = expression.vibrato * layer.following.vibrato;
        if depth != 0.0 {
            let usual = LfoShape::default();
            let shape = LfoShape { rate: usual.rate * expression.vibrato_pace, ..usual };
            offsets[Target::Pitch] += depth * self.vibrato.advance(&shape, seconds);
        }
        offsets[Target::Index] += expression.brightness * INDEX_DECIBELS_AT_FULL_BRIGHTNESS;
    }
}
