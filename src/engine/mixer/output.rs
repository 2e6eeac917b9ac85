//! The last device before an output: it removes DC offset, and limits the mix.

use crate::{
    dsp::{BLOCK, SampleRate},
    engine::{
        bus::Bus,
        graph::{Device, DeviceId, Node, NodeStatus, ProcessContext, Retained, StateCache},
    },
    sound::effects::{DcBlocker, MasterLimiter},
};
use std::any::Any;

pub struct OutputStage {
    pub index: usize,
    pub has_limiter: bool,
}

struct OutputState {
    dc_blocker: DcBlocker,
    limiter: Option<MasterLimiter>,
}

impl Device for OutputStage {
    fn id(&self) -> DeviceId {
        DeviceId::Output(self.index)
    }

    fn latency(&self, _: SampleRate) -> usize {
        if self.has_limiter { BLOCK } else { 0 }
    }

    fn activate(&self, rate: SampleRate, cache: &mut StateCache) -> Box<dyn Node> {
        Box::new(cache.keep(self.id(), || OutputState {
            dc_blocker: DcBlocker::new(rate),
            limiter: self.has_limiter.then(|| MasterLimiter::new(rate)),
        }))
    }
}

impl Node for Retained<OutputState> {
    fn process(&mut self, _: &ProcessContext, audio: &mut Bus) -> NodeStatus {
        if let Some(OutputState { dc_blocker, limiter }) = self.get() {
            let sound = audio.main_mut();
            dc_blocker.process(sound);
            limiter.iter_mut().for_each(|limiter| limiter.process(sound));
        }
        NodeStatus::Quiet
    }

    fn inherit(&mut self, old: &mut dyn Any) {
        old.downcast_mut().into_iter().for_each(|old| self.take_over(old));
    }
}
