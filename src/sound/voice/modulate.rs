//! A voice's modulation envelopes and LFOs, and the routes from them.

use crate::{
    dsp::{
        envelope::{Envelope, EnvelopeCurves, EnvelopeShape},
        lfo::{Lfo, LfoShape},
    },
    sound::{
        Expression, Layer, ModRoute, ModTarget, RouteSource,
        link::LinkContext,
        linked,
        modulation::{ModOffsets, RouteSourceValues},
    },
};

const MOD_SOURCES: [RouteSource; 5] =
    [RouteSource::Envelope1, RouteSource::Envelope2, RouteSource::Lfo1, RouteSource::Lfo2, RouteSource::Lfo3];
const FIRST_LFO: usize = 2;
const INDEX_DECIBELS_AT_FULL_BRIGHTNESS: f32 = 6.0;

#[derive(Clone, Copy, Debug)]
struct RunningLfo {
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
pub struct ModSources {
    /// A bit for each envelope, and for each LFO that currently has an effect.
    active: u8,
    age: u32,
    /// For each source, the relative change in the sound when the source changes by 1.
    weights: [f32; MOD_SOURCES.len()],
    values: [f32; MOD_SOURCES.len()],
    /// The values at the last call of `update_controls`.
    applied: [f32; MOD_SOURCES.len()],
    envelopes: [Option<Envelope>; 2],
    lfos: [Option<RunningLfo>; 3],
    /// The vibrato LFO that the mod wheel and pressure control.
    vibrato: Lfo,
    pub modulators: RouteSourceValues,
}

impl ModSources {
    /// `linked` holds the routes that the layer's links produce.
    pub fn new(
        layer: &Layer,
        linked: &[ModRoute],
        shapes: &[EnvelopeShape; 2],
        modulators: RouteSourceValues,
        moment: LinkContext,
        seconds: f32,
    ) -> Self {
        let (strike, octaves) = (moment.strike, moment.strike.key.octaves() * layer.placement.keytrack);
        let readers = |source_index: usize| {
            layer.routes.iter().chain(linked).filter(move |route| route.reads(MOD_SOURCES[source_index]))
        };
        let envelope =
            |index: usize| readers(index).next().map(|_| Envelope::new(&shapes[index], octaves, seconds));
        let lfo = |index: usize| {
            readers(FIRST_LFO + index).next()?;
            let is_vibrato = readers(FIRST_LFO + index).any(|route| route.to == ModTarget::Pitch);
            let later = if is_vibrato { strike.extra_vibrato_delay(layer.lfos[index].delay) } else { 0.0 };
            let lfo = linked::lfo(layer, index, moment, strike.seed.wrapping_add(1 + index as u32));
            Some(RunningLfo {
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
            applied: Default::default(),
            envelopes: [0, 1].map(envelope),
            lfos: [0, 1, 2].map(lfo),
            vibrato: Lfo::new(&LfoShape::default(), 0).postponed(strike.extra_vibrato_delay(0.0)),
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
            *new = new.map(|new| RunningLfo { lfo: lfo.unwrap_or(new.lfo), age, ..new });
        }
        (self.vibrato, self.age) = (old.vibrato, old.age);
    }

    pub fn follow_settings(
        &mut self,
        layer: &Layer,
        shapes: &[EnvelopeShape; 2],
        octaves: f32,
        seconds: f32,
    ) {
        for (envelope, shape) in self.envelopes.iter_mut().zip(shapes) {
            envelope.iter_mut().for_each(|envelope| envelope.reshape(shape, octaves, seconds));
        }
        for (running, shape) in self.lfos.iter_mut().zip(layer.lfos) {
            running
                .iter_mut()
                .for_each(|running| running.shape = LfoShape { rate: running.shape.rate, ..shape });
        }
    }

    pub fn envelopes_mut(&mut self) -> [Option<&mut Envelope>; 2] {
        self.envelopes.each_mut().map(Option::as_mut)
    }

    /// Bends the envelopes, which have just advanced.
    pub fn apply_curves(&mut self, curves: &mut [Option<EnvelopeCurves>]) {
        for ((envelope, curves), value) in self.envelopes.iter_mut().zip(curves).zip(&mut self.values) {
            if let (Some(envelope), Some(curves)) = (envelope, curves) {
                *value = curves.apply(envelope);
            }
        }
    }

    pub fn release(&mut self) {
        self.envelopes.iter_mut().flatten().for_each(Envelope::release);
    }

    /// Reads the performer's controls, and recomputes each source's weight. Cutoff modulation is weighted by
    /// `emphasis`, the filters' peak gain.
    pub fn listen(
        &mut self,
        layer: &Layer,
        linked: &linked::LinkValues,
        expression: &Expression,
        emphasis: f32,
        seconds: f32,
    ) {
        self.modulators.set(RouteSource::Wheel, expression.wheel);
        self.modulators.set(RouteSource::Pressure, expression.pressure);
        self.weights = Default::default();
        for route in layer.routes.iter().chain(linked.routes()) {
            for (own, other) in [(route.from, route.via), (route.via, route.from)] {
                let Some(source_index) = MOD_SOURCES.iter().position(|&source_index| source_index == own)
                else {
                    continue;
                };
                let factor =
                    if MOD_SOURCES.contains(&other) { 1.0 } else { self.modulators.read(other, route) };
                self.weights[source_index] += (route.amount * factor).abs() * route.to.sensitivity(emphasis);
            }
        }
        for RunningLfo { lfo, shape, age, .. } in self.lfos.iter_mut().flatten() {
            lfo.skip(shape, (self.age - std::mem::replace(age, self.age)) as f32 * seconds);
        }
        let is_active = |&source_index: &usize| {
            self.envelopes.get(source_index).map_or(self.weights[source_index] > 0.0, Option::is_some)
        };
        self.active =
            (0..MOD_SOURCES.len()).filter(is_active).fold(0, |bits, source_index| bits | 1 << source_index);
        self.pace(layer, &linked.steady, expression);
    }

    /// Advances by one block. Returns the estimated relative change in the sound since the last `update_controls`.
    #[inline]
    pub fn advance(&mut self, seconds: f32) -> f32 {
        self.age += 1;
        let (mut drift, mut left) = (0.0, self.active);
        while left != 0 {
            let source_index = left.trailing_zeros() as usize;
            left &= left - 1;
            let value = match source_index.checked_sub(FIRST_LFO) {
                None => self.envelopes[source_index].as_mut().map_or(0.0, Envelope::advance),
                Some(index) => self.lfos[index].as_mut().map_or(0.0, |running| {
                    running.age = self.age;
                    running.scale * running.lfo.advance(&running.shape, seconds)
                }),
            };
            self.values[source_index] = value;
            drift += self.weights[source_index] * (value - self.applied[source_index]).abs();
        }
        drift
    }

    /// Adds the routes and the performer's controls to `offsets`. While mod wheel vibrato is active, this must be
    /// called in every block.
    #[inline]
    pub fn update_controls(
        &mut self,
        layer: &Layer,
        linked: &[ModRoute],
        expression: &Expression,
        seconds: f32,
        offsets: &mut ModOffsets,
    ) {
        self.applied = self.values;
        MOD_SOURCES
            .into_iter()
            .zip(self.values)
            .for_each(|(source_index, value)| self.modulators.set(source_index, value));
        offsets.add(&layer.routes, &self.modulators);
        offsets.add(linked, &self.modulators);
        if self.active >> FIRST_LFO != 0 {
            self.pace(layer, offsets, expression);
        }
        offsets[ModTarget::Pitch] += expression.tuning + expression.bend * layer.following.bend;
        let depth = expression.vibrato * layer.following.vibrato;
        if depth != 0.0 {
            let usual = LfoShape::default();
            let shape = LfoShape { rate: usual.rate * expression.vibrato_rate_factor, ..usual };
            offsets[ModTarget::Pitch] += depth * self.vibrato.advance(&shape, seconds);
        }
        offsets[ModTarget::Level] += expression.level;
        offsets[ModTarget::Index] += expression.brightness * INDEX_DECIBELS_AT_FULL_BRIGHTNESS;
    }

    #[inline]
    fn pace(&mut self, layer: &Layer, offsets: &ModOffsets, expression: &Expression) {
        for ((running, shape), target) in self.lfos.iter_mut().zip(&layer.lfos).zip(ModTarget::RATES) {
            let Some(running) = running else { continue };
            let (pace, scale) = if running.is_vibrato {
                (expression.vibrato_rate_factor, expression.vibrato_scale)
            } else {
                (1.0, 1.0)
            };
            (running.shape.rate, running.scale) =
                ((shape.hertz(expression.tempo) + offsets[target]) * pace, scale);
        }
    }
}
