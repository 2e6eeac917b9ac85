//! A compiled graph. Each step sums its edges in a fixed order and then runs its nodes, so the samples depend neither on
//! the number of threads nor on the length of a cycle.

use super::{
    edge::{BufferId, Edge, EdgeId},
    node::{DeviceId, Node, NodeStatus, ParameterId, ProcessContext},
};
use crate::{
    engine::{
        bus::{Buffer, Bus, BusChannelPair},
        clock::SongTime,
        module::SendEffects,
        plugin_sender::{MOST_TRACK_EVENTS, TrackEvent},
        workers::Tasks,
    },
    plugins::Transport,
    song::AutomationCurve,
};
use atomic_refcell::AtomicRefCell;
use std::{any::Any, cmp::Ordering, ops::Range};

/// The blocks that one run of the schedule processes: one while playing, and up to 64 in a mixdown.
#[derive(Default)]
pub struct Cycle {
    /// The sound of each track's instrument and clips, and last the monitor's.
    pub inputs: Vec<Buffer>,
    /// One for each block.
    pub times: Vec<SongTime>,
    pub send_effects: Vec<SendEffects>,
    /// Empty in a song without plug-ins.
    pub transports: Vec<Transport>,
    /// What the tracks play to plug-ins, in the order of the blocks.
    pub events: Vec<TrackEvent>,
    /// A bit for each block after which more sound may come.
    pub ringing: u64,
}

impl Cycle {
    pub fn new(inputs: usize, blocks: usize) -> Self {
        Self {
            inputs: (0..inputs).map(|_| Bus::buffer(blocks)).collect(),
            times: Vec::with_capacity(blocks),
            send_effects: Vec::with_capacity(blocks),
            transports: Vec::with_capacity(blocks),
            events: Vec::with_capacity(MOST_TRACK_EVENTS),
            ringing: 0,
        }
    }

    pub fn clear(&mut self) {
        self.inputs.iter_mut().flatten().for_each(Bus::clear);
        self.times.clear();
        self.send_effects.clear();
        self.transports.clear();
        self.events.clear();
        self.ringing = 0;
    }
}

pub(super) struct ScheduledNode {
    pub id: DeviceId,
    pub node: Box<dyn Node>,
    pub side_chain: Option<Edge>,
    pub automation: Vec<(ParameterId, AutomationCurve)>,
}

pub(super) struct Step {
    pub edges: Vec<Edge>,
    pub nodes: Vec<ScheduledNode>,
    /// As [`Cycle::ringing`].
    pub ringing: u64,
}

impl Step {
    /// The side-chains are numbered after the edges that are summed.
    fn edge_mut(&mut self, place: usize) -> Option<&mut Edge> {
        match place.checked_sub(self.edges.len()) {
            None => self.edges.get_mut(place),
            Some(node) => self.nodes.get_mut(node)?.side_chain.as_mut(),
        }
    }
}

/// Ids in order, each with its step and its place in that step.
type Directory<Id> = Vec<(Id, usize, usize)>;

#[derive(Default)]
pub struct Schedule {
    steps: Vec<AtomicRefCell<Step>>,
    /// The output of each step.
    buffers: Vec<AtomicRefCell<Buffer>>,
    /// The steps by stage. A step reads only from steps of earlier stages.
    order: Vec<usize>,
    stages: Vec<Range<usize>>,
    outputs: Vec<(usize, BusChannelPair)>,
    edge_directory: Directory<EdgeId>,
    node_directory: Directory<DeviceId>,
    /// From the inputs to every output, in frames.
    pub latency: usize,
    /// Its owner swaps the cycle in before a run, and out again after it.
    pub cycle: Cycle,
}

impl Schedule {
    /// Each step comes with the number of its stage.
    pub(super) fn new(
        steps: Vec<(usize, Step)>,
        outputs: Vec<(usize, BusChannelPair)>,
        latency: usize,
        blocks: usize,
    ) -> Self {
        let mut order = Vec::from_iter(0..steps.len());
        order.sort_by_key(|&step| steps[step].0);
        let mut stages = Vec::<Range<usize>>::new();
        for stage in order.chunk_by(|&a, &b| steps[a].0 == steps[b].0) {
            let start = stages.last().map_or(0, |last| last.end);
            stages.push(start..start + stage.len());
        }
        let (mut edge_directory, mut node_directory) = (Vec::new(), Vec::new());
        for (index, (_, step)) in steps.iter().enumerate() {
            let edges =
                step.edges.iter().map(Some).chain(step.nodes.iter().map(|own| own.side_chain.as_ref()));
            edge_directory.extend(edges.zip(0..).filter_map(|(edge, place)| Some((edge?.id, index, place))));
            node_directory.extend(step.nodes.iter().zip(0..).map(|(own, place)| (own.id, index, place)));
        }
        edge_directory.sort_unstable();
        node_directory.sort_unstable();
        let buffers = steps.iter().map(|_| Bus::buffer(blocks).into()).collect();
        let steps = steps.into_iter().map(|(_, step)| step.into()).collect();
        Self {
            steps,
            buffers,
            order,
            stages,
            outputs,
            edge_directory,
            node_directory,
            latency,
            cycle: Cycle::default(),
        }
    }

