//! The further outputs of a plug-in instrument, which reach tracks of their own.

use crate::{
    dsp::{SILENCE, SampleRate, Stereo},
    engine::{
        bus::Bus,
        graph::{Device, DeviceId, Node, NodeStatus, ProcessContext, StateCache},
    },
    song::TrackId,
};
use atomic_refcell::AtomicRefCell;
use std::{any::Any, sync::Arc};

/// One output for each block of a cycle. The instrument's node writes it, and a later stage reads it.
#[derive(Clone)]
pub struct OutputBuffer {
    pub port: usize,
    pub blocks: Arc<AtomicRefCell<Vec<Stereo>>>,
}

impl OutputBuffer {
    pub fn new(port: usize, blocks: usize) -> Self {
        Self { port, blocks: Arc::new(vec![[SILENCE; 2]; blocks].into()) }
    }
}

pub struct OutputDevice(pub TrackId, pub OutputBuffer);

impl Device for OutputDevice {
    fn id(&self) -> DeviceId {
        DeviceId::Instrument(self.0)
    }

    fn activate(&self, _: SampleRate, _: &mut StateCache) -> Box<dyn Node> {
        Box::new(self.1.clone())
    }
}

impl Node for OutputBuffer {
    fn process(&mut self, context: &ProcessContext, audio: &mut Bus) -> NodeStatus {
        *audio.main_mut() = self.blocks.borrow()[context.block];
        NodeStatus::Quiet
    }

    fn inherit(&mut self, _: &mut dyn Any) {}
}
