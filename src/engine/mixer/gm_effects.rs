//! The General MIDI reverb and chorus. The input is their two sends, and the output is their sound alone.

use crate::{
    dsp::{self, Ramp, SILENCE, SampleRate, vector},
    engine::{
        bus::{Bus, Pair},
        graph::{Device, DeviceId, Node, NodeStatus, ProcessContext, Retained, StateCache},
    },
    sound::effects::{SendChorus, SendReverb},
};
use std::any::Any;

pub struct GmEffects;

struct GmEffectsState {
    reverb: SendReverb,
    chorus: SendChorus,
    /// Ramps to 0 on a panic, so that clearing the effects does not click.
    level: Ramp,
    smoothing: f32,
    is_cutting_tail: bool,
}

impl Device for GmEffects {
    fn id(&self) -> DeviceId {
        DeviceId::GmEffects
    }

    fn activate(&self, rate: SampleRate, cache: &mut StateCache) -> Box<dyn Node> {
        Box::new(cache.keep(self.id(), || GmEffectsState {
            reverb: SendReverb::new(rate),
            chorus: SendChorus::new(rate),
            level: Ramp::steady(1.0),
            smoothing: dsp::smoothing(rate),
            is_cutting_tail: false,
        }))
    }
}

impl Node for Retained<GmEffectsState> {
    fn process(&mut self, _: &ProcessContext, audio: &mut Bus) -> NodeStatus {
        let Some(state) = self.get() else { return NodeStatus::Quiet };
        let (mut wet, [reverb, chorus]) = ([SILENCE; 2], audio.pair(Pair::Main));
        state.reverb.process(reverb, &mut wet);
        state.chorus.process(chorus, &mut wet);
        state.level.approach(if state.is_cutting_tail { 0.0 } else { 1.0 }, state.smoothing);
        if state.level.is_zero() {
            state.reverb.clear();
            state.chorus.clear();
            state.is_cutting_tail = false;
        }
        audio.clear();
        if wet.iter().any(|side| vector::peak(side) > 0.0) {
            audio.add_pair(Pair::Main, &wet, [state.level; 2]);
        }
        NodeStatus::Quiet
    }

    fn inherit(&mut self, old: &mut dyn Any) {
        old.downcast_mut().into_iter().for_each(|old| self.take_over(old));
    }

    fn cut_tail(&mut self) {
        self.get().into_iter().for_each(|state| state.is_cutting_tail = true);
    }
}
