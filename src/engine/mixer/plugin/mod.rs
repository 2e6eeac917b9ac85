//! A plug-in as a device of the graph. While a plug-in is late or has failed, an instrument is silent, and an effect
//! passes its input on.

mod bridge;
mod events;
mod outputs;

pub use outputs::{OutputBuffer, OutputDevice};

use super::insert::crossfade;
use crate::{
    dsp::{self, BLOCK, Ramp, SILENCE, SampleRate, Stereo, vector},
    engine::{
        bus::{Bus, BusChannelPair},
        graph::{
            CompensationDelay, Device, DeviceId, Node, NodeStatus, ParameterId, ProcessContext, Retained,
            StateCache,
        },
    },
    plugins::{BlockInput, PluginEvent, RunningPlugin},
    song::{PluginAddress, PluginParameter, PluginSetup},
};
use bridge::PluginBridge;
use events::EventQueue;
use std::{any::Any, sync::Arc};

/// Sound below this does not keep a mixdown going: 90 dB under full scale.
const QUIET: f32 = 3.2e-5;
/// For a plug-in that does not state its tail, a mixdown waits this long for an echo.
const ASSUMED_GAP_SECONDS: f64 = 2.0;
/// A longer latency is not compensated in full, since every other track would need a delay line as long.
const LONGEST_LATENCY_SECONDS: f64 = 5.0;

pub struct PluginDevice<'a> {
    pub address: PluginAddress,
    pub setup: &'a PluginSetup,
    pub running: &'a RunningPlugin,
    pub is_bypassed: bool,
    /// Whether a new effect fades in, because its strip may already be sounding.
    pub fades_in: bool,
    /// The indexes of the parameters that have lanes.
    pub automated: Vec<usize>,
    pub further_outputs: Vec<OutputBuffer>,
}

/// What lasts as long as the plug-in's instance.
struct PluginState {
    bridge: PluginBridge,
    events: EventQueue,
    /// The value that the plug-in has for each parameter.
    sent: Vec<f32>,
    activations: u32,
    /// The plug-in's share of the output.
    wet: Ramp,
    frames_awake: usize,
    resets: bool,
}

struct PluginNode {
    address: PluginAddress,
    state: Retained<PluginState>,
    parameters: &'static [PluginParameter],
    values: Vec<f32>,
    automated: Vec<usize>,
    /// Whether `values` may differ from what was sent.
    has_new_values: bool,
    input_count: usize,
    has_output: bool,
    further_outputs: Vec<OutputBuffer>,
    is_bypassed: bool,
    dry: CompensationDelay,
    smoothing: f32,
    /// How long more sound may come after the last input, and after the last output.
    frames_after_input: usize,
    frames_after_output: usize,
}

impl Device for PluginDevice<'_> {
    fn id(&self) -> DeviceId {
        let PluginAddress { strip, insert } = self.address;
        insert.map_or(DeviceId::Instrument(strip), |insert| DeviceId::Insert(strip, insert))
    }

    fn latency(&self, rate: SampleRate) -> usize {
        let own =
            (self.running.description.latency as usize).min(rate.frames(LONGEST_LATENCY_SECONDS).0 as usize);
        own + self.running.instance.mode.delay_blocks as usize * BLOCK
    }

    fn activate(&self, rate: SampleRate, cache: &mut StateCache) -> Box<dyn Node> {
        let RunningPlugin { instance, description, started_with } = self.running;
        let is_effect = self.address.insert.is_some();
        let state = || PluginState {
            bridge: PluginBridge::new(Arc::clone(instance)),
            events: EventQueue::default(),
            sent: self
                .setup
                .each_value()
                .map(|(id, _)| started_with.value_of(id).unwrap_or(f32::NAN))
                .collect(),
            activations: instance.ring().activations(),
            wet: Ramp::steady(f32::from(!self.is_bypassed && !self.fades_in)),
            frames_awake: 0,
            resets: false,
        };
        let (latency, gap) = (self.latency(rate), rate.frames(ASSUMED_GAP_SECONDS).0 as usize);
        Box::new(PluginNode {
            address: self.address,
            state: cache.keep((self.id(), Arc::as_ptr(instance), self.setup.parameters.as_ptr()), state),
            parameters: self.setup.parameters,
            values: self.setup.values.clone(),
            automated: self.automated.clone(),
            has_new_values: true,
            input_count: description.inputs,
            has_output: !description.outputs.is_empty(),
            further_outputs: self.further_outputs.clone(),
            is_bypassed: self.is_bypassed,
            dry: CompensationDelay::new(if is_effect { latency } else { 0 }, self.id(), cache),
            smoothing: dsp::smoothing(rate),
            frames_after_input: latency + BLOCK + description.tail.unwrap_or(0) as usize,
            frames_after_output: if description.tail.is_none() && is_effect { gap } else { BLOCK },
        })
    }
}

