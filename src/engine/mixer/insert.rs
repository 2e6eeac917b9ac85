//! An insert effect as a device of the graph, with its bypass and its sleep.

use crate::{
    dsp::{self, BLOCK, Ramp, SILENCE, SampleRate, Stereo, vector},
    engine::{
        bus::{Bus, BusChannelPair},
        graph::{
            CompensationDelay, Device, DeviceId, Node, NodeStatus, ParameterId, ProcessContext, Retained,
            StateCache,
        },
        meter::StripMeter,
    },
    song::{Insert, TrackId},
    sound::inserts::{Effect, EffectContext, ImpulseResponse, Processor},
};
use std::{any::Any, sync::Arc};

/// An effect may sleep below this: 120 dB under full scale.
const QUIET: f32 = 1e-6;

pub struct InsertDevice<'a> {
    pub strip: TrackId,
    pub insert: &'a Insert,
    pub response: Option<&'a Arc<ImpulseResponse>>,
    /// The strip's meter, and the insert's place in the strip.
    pub meter: Option<(Arc<StripMeter>, usize)>,
    /// Whether a new effect fades in, because its strip may already be sounding.
    pub fades_in: bool,
}

struct InsertState {
    processor: Processor,
    /// The wet fraction of the output. It is ramped so that toggling bypass does not click.
    wet: Ramp,
    frames_awake: usize,
    is_cutting_tail: bool,
}

struct InsertNode {
    effect: Effect,
    is_bypassed: bool,
    state: Retained<InsertState>,
    /// A bypassed effect keeps its latency, or the other tracks would have to jump.
    dry: CompensationDelay,
    smoothing: f32,
    meter: Option<(Arc<StripMeter>, usize)>,
}

impl Device for InsertDevice<'_> {
    fn id(&self) -> DeviceId {
        DeviceId::Insert(self.strip, self.insert.id)
    }

    fn latency(&self, rate: SampleRate) -> usize {
        self.insert.effect.latency(rate)
    }

    fn activate(&self, rate: SampleRate, cache: &mut StateCache) -> Box<dyn Node> {
        let Insert { effect, is_bypassed, .. } = *self.insert;
        let state = || InsertState {
            processor: Processor::new(&effect, rate, self.response),
            wet: Ramp::steady(f32::from(!is_bypassed && !self.fades_in)),
            frames_awake: 0,
            is_cutting_tail: false,
        };
        Box::new(InsertNode {
            effect,
            is_bypassed,
            state: cache.keep((self.id(), effect.name(), self.response.map(Arc::as_ptr)), state),
            dry: CompensationDelay::new(self.latency(rate), self.id(), cache),
            smoothing: dsp::smoothing(rate),
            meter: self.meter.clone(),
        })
    }
}

impl Node for InsertNode {
    fn process(&mut self, context: &ProcessContext, audio: &mut Bus) -> NodeStatus {
        let is_ringing = self.is_ringing();
        let Some(state) = self.state.get() else { return NodeStatus::Quiet };
        if is_ringing || audio.has_sound(BusChannelPair::Main) || context.side_chain.is_some() {
            self.process_sound(context, audio);
        } else {
            state.wet = Ramp::steady(f32::from(!self.is_bypassed));
        }
        self.show_reduction();
        if self.is_ringing() { NodeStatus::Ringing } else { NodeStatus::Quiet }
    }

    fn set_parameter(&mut self, parameter: ParameterId, value: f32) {
        self.effect.parameters_mut().set_number(parameter.0, value);
    }

    fn inherit(&mut self, old: &mut dyn Any) {
        if let Some(old) = old.downcast_mut::<Self>() {
            self.state.take_over(&mut old.state);
            self.dry.inherit(&mut old.dry);
        }
    }

    fn cut_tail(&mut self) {
        self.state.get().into_iter().for_each(|state| state.is_cutting_tail = state.frames_awake > 0);
    }
}

impl InsertNode {
    fn is_ringing(&mut self) -> bool {
        self.dry.is_holding() || self.state.get().is_some_and(|state| state.frames_awake > 0)
    }

    fn show_reduction(&mut self) {
        let Some(level) = self.meter.as_ref().and_then(|(meter, place)| meter.reductions.get(*place)) else {
            return;
        };
        let awake = self.state.get().filter(|state| state.frames_awake > 0);
        level.set(awake.and_then(|state| state.processor.reduction()).map_or(0.0, f32::abs));
    }

    fn process_sound(
        &mut self,
        &ProcessContext { time, side_chain: key, .. }: &ProcessContext,
        audio: &mut Bus,
    ) {
        let Some(state) = self.state.get() else { return };
        let is_loud = |block: &Stereo| block.iter().any(|side| vector::peak(side) > QUIET);
        let (has_sound, mut dry) = (audio.has_sound(BusChannelPair::Main), *audio.pair(BusChannelPair::Main));
        let (is_fed, was_asleep) =
            ((has_sound && is_loud(&dry)) || key.is_some_and(is_loud), state.frames_awake == 0);
        let has_dry = self.dry.process(&mut dry, has_sound);
        state.wet.approach(f32::from(!self.is_bypassed && !state.is_cutting_tail), self.smoothing);
        if state.wet.is_zero() || (was_asleep && !is_fed) {
            if !was_asleep {
                state.processor.clear();
            }
            (state.frames_awake, state.is_cutting_tail) = (0, false);
            if has_dry {
                *audio.main_mut() = dry;
            }
            return;
        }
        let block = audio.main_mut();
        state.processor.process(
            &self.effect,
            &EffectContext { key, tempo: time.tempo, quarters: time.quarters },
            block,
        );
        state.frames_awake = match is_fed || is_loud(block) {
            true => state.processor.memory_frames(&self.effect, time.tempo) + BLOCK,
            false => state.frames_awake.saturating_sub(BLOCK),
        };
        if state.wet != Ramp::steady(1.0) {
            crossfade(block, &dry, state.wet);
        }
    }
}

pub(super) fn crossfade(block: &mut Stereo, dry: &Stereo, wet: Ramp) {
    for (side, dry) in block.iter_mut().zip(dry) {
        let processed = std::mem::replace(side, SILENCE);
        vector::add_ramped(side, &processed, wet);
        vector::add_ramped(side, dry, Ramp { from: 1.0 - wet.from, to: 1.0 - wet.to });
    }
}