    /// Takes over the state of the edges and nodes that `old` shares with this schedule.
    pub fn inherit(&mut self, old: &mut Self) {
        for [(step, place), (old_step, old_place)] in matches(&self.edge_directory, &old.edge_directory) {
            let edges = self.steps[step]
                .get_mut()
                .edge_mut(place)
                .zip(old.steps[old_step].get_mut().edge_mut(old_place));
            edges.into_iter().for_each(|(new, old)| new.inherit(old));
        }
        for [(step, place), (old_step, old_place)] in matches(&self.node_directory, &old.node_directory) {
            let old: &mut dyn Any = &mut *old.steps[old_step].get_mut().nodes[old_place].node;
            self.steps[step].get_mut().nodes[place].node.inherit(old);
        }
    }

    pub fn end_buffer(&mut self) {
        self.steps
            .iter_mut()
            .flat_map(|step| &mut step.get_mut().nodes)
            .for_each(|own| own.node.end_buffer());
    }

    pub fn cut_tails(&mut self) {
        self.steps.iter_mut().flat_map(|step| &mut step.get_mut().nodes).for_each(|own| own.node.cut_tail());
    }

    /// A bit for each block of the last run after which a node or a delay still held sound.
    pub fn ringing(&mut self) -> u64 {
        self.steps.iter_mut().fold(0, |bits, step| bits | step.get_mut().ringing)
    }

    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// One block of an output of the last run.
    pub fn output(&mut self, output: usize, block: usize) -> &crate::dsp::Stereo {
        let (step, pair) = self.outputs[output];
        self.buffers[step].get_mut()[block].pair(pair)
    }

    #[inline]
    fn read<T>(&self, source: BufferId, reader: impl FnOnce(&[Bus]) -> T) -> T {
        match source {
            BufferId::Input(input) => reader(&self.cycle.inputs[input]),
            BufferId::Step(step) => reader(&self.buffers[step].borrow()),
        }
    }

    fn process_node(&self, own: &mut ScheduledNode, block: usize, audio: &mut Bus) -> NodeStatus {
        let (time, mut key) = (&self.cycle.times[block], None);
        for (parameter, curve) in &own.automation {
            own.node.set_parameter(*parameter, curve.at(time.tick));
        }
        if let Some(edge) = &mut own.side_chain {
            self.read(edge.source, |source| edge.mix(&source[block], time, key.insert(Bus::SILENT)));
        }
        let [from, to] = [block, block + 1]
            .map(|block| self.cycle.events.partition_point(|event| usize::from(event.block) < block));
        own.node.process(
            &ProcessContext {
                block,
                transport: self.cycle.transports.get(block).copied().unwrap_or_default(),
                events: &self.cycle.events[from..to],
                time,
                send_effects: &self.cycle.send_effects[block],
                side_chain: key.as_ref().map(|key| key.pair(BusChannelPair::Main)),
            },
            audio,
        )
    }
}

impl Tasks for Schedule {
    fn stages(&self) -> &[Range<usize>] {
        &self.stages
    }

    fn run(&self, task: usize) {
        let index = self.order[task];
        let (mut step, mut buffer, mut ringing) =
            (self.steps[index].borrow_mut(), self.buffers[index].borrow_mut(), 0);
        buffer.iter_mut().for_each(Bus::clear);
        for edge in &mut step.edges {
            self.read(edge.source, |source| {
                for (block, (time, (source, sum))) in
                    self.cycle.times.iter().zip(source.iter().zip(&mut **buffer)).enumerate()
                {
                    ringing |= u64::from(edge.mix(source, time, sum)) << block;
                }
            });
        }
        for node in &mut step.nodes {
            for (block, audio) in buffer.iter_mut().enumerate() {
                ringing |= u64::from(self.process_node(node, block, audio) == NodeStatus::Ringing) << block;
            }
        }
        step.ringing = ringing;
    }
}

/// The places in both directories of each id that they share.
fn matches<'a, Id: Ord>(
    new: &'a Directory<Id>,
    old: &'a Directory<Id>,
) -> impl Iterator<Item = [(usize, usize); 2]> {
    let (mut new, mut old) = (new.iter().peekable(), old.iter().peekable());
    std::iter::from_fn(move || {
        loop {
            match new.peek()?.0.cmp(&old.peek()?.0) {
                Ordering::Less => _ = new.next(),
                Ordering::Greater => _ = old.next(),
                Ordering::Equal => return Some([new.next()?, old.next()?].map(|own| (own.1, own.2))),
            }
        }
    })
}