impl Node for PluginNode {
    fn process(&mut self, context: &ProcessContext, audio: &mut Bus) -> NodeStatus {
        self.queue_events(context);
        let Some(state) = self.state.get() else { return NodeStatus::Quiet };
        let (has_input, mut dry) = (audio.has_sound(BusChannelPair::Main), *audio.pair(BusChannelPair::Main));
        let (inputs, events) =
            ([&dry, context.side_chain.unwrap_or(&[SILENCE; 2])], state.events.next_block());
        let is_fed = (has_input && vector::peak_of(dry.as_flattened()) > QUIET) || !events.is_empty();
        let input = BlockInput {
            transport: context.transport,
            events,
            resets: state.resets,
            audio: &inputs[..self.input_count.min(2)],
        };
        let was_sent = state.bridge.write(&input);
        state.events.finish_block(was_sent);
        state.resets &= !was_sent;
        let (block, mut wet) = (was_sent.then(|| state.bridge.due_block()).flatten(), [SILENCE; 2]);
        let peak = block.filter(|_| self.has_output).map(|block| state.bridge.read(block, 0, &mut wet));
        let mut loudest = peak.unwrap_or(0.0);
        for OutputBuffer { port, blocks } in &self.further_outputs {
            let out = &mut blocks.borrow_mut()[context.block];
            *out = [SILENCE; 2];
            loudest = loudest.max(block.map_or(0.0, |block| state.bridge.read(block, *port, out)));
        }
        let awake = [(is_fed, self.frames_after_input), (loudest > QUIET, self.frames_after_output)];
        state.frames_awake = awake
            .into_iter()
            .filter(|own| own.0)
            .fold(state.frames_awake.saturating_sub(BLOCK), |most, own| most.max(own.1));
        let (is_working, is_ringing) =
            (peak.is_some() && !state.bridge.instance().has_failed(), state.frames_awake > 0);
        if self.address.insert.is_some() {
            self.dry.process(&mut dry, has_input);
            self.mix(&mut wet, &dry, is_working);
        }
        audio.clear();
        if vector::peak_of(wet.as_flattened()) > 0.0 {
            *audio.main_mut() = wet;
        }
        if is_ringing { NodeStatus::Ringing } else { NodeStatus::Quiet }
    }

    fn set_parameter(&mut self, parameter: ParameterId, value: f32) {
        self.has_new_values |= std::mem::replace(&mut self.values[parameter.0], value) != value;
    }

    fn end_buffer(&mut self) {
        self.state.get().into_iter().for_each(|state| state.bridge.submit());
    }

    fn inherit(&mut self, old: &mut dyn Any) {
        if let Some(old) = old.downcast_mut::<Self>() {
            self.state.take_over(&mut old.state);
            self.dry.inherit(&mut old.dry);
        }
    }

    fn cut_tail(&mut self) {
        if let Some(state) = self.state.get() {
            state.events.let_go();
            state.resets = true;
        }
    }
}

impl PluginNode {
    /// Parameters go first, so that a note on the same frame already has their values.
    fn queue_events(&mut self, context: &ProcessContext) {
        let Some(state) = self.state.get() else { return };
        let activations = state.bridge.instance().ring().activations();
        if std::mem::replace(&mut state.activations, activations) != activations {
            self.automated.iter().for_each(|&index| state.sent[index] = f32::NAN);
            self.has_new_values = true;
        }
        if std::mem::take(&mut self.has_new_values) {
            let changes = self.parameters.iter().zip(self.values.iter().zip(&mut state.sent));
            for (parameter, (&value, sent)) in changes.filter(|(_, (value, sent))| **value != **sent) {
                if state.events.is_half_full() {
                    self.has_new_values = true;
                    break;
                }
                state.events.push(0, PluginEvent::Parameter { id: parameter.info.id, value });
                *sent = value;
            }
        }
        if self.address.insert.is_none() {
            state.events.add_block(context.events.iter().filter(|own| own.track == self.address.strip));
        }
    }

    /// Blends an effect's output with its input. A block that the plug-in has missed cannot be faded out.
    fn mix(&mut self, wet: &mut Stereo, dry: &Stereo, is_working: bool) {
        let Some(state) = self.state.get() else { return };
        if !is_working {
            *wet = *dry;
            return;
        }
        state.wet.approach(f32::from(!self.is_bypassed), self.smoothing);
        if state.wet != Ramp::steady(1.0) {
            crossfade(wet, dry, state.wet);
        }
    }
}
