//! A voice's modulation envelopes and LFOs, and the routes from them.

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

const MOVERS: [Modulator; 5] =
    [Modulator::Envelope1, Modulator::Envelope2, Modulator::Lfo1, Modulator::Lfo2, Modulator::Lfo3];
const FIRST_LFO: usize = 2;
const INDEX_DECIBELS_AT_FULL_BRIGHTNESS: f32 = 6.0;

#[derive(Clone, Copy, Debug)]
struct Running {
    lfo: Lfo,
    /// The shape, with the rate after modulation and the performer's controls.
    shape: LfoShape,
    scale: f32,
    /// Whether the LFO modulates pitch, and so responds to the vibrato controllers.
    is_vibrato: bool,
    /// The block that the LFO has reached. An LFO with no effect is not advanced, and catches up later.
    age: u32,
}

/// The envelopes and LFOs that some route reads. The fields that are used in every block come first.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct Movers {
    /// A bit for each envelope, and for each LFO that currently has an effect.
    active: u8,
    age: u32,
    /// For each source, the relative change in the sound when the source changes by 1.
    weights: [f32; MOVERS.len()],
    values: [f32; MOVERS.len()],
    /// The values at the last call of `steer`.
    heeded: [f32; MOVERS.len()],
    envelopes: [Option<Envelope>; 2],
    lfos: [Option<Running>; 3],
    /// The vibrato LFO that the mod wheel and pressure control.
    vibrato: Lfo,
    pub modulators: Modulators,
}

impl Movers {
    /// `linked` holds the routes that the layer's links produce.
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
            |mover: usize| layer.routes.iter().chain(linked).filter(move |route| route.reads(MOVERS[mover]));
        let envelope =
            |index: usize| readers(index).next().map(|_| Envelope::new(&shapes[index], octaves, seconds));
        let lfo = |index: usize| {
            readers(FIRST_LFO + index).next()?;
            let is_vibrato = readers(FIRST_LFO + index).any(|route| route.to == Target::Pitch);
            let later = if is_vibrato { strike.vibrato_later(layer.lfos[index].delay) } else { 0.0 };
            let lfo = linked::lfo(layer, index, moment, strike.seed.wrapping_add(1 + index as u32));
            Some(Running {
                lfo: lfo.postponed(later),
                shape: layer.lfos[index],
                scale: 1.0,
                is_vibrato,
                age: 0,
            })
        };
        Self {
            active: 0,
            age: 0,
            weights: Default::default(),
            values: Default::default(),
            heeded: Default::default(),
            envelopes: [0, 1].map(envelope),
            lfos: [0, 1, 2].map(lfo),
            vibrato: Lfo::new(&LfoShape::default(), 0).postponed(strike.vibrato_later(0.0)),
            modulators,
        }
    }

    pub fn inherit(&mut self, old: &Self, is_released: bool) {
        for (new, old) in self.envelopes.iter_mut().zip(&old.envelopes) {
            match (new, old) {
                (Some(new), Some(old)) => new.inherit(old),
                (Some(new), None) if is_released => new.release(),
                _ => {}
            }
        }
        for (new, before) in self.lfos.iter_mut().zip(old.lfos) {
            let (lfo, age) = (before.map(|own| own.lfo), before.map_or(old.age, |own| own.age));
            *new = new.map(|new| Running { lfo: lfo.unwrap_or(new.lfo), age, ..new });
        }
        (self.vibrato, self.age) = (old.vibrato, old.age);
    }

    pub fn release(&mut self) {
        self.envelopes.iter_mut().flatten().for_each(Envelope::release);
    }

    /// Reads the performer's controls, and recomputes each source's weight. Cutoff modulation is weighted by
    /// `emphasis`, the filters' peak gain.
    pub fn listen(
        &mut self,
        layer: &Layer,
        linked: &linked::Linked,
        expression: &Expression,
        emphasis: f32,
        seconds: f32,
    ) {
        self.modulators.set(Modulator::Wheel, expression.wheel);
        self.modulators.set(Modulator::Pressure, expression.pressure);
        self.weights = Default::default();
        for route in layer.routes.iter().chain(linked.routes()) {
            for (own, other) in [(route.from, route.via), (route.via, route.from)] {
                let Some(mover) = MOVERS.iter().position(|&mover| mover == own) else { continue };
                let factor = if MOVERS.contains(&other) { 1.0 } else { self.modulators.read(other, route) };
                self.weights[mover] += (route.amount * factor).abs() * route.to.sensitivity(emphasis);
            }
        }
        for Running { lfo, shape, age, .. } in self.lfos.iter_mut().flatten() {
            lfo.skip(shape, (self.age - std::mem::replace(age, self.age)) as f32 * seconds);
        }
        let is_active =
            |&mover: &usize| self.envelopes.get(mover).map_or(self.weights[mover] > 0.0, Option::is_some);
        self.active = (0..MOVERS.len()).filter(is_active).fold(0, |bits, mover| bits | 1 << mover);
        self.pace(layer, &linked.steady, expression);
    }

    /// Advances by one block. Returns the estimated relative change in the sound since the last `steer`.
    #[inline]
    pub fn advance(&mut self, seconds: f32) -> f32 {
        self.age += 1;
        let (mut drift, mut left) = (0.0, self.active);
        while left != 0 {
            let mover = left.trailing_zeros() as usize;
            left &= left - 1;
            let value = match mover.checked_sub(FIRST_LFO) {
                None => self.envelopes[mover].as_mut().map_or(0.0, Envelope::advance),
                Some(index) => self.lfos[index].as_mut().map_or(0.0, |running| {
                    running.age = self.age;
                    running.scale * running.lfo.advance(&running.shape, seconds)
                }),
            };
            self.values[mover] = value;
            drift += self.weights[mover] * (value - self.heeded[mover]).abs();
        }
        drift
    }

    /// Adds the routes and the performer's controls to `offsets`. While mod wheel vibrato is active, this must be
    /// called in every block.
    #[inline]
    pub fn steer(
        &mut self,
        layer: &Layer,
        linked: &[Route],
        expression: &Expression,
        seconds: f32,
        offsets: &mut Offsets,
    ) {
        self.heeded = self.values;
        MOVERS.into_iter().zip(self.values).for_each(|(mover, value)| self.modulators.set(mover, value));
        offsets.add(&layer.routes, &self.modulators);
        offsets.add(linked, &self.modulators);
        if self.active >> FIRST_LFO != 0 {
            self.pace(layer, offsets, expression);
        }
        offsets[Target::Pitch] += expression.tuning + expression.bend * layer.following.bend;
        let depth = expression.vibrato * layer.following.vibrato;
        if depth != 0.0 {
            let usual = LfoShape::default();
            let shape = LfoShape { rate: usual.rate * expression.vibrato_pace, ..usual };
            offsets[Target::Pitch] += depth * self.vibrato.advance(&shape, seconds);
        }
        offsets[Target::Index] += expression.brightness * INDEX_DECIBELS_AT_FULL_BRIGHTNESS;
    }

    #[inline]
    fn pace(&mut self, layer: &Layer, offsets: &Offsets, expression: &Expression) {
        for ((running, shape), target) in self.lfos.iter_mut().zip(&layer.lfos).zip(Target::RATES) {
            let Some(running) = running else { continue };
            let (pace, scale) = if running.is_vibrato {
                (expression.vibrato_pace, expression.vibrato_scale)
            } else {
                (1.0, 1.0)
            };
            (running.shape.rate, running.scale) =
                ((shape.hertz(expression.tempo) + offsets[target]) * pace, scale);
        }
    }
}
