//! Builds a schedule step by step. A step can read only what was added before it, so the graph has no loops. Each edge is
//! delayed to meet the latest signal of its step.

use super::{
    edge::{BufferId, Connection, Edge},
    node::{Device, ParameterId},
    retained::StateCache,
    schedule::{Schedule, ScheduledNode, Step},
};
use crate::{dsp::SampleRate, engine::bus::BusChannelPair, song::AutomationCurve};

/// A stereo signal in the graph.
#[derive(Clone, Copy)]
pub struct Port {
    buffer: BufferId,
    pair: BusChannelPair,
    /// The first stage that can read the signal.
    ready: usize,
    /// In frames since the graph's inputs.
    pub latency: usize,
}

impl Port {
    pub fn input(index: usize) -> Self {
        Self { buffer: BufferId::Input(index), pair: BusChannelPair::Main, ready: 0, latency: 0 }
    }

    /// The General MIDI sends in the same buffer.
    pub fn gm_sends(self) -> Self {
        Self { pair: BusChannelPair::GmSends, ..self }
    }
}

/// A device with its side-chain and its automation.
pub struct DevicePlacement<'a> {
    pub device: Box<dyn Device + 'a>,
    pub side_chain: Option<(Port, Connection)>,
    pub automation: Vec<(ParameterId, AutomationCurve)>,
}

impl<'a> DevicePlacement<'a> {
    pub fn of(device: impl Device + 'a) -> Self {
        Self { device: Box::new(device), side_chain: None, automation: Vec::new() }
    }
}

pub struct GraphBuilder<'a> {
    rate: SampleRate,
    pub cache: &'a mut StateCache,
    steps: Vec<(usize, Step)>,
}

impl<'a> GraphBuilder<'a> {
    pub fn new(rate: SampleRate, cache: &'a mut StateCache) -> Self {
        cache.begin();
        Self { rate, cache, steps: Vec::new() }
    }

    /// Adds a step that sums `inputs`, delayed to at least `least_latency`, and runs `devices` in series.
    pub fn add(
        &mut self,
        inputs: Vec<(Port, Connection)>,
        least_latency: usize,
        devices: Vec<DevicePlacement>,
    ) -> Port {
        let mut latency = inputs.iter().map(|(port, _)| port.latency).fold(least_latency, usize::max);
        let mut stage = inputs.iter().map(|(port, _)| port.ready).max().unwrap_or(0);
        let mut earlier_devices = 0;
        for DevicePlacement { device, side_chain, .. } in &devices {
            if let Some((key, _)) = side_chain {
                (latency, stage) =
                    (latency.max(key.latency.saturating_sub(earlier_devices)), stage.max(key.ready));
            }
            earlier_devices += device.latency(self.rate);
        }
        let edges = inputs.into_iter().map(|input| self.edge(input, latency)).collect();
        let place = |DevicePlacement { device, side_chain, automation }| {
            let side_chain = side_chain.map(|input| self.edge(input, latency));
            latency += device.latency(self.rate);
            ScheduledNode {
                id: device.id(),
                node: device.activate(self.rate, self.cache),
                side_chain,
                automation,
            }
        };
        let nodes = devices.into_iter().map(place).collect();
        self.steps.push((stage, Step { edges, nodes, ringing: 0 }));
        Port {
            buffer: BufferId::Step(self.steps.len() - 1),
            pair: BusChannelPair::Main,
            ready: stage + 1,
            latency,
        }
    }

    /// Adds a device that gets its sound from the step of `source` by other means than an edge.
    pub fn add_after(&mut self, source: Port, device: DevicePlacement) -> Port {
        let port = self.add(Vec::new(), source.latency, vec![device]);
        self.steps.last_mut().into_iter().for_each(|(stage, _)| *stage = source.ready);
        Port { ready: source.ready + 1, ..port }
    }

    fn edge(&mut self, (port, connection): (Port, Connection), latency: usize) -> Edge {
        Edge::new((port.buffer, port.pair), connection, latency - port.latency, self.rate, self.cache)
    }

    /// Aligns the outputs with each other. A cycle of the schedule has `blocks` blocks.
    pub fn finish(mut self, outputs: &[Port], blocks: usize) -> Schedule {
        let latency = outputs.iter().map(|port| port.latency).max().unwrap_or(0);
        let align = |&port: &Port| match port.buffer {
            BufferId::Step(step) if port.latency == latency => (step, port.pair),
            _ => {
                self.add(vec![(port, Connection::fixed("output"))], latency, Vec::new());
                (self.steps.len() - 1, BusChannelPair::Main)
            }
        };
        let outputs = outputs.iter().map(align).collect();
        Schedule::new(self.steps, outputs, latency, blocks)
    }
}
